"""How one file's lines become cells, and which lines are rows of samples."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from rainstream.files.text.cells import DASHES, SIGN_APART, SUMMARY, Kind, kinds_of, split, trimmed
from rainstream.files.text.lines import Line


class Cells(NamedTuple):
    """A line without the empty cells at its end."""

    line: Line
    cells: list[str]
    kinds: list[Kind]

    @property
    def filled(self) -> list[int]:
        return [column for column, cell in enumerate(self.cells) if cell]

    @property
    def starts_with_text(self) -> bool:
        return next(kind for kind in self.kinds if kind is not Kind.EMPTY) is Kind.TEXT


@dataclass(frozen=True)
class Dialect:
    """`labelled` lists the columns of numbers in a table whose rows start with text.

    `aside` has the columns of settings beside the table, by the column of their labels.
    `signs_apart` says that numbers are written like `- 8.25`.
    """

    delimiter: str
    missing: frozenset[str]
    labelled: tuple[int, ...] = ()
    aside: Mapping[int, range] = field(default_factory=dict)
    signs_apart: bool = False

    def parse(self, line: Line) -> Cells:
        cells = self.within(split(self.with_signs_joined(line.text), self.delimiter))
        return Cells(line, cells, kinds_of(cells, self.missing))

    def with_signs_joined(self, text: str) -> str:
        return SIGN_APART.sub("", text) if self.signs_apart else text

    def within(self, cells: list[str]) -> list[str]:
        """Without the settings beside the table, and without the empty cells at the end."""
        for columns in self.aside.values():
            cells = ["" if column in columns else cell for column, cell in enumerate(cells)]
        return trimmed(cells)

    def is_row(self, row: Cells) -> bool:
        """Whether a line that is not blank holds samples."""
        if row.starts_with_text:
            held = {row.kinds[column] for column in self.labelled if column < len(row.kinds)}
            return bool(held & {Kind.NUMBER, Kind.MISSING}) and not (is_summary(row) or is_comment(row))
        if Kind.NUMBER in row.kinds:
            return True
        return Kind.MISSING in row.kinds and Kind.TEXT not in row.kinds and not DASHES & set(row.cells)


def is_summary(row: Cells) -> bool:
    return re.fullmatch(rf"{SUMMARY}:?", row.cells[row.filled[0]]) is not None


def is_comment(row: Cells) -> bool:
    return row.cells[0].startswith(("#", "//", "%", "```")) and row.kinds[0] is Kind.TEXT
