"""The time of a stream's rows. Times are whole microseconds since 1970, in UTC."""

import math
import re
from datetime import UTC, datetime, timedelta
from typing import Annotated, Any, NamedTuple

from pydantic import AfterValidator, AwareDatetime, BeforeValidator, Field

SECOND = 1_000_000
DAY = 86_400 * SECOND
NEVER = 2**62  # As a row: later than any.

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_FIRST, _LAST = datetime(1000, 1, 1, tzinfo=UTC), datetime(9000, 1, 1, tzinfo=UTC)


def microseconds(time: datetime) -> int:
    return (time - _EPOCH) // timedelta(microseconds=1)


def rfc3339(time: int | None) -> str | None:
    return None if time is None else (_EPOCH + timedelta(microseconds=time)).isoformat()[:-6] + "Z"


def _with_its_plus(value: Any) -> Any:
    """In a URL, the + before a zone's offset arrives as a space."""
    return (
        re.sub(r"(?<=:\d\d) (?=\d\d:\d\d$)|(?<=\.\d{3}) |(?<=\.\d{6}) ", "+", value)
        if isinstance(value, str)
        else value
    )


def _plausible(time: datetime) -> datetime:
    if not _FIRST <= time < _LAST:
        raise ValueError("must be between the years 1000 and 9000")
    return time


Time = Annotated[AwareDatetime, BeforeValidator(_with_its_plus), AfterValidator(_plausible)]
SampleRate = Annotated[float, Field(ge=1e-6, le=1e9, description="Samples a second")]
Window = Annotated[float, Field(ge=0.1, le=366 * 86_400, description="Seconds")]

_END_OF_TIME = microseconds(_LAST)


def later(time: int, seconds: float) -> int:
    """The clock stops in the year 9000, so that every time can be written."""
    return min(time + round(seconds * SECOND), _END_OF_TIME)


class Clock(NamedTuple):
    """The row `row` was taken at `time`. Without a rate no other row has a time, and none has a window."""

    time: int
    row: int
    rate: float | None
    window: int | None

    def time_of(self, row: int) -> int:
        return later(self.time, max(row - self.row, 0) / self.rate) if self.rate else self.time

    def window_of(self, row: int) -> int | None:
        """When the row's window starts."""
        return self.time_of(row) // self.window * self.window if self.rate and self.window else None

    def first_row_from(self, time: int) -> int:
        if not self.rate or time > _END_OF_TIME:
            return NEVER
        guess = self.row + math.ceil((time - self.time - 0.5) / SECOND * self.rate)
        slack = 2 + guess // 2**48 + int(self.rate / 1e4)  # For rounding.
        low, high = guess - slack, guess + slack
        while low < high:
            middle = (low + high) // 2
            low, high = (low, middle) if self.time_of(middle) >= time else (middle + 1, high)
        return low

    def windows_in(self, rows: int) -> float:
        return min(rows / self.rate * SECOND / self.window, rows) if self.rate and self.window else 0

    def window_start(self, row: int) -> int:
        """The first row of this row's window."""
        start = self.window_of(row)
        return 0 if start is None else self.first_row_from(start)

    def next_window(self, row: int) -> int:
        """The first row of a later window."""
        start = self.window_of(row)
        return (
            NEVER
            if start is None or not self.window
            else max(self.first_row_from(start + self.window), row + 1)
        )
