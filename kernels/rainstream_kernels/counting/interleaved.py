"""Push interleaved channels: across the rows where there are enough of them, or else copied apart."""

from collections.abc import Sequence

import numpy as np

from rainstream_kernels._arrays import Array
from rainstream_kernels._jit import kernel, stage
from rainstream_kernels._lanes import LANES, prefetch, transpose
from rainstream_kernels.counting.across import COLUMNS_AT_ONCE, count_across
from rainstream_kernels.counting.gate import BLOCK
from rainstream_kernels.counting.memory import CounterMemory
from rainstream_kernels.counting.samples import flat_pieces

# A band of this many rows stays in the first cache while its squares are moved, and the next is fetched.
_BAND = 4 * LANES
_SAMPLES_APART = 1 << 17  # So many are copied apart at a time, if that leaves each channel a fair block.


class Interleaved:
    """The memories of several channels, moved into one array that a kernel can work on."""

    def __init__(self, channels: Sequence[CounterMemory]) -> None:
        self.channels = list(channels)
        self._special = [(column, one) for column, one in enumerate(channels) if one.needs_preparing]
        self._gather()

    def __reduce__(self) -> tuple[type, tuple[list[CounterMemory]]]:
        """Copies of the channels no longer share one array, so they are gathered again."""
        return Interleaved, (self.channels,)

    def push(self, rows: Array) -> None:
        """Count samples of shape (rows, channels). If one channel rejects them, none counts them."""
        for column, channel in self._special:
            channel.check(rows[:, column], column)
        for column, channel in self._special:
            channel.prepare(rows[:, column])
        if any(channel.words.base is not self._memory for _, channel in self._special):  # A grid has grown.
            self._gather()
        columns = len(self.channels)
        for piece in flat_pieces(rows):
            if columns == 1:
                self.channels[0].count_flat(piece)
            elif columns < LANES:
                self._count_apart(piece, 0, range(columns))
            else:
                groups = -(-columns // COLUMNS_AT_ONCE)
                for group in range(groups):
                    self._count_across(piece, group * columns // groups, (group + 1) * columns // groups)

    def _gather(self) -> None:
        ends = np.cumsum([channel.words.size for channel in self.channels])
        self._starts = np.concatenate([[0], ends[:-1]], dtype=np.int64)
        self._memory = np.concatenate([channel.words for channel in self.channels])
        for channel, start, end in zip(self.channels, self._starts, ends, strict=True):
            channel.words = self._memory[start:end]

    def _count_across(self, samples: Array, first: int, end: int) -> None:
        columns, row = len(self.channels), 0
        while row * columns < samples.size:
            left = np.zeros(end - first, dtype=np.bool_)
            start, row = count_across(samples, columns, first, row, self._memory, self._starts, left)
            if start == row:
                return
            wanted = (np.flatnonzero(left) + first).tolist()
            block = samples[start * columns : row * columns]
            if len(wanted) * LANES > left.size:
                self._count_apart(block, wanted[0], wanted)
                continue
            for column in wanted:
                for piece in flat_pieces(block[column::columns, None]):
                    self.channels[column].count_flat(piece)

    def _count_apart(self, samples: Array, first: int, wanted: Sequence[int]) -> None:
        """Count the `wanted` columns, which are in rising order from `first`."""
        columns, width = len(self.channels), wanted[-1] + 1 - first
        rows = samples.size // columns
        most = min(rows + 1, BLOCK, max(_SAMPLES_APART // width, 8192))
        pitch = most // 32 * 32 + 48  # An odd number of cache lines.
        apart = np.empty(pitch * (width + LANES), dtype=samples.dtype)
        copies = apart.view()
        copies.setflags(write=False)
        for row in range(0, rows, most):
            size = min(most, rows - row)
            separate(samples, row * columns + first, columns, width, size, apart, pitch)
            for column in wanted:
                at = (column - first) * pitch
                self.channels[column].count_flat(copies[at : at + size])


@kernel
def separate(
    samples: Array, start: int, columns: int, width: int, rows: int, apart: Array, pitch: int
) -> None:
    """`apart[column * pitch + row] = samples[start + row * columns + column]`, for `width` columns.

    It moves squares of LANES by LANES. Past the last column that copies samples that nobody reads.
    """
    if columns == 2:
        return _separate_pairs(samples[start:], rows, apart, apart[pitch:])
    reach = -(-width // LANES) * LANES
    whole = max(min(rows, (samples.size - start - reach) // columns + 1), 0) // _BAND * _BAND
    for band in range(0, whole, _BAND):
        for column in range(0, width, LANES):
            for row in range(band, band + _BAND, LANES):
                corner = start + row * columns + column
                for ahead in range(0, LANES, 2):
                    prefetch(samples, corner + (2 * _BAND + ahead + column // LANES % 2) * columns)
                transpose(samples, corner, columns, apart, column * pitch + row, pitch)
    for row in range(whole, rows):
        for column in range(width):
            apart[column * pitch + row] = samples[start + row * columns + column]


@stage
def _separate_pairs(samples: Array, rows: int, first: Array, second: Array) -> None:
    """Squares would waste three quarters of their work here, and LLVM vectorises a fixed stride itself."""
    for row in range(rows):
        first[row], second[row] = samples[np.uint64(2 * row)], samples[np.uint64(2 * row + 1)]
