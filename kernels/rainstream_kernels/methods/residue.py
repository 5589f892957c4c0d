"""The ways to turn a residue into cycles. Each is a view: the count keeps its residue."""

from typing import Literal

import numpy as np

from rainstream_kernels._arrays import Array, Floats, Ints
from rainstream_kernels.count import Count
from rainstream_kernels.counting.four_point import count_classes
from rainstream_kernels.errors import one_of
from rainstream_kernels.reconstruction.slots import check_residue

ResidueMethod = Literal["keep", "half", "full", "repeat"]

RESIDUE_ASSUMPTION = {
    "keep": "Only closed loops count; the residue is left out.",
    "half": "Each residue branch is half a cycle.",
    "full": "Each residue branch is a full cycle.",
    "repeat": "The load repeats, so the residue closes against itself.",
}
RESIDUE_METHODS = tuple(RESIDUE_ASSUMPTION)


def cycles(count: Count, residue: ResidueMethod = "keep") -> Array:
    """The count's loops plus the cycles of its residue, as a new array of shape (classes, classes).

    It is indexed `[from, to]`, or `[low, high]` for a symmetric count, and is int64 where all are whole.

    Args:
        count: The load's count: from-to or symmetric, whole or fractional.
        residue: How the residue counts: "keep", "half", "full" or "repeat".
    """
    one_of("residue", residue, RESIDUE_METHODS)
    points = count.residue
    if residue == "keep" or points.size == 0:
        return count.matrix.copy()
    check_residue(points)
    added: Array
    if residue == "repeat":
        added, _ = count_classes(np.concatenate((points, points)), count.grid.classes)
    else:
        added = np.zeros(count.matrix.shape, dtype=np.int64)
        np.add.at(added, (points[:-1], points[1:]), 1)
    if count.symmetric:
        added = np.triu(added + added.T)
    if residue == "half":
        added = added / 2 if (added & 1).any() else added // 2
    total: Array = count.matrix + added
    return total


def occupied_cells(matrix: Array) -> tuple[Ints, Ints, Floats]:
    """The row, the column and the number of cycles of each cell that holds some."""
    flat = np.flatnonzero(matrix != 0)
    rows, columns = np.divmod(flat, matrix.shape[1])
    return rows, columns, matrix.reshape(-1)[flat].astype(np.float64)


def count_assumptions(count: Count, residue: ResidueMethod | None = None) -> tuple[str, ...]:
    """What every result from a count rests on."""
    sentences = [f"Each load stands at the centre of its class, which is {count.grid.width:.6g} wide."]
    if residue is not None:
        sentences.append(RESIDUE_ASSUMPTION[residue])
    if count.clipped:
        sentences.append(
            f"The count was clipped: {count.clipped} of its samples lay beyond the grid, "
            "so its largest loops are too small."
        )
    return (*sentences, *missing_assumptions(count.missing))


def missing_assumptions(missing: int) -> tuple[str, ...]:
    return (f"Missing samples ({missing}) were skipped, and their neighbours joined.",) if missing else ()
