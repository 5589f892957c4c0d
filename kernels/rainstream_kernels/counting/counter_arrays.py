"""The state of one or many counters, in arrays that one kernel call can work on."""

import math
import sys
from collections.abc import Sequence
from typing import Any

import numpy as np

from rainstream_kernels._arrays import Array
from rainstream_kernels.count import Count
from rainstream_kernels.counting.four_point import find_loops
from rainstream_kernels.counting.gate import BLOCK, class_from_origin
from rainstream_kernels.counting.inner_loops import SLACK
from rainstream_kernels.counting.pipeline import count_rows, first_outside
from rainstream_kernels.counting.records import SETTINGS, STATE
from rainstream_kernels.counting.samples import flat_pieces
from rainstream_kernels.counting.settings import CounterSettings
from rainstream_kernels.errors import OutOfRangeError
from rainstream_kernels.grid import EDGE_TOLERANCE, MAX_CLASSES, Grid

Extent = tuple[int, int]  # Classes below the origin, and classes in all.


def _rim(grid: Grid) -> float:
    """How far from an end of the grid a load may be classed on the other side of it."""
    return 2 * EDGE_TOLERANCE * grid.width + 4 * math.ulp(max(abs(grid.lower), abs(grid.upper)))


class CounterArrays:
    def __init__(self, settings: Sequence[CounterSettings], extents: Sequence[Extent] | None = None) -> None:
        self.settings = list(settings)
        self.records = np.zeros(len(settings), dtype=SETTINGS)
        self.states = np.zeros(len(settings), dtype=STATE)
        self.states["min"], self.states["max"] = math.inf, -math.inf
        self.sentinels = np.full((len(settings), max(len(s.missing_values) for s in settings)), np.nan)
        for channel, setting in enumerate(settings):
            grid = setting.grid
            valid = setting.valid_range or (-sys.float_info.max, sys.float_info.max)
            scaling = (setting.gate, setting.scale, setting.bias)
            self.records[channel] = (
                grid.lower,
                grid.width,
                *scaling,
                *valid,
                0,
                0,
                grid.edge_rule == "afnor",
                0,
            )
            self.sentinels[channel, : len(setting.missing_values)] = setting.missing_values
            self._set_extent(channel, extents[channel] if extents else (0, grid.classes))
        self._allocate()
        self._rejecting = [c for c, setting in enumerate(settings) if setting.out_of_range == "reject"]
        self._extending = [c for c, setting in enumerate(settings) if setting.out_of_range == "extend"]

    def extent(self, channel: int) -> Extent:
        return int(self.states[channel]["below"]), int(self.states[channel]["classes"])

    def grid(self, channel: int) -> Grid:
        return self.settings[channel].extended_grid(*self.extent(channel))

    def matrix(self, channel: int, cells: Array | None = None) -> Array:
        """A view of the channel's part of `cells`, without the loops that its pending extreme closes."""
        first, classes = self.records[channel]["first_cell"], self.extent(channel)[1]
        return (self.cells if cells is None else cells)[first : first + classes**2].reshape(classes, classes)

    def stack(self, channel: int) -> Array:
        return self.stacks[channel, : self.states[channel]["depth"]]

    def check(self, rows: Array, first: int = 0) -> None:
        """Raise `OutOfRangeError` if a channel rejects one of these samples."""
        for channel in self._rejecting:
            if 0 <= (column := channel - first) < rows.shape[1]:
                grid, done = self.settings[channel].grid, 0
                search = (grid.lower, grid.upper, self.records[channel], self._sentinels_for(rows)[channel])
                for piece in flat_pieces(rows):
                    index, load = first_outside(piece, column, rows.shape[1], *search)
                    if index >= 0:
                        row = (done + index) // rows.shape[1]
                        raise OutOfRangeError(channel, row, load, grid.lower, grid.upper)
                    done += piece.size

    def push(self, rows: Array, first: int = 0) -> None:
        """Count checked rows, shape (rows, columns), into the channels from `first` on."""
        sentinels, columns = self._sentinels_for(rows), rows.shape[1]
        for piece in flat_pieces(rows):
            extending = (c for c in self._extending if first <= c < first + columns)
            self._extend({c: self._extent_for(c, piece, c - first, columns, sentinels[c]) for c in extending})
            dtype = np.int32 if piece.dtype == np.int16 else piece.dtype
            extremes = np.empty(min(len(rows), BLOCK) + SLACK, dtype=dtype)
            arrays = (self.records, sentinels, self.states, self.stacks, self.cells, self.touched, extremes)
            count_rows(piece, first, columns, *arrays)

    def skip(self, channel: int, samples: int) -> None:
        self.states["samples"][channel] += samples
        self.states["missing"][channel] += samples

    def count(self, channel: int) -> Count:
        matrix, (loops, residue) = self.matrix(channel).copy(), self._with_pending(channel)
        np.add.at(matrix, (loops[:, 0], loops[:, 1]), 1)
        return Count(self.grid(channel), matrix, residue, **self.tallies(channel))

    def loops(self, channel: int) -> int:
        """`count(channel).loops`, without a look at the cells."""
        return int(self.states[channel]["loops"]) + len(self._with_pending(channel)[0])

    def tallies(self, channel: int) -> dict[str, Any]:
        state = self.states[channel]
        seen = state["samples"] > state["missing"]
        tallies: dict[str, Any] = {name: int(state[name]) for name in ("samples", "missing", "clipped")}
        return tallies | {name: float(state[name]) if seen else None for name in ("min", "max")}

    def _with_pending(self, channel: int) -> tuple[Array, Array]:
        """The loops that the pending extreme closes, and the residue that it leaves."""
        state, points = self.states[channel], self.stack(channel).tolist()
        if state["direction"]:
            number = self._class_of(channel, float(state["pending"]), valley=state["direction"] < 0)
            points.append(int(min(max(number + state["below"], 0), state["classes"] - 1)))
        return find_loops(points)

    def _class_of(self, channel: int, load: float, valley: bool) -> float:
        grid = self.settings[channel].grid
        way = -1.0 if valley and grid.edge_rule == "afnor" else 1.0
        return class_from_origin(load, grid.lower, grid.width, way)

    def _sentinels_for(self, rows: Array) -> Array:
        """A float32 logger cannot send -9999.9, only the nearest float32."""
        if not self.sentinels.size or rows.dtype.kind != "f":
            return self.sentinels
        with np.errstate(over="ignore"):
            return self.sentinels.astype(rows.dtype).astype(np.float64)

    def _set_extent(self, channel: int, extent: Extent) -> None:
        self.states["below"][channel], self.states["classes"][channel] = extent
        grid, record = self.grid(channel), self.records[channel]
        # With "extend" the class formula says which loads fit, and no load that fits may count as clipped.
        rim = _rim(grid) if self.settings[channel].out_of_range == "extend" else 0
        record["clip_low"], record["clip_high"] = grid.lower - rim, grid.upper + rim

    def _allocate(self) -> None:
        sizes = self.states["classes"].astype(np.int64) ** 2
        sizes += -sizes % 8  # The touched flags of a channel are scanned eight at a time.
        self.records["first_cell"] = np.cumsum(sizes) - sizes
        self.cells: Array = np.zeros(sizes.sum(), dtype=np.int64)
        self.touched: Array = np.zeros(sizes.sum(), dtype=np.uint8)
        self.stacks: Array = np.zeros((len(sizes), 2 * self.states["classes"].max()), dtype=np.int32)

    def _extent_for(self, channel: int, piece: Array, column: int, columns: int, sentinels: Array) -> Extent:
        """Take the samples in their order, which decides which side gets the last classes."""
        (below, classes), index, seen = self.extent(channel), column, (math.inf, -math.inf)
        while classes < MAX_CLASSES:
            grid = self.settings[channel].extended_grid(below, classes)
            fitting = min(grid.lower + _rim(grid), seen[0]), max(grid.upper - _rim(grid), seen[1])
            index, load = first_outside(piece, index, columns, *fitting, self.records[channel], sentinels)
            if index < 0:
                break
            index, seen, room = (
                index + columns,
                (min(seen[0], load), max(seen[1], load)),
                MAX_CLASSES - classes,
            )
            down = int(min(max(-below - self._class_of(channel, load, valley=True), 0), room))
            up = int(min(max(self._class_of(channel, load, valley=False) + below + 1 - classes, 0), room))
            below, classes = below + down, classes + down + up
        return below, classes

    def _extend(self, extents: dict[int, Extent]) -> None:
        if all(extent == self.extent(channel) for channel, extent in extents.items()):
            return
        channels = range(len(self.settings))
        old = [
            (self.extent(c)[0], self.matrix(c), self.matrix(c, self.touched), self.stack(c)) for c in channels
        ]
        for channel, extent in extents.items():
            self._set_extent(channel, extent)
        self._allocate()
        for channel, (below, matrix, touched, stack) in enumerate(old):
            shift = self.extent(channel)[0] - below
            part = slice(shift, shift + len(matrix))
            self.matrix(channel)[part, part] = matrix
            self.matrix(channel, self.touched)[part, part] = touched
            self.stack(channel)[:] = stack + shift
