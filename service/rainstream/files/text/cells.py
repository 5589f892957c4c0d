"""What one cell holds: a number, a date, a gap or text."""

import csv
import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from enum import Enum

from rainstream.files.errors import FileError, shown
from rainstream.files.options import SPACES
from rainstream.files.times import DATE

DASHES = frozenset({"-", "--", "---", "\u2013", "\u2014"})
MISSING_WORDS = DASHES | frozenset(
    "nan +nan -nan -nan(ind) 1.#qnan -1.#ind na n/a n.a. null none #n/a #nv #div/0! #value! #wert! #num! "  # noqa: SIM905
    "#zahl! #ref! inf +inf -inf infinity +infinity -infinity ∞ +∞ -∞ novalue".split()
)
# A row that starts with one of these sums up the rows above it.
SUMMARY = (
    r"(?i:(?:grand )?totals?|sum|summe|gesamt|mean|average|avg|mittelwert|min(?:imum)?|max(?:imum)?|std|rms)"
)

_EXPONENT = r"(?:[eEdD][+-]?[0-9]{1,4})?"
_PLAIN = re.compile(rf"[+-]?(?:[0-9]+(?:[.,][0-9]+|\.)?|[.,][0-9]+){_EXPONENT}")
_GROUPED = re.compile(
    r"[+-]?[1-9][0-9]{0,2}([.,'\u2019\u00a0\u202f])[0-9]{3}(?:\1[0-9]{3})*(?:(?!\1)([.,])[0-9]+)?"
)
_ALL_PLAIN = re.compile(rf"(?:(?>{_PLAIN.pattern})\n)++")
_EITHER = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")
# The spaces in `- 8.25`.
SIGN_APART = re.compile(r"(?<=[-+])(?<![^\s,;|\"][-+]) +(?=[.,]?[0-9])")
_SPACED_CELL = re.compile(r'"[^"]*"|[^ \t]+')


class Kind(Enum):
    EMPTY = 0
    MISSING = 1
    NUMBER = 2
    DATE = 3
    TEXT = 4


def split(text: str, delimiter: str) -> list[str]:
    """A line's cells, without their quotes and padding."""
    if delimiter == SPACES:
        return [cell.strip('"').strip() for cell in _SPACED_CELL.findall(text)]
    if '"' in text:
        try:
            return [
                cell.strip() for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
            ]
        except csv.Error:
            pass  # A cell too long for the csv module is no number, however it is split.
    return [cell.strip() for cell in text.split(delimiter)]


def trimmed(cells: list[str]) -> list[str]:
    """Without the empty cells at the end."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def kind_of(cell: str, missing: frozenset[str] = MISSING_WORDS) -> Kind:
    if not cell:
        return Kind.EMPTY
    if _PLAIN.fullmatch(cell) or _PLAIN.fullmatch(cell := _ascii(cell)):
        return Kind.NUMBER
    if cell.lower() in missing:
        return Kind.MISSING
    if _GROUPED.fullmatch(cell):
        return Kind.NUMBER
    return Kind.DATE if DATE.fullmatch(cell) else Kind.TEXT


def kinds_of(cells: list[str], missing: frozenset[str] = MISSING_WORDS) -> list[Kind]:
    if _ALL_PLAIN.fullmatch("\n".join(cells) + "\n"):
        return [Kind.NUMBER] * len(cells)
    return [kind_of(cell, missing) for cell in cells]


def _ascii(cell: str) -> str:
    """Typographic minus signs and full-width digits as plain ones, and a sign next to its digits."""
    if cell[1:2] == " " and cell[0] in "+-\u2212":
        cell = cell[0] + cell[1:].lstrip()
    if cell.isascii():
        return cell
    return "".join(
        unicodedata.normalize("NFKC", c) if "\uff01" <= c <= "\uff5e" else "-" if c == "\u2212" else c
        for c in cell
    )


class Numbers:
    """Reads a file's numbers. The first cell that shows the decimal mark fixes it for all the others."""

    def __init__(self, file: str | None, delimiter: str, decimal: str | None) -> None:
        self.decimal = decimal
        self._file = file
        self._delimiter = delimiter
        self._thousands = decimal is not None

    def settle(self, rows: Iterable[tuple[int, Sequence[str]]]) -> None:
        """Looks through numbered rows for a cell that shows what a cell like 1,234 means."""
        unclear: dict[int, tuple[int, str]] = {}
        hundreds = set()
        for line, cells in rows:
            if self.decimal and self._is_ungrouped("\n".join(cells)):
                continue
            for column, cell in enumerate(map(_ascii, cells)):
                if cell == "0":
                    continue
                if _EITHER.fullmatch(cell):
                    unclear.setdefault(column, (line, cell))
                elif _PLAIN.fullmatch(cell):
                    self.decimal = self.decimal or _mark_in(cell)
                    if not _mark_in(cell) and len(cell.lstrip("+-")) == 3:
                        hundreds.add(column)
                elif grouped := _GROUPED.fullmatch(cell):
                    self.decimal = self.decimal or grouped[2] or {".": ",", ",": "."}.get(grouped[1])
                    self._thousands = True
        for column, (line, cell) in unclear.items():
            # 987 beside 1.234 looks like thousands, but not in a file of commas and points.
            if not self.decimal and column in hundreds and (self._delimiter, _mark_in(cell)) != (",", "."):
                raise self._unclear(cell, line)

    def plain(self, cell: str, line: int) -> str:
        """A cell of the kind NUMBER as Python spells it."""
        cell = _ascii(cell)
        mark = _mark_in(cell)
        if _PLAIN.fullmatch(cell):
            either = _EITHER.fullmatch(cell)
            if mark and self.decimal is None:
                if either and mark == "," and self._delimiter != ";":
                    raise self._unclear(cell, line)
                self.decimal = mark
            if mark in (None, self.decimal):
                return cell.replace(",", ".").lower().replace("d", "e")
            if either and not self._thousands:
                raise self._unclear(cell, line)
        grouped = _GROUPED.fullmatch(cell)
        if grouped and self.decimal is None:
            self.decimal = grouped[2]
        if not grouped or grouped[1] == self.decimal or grouped[2] not in (None, self.decimal):
            raise FileError(
                f"{shown(cell)} does not have the decimal mark {self.decimal!r} of the other numbers; "
                "correct it, or give --decimal or --delimiter",
                file=self._file,
                line=line,
            )
        return cell.replace(grouped[1], "").replace(",", ".")

    def read(self, cell: str, line: int) -> float:
        value = float(self.plain(cell, line))
        return value if math.isfinite(value) else math.nan

    def _is_ungrouped(self, text: str) -> bool:
        """A quick look at many cells. Thousands are set off by another mark than the decimals."""
        return text.isascii() and "'" not in text and ("," if self.decimal == "." else ".") not in text

    def _unclear(self, cell: str, line: int) -> FileError:
        problem = f"{shown(cell)} may have decimals or thousands; give --decimal . or --decimal ,"
        return FileError(problem, file=self._file, line=line)


def _mark_in(cell: str) -> str | None:
    return "," if "," in cell else "." if "." in cell else None
