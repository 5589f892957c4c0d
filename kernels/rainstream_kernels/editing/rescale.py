"""The same loops at other loads, or in other classes."""

import numpy as np

from rainstream_kernels.count import Count
from rainstream_kernels.counting.four_point import count_classes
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
    if factor > 0:
        return settled(count.replace(grid=grid, min=low, max=high))
    mirrored = count.matrix[::-1, ::-1], old.classes - 1 - count.residue
    return settled(rebuilt(count, *mirrored, grid=grid, min=high, max=low))


def regrid(count: Count, grid: Grid) -> Edit:
    """Move each class to the one of `grid` that holds its centre. Loops within one class are dropped."""
    centres = count.grid.centres
    low, high = span(count) or (0, -1)
    used = centres[low : high + 1]
    if used.size and (used[0] < grid.lower or used[-1] > grid.upper):
        raise ParameterError("grid", f"must cover the count's loads, {used[0]:g} to {used[-1]:g}")
    target = grid.class_of(centres)
    closed, residue = count_classes(target[count.residue], grid.classes)
    matrix = closed.astype(count.matrix.dtype)
    starts, turns = np.nonzero(count.matrix)
    np.add.at(matrix, (target[starts], target[turns]), count.matrix[starts, turns])
    dropped = matrix.trace().item()
    np.fill_diagonal(matrix, 0)
    notes: tuple[str, ...] = ()
    if (moved := np.abs(grid.centres[target[low : high + 1]] - used).max(initial=0)) > 1e-9 * grid.width:
        notes += (f"Turning points moved by up to {moved:g}, to the centres of their new classes.",)
    if dropped:
        notes += (f"{dropped:g} loops lie within one new class and were dropped.",)
    return settled(rebuilt(count, matrix, residue, grid=grid), notes, dropped)
