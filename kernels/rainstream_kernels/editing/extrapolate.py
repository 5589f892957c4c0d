"""The count that a longer measurement would have given, by adaptive kernel smoothing.

Each loop of the added passes is drawn around a measured one, from a normal kernel in range and mean. The
kernel's width is a share of the distance to the loop's tenth nearest neighbour. So it vanishes where loops
are common and the count is already known, and matches the spacing of the loops in the tail.
"""

import math
from collections.abc import Sequence

import numpy as np

from rainstream_kernels._arrays import Array, Floats
from rainstream_kernels.count import MAX_LOOPS, Count
from rainstream_kernels.editing.combine import joining_loops
from rainstream_kernels.editing.edit import Edit, rebuilt, settled, span, summed_tallies
from rainstream_kernels.errors import ParameterError, finite, interval, positive, whole
from rainstream_kernels.grid import MAX_CLASSES, Grid

_NEIGHBOURS = 10
# In an exponential tail of scale b the largest loop is 2.9 b from its tenth neighbour, and ten times the
# life adds 2.3 b. Ten draws from each of the largest loops reach that far with a kernel of about 1.2 b.
_SHARE_OF_DISTANCE = 0.4
# A lone pothole is far from everything, which says little about how the next one differs.
_MOST_OF_RANGE = 0.08
_NARROWEST = 0.2  # In classes. A narrower kernel would hardly leave its cell.
_REACH = 5  # In kernel widths.


def extrapolate(
    count: Count, factor: float, *, load_limits: Sequence[float], seed: int = 0, bandwidth: float = 1.0
) -> Edit:
    """The count of a life `factor` times as long, in which rarer and larger loops appear.

    No class centre that the result reaches lies outside `load_limits`. The grid grows by classes of the
    same width as far as needed. `bandwidth` multiplies the kernels' widths.
    """
    if finite("factor", factor) < 1:
        raise ParameterError("factor", f"must be at least 1, not {factor}")
    limits, bandwidth = interval("load_limits", load_limits), positive("bandwidth", bandwidth)
    generator = np.random.default_rng(whole("seed", seed, 0, 2**64 - 1))
    one_pass = count.matrix + joining_loops(count)
    if factor * (one_pass.sum(dtype=np.float64) + 1) > MAX_LOOPS:
        raise ParameterError("factor", f"would give more than {MAX_LOOPS:.3g} loops")
    if (reach := span(count)) is None:
        raise ParameterError("count", "holds no load to extrapolate")
    lowest, highest = _allowed_classes(count.grid, reach, limits)

    starts, turns = np.nonzero(one_pass)
    loops, ranges = one_pass[starts, turns], np.abs(starts - turns)
    widest = _MOST_OF_RANGE * ranges
    range_widths = bandwidth * np.minimum(_SHARE_OF_DISTANCE * _distances(ranges, loops), widest)
    mean_widths = bandwidth * np.minimum(_SHARE_OF_DISTANCE * _distances(starts + turns, loops) / 2, widest)
    expected = (factor - 1) * loops.astype(np.float64)
    added = np.floor(expected).astype(np.int64) + (generator.random(loops.size) < expected % 1)

    size, old = highest - lowest + 1, slice(-lowest, count.grid.classes - lowest)
    matrix = np.zeros((size, size), dtype=count.matrix.dtype)
    matrix[old, old] = count.matrix
    smoothed = np.maximum(range_widths, mean_widths) >= _NARROWEST
    matrix[starts[~smoothed] - lowest, turns[~smoothed] - lowest] += added[~smoothed]
    centres = count.grid.lower + (np.arange(lowest, highest + 1) + 0.5) * count.grid.width
    allowed = np.flatnonzero(_within(centres, limits, count.grid))
    for cell in np.flatnonzero(smoothed & (added > 0)):
        ends = starts[cell] - lowest, turns[cell] - lowest
        window, chances = _kernel(*ends, range_widths[cell], mean_widths[cell], allowed)
        matrix[window] += generator.multinomial(added[cell], chances.ravel()).reshape(chances.shape)
    return settled(_trimmed(count, matrix, -lowest, factor))


def _within(centres: Floats, limits: tuple[float, float], grid: Grid) -> Array:
    rounding = 4 * math.ulp(max(abs(grid.lower), abs(grid.upper)))
    return (centres >= limits[0] - rounding) & (centres <= limits[1] + rounding)


def _allowed_classes(grid: Grid, reach: tuple[int, int], limits: tuple[float, float]) -> tuple[int, int]:
    """The lowest and highest class of the grid once it is extended toward the limits."""
    used = grid.centres[list(reach)]
    if not _within(used, limits, grid).all():
        raise ParameterError("load_limits", f"must hold the measured loads, {used[0]:g} to {used[1]:g}")
    room = MAX_CLASSES - grid.classes
    below = int(min(max((grid.lower - limits[0]) / grid.width + 0.5, 0), room))
    above = int(min(max((limits[1] - grid.upper) / grid.width + 0.5, 0), room))
    below = min(below, max(room - above, room // 2))
    return -below, grid.classes - 1 + min(above, room - below)


def _distances(places: Array, loops: Array) -> Array:
    """From each loop to its tenth nearest neighbour along one axis, or to the farthest if there are fewer."""
    histogram = np.bincount(places, weights=loops)
    total, axis = np.concatenate([[0], histogram.cumsum()]), np.arange(histogram.size)
    wanted = min(_NEIGHBOURS + 1, total[-1]) * (1 - 1e-9)
    distances = np.zeros(axis.size)
    for radius in range(axis.size):
        short = total[np.minimum(axis + radius + 1, axis.size)] - total[np.maximum(axis - radius, 0)] < wanted
        distances += short
    return np.asarray(distances[places])


def _kernel(
    start: int, turn: int, range_width: float, mean_width: float, allowed: Array
) -> tuple[tuple[Array, ...], Floats]:
    """The cells near (start, turn) that keep its orientation and the limits, and the chance of each."""
    range_width, mean_width = max(range_width, _NARROWEST), max(mean_width, 2 * _NARROWEST)
    radius = _REACH * (range_width / 2 + mean_width)
    window = np.ix_(allowed[np.abs(allowed - start) <= radius], allowed[np.abs(allowed - turn) <= radius])
    steps = window[1] - window[0]
    range_change, mean_change = steps - (turn - start), (window[0] + window[1] - start - turn) / 2
    density = np.exp(-((range_change / range_width) ** 2 + (mean_change / mean_width) ** 2) / 2)
    density *= steps * (turn - start) > 0
    return window, density / density.sum()


def _trimmed(count: Count, matrix: Array, first: int, factor: float) -> Count:
    """Drop the added classes that stayed empty. The old grid starts at class `first` of the matrix."""
    old, last = count.grid, first + count.grid.classes - 1
    used = [first, last, *np.flatnonzero(matrix.any(axis=0) | matrix.any(axis=1)).tolist()]
    low, high = min(used), max(used)
    lower, upper = old.lower - (first - low) * old.width, old.upper + (high - last) * old.width
    grid = Grid(lower, upper, high - low + 1, edge_rule=old.edge_rule, automatic=old.automatic)
    tallies = summed_tallies([(count, factor)])
    longer = rebuilt(
        count, matrix[low : high + 1, low : high + 1], count.residue + first - low, grid=grid, **tallies
    )
    ends = grid.centres[list(span(longer) or ())].tolist()
    ends += [end for end in (count.min, count.max) if end is not None]
    return longer.replace(min=min(ends), max=max(ends))
