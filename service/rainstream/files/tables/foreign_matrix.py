"""Other programs' counts: a bare matrix, a matrix with class centres on its axes, or a from-to list."""

import math
import re
from collections.abc import Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from rainstream.files.errors import FileError, shown
from rainstream.files.text.cells import DASHES, SUMMARY, Kind, Numbers, kind_of
from rainstream.files.text.sheet import Row

Loops = int | float
Matrix = list[list[Loops]]

RANGE_MEAN = (
    "a range-mean matrix cannot be imported: its cells do not say in which classes a loop starts and ends. "
    "Export the count in the from-to or symmetric form"
)
_MAX_CLASSES = 1024
# In class widths: class centres are often printed with few digits.
_SLACK = 0.05
_LIST_NAMES = (r"from|von|start|valley|min", r"to|nach|bis|end|target|ziel|peak|max")


def loops_in(cell: str, line: int, numbers: Numbers) -> Loops:
    if cell in ("", "0") or cell in DASHES:
        return 0
    loops = Decimal(numbers.plain(cell, line)) if kind_of(cell) is Kind.NUMBER else None
    if loops is None or not 0 <= loops < 2**63:
        raise FileError(f"{shown(cell)} is not a number of loops, from 0 to 2^63 - 1", line=line)
    return int(loops) if loops == int(loops) else float(loops)


def uniform(counts: Matrix) -> Matrix:
    """All floats if any cell is one."""
    if any(type(cell) is float for row in counts for cell in row):
        return [[float(cell) for cell in row] for row in counts]
    return counts


def read_foreign_matrix(
    rows: list[Row],
    numbers: Numbers,
    lower: float | None,
    upper: float | None,
    classes: int | None,
    symmetric: bool | None,
) -> dict[str, Any]:
    if (lower is None) != (upper is None):
        raise FileError("give both --lower and --upper, or neither")
    limits = None if lower is None or upper is None else (float(lower), float(upper))
    if limits and not -1e300 <= limits[0] < limits[1] <= 1e300:
        raise FileError(f"--lower must be below --upper, and both finite, not {lower} and {upper}")
    if classes is not None and not 2 <= classes <= _MAX_CLASSES:
        raise FileError(f"--classes must be from 2 to {_MAX_CLASSES}, not {classes}")
    above, body = _table(rows)
    numbers.settle(above[-1:] + body)
    names = [re.sub(r"[_\W]+", " ", cell).lower() for cell in above[-1].cells] if above else []
    heading = " ".join(names)
    if re.search(r"\b(range|amplitude|schwingbreite)", heading) and re.search(r"\b(mean|mittel)", heading):
        raise FileError(RANGE_MEAN, line=above[-1].line)
    ends = _list_ends(above[-1]) if above else [-1]
    top = above[-1] if above and _is_axis(above[-1]) else None
    if not top and min(ends) >= 0:
        if re.search(r"\b(class|klasse|bin|index)\b(?! cent)", heading):
            raise FileError("a from-to list must give loads, not class numbers", line=above[-1].line)
        others = [i for i in range(len(names)) if i not in ends]
        named = [i for i in others if re.search(r"count|cycle|loop|anzahl|\bn\b", names[i])] or others
        if len(named) != 1:
            raise FileError("a from-to list needs one column named count", line=above[-1].line)
        counts, limits = _from_list(body, (*ends, *named), numbers, limits, classes)
    elif not top and len(body) != 3 and all(len(row.cells) == 3 for row in body):
        counts, limits = _from_list(body, (0, 1, 2), numbers, limits, classes)
    else:
        counts, limits = _from_matrix(top, body, numbers, limits)
        if top and re.match(r"(to|nach)\b.*\b(from|von)\b", names[0]):
            counts = [list(column) for column in zip(*counts, strict=True)]
    if classes not in (None, len(counts)):
        raise FileError(f"the matrix has {len(counts)} classes, not {classes}; leave out --classes")
    return {
        "lower": limits[0],
        "upper": limits[1],
        "classes": len(counts),
        "form": "symmetric" if symmetric else "from_to",
        "counts": uniform(_folded(counts) if symmetric else counts),
    }


def _table(rows: list[Row]) -> tuple[list[Row], list[Row]]:
    """The rows above the numbers and the rows of numbers, without comments, totals and a blank margin."""
    rows = [row for row in rows if not (row.cells[0].startswith("#") and len(row.cells) == 1)]
    for row in rows:
        if re.match(r"\W*residu", row.cells[0], re.IGNORECASE) and re.search(r"\d", "".join(row.cells)):
            raise FileError("only an export's residue can be read; import this count as JSON", line=row.line)
    margin = min((next(i for i, cell in enumerate(row.cells) if cell) for row in rows[-2:]), default=0)
    if not any(any(row.cells[:margin]) for row in rows):
        rows = [Row(row.line, row.cells[margin:]) for row in rows]
    start = next((i for i, row in enumerate(rows) if kind_of(row.cells[0]) is Kind.NUMBER), None)
    if start is None:
        raise FileError("there is no matrix: no line starts with a number. Check --delimiter and --encoding")
    # Below the names of a list, a row with digits belongs to it even if its first cell is no number.
    named = next((i + 1 for i, row in enumerate(rows[:start]) if min(_list_ends(row)) >= 0), start)
    start = next(i for i in range(named, start + 1) if any(kind_of(c) is Kind.NUMBER for c in rows[i].cells))
    above = rows[:start]
    body = [row for row in rows[start:] if not re.fullmatch(SUMMARY, row.cells[0])]
    if above and len(above[-1].cells) > 3 and re.fullmatch(SUMMARY, above[-1].cells[-1]):
        width = len(above[-1].cells) - 1
        above[-1], *body = (Row(row.line, row.cells[:width]) for row in (above[-1], *body))
    if len(above) > 1 and not any(kind_of(cell) is Kind.NUMBER for cell in above[-1].cells):
        is_heading = _is_axis(above[-2]) or min(_list_ends(above[-2])) >= 0
        if is_heading and len(above[-1].cells) <= len(above[-2].cells) > 2:
            above.pop()  # A row of units.
    for row in above[:-1] if above and _is_axis(above[-1]) else above:
        if len(row.cells) == len(body[0].cells) > 2 and kind_of(row.cells[-1]) is Kind.NUMBER:
            raise FileError(
                f"{shown(row.cells[0])} is not a number; to pass over it give --skip", line=row.line
            )
    return above, body


def _list_ends(row: Row) -> list[int]:
    """The columns that a row names from and to, or -1."""
    names = [re.sub(r"[_\W]+", " ", cell).lower() for cell in row.cells]
    return [next((i for i, n in enumerate(names) if re.match(rf"({p})\b", n)), -1) for p in _LIST_NAMES]


def _is_axis(row: Row) -> bool:
    cells = row.cells[1:]
    return len(cells) > 1 and 2 * sum(kind_of(cell) is Kind.NUMBER for cell in cells) > len(cells)


def _load(cell: str, line: int, numbers: Numbers) -> float:
    load = numbers.read(cell, line) if kind_of(cell) is Kind.NUMBER else math.nan
    if not abs(load) < 1e300:
        raise FileError(f"{shown(cell)} is not a class centre", line=line)
    return load


def _evenly_spaced(centres: Sequence[float]) -> bool:
    step = (centres[-1] - centres[0]) / (len(centres) - 1)
    return step != 0 and all(
        abs(c - centres[0] - i * step) <= _SLACK * abs(step) for i, c in enumerate(centres)
    )


def _from_matrix(
    top: Row | None, body: list[Row], numbers: Numbers, limits: tuple[float, float] | None
) -> tuple[Matrix, tuple[float, float]]:
    first, width = body[0], max(len(row.cells) for row in body)
    if top is None and len(first.cells) == len(body) - 1 == width - 1:  # An axis with no corner cell.
        top, body = Row(first.line, ["", *first.cells]), body[1:]
    elif (
        top is None
        and all(kind_of(cell) is Kind.NUMBER for cell in first.cells)
        and len(body) > 3
        and sorted(first.cells[1:]) == sorted(row.cells[0] for row in body[1:])
        and _evenly_spaced([_load(cell, first.line, numbers) for cell in first.cells[1:]])
    ):  # A number fills the corner.
        top, body = first, body[1:]
    size = len(body)
    labelled = top is not None or width == size + 1
    if not 2 <= size <= _MAX_CLASSES:
        raise FileError(f"a matrix has 2 to {_MAX_CLASSES} rows, not {size}", line=first.line)
    for row in [top, *body] if top else body:
        # Only axes show where a row belongs whose last cells are left blank.
        if len(row.cells) > size + labelled or (len(row.cells) < size + labelled and top in (None, row)):
            problem = (
                f"a from-to matrix is square, but this row has {len(row.cells) - labelled} cells "
                f"for {size} rows"
            )
            raise FileError(problem, line=row.line)
    counts = [[loops_in(cell, row.line, numbers) for cell in row.cells[labelled:]] for row in body]
    counts = [row + [0] * (size - len(row)) for row in counts]
    if not labelled:
        if limits is None:
            raise FileError("the matrix has no class centres on its axes; give --lower and --upper")
        return counts, limits
    down = [_load(row.cells[0], row.line, numbers) for row in body]
    across = [_load(cell, top.line, numbers) for cell in top.cells[1:]] if top else down
    for axis, line in ((down, body[0].line), (across, (top or first).line)):
        if not _evenly_spaced(axis):
            raise FileError(
                f"the {size} class centres from {axis[0]:g} to {axis[-1]:g} are not evenly spaced", line=line
            )
    step = abs(down[-1] - down[0]) / (size - 1)
    if not np.allclose(sorted(down), sorted(across), 0, 2 * _SLACK * step):
        raise FileError(f"the two axes differ, as they do for range and mean; {RANGE_MEAN}", line=first.line)
    counts = [
        row[:: 1 if across[0] < across[-1] else -1] for row in counts[:: 1 if down[0] < down[-1] else -1]
    ]
    own = _around(min(down), max(down), size)
    are_class_numbers = step == 1 and min(down) in (0, 1)
    if limits and not are_class_numbers and not np.allclose(limits, own, 0, 2 * _SLACK * step):
        raise FileError(f"the axes give a grid from {own[0]:g} to {own[1]:g}; leave out --lower and --upper")
    return counts, limits or own


def _around(first: float, last: float, classes: int) -> tuple[float, float]:
    half = (last - first) / (classes - 1) / 2
    return first - half, last + half


def _from_list(
    body: list[Row],
    columns: Sequence[int],
    numbers: Numbers,
    limits: tuple[float, float] | None,
    classes: int | None,
) -> tuple[Matrix, tuple[float, float]]:
    entries = []
    for line, cells in body:
        if len(cells) <= max(columns) or len(cells) > len(body[0].cells):
            raise FileError(f"{shown(' '.join(cells))} is not a row of from, to and count", line=line)
        start, end, loops = (cells[column] for column in columns)
        entries.append(
            (_load(start, line, numbers), _load(end, line, numbers), loops_in(loops, line, numbers))
        )
    loads = np.unique([entry[:2] for entry in entries])
    if limits is None and len(loads) < 2:
        raise FileError("the list names one load only; give --lower, --upper and --classes")
    # The coarsest grid with every load on a class centre. A loose fit would move loads.
    for size in [classes] if classes else range(2, _MAX_CLASSES + 1):
        lower, upper = limits or _around(float(loads[0]), float(loads[-1]), size)
        with np.errstate(all="ignore"):
            position = (loads - lower) / (upper - lower) * size - 0.5
            nearest = np.rint(position)
            fits = np.abs(position - nearest).max() <= (_SLACK if classes else _SLACK / 25)
        if fits and nearest[0] >= 0 and nearest[-1] < size and (np.diff(nearest) > 0).all():
            break
    else:
        raise FileError(
            f"the loads from {loads[0]:g} to {loads[-1]:g} are not the class centres of one grid; "
            "give the --lower, --upper and --classes that they were counted with"
        )
    class_of = dict(zip(loads.tolist(), map(int, nearest), strict=True))
    counts: Matrix = [[0] * size for _ in range(size)]
    for first, second, number in entries:
        counts[class_of[first]][class_of[second]] += number
    return counts, (lower, upper)


def _folded(counts: Matrix) -> Matrix:
    """All loops in the upper triangle."""
    pairs = [(low, high) for high in range(len(counts)) for low in range(high)]
    if any(counts[a][b] for a, b in pairs) and all(counts[a][b] == counts[b][a] for a, b in pairs):
        raise FileError(
            "the two triangles mirror each other, so each loop may stand there once or twice. If twice, "
            "clear one triangle; if once, leave out --symmetric"
        )
    for low, high in pairs:
        counts[low][high] += counts[high][low]
        counts[high][low] = 0
    return counts
