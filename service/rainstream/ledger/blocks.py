"""The entries of a journal. A block holds the digests of some rows, for every channel of a socket.

This is a stored format, which read_journal.lua knows too: the first row, the row after the last, the number
of channels, the length of the sender's cursor, that cursor, and then the digests.
"""

import struct
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import accumulate

import numpy as np

from rainstream_kernels.counting.digested import Loads, expand

_HEAD = struct.Struct("<QQHH")


def block(first: int, end: int, channels: int, digests: bytes | None, cursor: str | None = None) -> bytes:
    """With no `digests`, the rows are missing."""
    text = (cursor or "").encode()
    body = bytes(4 * channels + 4) if digests is None else digests
    return b"".join([_HEAD.pack(first, end, channels, len(text)), text, body])


class Blocks:
    """Blocks of one stream, in the order of their rows."""

    def __init__(self, blocks: Sequence[bytes] = ()) -> None:
        heads = [_HEAD.unpack_from(block) for block in blocks]
        self.firsts, self.ends = [head[0] for head in heads], [head[1] for head in heads]
        self.channels = heads[0][2] if heads else 0
        self.size = sum(map(len, blocks))
        starts = accumulate(map(len, blocks), initial=_HEAD.size)
        self._bodies = np.array([at + head[3] for at, head in zip(starts, heads, strict=False)], np.int64)
        self._data = b"".join(blocks)
        self._cursors = [(index, head[3]) for index, head in enumerate(heads) if head[3]]
        self._holes = [index for index in range(1, len(heads)) if heads[index][0] != heads[index - 1][1]]

    def following(self, offset: int) -> range:
        """The numbers of the blocks that go on from `offset` with no row left out."""
        start = bisect_right(self.ends, offset)
        if self.firsts[start : start + 1] != [offset]:
            return range(0)
        return range(start, next((hole for hole in self._holes if hole > start), len(self.ends)))

    def before(self, row: int, numbers: range) -> range:
        """The first of `numbers`, and the others that start before `row`."""
        return range(numbers.start, bisect_left(self.firsts, row, numbers.start + 1, numbers.stop))

    def loads(self, numbers: range, channel: int, lower: float, width: float) -> Loads:
        data = np.frombuffer(self._data, np.uint8)
        return expand(
            data,
            self._bodies[numbers.start : numbers.stop],
            self.channels,
            channel,
            float(lower),
            float(width),
        )

    def cursor(self, numbers: range) -> tuple[str, int] | None:
        """The last cursor among these blocks, and the offset at which it holds."""
        for index, size in reversed(self._cursors):
            if index in numbers:
                return self._data[self._bodies[index] - size : self._bodies[index]].decode(), self.ends[index]
        return None
