"""The combinations of channels that are watched, and their damage.

Each channel is scaled to its own standard deviation. A direction is a row of weights, one for each channel.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from rainstream_kernels._arrays import Array, Floats, Ints
from rainstream_kernels.methods.loop_stream import LoopStream
from rainstream_kernels.methods.residue import ResidueMethod
from rainstream_kernels.methods.unbinned import Loops, four_point_loops
from rainstream_kernels.shortening.record import Bounds

_UNWATCHED = 60
_BLOCK = 2048
# In standard deviations. The difference of two channels that are alike holds only their rounding.
_NOTHING = 2e-3


def watched(channels: int) -> Floats:
    """The channels, then the sum and the difference of each pair: shape (channels², channels)."""
    each = np.eye(channels)
    return np.array([*each, *(a + sign * b for a, b in itertools.combinations(each, 2) for sign in (1, -1))])


def unwatched(channels: int) -> Floats:
    """Random directions, evenly spread, and the same every time. One channel has no other direction."""
    weights = np.random.default_rng(0).normal(size=(_UNWATCHED * (channels > 1), channels))
    return np.asarray(weights / np.linalg.norm(weights, axis=1, keepdims=True))


class Scale:
    """Puts the channels of `record`, or of a record that is made from it, on a common scale."""

    def __init__(self, record: Array, bounds: Bounds) -> None:
        self._middle, spans = (bounds.lowest + bounds.highest) / 2, bounds.highest - bounds.lowest
        self._unit = np.where(spans > 0, spans, 1.0)
        self.source = self.of(record)
        spreads = np.array([channel.std() or 1.0 for channel in self.source], dtype=np.float64)
        self._unit *= spreads
        self.source /= spreads[:, None]

    def of(self, record: Array) -> Array:
        """Shape (channels, rows), as float32."""
        scaled = np.empty(record.shape[::-1], dtype=np.float32)
        for start in range(0, len(record), _BLOCK):
            scaled[:, start : start + _BLOCK] = (
                (record[start : start + _BLOCK] - self._middle) / self._unit
            ).T
        return scaled


def along(scaled: Array, direction: Floats, rows: int = 1 << 15) -> Iterator[Array]:
    """The load in one direction, in pieces of so many `rows`."""
    used = np.flatnonzero(direction)
    for start in range(0, scaled.shape[1], rows):
        piece = scaled[:, start : start + rows]
        if np.abs(direction[used]).tolist() == [1, 1] and direction[used[0]] == 1:
            yield (np.add if direction[used[1]] > 0 else np.subtract)(piece[used[0]], piece[used[1]])
        elif direction[used].tolist() == [1]:
            yield piece[used[0]]
        else:
            yield direction.astype(np.float32) @ piece


def loops_along(scaled: Array, direction: Floats, residue: ResidueMethod) -> tuple[Loops, Ints]:
    """The loops of one direction, and the row that each of their indices stands for."""
    (load,) = along(scaled, direction, scaled.shape[1])
    turns = np.ones(load.size, dtype=bool)
    turns[1:-1] = np.diff(load[1:] > load[:-1])
    rows = np.flatnonzero(turns)
    return four_point_loops(load[rows], residue=residue), rows


def powers(ranges: Floats, slope: float) -> Floats:
    """ranges ** slope, which is several times as quick by multiplying if the slope is whole."""
    if not float(slope).is_integer():
        return np.asarray(ranges**slope)
    result = ranges.copy()
    for bit in bin(int(slope))[3:]:
        result *= result
        if bit == "1":
            result *= ranges
    return result


def damages(scaled: Array, directions: Floats, slope: float) -> Floats:
    """Σ range^slope of each direction, if the load repeats and with half cycles: shape (directions, 2)."""
    sums = np.zeros((len(directions), 2))
    for total, direction in zip(sums, directions, strict=True):
        stream = LoopStream()
        for piece in along(scaled, direction, 1 << 18):
            total += sum(powers(amplitudes, slope).sum() for amplitudes, _ in stream.push(piece)) * 2**slope
        branches = np.abs(np.diff(stream.residue))
        closing = four_point_loops(stream.residue, residue="repeat").ranges
        total += powers(closing, slope).sum(), powers(branches, slope).sum() / 2
        total *= branches.max(initial=0) > _NOTHING
    return sums


def shares_kept(kept: Floats, whole: Floats) -> Floats:
    """Of two results of `damages`: the lower share by either residue method, or 1 where there is no load."""
    return np.asarray(np.divide(kept, whole, out=np.ones_like(kept), where=whole > 0).min(axis=1))
