"""A message's bytes as rows of samples. Anything wrong with them is a `ValueError`."""

import json
import math
from contextlib import suppress
from datetime import datetime
from typing import Any, NamedTuple

import numpy as np
import orjson
from numpy.typing import NDArray

from rainstream.bridge.mapping import Rule
from rainstream.files.times import zone_named
from rainstream.ledger.clock import DAY, SECOND, microseconds
from rainstream.limits import CHANNELS_PER_SOCKET, JSON_DEPTH

_TIME_NAMES = ("timestamp", "timestamps", "time", "ts", "datetime", "time_stamp", "t")
_MICROSECONDS = {"s": 1e6, "ms": 1e3, "us": 1, "ns": 1e-3}
_EARLIEST, _LATEST = -100 * 365 * DAY, 7000 * 365 * DAY
_MOST_SAMPLES = 2**23

_Columns = dict[str, list[Any]]


class Reading(NamedTuple):
    """`values` has the shape (rows, fields). `times` are microseconds since 1970, in rising order."""

    kind: str
    fields: tuple[str, ...]
    units: tuple[str, ...]
    values: NDArray[np.float64]
    times: list[int] | None
    notes: list[str]


def read(payload: bytes, topic: str, rule: Rule) -> Reading:
    try:
        return _reading(_document(payload), topic, rule)
    except (TypeError, LookupError, AttributeError, OverflowError, RecursionError, OSError) as error:
        raise ValueError(f"its layout is not as expected ({type(error).__name__}: {error})") from None


def _document(payload: bytes) -> Any:
    with suppress(ValueError):
        return orjson.loads(payload)
    try:
        text = payload.decode("utf-16" if payload[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = payload.decode("latin-1")
    text = text.rstrip("\0")  # Small devices send the end of their C string.
    if (number := _number(text)) is not None:
        return number
    try:
        return json.loads(text)  # Unlike orjson, it takes NaN and Infinity.
    except ValueError:
        raise ValueError(f"it is neither JSON nor a number: {payload[:40]!r}") from None


def _reading(document: Any, topic: str, rule: Rule) -> Reading:
    units: dict[str, Any] = {}
    known = isinstance(document, dict) and not rule.rows and not rule.time
    notes: list[str] = []
    if known and isinstance(document.get("head"), dict) and "data" in document:
        kind, (columns, units, stamps) = "CSIJSON", _campbell(document)
    elif known and isinstance(document.get("Values"), dict):
        kind, columns = "Beckhoff", _columns(document["Values"])
        stamps = [document["Timestamp"]] if "Timestamp" in document else None
        units = {name: about.get("iot.Unit") for name, about in (document.get("MetaData") or {}).items()}
    else:
        for key in rule.rows.split(".") if rule.rows else ():
            document = document[key]
        if isinstance(document, list) and document and isinstance(document[0], dict):
            kind, columns = "JSON", _records(document)
        elif isinstance(document, dict):
            kind, columns = "JSON", _columns(document)
        else:
            kind, columns = "number", _columns({topic.rstrip("/").rpartition("/")[2]: document})
        stamps = None if kind == "number" else _take_stamps(columns, rule)
    numbers = {name: _numbers(cells) for name, cells in columns.items() if rule.wants(name)}
    loads = {name: column for name, column in numbers.items() if column is not None}
    if len(loads) < len(numbers):
        notes.append(f"fields that hold no numbers are left out: {_some(numbers.keys() - loads.keys())}")
    if not loads:
        raise ValueError("it has no field with numbers" + " that the mapping takes" * (not numbers))
    if len(loads) > CHANNELS_PER_SOCKET:
        raise ValueError(f"it has {len(loads):,} fields, and the most is {CHANNELS_PER_SOCKET:,}")
    rows = max(map(len, loads.values()))
    if single := [name for name, column in loads.items() if len(column) == 1 < rows]:
        notes.append(f"single values beside lists are left out: {_some(set(single))}")
        loads = {name: column for name, column in loads.items() if name not in single}
    if any(len(column) != rows for column in loads.values()):
        raise ValueError("its lists differ in length")
    values = np.array(list(loads.values()), dtype=np.float64).T
    times = None if stamps is None else _times(stamps, rows, rule, notes)
    if times and times != sorted(times):
        values, times = values[np.argsort(times, kind="stable")], sorted(times)
    return Reading(kind, tuple(loads), tuple(str(units.get(n) or "") for n in loads), values, times, notes)


def _some(names: set[str]) -> str:
    return ", ".join(repr(name[:60]) for name in sorted(names)[:10]) + ", …" * (len(names) > 10)


def _campbell(document: dict[str, Any]) -> tuple[_Columns, dict[str, Any], list[Any] | None]:
    fields, data = document["head"]["fields"], document["data"]
    if any(len(record["vals"]) != len(fields) for record in data):
        raise ValueError(f"a record does not have one value for each of the {len(fields)} fields")
    cells = list(zip(*(record["vals"] for record in data), strict=True)) or [()] * len(fields)
    if len({field["name"] for field in fields}) < len(fields):
        raise ValueError("two fields have the same name")
    columns = {
        str(field["name"]): list(column)
        for field, column in zip(fields, cells, strict=True)
        if field.get("type") not in ("xsd:string", "xsd:boolean", "xsd:dateTime")
    }
    return columns, {field["name"]: field.get("units") for field in fields}, [row["time"] for row in data]


def _columns(document: dict[str, Any], path: str = "", depth: int = 0) -> _Columns:
    """A field within an object is named by its path, with dots."""
    if depth > JSON_DEPTH:
        raise ValueError(f"it is nested more than {JSON_DEPTH} deep")
    columns: _Columns = {}
    for name, value in document.items():
        if isinstance(value, dict):
            columns |= _columns(value, f"{path}{name}.", depth + 1)
        else:
            columns[path + name] = value if isinstance(value, list) else [value]
    return columns


def _records(records: list[Any]) -> _Columns:
    rows = [_columns(record) for record in records]
    names = {name: None for row in rows for name in row}
    if len(names) * len(rows) > _MOST_SAMPLES:
        raise ValueError(f"its records make more than {_MOST_SAMPLES:,} samples")
    if any(len(cells) != 1 for row in rows for cells in row.values()):
        raise ValueError("a record in a list of records holds a list")
    return {name: [row[name][0] if name in row else None for row in rows] for name in names}


def _numbers(cells: list[Any]) -> list[Any] | None:
    """None for a column of text or flags. Among numbers, such a cell is a missing sample."""
    if set(map(type, cells)) <= {float, int}:
        return cells
    numbers = [_number(cell) for cell in cells]
    if all(number is None for number in numbers) and any(cell is not None for cell in cells):
        return None
    return [math.nan if number is None else number for number in numbers]


def _number(cell: Any) -> float | None:
    if type(cell) in (float, int) or (isinstance(cell, str) and "_" not in cell):
        with suppress(ValueError):
            return float(cell)
    return None


def _take_stamps(columns: _Columns, rule: Rule) -> list[Any] | None:
    if rule.time is not None:
        if rule.time and rule.time not in columns:
            raise ValueError(f"it lacks the time field {rule.time!r}")
        return columns.pop(rule.time, None)
    names = {name.lower(): name for name in columns}
    for name in (names[usual] for usual in _TIME_NAMES if usual in names):
        number = _number(columns[name][0]) if columns[name] else None
        # A small T is more likely a temperature.
        if name.lower() != "t" or (columns[name][:1] != [None] and (number is None or number > 1e9)):
            return columns.pop(name)
    return None


def _times(stamps: list[Any], rows: int, rule: Rule, notes: list[str]) -> list[int]:
    if len(stamps) != rows and (len(stamps) != 1 or not rule.sample_rate):
        advice = "; give --sample-rate if that is the first row's" * (len(stamps) == 1)
        raise ValueError(f"it has {rows} rows, but times for {len(stamps)}{advice}")
    if not rows:
        return []
    if (first := _number(stamps[0])) is None:
        times = [_date(stamp, rule) for stamp in stamps]
    else:
        # Each unit's dates from 1973 to 5138 are numbers that no other unit's are.
        unit = rule.time_unit or ("s", "ms", "us", "ns")[sum(first >= size for size in (1e11, 1e14, 1e17))]
        if first < 1e8 and not rule.time_unit:
            unit = "us" if len(stamps) > 1 and type(stamps[0]) is int else unit
            notes.append(f"its times are no dates, and are taken as {unit} since 1970; see time_unit")
        factor = _MICROSECONDS[unit]
        times = [round(float(stamp) * factor) for stamp in stamps]
    if len(times) < rows and rule.sample_rate:
        times = [times[0] + round(row * SECOND / rule.sample_rate) for row in range(rows)]
    if min(times) < _EARLIEST or max(times) > _LATEST:
        raise ValueError(f"its times, from {str(stamps[0])[:40]} on, are not between the years 1870 and 8965")
    return times


def _date(stamp: Any, rule: Rule) -> int:
    try:
        time = datetime.fromisoformat(stamp)
    except (ValueError, TypeError):
        raise ValueError(f"{str(stamp)[:40]!r} is no time like 2026-03-14T10:15:00Z") from None
    if not time.tzinfo:
        time = time.replace(tzinfo=zone) if (zone := zone_named(rule.time_zone)) else time.astimezone()
    return microseconds(time)
