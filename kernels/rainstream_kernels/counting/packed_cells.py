"""A matrix in few bytes. It is a stored format.

The cells follow in row order as numbers of seven bits to a byte, low bits first. An odd number `2 n - 1` is a
cell that holds `n`, and an even number `2 n` is a row of `n` empty cells. The last empty cells are left out.
"""

import numpy as np

from rainstream_kernels._arrays import Array
from rainstream_kernels._jit import inlined, kernel
from rainstream_kernels._lanes import LANES, equal, load, lowest_bit, spread


def pack_cells(cells: Array) -> bytes:
    """The bytes of a flat int64 array with no negative cell."""
    view = cells.view()
    view.flags.writeable = False
    return _pack(view).tobytes()


@kernel
def _pack(cells: Array) -> Array:
    packed = np.empty(10 * cells.size, dtype=np.uint8)
    length = done = 0
    for first in range(0, cells.size, 64):
        used = 0
        if first + 64 <= cells.size:
            for at in range(0, 64, LANES):
                some = load(cells, first + at)
                used |= equal(some, spread(0, some)) << at
            used = ~used
        else:
            for at in range(cells.size - first):
                used |= (cells[first + at] != 0) << at
        while used:
            cell, used = first + lowest_bit(used), used & used - 1
            if cell > done:
                length = _append(packed, length, np.uint64(2 * (cell - done)))
            length, done = _append(packed, length, np.uint64(2 * cells[cell] - 1)), cell + 1
    return packed[:length]


@inlined
def _append(packed: Array, length: int, number: np.uint64) -> int:
    while number > np.uint64(127):
        packed[np.uint64(length)] = number | np.uint64(128)
        length, number = length + 1, number >> np.uint64(7)
    packed[np.uint64(length)] = number
    return length + 1


@kernel
def unpack_cells(packed: Array, cells: Array, classes: int) -> float:
    """Fill the empty, flat `cells` from read-only bytes. Return their sum, or -1 if they are no matrix."""
    cell, total, number, shift = 0, 0.0, np.uint64(0), 0
    for byte in packed:
        number |= np.uint64(byte & 127) << np.uint64(shift)
        shift += 7
        if byte < 128:
            half = np.int64(number >> np.uint64(1))
            if cell >= cells.size or half == 2**63 - 1:
                return -1.0
            if number & np.uint64(1):
                cells[np.uint64(cell)] = half + 1
                cell, total = cell + 1, total + float(half + 1)
            else:
                cell += min(int(half), cells.size)
            number, shift = np.uint64(0), 0
        elif shift > 63:
            return -1.0
    for index in range(classes):
        if cells[index * (classes + 1)]:
            return -1.0
    return -1.0 if shift else total
