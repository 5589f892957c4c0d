"""Follows a table's clock through its rows, to find where it jumps."""

import math
from contextlib import suppress

import numpy as np

from rainstream.files.clocks import seconds_per_unit
from rainstream.files.errors import FileError
from rainstream.files.recording import Channel, Floats
from rainstream.files.text.cells import Kind, Numbers, kind_of, split
from rainstream.files.text.columns import FIRST_ROWS, date_columns, first_numbers
from rainstream.files.text.layout import Table
from rainstream.files.times import read_dates


class RowClock:
    """Row n is due at n / rate seconds. `shifts` has each row from which the clock is further off than that.

    It holds the row's number, from 0, and the seconds to add. They change only by more than `tolerance`.
    """

    def __init__(self, table: Table, clock: Channel, numbers: Numbers, rate: float, tolerance: float) -> None:
        self.shifts: list[tuple[int, float]] = []
        self._delimiter, self._numbers, self._rate = table.dialect.delimiter, numbers, rate
        self._tolerance, self._rows, self._shift = max(tolerance, 1.5 / rate), 0, 0.0
        self._columns, self._unit = [clock.number - 1], None
        if clock.role == "date":
            self._columns = date_columns(table, clock.number - 1)
        else:
            self._unit = seconds_per_unit(clock, first_numbers(table, clock.number - 1, numbers))
        # The second may be the one that shows which number of a date is the month.
        self._known = [self._cell(row.line.text) for row in (table.rows[0], table.rows[:FIRST_ROWS][-1])]

    def follow(self, text: str, rows: int) -> None:
        """Takes the lines of the next rows. All are looked at only if the last is not when it is due."""
        first, self._rows = self._rows, self._rows + rows
        last = text[-(1 << 16) :].rstrip("\n").rpartition("\n")[2]
        if abs(self.seconds_at(last) - (self._rows - 1) / self._rate - self._shift) <= self._tolerance:
            return
        lines = [line for line in text.split("\n") if line][:rows]
        shifts = self._seconds(lines) - np.arange(first, first + len(lines)) / self._rate
        for row, shift in enumerate(shifts.tolist(), first):
            if self._tolerance < abs(shift - self._shift) and abs(shift) < 4e9:
                self._shift = shift
                self.shifts.append((row, shift))

    def seconds_at(self, line: str) -> float:
        """Since the first row, or NaN."""
        return float(self._seconds([line])[0])

    def _cell(self, line: str) -> str:
        cells = split(line, self._delimiter)
        return " ".join(cells[column] for column in self._columns if column < len(cells))

    def _seconds(self, lines: list[str]) -> Floats:
        """Since the first row, or NaN."""
        cells = [*self._known, *map(self._cell, lines)]
        if self._unit is None:
            time, seconds = read_dates(cells)
            seconds = seconds if time else seconds * math.nan
        else:
            seconds = np.full(len(cells), math.nan)
            for at, cell in enumerate(cells):
                with suppress(FileError):
                    seconds[at] = (
                        self._numbers.read(cell, 0) * self._unit if kind_of(cell) is Kind.NUMBER else math.nan
                    )
        with np.errstate(all="ignore"):
            return np.asarray(seconds[2:] - seconds[0])
