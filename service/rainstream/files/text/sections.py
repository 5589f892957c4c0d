"""Which table a line belongs to, through all that stands between rows: notes and headers."""

import re
from collections import deque
from collections.abc import Sequence

from rainstream.files.errors import FileError, shown
from rainstream.files.text.cells import Kind, Numbers
from rainstream.files.text.dialect import Cells, is_comment, is_summary
from rainstream.files.text.doubts import time_starts_again
from rainstream.files.text.header import Header, find_header, header_cells
from rainstream.files.text.layout import Table
from rainstream.files.text.lines import Line, Lines
from rainstream.files.text.row import RowReader, Warn
from rainstream.files.text.tally import Tally


class Sections:
    """Follows the lines from the first row of `table`. `tables` numbers the sets of column names met so far.

    `own` is the number of `table`, and `current` that of the latest row's table. `gap` holds the lines since
    that row. `columns`, `kinds` and `place_of_clock` follow the order of the latest header.
    """

    def __init__(
        self,
        lines: Lines,
        table: Table,
        numbers: Numbers,
        columns: Sequence[int],
        tables: dict[tuple[str, ...], int],
        warn: Warn,
        clock: int | None,
    ) -> None:
        self._lines = lines
        self._table = table
        self._dialect = table.dialect
        self._numbers = numbers
        self._wanted = list(columns)
        self._tables = tables
        self._warn = warn
        self._clock = clock
        self._names = table.header.names if table.header else []
        self._has_units = bool(table.header and table.header.units)
        self._gap_start: Cells | None = None
        self._in_gap = 0
        self._suspect: Cells | None = None
        self.row_reader = RowReader(lines, table.dialect.delimiter, numbers, warn)
        self.own = self.current = tables.setdefault(tuple(sorted(self._names)), len(tables) + 1)
        self.columns, self.kinds, self.place_of_clock = self._wanted, table.kinds, clock
        self.gap: deque[Cells] = deque(maxlen=200)
        # The line number of the latest row, and the text of the latest row of `table`.
        self.last_row, self.last_own = lines.number - 1, ""
        self.tally = Tally()
        self.tally.enter(self.own, self._names, table.kinds.count(Kind.NUMBER))
        self.needs_time = 10 * sum(bool(self._time_in(row)) for row in table.rows) >= 9 * len(table.rows)

    def finish(self) -> None:
        """Judges the lines after the last row."""
        if self._gap_start and self.current == self.own:
            self._pass_over(self._gap_start, at_end=True)

    def next_row(self) -> Cells | None:
        """Takes one line, and gives it back if it is a row of any table."""
        line = self._lines.take()
        if line is None or not (row := self._dialect.parse(line)).cells:
            return None
        is_row = self._dialect.is_row(row) if self.gap or row.starts_with_text else True
        if self._dialect.labelled and not (self.gap or is_summary(row) or is_comment(row)):
            # A label with empty cells beside it is a row of missing samples.
            first = self._dialect.labelled[0]
            is_row |= len(row.cells) <= first <= line.text.count(self._dialect.delimiter)
        if is_row and self._is_set_off_without_time(row):
            self.tally.in_notes += row.kinds.count(Kind.NUMBER)
            self._warn(f"{shown(line.text)} has no time, and was passed over", line.number, topic="no time")
            return None
        if is_row and not self._is_names(row):
            if self._gap_start:
                self._end_gap(self._gap_start, row)
            self.last_row = line.number
            self.tally.rows[self.current] += 1
            return row
        if (
            is_comment(row)
            and not self.gap
            and header_cells(line.text, self._dialect.delimiter, len(self.kinds)) != self._names
        ):
            return None
        self.gap.append(row)
        self._in_gap += row.kinds.count(Kind.NUMBER)
        self._gap_start = self._gap_start or row
        fills = len(row.cells) > max(
            (c for c, kind in enumerate(self.kinds) if kind is Kind.NUMBER), default=0
        )
        if fills and not (self._suspect or is_summary(row) or is_comment(row)):
            self._suspect = row
        return None

    def _is_set_off_without_time(self, row: Cells) -> bool:
        """Such as gauge factors above the row of time 0, or a sum below a blank line."""
        if not self.needs_time or self.gap or self.current != self.own or self._time_in(row):
            return False
        if self.tally.rows[self.own]:
            return row.line.number > self.last_row + 1
        return any(re.fullmatch(r"0[.,]?0*", self._time_in(second)) for second in self._table.rows[1:2])

    def _is_names(self, row: Cells) -> bool:
        """Whether a line that starts with a number is a header: sensors are often named by serial number."""
        if sorted(row.cells) == sorted(self._names):
            # Names like 0 and 1 can be samples too, unless a title or units set the header off.
            return Kind.TEXT in row.kinds or bool(self.gap) or self._has_units
        if not self.gap or (Kind.TEXT, Kind.NUMBER) not in zip(row.kinds, self.kinds, strict=False):
            return False
        header = find_header([cells.line for cells in self.gap], self._dialect.delimiter, row.filled)
        return header is None or not all(header.names[1:])

    def _end_gap(self, start: Cells, row: Cells) -> None:
        """Decides, from the lines between two rows, which table the second row belongs to."""
        delimiter, above = self._dialect.delimiter, [cells.line for cells in self.gap]
        header = self._repeated_header(above, row) or find_header(above, delimiter, row.filled)
        adjoins = start.line.number == self.last_row + 1
        if header and sorted(header.names) != sorted(self._names):
            same_width = len(header.names) == len(self.kinds)
            is_damaged_row = same_width and len(above) == 1 and (adjoins or len(self.kinds) == 1)
            holds_numbers = all(kind is Kind.NUMBER for kind in self.gap[-1].kinds[1:]) and len(above) == 1
            if is_damaged_row or holds_numbers or len(set(header.names)) < 2:
                header = None
        if self.current == self.own:
            if header is None:
                self._pass_over(start, at_end=False)
            elif adjoins and start.cells != header.names and _is_all_but_a_row(start, self.kinds):
                raise self.row_reader.not_a_number(start, start.filled[0])
        if header:
            before = self._time_in(self._dialect.parse(Line(0, self.last_own)))
            self._enter(header)
            self.tally.enter(self.current, header.names, row.kinds.count(Kind.NUMBER))
            times = [before, self._time_in(row)]
            if self.current == self.own and (doubt := time_starts_again(times, self._numbers, header.line)):
                self._warn(doubt, header.line, topic="restart")
        self.gap.clear()
        self._in_gap = 0
        self._gap_start = self._suspect = None

    def _time_in(self, row: Cells) -> str:
        return "".join(row.cells[self.place_of_clock :][:1]) if self.place_of_clock is not None else ""

    def _repeated_header(self, above: list[Line], row: Cells) -> Header | None:
        rows = [header_cells(line.text, self._dialect.delimiter, len(self._names)) for line in above]
        for at in reversed(range(len(rows))):
            if self._names and sorted(rows[at]) == sorted(self._names):
                if at + 1 < len(rows):
                    return Header(above[at].number, rows[at], rows[at + 1])
                # The units may stand above the names, as in each segment of LabVIEW.
                found = find_header(above, self._dialect.delimiter, row.filled) if self._has_units else None
                return Header(above[at].number, rows[at], found.units if found else [])
        return None

    def _enter(self, header: Header) -> None:
        self.current = self._tables.setdefault(tuple(sorted(header.names)), len(self._tables) + 1)
        if self.current != self.own:
            if self._wanted:
                self._warn(
                    f"a table with other columns ({shown(', '.join(header.names))}) starts here, and "
                    "was not read; "
                    f"--table {self.current} reads it",
                    header.line,
                    topic=("table", min(self.current, 10)),
                )
            return
        order = list(range(len(self._table.kinds)))
        if header.names != self._names:
            if len(set(self._names)) < len(self._names):
                raise self._error("the columns change places here, and some share a name", header.line)
            order[: len(self._names)] = map(header.names.index, self._names)
        self.columns = [order[column] for column in self._wanted]
        self.place_of_clock = None if self._clock is None else order[self._clock]
        self.kinds = [kind for _, kind in sorted(zip(order, self._table.kinds, strict=True))]
        before = self._table.header.units if self._table.header else []
        for old, new in zip(self._wanted, self.columns, strict=True):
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
            adjoins = suspect.line.number == self.last_row + 1
            has_digits = any(re.search(r"\d", suspect.cells[column]) for column in self.columns)
            is_long = len(self.gap) == self.gap.maxlen
            suspect = (
                suspect if has_digits and (adjoins or is_long) and suspect.cells != self._names else None
            )
        if suspect and self._wanted:
            raise self.row_reader.not_a_number(suspect, suspect.filled[0])
        if self._wanted and not all(is_comment(row) for row in self.gap):
            topic = "summary" if all(is_summary(row) for row in self.gap) else ("note", at_end)
            self._warn(
                f"{shown(start.line.text)} is no row of samples, and was passed over",
                start.line.number,
                topic=topic,
            )

    def _error(self, problem: str, line: int) -> FileError:
        return FileError(problem, file=self._lines.file, line=line)


def _is_all_but_a_row(row: Cells, kinds: Sequence[Kind]) -> bool:
    return len(row.kinds) == len(kinds) > 1 and row.kinds[1:] == list(kinds[1:]) and not is_summary(row)
