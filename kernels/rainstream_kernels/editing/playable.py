"""From any count to one that a signal can have."""

import dataclasses

import numpy as np

from rainstream_kernels.count import Count
from rainstream_kernels.editing.edit import Edit, rebuilt, settled, span, take_one_loop


def make_playable(count: Count) -> Edit:
    """Round fractional loops, and give a bare matrix a residue. Any other possible count stays as it is.

    Rounding runs from the largest range down and carries the remainder on, so the number of loops above any
    range is off by at most a half. A matrix with no residue becomes symmetric, inside a residue from its
    highest class to its lowest.
    """
    notes: tuple[str, ...] = ()
    if count.fractional:
        before, count = count.loops, _rounded(count)
        notes += (
            f"{before:.10g} loops with fractional weights were rounded to {count.loops}, largest first.",
        )
    if not count.residue.size and (reach := span(count)):
        (low, high), matrix, centres = reach, count.matrix.copy(), count.grid.centres
        note = "The matrix has no residue, so it is played as symmetric, "
        note += f"from {centres[high]:g} to {centres[low]:g}. "
        if take_one_loop(matrix, low, high):
            residue, note = [high, low, high], note + "One loop of that range became the residue."
        else:
            residue, note = [high, low], note + "No loop has that range: it is added load, half a cycle."
        count = rebuilt(count, matrix, np.array(residue), symmetric=True)
        notes += (note,)
    edit = settled(count)
    return dataclasses.replace(edit, notes=notes + edit.notes)


def _rounded(count: Count) -> Count:
    matrix = np.floor(count.matrix).astype(np.int64)
    starts, turns = np.nonzero(count.matrix != matrix)
    order = np.argsort(-np.abs(starts - turns), kind="stable")
    starts, turns = starts[order], turns[order]
    carried = np.floor(np.cumsum(count.matrix[starts, turns] % 1) + 0.5).astype(np.int64)
    matrix[starts, turns] += np.diff(carried, prepend=0)
    return count.replace(matrix=matrix)
