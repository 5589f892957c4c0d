"""The four-point rule on class numbers, one point at a time."""

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Array, Ints
from rainstream_kernels._jit import kernel


@kernel
def close_loops(points: Array, length: int, stack: Array, depth: int, cells: Array, classes: int) -> int:
    """Put `points[:length]` on a stack of `depth` points, and return its new depth.

    Closed loops are added to `cells[from * classes + to]`. The top of the stack is provisional: it moves on
    while the points keep their direction. The stack needs room for `2 * classes` points.
    """
    for index in range(length):
        d = points[index]
        if depth >= 1 and d == stack[depth - 1]:
            continue
        if depth >= 2 and (d > stack[depth - 1]) == (stack[depth - 1] > stack[depth - 2]):
            depth -= 1
        while depth >= 3:
            a, b, c = stack[depth - 3], stack[depth - 2], stack[depth - 1]
            if min(b, c) < min(a, d) or max(b, c) > max(a, d):
                break
            cells[b * classes + c] += 1
            depth -= 2
        stack[depth] = d
        depth += 1
    return depth


def count_classes(points: ArrayLike, classes: int) -> tuple[Ints, Ints]:
    """The from-to matrix and the residue of a sequence of class numbers, each below `classes`."""
    sequence = np.array(points, dtype=np.int32)
    matrix = np.zeros((classes, classes), dtype=np.int64)
    stack = np.empty(2 * classes, dtype=np.int32)
    depth = close_loops(sequence, sequence.size, stack, 0, matrix.reshape(-1), classes)
    return matrix, stack[: depth if depth > 1 else 0].astype(np.int64)
