"""Which of the lines above a table name its columns, and which give their units."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from rainstream.files.options import SPACES
from rainstream.files.text.cells import split, trimmed
from rainstream.files.text.lines import Line

_BASE = (
    r"(?:[kMGmµμunc]|da|h)?(?:N|Nm|Pa|m|s|V|A|g|W|Hz|bar|rad|J)|[mµμu](?:[εe]|eps|strain)"
    r"|(?i:secs?|sek|sekunden?|seconds?|min|h|d|deg|deg ?[CF]|rpm|psi|ksi|lbf?|lbs|kips?|kn|in|ft"
    r"|volts?|(?:kilo)?newtons?|counts?|cycles|segments|microstrain)|°[CF]?|%|‰|K|1|-"
)
_UNIT = re.compile(
    rf"\(.*\)|\[.*\]|(?:{_BASE})(?:\^?-?[1-4]|[²³])?(?:[-/*·. ](?:{_BASE})(?:\^?-?[1-4]|[²³])?){{0,3}}"
)
_NAME_AND_UNIT = re.compile(r"(.*?\S) ?[(\[（]([^()\[\]]*[^\d()\[\]][^()\[\]]*)[)\]）]")
_REMARK = re.compile(r"#.*[:=]|```|sep=")


class Header(NamedTuple):
    line: int
    names: list[str]
    units: list[str]


def find_header(above: Sequence[Line], delimiter: str, filled: Sequence[int]) -> Header | None:
    """The header, among the lines `above`, of a table that has values in the columns `filled`."""
    first = above[0].text.lstrip('"') if above else ""
    rows = [
        (line.number, cells)
        for line in above
        if not _REMARK.match(line.text) and (cells := header_cells(line.text, delimiter, filled[-1] + 1))
    ]
    fitting = [at for at, (_, cells) in enumerate(rows) if _fits(cells, delimiter, filled)]
    if rows and rows[-1][1][0] == "X_Value":  # LabVIEW gives the units further up.
        return Header(*rows[-1], [])
    # These two write more rows about each column below its name and unit.
    if first.startswith("TOA5") and len(rows) > 2:
        return Header(*rows[1], rows[2][1])
    if first.startswith("HBM_CATMAN") and (
        wide := [at for at in fitting[:-1] if rows[at][0] > above[0].number + 6]
    ):
        return Header(*rows[wide[0]], rows[wide[0] + 1][1])
    for at in reversed(fitting):
        if at + 1 < len(rows) and are_units(rows[at + 1][1]) and len(rows[at + 1][1]) <= len(rows[at][1]):
            # Further rows about each column may follow, but then they follow without a break.
            unbroken = fitting[-1] - at == len(fitting) - 1 - fitting.index(at) and len(rows[at][1]) > 2
            if at + 1 >= fitting[-1] or unbroken:
                return Header(*rows[at], rows[at + 1][1])
    if fitting:
        return Header(*rows[fitting[-1]], [])
    if rows and len(rows[-1][1]) > filled[-1] and delimiter != SPACES:  # Some columns have no name.
        return Header(*rows[-1], [])
    return None


def header_cells(text: str, delimiter: str, width: int) -> list[str]:
    text = re.sub(r"^\s*(?:[#%]+|//) ?(?=[^,;\t])", "", text) if not re.match(r"#\s*[,;\t]", text) else text
    if delimiter != SPACES:
        return trimmed(split(text, delimiter))
    # Names may hold single spaces where tabs or wider gaps part them, and a unit belongs to its name.
    for pattern in (r"\t\s*", r"\s{2,}|\t", r"(?<!\s)\s++(?![(\[])"):
        cells = [cell.strip().strip('"') for cell in re.split(pattern, text.strip()) if cell]
        if len(cells) == width:
            return cells
    return split(text, delimiter)


def are_units(cells: Sequence[str]) -> bool:
    given = [cell for cell in cells if cell]
    return bool(given) and 3 * sum(len(c) < 40 and bool(_UNIT.fullmatch(c)) for c in given) >= 2 * len(given)


def name_and_unit(name: str, unit: str) -> tuple[str, str]:
    """Takes the unit out of `Force (kN)` and out of its brackets."""
    if unit[:1] + unit[-1:] in ("()", "[]"):
        unit = unit[1:-1].strip()
    both = _NAME_AND_UNIT.fullmatch(name) if len(name) < 200 else None
    if both and unit in ("", "-", both[2].strip()):
        name, unit = both[1], both[2].strip()
    return name, "" if unit == "-" else unit


def _fits(cells: list[str], delimiter: str, filled: Sequence[int]) -> bool:
    if delimiter == SPACES and len(cells) != filled[-1] + 1:
        return False
    # A column of row numbers often has no name.
    return len(cells) > filled[-1] and all(cells[column] for column in filled if column or len(filled) == 1)
