"""A delimited text file as a recording."""

import math
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate, takewhile

import numpy as np

from rainstream.files.errors import FileError
from rainstream.files.options import ReadOptions
from rainstream.files.recording import Block, Channel, Floats, Recording, Role
from rainstream.files.roles import clock_rate, with_roles
from rainstream.files.source import Source
from rainstream.files.text.body import Body
from rainstream.files.text.cells import MISSING_WORDS, Kind, Numbers, kind_of, split
from rainstream.files.text.delimiter import find_delimiter
from rainstream.files.text.doubts import check_heading, check_text_columns
from rainstream.files.text.header import name_and_unit
from rainstream.files.text.layout import Dialect, Table, describe, find_table
from rainstream.files.text.lines import Line, Lines

# The layout is judged from this much of a file. The body checks every later line against it.
_HEAD_LINES = 2000
_HEAD_CHARACTERS = 1 << 17
_FEWEST_HEAD_LINES = 200
_ROLES: dict[Kind, Role] = {Kind.NUMBER: "load", Kind.DATE: "date", Kind.TEXT: "text", Kind.EMPTY: "text"}
_CLOCK = re.compile(r"(\d+):(\d\d):(\d\d(?:[.,]\d+)?)")


class TextRecording(Recording):
    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        self._tables: dict[tuple[str, ...], int] = {}
        self._lines = lines = Lines(source.read, self.name, options.encoding)
        lines.skip_to(options.skip + 1)
        self._table = self._first_table()
        lines.skip_to(self._table.rows[0].line.number)
        if (options.table or 1) > 1:
            above = self._body([], self._new_numbers(self._table)).seek_table(options.table or 1)
            dialect = self._table.dialect
            parsed = (row for line in self._head(wait=self.repeatable) if (row := dialect.parse(line)).cells)
            self._table = describe(above, list(takewhile(dialect.is_row, parsed)), dialect)
        self._numbers = self._new_numbers(self._table)
        self._clocks: dict[int, int] = {}
        self.channels = self._describe_channels()
        if lines.code_page_line and not all((c.name + c.unit).isascii() for c in self.channels):
            problem = (
                "the file is not UTF-8, and was read as Windows-1252; if names look wrong, give --encoding"
            )
            self._warn(problem, lines.code_page_line, topic="encoding")

    def _read(self, groups: list[tuple[Channel, ...]]) -> Iterator[Block]:
        if self._passes > 1 or self._lines.number != self._table.rows[0].line.number:
            self._source.seek(0)
            self._lines = Lines(self._source.read, self.name, self._options.encoding)
            self._lines.skip_to(self._table.rows[0].line.number)
        wanted = [channel.number - 1 for group in groups for channel in group]
        clocks = [self._clocks.get(group[0].time_base) for group in groups]
        columns = list(dict.fromkeys([*wanted, *(clock for clock in clocks if clock is not None)]))
        size = self._source.size
        for samples in self._body(columns, self._numbers).blocks():
            for group, clock in zip(groups, clocks, strict=True):
                own = samples[:, [columns.index(channel.number - 1) for channel in group]]
                if clock is not None:
                    # Beside a longer time base, the rows past this one's end are no lost samples.
                    own = own[~(np.isnan(samples[:, columns.index(clock)]) & np.isnan(own).all(axis=1))]
                yield Block(group, own, self._lines.bytes_read / size if size else None)

    def _body(self, columns: list[int], numbers: Numbers) -> Body:
        return Body(self._lines, self._table, numbers, columns, self._tables, self._warn)

    def _head(self, *, wait: bool) -> list[Line]:
        lines = self._lines
        while (
            wait
            and lines.text.count("\n", lines.at) < _HEAD_LINES
            and len(lines.text) < 4 << 20
            and lines.more()
        ):
            pass
        head = lines.peek(_HEAD_LINES)
        within = sum(total <= _HEAD_CHARACTERS for total in accumulate(len(line.text) for line in head))
        return head[: max(within, _FEWEST_HEAD_LINES)]

    def _first_table(self) -> Table:
        """On a pipe, waits only until the layout is plain."""
        doubts: list[tuple[str, int]] = []

        def note(problem: str, line: int) -> None:
            doubts.append((problem, line))

        while True:
            head = self._head(wait=self.repeatable)
            final = self.repeatable or self._lines.ended or len(head) >= _FEWEST_HEAD_LINES
            final = final or len(self._lines.text) > 4 << 20
            doubts.clear()
            try:
                delimiter = find_delimiter(head, self.name, self._options)
                words = MISSING_WORDS | {
                    str(word).strip().lower() for word in self._options.missing if _is_word(word)
                }
                table = find_table(
                    head,
                    Dialect(delimiter, words),
                    self._options.header_line,
                    self.name,
                    note,
                )
                if self._options.header_line is None:
                    check_heading(table, self.name, note)
                check_text_columns(table, note)
                self._new_numbers(table)
            except FileError:
                if final:
                    raise
            else:
                enough = 8 if not table.header and len(table.kinds) > 1 else 2
                is_plain = len(table.rows) >= enough and not table.dialect.labelled
                if final or (is_plain and table.rows[-1].line.number >= head[-1].number - 1):
                    for doubt in doubts:
                        self._warn(*doubt)
                    return table
            self._lines.more()

    def _new_numbers(self, table: Table) -> Numbers:
        declared = _labview_row(table, "Decimal_Separator")[1:2]
        decimal = self._options.decimal
        if not decimal and declared == [","] and any("," in "".join(row.cells) for row in table.rows):
            decimal = ","
        numbers = Numbers(self.name, table.dialect.delimiter, decimal)
        numeric = [kind is Kind.NUMBER for kind in table.kinds]
        numbers.settle(
            (row.line.number, [cell for cell, keep in zip(row.cells, numeric, strict=False) if keep])
            for row in table.rows
        )
        return numbers

    def _describe_channels(self) -> tuple[Channel, ...]:
        table = self._table
        names, units = (table.header.names, table.header.units) if table.header else ([], [])
        units = units or _labview_row(table, "Y_Unit_Label", per_channel=True)
        channels, starts = [], []
        for column, kind in enumerate(table.kinds):
            name, unit = name_and_unit(
                "".join(names[column : column + 1]), "".join(units[column : column + 1])
            )
            channels.append(
                Channel(number=column + 1, name=name or f"column {column + 1}", unit=unit, role=_ROLES[kind])
            )
            starts.append(self._start_of(column))
        channels = with_roles(channels, starts, self._options, self.name, self._warn)

        # A time column that follows a load starts a new time base, if more loads follow it.
        bases, base, has_load = [], 0, False
        is_clock = [channel.role == "time" for channel in channels]
        first_load, *_, last_load = [c.number - 1 for c in channels if c.role == "load"] * 2 or [0, 0]
        for column, channel in enumerate(channels):
            if is_clock[column] and has_load and column < last_load and any(is_clock[:first_load]):
                base, has_load = base + 1, False
            has_load |= channel.role == "load"
            bases.append(base)
        steps = _labview_row(table, "Delta_X", per_channel=True)
        for number in range(base + 1):
            members = [column for column, own in enumerate(bases) if own == number]
            rate = clock_rate(
                [(channels[c], starts[c]) for c in members if channels[c].role in ("time", "date")]
            )
            stated = [
                steps[c]
                for c in members
                if c < len(steps) and re.fullmatch(r"\d+[.,]\d+(E[-+]\d\d?)?", steps[c])
            ]
            if stated and (step := float(stated[0].replace(",", "."))) and not rate:
                rate = float(f"{1 / step:.7g}")
            if base:
                self._clocks[number] = next(column for column in members if is_clock[column])
            for column in members:
                channels[column] = replace(channels[column], rate=rate, time_base=number)
        return tuple(channels)

    def _start_of(self, column: int) -> Floats:
        """A column's first values; for dates, the seconds of the day."""
        values = []
        for row in self._table.rows[:500]:
            kind = row.kinds[column] if column < len(row.kinds) else Kind.EMPTY
            value = math.nan
            if kind is self._table.kinds[column] is Kind.DATE and (clock := _CLOCK.search(row.cells[column])):
                value = 3600 * int(clock[1]) + 60 * int(clock[2]) + float(clock[3].replace(",", "."))
            elif kind is self._table.kinds[column] is Kind.NUMBER:
                with suppress(FileError):  # The body raises it, if the column is read.
                    value = self._numbers.read(row.cells[column], row.line.number)
            values.append(value)
        return np.array(values)


def _labview_row(table: Table, key: str, *, per_channel: bool = False) -> list[str]:
    """A line of a LabVIEW heading. Its values stand above the columns that they describe."""
    for line in reversed(table.above):
        if line.text.startswith(key):
            cells = split(line.text, table.dialect.delimiter)
            return ["", *cells[1:]] if per_channel else cells
    return []


def _is_word(missing: str | float) -> bool:
    return kind_of(str(missing).strip()) is not Kind.NUMBER
