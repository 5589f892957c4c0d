"""Numbers near a table that are no samples: settings beside it, and a row that numbers its channels."""

import re
from collections.abc import Sequence
from itertools import pairwise

from rainstream.files.options import SPACES
from rainstream.files.roles import names_a_clock
from rainstream.files.text.cells import SIGN_APART, Kind, split
from rainstream.files.text.dialect import Cells
from rainstream.files.text.header import name_and_unit

_VALUES = (Kind.NUMBER, Kind.MISSING)


def settings_beside(parsed: Sequence[Cells]) -> dict[int, range]:
    """For each column of labels beside the first rows only, the columns that its settings fill."""
    numeric = [row for row in parsed if Kind.NUMBER in row.kinds]
    if len(numeric) < 4:
        return {}
    last = numeric[-2]  # The very last may be torn.
    dense = [column for column, kind in enumerate(last.kinds) if kind is Kind.NUMBER]
    if all(row.kinds == last.kinds for row in numeric[:-1]):
        return {}
    rows: list[Cells] = []
    for row in reversed(parsed[: parsed.index(last) + 1]):
        if len(row.kinds) <= dense[-1] or any(row.kinds[column] not in _VALUES for column in dense):
            break
        rows.append(row)
    rows.reverse()
    found: dict[int, range] = {}
    for key in range(max(len(row.cells) for row in rows[:2]) - 1):
        if _cell(last, key) or _cell(last, key + 1) or any(key in columns for columns in found.values()):
            continue
        labelled = [row for row in rows if _cell(row, key)]
        labels = {row.cells[key] for row in labelled if row.kinds[key] is Kind.TEXT}
        if not labels or len(labels) < len(labelled) or labelled[0] not in rows[:2]:
            continue
        end = key + 1
        while end < key + 3 and not any(_cell(row, end) and not _cell(row, key) for row in rows):
            end += 1
        if end > key + 1 and any(_cell(row, key + 1) for row in labelled):
            found[key] = range(key, end)
    # Such as a few maxima, which a spreadsheet's user has put to the right of an empty column.
    gap, width = len(last.cells), max(len(row.cells) for row in rows)
    is_short = len(rows) >= 12 and all(len(row.cells) <= gap for row in rows[min(len(rows) // 4, 15) :])
    is_signal = any(names_a_clock(name_and_unit(_cell(row, gap + 1), "")[0]) for row in parsed[:50])
    if not (found or is_signal) and is_short and width > gap and not any(_cell(row, gap) for row in parsed):
        found[gap + 1] = range(gap + 1, width)
    return found


def numbers_the_channels(rows: Sequence[Cells]) -> bool | None:
    """Whether the first row is one like `,,1,2` below the names. None if it only may be."""
    if len(rows) < 3:
        return False
    first, following = rows[0], rows[1:20]
    given = [first.cells[column] for column in first.filled]
    if not all(re.fullmatch(r"[0-9]{1,3}", cell) for cell in given):
        return False
    steps = {int(after) - int(before) for before, after in pairwise(given)}
    if steps and min(steps) < 1:
        return False
    counts_up = steps == {1}
    lacks_time = not first.cells[0] and all(row.cells[0] for row in following)
    is_set_off = ('"' in first.line.text) > ('"' in rows[1].line.text) or (
        rows[1].line.number - first.line.number > rows[2].line.number - rows[1].line.number
    )
    if lacks_time + is_set_off + counts_up >= 2:
        return True
    has_decimals = all(re.search(r"[.,]", _cell(row, c)) for row in following for c in first.filled)
    is_likely = int(given[0]) <= 1 if len(given) > 3 else has_decimals and int(given[0]) == 1
    return None if counts_up and is_likely else False


def has_signs_apart(texts: Sequence[str], delimiter: str) -> bool:
    """Whether numbers are written like `- 8.25`. Between spaces, a lone dash may be a missing sample too."""
    if not any("- " in text or "+ " in text for text in texts):
        return False
    rows = [text for text in texts if not re.search(r"[^\W\deE]{2}", text) or delimiter != SPACES]
    if not any(SIGN_APART.search(text) for text in rows):
        return False
    if delimiter != SPACES or any(re.search(r"(?:^|\s)\+ +\d", text) for text in rows):
        return True
    apart, joined = (
        {len(split(text, SPACES)) for text in variant if re.search(r"\d", text)}
        for variant in (rows, [SIGN_APART.sub("", text) for text in rows])
    )
    return len(joined) < len(apart)


def _cell(row: Cells, column: int) -> str:
    return row.cells[column] if column < len(row.cells) else ""
