"""Tells a row of units from a row of names, by the shape of its cells and of those above them."""

import re
from collections.abc import Sequence

from rainstream.files.roles import names_a_clock, names_a_load
from rainstream.files.text.cells import Kind, kind_of
from rainstream.files.times import seconds_in

# Symbols that settle the matter. A row with none of them can still be one of units.
_BASE = (
    r"(?:[kMGmµμunc]|da|h)?(?:N|Nm|Pa|m|s|V|A|g|W|Hz|bar|rad|J)|[mµμu](?:[εeE]|eps|strain)"
    r"|(?i:secs?|sek|sekunden?|seconds?|min|h|d|deg|deg ?[CF]|rpm|psi|ksi|lbf?|lbs|kips?|kn|in|ft"
    r"|volts?|(?:kilo)?newtons?|counts?|cycles|segments|micro ?strain)|°[CF]?|%|‰|K|1|-"
)
_UNIT = re.compile(
    rf"\(.*\)|\[.*\]|(?:{_BASE})(?:\^?-?[1-4]|[²³])?(?:[-/*·. ](?:{_BASE})(?:\^?-?[1-4]|[²³])?){{0,3}}"
    r"|\S{0,8}[°µμ²³^]\S{0,8}|[a-zA-Z]{1,4}/[a-zA-Z]{1,4}\d?"
)
# Such as CH1, Fz_left, Force (kN) and three words.
_NAME = re.compile(r".*(?:_|\S ?[(\[]|[A-Z] ?\d+$|[a-z]{3} ?\d+$|\S \S+ \S)|.{17}|[FMAa]?[xyzXYZ]$")
_CLOCK_FORMAT = re.compile(r"(?i)TS|UTC|GMT.*|local|[(\[]?(?:[ymdhstj]{2,4}[-/.: ]?){2,}[f0s.]*[)\]]?")
_SETTING = re.compile(
    r"(?i).*[:=]$|(?:operator|user|author|title|test|project|specimen|sample|comment|file|model|version"
    r"|bediener|prüfer|probe|projekt|kommentar|material|site|location|description|name)s?$"
)


def are_units(cells: Sequence[str]) -> bool:
    """Whether most cells are plainly units."""
    given = [cell for cell in cells if cell]
    return bool(given) and 3 * sum(map(_is_plain_unit, given)) >= 2 * len(given)


def are_units_of(names: Sequence[str], cells: Sequence[str], columns: Sequence[int]) -> bool:
    """Whether `cells` are the units of the row `names` above them. `columns` are those of the samples."""
    if not any(cells) or len(cells) > len(names) + 1:
        return False
    pairs = [(_at(names, column), _at(cells, column)) for column in columns]
    given = [cell for _, cell in pairs if cell]
    if are_units(given or cells):
        return True
    if not given or any(kind_of(cell) is not Kind.TEXT and not _is_plain_unit(cell) for cell in given):
        return False
    # Below the name of a clock stands its unit, its format or nothing. No row of names has that.
    below_clocks = [_at(cells, at) for at, name in enumerate(names) if names_a_clock(name)]
    if below_clocks and all(seconds_in(c.strip("()[]")) or _CLOCK_FORMAT.fullmatch(c) for c in below_clocks):
        return all(kind_of(name) is not Kind.DATE for name in names) and not names[0].endswith(":")
    plain, named = sum(map(_is_plain_unit, given)), sum(map(_is_name, given))
    if plain > named:
        return True
    above = [name for name, _ in pairs if name]
    if _SETTING.match(names[0]) or any(kind_of(name) is not Kind.TEXT for name in above):
        return False
    if len(set(above)) < len(above):  # A heading over several columns, such as "Force, Force".
        return False
    if len(above) == len(pairs) and len(set(given)) < len(given):
        return True  # Units repeat, and names do not.
    is_shorter = sum(map(len, given)) < sum(map(len, above)) / 1.5
    return not named and (len(given) < len(pairs) or any(map(_is_name, above)) or is_shorter)


def _is_plain_unit(cell: str) -> bool:
    return len(cell) < 40 and _UNIT.fullmatch(cell) is not None


def _is_name(cell: str) -> bool:
    if _is_plain_unit(cell) or re.fullmatch(r"(?i:(?:micro|milli|[uµμm])[- ]?strains?)|strain", cell):
        return False
    return bool(_NAME.match(cell)) or names_a_clock(cell) or names_a_load(cell)


def _at(cells: Sequence[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""
