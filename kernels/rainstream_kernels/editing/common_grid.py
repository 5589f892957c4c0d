"""One grid for several counts, and where each count's classes go on it."""

import math
from collections.abc import Sequence

import numpy as np

from rainstream_kernels._arrays import Ints
from rainstream_kernels.count import Count
from rainstream_kernels.counting.automatic import LARGEST_LOAD, automatic_grid, width_for
from rainstream_kernels.grid import MAX_CLASSES, Grid


def nesting_grid(counts: Sequence[Count]) -> Grid | None:
    """The grid that one counter would have had for the loads of all counts, or None if there is none.

    There is one if all grids are automatic, or if they differ only by classes that were added at their ends.
    Every class of a count then lies within one class of it, or beyond it once it has 1,024 classes.
    """
    if all(count.grid.automatic for count in counts):
        return _automatic(counts)
    grid = counts[0].grid
    for other in dict.fromkeys(count.grid for count in counts):
        if other == grid:
            continue
        below, above = (grid.lower - other.lower) / grid.width, (other.upper - grid.upper) / grid.width
        slack = 1e-9 + 4 * math.ulp(max(-other.lower, other.upper, -grid.lower, grid.upper)) / grid.width
        slack = min(slack * (1 + (abs(below) + abs(above)) / grid.classes), 0.25)
        if other.edge_rule != grid.edge_rule or not abs(below) + abs(above) < 2**31:
            return None
        down, up = round(below), round(above)
        if max(abs(below - down), abs(above - up)) > slack or grid.classes + down + up != other.classes:
            return None
        down = min(max(down, 0), MAX_CLASSES - grid.classes)
        up = min(max(up, 0), MAX_CLASSES - grid.classes - down)
        lower = other.lower if down == round(below) else grid.lower - down * grid.width
        upper = other.upper if up == round(above) else grid.upper + up * grid.width
        grid = Grid(lower, upper, grid.classes + down + up, edge_rule=grid.edge_rule)
    return Grid(grid.lower, grid.upper, grid.classes, edge_rule=grid.edge_rule)


def _automatic(counts: Sequence[Count]) -> Grid:
    loads: list[float] = []
    width = 0.0
    for count in counts:
        known = [end for end in (count.min, count.max) if end is not None and abs(end) <= LARGEST_LOAD]
        grid, used = count.grid, count.residue.tolist()
        if not used:
            used = np.flatnonzero(count.matrix.any(axis=0) | count.matrix.any(axis=1)).tolist()
        if used:  # An edit can reach further than the samples did.
            known += [grid.lower + (number + 0.5) * grid.width for number in (min(used), max(used))]
            width = max(width, grid.width)
        loads += known
    classes = max(count.grid.classes for count in counts)
    low, high = min(loads, default=0.0), max(loads, default=0.0)
    return automatic_grid(low, max(width, width_for(low, high, classes)), classes)


def places(old: Grid, new: Grid) -> Ints:
    """The class of a nesting grid for each class of `old`. It may lie beyond that grid."""
    if not new.automatic:
        return np.arange(old.classes) + round((old.lower - new.lower) / new.width)
    numbers = np.arange(old.classes) + int(old.lower / old.width)
    doublings = math.frexp(new.width)[1] - math.frexp(old.width)[1]  # Below 0 only for a count with no loops.
    return (numbers >> min(max(doublings, 0), 63)) - int(new.lower / new.width)


def covering_grid(counts: Sequence[Count]) -> Grid:
    """A grid for counts whose grids do not nest: the coarsest of them, extended over the others."""
    coarsest = max((count.grid for count in counts), key=lambda grid: grid.width)
    lower, upper = min(count.grid.lower for count in counts), max(count.grid.upper for count in counts)
    below = math.ceil(min((coarsest.lower - lower) / coarsest.width - 1e-9, MAX_CLASSES))
    above = math.ceil(min((upper - coarsest.upper) / coarsest.width - 1e-9, MAX_CLASSES))
    if (classes := coarsest.classes + below + above) > MAX_CLASSES:
        return Grid(lower, upper, MAX_CLASSES, edge_rule=coarsest.edge_rule)
    lower, upper = coarsest.lower - below * coarsest.width, coarsest.upper + above * coarsest.width
    return Grid(lower, upper, classes, edge_rule=coarsest.edge_rule)
