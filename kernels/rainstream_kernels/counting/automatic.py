"""The automatic grid: its class width is a power of two, which doubles when a load no longer fits.

A load's class is `floor(load / width)`, so all such grids nest. Row 0 of the matrix is the class of the
lowest load so far. A load that does not fit first closes its loops at the old width, as it would on its way
out. So the count does not depend on which samples of a branch are there, or on where a push ends.
"""

import math
from typing import Any

import numpy as np

from rainstream_kernels._arrays import Array
from rainstream_kernels._jit import kernel, stage
from rainstream_kernels.counting.four_point import close_loops
from rainstream_kernels.grid import NARROWEST, Grid

DEFAULT_CLASSES = 128
LARGEST_LOAD = 1e300  # A grid around larger loads could overflow, so they are missing samples.
_LARGEST_CLASS = 2.0**47  # Beyond it, a class would hold too few floating-point numbers for a `Grid`.


@kernel
def class_at(load: float, width: float) -> float:
    """The class of a load, counted from the load 0."""
    number = np.floor(load * (1 / width))
    return float(-1.0 if load < 0 and number == 0 else number)  # The product can underflow.


@stage
def fits(low: float, high: float, width: float, classes: int) -> bool:
    first, last = class_at(low, width), class_at(high, width)
    return last - first < classes and first >= -_LARGEST_CLASS and last < _LARGEST_CLASS


@kernel
def width_for(low: float, high: float, classes: int) -> float:
    """The least width at which the loads from `low` to `high` span at most `classes`. 0 if they are equal."""
    if not low < high:
        return 0.0
    width = max(math.ldexp(1.0, math.frexp(high - low)[1] - 12), NARROWEST)
    while not fits(low, high, width, classes):
        width *= 2
    return width


def automatic_grid(low: float, width: float, classes: int) -> Grid:
    """The grid whose first class holds `low`. A constant load has no width, and gets one by its size."""
    width = width or math.ldexp(1.0, math.frexp(max(abs(low), 1.0) / classes)[1])
    lower = low // width * width
    return Grid(lower, lower + classes * width, classes, automatic=True)


@stage
def needs_room(low: float, high: float, state: Any) -> bool:
    """Whether loads from `low` to `high` might change the grid."""
    if state.depth == 0 or class_at(low, state.width) + state.below < 0:
        return True
    return not fits(min(low, state.min), max(high, state.max), state.width, state.classes)


@stage
def make_room(
    points: Array, sign: float, low: float, high: float, state: Any, stack: Array, cells: Array
) -> int:
    """Move the grid down as far as the next points need, and return how many of them fit at this width.

    The points alternate, with valleys negated, and `sign` is 1 if the first is a peak. `low` and `high` are
    the extremes of their block. The state's extremes follow the points that fit.
    """
    if state.depth == 0:  # With no turning point yet, the grid is free to follow the loads.
        one, other = (points[0] * sign, -points[1] * sign) if points.size else (low, high)
        state.min, state.max = min(state.min, one + 0.0, other + 0.0), max(state.max, one + 0.0, other + 0.0)
        state.width = width_for(state.min, state.max, np.int64(state.classes))  # type: ignore[arg-type]
        state.below = -int(class_at(state.min, state.width)) if state.width else 0
    if state.width == 0:
        return 0
    low, high, fitting = min(low, state.min), max(high, state.max), points.size
    if not fits(low, high, state.width, state.classes):
        low, high = state.min, state.max
        for index in range(points.size):
            load, sign = points[index] * sign, -sign
            if load < low or load > high:
                if not fits(min(low, load), max(high, load), state.width, state.classes):
                    fitting = index
                    break
                low, high = min(low, load), max(high, load)
    state.min, state.max = low + 0.0, high + 0.0
    shift = -int(class_at(low, state.width)) - state.below
    if shift:
        state.below += shift
        for index in range(state.depth):
            stack[index] += shift
        step = shift * (state.classes + 1)
        for cell in range(cells.size - 1 if state.loops else -1, -1, -1):
            cells[np.uint64(cell)] = cells[np.uint64(cell - step)] if cell >= step else 0
    return fitting


@stage
def double_width(state: Any, stack: Array, cells: Array, loops: Array) -> None:
    """Merge the classes in pairs, drop the loops within one, and count the residue again."""
    classes, odd = state.classes, state.below & 1
    for start in range(classes if state.loops else 0):
        row, used = cells[start * classes : (start + 1) * classes], 0
        for turn in range(classes):
            used |= row[np.uint64(turn)]
        for turn in range(classes if used else 0):
            number, row[turn] = row[turn], 0
            if (start + odd) >> 1 == (turn + odd) >> 1:
                state.loops -= number
            else:
                cells[((start + odd) >> 1) * classes + ((turn + odd) >> 1)] += number
    for index in range(state.depth):
        stack[index] = (stack[index] + odd) >> 1
    state.depth, ends = close_loops(stack, np.int64(state.depth), stack, np.int64(0), loops, np.int64(0))  # type: ignore[arg-type]
    for index in range(0, ends, 2):
        cells[loops[index] * classes + loops[index + 1]] += 1
    state.loops += ends // 2
    state.width, state.below = 2 * state.width, (state.below + odd) >> 1


@kernel
def mirror_homeless(matrix: Array, residue: Array) -> None:
    """Turn round the loops that merged classes have left with no slot, so that some signal has this count.

    `reconstruction.slots` defines slots. Here it only matters whether a cell has any.
    """
    classes = len(matrix)
    # For each class: how far up a standing loop from it may turn, and how far down a hanging one.
    highest, lowest = np.empty(classes, np.int64), np.empty(classes, np.int64)
    for index in range(classes):
        highest[index], lowest[index] = index, index
    for start in range(classes):
        for turn in range(classes):
            if matrix[start, turn]:
                low, high = min(start, turn), max(start, turn)
                highest[low], lowest[high] = max(highest[low], high - 1), min(lowest[high], low + 1)
    for index in range(residue.size - 1):
        start, end = residue[index], residue[index + 1]
        if end < start:
            highest[end] = max(highest[end], start - 1)
        else:
            lowest[end] = min(lowest[end], start + 1)
    for index in range(1, classes):
        highest[index] = max(highest[index], highest[index - 1])
        lowest[-index - 1] = min(lowest[-index - 1], lowest[-index])
    for index in range(residue.size - 1):  # A loop that turns on a point of the residue may have one more.
        turn, end = residue[index], residue[index + 1]
        for start in range(end, residue[index - 1] if index else turn, 1 if end < turn else -1):
            highest[start], lowest[start] = max(highest[start], turn), min(lowest[start], turn)
    for start in range(classes):
        for turn in range(classes):
            if (turn > highest[start] or turn < lowest[start]) and matrix[start, turn]:
                matrix[turn, start] += matrix[start, turn]
                matrix[start, turn] = 0
