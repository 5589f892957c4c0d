"""A text table's columns as channels: their names, units, roles, time bases and clocks."""

import math
import re
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

import numpy as np

from rainstream.files.clocks import timed
from rainstream.files.errors import FileError
from rainstream.files.options import SPACES, ReadOptions
from rainstream.files.recording import Channel, Floats, Role
from rainstream.files.roles import with_roles, words
from rainstream.files.text.cells import Kind, Numbers, split, trimmed
from rainstream.files.text.header import name_and_unit
from rainstream.files.text.layout import Table
from rainstream.files.text.settings import Settings
from rainstream.files.text.stacked import stacked
from rainstream.files.times import read_dates, seconds_in

_ROLES: dict[Kind, Role] = {Kind.NUMBER: "load", Kind.DATE: "date", Kind.TEXT: "text", Kind.EMPTY: "text"}
FIRST_ROWS = 500
# As in "Sample rate 100 Hz".
_BEFORE_VALUE = re.compile(r"^([^:=\d]{1,40})\s(?=\d[^:=]*$)")


def describe_columns(
    table: Table,
    top: Table,
    numbers: Numbers,
    options: ReadOptions,
    file: str | None,
    warn: Callable[[str], None],
) -> list[Channel]:
    """`top` is the file's first table, whose heading may hold settings for all."""
    labels = _labels(table)
    channels, starts = [], []
    for column, (kind, (name, unit)) in enumerate(zip(table.kinds, labels, strict=True)):
        time, start = (
            _dates(table, column) if kind is Kind.DATE else (None, first_numbers(table, column, numbers))
        )
        name = name or f"column {column + 1}"
        channels.append(Channel(number=column + 1, name=name, unit=unit, role=_ROLES[kind], start_time=time))
        starts.append(np.empty(0) if kind is Kind.DATE and not np.isfinite(start).any() else start)
    channels = with_roles(channels, starts, options, file, warn)
    if options.header_line is None and (problem := stacked(channels, starts, _first_cells(table))):
        advice = f"If they are one signal, give --header-line {table.header.line if table.header else 0}"
        raise FileError(f"{problem}. {advice}", file=file, line=table.rows[0].line.number)
    rows = _setting_rows(table) if top is table else _setting_rows(top) + _setting_rows(table)
    settings = Settings(rows, numbers.decimal)
    if settings.value("x dimension").lower() == "frequency":
        raise FileError("the X axis is frequency, so this is a spectrum and no load over time", file=file)
    if (unit := settings.value("(?:x|time|horizontal) ?units?|zeiteinheit")) and seconds_in(unit):
        channels = [replace(c, unit=c.unit or unit) if c.role == "time" else c for c in channels]
    channels = _with_time_bases(channels, settings)
    origin = settings.start()
    for base in {channel.time_base for channel in channels}:
        members = [column for column, channel in enumerate(channels) if channel.time_base == base]
        first_load = next((column for column in members if channels[column].role == "load"), 0)
        own = [channels[column] for column in members], [starts[column] for column in members]
        for channel in timed(*own, warn, settings.rate(first_load), origin):
            channels[channel.number - 1] = channel
    return channels


def _first_cells(table: Table) -> list[tuple[str, ...]]:
    width = len(table.kinds)
    rows = [row.cells[:width] + [""] * (width - len(row.cells)) for row in table.rows[:FIRST_ROWS]]
    return list(zip(*rows, strict=True))


def _labels(table: Table) -> list[tuple[str, str]]:
    """Each column's name and unit."""
    width = len(table.kinds)
    names, units = ([*cells, *[""] * width] for cells in (table.header[1:] if table.header else ([], [])))
    # An oscilloscope describes a time and a trace to the left of them.
    for key in sorted(table.dialect.aside):
        settings = Settings(_rows_beside(table, key))
        right = [c for c in range(key, width) if table.kinds[c] is Kind.NUMBER][:2]
        if len(right) == 2 and not any(names[column] for column in right):
            time, trace = right
            names[trace], units[trace] = settings.value("source"), settings.value("vertical units?")
            if settings.value("horizontal units?") == "s":
                names[time], units[time] = "time", "s"
    return [name_and_unit(names[column], units[column]) for column in range(width)]


def _setting_rows(table: Table) -> list[list[str]]:
    delimiter = table.dialect.delimiter
    rows = [
        [_BEFORE_VALUE.sub(r"\1:", line.text.strip())]
        if delimiter == SPACES
        else trimmed(split(line.text, delimiter))
        for line in table.above
        if not table.header or line.number != table.header.line
    ]
    if table.header:  # A name with a number for its unit is a setting too.
        pairs = zip(table.header.names, table.header.units, table.kinds, strict=False)
        rows += [[name, value] for name, value, kind in pairs if kind is Kind.EMPTY and words(name)]
    return rows + [row for key in table.dialect.aside for row in _rows_beside(table, key)]


def _rows_beside(table: Table, key: int) -> list[list[str]]:
    lines = [*table.above[-2:], *(row.line for row in table.rows[:100])]
    return [split(line.text, table.dialect.delimiter)[key : key + 2] for line in lines]


def _with_time_bases(channels: list[Channel], settings: Settings) -> list[Channel]:
    """A time column that follows a load starts a new time base, if more loads follow it.

    With no clock, the heading may give each load a rate of its own.
    """
    loads = [column for column, channel in enumerate(channels) if channel.role == "load"]
    if not any(channel.role in ("time", "date") for channel in channels):
        bases: dict[float | None, int] = {}
        own = {column: bases.setdefault(settings.rate(column), len(bases)) for column in loads}
        return [replace(channel, time_base=own.get(column, 0)) for column, channel in enumerate(channels)]
    if not loads or not any(channel.role == "time" for channel in channels[: loads[0]]):
        return channels
    result, base, has_load = [], 0, False
    for column, channel in enumerate(channels):
        if channel.role == "time" and has_load and column < loads[-1]:
            base, has_load = base + 1, False
        has_load |= channel.role == "load"
        result.append(replace(channel, time_base=base))
    return result


def date_columns(table: Table, column: int) -> list[int]:
    """The day and the time of day may stand in two neighbouring columns. The day is given first."""
    for first in (column, column - 1) if column else (column,):
        pair = table.rows[0].cells[first : first + 2]
        if table.kinds[first : first + 2] == [Kind.DATE] * 2 and sum(":" in cell for cell in pair) == 1:
            return [first + 1, first] if ":" in pair[0] else [first, first + 1]
    return [column]


def _dates(table: Table, column: int) -> tuple[datetime | None, Floats]:
    columns = date_columns(table, column)
    cells = [" ".join(row.cells[c] for c in columns if c < len(row.cells)) for row in table.rows[:FIRST_ROWS]]
    time, seconds = read_dates(cells)
    is_one_day = ":" not in cells[0] and len(set(cells)) < len(cells)
    return (None, np.empty(0)) if is_one_day else (time, seconds)


def first_numbers(table: Table, column: int, numbers: Numbers) -> Floats:
    if table.kinds[column] is not Kind.NUMBER:
        return np.empty(0)
    rows = table.rows[:FIRST_ROWS]
    with suppress(ValueError, IndexError):
        cells = "\n".join([row.cells[column] for row in rows])
        if ("." if numbers.decimal == "," else ",") not in cells and "_" not in cells:
            return np.array(cells.replace(",", ".").split("\n"), float)
    values = np.full(len(rows), math.nan)
    for at, row in enumerate(rows):
        if column < len(row.kinds) and row.kinds[column] is Kind.NUMBER:
            with suppress(FileError):  # The body raises it, if the column is read.
                values[at] = numbers.read(row.cells[column], row.line.number)
    return values
