"""Dates, units of time and sample rates, as files write them."""

import math
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

_SECONDS = {
    spelling: seconds
    for seconds, spellings in {
        1e-9: "ns nsec nanos nanosecond nanoseconds",
        1e-6: "us µs μs usec µsec micros microsecond microseconds mikrosekunden",
        1e-3: "ms msec msecs msek millis millisec millisecond milliseconds millisekunde millisekunden",
        1.0: "- s sec secs sek second seconds sekunde sekunden",
        60.0: "min mins minute minutes minuten",
        3600.0: "h hr hrs hour hours std stunde stunden",
        86400.0: "d day days tage",
    }.items()
    for spelling in spellings.split()
} | {"": 1.0}

_MONTHS = ["jan", "feb", "m[aä]r", "apr", "ma[yi]", "jun", "jul", "aug", "sep", "o[ck]t", "nov", "de[cz]"]
_MONTH = rf"(?:{'|'.join(_MONTHS)})[a-z]{{0,6}}\.?"
_DAY = (
    rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{{4}}|\d\d)"
    rf"|\d\d?\.?[- ]{_MONTH}[- ]\d{{2,4}}|{_MONTH} \d\d?,? \d{{4}}"
)
_CLOCK = r"(\d{1,4}):(\d\d)(?::(\d\d))?(?:[.,:](\d+))?(?: ?([AP])M)?(?: ?(Z|UTC|[+-]\d\d(?::?\d\d)?))?"
DATE = re.compile(rf"(?=.)({_DAY})?(?:(?:^|(?<=.)[ T_-]{{1,2}}){_CLOCK})?", re.IGNORECASE)
SPREADSHEET_EPOCH = datetime(1899, 12, 30)
UNIX_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)


def seconds_in(unit: str) -> float | None:
    """The length of a unit of time, or None for another unit. No unit is taken for seconds."""
    unit = unit.removeprefix("in ").removesuffix(".")
    return _SECONDS.get(unit if len(unit) == 1 else unit.lower())


def later(origin: datetime | None, seconds: float) -> datetime | None:
    """None for a time at which no one can have measured. Formats use old dates to say that none is set."""
    if origin is None or not abs(seconds) < 1e10:
        return None
    try:
        time = origin + timedelta(seconds=seconds)
    except OverflowError:
        return None
    return time if 1980 < time.year < 2200 else None


def zone_named(name: str) -> tzinfo | None:
    """None stands for this computer's own."""
    try:
        if name.upper() in ("UTC", "Z", "LOCAL"):
            return None if name.upper() == "LOCAL" else UTC
        return datetime.strptime(name, "%z").tzinfo if name[:1] in "+-" else ZoneInfo(name)
    except (ValueError, LookupError, OSError):
        raise ValueError(f"--time-zone {name!r} is unknown; give one like Europe/Berlin or +01:00") from None


def read_dates(cells: Sequence[str]) -> tuple[datetime | None, NDArray[np.float64]]:
    """The time of the first cell, and each cell's seconds from any origin, with NaN for one that is no time.

    The first is None if it has no day, or if no cell shows whether 01/02/2024 is in January or February.
    """
    matches = [DATE.fullmatch(cell) for cell in cells]
    days = _days({match[1] for match in matches if match and match[1]})
    seconds = np.full(len(cells), np.nan)
    first = None
    for at, match in enumerate(matches):
        if not match or (match[2] and not (match[1] or match[4] or match[5])):  # 10:15 may be minutes.
            continue
        day = days.get(match[1])
        of_day = _seconds_of_day(match) if match[2] else 0.0 if day else math.nan
        if at == 0:
            first = later(day and day.replace(tzinfo=_zone(match[7])), of_day)
        seconds[at] = of_day + ((day - min(days.values())).total_seconds() if day else 0)
    return first, seconds


def rate_for(step: float, tolerance: float = 2e-7) -> float | None:
    """The rate in hertz for a step in seconds: the roundest within what the step's digits leave open."""
    if not 1e-300 < step < 1e300:
        return None
    for digits in range(1, 8):
        binary = [2.0 ** round(-math.log2(step))] * (digits == 3)  # 2048 is rounder than 2050.
        for rate in (*binary, float(f"{1 / step:.{digits}g}"), 1 / float(f"{step:.{digits}g}")):
            if abs(rate * step - 1) <= tolerance:
                return rate
    return 1 / step


def rate_of(seconds: NDArray[np.float64]) -> float | None:
    """In hertz, or None if the times are not evenly spaced, give or take a clock's jitter and resolution."""
    with np.errstate(all="ignore"):
        steps = np.diff(seconds)
        steps = steps[np.isfinite(steps)]
        if not len(steps):
            return None
        usual = np.median(steps)
        if rate := _rate_of_coarse_clock(steps):
            return rate
        regular = steps[np.abs(steps - usual) <= 0.51 * usual]
        if usual <= 0 or len(regular) < 0.9 * len(steps):
            return None
        return rate_for(float(regular.mean()), float(np.clip(np.ptp(regular) / regular.sum(), 2e-7, 1e-3)))


def _rate_of_coarse_clock(steps: NDArray[np.float64]) -> float | None:
    """For a clock with too few digits, such as whole seconds at 10 Hz or milliseconds at 800 Hz.

    Its steps are 0 and 1 ticks, or 1 and 2, and those of each size come at even distances.
    """
    ticks = steps / np.ptp(steps)
    whole = np.rint(ticks)
    if not (np.abs(ticks - whole) < 0.01).all() or (steps.min() != 0 and whole.min() != 1):
        return None
    is_long = whole > whole.min()
    marks = np.flatnonzero(is_long if is_long.mean() < 0.5 else ~is_long)
    if len(marks) < 3 or (scatter := np.ptp(gaps := np.diff(marks))) > 2:
        return None
    # A few rows that were dropped or written twice leave the rate as it is.
    if max(marks[0], len(steps) - marks[-1]) > gaps.max() + 2 or (whole.min() and is_long.mean() < 0.03):
        return None
    span = steps[marks[0] : marks[-1]]
    return rate_for(float(span.mean()), max(float(scatter / len(span)), 1e-6))


def _days(texts: set[str]) -> dict[str, datetime]:
    """Empty if day and month cannot be told apart."""
    readings = []
    for month_first in (False, True):
        try:
            readings.append({text: _day(text, month_first) for text in texts})
        except ValueError:
            continue
    return readings[0] if readings and readings[0] == readings[-1] else {}


def _day(text: str, month_first: bool) -> datetime:
    numbers = [int(digits) for digits in re.findall(r"\d+", text)]
    if len(numbers) == 2:
        month = next(n for n, name in enumerate(_MONTHS, 1) if re.search(name, text, re.IGNORECASE))
        numbers.insert(1, month)
    elif numbers[0] > 999:
        numbers.reverse()
    elif month_first and "." not in text:
        numbers[:2] = numbers[1], numbers[0]
    day, month, year = numbers
    return datetime(year if year > 99 else year + (2000 if year < 70 else 1900), month, day)


def _seconds_of_day(match: re.Match[str]) -> float:
    _, hours, minutes, seconds, fraction, half, _ = match.groups()
    if fraction and not seconds:
        hours, minutes, seconds = 0, hours, minutes
    hours = int(hours) % 12 + 12 * (half in "Pp") if half else int(hours)
    return 3600 * hours + 60 * int(minutes) + int(seconds or 0) + float(f"0.{fraction or 0}")


def _zone(text: str | None) -> timezone | None:
    if not text or text[0] not in "+-":
        return UTC if text else None
    offset = timedelta(hours=int(text[1:3]), minutes=int(text[3:].lstrip(":") or 0))
    return timezone(-offset if text[0] == "-" else offset) if offset < timedelta(days=1) else None
