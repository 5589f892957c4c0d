"""A signal with a given count, made point by point.

After Dreßler, Hack and Krüger, "Stochastic Reconstruction of Loading Histories from a Rainflow Matrix".
"""

from collections.abc import Iterator
from typing import Self

import numpy as np

from rainstream_kernels._arrays import Array, Ints
from rainstream_kernels._envelope import unwrap, wrap
from rainstream_kernels._lanes import SHORT_LANES
from rainstream_kernels.count import Count
from rainstream_kernels.errors import whole
from rainstream_kernels.reconstruction import walk
from rainstream_kernels.reconstruction.chance import seeded
from rainstream_kernels.reconstruction.slots import check_reconstructible, oriented_slots

_KIND = b"RSRC"


class Reconstruction:
    """One of all the sequences of turning points that have `count`, each as likely as any other.

    The same count and seed (0 to 2^64 - 1) give the same points on every machine and in every release,
    however they are taken. Memory does not depend on the number of loops. `length` is the number of points
    in all, and `position` how many have been taken.
    """

    def __init__(self, count: Count, seed: int = 0) -> None:
        check_reconstructible(count)
        words, slots, matrix = seeded(seed), oriented_slots(count), count.matrix.copy()
        if count.symmetric:
            low, high = np.nonzero(matrix)
            standing = walk.orient(words, matrix[low, high], slots[low, high], slots[high, low])
            matrix[high, low], matrix[low, high] = matrix[low, high] - standing, standing
        places = np.flatnonzero(matrix)
        cells = np.column_stack([matrix.flat[places], slots.flat[places], np.zeros_like(places)])
        walk.draw_first_countdowns(words, cells)
        # A branch of no length leads to the first point.
        first = count.residue[0] if count.residue.size else 0
        branches = np.array([[first, first, first, 0, walk.RESIDUE]], dtype=np.int64)
        length = 2 * int(count.loops) + count.residue.size
        self._start(
            np.array([count.grid.classes, length, 0, 0]), count.residue, places, cells, branches, words
        )

    def _start(
        self, sizes: Array, residue: Array, places: Array, cells: Array, branches: Array, words: Array
    ) -> None:
        classes, length, position, written = (int(size) for size in sizes)
        self.length, self.position = length, position
        self._classes, self._places, self._residue = classes, places, residue.astype(np.int64)
        self._cells, self._words = cells.reshape(-1, 3).astype(np.int64), words.astype(np.uint64)
        branches = branches.reshape(-1, 5)
        self._branches = np.zeros((classes + 1, 5), dtype=np.int64)  # A loop is smaller than its host.
        self._branches[: len(branches)] = branches
        self._cursor = np.array([len(branches) - 1, written], dtype=np.int64)

        starts, turns = np.divmod(places, classes)
        rows, ranges = starts + classes * (starts > turns), np.abs(starts - turns)
        pitch = (int(ranges.max(initial=0)) // SHORT_LANES + 2) * SHORT_LANES
        self._lanes = rows * pitch + ranges - 1
        self._cell_at = np.full(2 * classes * pitch, -1, dtype=np.int32)
        self._cell_at[self._lanes] = np.arange(places.size)
        room = np.full(2 * classes * pitch + SHORT_LANES, walk.LONGEST, dtype=np.int16)
        aligned = -room.ctypes.data // 2 % SHORT_LANES  # So that no vector straddles two cache lines.
        self._countdowns = room[aligned : aligned + 2 * classes * pitch]
        self._countdowns[self._lanes] = np.minimum(self._cells[:, walk.RESERVE], walk.LONGEST)
        self._cells[:, walk.RESERVE] -= self._countdowns[self._lanes]

    def take(self, points: int) -> Ints:
        """The next class numbers: as many as asked for, fewer at the end, and then none.

        The shape is (n,), and `count.grid.centres[points]` gives their loads.
        """
        taken = np.empty(min(whole("points", points, 0, 2**63), self.length - self.position), dtype=np.int64)
        tables = (self._countdowns, self._cell_at, self._classes, self._cells, self._words)
        total = walk.walk(taken, self._residue, self._cursor, self._branches, *tables)
        self.position += total
        return taken[:total]

    def __iter__(self) -> Iterator[Ints]:
        """The remaining points, in blocks."""
        while (block := self.take(1 << 16)).size:
            yield block

    def save(self) -> bytes:
        """The whole state, for `restore` in this or any later release."""
        cells = self._cells.copy()
        cells[:, walk.RESERVE] += self._countdowns[self._lanes]
        cells[cells[:, walk.LOOPS] == 0] = 0
        sizes = [self._classes, self.length, self.position, self._cursor[walk.WRITTEN]]
        branches = self._branches[: self._cursor[walk.DEPTH] + 1]
        # Column by column, and the places as steps, because that compresses well.
        parts = (sizes, self._residue, np.diff(self._places, prepend=0), cells.T, branches, self._words)
        return wrap(_KIND, *(np.asarray(part).astype("<i8").tobytes() for part in parts))

    @classmethod
    def restore(cls, saved: bytes) -> Self:
        """The reconstruction that gave the bytes `saved`, at the same position."""
        sizes, residue, steps, cells, branches, words = (
            np.frombuffer(p, "<i8") for p in unwrap(_KIND, saved)
        )
        reconstruction = cls.__new__(cls)
        reconstruction._start(sizes, residue, steps.cumsum(), cells.reshape(3, -1).T.copy(), branches, words)
        return reconstruction
