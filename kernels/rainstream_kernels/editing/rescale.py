"""The same loops at other loads, or in other classes."""

import math
from typing import Any

import numpy as np

from rainstream_kernels._arrays import Ints
from rainstream_kernels.count import Count, Ends
from rainstream_kernels.counting.four_point import count_classes
from rainstream_kernels.editing.common_grid import places
from rainstream_kernels.editing.edit import Edit, rebuilt, settled, span
from rainstream_kernels.errors import ParameterError, finite
from rainstream_kernels.grid import Grid


def scale(count: Count, factor: float, *, bias: float = 0.0) -> Edit:
    """The count of `load * factor + bias`. The grid is scaled too, so nothing is classed again."""
    factor, bias, old = finite("factor", factor), finite("bias", bias), count.grid
    lower, upper = sorted((old.lower * factor + bias, old.upper * factor + bias))
    try:
        grid = Grid(lower, upper, old.classes, edge_rule=old.edge_rule)
    except ParameterError as error:
        raise ParameterError("factor", f"of {factor} leaves no usable grid: {error}") from None
    low, high = (
        None if end is None else finite("factor", end * factor + bias) for end in (count.min, count.max)
    )
    way = 1 if factor > 0 else -1
    changes: dict[str, Any] = {
        "grid": grid,
        "swallowed_range": min(count.swallowed_range * abs(factor), 1.7e308),
        "moved": min(count.moved * abs(factor), 1e304),
    }
    if ends := count.ends:
        loads = [None if load is None else load * factor + bias for load in ends[1::2]]
        pairs: list[Any] = [
            part for load, own in zip(loads, ends[2::2], strict=True) for part in (load, own * way)
        ]
        changes["ends"] = Ends(min(ends.gate * abs(factor), 1.7e308), *pairs)
    if factor > 0:
        return settled(count.replace(min=low, max=high, **changes))
    mirrored = count.matrix[::-1, ::-1], old.classes - 1 - count.residue
    return settled(rebuilt(count, *mirrored, min=high, max=low, **changes))


def regrid(count: Count, grid: Grid) -> Edit:
    """Move each class to the one of `grid` that holds its centre. Loops within one class are dropped.

    `grid` is in the unit of `count`, and must cover the centres of all classes that are in use. The result
    has the new `count`, and the loops `dropped`.
    """
    centres = count.grid.centres
    low, high = span(count) or (0, -1)
    used = centres[low : high + 1]
    if used.size and (used[0] < grid.lower or used[-1] > grid.upper):
        raise ParameterError("grid", f"must cover the count's loads, {used[0]:g} to {used[-1]:g}")
    nests = grid.automatic and count.grid.automatic and grid.width >= count.grid.width
    target = np.clip(places(count.grid, grid), 0, grid.classes - 1) if nests else grid.class_of(centres)
    closed, residue = count_classes(target[count.residue], grid.classes)
    matrix = closed.astype(count.matrix.dtype)
    starts, turns = np.nonzero(count.matrix)
    np.add.at(matrix, (target[starts], target[turns]), count.matrix[starts, turns])
    dropped = matrix.trace().item()
    np.fill_diagonal(matrix, 0)
    notes: tuple[str, ...] = ()
    if moved := largest_move(count, grid):
        notes += (f"Turning points moved by up to {moved:g}, to the centres of their new classes.",)
    if dropped:
        notes += (f"{dropped:g} loops lie within one new class and were dropped.",)
    outside = _outside(count, grid, target, low, high)
    changes: dict[str, Any] = {"grid": grid, "moved": outside}
    lost = max(count.residue.size - 1, 0) - max(residue.size - 1, 0) - 2 * int(closed.sum())
    if count.swallowed is not None and (hidden := math.ceil(dropped + lost / 2)):
        changes["swallowed"] = min(count.swallowed + hidden, 2**63 - 1)
        changes["swallowed_range"] = max(count.swallowed_range, grid.width + 2 * outside)
    return settled(rebuilt(count, matrix, residue, **changes), notes, dropped)


def _outside(count: Count, grid: Grid, target: Ints, low: int, high: int) -> float:
    """How far the true loads of the classes `low` to `high` can lie outside their `target` classes."""
    edges, used = count.grid.edges.copy(), np.arange(low, high + 1)
    if count.clipped and count.min is not None and count.max is not None:
        # The bounds stretch the new grid's edge classes too, but clipped loads may be in others now.
        edges[0] = min(edges[0], max(count.min, grid.lower) if target[0] == 0 else count.min)
        edges[-1] = max(
            edges[-1], min(count.max, grid.upper) if target[-1] == grid.classes - 1 else count.max
        )
    below, above = grid.edges[target[used]] - edges[used], edges[used + 1] - grid.edges[target[used] + 1]
    outside = count.moved + float(np.maximum(below, above).max(initial=-np.inf))
    return outside if outside > 1e-9 * grid.width else 0.0


def largest_move(count: Count, grid: Grid) -> float:
    """How far `regrid` can move a turning point, in load units."""
    low, high = span(count) or (0, -1)
    used = count.grid.centres[low : high + 1]
    moved = float(np.abs(grid.centres[grid.class_of(used)] - used).max(initial=0))
    return moved if moved > 1e-9 * grid.width else 0.0
