"""The sample rate and the start time that a file's clocks give."""

import re
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from rainstream.files.recording import Channel, Floats
from rainstream.files.roles import words
from rainstream.files.times import SPREADSHEET_EPOCH, UNIX_EPOCH, later, rate_of, seconds_in

_DAY = 86400.0
# The day numbers of 30 December 1899: in a spreadsheet, and in MATLAB.
_FIRST_DAYS = (0, 693960)
_LOGGING_STEPS = np.array([1, 2, 5, 10, 15, 20, 30, 60, 120, 300, 600, 900, 1200, 1800, 3600])


def timed(
    channels: Sequence[Channel],
    starts: Sequence[Floats],
    rate: float | None = None,
    origin: datetime | None = None,
) -> list[Channel]:
    """The channels of one time base, with the rate and start time of its clocks where they have none.

    `starts` holds each channel's first samples, in seconds for a date. `rate` and `origin`, the time at which
    a clock shows 0, are what the file's heading says. They serve where the clocks say nothing.
    """
    rates, times, since_origin = [], [], []
    for channel, start in zip(channels, starts, strict=True):
        if channel.role == "date":
            rates.append(rate_of(start))
            times.append(channel.start_time)
        elif channel.role == "time" and np.isfinite(start).any():
            with np.errstate(all="ignore"):
                unit, epoch, zero = _scale_of(channel, start)
                first = (float(start[0]) - zero) * unit
                rates.append(rate_of((start - np.nanmin(start)) * unit))
            if epoch is None:
                since_origin.append(first)
            elif unit < _DAY or (start != start[0]).any():  # A day alone is no start time.
                times.append(later(epoch, round(first, 3 if unit == _DAY else 6)))
    rate = next(filter(None, rates), rate)
    time = next(filter(None, times), None) or later(origin, since_origin[0] if since_origin else 0)
    return [replace(c, rate=c.rate or rate, start_time=c.start_time or time) for c in channels]


def seconds_per_unit(clock: Channel, start: Floats) -> float:
    """NaN if the clock's unit is unknown. `start` holds its first values."""
    return _scale_of(clock, start)[0] if np.isfinite(start).any() else np.nan


def _scale_of(clock: Channel, start: Floats) -> tuple[float, datetime | None, float]:
    """The seconds in the clock's unit, or NaN; and if it tells the date, its epoch and its value then."""
    name, first = words(clock.name), float(start[np.isfinite(start)][0])
    spelled = clock.unit.strip("-")
    if not spelled and len(last := name.rpartition(" ")[2]) > (name == last) and seconds_in(last):
        spelled = last
    unit = seconds_in(spelled) if spelled else None
    if spelled and not unit:
        return np.nan, None, 0
    for zero in _FIRST_DAYS:
        if 30_000 < first - zero < 75_000 and (unit == _DAY or (not unit and _counts_days(name, start))):
            return _DAY, SPREADSHEET_EPOCH, zero
    for fraction in (1.0, 1e-3, 1e-6, 1e-9):
        if 1e9 <= first * fraction < 4e9 and (unit == fraction or not unit):
            return fraction, UNIX_EPOCH, 0
    if not unit and (first > 1e11 or name.endswith("ticks")):
        return np.nan, None, 0
    return unit or 1.0, None, 0


def _counts_days(name: str, start: Floats) -> bool:
    """45355.5 may be a day or a time in seconds. As a day, its step is one at which loggers are run."""
    if re.search(r"\b(?:date|datum|datetime)\b", name):
        return True
    steps = np.diff(start[np.isfinite(start)]) * _DAY
    step = float(np.median(steps[steps > 0])) if (steps > 0).any() else np.inf
    return step < 1 or bool((np.abs(_LOGGING_STEPS / step - 1) < 0.02).any())
