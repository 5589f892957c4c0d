"""Copy interleaved channels apart, so that each can be scanned with vector instructions."""

import numpy as np

from rainstream_kernels._arrays import Array
from rainstream_kernels._jit import kernel
from rainstream_kernels._lanes import LANES, prefetch, transpose

# So many columns are separated in one go, so that memory is mostly read in its order, and once.
COLUMNS_AT_ONCE = 64
# A band of this many rows stays in the first cache while its squares are moved, and the next is fetched.
_BAND = 4 * LANES


@kernel
def separate(samples: Array, start: int, columns: int, rows: int, apart: Array, pitch: int) -> None:
    """`apart[column * pitch + row] = samples[start + row * columns + column]`, for the next columns.

    It moves squares of LANES by LANES. Past the last column that copies samples that nobody reads.
    """
    if columns == 2:
        return _separate_pairs(samples[start:], rows, apart, apart[pitch:])
    wanted = min(COLUMNS_AT_ONCE, columns - start % columns)
    reach = -(-wanted // LANES) * LANES
    whole = max(min(rows, (samples.size - start - reach) // columns + 1), 0) // _BAND * _BAND
    for band in range(0, whole, _BAND):
        for column in range(0, wanted, LANES):
            for row in range(band, band + _BAND, LANES):
                corner = start + row * columns + column
                for ahead in range(0, LANES, 2):
                    prefetch(samples, corner + (2 * _BAND + ahead + column // LANES % 2) * columns)
                transpose(samples, corner, columns, apart, column * pitch + row, pitch)
    for row in range(whole, rows):
        for column in range(wanted):
            apart[column * pitch + row] = samples[start + row * columns + column]


@kernel
def _separate_pairs(samples: Array, rows: int, first: Array, second: Array) -> None:
    """Squares would waste three quarters of their work here, and LLVM vectorises a fixed stride itself."""
    for row in range(rows):
        first[row], second[row] = samples[np.uint64(2 * row)], samples[np.uint64(2 * row + 1)]
