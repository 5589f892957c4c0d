"""Slots: the places in a signal where a loop of a given cell can sit.

A standing loop (f, t), f < t, has one slot
- in each counted loop with low <= f and high > t,
- on each falling residue branch a -> d with d <= f and a > t,
- and on such a branch with a == t, if a is the residue's first point or the point before a is above f.
  Otherwise the four-point rule would count that loop as hanging.

A hanging loop is the mirror image. This corrects Lemma 5.2 of Dreßler, Hack and Krüger, "Stochastic
Reconstruction of Loading Histories from a Rainflow Matrix", which counts a slot twice where a loop turns on
a residue point.
"""

import math

import numpy as np

from rainstream_kernels._arrays import Array, Ints
from rainstream_kernels.count import Count
from rainstream_kernels.errors import ImpossibleCountError, ParameterError

# Multiplying out a million digits takes seconds, and nobody reads them.
_MAX_DIGITS = 1_000_000


def oriented_slots(count: Count) -> Array:
    """The slots of each oriented cell `[from, to]`, also for a symmetric count. Typed like the matrix."""
    loops = np.triu(count.matrix + count.matrix.T)
    standing = _standing_slots(loops, count.residue)
    hanging = _standing_slots(loops[::-1, ::-1].T, count.grid.classes - 1 - count.residue)[::-1, ::-1]
    return np.ascontiguousarray(standing + hanging)


def slots(count: Count) -> Array:
    """The slots of each cell of the count's matrix."""
    oriented = oriented_slots(count)
    return np.triu(oriented + oriented.T) if count.symmetric else oriented


def _standing_slots(loops: Array, residue: Ints) -> Array:
    hosts = loops.copy()  # As [low, high].
    falling = np.flatnonzero(residue[1:] < residue[:-1])
    np.add.at(hosts, (residue[falling + 1], residue[falling]), 1)
    spanning = hosts.cumsum(axis=0)[:, ::-1].cumsum(axis=1)[:, ::-1]
    result = np.zeros_like(hosts)
    result[:, :-1] = spanning[:, 1:]
    for index in falling:
        start, end = residue[index], residue[index + 1]
        result[end : residue[index - 1] if index else start, start] += 1
    return np.triu(result, 1)


def check_residue(residue: Ints) -> None:
    """Raise `ImpossibleCountError` unless every point of the residue turns and none closes a loop."""

    def refuse(index: int, problem: str) -> ImpossibleCountError:
        message = f"residue point {index} (class {residue[index]}) {problem}"
        return ImpossibleCountError(message, residue_index=index)

    if residue.size == 1:
        raise refuse(0, "stands alone; a residue is empty or has at least two points")
    steps = np.diff(residue)
    ranges = np.abs(steps)
    for index in np.flatnonzero(steps == 0)[:1]:
        raise refuse(int(index) + 1, "repeats the point before it")
    for index in np.flatnonzero(steps[1:] * steps[:-1] > 0)[:1]:
        raise refuse(int(index) + 1, "is not a turning point")
    for index in np.flatnonzero((ranges[1:-1] <= ranges[:-2]) & (ranges[1:-1] <= ranges[2:]))[:1]:
        raise refuse(int(index) + 1, "and the next form a closed loop, which belongs in the matrix")


def check_reconstructible(count: Count) -> None:
    """Raise `ImpossibleCountError`, naming the cell or residue point, unless some signal has `count`.

    That needs whole loops, a residue in which no loop closes, and room for every loop inside a larger loop
    or a residue branch. `editing.make_playable` mends a fractional count, and one with no residue.
    """
    check_slots(count)
    if count.fractional:
        start, turn = (int(index) for index in np.argwhere(count.matrix % 1 != 0)[0])
        raise ImpossibleCountError(
            f"cell ({start}, {turn}) holds {count.matrix[start, turn]:g} loops; round the count first",
            cell=(start, turn),
        )


def check_slots(count: Count) -> None:
    """Like `check_reconstructible`, but fractional loops are allowed."""
    check_residue(count.residue)
    homeless = np.argwhere((count.matrix > 0) & (slots(count) == 0))
    if homeless.size:
        start, turn = (int(index) for index in homeless[0])
        raise ImpossibleCountError(
            f"cell ({start}, {turn}) holds loops, but no residue branch or larger loop has a slot for them",
            cell=(start, turn),
        )


def _occupied(count: Count) -> list[tuple[int, int]] | None:
    """Loops and slots of each occupied cell, or None if no signal has the count."""
    try:
        check_reconstructible(count)
    except ImpossibleCountError:
        return None
    occupied = count.matrix > 0
    return list(zip(count.matrix[occupied].tolist(), slots(count)[occupied].tolist(), strict=True))


def number_of_reconstructions(count: Count) -> int:
    """How many sequences of turning points have `count`: 0 if it is impossible.

    A result of over a million digits raises `ParameterError`; use `log10_number_of_reconstructions` then.
    """
    cells = _occupied(count)
    if cells is None:
        return 0
    if (digits := _log10(cells)) > _MAX_DIGITS:
        raise ParameterError(
            "count", f"has about 10^{digits:.0f} reconstructions; use log10_number_of_reconstructions"
        )
    return math.prod(math.comb(places + loops - 1, loops) for loops, places in cells)


def log10_number_of_reconstructions(count: Count) -> float:
    """The decimal logarithm of `number_of_reconstructions`, for a `count` of any size, or -inf for 0."""
    cells = _occupied(count)
    return -math.inf if cells is None else _log10(cells)


def _log10(cells: list[tuple[int, int]]) -> float:
    return math.fsum(_log_choices(*sorted((loops, places - 1))) for loops, places in cells) / math.log(10)


def _log_choices(few: int, many: int) -> float:
    """ln C(few + many, few)."""
    if many < 1_000_000:
        return math.lgamma(few + many + 1) - math.lgamma(few + 1) - math.lgamma(many + 1)
    # Stirling's formula for the quotient, because the difference of two huge lgammas has no digits left.
    quotient = (many + 0.5) * math.log1p(few / many) + few * (math.log(few + many) - 1)
    return quotient - math.lgamma(few + 1)
