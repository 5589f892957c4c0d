"""Which rows are new, where the gaps are, and how fast the rows come. It does no I/O.

All that tells a repeat from a new row is in the cursor, which the service stores together with the rows.
Times are microseconds since 1970.
"""

import math
import zlib
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
import orjson
from numpy.typing import NDArray

from rainstream.files.times import rate_for, rate_of
from rainstream.ledger.clock import DAY, SECOND, rfc3339

LONGEST_GAP = 30 * DAY
STEPS_FOR_RATE = 8
# Together they keep a cursor under its 1,024 characters.
_SPANS, _GAPS, _MARKS = 6, 6, 32
# A piece of so many samples cannot span more windows than the service takes in one frame.
_PIECE_SAMPLES = 2**15

Report = Callable[[str, int, str], None]


class Piece(NamedTuple):
    """Skip `missing` rows, and send the message's `rows`. `clock` is the rate and the time of row 0."""

    missing: int
    rows: slice
    clock: tuple[float | None, int]
    cursor: str


@dataclass
class Timeline:
    """`spans` are the first and last times of what was counted between leaps of the clock, the present last.

    `gaps` are the latest ones, and `marks` the checksums of the rows that have the last time. The row
    `anchor[1]` was taken at `anchor[0]`. `ahead` is how many more rows came lately than their times explain.
    """

    rows: int = 0
    rate: float | None = None
    anchor: tuple[int, int] = (0, 0)
    ahead: float = 0
    spans: list[list[int]] = field(default_factory=list)
    gaps: list[list[int]] = field(default_factory=list)
    marks: list[int] = field(default_factory=list)
    _recent: list[int] = field(default_factory=list)
    _sure: bool = False
    _arrived: bool = False

    @classmethod
    def resumed(cls, cursor: str | None, offset: int) -> Self:
        """Rows beyond the cursor's are a gap that was stored without the rows after it."""
        timeline = cls(**orjson.loads(cursor)) if cursor else cls(offset)
        timeline.ahead, timeline.rows = timeline.ahead + offset - timeline.rows, offset
        timeline._sure = bool(timeline.rate) and offset > STEPS_FOR_RATE
        timeline._recent = [] if timeline._sure else [last for _, last in timeline.spans[-1:]]
        return timeline

    @property
    def cursor(self) -> str:
        return orjson.dumps(self).decode()  # It leaves out the fields that start with an underscore.

    def has_passed(self, time: int) -> bool:
        return bool(self.spans) and time <= self.spans[-1][1]

    def leads(self, other: "Timeline", start: int) -> bool:
        """Whether `other` is this timeline but for a gap at its end, and rows from `start` on are new."""
        if not self.spans or not other.spans or self.spans[0][0] != other.spans[0][0]:
            return False
        is_level = (self.rows, self.spans) == (other.rows, other.spans)
        is_new = is_level or not (self.has_passed(start) or other.has_passed(start))
        return is_new and other.rate in (None, self.rate) and other.rows <= self.rows

    def foresee(self, times: Sequence[int]) -> None:
        """Take the first rate from the times of several messages."""
        if not self.rate and (found := _rate_in(sorted(times))):
            self.rate, self._sure = found[0], len(times) > STEPS_FOR_RATE

    def untimed(self, values: NDArray[np.float64], rate: float | None, now: int) -> Iterator[Piece]:
        """Rows with no time are all new. The first of them sets the clock to its arrival."""
        if not self._arrived and not self.spans:
            self.rate, self.anchor, self._arrived = rate, (now, self.rows), True
        yield from self._pieces(0, 0, len(values), values, None)

    def timed(
        self, times: list[int], values: NDArray[np.float64], rate: float | None, now: int, report: Report
    ) -> Iterator[Piece]:
        """`values` are all of the message's fields. `rate` is the user's, if any."""
        leaps = []
        if times[-1] - times[0] > DAY:
            leaps = [at for at in range(1, len(times)) if _is_leap(times[at - 1], times[at], now)]
        for start, end in pairwise([0, *leaps, len(times)]):
            first = self._first_new(times, values, start, end)
            if first > start:
                self._report_old(times[start:first], report)
            if first < end:
                yield from self._count(times, values, first, end, rate, now, report)

    def _first_new(self, times: list[int], values: NDArray[np.float64], start: int, end: int) -> int:
        if not self.spans:
            return start
        last = self.spans[-1][1]
        if times[start] <= last <= times[end - 1]:
            same = range(bisect_left(times, last, start, end), bisect_right(times, last, start, end))
            known = [at for at in same if _mark(values[at]) in self.marks]
            # Other values at the last time come from a coarse clock, and a small overlap from jitter.
            fresh = not known and 2 * (same.start - start) < end - start and len(self.marks) < _MARKS
            start = start if fresh else same.stop
            if fresh and (times[start] == last or times[end - 1] > last):
                return start
        for first, last in sorted(self.spans):
            if start < end and first - DAY < times[start] <= last:
                start = bisect_right(times, last, start, end)
        return start

    def _report_old(self, times: list[int], report: Report) -> None:
        def within(spans: list[list[int]], edge: int) -> int:
            return sum(bisect_right(times, b - edge) - bisect_left(times, a + edge) for a, b in spans)

        repeated = max(min(within(self.spans, 0) - within(self.gaps, 1), len(times)), 0)
        rows = f"rows from {rfc3339(times[0])} on are not counted"
        if repeated:
            why = "they are repeats, or the logger's clock was set back"
            report("repeated", repeated, f"{rows}, since that time has been: {why}")
        if repeated < len(times):
            report("late", len(times) - repeated, f"{rows}, since they came late, after newer ones")

    def _count(
        self,
        times: list[int],
        values: NDArray[np.float64],
        start: int,
        end: int,
        given: float | None,
        now: int,
        report: Report,
    ) -> Iterator[Piece]:
        time, before, rate = times[start], self.spans[-1][1] if self.spans else None, self.rate
        if before is not None and (time < self.spans[-1][0] or _is_leap(before, time, now)):
            text = f"the logger's clock leapt from {rfc3339(before)} to {rfc3339(time)}"
            report("leap", 0, f"{text}; the rows are counted, and no gap is tallied")
            before = None
        if before is None:
            self._begin_span(time)
        self.rate = given or self._learn(times[start:end])
        if self.rate != rate and rate and self._sure:
            report("rate", 0, f"the rate changes from {rate:g} to {self.rate:g} Hz at {rfc3339(time)}")
        reset = before is None or self.rate != rate
        gaps = {start: 0} | self._gaps_in(times, start, end, before)
        for (first, missing), stop in zip(gaps.items(), [*list(gaps)[1:], end], strict=True):
            if missing:
                self.gaps = [*self.gaps[1 - _GAPS :], [self.spans[-1][1], times[first]]]
                report("missing", missing, f"{missing:,} rows are missing before {rfc3339(times[first])}")
            self.rows += missing
            self._set_clock(times[first], reset and first == start, learn=not given)
            yield from self._pieces(missing, first, stop, values, times)

    def _begin_span(self, time: int) -> None:
        self.spans.append([time, time])
        self.marks, self.ahead, self._recent = [], 0, []
        if len(self.spans) > _SPANS:  # The two that are closest become one, so that nothing counts twice.
            older = sorted(self.spans[:-1])
            pairs = [pair for pair in pairwise(older) if not pair[0][1] < time < pair[1][0]]
            one, other = min(pairs, key=lambda pair: pair[1][0] - pair[0][1])
            one[1] = max(one[1], other[1])
            self.spans.remove(other)

    def _learn(self, times: list[int]) -> float | None:
        """A rate that has been sure changes only when the times clearly show another."""
        self._recent = (
            times if len(times) > 2 * STEPS_FOR_RATE and times[0] < times[1] else self._recent + times
        )
        enough = len(self._recent) > (2 * STEPS_FOR_RATE if self._sure else 1)
        found = _rate_in(self._recent) if enough else None
        if not found:
            del self._recent[:-1024]
            return self.rate
        rate, doubt = found
        if len(self._recent) > STEPS_FOR_RATE:
            self._sure, self._recent = True, self._recent[-1:]
        return self.rate if self.rate and abs(rate / self.rate - 1) <= 2 * doubt + 0.01 else rate

    def _gaps_in(self, times: list[int], start: int, end: int, before: int | None) -> dict[int, int]:
        """The rows that are missing before each row. An early row makes up for a later one that is late."""
        gaps: dict[int, int] = {}
        if not self.rate:
            return gaps
        for at in range(start + (before is None), end):
            step = (times[at] - (times[at - 1] if at > start else before or 0)) * self.rate / SECOND
            if at == start or abs(step - 1) > 0.1:
                self.ahead += 1 - step
                if step > 1.5 and self.ahead < -0.7:
                    gaps[at] = max(math.floor(0.5 - self.ahead), 1)
                    self.ahead += gaps[at]
                self.ahead = round(self.ahead * (0.9 if step > 0 else 1), 3)
        return gaps

    def _set_clock(self, time: int, reset: bool, learn: bool) -> None:
        """The service's clock is set anew when it is a second, and two rows, away from the logger's."""
        if not reset and self.rate:
            seconds, rows = (time - self.anchor[0]) / SECOND, self.rows - self.anchor[1]
            reset = abs(seconds - rows / self.rate) > 1 + 2 / self.rate
            if reset and learn and seconds > 0 and abs(rows / seconds / self.rate - 1) < 0.1:
                self.rate = min(max(rows / seconds, 1e-6), 1e9)
        if reset:
            self.anchor = (time, self.rows)

    def _pieces(
        self, missing: int, start: int, end: int, values: NDArray[np.float64], times: list[int] | None
    ) -> Iterator[Piece]:
        clock = self.rate, self.anchor[0] - (round(self.anchor[1] * SECOND / self.rate) if self.rate else 0)
        while start < end:
            stop = min(start + _PIECE_SAMPLES // values.shape[1], end)
            if times:
                last = times[stop - 1]
                stop = bisect_right(times, last, stop, end)  # Rows of one time are stored together.
                marks = [_mark(row) for row in values[bisect_left(times, last, start, stop) : stop][-_MARKS:]]
                self.marks = (self.marks * (last == self.spans[-1][1]) + marks)[-_MARKS:]
                self.spans[-1][1] = max(last, self.spans[-1][1])
            self.rows += stop - start
            yield Piece(missing, slice(start, stop), clock, self.cursor)
            missing, start = 0, stop


def _mark(row: NDArray[np.float64]) -> int:
    return zlib.crc32(np.sort(row).tobytes())  # Sorted, since JSON's fields have no order.


def _is_leap(before: int, time: int, now: int) -> bool:
    """Too long for a gap, or one that would end in the future."""
    return time - before > (DAY if time > now + DAY else LONGEST_GAP)


def _rate_in(times: Sequence[int]) -> tuple[float, float] | None:
    """The roundest rate that the times allow and its relative doubt, or None if they are not even."""
    steps = np.diff(times) / SECOND
    if not len(steps):
        return None
    if (steps == 0).any():
        rate, doubt = rate_of((np.array(times) - times[0]) / SECOND), 0.05
    else:
        usual = np.sort(steps)[(len(steps) - 1) // 2]
        even = steps[np.abs(steps - usual) < 0.75 * usual]
        if len(even) < len(steps) / 2 or usual <= 0:
            return None
        doubt = min(max(float(np.ptp(even)), 1e-6) / float(even.sum()), 0.2)
        rate = rate_for(float(even.mean()), doubt)
    return (rate, doubt) if rate and 1e-6 <= rate <= 1e9 else None
