"""The result of an edit, and the last step of every edit: giving each loop a slot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from rainstream_kernels._arrays import Array, Ints
from rainstream_kernels.count import Count
from rainstream_kernels.counting.four_point import count_classes
from rainstream_kernels.methods.bounds import extremes_of
from rainstream_kernels.reconstruction.slots import check_residue, slots


@dataclass(frozen=True)
class Edit:
    """A new count, and what had to be done for it beyond what was asked.

    `mirrored` loops had no slot and changed their orientation; `dropped` ones are gone. `notes` says all of
    it in words, including any load that was added.
    """

    count: Count
    notes: tuple[str, ...] = ()
    mirrored: float = 0
    dropped: float = 0


def rebuilt(count: Count, matrix: Array, residue: Ints, **changes: Any) -> Count:
    """`count` with other loops, which may lie on either side of the diagonal even if it is symmetric."""
    changes.setdefault("ends", None)  # They describe the old residue.
    symmetric = changes.pop("symmetric", count.symmetric)
    matrix = np.triu(matrix + matrix.T) if symmetric else matrix
    return count.replace(matrix=matrix, residue=residue, symmetric=symmetric, **changes)


def span(count: Count) -> tuple[int, int] | None:
    """The lowest and highest class that a loop or the residue reaches."""
    used = (
        np.flatnonzero(count.matrix.any(axis=0) | count.matrix.any(axis=1)).tolist() + count.residue.tolist()
    )
    return (min(used), max(used)) if used else None


def is_empty(count: Count) -> bool:
    """Whether the count shows no load at all, not even a constant one."""
    return count.min is None and not count.residue.size and not count.matrix.any()


def summed_tallies(runs: Sequence[tuple[Count, float]]) -> dict[str, Any]:
    """The tallies of counts that are each played as often as their weight says. What is unknown stays so."""

    def total(
        tallies: list[tuple[int, float]],
    ) -> int:  # Rounded up, so that no weight hides a clipped sample.
        return min(sum(math.ceil(min(tally * weight, 2**63)) for tally, weight in tallies), 2**63 - 1)

    sums: dict[str, Any] = {
        name: total([(getattr(count, name), weight) for count, weight in runs])
        for name in ("samples", "missing", "clipped")
    }
    # Beside counts that know their extremes, one that does not stands in with its outermost classes.
    known = any(count.min is not None or count.max is not None for count, _ in runs)
    extremes = [load for count, _ in runs if known for load in extremes_of(count) if load is not None]
    sums["min"], sums["max"] = min(extremes, default=None), max(extremes, default=None)
    seconds = [count.duration * weight for count, weight in runs if count.duration is not None]
    timeless = any(count.duration is None and (count.samples or not is_empty(count)) for count, _ in runs)
    sums["duration"] = None if timeless or not seconds or sum(seconds) == math.inf else math.fsum(seconds)
    untallied = any(count.swallowed is None and not is_empty(count) for count, _ in runs)
    sums["swallowed"] = (
        None if untallied else total([(count.swallowed or 0, weight) for count, weight in runs])
    )
    sums["swallowed_range"] = max(count.swallowed_range for count, _ in runs)
    sums["moved"] = max(count.moved for count, _ in runs)
    sums["warnings"] = tuple(dict.fromkeys(warning for count, _ in runs for warning in count.warnings))
    return sums


def take_one_loop(matrix: Array, low: int, high: int) -> Any:
    """Remove one loop between two classes, or the fraction of one that there is, and return how much."""
    standing = min(matrix[low, high], 1)
    hanging = min(matrix[high, low], 1 - standing)
    matrix[low, high] -= standing
    matrix[high, low] -= hanging
    return standing + hanging


def settled(count: Count, notes: tuple[str, ...] = (), dropped: float = 0) -> Edit:
    """Make the residue span all loops, and mirror those with no slot. A bare matrix stays as it is."""
    check_residue(count.residue)
    reach = span(count)
    if reach is None or not count.residue.size:
        return Edit(count, notes, dropped=dropped)
    if reach != (count.residue.min(), count.residue.max()):
        count, note = _stretched(count, *reach)
        notes += (note,)
    homeless = np.where(slots(count) == 0, count.matrix, 0)
    if mirrored := homeless.sum().item():
        count = count.replace(matrix=count.matrix - homeless + homeless.T)
        notes += (
            f"{mirrored:g} loops had no slot, and moved to the mirror cell of the same range and mean.",
        )
    return Edit(count, notes, mirrored, dropped)


def _stretched(count: Count, low: int, high: int) -> tuple[Count, str]:
    """Move the residue's extremes out. A loop of the full range swaps places with its largest branch."""
    matrix, residue, centres = count.matrix.copy(), count.residue.copy(), count.grid.centres
    before = int(residue.min()), int(residue.max())
    swapped = take_one_loop(matrix, low, high)
    matrix[before] += swapped
    residue[[residue.argmin(), residue.argmax()]] = low, high
    closed, residue = count_classes(residue, count.grid.classes)
    note = (
        f"The residue spanned {centres[before[0]]:g} to {centres[before[1]]:g} and now spans "
        f"{centres[low]:g} to {centres[high]:g}, to hold every loop. "
    )
    if swapped == 1:
        note += "It swapped places with a loop of that range."
    else:
        note += "No whole loop had that range, so the difference is added load."
    return rebuilt(count, matrix + closed, residue), note
