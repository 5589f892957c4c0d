"""Tells loads from clocks and row numbers. What only looks like a clock is never dropped in silence."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rainstream.files.options import ReadOptions
from rainstream.files.recording import Channel, Floats, find_channel, rate_of

_SECONDS = {
    **dict.fromkeys(("", "-", "s", "sec", "secs", "sek", "second", "seconds", "sekunden"), 1.0),
    **{"ms": 1e-3, "msec": 1e-3, "us": 1e-6, "µs": 1e-6, "μs": 1e-6, "ns": 1e-9, "min": 60.0, "h": 3600.0},
    **dict.fromkeys(("d", "day", "days"), 86400.0),
}
_CLOCK_WORDS = (
    r"time ?stamps?|date ?time|time|date|zeitstempel|(?:lauf|uhr|mess|prüf)?zeit|datum|temps|tiempo|tid|tijd"
)
_CLOCK = re.compile(rf"(?:(?:running|elapsed|total|test|relative) )?(?:{_CLOCK_WORDS})(?: \d+)?|x value")
_CLOCK_HINT = re.compile(
    rf"\b(?:{_CLOCK_WORDS}|epoch|elapsed|seconds|millis|micros|utc)\b|^(?:t|ts|secs?)(?: [mun]?s)?$"
)
_CALENDAR = re.compile(r"year|month|day|hour|minute|second|jahr|monat|tag|stunde|sekunde")
_INDEX = re.compile(
    r"(?:index|idx|record|samples?|scans?|rows?|points?|cycles?|zyklus|zyklen|segments?|step|frame|id)"
    r"(?: (?:no|nr|number|index|count))?|n|i|no|nr|unnamed 0"
)
_LOAD_HINT = re.compile(
    r"force|load|strain|stress|torque|moment|press|disp|accel|stroke"
    r"|kraft|last|weg|dehn|spann|druck|^[fm][xyz]? ?\d*$"
)


def with_roles(
    channels: Sequence[Channel],
    starts: Sequence[Floats],
    options: ReadOptions,
    file: str | None,
    warn: Callable[[str], None],
) -> list[Channel]:
    """The channels with their roles and rate. `starts` holds their first samples, in seconds for a date."""
    given = [find_channel(channels, key, file) for key in options.time_columns if key != "none"]
    result = []
    for channel, start in zip(channels, starts, strict=True):
        if channel.role == "load" and channel in given:
            channel = replace(channel, role="time")
        elif channel.role == "load" and "none" not in options.time_columns:
            channel = _by_name(channel, start[np.isfinite(start)])
        result.append(channel)
    loads = [channel for channel in result if channel.role == "load"]
    has_clock = options.time_columns or any(channel.role == "time" for channel in result)
    if not has_clock and len(loads) > 1 and loads[0] == result[0]:
        result[0] = _by_shape(result[0], starts[0][np.isfinite(starts[0])], warn)
    rate = clock_rate(
        [(c, start) for c, start in zip(result, starts, strict=True) if c.role in ("time", "date")]
    )
    return [replace(channel, rate=channel.rate or rate) for channel in result]


def _by_shape(first: Channel, start: Floats, warn: Callable[[str], None]) -> Channel:
    may_be_time = _seconds_in(first.unit) is not None and not _LOAD_HINT.search(_words(first.name))
    if not may_be_time or len(start) < 3 or not (start[1:] > start[:-1]).all():
        return first
    if rate_of(start):
        warn(
            f"{first.name!r} rises evenly, so it was taken for time; if it is a load, give --time-column none"
        )
        return replace(first, role="time")
    warn(f"{first.name!r} only rises, but was taken for a load; if it is time, give --time-column 1")
    return first


def clock_rate(clocks: Sequence[tuple[Channel, Floats]]) -> float | None:
    """The rate that the first evenly spaced one of these time and date channels gives."""
    for channel, start in clocks:
        unit = 1.0 if channel.role == "date" else _seconds_in(channel.unit)
        if not channel.unit and (suffix := re.search(r" (ms|us|ns|min|h)$", _words(channel.name))):
            unit = _SECONDS[suffix[1]]
        elif not channel.unit and channel.role == "time" and len(start) and start[0] > 1e11:
            unit = None  # Since 1970, in an unknown fraction of a second.
        if unit and (rate := rate_of(start)):
            return float(f"{rate / unit:.7g}")
    return None


def _seconds_in(unit: str) -> float | None:
    return _SECONDS.get(unit if len(unit) == 1 else unit.lower())


def _words(name: str) -> str:
    return re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).strip().lower()


def _by_name(channel: Channel, start: Floats) -> Channel:
    name, unit = _words(channel.name), channel.unit
    never_falls = bool((start[1:] >= start[:-1]).all())
    time_unit = _seconds_in(unit) is not None
    if _CLOCK.fullmatch(name) and (time_unit or never_falls):
        return replace(channel, role="time")
    if time_unit and _CALENDAR.fullmatch(name) and (start == np.rint(start)).all():
        return replace(channel, role="index")
    if not never_falls or _LOAD_HINT.search(name):
        return channel
    rises = len(start) > 1 and start[-1] > start[0]
    # A capital T is as often a torque or a temperature, and N a force.
    if channel.name in ("T", "N", "I") and unit in ("", "-"):
        return channel
    if time_unit and (unit not in ("", "-") or (_CLOCK_HINT.search(name) and (rises or name == "t"))):
        return replace(channel, role="time")
    counts = (
        unit.lower() in ("", "-", "#", "rn", "count", "cycles", "segments")
        and (start == np.rint(start)).all()
    )
    if counts and (_INDEX.fullmatch(name) or channel.name == "#" or unit.lower() in ("cycles", "segments")):
        return replace(channel, role="index")
    return channel
