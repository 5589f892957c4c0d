"""A whole signal with a given count, made by inserting the loops from the largest to the smallest."""

import numpy as np

from rainstream_kernels._arrays import Array, Ints
from rainstream_kernels._jit import kernel
from rainstream_kernels.count import Count
from rainstream_kernels.reconstruction.chance import seeded, uniform
from rainstream_kernels.reconstruction.slots import check_reconstructible


def reconstruct_offline(count: Count, seed: int = 0) -> Ints:
    """All turning points of `count` at once, as class numbers of shape (2 · loops + residue points,).

    They are distributed like those of `Reconstruction`, though a `seed` (0 to 2^64 - 1) gives other ones.
    This reads the signal twice for each occupied cell, so for a long signal use `Reconstruction`.
    """
    check_reconstructible(count)
    cells = np.argwhere(count.matrix)
    cells = cells[np.argsort(-np.abs(cells[:, 0] - cells[:, 1]), kind="stable")]
    points, words = count.residue.copy(), seeded(seed)
    for start, turn in cells.tolist():
        points = _insert(points, start, turn, int(count.matrix[start, turn]), bool(count.symmetric), words)
    return points


@kernel
def _has_slot(points: Array, branch: int, start: int, turn: int) -> bool:
    sign = 1 if turn > start else -1
    top, bottom = sign * points[branch], sign * points[branch + 1]
    tie = top == sign * turn and (branch == 0 or sign * points[branch - 1] > sign * start)
    return bool(bottom <= sign * start and (top > sign * turn or tie))


@kernel
def _insert(points: Array, start: int, turn: int, loops: int, symmetric: bool, words: Array) -> Ints:
    slots = 0
    for branch in range(points.size - 1):
        slots += _has_slot(points, branch, start, turn) or (
            symmetric and _has_slot(points, branch, turn, start)
        )
    result = np.empty(points.size + 2 * loops, dtype=np.int64)
    length = 0
    for branch in range(points.size - 1):
        result[length] = points[branch]
        length += 1
        mirrored = symmetric and _has_slot(points, branch, turn, start)
        if mirrored or _has_slot(points, branch, start, turn):
            while loops > 0 and uniform(words) * (loops + slots - 1) <= loops:
                result[length], result[length + 1] = (turn, start) if mirrored else (start, turn)
                length, loops = length + 2, loops - 1
            slots -= 1
    result[length] = points[-1]
    return result
