"""Where a table starts among titles and notes, and what its columns hold."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from rainstream.files.errors import FileError, shown
from rainstream.files.options import SPACES
from rainstream.files.text.cells import Kind, kind_of
from rainstream.files.text.dialect import Cells, Dialect, is_comment
from rainstream.files.text.header import Header, find_header, header_cells
from rainstream.files.text.lines import Line
from rainstream.files.text.oddities import has_signs_apart, numbers_the_channels, settings_beside
from rainstream.files.text.units import are_units, are_units_of

Warn = Callable[[str, int], None]
_NOTE_COLUMN = re.compile(r"comments?|remarks?|notes?|kommentar|bemerkung(en)?", re.IGNORECASE)


@dataclass(frozen=True)
class Table:
    """`kinds` has NUMBER, DATE or TEXT for each column, or EMPTY for one with neither name nor values."""

    dialect: Dialect
    header: Header | None
    kinds: list[Kind]
    above: list[Line]
    rows: list[Cells]


def find_table(
    head: Sequence[Line], dialect: Dialect, header_line: int | None, file: str | None, warn: Warn
) -> Table:
    """The first table in the first lines of a file."""
    lines = [line for line in head if line.number > (header_line or 0)]
    dialect = replace(dialect, signs_apart=has_signs_apart([line.text for line in lines], dialect.delimiter))
    parsed = [row for line in lines if (row := dialect.parse(line)).cells]
    if dialect.delimiter != SPACES and (aside := settings_beside(parsed)):
        dialect = replace(dialect, aside=aside)
        parsed = [row for line in lines if (row := dialect.parse(line)).cells]
    dialect = replace(dialect, labelled=_labelled_columns(parsed, dialect))
    body = [row for row in parsed if not is_comment(row)]
    runs = [list(run) for is_row, run in groupby(body, dialect.is_row) if is_row]
    if not runs:
        example = f" such as {shown(parsed[-1].line.text)}" if parsed else ""
        raise FileError(
            f"the file holds no load signal: there are no rows of numbers, only text{example}. "
            "If there should be, check --delimiter, --encoding and --skip"
            if parsed
            else "the file holds no load signal: it is empty",
            file=file,
            line=parsed[-1].line.number if parsed else None,
        )
    longest = max(runs, key=len)
    skipped = []
    for rows in runs:
        if rows is longest or header_line or _is_table(rows, longest, body, head, dialect):
            break
        skipped.append(rows[0].line)
    at = body.index(rows[0])
    while at and rows[0].kinds[0] is Kind.DATE and _is_dated_gap(body[at - 1]):
        at -= 1
        rows = [body[at], *rows]
    above = [line for line in head if line.number < rows[0].line.number]
    table = describe(above, rows, dialect, header_line)
    if at and header_line is None and (verdict := numbers_the_channels(rows)) is not False:
        below = describe(above, rows[1:], dialect)
        table = below if below.header else table
        skipped += [rows[0].line] if below.header and verdict is None else []
    for line in skipped:
        if not table.header or line.number != table.header.line:
            warn(
                f"{shown(line.text)} was taken for part of the heading; --skip says where that ends",
                line.number,
            )
    return table


def describe(above: list[Line], rows: list[Cells], dialect: Dialect, header_line: int | None = None) -> Table:
    """The table that has these first rows."""
    filled = _filled(rows)
    header = None
    if header_line is None:
        numeric = [c for c in filled if any(row.kinds[c : c + 1] == [Kind.NUMBER] for row in rows[:20])]
        header = find_header(above, dialect.delimiter, filled, numeric)
    elif named := [line for line in above if line.number >= header_line > 0]:
        names, *below = (header_cells(line.text, dialect.delimiter, filled[-1] + 1) for line in named[:2])
        has_units = below and below[0] and are_units_of(names, below[0], filled)
        header = Header(header_line, names, below[0] if has_units else [])
    if header and dialect.aside:
        header = Header(header.line, dialect.within(header.names), dialect.within(header.units))
    names = header.names if header else []
    width = max(len(names), filled[-1] + 1)
    kinds = [
        _column_kind(rows, column, names[column] if column < len(names) else "") for column in range(width)
    ]
    for column, unit in enumerate(header.units[:width] if header else []):
        if column not in filled and kind_of(unit) is Kind.NUMBER and unit != "1":
            kinds[column] = Kind.EMPTY  # A setting, such as "Increment" above "0.01".
    if above and above[0].text.startswith('"TOA5"') and re.search(r",-?\d", rows[0].line.text):
        # The logger puts text in quotes, even text of digits, and no number but NAN.
        for column, cell in enumerate(re.findall(r'("[^"]*"|[^,]*),', rows[0].line.text + ",")[:width]):
            if cell.startswith('"') and kind_of(cell.strip('"')) is Kind.NUMBER:
                kinds[column] = Kind.TEXT
    return Table(dialect, header, kinds, above, rows)


def _filled(rows: list[Cells]) -> list[int]:
    """The columns with values, but not those that only a stray long row reaches."""
    widths = Counter(len(row.cells) for row in rows)
    width = max(width for width, count in widths.items() if 4 * count >= widths.most_common(1)[0][1])
    return [c for c in range(width) if any(c < len(row.cells) and row.cells[c] for row in rows)]


def _column_kind(rows: list[Cells], column: int, name: str) -> Kind:
    kinds = [row.kinds[column] for row in rows if column < len(row.kinds)]
    numbers, dates, texts = map(kinds.count, (Kind.NUMBER, Kind.DATE, Kind.TEXT))
    if dates > numbers and dates >= texts:
        return Kind.DATE
    if texts > numbers:
        # Numbers among cells like "(12)" or "12-" are a load that must be refused, not a column of text.
        held = (row.cells[column] for row in rows if row.kinds[column : column + 1] == [Kind.TEXT])
        garbled = numbers and all(re.search(r"\d", cell) for cell in held)
        return Kind.NUMBER if garbled else Kind.TEXT
    if numbers or Kind.MISSING in kinds:
        return Kind.NUMBER
    return Kind.TEXT if _NOTE_COLUMN.fullmatch(name) else Kind.NUMBER if name else Kind.EMPTY


def _labelled_columns(parsed: list[Cells], dialect: Dialect) -> tuple[int, ...]:
    numeric = [row for row in parsed if Kind.NUMBER in row.kinds and not is_comment(row)]
    shapes = Counter(tuple(row.kinds) for row in numeric if row.starts_with_text)
    if not shapes:
        return ()
    shape, count = shapes.most_common(1)[0]
    alike = [row.line.number for row in numeric if tuple(row.kinds) == shape]
    plain = [row.line.number for row in numeric if dialect.is_row(row)]
    # Lines like "Rate,100" above a table have this shape too, but then rows of numbers follow them.
    if count < 2 or count <= len(plain) or (plain and plain[-1] > alike[-1]):
        return ()
    if len(plain) > 2 and plain[-1] < alike[0]:
        return ()
    return tuple(column for column, kind in enumerate(shape) if kind is Kind.NUMBER)


def _is_dated_gap(row: Cells) -> bool:
    """A row with a time and no number: its samples are missing or unreadable, but it is no heading."""
    return row.kinds[0] is Kind.DATE and Kind.DATE not in row.kinds[1:] and ":" in row.cells[0]


def _is_table(
    rows: list[Cells], longest: list[Cells], body: list[Cells], head: Sequence[Line], dialect: Dialect
) -> bool:
    """Whether a short run of numbers is a table, and not a part of the heading of a longer one."""
    if len(rows) >= 20:
        return True
    after = body.index(rows[-1]) + 1
    if len(rows) == 1 and are_units(body[after].cells):
        return False  # Channels named by the serial numbers of their sensors.
    filled = _filled(rows)
    above = [line for line in head if line.number < rows[0].line.number]
    if len(filled) > 1 and find_header(above[-3:], dialect.delimiter, filled):
        return True
    return filled[-1] == _filled(longest)[-1] and not dialect.labelled
