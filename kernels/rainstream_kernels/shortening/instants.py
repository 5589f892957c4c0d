"""Keep only the instants at which a watched direction turns, and join them with half-cosines.

Between two instants all channels move along one straight line, so no direction turns there. Each direction
therefore keeps every loop whose two ends are kept, and gains none.
"""

import numpy as np

from rainstream_kernels._arrays import Array, Floats, Ints
from rainstream_kernels.errors import ParameterError
from rainstream_kernels.shortening.directions import loops_along, powers
from rainstream_kernels.shortening.record import MAX_VALUES, Bounds

_BLOCK = 1 << 12
# Of the damage that may be lost. Directions that are not watched lose more, since their peaks are missed.
_SPENT = 0.5


def choose_instants(scaled: Array, directions: Floats, whole: Floats, goal: float, slope: float) -> Ints:
    """The rows of the residue and of the largest loops, until each direction has the share `goal`."""
    marks = np.zeros(scaled.shape[1], dtype=bool)
    marks[[0, -1]] = True
    for direction, total in zip(directions, whole.min(axis=1), strict=True):
        loops, rows = loops_along(scaled, direction, "keep")
        ranges = np.sort(loops.ranges)
        omitted = np.searchsorted(powers(ranges, slope).cumsum(), _SPENT * (1 - goal) * total)
        large = loops.ranges >= np.append(ranges, np.inf)[omitted]
        ends = np.concatenate((loops.start_index[large], loops.turn_index[large], loops.residue_index))
        marks[rows[ends]] = True
    return np.flatnonzero(marks)


def measured_limits(bounds: Bounds, rows: int) -> tuple[Floats, Floats]:
    """The measured first and second differences, unless one half-cosine would far outlast the record."""
    for channel in np.flatnonzero(bounds.bend * (4 * rows) ** 2 < bounds.highest - bounds.lowest)[:1]:
        raise ParameterError(
            "max_rate",
            f"or `max_acceleration` is needed: channel {channel + 1} moves in a straight line, so its "
            "measured acceleration allows no half-cosine",
        )
    return bounds.step, bounds.bend


def half_cosines(points: Array, step: Floats, bend: Floats) -> Floats:
    """Samples through the rows of `points`, with each channel's first and second differences within these."""
    lengths = np.concatenate(
        [_rows(points[first : first + _BLOCK + 1], step, bend) for first in range(0, len(points), _BLOCK)]
    )
    if (rows := lengths.sum() + 1) * points.shape[1] > MAX_VALUES:
        raise ParameterError(
            "max_rate",
            f"and `max_acceleration` make the result {rows:.3g} rows long, or over {MAX_VALUES:,} values "
            "in all; give higher limits, or a shorter record",
        )
    ends = lengths.astype(np.int64).cumsum()
    samples = np.empty((int(rows), points.shape[1]))
    for first in range(0, len(samples), _BLOCK):
        numbers = np.arange(first, min(first + _BLOCK, len(samples)))
        segment = np.searchsorted(ends, numbers)
        left = (ends[segment] - numbers) / lengths[segment]
        start, end = points[segment].astype(np.float64), points[segment + 1]
        moved = end + (start - end) * ((1 - np.cos(np.pi * left)) / 2)[:, None]
        samples[numbers] = np.clip(moved, np.minimum(start, end), np.maximum(start, end))
    samples[0] = points[0]
    return samples


def _rows(points: Array, step: Floats, bend: Floats) -> Floats:
    """Of each segment: max(π R / 2v, π √(R / 2a)) for the slowest channel, and a hair more for rounding."""
    ways = np.abs(np.diff(points.astype(np.float64), axis=0)) * (1 + 1e-6)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        needed = np.fmax(np.pi * ways / (2 * step), np.pi * np.sqrt(ways / (2 * bend)))
    return np.asarray(np.ceil(np.fmax.reduce(needed, axis=1, initial=1.0)))
