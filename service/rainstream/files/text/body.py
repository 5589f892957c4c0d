"""The samples of one table: plain rows in long runs, and other lines one at a time."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from rainstream.files.errors import FileError
from rainstream.files.recording import Floats
from rainstream.files.text.cells import SUMMARY, Numbers
from rainstream.files.text.compiled import parse_rows
from rainstream.files.text.layout import Table
from rainstream.files.text.lines import Line, Lines
from rainstream.files.text.row import Warn
from rainstream.files.text.row_clock import RowClock
from rainstream.files.text.sections import Sections

# Below this many characters Python is quicker than a call of the compiled parser.
_SHORTEST_RUN = 1024
_LONGEST_RUN = 1 << 20
_NUMBER_START = r"""[ \t",;|]*(?:[-+] *)?(?:[.,]?[0-9]|(?i:nan)\b)"""
_PLAIN_ROWS = re.compile(r"(?:[-+0-9][-+0-9.,;eE \t]*\n)*+")


class Body:
    """One pass over a table, from its first row. `tables` numbers the sets of column names met so far.

    `clock` is the column of the table's time, if it has one.
    """

    def __init__(
        self,
        lines: Lines,
        table: Table,
        numbers: Numbers,
        columns: Sequence[int],
        tables: dict[tuple[str, ...], int],
        warn: Warn,
        clock: int | None = None,
    ) -> None:
        self.sections = Sections(lines, table, numbers, columns, tables, warn, clock)
        self.row_clock: RowClock | None = None
        self._clock = clock
        self._lines = lines
        self._table = table
        self._numbers = numbers
        self._tables = tables
        self._window = _LONGEST_RUN
        self._slow_until = lines.number + 1  # The first row may be no sample.
        self._interruption = self._interruption_pattern()

    def blocks(self) -> Iterator[Floats]:
        """A block of shape (rows, columns) for each read of the input, so a live pipe is not held up."""
        lines, sections = self._lines, self.sections
        while lines.fill():
            pieces: list[Floats] = []
            rows: list[list[float]] = []
            while lines.at < len(lines.text):
                if (run := self._run()) is not None:
                    pieces += [np.reshape(rows, (-1, len(sections.columns))), run]
                    rows = []
                elif (row := sections.next_row()) and sections.current == sections.own:
                    samples = sections.row_reader.read(row, sections.kinds, sections.columns)
                    self._took(row.line.text, samples is not None)
                    rows += [samples] if samples else []
            yield np.concatenate([*pieces, np.reshape(rows, (-1, len(sections.columns)))])

    def _took(self, text: str, rows: int) -> None:
        """Notes the lines of the table's latest rows."""
        sections = self.sections
        sections.last_own = text[-(1 << 14) :].rstrip("\n").rpartition("\n")[2]
        if self.row_clock:
            self.row_clock.follow(text if sections.place_of_clock == self._clock else "", rows)

    def survey(self, first_lines: int) -> None:
        """Tallies every table's rows. It stops after `first_lines` if it has met no other table by then."""
        lines, sections = self._lines, self.sections
        while lines.fill() and (lines.number <= first_lines or len(self._tables) > 1):
            self._pass_plain_rows()
            sections.next_row()

    def seek_table(self, number: int) -> list[Line]:
        """Stops at the first row of that table, and gives the lines above it."""
        lines, sections = self._lines, self.sections
        while lines.fill():
            self._pass_plain_rows()
            place, above = (lines.at, lines.number), [row.line for row in sections.gap]
            if lines.at < len(lines.text) and sections.next_row() and sections.current == number:
                lines.at, lines.number = place
                return above
        raise FileError(f"there is no --table {number}; the file has {len(self._tables)}", file=lines.file)

    def _interruption_pattern(self) -> re.Pattern[str]:
        """Finds the end of the line before the next one that may be no row."""
        header = self._table.header
        names = next((line.text for line in self._table.above if header and line.number == header.line), "\0")
        if self._table.dialect.labelled:
            return re.compile(rf'\n(?=[ \t",;|]*(?:\n|{SUMMARY}|[#%/`])|{re.escape(names)}\n)')
        if re.match(_NUMBER_START, names):
            return re.compile(rf"\n(?:(?!{_NUMBER_START}|\n)|(?={re.escape(names)}\n))")
        return re.compile(rf"\n(?![0-9]|\n(?![,;\t])|{_NUMBER_START})")

    def _run(self) -> Floats | None:
        """The plain rows that come next, if there are enough of them for the compiled parser."""
        lines, sections = self._lines, self.sections
        if sections.current != sections.own:
            self._pass_plain_rows()
            return None
        while not sections.gap and lines.number >= self._slow_until:
            text, at = lines.text, lines.at
            end = text.find("\n", min(at + self._window, len(text) - 1)) + 1
            if self._interruption.match("\n" + text[at : text.index("\n", at) + 1]):
                return None
            found = self._interruption.search(text, at, end)
            run = text[at : found.end() if found else end]
            if len(run) >= _SHORTEST_RUN and not run.isspace():
                dialect = self._table.dialect
                samples = parse_rows(
                    dialect.with_signs_joined(run),
                    dialect.delimiter,
                    self._numbers.decimal,
                    dialect.missing,
                    sections.kinds,
                    sections.columns,
                )
                if samples is not None:
                    lines.advance(at + len(run))
                    sections.tally.rows[sections.own] += len(samples)
                    self._took(run, len(samples))
                    tail = run[-(1 << 14) :]
                    sections.last_row = lines.number - (len(tail) - len(tail.rstrip("\n")))
                    self._window = min(2 * self._window, _LONGEST_RUN)
                    return samples
                if len(run) > 8 * _SHORTEST_RUN and self._window > 4 * _SHORTEST_RUN:
                    self._window = min(len(run), self._window) // 4  # Closes in on the odd line.
                    continue
            self._slow_until = lines.number + run.count("\n")
        return None

    def _pass_plain_rows(self) -> None:
        lines, sections = self._lines, self.sections
        plain = _PLAIN_ROWS.match(lines.text, lines.at)
        if plain and plain[0] and not sections.gap:
            before = lines.number
            lines.advance(lines.text.rfind("\n", lines.at, plain.end() - 1) + 1 or lines.at)
            sections.tally.rows[sections.current] += lines.number - before
