"""The turning points of an array, with their sample indices and with no grid."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Array, Floats, Ints
from rainstream_kernels._jit import inlined, leaf
from rainstream_kernels._lanes import (
    ALL_LANES,
    LANES,
    above,
    larger,
    load,
    lowest_bit,
    prefetch,
    smaller,
    spread,
)
from rainstream_kernels.errors import not_negative
from rainstream_kernels.methods.checks import LARGEST_LOAD, check_size, float_pieces, one_channel
from rainstream_kernels.methods.residue import missing_assumptions

_BLOCK, _GROUP, _AHEAD = 16_384, 64, 512
# The way of the last step that moved (1, -1, or 0 for none yet), and the first sample at the present load.
_WAY, _SINCE, _MISSING, _TOO_LARGE = range(4)


@dataclass(frozen=True, eq=False)
class TurningPoints:
    loads: Floats
    indices: Ints
    assumptions: tuple[str, ...]


class Turns:
    """Every reversal of a signal and both its ends, block by block. A plateau turns at its first sample."""

    def __init__(self, samples: ArrayLike) -> None:
        self.signal = one_channel(samples)
        self.missing = 0

    def __iter__(self) -> Iterator[tuple[Floats, Ints, bool]]:
        """Loads, their indices, and whether the first is a peak. The next block overwrites the arrays."""
        room = min(self.signal.size, _BLOCK) + 1
        loads, indices = np.empty(room), np.empty(room, dtype=np.int64)
        state, level, offset = np.array([0, -1, 0, 0], dtype=np.int64), np.zeros(1), 0
        for piece in float_pieces(self.signal):
            limits = np.array([-1, 1], dtype=piece.dtype) * min(
                LARGEST_LOAD, float(np.finfo(piece.dtype).max)
            )
            for start in range(0, piece.size, _BLOCK):
                found = _find(
                    piece[start : start + _BLOCK], offset + start, limits, state, level, loads, indices
                )
                if found:
                    yield loads[:found], indices[:found], (state[_WAY] < 0) == (found % 2 == 1)
            offset += piece.size
        check_size("samples", np.inf if state[_TOO_LARGE] else 0)
        self.missing = int(state[_MISSING])
        if state[_WAY]:
            yield level, state[_SINCE : _SINCE + 1], state[_WAY] > 0


def turning_points(samples: ArrayLike, gate: float = 0.0) -> TurningPoints:
    """The turning points that pass the gate, both ends included."""
    gate, turns = not_negative("gate", gate), Turns(samples)
    blocks = [
        (np.empty(0), np.empty(0, dtype=np.int64)),
        *((each.copy(), at.copy()) for each, at, _ in turns),
    ]
    loads, indices = (np.concatenate(column) for column in zip(*blocks, strict=True))
    if not gate:
        return TurningPoints(loads, indices, missing_assumptions(turns.missing))
    passed = np.empty(loads.size, dtype=np.int64)
    passed = passed[: _pass_gate(loads, gate, passed)]
    gated = f"Reversals of {gate:.6g} or less were removed."
    return TurningPoints(loads[passed], indices[passed], (gated, *missing_assumptions(turns.missing)))


@leaf
def _find(
    block: Array, offset: int, limits: Array, state: Ints, level: Floats, loads: Floats, indices: Ints
) -> int:
    """Write the points that the block shows to turn. `level` is the present load, which may still move on."""
    way, since, present, found, done = state[_WAY], state[_SINCE], level[0], 0, 0
    while done < block.size:
        end = min(done + _GROUP, block.size)
        if way != 0 and done > 0 and since == offset + done - 1 and end - done == _GROUP:
            rises, plain = _steps(block, done - 1, limits)
            if plain:
                turns = rises ^ (rises << 1 | (way > 0))
                while turns:
                    at = done - 1 + lowest_bit(turns)
                    loads[np.uint64(found)], indices[np.uint64(found)] = block[np.uint64(at)], offset + at
                    found += 1
                    turns &= turns - 1
                way, since, present, done = 1 if rises < 0 else -1, offset + end - 1, block[end - 1], end
                continue
        for index in range(done, end):
            sample = np.float64(block[np.uint64(index)])
            if not abs(sample) <= LARGEST_LOAD:
                state[_MISSING] += 1
                state[_TOO_LARGE] |= abs(sample) < np.inf
            elif since < 0:
                since, present = offset + index, sample
            else:
                step = int(sample > present) - int(sample < present)
                loads[np.uint64(found)], indices[np.uint64(found)] = present, since
                found += (step != 0) & (step != way)
                if step:
                    way, since, present = step, offset + index, sample
        done = end
    state[_WAY], state[_SINCE], level[0] = way, since, present
    return found


@inlined
def _steps(block: Array, first: int, limits: Array) -> tuple[int, bool]:
    """A mask of the 64 steps from `first` that rise, and whether all move, between ordinary numbers."""
    rises = falls = 0
    lows = highs = load(block, first)
    for at in range(0, _GROUP, LANES):
        prefetch(block, first + at + _AHEAD)
        before, after = load(block, first + at), load(block, first + at + 1)
        rises |= above(after, before) << at
        falls |= above(before, after) << at
        lows, highs = smaller(lows, after), larger(highs, after)
    within = above(lows, spread(limits[0], lows)) & above(spread(limits[1], highs), highs)
    return rises, (rises | falls) == -1 and within == ALL_LANES


@leaf
def _pass_gate(loads: Floats, gate: float, found: Ints) -> int:
    length = low = high = 0
    direction = 0.0
    for index in range(loads.size):
        load = loads[index]
        if length == 0:
            low = index if load < loads[low] else low
            high = index if load > loads[high] else high
            if loads[high] - loads[low] > gate:
                direction = 1.0 if high == index else -1.0
                found[0] = low if high == index else high
                found[1] = index
                length = 2
            continue
        advance = (load - loads[found[length - 1]]) * direction
        if advance > 0:
            found[length - 1] = index
        elif -advance > gate:
            found[length] = index
            length += 1
            direction = -direction
    return length
