"""Many plain rows at once, through pyarrow's CSV parser."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from rainstream.files.options import SPACES
from rainstream.files.recording import Floats
from rainstream.files.text.cells import Kind, split


def parse_rows(
    text: str,
    delimiter: str,
    decimal: str | None,
    missing: frozenset[str],
    kinds: Sequence[Kind],
    columns: Sequence[int],
) -> Floats | None:
    """The `columns` of whole lines, shape (rows, len(columns)), or None if any line is odd."""
    import pyarrow as pa
    from pyarrow import csv

    if delimiter == SPACES:
        text = text.replace("\t", " ")
        while "  " in text:
            text = text.replace("  ", " ")
        text = text.replace("\n ", "\n").replace(" \n", "\n").lstrip(" ")
    text = text.lstrip("\n")
    width = len(split(text[: text.find("\n")], delimiter))
    # Empty notes may be left off the end of a row, but no number, and no cell that only spaces set apart.
    if Kind.NUMBER in kinds[width:] or (delimiter == SPACES and width != len(kinds)):
        return None
    if '"' in text and text.count('"') % 2:
        return None
    # The first column is parsed even if no one wants it: a fault there marks a line as no row.
    types = {str(column): pa.float64() for column in (*columns, 0) if kinds[column] is Kind.NUMBER}
    types |= {str(c): pa.null() for c in range(width) if c >= len(kinds) or kinds[c] is Kind.EMPTY}
    try:
        table = csv.read_csv(
            pa.py_buffer(data := text.encode()),
            csv.ReadOptions(
                column_names=list(map(str, range(width))), use_threads=False, block_size=len(data) + 1
            ),
            csv.ParseOptions(delimiter=delimiter),
            csv.ConvertOptions(
                column_types=types,
                include_columns=list(types),
                null_values=["", *(spelled for word in missing for spelled in (word, word.upper()))],
                # While the file has shown no decimal mark, a mark that no number has lets only integers pass.
                decimal_point=decimal or "~",
            ),
        )
    except pa.ArrowInvalid:
        return None
    # Fewer rows than lines that are not blank mean that a quote has swallowed a line end.
    ends = np.frombuffer(data, np.uint8) == 10
    if table.num_rows != np.count_nonzero(ends[1:] > ends[:-1]) or (decimal is None and "~" in text):
        return None
    samples = np.empty((table.num_rows, len(columns)))
    for at, column in enumerate(columns):
        samples[:, at] = floats_of(table.column(str(column)).combine_chunks())
    return samples


def floats_of(array: Any) -> Floats:
    """From pyarrow's float64, with NaN for null. Its own to_numpy() loads pandas where that is installed."""
    valid, buffer = array.buffers()
    values = np.frombuffer(buffer or b"", np.float64, len(array), 8 * array.offset)
    if not array.null_count:
        return values
    bits = np.unpackbits(np.frombuffer(valid, np.uint8), bitorder="little")[array.offset :]
    return np.where(bits[: len(array)], values, np.nan)
