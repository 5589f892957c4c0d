"""All that one channel's counter remembers, in one array, so that it is cheap to make and to pass on."""

import math
import struct
from typing import Any

import numpy as np

from rainstream_kernels._arrays import Array
from rainstream_kernels.count import Count, Ends, unchecked_count
from rainstream_kernels.counting.automatic import automatic_grid, mirror_homeless
from rainstream_kernels.counting.branches import largest_swallowed
from rainstream_kernels.counting.gate import BLOCK
from rainstream_kernels.counting.pipeline import count_samples
from rainstream_kernels.counting.records import HEAD_WORDS, SETTINGS, STATE, STATE_FIELDS, STATE_WORDS
from rainstream_kernels.counting.samples import flat_pieces, read_only_flat
from rainstream_kernels.counting.screening import first_outside
from rainstream_kernels.counting.settings import CounterSettings, Extent, rim
from rainstream_kernels.errors import OutOfRangeError
from rainstream_kernels.grid import MAX_CLASSES, Grid

_TALLIES = struct.Struct("<5q")  # The first fields of the state.


class CounterMemory:
    """`words` is int64. It holds the STATE and SETTINGS records, the stack, and the cells."""

    __slots__ = ("classes", "needs_preparing", "settings", "words")

    def __init__(self, settings: CounterSettings, extent: Extent | None = None) -> None:
        """A new counter, on its first grid or on one that has grown to `extent`."""
        self.settings = settings
        self.needs_preparing = settings.out_of_range != "clip" or bool(settings.missing_values)
        self.classes = classes = extent[1] if extent else settings.classes
        self.words: Array = np.zeros(HEAD_WORDS + classes * (classes + 2), np.int64)
        self.words[:HEAD_WORDS] = settings.head_for(extent) if extent else settings.head

    @property
    def state(self) -> Any:
        """The STATE record, which can be written to."""
        return self.words[:STATE_WORDS].view(STATE)[0]

    @property
    def stack(self) -> Array:
        """All the room for the stack, of which `state["depth"]` points are in use."""
        return self.words[HEAD_WORDS : HEAD_WORDS + 2 * self.classes]

    @property
    def cells(self) -> Array:
        return self.words[HEAD_WORDS + 2 * self.classes :]

    @property
    def grid(self) -> Grid:
        _, _, _, _, _, low, _, width, below, *_ = STATE_FIELDS.unpack_from(self.words.data)
        return self._grid(low, width, below)

    def _grid(self, low: float, width: float, below: int) -> Grid:
        if self.settings.grid is None:
            return automatic_grid(low if low < math.inf else 0.0, width, self.classes)
        return self.settings.extended_grid(below, self.classes)

    def check(self, samples: Array, column: int = 0) -> None:
        """Raise `OutOfRangeError` if the counter rejects one of these samples."""
        if self.settings.out_of_range != "reject":
            return
        grid, done = self.grid, 0
        self._round_sentinels(samples.dtype)
        for piece in flat_pieces(samples[:, None]):
            index, load = first_outside(piece, 0, grid.lower, grid.upper, self.words)
            if index >= 0:
                raise OutOfRangeError(column, done + index, load, grid.lower, grid.upper)
            done += piece.size

    def prepare(self, samples: Array) -> None:
        """Get ready to count these checked samples. It does nothing unless `needs_preparing`."""
        self._round_sentinels(samples.dtype)
        if self.settings.out_of_range == "extend":
            for piece in flat_pieces(samples[:, None]):
                self._extend(self._extent_for(piece))

    def count_flat(self, samples: Array) -> None:
        """Count prepared samples, as `flat_pieces` gives them."""
        if self.settings.grid is None and samples.dtype == np.float64:
            count_samples(samples, self.words, True)
            return
        while (done := count_samples(samples, self.words, None)) < len(samples):
            # A grid seldom changes, so the code for that is compiled for one type of samples only.
            block, samples = samples[done : done + BLOCK], samples[done + BLOCK :]
            count_samples(read_only_flat(block.astype(np.float64)), self.words, True)

    def tally(self, samples: int, missing: int, clipped: int, swallowed: int) -> None:
        memory = self.words.data
        old = _TALLIES.unpack_from(memory)
        new = (old[0] + samples, old[1] + missing, old[2] + clipped, old[3], old[4] + 2 * swallowed)
        _TALLIES.pack_into(memory, 0, *new)

    def count(self) -> Count:
        words, classes, settings = self.words.copy(), self.classes, self.settings
        fields = STATE_FIELDS.unpack_from(words)  # type: ignore[arg-type, unused-ignore]
        samples, missing, clipped, loops, branches, low, high, width, below = fields[:9]
        first, last, start, end, _, depth, first_way, last_way, start_way, end_way, untallied = fields[9:]
        grid = self._grid(low, width, below)
        matrix = words[HEAD_WORDS + 2 * classes :].reshape(classes, classes)
        residue = words[HEAD_WORDS : HEAD_WORDS + (depth if depth > 1 else 0)]
        if loops and grid.automatic:
            mirror_homeless(matrix, residue)
        swallowed, largest = None, 0.0
        if low > high:
            swallowed, low, high, start, end = 0, None, None, None, None
        elif untallied:
            start, start_way, end, end_way = None, 0, None, 0
        else:
            swallowed = max(branches - 2 * loops - (depth and depth - 1) + 1, 0) // 2
            largest = largest_swallowed(grid, settings.gate, low, high) if swallowed else 0.0
            start, end = start * settings.scale + settings.bias, end * settings.scale + settings.bias
            if settings.scale < 0:
                start_way, end_way = -start_way, -end_way
        first, last = first if first_way else None, last if last_way else None
        ends = (settings.gate, first, first_way, last, last_way, start, start_way, end, end_way)
        tallies = {
            "samples": samples,
            "missing": missing,
            "clipped": clipped,
            "min": low,
            "max": high,
            "swallowed": swallowed,
            "swallowed_range": largest,
            "ends": tuple.__new__(Ends, ends),
        }
        return unchecked_count(grid, matrix, residue, tallies)

    def _round_sentinels(self, dtype: np.dtype[Any]) -> None:
        """A float32 logger cannot send -9999.9, only the nearest float32."""
        if values := self.settings.missing_values:
            record = self.words[STATE_WORDS:HEAD_WORDS].view(SETTINGS)[0]
            with np.errstate(over="ignore"):
                record["sentinels"][: len(values)] = (
                    np.array(values).astype(dtype) if dtype.kind == "f" else values
                )

    def _extent_for(self, samples: Array) -> Extent:
        """Take the samples in their order, which decides which side gets the last classes."""
        below, classes, index, seen = int(self.state["below"]), self.classes, -1, (math.inf, -math.inf)
        while classes < MAX_CLASSES:
            grid = self.settings.extended_grid(below, classes)
            fitting = min(grid.lower + rim(grid), seen[0]), max(grid.upper - rim(grid), seen[1])
            index, load = first_outside(samples, index + 1, *fitting, self.words)
            if index < 0:
                break
            seen, room = (min(seen[0], load), max(seen[1], load)), MAX_CLASSES - classes
            down = int(min(max(-below - self.settings.class_of(load, valley=True), 0), room))
            up = int(min(max(self.settings.class_of(load, valley=False) + below + 1 - classes, 0), room))
            below, classes = below + down, classes + down + up
        return below, classes

    def _extend(self, extent: Extent) -> None:
        if extent[1] == self.classes:
            return
        grown, shift, depth = (
            CounterMemory(self.settings, extent),
            extent[0] - self.state["below"],
            self.state["depth"],
        )
        grown.words[:STATE_WORDS] = self.words[:STATE_WORDS]
        grown.state["below"], grown.state["classes"] = extent
        grown.stack[:depth] = self.stack[:depth] + shift
        part = slice(shift, shift + self.classes)
        grown.cells.reshape(grown.classes, -1)[part, part] = self.cells.reshape(self.classes, -1)
        sentinels = self.words[STATE_WORDS:HEAD_WORDS].view(SETTINGS)["sentinels"]
        grown.words[STATE_WORDS:HEAD_WORDS].view(SETTINGS)["sentinels"] = sentinels
        self.words, self.classes = grown.words, grown.classes
