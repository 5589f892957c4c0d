"""A count document as CSV that survives a spreadsheet.

Lines that start with `#` hold the document's keys, and the matrix follows with loads on both axes. A
spreadsheet rounds long numbers, respells decimals and runs formulas, so every value that it might touch is
text of the form json(...), and each such cell of the matrix is repeated in an `# exact` line below it.
"""

import csv
import io
import json
import re
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from rainstream.files.errors import FileError, shown
from rainstream.files.options import ReadOptions
from rainstream.files.tables.foreign_matrix import RANGE_MEAN, Loops, loops_in, read_foreign_matrix, uniform
from rainstream.files.text.cells import SUMMARY, Kind, Numbers, kind_of
from rainstream.files.text.sheet import Row, read_sheet

_TITLE = "# rainstream count"
_EXACT = "# exact"
_CORNERS = {"range_mean": "range \\ mean", "from_to": "from \\ to"}
# A spreadsheet writes longer integers with an exponent, and cuts a cell at 32,767 characters.
_SHORT = 10**11
_CELL = 30_000
_WORD = re.compile(
    r"(?!(?:true|false|wahr|falsch|vrai|faux|exact)$)[^\W\d_](?:[^\W\d]|[/ ](?=[^\W\d]))*", re.I
)
_JSON_STRING = re.compile(r'"(?:[^"\\]|\\.)*"')


def write_count_csv(document: Mapping[str, Any]) -> str:
    """The text of the file, with all of the document's keys. Save it as UTF-8."""
    counts = [[_native(cell) for cell in row] for row in _native(document["counts"])]
    if document.get("form") == "range_mean":
        corner, axes = _CORNERS["range_mean"], ("ranges", "means")
        down, across = document["ranges"], document["means"]
    else:
        corner, axes = _CORNERS["from_to"], ("counts", "counts")
        down = across = _centres(document["lower"], document["upper"], len(counts))
    text = io.StringIO()
    out = csv.writer(text, lineterminator="\n")
    out.writerow([_TITLE, "version 1"])
    for key, value in document.items():
        if key not in ("counts", *axes):
            out.writerow(["# " + _encoded(key)[0], *_encoded(_native(value))])
    out.writerow([corner, *(f"{load:.12g}" for load in across)])
    for load, row in zip(down, counts, strict=True):
        out.writerow([f"{load:.12g}", *(int(cell) if _is_short(cell) else cell for cell in row)])
    for start, row in enumerate(counts):
        if exact := [[start, end, cell] for end, cell in enumerate(row) if not _is_short(cell)]:
            out.writerow([_EXACT, *_encoded(exact)])
    return text.getvalue()


def read_count_csv(
    data: bytes,
    *,
    lower: float | None = None,
    upper: float | None = None,
    classes: int | None = None,
    symmetric: bool | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    skip: int = 0,
    file: str | None = None,
) -> dict[str, Any]:
    """The count document in an export, or in another program's matrix or from-to list.

    `counts` comes back as nested lists: of ints, or of floats if any cell is fractional. `lower`, `upper`,
    `classes` and `symmetric` supply what the file does not say, and must agree with what it does say.
    `file` is the name to use in messages.
    """
    options = ReadOptions(encoding=encoding, delimiter=delimiter, decimal=decimal, skip=skip)
    rows, numbers = read_sheet(data, file, options)
    try:
        title = next((at for at, row in enumerate(rows) if row.cells[0].lower() == _TITLE), None)
        if title is None:
            if mixed := next((row for row in rows if _TITLE in " ".join(row.cells).lower()), None):
                problem = (
                    "the '#' lines of this export have another delimiter than its matrix; use one for all"
                )
                raise FileError(problem, line=mixed.line)
            return read_foreign_matrix(rows, numbers, lower, upper, classes, symmetric)
        document = _read_export(rows[title + 1 :], numbers)
        said = {**document, "symmetric": document.get("form") == "symmetric"}
        for option, value in {
            "lower": lower,
            "upper": upper,
            "classes": classes,
            "symmetric": symmetric,
        }.items():
            if value is not None and value != said.get(option):
                raise FileError(
                    f"the file has {option} = {said.get(option)}, not {value}; leave out --{option}"
                )
        return document
    except FileError as error:
        raise FileError(error.problem, file=file, line=error.line) from None


def _native(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _centres(lower: float, upper: float, classes: int) -> list[float]:
    width = (upper - lower) / classes
    centres = (lower + (index + 0.5) * width for index in range(classes))
    return [centre if abs(centre) > 1e-9 * width else 0.0 for centre in centres]


def _is_short(number: float) -> bool:
    return abs(number) < _SHORT and number == int(number)


def _encoded(value: Any) -> list[str]:
    if (type(value) is int and _is_short(value)) or (
        type(value) is str and len(value) < 200 and _WORD.fullmatch(value)
    ):
        return [str(value)]
    text = json.dumps(value, separators=(",", ":"), default=_jsonable)
    # No delimiter stays inside a string, where it could start a cell with a formula in another locale.
    text = _JSON_STRING.sub(lambda s: re.sub("[,;|]", lambda c: f"\\u{ord(c[0]):04x}", s[0]), text)
    return [f"json({text[at : at + _CELL]})" for at in range(0, len(text), _CELL)]


def _jsonable(value: Any) -> Any:
    return _native(value) if isinstance(value, np.ndarray | np.generic) else str(value)


def _decoded(cells: list[str], line: int, numbers: Numbers) -> Any:
    if cells and all(cell.startswith("json(") and cell.endswith(")") for cell in cells):
        try:
            return json.loads("".join(cell[5:-1] for cell in cells))
        except (ValueError, RecursionError):
            raise FileError(f"{shown(cells[0])} is not JSON", line=line) from None
    if len(cells) != 1 or cells[0].startswith("json("):
        raise FileError(f"there should be one value here, not {shown(' '.join(cells))}", line=line)
    if kind_of(cells[0]) is not Kind.NUMBER:
        return cells[0]
    value = numbers.read(cells[0], line)
    return int(value) if _is_short(value) else value


def _read_export(rows: list[Row], numbers: Numbers) -> dict[str, Any]:
    document: dict[str, Any] = {}
    exact: dict[tuple[int, int], Loops] = {}
    table = []
    for row in rows:
        label = row.cells[0]
        if label == _EXACT:
            exact.update(_exact_cells(_decoded(row.cells[1:], row.line, numbers), row.line))
        elif not label.startswith("#"):
            table.append(row)
        elif len(row.cells) > 1:
            key = _decoded([label[1:].strip()], row.line, numbers)
            document[str(key)] = _decoded(row.cells[1:], row.line, numbers)
    if document.get("form") == "range_mean":
        raise FileError(RANGE_MEAN)
    if not all(
        type(document.get(key)) in (int, float) and abs(document[key]) <= 1e301 for key in ("lower", "upper")
    ):
        raise FileError("the lines '# lower' and '# upper' must each hold a number")
    if not table or table[0].cells[0].lower() != _CORNERS["from_to"]:
        raise FileError(
            f"the matrix must start with the cell {_CORNERS['from_to']}",
            line=table[0].line if table else None,
        )
    body = [row for row in table[1:] if not re.fullmatch(SUMMARY, row.cells[0])]
    classes = document.get("classes", len(body))
    if len(body) != classes or not body:
        raise FileError(f"the matrix has {len(body)} rows for {classes} classes", line=table[-1].line)
    for row in (table[0], *body):
        if len(row.cells) != len(body) + 1:
            raise FileError(f"the row has {len(row.cells) - 1} cells for {classes} classes", line=row.line)
    centres = _centres(document["lower"], document["upper"], len(body))
    _check_order(table[0].cells[1:], centres, table[0].line)
    _check_order([row.cells[0] for row in body], centres, body[0].line)
    document["counts"] = uniform(
        [
            [
                _confirmed(cell, exact[start, end], row.line)
                if (start, end) in exact
                else loops_in(cell, row.line, numbers)
                for end, cell in enumerate(row.cells[1:])
            ]
            for start, row in enumerate(body)
        ]
    )
    return document


def _exact_cells(entries: Any, line: int) -> Iterator[tuple[tuple[int, int], Loops]]:
    for entry in entries if isinstance(entries, list) else [None]:
        match entry:
            case [int(start), int(end), int(loops) | float(loops)] if 0 <= loops < 1e300:
                yield (start, end), loops
            case _:
                raise FileError("an exact cell must be [from, to, loops]", line=line)


def _in_any_locale(cell: str) -> Decimal | None:
    return (
        Decimal(cell.replace(",", ".")) if re.fullmatch(r"-?\d+([.,]\d+)?([eE][+-]?\d{1,3})?", cell) else None
    )


def _confirmed(cell: str, exact: Loops, line: int) -> Loops:
    """The exact value, if the cell is that value rounded, or the date that a spreadsheet made of 1.5."""
    seen = _in_any_locale(cell)
    if seen is None:
        if re.fullmatch(r"\d\d?\.? ?-?[^\W\d]{3,4}|[^\W\d]{3,4}[ -]\d\d", cell) or kind_of(cell) is Kind.DATE:
            return exact
    elif seen == Decimal(repr(exact)) or abs(seen - Decimal(exact)) <= min(
        Decimal(1).scaleb(int(seen.normalize().as_tuple().exponent)), Decimal(exact) / 1000
    ):
        return exact
    raise FileError(
        f"the cell {shown(cell)} was exported as {exact}; to keep the change, delete the '{_EXACT}' lines",
        line=line,
    )


def _check_order(labels: list[str], centres: list[float], line: int) -> None:
    """Refuses an axis that was sorted another way. One that a spreadsheet has garbled says nothing."""
    loads = [float(load) for label in labels if (load := _in_any_locale(label)) is not None]
    slack = abs(centres[-1] - centres[0]) / len(centres) / 2
    if (
        len(loads) == len(centres)
        and loads != sorted(loads)
        and np.allclose(sorted(loads), centres, 0, slack)
    ):
        raise FileError("the classes of an export must stay in rising order", line=line)
