"""Keep the most damaging stretches of a record, and fade from each into the next."""

import numpy as np

from rainstream_kernels._arrays import Array, Floats, Ints
from rainstream_kernels.shortening.directions import damages, loops_along, powers, shares_kept
from rainstream_kernels.shortening.record import Bounds

_LEAST_ROWS = 16
_MOST_SHARES = 2**24  # Directions times stretches.


def usual_rows(scaled: Array) -> int:
    """Four periods of the median channel, as it crosses its mean."""
    crossings = [np.count_nonzero(np.diff(channel > channel.mean())) for channel in scaled]
    rows = scaled.shape[1]
    return int(min(8 * rows / np.median([number for number in crossings if number]), rows / 64))


def _fade(rows: int) -> Floats:
    return np.asarray((1 - np.cos(np.pi * (np.arange(rows) + 0.5) / rows)) / 2)


class Splice:
    """Joins stretches of `rows`. Across a gap, what follows one stretch fades into what leads up to the next.

    A mixture of two measured loads stays within the extremes. A fade is made longer until it keeps the
    measured rate and acceleration too, and if it would be as long as the gap, the gap is kept.
    """

    def __init__(self, record: Array, bounds: Bounds, rows: float, directions: int) -> None:
        self._record, self._bounds, length = record, bounds, len(record)
        self.rows = max(round(min(rows, length)), _LEAST_ROWS, -(-length * directions // _MOST_SHARES))
        self._fades: dict[tuple[int, int], int] = {}

    def plan(self, kept: Ints) -> tuple[Ints, Ints]:
        """The rows `[start, stop)` of `kept` with the gaps that must stay, and the length of each fade."""
        gaps = list(zip(kept[:-1, 1].tolist(), kept[1:, 0].tolist(), strict=True))
        for gap in gaps:
            if gap not in self._fades:
                self._fades[gap] = self._fade_rows(*gap)
        fades = np.array([self._fades[gap] for gap in gaps], dtype=np.int64)
        cuts = np.array(gaps, dtype=np.int64).reshape(-1, 2)[fades > 0]
        return np.concatenate((kept[0, :1], cuts.ravel(), kept[-1, 1:])).reshape(-1, 2), fades[fades > 0]

    def _fade_rows(self, stop: int, start: int) -> int:
        record, bounds, rows = self._record, self._bounds, self.rows // 4
        while rows < start - stop:
            around = (record[stop - 2 : stop], faded(record, stop, start, rows), record[start : start + 2])
            steps = np.diff(np.concatenate(around, dtype=np.float64), axis=0)
            if (np.abs(steps) <= bounds.step).all() and (np.abs(np.diff(steps, axis=0)) <= bounds.bend).all():
                return rows
            rows += rows // 2
        return 0


def faded(record: Array, stop: int, start: int, rows: int) -> Array:
    """The rows from `stop` on, fading into the rows before `start`."""
    leaving, coming = record[stop : stop + rows], record[start - rows : start]
    mixed = (leaving + _fade(rows)[:, None] * (coming - leaving.astype(np.float64))).astype(record.dtype)
    return np.asarray(np.clip(mixed, np.minimum(leaving, coming), np.maximum(leaving, coming)))


def joined(record: Array, kept: Ints, fades: Ints) -> Array:
    """The record that a plan of `Splice` describes, laid out in memory like `record`."""
    parts = [record[kept[0, 0] : kept[0, 1]]]
    for stop, (start, end), rows in zip(
        kept[:-1, 1].tolist(), kept[1:].tolist(), fades.tolist(), strict=True
    ):
        parts += [faded(record, stop, start, rows), record[start:end]]
    return np.concatenate(parts, out=np.empty_like(record, shape=(sum(map(len, parts)), record.shape[1])))


def choose_stretches(
    splice: Splice, scaled: Array, directions: Floats, whole: Floats, goal: float, slope: float
) -> tuple[Ints, Ints, Floats]:
    """A plan of `splice` in which each direction keeps `goal` of its `whole` damage, and the shares kept."""
    length, rows = scaled.shape[1], splice.rows
    shares = np.array([_shares(scaled, direction, rows, slope) for direction in directions], dtype=np.float32)
    chosen, aims = np.zeros(shares.shape[1], dtype=bool), np.full(len(directions), goal)
    _add(shares, aims, chosen)
    _drop_needless(shares, aims, chosen)
    doubtful, boldness = np.arange(len(directions)), 1.0
    while True:
        marks = np.repeat(chosen, rows)[:length]
        marks[:2] = marks[-2:] = True  # The test starts and ends as the record does, often at rest.
        kept, fades = splice.plan(np.flatnonzero(np.diff(marks, prepend=False, append=False)).reshape(-1, 2))
        if not fades.size:
            return kept, fades, np.ones(len(directions))
        result = joined(scaled.T, kept, fades).T
        lacking = goal - shares_kept(damages(result, directions[doubtful], slope), whole[doubtful])
        if lacking.max() <= 0 and doubtful.size < len(directions):  # New joints may have cost the others.
            doubtful = np.arange(len(directions))
            lacking = goal - shares_kept(damages(result, directions, slope), whole)
        del result
        if lacking.max() <= 0:
            return kept, fades, goal - lacking
        doubtful, lacking, before = doubtful[lacking > 0], lacking[lacking > 0], chosen.sum()
        aims[doubtful] = shares[doubtful] @ chosen + boldness * (lacking + 0.001)
        _add(shares, aims, chosen)
        boldness *= 2
        chosen |= chosen.sum() == before


def _shares(scaled: Array, direction: Floats, rows: int, slope: float) -> Floats:
    """The share of the damage in each stretch. A loop's damage lies half at each of its ends."""
    (loops, turns), stretches = loops_along(scaled, direction, "half"), -(-scaled.shape[1] // rows)
    damage, places = powers(loops.ranges, slope) * loops.cycles, turns // rows
    sums = sum(np.bincount(places[ends], damage, stretches) for ends in (loops.start_index, loops.turn_index))
    return np.asarray(sums / (2 * damage.sum()))


def _add(shares: Array, aims: Floats, chosen: Array) -> None:
    """Choose the stretches that do most for the directions that lack most, until none lacks anything."""
    lacking = aims - shares @ chosen
    while lacking.max() > 0:
        scores = np.where(chosen, 0, np.maximum(lacking, 0).astype(np.float32) @ shares)
        best = np.argsort(-scores)[: 1 + np.count_nonzero(scores) // 100]
        if not scores[best[0]]:
            return
        chosen[best] = True
        lacking -= shares[:, best].sum(axis=1)


def _drop_needless(shares: Array, aims: Floats, chosen: Array) -> None:
    spare = shares @ chosen - aims
    for stretch in np.argsort(shares.max(axis=0)):
        if chosen[stretch] and (shares[:, stretch] <= spare).all():
            chosen[stretch] = False
            spare -= shares[:, stretch]
