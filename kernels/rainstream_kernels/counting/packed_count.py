"""A count in about 2 kB, as runs and windows are stored: a fixed head, the residue, and the packed cells."""

import functools
import math
import struct
from typing import Any

import numpy as np

from rainstream_kernels._envelope import require, seal, unseal
from rainstream_kernels.count import MAX_LOOPS, Count, Ends, unchecked_count
from rainstream_kernels.counting.packed_cells import pack_cells, unpack_cells
from rainstream_kernels.grid import Grid

_KIND = b"RSCN"
# The grid; symmetric and fractional; the tallies; the residue's length; the ends. NaN and -1 are unknown.
_HEAD = struct.Struct("<ddH?? ?? qqqq dddd I d db db db db")
_NO_ENDS = (None, None, 0, None, 0, None, 0, None, 0)


def pack_count(count: Count) -> bytes:
    """All of a count, with its tallies, duration and ends, checksummed."""
    grid, cells = count.grid, count.matrix.reshape(-1)
    fields = (
        *(grid.lower, grid.upper, grid.classes, grid.edge_rule == "afnor", grid.automatic),
        *(count.symmetric, count.fractional),
        *(count.samples, count.missing, count.clipped, -1 if count.swallowed is None else count.swallowed),
        *(count.min, count.max, count.duration, count.swallowed_range),
        count.residue.size,
        *(count.ends or _NO_ENDS),
    )
    head = _HEAD.pack(*[math.nan if field is None else field for field in fields])
    cells = np.abs(cells).view(np.int64) if count.fractional else cells
    return seal(_KIND, head + count.residue.astype("<u2").tobytes() + pack_cells(cells))


def unpack_count(packed: bytes) -> Count:
    """The count that `pack_count` was given. Damaged bytes raise `ParameterError`."""
    body = unseal(_KIND, packed)
    require(len(body) >= _HEAD.size)
    fields: list[Any] = [field if field == field else None for field in _HEAD.unpack_from(body)]
    grid, (symmetric, fractional), points = _grid(*fields[:5]), fields[5:7], fields[15]
    require(len(body) >= _HEAD.size + 2 * points)
    residue = np.frombuffer(body, "<u2", points, _HEAD.size).astype(np.int64)
    cells = np.zeros(grid.classes**2, dtype=np.int64)
    total = unpack_cells(np.frombuffer(body, np.uint8, -1, _HEAD.size + 2 * points), cells, grid.classes)
    require(total >= 0 and (fractional or total <= MAX_LOOPS))
    require(max(residue.tolist(), default=0) < grid.classes)
    tallies = dict(zip(_TALLIES, fields[7:15], strict=True))
    tallies["swallowed"] = None if tallies["swallowed"] < 0 else tallies["swallowed"]
    tallies["ends"] = None if fields[16] is None else Ends(*fields[16:])
    matrix = cells.reshape(grid.classes, -1)
    if fractional or symmetric:
        return Count(grid, matrix.view(np.float64) if fractional else matrix, residue, symmetric, **tallies)
    return unchecked_count(grid, matrix, residue, tallies)


_TALLIES = ("samples", "missing", "clipped", "swallowed", "min", "max", "duration", "swallowed_range")


@functools.lru_cache(256)
def _grid(lower: float, upper: float, classes: int, afnor: bool, automatic: bool) -> Grid:
    return Grid(lower, upper, classes, edge_rule="afnor" if afnor else "up", automatic=automatic)
