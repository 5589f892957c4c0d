"""Counts of signals that are repeated, or played one after another."""

from collections.abc import Sequence

import numpy as np

from rainstream_kernels._arrays import Ints
from rainstream_kernels.count import MAX_LOOPS, Count
from rainstream_kernels.counting.four_point import count_classes
from rainstream_kernels.editing.edit import Edit, rebuilt, settled, span
from rainstream_kernels.errors import ParameterError, not_negative, whole

_CLOSED = (
    "No run that is played whole has a residue that spans all loads, "
    "so the residues were closed into loops and the result has none."
)


def joining_loops(count: Count) -> Ints:
    """The loops that close where one pass of a signal runs into the next."""
    return count_classes(np.tile(count.residue, 2), count.grid.classes)[0]


def repeat(count: Count, times: int) -> Edit:
    """The count of `times` passes of the signal."""
    return _combined([count], [whole("times", times, 1, MAX_LOOPS)], "times")


def superpose(counts: Sequence[Count], weights: Sequence[float] | None = None) -> Edit:
    """The count of the signals in sequence, each played as often as its weight says. They share one grid.

    A fractional weight gives fractional loops. A run with a weight below 1 is not played even once, so its
    residue is closed into loops and weighted with them. If such a run has the largest loads, all residues
    are, since a residue that spanned them would add load. The result is symmetric if any count is.
    """
    if not counts:
        raise ParameterError("counts", "must hold at least one count")
    weights = [1] * len(counts) if weights is None else weights
    if len(weights) != len(counts):
        raise ParameterError("weights", f"must be one for each count: {len(counts)}, not {len(weights)}")
    for index, count in enumerate(counts):
        if count.grid != counts[0].grid:
            problem = f"must share one grid, but count {index} has {count.grid} and count 0 {counts[0].grid}"
            raise ParameterError("counts", f"{problem}; regrid them first")
    checked = [not_negative("weights", weight) for weight in weights]
    if not any(checked):
        raise ParameterError("weights", "must not all be 0")
    return _combined(
        counts, [int(weight) if weight.is_integer() else weight for weight in checked], "weights"
    )


def _combined(counts: Sequence[Count], weights: Sequence[float], field: str) -> Edit:
    runs = [(count, weight) for count, weight in zip(counts, weights, strict=True) if weight]
    if sum(weight * (count.loops + count.residue.size + 1) for count, weight in runs) > MAX_LOOPS:
        raise ParameterError(field, f"would give more than {MAX_LOOPS:.3g} loops")
    played = [point for count, weight in runs if weight >= 1 for point in count.residue.tolist()]
    reached = [end for count, _ in runs for end in span(count) or ()]
    bare = bool(reached) and (not played or (min(played), max(played)) != (min(reached), max(reached)))
    matrix, residue = count_classes([] if bare else played, counts[0].grid.classes)
    for count, weight in runs:
        joins = weight if bare or weight < 1 else weight - 1
        matrix = matrix + weight * count.matrix + joins * joining_loops(count)

    def tally(name: str) -> int:  # Rounded up, so that no weight hides a clipped sample.
        return min(sum(int(-(-getattr(count, name) * weight // 1)) for count, weight in runs), 2**63 - 1)

    combined = rebuilt(
        counts[0],
        matrix,
        residue,
        symmetric=any(count.symmetric for count, _ in runs),
        **{name: tally(name) for name in ("samples", "missing", "clipped")},
        min=min((count.min for count, _ in runs if count.min is not None), default=None),
        max=max((count.max for count, _ in runs if count.max is not None), default=None),
    )
    closed = bare and any(count.residue.size for count, _ in runs)
    return settled(combined, (_CLOSED,) if closed else ())
