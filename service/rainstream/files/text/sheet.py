"""A small text file, whole, as rows of cells."""

import io
from typing import NamedTuple

from rainstream.files.options import ReadOptions
from rainstream.files.text.cells import Numbers, split, trimmed
from rainstream.files.text.delimiter import declares_delimiter, find_delimiter
from rainstream.files.text.lines import Line, Lines


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_sheet(data: bytes, file: str | None, options: ReadOptions) -> tuple[list[Row], Numbers]:
    """The rows that are not blank, without empty cells at their ends, and the reader of their numbers."""
    source = Lines(io.BytesIO(data).read, file, options.encoding)
    while source.more():
        pass
    lines = [line for line in source.ahead(len(source.text)) if line.number > options.skip]
    # A spreadsheet that expects another delimiter puts each line into one cell, and saves it in quotes.
    if all(len(trimmed(split(line.text, ";"))) <= 1 for line in lines) and not options.delimiter:
        lines = [_unwrapped(line) for line in lines]
    delimiter = find_delimiter(lines, file, options)
    rows = [
        Row(line.number, cells)
        for line in lines
        if not (declares_delimiter(line) or line.text.startswith("```"))
        and (cells := trimmed(split(line.text, delimiter)))
    ]
    return rows, Numbers(file, delimiter, options.decimal)


def _unwrapped(line: Line) -> Line:
    inner = line.text[1:-1]
    if line.text == f'"{inner}"' and '"' not in inner.replace('""', ""):
        return Line(line.number, inner.replace('""', '"'))
    return line
