"""Which of the lines above a table name its columns, and which give their units."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from rainstream.files.options import SPACES
from rainstream.files.roles import names_a_clock, words
from rainstream.files.text.cells import SUMMARY, Kind, kind_of, split, trimmed
from rainstream.files.text.lines import Line
from rainstream.files.text.settings import NAMES, RATE, STEP, UNITS
from rainstream.files.text.units import are_units, are_units_of
from rainstream.files.times import seconds_in

_NAME_AND_UNIT = re.compile(r"(.*?\S) ?[(\[（]([^()\[\]]*[^\d()\[\]][^()\[\]]*)[)\]）]")
_UNIT_IN_NAME = re.compile(r".*\S(?: (?:in|/) ((?![\d-])\S+)| ?(\[[^\[\]]*\([^\[\]]*\]))")
# Rows of these stand among names and units, and are neither.
_DETAIL = re.compile(r"(?i)(?:[xt]0|d[xt]) ?= ?[-+]?\d.*|(?:float|double|real|u?int(?:eger)?)(?:8|16|32|64)?")
_REMARK = re.compile(r"#.*[:=]|```|sep=|(?=.*[-=_]{3})[-=_+|:;,\t ]+$")


class Header(NamedTuple):
    line: int
    names: list[str]
    units: list[str]


def find_header(
    above: Sequence[Line], delimiter: str, filled: Sequence[int], numeric: Sequence[int] = ()
) -> Header | None:
    """The header, among the lines `above`, of a table that has values in the columns `filled`.

    `numeric` lists those that hold numbers, if that is known.
    """
    rows = [
        (line.number, cells)
        for line in above
        if not _REMARK.match(line.text)
        and (cells := header_cells(line.text, delimiter, filled[-1] + 1))
        and not (len(filled) > 1 and _is_detail(line, cells))
    ]
    first = above[0] if above else Line(0, "")
    header = _by_place(rows, first, delimiter, filled, numeric or filled)
    names, units = (_labelled(rows, label, filled) for label in (NAMES, UNITS))
    # "Name" alone may be the operator's. With "Channel name" and "Unit", only a clock starts a real header.
    is_plain = names and units and any(n == names[0] and " " in words(cells[0]) for n, cells in rows)
    if names and (header is None or _is_labelled(header, filled, bool(is_plain))):
        header = Header(*names, [])
    elif header and header.names[0] != "X_Value" and _is_setting(header.names[0], filled):
        header = Header(header.line, [], []) if units else None
    if (
        header
        and units
        and units[0] != header.line
        and (not header.units or UNITS.fullmatch(words(header.units[0])))
    ):
        header = header._replace(units=units[1])
    return header


def _is_detail(line: Line, cells: list[str]) -> bool:
    """Whether a line is a keyword like #UNITS, or gives each column's maximum, start, step or type."""
    if re.fullmatch(SUMMARY, cells[0]) and Kind.NUMBER in map(kind_of, cells[1:2]):
        return True
    is_keyword = re.fullmatch(r"#[A-Z_]+", line.text) is not None
    return is_keyword or all(not c or kind_of(c) is Kind.DATE or _DETAIL.fullmatch(c) for c in cells)


def _labelled(
    rows: list[tuple[int, list[str]]], label: re.Pattern[str], filled: Sequence[int]
) -> tuple[int, list[str]] | None:
    """The last row like `Unit,kN,mm`, with its values in the places of their columns."""
    for number, cells in reversed(rows):
        if len(cells) > 1 and label.fullmatch(words(cells[0])) and kind_of(cells[1]) is not Kind.NUMBER:
            if filled[0] == 0 and len(cells) == filled[-1] + 2:
                return number, cells[1:]
            if len(cells) > filled[-1] or words(cells[0]) == "y unit label":
                return number, ["", *cells[1:]]
    return None


def _is_labelled(header: Header, filled: Sequence[int], is_likely: bool) -> bool:
    """Whether what has the place of a header is only one of the labelled rows."""
    label, *values = header.names
    if label == "X_Value":
        return False
    if _is_setting(label, filled) or (label and filled[0]) or any(kind_of(v) is Kind.DATE for v in values):
        return True
    if NAMES.fullmatch(words(label)):
        return len(values) > filled[-1] or bool(header.units and UNITS.fullmatch(words(header.units[0])))
    is_clock = names_a_clock(name_and_unit(label, "")[0]) or label == "t"
    return not is_clock and (is_likely or all(kind_of(value) is not Kind.TEXT for value in values))


def _is_setting(label: str, filled: Sequence[int]) -> bool:
    label = words(label)
    return bool(
        UNITS.fullmatch(label)
        or (len(label) > 9 and (RATE.fullmatch(label) or (filled[0] and STEP.fullmatch(label))))
    )


def _by_place(
    rows: list[tuple[int, list[str]]],
    top: Line,
    delimiter: str,
    filled: Sequence[int],
    numeric: Sequence[int],
) -> Header | None:
    first = top.text.lstrip('"')
    fitting = [at for at, (_, cells) in enumerate(rows) if _fits(cells, delimiter, filled)]
    if len(rows) > 1 and len(rows) - 2 not in fitting and all(are_units([cell]) for cell in rows[-1][1]):
        # Each clock may have a unit and no name.
        loads = [c for c, unit in enumerate(rows[-1][1]) if c in filled and not seconds_in(unit)]
        if len(loads) > 1 and not rows[-2][1][0] and _fits(rows[-2][1], delimiter, loads):
            return Header(*rows[-2], rows[-1][1])
    if rows and rows[-1][1][0] == "X_Value":  # LabVIEW gives the units further up.
        return Header(*rows[-1], [])
    # These two write more rows about each column below its name and unit.
    if first.startswith("TOA5") and len(rows) > 2:
        return Header(*rows[1], rows[2][1])
    if first.startswith("HBM_CATMAN") and (
        wide := [at for at in fitting[:-1] if rows[at][0] > top.number + 6]
    ):
        return Header(*rows[wide[0]], rows[wide[0] + 1][1])
    for at in reversed(fitting):
        if at + 1 == len(rows):
            continue
        (number, names), (next_number, below) = rows[at : at + 2]
        is_plain = are_units(below) and len(below) <= len(names)
        if is_plain or (next_number - number <= 2 and are_units_of(names, below, numeric)):
            # Further rows about each column may follow, but then they follow without a break.
            unbroken = fitting[-1] - at == len(fitting) - 1 - fitting.index(at)
            signs = names_a_clock(names[0]) + (not names_a_clock(rows[fitting[-1]][1][0])) + (len(names) > 2)
            if at + 1 >= fitting[-1] or (unbroken and signs >= 2):
                return Header(number, names, below)
    if delimiter == SPACES and len(fitting) and fitting[-1] + 2 == len(rows):
        # A clock has no unit, so spaces cannot show which unit is whose, but their number can.
        names, below = rows[-2][1], rows[-1][1]
        if len(below) == len(names) - 1 and are_units(below):
            return Header(rows[-2][0], names, ["", *below] if names_a_clock(names[0]) else [])
    if fitting:
        over = rows[fitting[-1] - 1][1] if fitting[-1] - 1 in fitting else []
        are_above = len(over) > 1 and all(are_units([cell]) for cell in over if cell)
        return Header(*rows[fitting[-1]], over if are_above else [])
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


def name_and_unit(name: str, unit: str) -> tuple[str, str]:
    """Takes the unit out of `Force (kN)`, and out of its brackets.

    `Force in kN`, `Force / kN` and `s [N/(mm^2)]` stay whole, because stored channels go by these names.
    """
    if unit in ("", "-") and len(name) < 200 and (inside := _UNIT_IN_NAME.fullmatch(name)):
        unit = own if are_units([own := inside[1] or inside[2]]) and own[0] != "(" else ""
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
