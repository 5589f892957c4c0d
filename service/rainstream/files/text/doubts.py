"""Second thoughts about a table's layout: a heading that may be samples, and text that may be a load."""

import re

from rainstream.files.errors import FileError, shown
from rainstream.files.text.cells import Kind, Numbers, kind_of
from rainstream.files.text.dialect import Cells, is_summary
from rainstream.files.text.header import find_header
from rainstream.files.text.layout import Table, Warn
from rainstream.files.times import read_dates


def check_heading(table: Table, file: str | None, warn: Warn) -> None:
    written = [
        row
        for line in table.above
        if not line.text.startswith(("#", "`", "sep=")) and (row := table.dialect.parse(line)).cells
    ]
    first = table.rows[0]
    if not table.header and first.cells == [str(n) for n in range(len(first.cells))] != ["0"]:
        warn("this line was read as samples; if it names the columns, give --header-line", first.line.number)
    if len(table.rows) == 1 and not table.header and len(first.cells) > 3:
        warn("each column is a channel; put the samples of one load below each other", first.line.number)
    if written and table.header and not table.header.names:
        return
    if written and table.header:
        _check_last_line(table, written, file, warn)
    elif written:
        last = written[-1].line
        problem = f"{shown(last.text)} does not name the {len(table.kinds)} columns below it"
        if table.dialect.delimiter == "," and _commas_may_be_in_numbers(table, written[-1]):
            advice = (
                "commas cannot both part the cells and stand in numbers. If they do not, give --header-line 0"
            )
            raise FileError(f"{problem}: {advice}", file=file, line=last.number)
        warn(f"{problem}, so they are numbered; --header-line chooses the line of names", last.number)


def check_upright(table: Table, file: str | None) -> None:
    """For a table that is whole: a few very long rows are signals that run from left to right."""
    width = table.kinds.count(Kind.NUMBER)
    is_named = table.header and any(kind_of(name) is Kind.TEXT for name in table.header.names[1:])
    if width > max(16, 4 * len(table.rows)) and (table.dialect.labelled or not is_named):
        raise FileError(
            f"there are {len(table.rows)} rows of {width} numbers, so the samples seem to run from left to "
            "right; put those of one load below each other. If each column is a load, give --header-line 0",
            file=file,
            line=table.rows[0].line.number,
        )


def check_text_columns(table: Table, warn: Warn) -> None:
    names, units = table.header[1:] if table.header else ([], [])
    for column, kind in enumerate(table.kinds):
        held = [row for row in table.rows if kind is Kind.TEXT and column < len(row.kinds)]
        text = next((row for row in held if row.kinds[column] is Kind.TEXT), None)
        if text is None:
            continue
        cell = text.cells[column]
        name, unit = ("".join(labels[column : column + 1]) for labels in (names, units))
        has_unit = unit not in ("", "-") or name.endswith((")", "]"))
        if has_unit or re.match(r"[-+(]?\d", cell) or any(row.kinds[column] is Kind.NUMBER for row in held):
            warn(
                f"column {column + 1} is no load, because it holds text such as {shown(cell)}; "
                f"if that marks a lost sample, give --missing {shown(cell)}",
                text.line.number,
            )


def time_starts_again(cells: list[str], numbers: Numbers, line: int) -> str | None:
    """A warning, if the clock's cells above and below a repeated header show that."""
    kinds = [kind_of(cell) for cell in cells]
    if kinds == [Kind.NUMBER] * 2:
        before, after = (numbers.read(cell, line) for cell in cells)
    elif kinds == [Kind.DATE] * 2:
        before, after = read_dates(cells)[1]
    else:
        return None
    if not after < before:
        return None
    return (
        f"time starts again below this header, at {shown(cells[1])} after {shown(cells[0])}. "
        "The rows were read as one signal; if they are separate records, split the file here"
    )


def _check_last_line(table: Table, written: list[Cells], file: str | None, warn: Warn) -> None:
    """The line above the first row may be a row itself, with a fault in its first cell."""
    last, first = written[-1], table.rows[0]
    if table.header and last.line.number > table.header.line and not table.header.names[0] and last.cells[0]:
        return  # Labelled rows.
    if is_summary(last):
        return
    if len(last.cells) != len(first.cells) or last.kinds[1:] != first.kinds[1:] or table.dialect.labelled:
        return
    if len(last.cells) == 1:
        if len(written) == 1 or not re.search(r"(?<![\w^/-])\d", last.cells[0]):
            return
    elif Kind.NUMBER not in last.kinds:
        return
    elif len(written) > 1 and Kind.NUMBER not in written[-2].kinds:
        header = find_header([written[-2].line], table.dialect.delimiter, first.filled)
        if header and all(header.names[1:]):
            raise FileError(
                f"{shown(last.cells[0])} is not a number. If it marks a lost sample, give --missing "
                f"{shown(last.cells[0])}; if the line names the columns, --header-line {last.line.number}",
                file=file,
                line=last.line.number,
            )
    warn(
        f"{shown(last.line.text)} was taken for a heading; --header-line says which line is", last.line.number
    )


def _commas_may_be_in_numbers(table: Table, heading: Cells) -> bool:
    if not any(re.search(r"\d,\d", row.line.text) for row in table.rows):
        return False
    is_ragged = len({len(row.cells) for row in table.rows}) > 1
    return is_ragged or (len(heading.cells) > 1 and "." not in table.rows[0].line.text)
