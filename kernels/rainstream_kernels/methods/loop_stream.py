"""The unbinned loops of a signal that comes in pieces, handed on in batches and then forgotten.

Only the residue is kept. The loops of a batch are in no order, which lets the counter's vector stages take
most of them out before the stack sees them.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Array, Floats, Ints
from rainstream_kernels._jit import kernel
from rainstream_kernels._lanes import read_only
from rainstream_kernels.counting.extremes import find_extremes
from rainstream_kernels.counting.four_point import close_loops
from rainstream_kernels.counting.gate import alternating
from rainstream_kernels.counting.inner_loops import SLACK, remove_inner_loops
from rainstream_kernels.errors import interval
from rainstream_kernels.methods.checks import check_size, float_pieces, one_channel
from rainstream_kernels.methods.doubts import missing_warnings
from rainstream_kernels.methods.residue import ResidueMethod
from rainstream_kernels.methods.spikes import Outermost, watch
from rainstream_kernels.methods.turning_points import turning_points

_BLOCK = 8192 + 1
_BATCH = 16_384
_LARGEST = float(np.finfo(np.float64).max)
_AT_THE_LIMIT = 0.005  # Of the range of the load.
_DONE, _DEPTH, _MISSING = range(3)


class SampleWatch:
    """What results need to know of a signal besides its loops: its length, its gaps and its spikes."""

    def __init__(self, valid_range: Sequence[float] | None = None) -> None:
        self.valid = (-_LARGEST, _LARGEST) if valid_range is None else interval("valid_range", valid_range)
        self.samples = 0
        self.outermost = Outermost()

    def push(self, samples: ArrayLike) -> None:
        for piece in float_pieces(one_channel(samples)):
            watch(piece, self.samples, *self.valid, self.outermost.table)
            self.samples += piece.size

    def warnings(self, missing: int) -> tuple[str, ...]:
        """A spike, or a valid range that cuts into the load. `missing` of the samples were left out."""
        said = self.outermost.warnings(self.samples, self.samples - missing)
        low, high = self.outermost.extremes
        if not missing or low is None or high is None:
            return said
        for limit, extreme in zip(self.valid, (low, high), strict=True):
            # A sound load can rest on its limit, or next to a limit of 0.
            if limit and 0 < abs(limit - extreme) < _AT_THE_LIMIT * (high - low):
                return (
                    *said,
                    f"The load runs right up to {limit:g}, where `valid_range` ends, so the {missing} "
                    "samples that were left out may hold its largest real peaks. Give a wider range.",
                )
        return said


def sample_warnings(samples: ArrayLike) -> tuple[str, ...]:
    """What makes any result from a whole signal doubtful: many missing samples, or a spike."""
    signal, seen = one_channel(samples), SampleWatch()
    seen.push(signal)
    missing = signal.size - int(np.isfinite(signal).sum())
    return (*missing_warnings(signal.size, missing), *seen.warnings(missing))


class LoopStream:
    """Four-point counting at the true loads. With `means` it finds each loop's mean too, and is slower."""

    def __init__(self, valid_range: Sequence[float] | None = None, *, means: bool = False) -> None:
        self.seen = SampleWatch(valid_range)
        self.missing = 0
        self.residue: Floats = np.empty(0)
        self._means = means

    def push(self, samples: ArrayLike) -> Iterator[tuple[Floats, Floats]]:
        """The amplitudes and means of the loops that close. Each batch is overwritten by the next."""
        seen = self.seen
        for piece in float_pieces(one_channel(samples)):
            state = np.array([0, self.residue.size, 0], dtype=np.int64)
            block = min(piece.size, _BLOCK)
            stack, found = self.residue, np.empty((2, 0))
            while state[_DONE] < piece.size:
                if stack.size < state[_DEPTH] + block:
                    stack = np.concatenate((stack, np.empty(stack.size + 2 * block)))
                    found = np.empty((2, min(piece.size, _BATCH) + stack.size))
                loops = _take_loops(
                    piece, seen.samples, *seen.valid, self._means, state, stack, found, seen.outermost.table
                )
                check_size("samples", max(abs(extreme or 0) for extreme in seen.outermost.extremes))
                yield found[0, :loops], found[1, :loops]
            self.residue = stack[: state[_DEPTH]].copy()
            seen.samples += piece.size
            self.missing += int(state[_MISSING])

    def residue_cycles(self, method: ResidueMethod, gate: float) -> tuple[Floats, Floats]:
        """The amplitudes and means that the residue adds, as `four_point_loops` would list them."""
        points = turning_points(self.residue, gate).loads if gate else self.residue
        if method == "repeat":
            twice, room = np.concatenate((points, points)), np.empty((2, 2 * points.size))
            ends = room[1, : close_loops(twice, twice.size, room[0], 0, room[1], 0)[1]]
            starts, turns = ends[::2], ends[1::2]
        else:
            points = points[:0] if method == "keep" else points
            starts, turns = points[:-1], points[1:]
        return np.abs(turns - starts) / 2, (starts + turns) / 2


@kernel
def _take_loops(
    samples: Array,
    offset: int,
    valid_low: float,
    valid_high: float,
    means: bool,
    state: Ints,
    stack: Floats,
    found: Floats,
    outermost: Floats,
) -> int:
    """Go on until the batch or the stack is full, and return the number of loops in `found`."""
    room = min(samples.size, _BLOCK) + 2 * SLACK
    extremes, present = np.empty(room, dtype=samples.dtype), np.empty(room, dtype=samples.dtype)
    signed, spare, ends = np.empty(room), np.empty(room), np.empty(room + stack.size)
    amplitudes, depth, total = found[0], state[_DEPTH], 0
    while state[_DONE] < samples.size and total < _BATCH:
        start = state[_DONE]
        block = samples[start : start + _BLOCK]
        if depth + block.size > stack.size:
            break
        state[_DONE] += block.size
        length, low, high = find_extremes(block, extremes)
        if not (-outermost[1, 0, -1] < low and high < outermost[0, 0, -1]):
            watch(block, offset + start, valid_low, valid_high, outermost)
        if not (valid_low <= low and high <= valid_high):
            kept = 0
            for sample in block:
                present[kept] = sample
                kept += valid_low <= sample <= valid_high
            state[_MISSING] += block.size - kept
            if kept == 0:
                continue
            block = read_only(present[:kept])
            length, low, high = find_extremes(block, extremes)
        sign = -1.0 if block.size > 1 and block[1] > block[0] else 1.0
        for index in range(length):
            signed[index] = extremes[index] * alternating(sign, index)
        points = signed
        if not means:  # With valleys negated, a loop's two ends tell its range, but not its mean.
            points, length, taken = remove_inner_loops(signed, length, np.inf, spare, ends)
            batch = amplitudes[total:]
            for index in range(taken // 2):
                batch[index] = (ends[2 * index] + ends[2 * index + 1]) / 2
            total += taken // 2
        for index in range(length):
            points[index] *= alternating(sign, index)
        depth, taken = close_loops(points, length, stack, depth, ends, np.int64(0))  # type: ignore[arg-type]
        for index in range(0, taken, 2):
            amplitudes[total] = abs(ends[index] - ends[index + 1]) / 2
            found[1, total] = (ends[index] + ends[index + 1]) / 2
            total += 1
    state[_DEPTH] = depth
    return total
