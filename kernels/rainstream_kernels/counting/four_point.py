"""The four-point rule on class numbers, one point at a time."""

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Array, Ints
from rainstream_kernels._jit import kernel


@kernel
def close_loops(
    points: Array, length: int, stack: Array, depth: int, loops: Array, ends: int
) -> tuple[int, int]:
    """Put `points[:length]` on a stack of `depth` points. Return its new depth and the new `ends`.

    The from and to of each closed loop are appended to `loops[:ends]`. The top of the stack is provisional:
    it moves on while the points keep their direction. The stack needs room for `2 * classes` points.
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
            loops[ends], loops[ends + 1] = b, c
            ends += 2
            depth -= 2
        stack[depth] = d
        depth += 1
    return depth, ends


@kernel
def is_residue(stack: Array, classes: int) -> bool:
    """Whether the points are class numbers, of which every one turns and none closes a loop."""
    spare = np.empty((2, stack.size), dtype=np.int32)
    sound = close_loops(stack, stack.size, spare[0], np.int64(0), spare[1], np.int64(0))[0] == stack.size  # type: ignore[arg-type]
    for point in stack:
        sound &= 0 <= point < classes
    return bool(sound)


def find_loops(points: ArrayLike) -> tuple[Array, Ints]:
    """The loops, shape (n, 2) as from and to, and the residue of a sequence of class numbers."""
    sequence = np.array(points, dtype=np.int32)
    stack, loops = np.empty_like(sequence), np.empty_like(sequence)
    depth, ends = close_loops(sequence, sequence.size, stack, 0, loops, 0)
    return loops[:ends].reshape(-1, 2), stack[: depth if depth > 1 else 0].astype(np.int64)


def count_classes(points: ArrayLike, classes: int) -> tuple[Ints, Ints]:
    """The from-to matrix and the residue of a sequence of class numbers, each below `classes`."""
    loops, residue = find_loops(points)
    cells = np.bincount(loops[:, 0] * classes + loops[:, 1], minlength=classes * classes)
    return cells.astype(np.int64, copy=False).reshape(classes, classes), residue
