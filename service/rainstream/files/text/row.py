"""Rows that the compiled parser does not take, one at a time. Here faults get their names."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from rainstream.files.errors import FileError, shown
from rainstream.files.options import SPACES
from rainstream.files.text.cells import Kind, Numbers
from rainstream.files.text.dialect import Cells
from rainstream.files.text.lines import Lines


class Warn(Protocol):
    def __call__(self, problem: str, line: int | None = None, *, topic: object = None) -> None: ...


@dataclass(frozen=True)
class RowReader:
    lines: Lines
    delimiter: str
    numbers: Numbers
    warn: Warn

    def read(self, row: Cells, kinds: Sequence[Kind], columns: Sequence[int]) -> list[float] | None:
        """The samples in `columns` of the row just taken, or None for the torn last line of a file."""
        line = row.line.number
        for column in row.filled:
            if (column < len(kinds) and kinds[column] is not Kind.EMPTY) or row.kinds[column] is Kind.MISSING:
                continue
            # A number is a note too if it follows a label, beyond an empty column.
            beside = row.kinds[len(kinds) : column]
            is_note = row.kinds[column] is Kind.TEXT or (beside[:1] == [Kind.EMPTY] and Kind.TEXT in beside)
            if not is_note or self.delimiter == SPACES or column < max(columns):
                raise self._error(
                    f"{shown(row.line.text)} has a value in column {column + 1}, which the table "
                    "does not have; "
                    "check --delimiter, --decimal and --skip",
                    line,
                )
            self.warn(
                f"{shown(row.cells[column])} is beside the table, and was passed over", line, topic="beside"
            )
        if len(row.cells) < len(kinds) and self._is_torn(row, kinds):
            return None
        samples = []
        for column in columns:
            kind = row.kinds[column] if column < len(row.kinds) else Kind.EMPTY
            if kind in (Kind.TEXT, Kind.DATE):
                raise self.not_a_number(row, column)
            samples.append(self.numbers.read(row.cells[column], line) if kind is Kind.NUMBER else math.nan)
        return samples

    def not_a_number(self, row: Cells, column: int) -> FileError:
        cell = shown(row.cells[column])
        return self._error(
            f"{cell} in column {column + 1} is not a number. If it marks a lost sample, give "
            f"--missing {cell}; "
            "if the table starts below it, --header-line or --skip",
            row.line.number,
        )

    def _is_torn(self, row: Cells, kinds: Sequence[Kind]) -> bool:
        """Judges a row with too few cells. Where the file breaks off, the last number may be torn too."""
        spaced, lines, line = self.delimiter == SPACES, self.lines, row.line.number
        cells = len(row.cells) if spaced else row.line.text.count(self.delimiter) + 1
        if Kind.NUMBER not in kinds[cells:]:
            return False
        problem = f"{shown(row.line.text)} has {cells} of {len(kinds)} cells"
        if lines.torn and lines.at == len(lines.text):
            self.warn(f"{problem}: the file is cut off, and this line was passed over", line)
            return True
        if spaced:
            raise self._error(
                f"{problem}, and spaces do not show which are missing; see --delimiter and --skip", line
            )
        self.warn(f"{problem}; the rest of such a row was read as missing", line, topic="short")
        return False

    def _error(self, problem: str, line: int) -> FileError:
        return FileError(problem, file=self.lines.file, line=line)
