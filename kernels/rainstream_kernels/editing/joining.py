"""The count of stretches of load that follow one another, from their counts alone."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rainstream_kernels._arrays import Array
from rainstream_kernels.count import MAX_LOOPS, Count, Ends
from rainstream_kernels.counting.branches import largest_swallowed
from rainstream_kernels.counting.four_point import count_classes
from rainstream_kernels.editing.common_grid import nesting_grid, places
from rainstream_kernels.editing.edit import Edit, is_empty, settled, summed_tallies, take_one_loop
from rainstream_kernels.editing.seams import Seams, joined_steps
from rainstream_kernels.errors import ParameterError
from rainstream_kernels.grid import Grid


def join(counts: Sequence[Count]) -> Edit:
    """The count of the loads behind `counts`, played one after the other, with the slow cycles across them.

    The grids must be equal, grown from one grid by "extend", or all automatic. The symmetric matrix, the
    residue and the tallies are then those of one counter that was given all the samples, however the joins
    are grouped. Only a loop's orientation can differ. Counts with no `ends`, such as imported ones, are
    joined by their classes, so a seam can keep a loop that the gate would have dropped.
    """
    if not counts:
        raise ParameterError("counts", "must hold at least one count")
    loaded = [count for count in counts if not is_empty(count)]
    grid = nesting_grid(loaded or counts[:1])
    if grid is None:
        problem = "must have equal grids, grids that were extended from one, or automatic grids"
        raise ParameterError("counts", f"{problem}; regrid them first")
    gates = {count.ends.gate for count in loaded or counts if count.ends}
    seams = Seams(grid, min(gates, default=0.0))
    matrix, clipped = _gathered(loaded, grid, seams)
    closed, residue = count_classes(seams.points, grid.classes)
    for loop in seams.gated:
        take_one_loop(closed, *loop)
    merged = matrix.trace().item()
    np.fill_diagonal(matrix, 0)
    matrix += closed

    tallies = summed_tallies([(count, 1) for count in counts])
    tallies["clipped"] += clipped
    branches, start, end = joined_steps(loaded)
    if tallies["swallowed"] is not None:
        hidden = branches + math.ceil(2 * merged) - 2 * int(closed.sum()) - max(residue.size - 1, 0)
        tallies |= _swallowed(min(max(hidden + 1, 0) // 2, 2**63 - 1), tallies, grid, max(gates, default=0.0))
    if gates:
        first, last = (turn if turn[0] is not None else (None, 0) for turn in (seams.first, seams.last))
        tallies["ends"] = Ends(min(gates), *first, *last, *start, *end)
    symmetric = any(count.symmetric for count in counts)
    joined = Count(grid, np.triu(matrix + matrix.T) if symmetric else matrix, residue, symmetric, **tallies)

    notes: tuple[str, ...] = ()
    if merged:
        notes += (f"{merged:.10g} loops lie within one class of the common grid and were dropped.",)
    if clipped:
        notes += (f"The loads need more than {grid.classes} classes: {clipped} turning points were clipped.",)
    if len(gates) > 1:
        notes += (f"The counts have gates from {min(gates):g} to {max(gates):g}; the seams have the least.",)
    return settled(joined, notes, merged)


def _gathered(counts: Sequence[Count], grid: Grid, seams: Seams) -> tuple[Array, int]:
    """Add the residues to `seams`. Return the sum of the matrices, and the turning points beyond the grid."""
    if sum(count.loops for count in counts) > MAX_LOOPS:
        raise ParameterError("counts", f"would give more than {MAX_LOOPS:.3g} loops")
    fractional = any(count.fractional for count in counts)
    matrix, clipped = np.zeros((grid.classes, grid.classes), np.float64 if fractional else np.int64), 0
    for count in counts:
        if count.grid == grid:
            matrix += count.matrix
            seams.add(count, count.residue.tolist())
            continue
        wanted = places(count.grid, grid)
        target = np.minimum(np.maximum(wanted, 0), grid.classes - 1)
        cells = np.flatnonzero(count.matrix != 0)
        (starts, turns), loops = np.divmod(cells, count.grid.classes), count.matrix.take(cells)
        np.add.at(matrix.reshape(-1), target[starts] * grid.classes + target[turns], loops)
        if not grid.automatic and (beyond := (wanted != target) * 1).any():
            clipped += math.ceil((beyond[starts] + beyond[turns]) @ loops + beyond[count.residue].sum())
        seams.add(count, target[count.residue].tolist())
    return matrix, clipped


def _swallowed(loops: int, tallies: dict[str, Any], grid: Grid, gate: float) -> dict[str, Any]:
    known = tallies["min"] is not None and tallies["max"] is not None
    low, high = (tallies["min"], tallies["max"]) if known else (grid.lower, grid.upper)
    largest = max(largest_swallowed(grid, gate, low, high) + 2 * tallies["moved"], tallies["swallowed_range"])
    return {"swallowed": loops, "swallowed_range": largest if loops else 0.0}
