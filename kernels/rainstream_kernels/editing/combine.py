"""Counts of signals that are repeated, or played one after another."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from rainstream_kernels._arrays import Ints
from rainstream_kernels.count import MAX_LOOPS, Count
from rainstream_kernels.counting.four_point import count_classes
from rainstream_kernels.editing.common_grid import covering_grid, nesting_grid
from rainstream_kernels.editing.edit import Edit, rebuilt, settled, span, summed_tallies
from rainstream_kernels.editing.rescale import largest_move, regrid
from rainstream_kernels.errors import ParameterError, not_negative, whole
from rainstream_kernels.grid import MAX_CLASSES

_CLOSED = (
    "No run that is played whole has a residue that spans all loads, "
    "so the residues were closed into loops and the result has none."
)


def joining_loops(count: Count) -> Ints:
    """The loops that close where one pass of a signal runs into the next."""
    return count_classes(np.tile(count.residue, 2), count.grid.classes)[0]


def repeat(count: Count, times: int) -> Edit:
    """The count of `times` passes of the signal, a whole number. Its tallies and duration are multiplied."""
    return _combined([count], [whole("times", times, 1, MAX_LOOPS)], "times")


def superpose(
    counts: Sequence[Count], weights: Sequence[float] | None = None, *, common_grid: bool = False
) -> Edit:
    """The count of the signals in sequence, each played as often as its weight says.

    The counts must share one grid, or all have automatic grids, which nest. With `common_grid`, any others
    are moved to the coarsest of their grids, extended over the rest. That can move a turning point by half a
    class of that grid and drops the loops within one class; the notes say how much of each happened.

    A fractional weight gives fractional loops. A run with a weight below 1 is not played even once, so its
    residue is closed into loops and weighted with them. If such a run has the largest loads, all residues
    are, since a residue that spanned them would add load. The result is symmetric if any count is.
    """
    if not counts:
        raise ParameterError("counts", "must hold at least one count")
    weights = [1] * len(counts) if weights is None else weights
    if len(weights) != len(counts):
        raise ParameterError("weights", f"must be one for each count: {len(counts)}, not {len(weights)}")
    checked = [not_negative("weights", weight) for weight in weights]
    if not any(checked):
        raise ParameterError("weights", "must not all be 0")
    if not common_grid and not all(count.grid.automatic for count in counts):
        for index, count in enumerate(counts):
            if count.grid != counts[0].grid:
                problem = f"count {index} has {count.grid} and count 0 {counts[0].grid}"
                advice = "regrid them first, or set common_grid"
                raise ParameterError("counts", f"must share one grid, but {problem}; {advice}")
    played = [count for count, weight in zip(counts, checked, strict=True) if weight]
    weights = [int(weight) if weight.is_integer() else weight for weight in checked if weight]
    if all(count.grid == played[0].grid for count in played):
        return _combined(played, weights, "weights")
    moved, note, dropped = _on_one_grid(played, weights)
    edit = _combined(moved, weights, "weights")
    return dataclasses.replace(edit, notes=(note, *edit.notes), dropped=dropped)


def _on_one_grid(counts: Sequence[Count], weights: Sequence[float]) -> tuple[list[Count], str, float]:
    """The counts on a common grid, what that cost in words, and the weighted loops that it dropped."""
    grid = nesting_grid(counts)
    if grid is None or (grid.classes == MAX_CLASSES and not grid.automatic):
        grid = covering_grid(counts)
    edits = [regrid(count, grid) for count in counts]
    dropped = sum(weight * edit.dropped for edit, weight in zip(edits, weights, strict=True))
    moved = max(largest_move(count, grid) for count in counts)
    note = f"The counts were brought to {grid.classes} classes from {grid.lower:g} to {grid.upper:g}. "
    if moved:
        note += f"Turning points moved by up to {moved:g}, and {dropped:.10g} loops fell within one class."
    else:
        note += "No turning point moved."
    return [edit.count for edit in edits], note, dropped


def _combined(counts: Sequence[Count], weights: Sequence[float], field: str) -> Edit:
    runs = list(zip(counts, weights, strict=True))
    if sum(weight * (count.loops + count.residue.size + 1) for count, weight in runs) > MAX_LOOPS:
        raise ParameterError(field, f"would give more than {MAX_LOOPS:.3g} loops")
    played = [point for count, weight in runs if weight >= 1 for point in count.residue.tolist()]
    reached = [end for count, _ in runs for end in span(count) or ()]
    bare = bool(reached) and (not played or (min(played), max(played)) != (min(reached), max(reached)))
    matrix, residue = count_classes([] if bare else played, counts[0].grid.classes)
    for count, weight in runs:
        joins = weight if bare or weight < 1 else weight - 1
        matrix = matrix + weight * count.matrix + joins * joining_loops(count)
    symmetric = any(count.symmetric for count, _ in runs)
    ends = runs[0][0].ends if len(runs) == 1 and not bare else None
    combined = rebuilt(counts[0], matrix, residue, symmetric=symmetric, ends=ends, **summed_tallies(runs))
    closed = bare and any(count.residue.size for count, _ in runs)
    return settled(combined, (_CLOSED,) if closed else ())
