"""Tells loads from clocks and counters. What only looks like a clock is never dropped in silence."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rainstream.files.options import ReadOptions
from rainstream.files.recording import Channel, Floats, Role, find_channel
from rainstream.files.times import rate_of, seconds_in

_CLOCK_WORDS = (
    r"time ?stamps?|date ?time|time|date|zeitstempel|(?:lauf|uhr|mess|prüf|test|versuchs|gesamt|system)?zeit"
    r"|datum|temps|tiempo|tid|tijd"
)
_CLOCK = re.compile(rf"(?:(?:running|elapsed|total|test|relative) )?(?:{_CLOCK_WORDS})(?: \d+)?|x value")
_CLOCK_HINT = re.compile(
    rf"\b(?:{_CLOCK_WORDS}|\w+zeit|(?:up|run)time|epoch|elapsed|dauer|utc|clock|ticks"
    r"|(?:milli|micro)?(?:seconds|sekunden)|millis|micros|time[mun]s|minute[sn]|hours|\w*stunden|unix)\b"
    r"|^(?:in [mun]?s|t|ts|m?secs?|ms)(?: (?:in )?[mun]?s(?:ec)?)?$"
)
_CALENDAR = re.compile(r"year|month|day|hour|minute|second|jahr|monat|tag|stunde|sekunde")
# Beside a year and one more of them, these are parts of the date too.
_SHORT_CALENDAR = re.compile(r"yy|yyyy|yr|mo|mon|mm|dd|dy|doy|hh|hr|mn|min")
_FRACTION = re.compile(r"[mu]s|msecs?|milli(?:s|sec|seconds?|sekunden?)")
# These count in any file. They may start again, as the steps of a block programme do.
_COUNTED = (
    r"(?:cyc|cycles?|steps?|segments?|blocks?|laps?|loops?|sequence|seq|increments?|iterations?|counter"
    r"|repetitions?|repeats?|reversals|durchl[aä]ufe?|wiederholung(?:en)?"
    r"|\w*(?:zyklus|zyklen|schritte?|segmente?|lastwechsel|(?:last|schwing)spiele?|runden?|zähler|zaehler))"
    r"(?:zahl|anzahl|nummer|nr)?"
)
_NUMBERED = r"(?: (?:no|nr|num|number|nummer|index|id|count|counter|n|total|gesamt|completed|\d+))*"
_QUALIFIED = r"(?:(?:total|elapsed|current|completed|test|number|no|of|anzahl|der|gesamt|aktueller?) )*"
_COUNTER = re.compile(rf"{_QUALIFIED}{_COUNTED}{_NUMBERED}")
# These are counters only if they never fall.
_INDEX = re.compile(
    rf"(?:.* )?(?:{_COUNTED}|count|index|idx|record|samples?|scans?|rows?|number|nummer|nr|no){_NUMBERED}"
    rf"|(?:(?:data )?points?|frame|id|line|zeile|(?:mess)?punkt|datensatz){_NUMBERED}"
    r"|nf?|lw|i|num|lfd nr|unnamed 0|index level 0"
)
_CYCLES = re.compile(r"\bcycles?\b|zyklus|zyklen|lastwechsel")
_COUNTER_UNIT = re.compile(rf"{_COUNTED}|lw|rn", re.IGNORECASE)
_NO_UNITS = ("", "-", "#", "1", "no.", "nr.", "count", "counts", "anzahl", "samples", "pts", "points")
_LOAD_HINT = re.compile(
    r"force|load|strain|stress|torque|moment|press|disp|accel|stroke|exten[sd]|elong|deform|deflec|travel"
    r"|posit|distance|strecke|crosshead|gauge|gage|\beps|sigma|angle|kraft|last|weg|dehn|spann|druck|travers|verform|läng"
    r"|winkel|\bdms|^(?:[fm][xyz]? ?\d*|kn|nm|mm|mpa)$"
)


def with_roles(
    channels: Sequence[Channel],
    starts: Sequence[Floats],
    options: ReadOptions,
    file: str | None,
    warn: Callable[[str], None],
    *,
    guess: bool = True,
) -> list[Channel]:
    """The channels with their roles. `starts` holds their first samples.

    With `guess`, a first column that nothing names as time may be known by its shape.
    """
    given = [find_channel(channels, key, file) for key in options.time_columns if key != "none"]
    starts = [start[np.isfinite(start)] for start in starts]
    result = []
    parts = {n for c in channels if _CALENDAR.fullmatch(n := words(c.name)) or _SHORT_CALENDAR.fullmatch(n)}
    has_year = len(parts) > 2 and bool(parts & {"year", "jahr", "yy", "yyyy", "yr"})
    with np.errstate(all="ignore"):
        for channel, start in zip(channels, starts, strict=True):
            if channel.role == "load" and channel in given:
                channel = replace(channel, role="time")
            elif channel.role == "load" and "none" not in options.time_columns:
                channel = replace(channel, role=_by_name(channel, start, has_year))
            result.append(channel)
        if guess and "none" not in options.time_columns:
            result = _with_guesses(result, starts, bool(options.time_columns), warn)
    return result


def words(name: str) -> str:
    """A name in small letters, with single spaces between its words."""
    return re.sub(r"[\W_]+", " ", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)).strip().lower()


def names_a_clock(name: str) -> bool:
    return _CLOCK.fullmatch(words(name)) is not None


def names_a_load(name: str) -> bool:
    return _LOAD_HINT.search(words(name)) is not None


def _by_name(channel: Channel, start: Floats, has_year: bool) -> Role:
    name, unit = words(channel.name), channel.unit
    steps = np.diff(start)
    never_falls, whole = bool((steps >= 0).all()), bool((start == np.rint(start)).all())
    is_time_unit, has_unit = seconds_in(unit) is not None, unit not in ("", "-")
    if _CLOCK.fullmatch(name) and (is_time_unit or never_falls):
        return "time"
    if is_time_unit and whole and (_CALENDAR.fullmatch(name) or _is_part_of_a_second(name, start)):
        return "index"
    if has_year and whole and _SHORT_CALENDAR.fullmatch(name) and (start >= 0).all():
        return "index"
    # A capital T is as often a torque or a temperature, and N a force.
    if channel.name in ("T", "N", "I") and not has_unit:
        return "index" if (name, channel.number) == ("n", 1) and whole and _rises_evenly(start) else "load"
    if _is_counter(channel, name, start, never_falls):
        return "index"
    if is_time_unit and has_unit and re.search(r"(?:time|zeit)$", name):
        return "time"  # Such as the time within a cycle, which starts again.
    if not is_time_unit or _LOAD_HINT.search(name):
        return "load"
    rises = bool((steps > 0).any()) and 10 * (steps < 0).sum() <= (steps > 0).sum()
    # Strain gauges write uS for microstrain.
    if has_unit and (never_falls or rises) and unit not in ("uS", "µS", "μS"):
        return "time"
    # Such as t2 and t_vec, which may be temperatures too, and the index of a table from pandas.
    if re.fullmatch(r"t(?:\d+|_?vec|out)|__index_level_0__", channel.name):
        return "time" if rises and (steps > 0).all() else "load"
    return "time" if _CLOCK_HINT.search(name) and (rises or (name == "t" and never_falls)) else "load"


def _is_part_of_a_second(name: str, start: Floats) -> bool:
    """Milliseconds beside a clock of whole seconds rise, and fall back to about 0."""
    if not _FRACTION.fullmatch(name) or not len(start) or start.min() < 0:
        return False
    steps = np.diff(start)
    rises = steps[steps > 0]
    return bool(0 < len(rises) < len(steps) and np.ptp(rises) <= 1 + np.median(rises) / 2)


def _is_counter(channel: Channel, name: str, start: Floats, never_falls: bool) -> bool:
    # Rigs count half cycles, and some count any fraction of one.
    in_halves = (2 * start == np.rint(2 * start)).all()
    if (start < 0).any() or not (in_halves or never_falls):
        return False
    if _COUNTER_UNIT.fullmatch(channel.unit):
        return True
    # Several words in brackets say whose count it is.
    is_counter = _COUNTER.fullmatch(name) or _COUNTER.fullmatch(words(channel.name.partition("(")[0]))
    is_whose = " " in channel.unit and _CYCLES.search(name)
    if is_counter and (_has_no_unit(channel) or channel.unit == "N" or is_whose):
        return bool(in_halves or _CYCLES.search(name))
    if not _has_no_unit(channel) or (start != np.rint(start)).any():
        return False
    # "Sample 1" may be a specimen, whose load rests at first.
    if name[-1:].isdigit() and (len(set(start)) == 1 or names_a_load(name)):
        return False
    if re.search(r"\b(?:adc|raw|encoder) count", name):
        return False
    wraps = name.endswith(("counter", "zähler")) and 4 * (np.diff(start) != 1).sum() <= len(start)
    return bool((never_falls or wraps) and (_INDEX.fullmatch(name) or channel.name == "#"))


def _has_no_unit(channel: Channel) -> bool:
    return channel.unit == "n" or channel.unit.lower() in _NO_UNITS


def _with_guesses(
    channels: list[Channel], starts: Sequence[Floats], is_timed: bool, warn: Callable[[str], None]
) -> list[Channel]:
    """With the counters and clocks that only their shape shows. With `is_timed`, the user named a clock."""
    result = list(channels)
    loads = [at for at, channel in enumerate(channels) if channel.role == "load"]
    even = [at for at in loads if not names_a_load(channels[at].name) and _rises_evenly(starts[at])]
    even = [at for at in even if not channels[at].unit.strip("-#")]
    leads = bool(loads) and not any(map(len, starts[: loads[0]]))
    for at in even if len(even) < len(loads) else ():
        # Past the first column, one like "CH2" is an input whose ramp may well rise by one.
        if _counts_by_one(channels[at], starts[at]) and not (at and channels[at].name[-1:].isdigit()):
            result[at] = replace(channels[at], role="index")
            loads.remove(at)
    if is_timed or len(loads) < 2 or any(channel.role == "time" for channel in channels):
        return result
    first, *others = loads
    if leads:
        result[first] = _by_shape(
            result[first], starts[first], [(result[n], starts[n]) for n in others], warn
        )
    # Elsewhere, a slow load looks the same in the first rows.
    for at in sorted(set(even) & set(others)):
        if result[first].role == "time" and np.array_equal(starts[at], starts[first]):
            result[at] = _taken_for("time", result[at], "rises evenly", warn)
        elif result[first].role != "time":
            _kept(result[at], warn)
    return result


def _rises_evenly(start: Floats) -> bool:
    return len(start) >= 8 and bool((np.diff(start) > 0).all()) and rate_of(start) is not None


def _counts_by_one(channel: Channel, start: Floats) -> bool:
    if channel.name.lower() == "description":  # FEDEM writes this above its time.
        return False
    return bool(start[0] == np.rint(start[0]) and (np.diff(start) == 1).all())


def _taken_for(role: Role, channel: Channel, how: str, warn: Callable[[str], None]) -> Channel:
    what = "time" if role == "time" else "a counter"
    warn(f"{channel.name!r} {how}, so it was taken for {what}; if it is a load, give --time-column none")
    return replace(channel, role=role)


def _kept(channel: Channel, warn: Callable[[str], None]) -> Channel:
    advice = f"if it is time, give --time-column {channel.number}"
    warn(f"{channel.name!r} only rises, but was taken for a load; {advice}")
    return channel


def _by_shape(
    first: Channel, start: Floats, others: list[tuple[Channel, Floats]], warn: Callable[[str], None]
) -> Channel:
    if seconds_in(first.unit) is None or names_a_load(first.name) or len(start) < 3:
        return first
    steps = np.diff(start)
    if (steps < 0).any() or 2 * (steps > 0).sum() <= len(steps):
        return first
    # A clock's steps may scatter, but they do not grow or shrink.
    early, late = (part.mean() for part in np.array_split(steps, 2))
    is_even = (steps > 0).all() and rate_of(start) and (len(steps) < 8 or abs(late - early) < 0.1 * early)
    # In a tensile test every column rises, or rises and then falls. Beside a clock, a load swings.
    swings = any(_swings(values) for _, values in others)
    is_tensile = not swings and any(names_a_load(channel.name) for channel, _ in others)
    if (is_even and (not is_tensile or first.name.lower() in ("x", "description"))) or (
        swings and len(start) >= 8
    ):
        how = "rises evenly" if is_even else "only rises"
        return _taken_for("index" if _counts_by_one(first, start) else "time", first, how, warn)
    return _kept(first, warn)


def _swings(start: Floats) -> bool:
    """Whether a load turns twice or more, by over a fifth of its range each time."""
    if len(start) < 3 or not np.ptp(start) > 0:
        return False
    fifths = np.minimum((start - start.min()) / np.ptp(start) * 5, 4).astype(int)
    # Noise crosses the edge between two neighbouring fifths, but not a whole one.
    moves = np.diff(fifths[fifths % 2 == 0])
    return int(np.count_nonzero(np.diff(np.sign(moves[moves != 0])))) >= (2 if len(start) > 8 else 1)
