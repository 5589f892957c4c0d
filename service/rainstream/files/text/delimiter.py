"""Which mark parts the cells."""

import re
from collections.abc import Sequence

from rainstream.files.errors import FileError, shown
from rainstream.files.options import SPACES, ReadOptions
from rainstream.files.text.cells import Kind, kind_of, kinds_of, split
from rainstream.files.text.lines import Line

_DECLARED = re.compile(r'"?sep=([,;\t|])"?[,;\t]*', re.IGNORECASE)
_NUMBERS_APART = re.compile(r"[0-9] +[-+.]?[0-9]")
_THOUSANDS_APART = re.compile(r"[+-]?[1-9][0-9]{0,2}(?: [0-9]{3})+(?:[.,][0-9]+)?")
# A file of one column is read as if tabs parted its cells.
_ONE_COLUMN = "\t"


def declares_delimiter(line: Line) -> str | None:
    """The mark in a line like `sep=;`, which tells a spreadsheet how to open the file."""
    declared = _DECLARED.fullmatch(line.text)
    return declared[1] if declared else None


def find_delimiter(lines: Sequence[Line], file: str | None, options: ReadOptions) -> str:
    """The mark that turns the largest share of the cells into numbers and dates."""
    if given := options.delimiter or (lines and declares_delimiter(lines[0])):
        return given
    lines = [line for line in lines if line.text.strip()]
    # About 6,000 characters, from 20 to 150 lines.
    wanted = min(max(6000 * len(lines) // (1 + sum(len(line.text) for line in lines)), 20), 150)
    sample = [line.text[:2000] for line in lines[:: max(1, len(lines) // wanted)]]
    present = [mark for mark in (";", ",", "|") if any(mark in text for text in sample)]
    scores = {mark: sum(_share(text, mark) for text in sample) for mark in ("\t", *present, SPACES)}
    tabbed = [text for text in sample if "\t" in text]
    if 2 * sum(bool(re.match(r'[^",;\t]*+(?:,\d++)?(?<=\d);-?\d', text)) for text in sample) > len(sample):
        return ";"  # However many numbers the commas and spaces in "0,5;1 234,5" would make.
    if 2 * len(tabbed) > len(sample) and not any(_has_spaced_numbers(text) for text in tabbed):
        del scores[SPACES]
    best = max(scores, key=lambda mark: scores[mark])
    if best == "," and 2 * sum(bool(re.search(r"\.\d+,-?\d+\.", text)) for text in sample) > len(sample):
        return best  # No single number has two points with a comma between them.
    rows = [line for line in lines if _share(line.text[:200], ",") == 1] if "," in present else []
    if best in (",", _ONE_COLUMN) and 2 * len(tabbed) <= len(sample) and any("," in row.text for row in rows):
        if all(kind_of(row.text.strip()) is Kind.NUMBER for row in rows) and 2 * len(rows) >= len(lines) - 20:
            return _comma_or_one_column(lines, rows, file, options)
        if scores[","] >= scores[best]:
            return ","
    return best


def _share(text: str, delimiter: str) -> float:
    kinds = kinds_of([cell for cell in split(text, delimiter) if cell])
    return 1 - kinds.count(Kind.TEXT) / len(kinds) if Kind.NUMBER in kinds else 0


def _has_spaced_numbers(text: str) -> bool:
    return any(
        _NUMBERS_APART.search(cell)
        and not _THOUSANDS_APART.fullmatch(cell)
        and all(kind_of(word) is Kind.NUMBER for word in cell.split())
        for cell in text.split("\t")
    )


def _comma_or_one_column(
    lines: Sequence[Line], rows: list[Line], file: str | None, options: ReadOptions
) -> str:
    """Rows like `12,5` or `1,234.5` are one number or two. Only a header tells."""
    example = next(row for row in rows if "," in row.text)
    decimal = "." if re.search(r",.*\.|,.*,", example.text) else ","
    if options.decimal:
        return _ONE_COLUMN if options.decimal == decimal or _is_ragged(rows) else ","
    above = [line.text for line in lines if line.number < rows[0].number and not line.text.startswith("#")]
    names = len(split(above[-1], ",")) if above else 0
    like_one = _is_ragged(rows) or any(re.search(",0[0-9]", row.text) for row in rows)
    if names >= 2 and not like_one:
        return ","
    if names == 1 or (names == 0 and like_one):
        return _ONE_COLUMN
    raise FileError(
        f"{shown(example.text)} may be one number or two; give --decimal {decimal} for one or "
        "--delimiter , for two",
        file=file,
        line=example.number,
    )


def _is_ragged(rows: list[Line]) -> bool:
    return any("," not in row.text for row in rows)
