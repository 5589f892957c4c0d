"""The rows of one table, through all that interrupts them: notes, repeated headers and other tables."""

import re
from collections import deque
from collections.abc import Iterator, Sequence

import numpy as np

from rainstream.files.errors import FileError, shown
from rainstream.files.recording import Floats
from rainstream.files.text.cells import SUMMARY, Kind, Numbers
from rainstream.files.text.compiled import parse_rows
from rainstream.files.text.dialect import Cells, is_comment, is_summary
from rainstream.files.text.doubts import time_starts_again
from rainstream.files.text.header import Header, find_header, header_cells
from rainstream.files.text.layout import Table
from rainstream.files.text.lines import Line, Lines
from rainstream.files.text.row import RowReader, Warn
from rainstream.files.text.row_clock import RowClock
from rainstream.files.text.tally import Tally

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
        self.tally = Tally()
        self.row_clock: RowClock | None = None
        self._clock = clock
        self._place_of_clock = clock
        self._last_own = ""
        self._lines = lines
        self._table = table
        self._dialect = table.dialect
        self._numbers = numbers
        self._wanted = list(columns)
        self._tables = tables
        self._warn = warn
        self._row_reader = RowReader(lines, table.dialect.delimiter, numbers, warn)
        self._names = table.header.names if table.header else []
        self._own = tables.setdefault(tuple(sorted(self._names)), len(tables) + 1)
        self._current = self._own
        self.tally.enter(self._own, self._names, table.kinds.count(Kind.NUMBER))
        self._columns, self._kinds = self._wanted, table.kinds
        self._last_row = lines.number - 1
        self._gap: deque[Cells] = deque(maxlen=200)
        self._gap_start: Cells | None = None
        self._in_gap = 0
        self._suspect: Cells | None = None
        self._window = _LONGEST_RUN
        self._slow_until = 0
        self._interruption = self._interruption_pattern()

    def blocks(self) -> Iterator[Floats]:
        """A block of shape (rows, columns) for each read of the input, so a live pipe is not held up."""
        lines = self._lines
        while lines.fill():
            pieces: list[Floats] = []
            rows: list[list[float]] = []
            while lines.at < len(lines.text):
                if (run := self._run()) is not None:
                    pieces += [np.reshape(rows, (-1, len(self._wanted))), run]
                    rows = []
                elif (row := self._next_row()) and self._current == self._own:
                    samples = self._row_reader.read(row, self._kinds, self._columns)
                    self._took(row.line.text, samples is not None)
                    rows += [samples] if samples else []
            yield np.concatenate([*pieces, np.reshape(rows, (-1, len(self._wanted)))])

    def finish(self) -> None:
        """Judges the lines after the last row."""
        if self._gap_start and self._current == self._own:
            self._pass_over(self._gap_start, at_end=True)

    def _took(self, text: str, rows: int) -> None:
        """Notes the lines of the table's latest rows."""
        self._last_own = text[-(1 << 14) :].rstrip("\n").rpartition("\n")[2]
        if self.row_clock:
            self.row_clock.follow(text if self._place_of_clock == self._clock else "", rows)

    def survey(self, first_lines: int) -> None:
        """Tallies every table's rows. It stops after `first_lines` if it has met no other table by then."""
        lines = self._lines
        while lines.fill() and (lines.number <= first_lines or len(self._tables) > 1):
            self._pass_plain_rows()
            self._next_row()

    def seek_table(self, number: int) -> list[Line]:
        """Stops at the first row of that table, and gives the lines above it."""
        lines = self._lines
        while lines.fill():
            self._pass_plain_rows()
            place, above = (lines.at, lines.number), [row.line for row in self._gap]
            if lines.at < len(lines.text) and self._next_row() and self._current == number:
                lines.at, lines.number = place
                return above
        raise FileError(f"there is no --table {number}; the file has {len(self._tables)}", file=lines.file)

    def _interruption_pattern(self) -> re.Pattern[str]:
        """Finds the end of the line before the next one that may be no row."""
        header = self._table.header
        names = next((line.text for line in self._table.above if header and line.number == header.line), "\0")
        if self._dialect.labelled:
            return re.compile(rf'\n(?=[ \t",;|]*(?:\n|{SUMMARY}|[#%/`])|{re.escape(names)}\n)')
        if re.match(_NUMBER_START, names):
            return re.compile(rf"\n(?:(?!{_NUMBER_START}|\n)|(?={re.escape(names)}\n))")
        return re.compile(rf"\n(?![0-9\n]|{_NUMBER_START})")

    def _run(self) -> Floats | None:
        """The plain rows that come next, if there are enough of them for the compiled parser."""
        lines = self._lines
        if self._current != self._own:
            self._pass_plain_rows()
            return None
        while not self._gap and lines.number >= self._slow_until:
            text, at = lines.text, lines.at
            end = text.find("\n", min(at + self._window, len(text) - 1)) + 1
            if self._interruption.match("\n" + text[at : text.index("\n", at) + 1]):
                return None
            found = self._interruption.search(text, at, end)
            run = text[at : found.end() if found else end]
            if len(run) >= _SHORTEST_RUN and not run.isspace():
                dialect = self._dialect
                samples = parse_rows(
                    dialect.with_signs_joined(run),
                    dialect.delimiter,
                    self._numbers.decimal,
                    dialect.missing,
                    self._kinds,
                    self._columns,
                )
                if samples is not None:
                    lines.advance(at + len(run))
                    self.tally.rows[self._own] += len(samples)
                    self._took(run, len(samples))
                    tail = run[-(1 << 14) :]
                    self._last_row = lines.number - (len(tail) - len(tail.rstrip("\n")))
                    self._window = min(2 * self._window, _LONGEST_RUN)
                    return samples
                if len(run) > 8 * _SHORTEST_RUN and self._window > 4 * _SHORTEST_RUN:
                    self._window = min(len(run), self._window) // 4  # Closes in on the odd line.
                    continue
            self._slow_until = lines.number + run.count("\n")
        return None

    def _pass_plain_rows(self) -> None:
        lines = self._lines
        plain = _PLAIN_ROWS.match(lines.text, lines.at)
        if plain and plain[0] and not self._gap:
            before = lines.number
            lines.advance(lines.text.rfind("\n", lines.at, plain.end() - 1) + 1 or lines.at)
            self.tally.rows[self._current] += lines.number - before

    def _next_row(self) -> Cells | None:
        """Takes one line, and gives it back if it is a row of any table."""
        line = self._lines.take()
        if line is None or not (row := self._dialect.parse(line)).cells:
            return None
        is_row = self._dialect.is_row(row) if self._gap or row.starts_with_text else True
        if self._dialect.labelled and not (self._gap or is_summary(row) or is_comment(row)):
            first = self._dialect.labelled[
                0
            ]  # A label with empty cells beside it is a row of missing samples.
            is_row |= len(row.cells) <= first <= line.text.count(self._dialect.delimiter)
        if is_row and not self._is_names(row):
            if self._gap_start:
                self._end_gap(self._gap_start, row)
            self._last_row = line.number
            self.tally.rows[self._current] += 1
            return row
        if (
            is_comment(row)
            and not self._gap
            and header_cells(line.text, self._dialect.delimiter, len(self._kinds)) != self._names
        ):
            return None
        self._gap.append(row)
        self._in_gap += row.kinds.count(Kind.NUMBER)
        self._gap_start = self._gap_start or row
        fills = len(row.cells) > max(
            (c for c, kind in enumerate(self._kinds) if kind is Kind.NUMBER), default=0
        )
        if fills and not (self._suspect or is_summary(row) or is_comment(row)):
            self._suspect = row
        return None

    def _is_names(self, row: Cells) -> bool:
        """Whether a line that starts with a number is a header: sensors are often named by serial number."""
        if sorted(row.cells) == sorted(self._names):
            # Names like 0 and 1 can be samples too, unless a title or units set the header off.
            has_units = bool(self._table.header and self._table.header.units)
            return Kind.TEXT in row.kinds or bool(self._gap) or has_units
        if not self._gap or (Kind.TEXT, Kind.NUMBER) not in zip(row.kinds, self._kinds, strict=False):
            return False
        header = find_header([cells.line for cells in self._gap], self._dialect.delimiter, row.filled)
        return header is None or not all(header.names[1:])

    def _end_gap(self, start: Cells, row: Cells) -> None:
        """Decides, from the lines between two rows, which table the second row belongs to."""
        delimiter, above = self._dialect.delimiter, [cells.line for cells in self._gap]
        header = self._repeated_header(above) or find_header(above, delimiter, row.filled)
        adjoins = start.line.number == self._last_row + 1
        if header and sorted(header.names) != sorted(self._names):
            same_width = len(header.names) == len(self._kinds)
            is_damaged_row = same_width and len(above) == 1 and (adjoins or len(self._kinds) == 1)
            holds_numbers = all(kind is Kind.NUMBER for kind in self._gap[-1].kinds[1:]) and len(above) == 1
            if is_damaged_row or holds_numbers or len(set(header.names)) < 2:
                header = None
        if self._current == self._own:
            if header is None:
                self._pass_over(start, at_end=False)
            elif adjoins and start.cells != header.names and _is_all_but_a_row(start, self._kinds):
                raise self._row_reader.not_a_number(start, start.filled[0])
        if header:
            before = self._time_in(self._dialect.parse(Line(0, self._last_own)))
            self._enter(header)
            self.tally.enter(self._current, header.names, row.kinds.count(Kind.NUMBER))
            times = [before, self._time_in(row)]
            if self._current == self._own and (doubt := time_starts_again(times, self._numbers, header.line)):
                self._warn(doubt, header.line, topic="restart")
        self._gap.clear()
        self._in_gap = 0
        self._gap_start = self._suspect = None

    def _time_in(self, row: Cells) -> str:
        return "".join(row.cells[self._place_of_clock :][:1]) if self._place_of_clock is not None else ""

    def _repeated_header(self, above: list[Line]) -> Header | None:
        rows = [header_cells(line.text, self._dialect.delimiter, len(self._names)) for line in above]
        for at in reversed(range(len(rows))):
            if self._names and sorted(rows[at]) == sorted(self._names):
                return Header(above[at].number, rows[at], rows[at + 1] if at + 1 < len(rows) else [])
        return None

    def _enter(self, header: Header) -> None:
        self._current = self._tables.setdefault(tuple(sorted(header.names)), len(self._tables) + 1)
        if self._current != self._own:
            if self._wanted:
                self._warn(
                    f"a table with other columns ({shown(', '.join(header.names))}) starts here, and "
                    "was not read; "
                    f"--table {self._current} reads it",
                    header.line,
                    topic=("table", min(self._current, 10)),
                )
            return
        order = list(range(len(self._table.kinds)))
        if header.names != self._names:
            if len(set(self._names)) < len(self._names):
                raise self._error("the columns change places here, and some share a name", header.line)
            order[: len(self._names)] = map(header.names.index, self._names)
        self._columns = [order[column] for column in self._wanted]
        self._place_of_clock = None if self._clock is None else order[self._clock]
        self._kinds = [kind for _, kind in sorted(zip(order, self._table.kinds, strict=True))]
        before = self._table.header.units if self._table.header else []
        for old, new in zip(self._wanted, self._columns, strict=True):
            if old < len(before) and new < len(header.units) and before[old] != header.units[new]:
                change = f"from {before[old]!r} to {header.units[new]!r}"
                raise self._error(
                    f"the unit of column {old + 1} changes {change}; split the file here", header.line
                )

    def _pass_over(self, start: Cells, *, at_end: bool) -> None:
        self.tally.in_notes += self._in_gap
        suspect = self._suspect
        if at_end and suspect:
            # A closing remark is set off from the rows, or has no numbers where the loads are.
            adjoins = suspect.line.number == self._last_row + 1
            has_digits = any(re.search(r"\d", suspect.cells[column]) for column in self._columns)
            is_long = len(self._gap) == self._gap.maxlen
            suspect = (
                suspect if has_digits and (adjoins or is_long) and suspect.cells != self._names else None
            )
        if suspect and self._wanted:
            raise self._row_reader.not_a_number(suspect, suspect.filled[0])
        if self._wanted and not all(is_comment(row) for row in self._gap):
            topic = "summary" if all(is_summary(row) for row in self._gap) else ("note", at_end)
            self._warn(
                f"{shown(start.line.text)} is no row of samples, and was passed over",
                start.line.number,
                topic=topic,
            )

    def _error(self, problem: str, line: int) -> FileError:
        return FileError(problem, file=self._lines.file, line=line)


def _is_all_but_a_row(row: Cells, kinds: Sequence[Kind]) -> bool:
    return len(row.kinds) == len(kinds) > 1 and row.kinds[1:] == list(kinds[1:]) and not is_summary(row)
