"""A delimited text file as a recording."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress, takewhile

import numpy as np

from rainstream.files.clocks import drift
from rainstream.files.errors import FileError
from rainstream.files.options import ReadOptions
from rainstream.files.recording import Block, Channel, Recording
from rainstream.files.source import Source
from rainstream.files.text.body import Body
from rainstream.files.text.cells import MISSING_WORDS, Kind, Numbers, kind_of, split
from rainstream.files.text.columns import describe_columns
from rainstream.files.text.delimiter import find_delimiter
from rainstream.files.text.dialect import Dialect
from rainstream.files.text.doubts import check_heading, check_text_columns, check_upright
from rainstream.files.text.layout import Table, describe, find_table
from rainstream.files.text.lines import Line, Lines
from rainstream.files.text.row import Warn
from rainstream.files.text.row_clock import RowClock

# The layout is judged from this much of a file. The body checks every later line against it.
_HEAD_LINES = 2000
_HEAD_CHARACTERS = 1 << 17
_FEWEST_HEAD_LINES = 200
# Less is enough once this many lines in a row hold nothing but numbers.
_PLAIN_LINES, _PLAIN_CHARACTERS = 80, 1 << 15
_PLAIN_ROW = re.compile(r" *[-+0-9][-+0-9.,;eE \t]*+")


class TextRecording(Recording):
    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        self._tables: dict[tuple[str, ...], int] = {}
        self._lines = lines = Lines(source.read, self.name, options.encoding)
        lines.skip_to(options.skip + 1)
        self._last_of_head = 0
        self._row_clock: RowClock | None = None
        self._table = top = self._first_table()
        self._number = options.table or self._signal_table()
        if self._number > 1:
            self._rewind()
            above = self._body([], self._new_numbers(self._table), _unsaid).seek_table(self._number)
            dialect = self._table.dialect
            parsed = (row for line in self._head(wait=self.repeatable) if (row := dialect.parse(line)).cells)
            self._table = describe(above, list(takewhile(dialect.is_row, parsed)), dialect)
            self._numbers = self._new_numbers(self._table)
            self.part = f"table-{self._number}"
            if not options.table:
                self._warn(
                    f"this is the file's longest table, number {self._number}; --table 1 reads the first",
                    self._table.rows[0].line.number,
                )
        channels = describe_columns(self._table, top, self._numbers, options, self.name, self._warn)
        empty = self._empty_columns([c.number - 1 for c in channels if c.role == "load"])
        self.channels = tuple(replace(c, role="empty") if c.number - 1 in empty else c for c in channels)
        if aside := [str(column + 1) for columns in top.dialect.aside.values() for column in columns]:
            problem = f"columns {', '.join(aside)} hold settings beside the table, and were left out"
            self._warn(problem, top.rows[0].line.number, topic="beside")
        if lines.code_page_line and not all((c.name + c.unit).isascii() for c in self.channels):
            problem = (
                "the file is not UTF-8, and was read as Windows-1252; if names look wrong, give --encoding"
            )
            self._warn(problem, lines.code_page_line, topic="encoding")

    def more_blocks(self) -> Iterator[Block]:
        """Goes on with the last pass, through the rows that the source has gained since."""
        self._source.seek(self._lines.bytes_read)
        self._lines.ended = False
        return (self._cleaned(block) for block in self._rest() if len(block.samples))

    def follow_clock(self, tolerance: float) -> RowClock | None:
        """Has the next pass look for jumps of the clock by more than `tolerance` seconds, if there is one."""
        clock = self._clock()
        if clock and clock.rate and len({channel.time_base for channel in self.channels}) == 1:
            self._row_clock = RowClock(self._table, clock, self._numbers, clock.rate, tolerance)
        return self._row_clock

    def _read(self, groups: list[tuple[Channel, ...]]) -> Iterator[Block]:
        self._rewind()
        wanted = [channel.number - 1 for group in groups for channel in group]
        times = {c.time_base: c.number - 1 for c in reversed(self.channels) if c.role == "time"}
        self._groups = {group: times.get(group[0].time_base) if len(times) > 1 else None for group in groups}
        columns = dict.fromkeys([*wanted, *(clock for clock in self._groups.values() if clock is not None)])
        self._places = {column: at for at, column in enumerate(columns)}
        self._pass = self._body(list(columns), self._numbers, self._warn)
        self._pass.row_clock, self._row_clock = self._row_clock, None
        # A labelled row has a number for each column. Other rows of numbers may be samples.
        counts = (self._table.dialect.parse(line).kinds.count(Kind.NUMBER) for line in self._table.above)
        self._pass.sections.tally.in_notes = sum(
            n for n in counts if n != self._table.kinds.count(Kind.NUMBER)
        )
        yield from self._rest()

    def _rest(self) -> Iterator[Block]:
        places, size = self._places, self._source.size
        for samples in self._pass.blocks():
            for group, clock in self._groups.items():
                own = samples
                if len(group) < len(places):
                    own = samples[:, [places[channel.number - 1] for channel in group]]
                if clock is not None:
                    # Beside a longer time base, the rows past this one's end are no lost samples.
                    own = own[~(np.isnan(samples[:, places[clock]]) & np.isnan(own).all(axis=1))]
                yield Block(group, own, self._lines.bytes_read / size if size else None)
        if not self._source.grows:
            self._pass.sections.finish()
            self._check_rate()
        is_chosen = self._options.table or self._options.header_line
        if not is_chosen and (doubt := self._pass.sections.tally.doubt(self._number)):
            raise self._error(doubt)

    def _check_rate(self) -> None:
        """Against the clock's last value, unless its jumps are followed or already reported."""
        clock, sections = self._clock(), self._pass.sections
        if not clock or not clock.rate or self._pass.row_clock or "restart" in self._warned:
            return
        if sections.place_of_clock == clock.number - 1:
            seconds = RowClock(self._table, clock, self._numbers, clock.rate, 0).seconds_at(sections.last_own)
            if doubt := drift(clock.name, seconds, sections.tally.rows[sections.own], clock.rate):
                self._warn(doubt)

    def _rewind(self) -> None:
        """Goes to the table's first row."""
        first = self._table.rows[0].line.number
        if self._lines.number > first:
            self._source.seek(0)
            self._lines = Lines(self._source.read, self.name, self._options.encoding)
        self._lines.skip_to(first)

    def _body(self, columns: list[int], numbers: Numbers, warn: Warn) -> Body:
        clock = self._clock()
        column = clock.number - 1 if clock else None
        body = Body(self._lines, self._table, numbers, columns, self._tables, warn, column)
        # The rows past the end of one time base may belong to another.
        body.sections.needs_time &= len({channel.time_base for channel in self.channels}) == 1
        return body

    def _clock(self) -> Channel | None:
        """Of a date and a time of day, the second."""
        first = max(self._table.rows[:2], key=lambda row: len(row.filled)).cells
        clocks = [c for c in self.channels if c.role in ("time", "date") and any(first[c.number - 1 :][:1])]
        return min(
            clocks,
            key=lambda c: (c.unit == "d", c.role != "time", ":" not in first[c.number - 1]),
            default=None,
        )

    def _signal_table(self) -> int:
        """A short table, such as one of peaks, may come before the signal. A pipe cannot be searched."""
        if not self.repeatable or self._table.rows[-1].line.number >= self._last_of_head:
            return 1
        self._rewind()
        body = self._body([], self._new_numbers(self._table), _unsaid)
        body.survey(self._last_of_head)
        return body.sections.tally.signal()

    def _empty_columns(self, loads: list[int]) -> list[int]:
        """The loads with no value in the whole file, unless all are so. A sensor may be switched on late."""
        rows = self._table.rows
        empty = [c for c in loads if not any(row.kinds[c : c + 1] == [Kind.NUMBER] for row in rows)]
        if not empty or not self.repeatable or self._source.grows:
            return []
        self._rewind()
        held = np.zeros(len(empty), bool)
        try:
            for samples in self._body(empty, self._numbers, _unsaid).blocks():
                held |= ~np.isnan(samples).all(axis=0)
                if held.all():
                    break
        except FileError:
            return []  # Reading raises it again, if the column is chosen.
        empty = [column for column, has_value in zip(empty, held, strict=True) if not has_value]
        return empty if len(empty) < len(loads) else []

    def _head(self, *, wait: bool) -> list[Line]:
        lines = self._lines
        while wait and not lines.has(_FEWEST_HEAD_LINES) and len(lines.text) < 4 << 20 and lines.more():
            pass
        while wait and len(lines.text) - lines.at <= _HEAD_CHARACTERS and lines.more():
            pass
        head: list[Line] = []
        size = plain = 0
        for line in lines.ahead(_HEAD_LINES):
            size += len(line.text)
            if size > _HEAD_CHARACTERS and len(head) >= _FEWEST_HEAD_LINES:
                break
            head.append(line)
            plain = plain + 1 if _PLAIN_ROW.fullmatch(line.text) else 0
            if plain >= _PLAIN_LINES and size > _PLAIN_CHARACTERS:
                break
        return head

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
                    if (
                        self._lines.ended
                        and table.rows[-1].line.number >= head[-1].number - 1
                        and len(head) < 100
                    ):
                        check_upright(table, self.name)
                check_text_columns(table, note)
                self._numbers = self._new_numbers(table)
            except FileError:
                if final:
                    raise
            else:
                enough = 8 if not table.header and len(table.kinds) > 1 else 2
                is_plain = len(table.rows) >= enough and not table.dialect.labelled
                if final or (is_plain and table.rows[-1].line.number >= head[-1].number - 1):
                    for doubt in doubts:
                        self._warn(*doubt)
                    self._last_of_head = head[-1].number
                    return table
            self._lines.more()

    def _new_numbers(self, table: Table) -> Numbers:
        heading = [line.text for line in table.above if line.text.startswith("Decimal_Separator")]
        declared = split(heading[-1], table.dialect.delimiter)[1:2] if heading else []
        decimal = self._options.decimal
        if not decimal and declared == [","] and any("," in "".join(row.cells) for row in table.rows):
            decimal = ","
        numbers = Numbers(self.name, table.dialect.delimiter, decimal)
        numeric = [kind is Kind.NUMBER for kind in table.kinds]
        numbers.settle((row.line.number, list(compress(row.cells, numeric))) for row in table.rows)
        return numbers


def _unsaid(problem: str, line: int | None = None, *, topic: object = None) -> None:
    """For a pass that only looks around."""


def _is_word(missing: str | float) -> bool:
    return kind_of(str(missing).strip()) is not Kind.NUMBER
