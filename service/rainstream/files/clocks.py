"""The sample rate and the start time that a file's clocks give."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import datetime

import numpy as np

from rainstream.files.recording import Channel, Floats
from rainstream.files.roles import words
from rainstream.files.times import SPREADSHEET_EPOCH, UNIX_EPOCH, later, rate_of, seconds_in

_DAY = 86400.0
# The day numbers of 30 December 1899: in a spreadsheet, and in MATLAB.
_FIRST_DAYS = (0, 693960)
_LOGGING_STEPS = np.array(
    [1, 2, 3, 4, 5, 6, 10, 15, 20, 30, 60, 120, 180, 240, 300, 600, 900, 1200, 1800, 3600, 7200]
)


def timed(
    channels: Sequence[Channel],
    starts: Sequence[Floats],
    warn: Callable[[str], None],
    rate: float | None = None,
    origin: datetime | None = None,
) -> list[Channel]:
    """The channels of one time base, with the rate and start time of its clocks where they have none.

    `starts` holds each channel's first samples, in seconds for a date. `rate` and `origin`, the time at which
    a clock shows 0, are what the file's heading says. They serve where the clocks say nothing.
    """
    channels = [_with_unit(c, start, rate) for c, start in zip(channels, starts, strict=True)]
    # The rates of clocks whose unit is known, and of those that are only taken to count seconds.
    known: list[tuple[float | None, str]] = []
    assumed: list[tuple[float | None, str]] = []
    times, since_origin, days = [], [], None
    for channel, start in zip(channels, starts, strict=True):
        if channel.role == "date":
            known.append((rate_of(start), channel.name))
            times.append(channel.start_time)
        elif channel.role == "time" and np.isfinite(start).any():
            with np.errstate(all="ignore"):
                unit, epoch, zero = _scale_of(channel, start)
                if days is not None and not channel.unit and ((start >= 0) & (start < 1)).all():
                    # A spreadsheet holds the time of day as a fraction of the day.
                    start, unit, epoch, zero = days + start, _DAY, SPREADSHEET_EPOCH, 0
                first = (float(start[0]) - zero) * unit
                own = rate_of((start - np.nanmin(start)) * unit)
            (known if epoch or _unit_of(channel) else assumed).append((own, channel.name))
            if epoch is None:
                since_origin.append(first)
            elif unit == _DAY and (start == np.rint(start)).all():  # A day alone is no start time.
                days = start - zero
            else:
                times.append(later(epoch, round(first, 3 if unit == _DAY else 6)))
    if not all(channel.rate for channel in channels):
        rate = _agreed(known, warn) if any(own for own, _ in known) else _agreed(assumed, warn, rate)
    time = next(filter(None, times), None) or _start_after(origin, since_origin[0] if since_origin else 0)
    return [replace(c, rate=c.rate or rate, start_time=c.start_time or time) for c in channels]


def drift(clock: str, seconds: float, rows: int, rate: float) -> str | None:
    """A warning, if the rate of the first rows does not fit the `seconds` from the first row to the last."""
    due = (rows - 1) / rate
    if not abs(seconds - due) > max(0.05 * due, 2 / rate, 1):
        return None
    return (
        f"{clock!r} spans {seconds:g} s, but {rows} rows at the {rate:g} Hz of the first ones take "
        f"{due:g} s: time pauses, starts again or changes its step. The rows were read as one signal"
    )


def _agreed(
    rates: list[tuple[float | None, str]], warn: Callable[[str], None], stated: float | None = None
) -> float | None:
    """The first clock's rate, or None if another contradicts it. With no clock, it is the `stated` one."""
    given = [(rate, name) for rate, name in rates if rate]
    if not given:
        return stated
    rate, name = given[0]
    for other, other_name in given:
        if not math.isclose(rate, other, rel_tol=0.1):
            warn(f"{name!r} gives {rate:g} Hz and {other_name!r} {other:g} Hz, so the rate is unknown")
            return None
    if stated and not math.isclose(rate, stated, rel_tol=0.1):
        warn(f"the file states {stated:g} Hz, but {name!r}, in seconds, gives {rate:g} Hz, which was used")
    return rate


def _with_unit(clock: Channel, start: Floats, rate: float | None) -> Channel:
    """The stated rate may show that a clock with no unit counts milliseconds or microseconds."""
    if clock.role == "time" and rate and not _unit_of(clock) and (own := rate_of(start)):
        for unit, in_a_second in (("ms", 1e3), ("µs", 1e6)):
            if math.isclose(own * in_a_second, rate, rel_tol=0.01):
                return replace(clock, unit=unit)
    return clock


def _start_after(origin: datetime | None, seconds: float) -> datetime | None:
    """A clock that shows the heading's own time of day counts from midnight."""
    if origin and seconds > 60:
        midnight = origin.replace(hour=0, minute=0, second=0, microsecond=0)
        origin = midnight if abs((origin - midnight).total_seconds() - seconds) < 2 else origin
    return later(origin, seconds)


def seconds_per_unit(clock: Channel, start: Floats) -> float:
    """NaN if the clock's unit is unknown. `start` holds its first values."""
    return _scale_of(clock, start)[0] if np.isfinite(start).any() else np.nan


def _scale_of(clock: Channel, start: Floats) -> tuple[float, datetime | None, float]:
    """The seconds in the clock's unit, or NaN; and if it tells the date, its epoch and its value then."""
    name, first = words(clock.name), float(start[np.isfinite(start)][0])
    spelled = _unit_of(clock)
    unit = seconds_in(spelled) if spelled else None
    if spelled and not unit:
        return np.nan, None, 0
    for zero in _FIRST_DAYS:
        if 30_000 < first - zero < 75_000 and (unit == _DAY or (not unit and _counts_days(name, start))):
            return _DAY, SPREADSHEET_EPOCH, zero
    for fraction in (1.0, 1e-3, 1e-6, 1e-9):
        if 1e9 <= first * fraction < 4e9 and (unit == fraction or not unit):
            return fraction, UNIX_EPOCH, 0
    if not unit and (first > 1e11 or name.endswith("ticks") or _is_written_in_digits(start)):
        return np.nan, None, 0
    return unit or 1.0, None, 0


def _unit_of(clock: Channel) -> str:
    """As in `ms since start`, or in a name like `time_ms_rel` or `Betriebsstunden`. It may be empty."""
    unit = re.sub(
        r"(?i)^(?:-|utc|gmt.*|local|rel(?:ative)?|abs(?:olute)?)$| (?:since|seit) .*", "", clock.unit
    )
    if unit:
        return unit.lower()
    name = re.sub(r"of day|(?<=time)(?=[mun]s\b)|(?<=\w)(?=stunden)", " ", words(clock.name)).split()
    # Words like "day" and "h" are units only at the end of a name, and a lone letter is none.
    parts = [w for w in name[:-1] if len(w) > 1 and w[-1] == "s"] + [
        w for w in name[-1:] if len(w) + len(name) > 2
    ]
    return next((word for word in reversed(parts) if seconds_in(word)), "")


def _is_written_in_digits(start: Floats) -> bool:
    """Whether the numbers are days like 20240314, or times of day like 101559 and then 101600."""
    if (start != np.rint(start)).any() or (start % 100 >= 60).any() or (start // 100 % 100 >= 60).any():
        return False
    if (start > 19_800_000).all() and (start < 22_000_000).all() and (start // 100 % 100 <= 12).all():
        return bool((start % 100 <= 31).all())
    seconds = start // 10_000 * 3600 + start // 100 % 100 * 60 + start % 100
    return len(set(np.diff(start))) > 1 and len(set(np.diff(seconds) % _DAY)) == 1


def _counts_days(name: str, start: Floats) -> bool:
    """45355.5 may be a day or a time in seconds. As a day, its step is one at which loggers are run."""
    if re.search(r"\b(?:date|datum|datetime)\b", name):
        return True
    steps = np.diff(start[np.isfinite(start)]) * _DAY
    step = float(np.median(steps[steps > 0])) if (steps > 0).any() else np.inf
    return step < 1 or bool((np.abs(_LOGGING_STEPS / step - 1) < 0.02).any())
