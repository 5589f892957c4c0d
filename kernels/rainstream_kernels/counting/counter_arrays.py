"""The state of one or many counters, in arrays that one kernel call can work on."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from rainstream_kernels._arrays import Array
from rainstream_kernels.count import Count, Ends, unchecked_count
from rainstream_kernels.counting.automatic import automatic_grid, mirror_homeless
from rainstream_kernels.counting.branches import largest_swallowed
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


def _record(setting: CounterSettings, extent: Extent, first_cell: int) -> tuple[float, ...]:
    scaling = (setting.gate, setting.scale, setting.bias, *setting.valid_loads)
    if setting.grid is None:
        return (0.0, *scaling, -math.inf, math.inf, 0, 1, first_cell)
    grid = setting.extended_grid(*extent)
    # With "extend" the class formula says which loads fit, and no load that fits may count as clipped.
    rim = _rim(grid) if setting.out_of_range == "extend" else 0
    afnor = grid.edge_rule == "afnor"
    return (setting.grid.lower, *scaling, grid.lower - rim, grid.upper + rim, afnor, 0, first_cell)


def new_state(setting: CounterSettings) -> tuple[float, ...]:
    width = setting.grid.width if setting.grid else 0.0
    return (
        0,
        0,
        0,
        0,
        0,
        math.inf,
        -math.inf,
        width,
        0,
        0.0,
        0.0,
        0.0,
        0.0,
        setting.classes,
        0,
        0,
        0,
        0,
        0,
        0,
    )


class CounterArrays:
    def __init__(self, settings: Sequence[CounterSettings], states: Array | None = None) -> None:
        """Counters with empty matrices and stacks, in the given states or in new ones."""
        self.settings = list(settings)
        self.states = np.array(list(map(new_state, settings)), dtype=STATE) if states is None else states
        self.sentinels = np.empty((len(settings), max(len(s.missing_values) for s in settings)))
        for channel, setting in enumerate(settings if self.sentinels.size else ()):
            self.sentinels[channel] = np.nan
            self.sentinels[channel, : len(setting.missing_values)] = setting.missing_values
        self._allocate()
        self._rejecting = [c for c, setting in enumerate(settings) if setting.out_of_range == "reject"]
        self._extending = [c for c, setting in enumerate(settings) if setting.out_of_range == "extend"]

    def extent(self, channel: int) -> Extent:
        state = self.states[channel]
        return int(state["below"]), int(state["classes"])

    def grid(self, channel: int) -> Grid:
        setting, state = self.settings[channel], self.states[channel]
        if setting.grid is None:
            low = float(state["min"])
            return automatic_grid(low if low < math.inf else 0.0, float(state["width"]), setting.classes)
        return setting.extended_grid(*self.extent(channel))

    def matrix(self, channel: int, cells: Array | None = None) -> Array:
        """A view of the channel's part of `cells`."""
        first, classes = self._places[channel]
        return (self.cells if cells is None else cells)[first : first + classes**2].reshape(classes, classes)

    def stack(self, channel: int) -> Array:
        return self.stacks[channel, : self.states[channel]["depth"]]

    def check(self, rows: Array, first: int = 0) -> None:
        """Raise `OutOfRangeError` if a channel rejects one of these samples."""
        for channel in self._rejecting:
            if 0 <= (column := channel - first) < rows.shape[1]:
                grid, done = self.grid(channel), 0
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
            if self._extending:
                growing = (c for c in self._extending if first <= c < first + columns)
                self._extend(
                    {c: self._extent_for(c, piece, c - first, columns, sentinels[c]) for c in growing}
                )
            dtype = np.int32 if piece.dtype == np.int16 else piece.dtype
            extremes = np.empty(min(len(rows), BLOCK) + SLACK, dtype=dtype)
            arrays = (self.records, sentinels, self.states, self.stacks, self.cells, self.touched, extremes)
            count_rows(piece, first, columns, *arrays)

    def skip(self, channel: int, samples: int) -> None:
        self.tally(channel, samples, samples, 0, 0)

    def tally(self, channel: int, samples: int, missing: int, clipped: int, swallowed: int) -> None:
        state = self.states[channel]
        state["samples"] += samples
        state["missing"] += missing
        state["clipped"] += clipped
        state["branches"] += 2 * swallowed

    def count(self, channel: int) -> Count:
        setting, grid = self.settings[channel], self.grid(channel)
        samples, missing, clipped, loops, branches, low, high, _, _, *rest = self.states.item(channel)
        first, last, start, end, _, depth, first_way, last_way, start_way, end_way, untallied = rest
        matrix = self.matrix(channel).copy()
        residue = self.stacks[channel, : depth if depth > 1 else 0].astype(np.int64)
        if grid.automatic and loops:
            mirror_homeless(matrix, residue)
        tallies: dict[str, Any] = {"samples": samples, "missing": missing, "clipped": clipped}
        turns = (first if first_way else None, first_way, last if last_way else None, last_way)
        steps: tuple[Any, ...] = ()
        if low <= high:
            tallies["min"], tallies["max"] = low, high
        if not untallied:
            tallies["swallowed"] = max(branches - 2 * loops - max(depth - 1, 0) + 1, 0) // 2
        if low <= high and not untallied:
            scale, bias, way = setting.scale, setting.bias, 1 if setting.scale > 0 else -1
            steps = (start * scale + bias, start_way * way, end * scale + bias, end_way * way)
            if tallies["swallowed"]:
                tallies["swallowed_range"] = largest_swallowed(grid, setting.gate, low, high)
        tallies["ends"] = Ends(setting.gate, *turns, *steps)
        return unchecked_count(grid, matrix, residue, tallies)

    def loops(self, channel: int) -> int:
        """`count(channel).loops`, without a look at the cells."""
        return int(self.states[channel]["loops"])

    def tallies(self, channel: int) -> dict[str, Any]:
        state = self.states[channel]
        seen = state["samples"] > state["missing"]
        tallies: dict[str, Any] = {name: int(state[name]) for name in ("samples", "missing", "clipped")}
        return tallies | {name: float(state[name]) if seen else None for name in ("min", "max")}

    def stack_pending(self, channel: int) -> None:
        """Put the pending extreme on the stack, where format 1 did not keep it."""
        state, points = self.states[channel], self.stack(channel).tolist()
        number = self._class_of(channel, float(state["pending"]), valley=state["direction"] < 0)
        points.append(int(min(max(number + state["below"], 0), state["classes"] - 1)))
        loops, residue = find_loops(points)
        np.add.at(self.matrix(channel), (loops[:, 0], loops[:, 1]), 1)
        self.matrix(channel, self.touched)[loops[:, 0], loops[:, 1]] = 1
        state["loops"] += len(loops)
        state["depth"] = max(residue.size, 1)
        self.stack(channel)[:] = residue if residue.size else points[-1]

    def _class_of(self, channel: int, load: float, valley: bool) -> float:
        grid = self.settings[channel].grid
        assert grid
        way = -1.0 if valley and grid.edge_rule == "afnor" else 1.0
        return class_from_origin(load, grid.lower, grid.width, way)

    def _sentinels_for(self, rows: Array) -> Array:
        """A float32 logger cannot send -9999.9, only the nearest float32."""
        if not self.sentinels.size or rows.dtype.kind != "f":
            return self.sentinels
        with np.errstate(over="ignore"):
            return self.sentinels.astype(rows.dtype).astype(np.float64)

    def _allocate(self) -> None:
        records, total = [], 0
        self._places: list[tuple[int, int]] = []  # Each channel's first cell, and its classes.
        for setting, state in zip(self.settings, self.states.tolist(), strict=True):
            below, classes = state[8], state[13]
            records.append(_record(setting, (below, classes), total))
            self._places.append((total, classes))
            total += -(-classes * classes // 8) * 8  # The touched flags are scanned eight at a time.
        self.records: Array = np.array(records, dtype=SETTINGS)
        self.cells: Array = np.zeros(total, dtype=np.int64)
        self.touched: Array = np.zeros(total, dtype=np.uint8)
        most = max(classes for _, classes in self._places)
        self.stacks: Array = np.zeros((len(records), 2 * most), dtype=np.int32)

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
            self.states["below"][channel], self.states["classes"][channel] = extent
        self._allocate()
        for channel, (below, matrix, touched, stack) in enumerate(old):
            shift = self.extent(channel)[0] - below
            part = slice(shift, shift + len(matrix))
            self.matrix(channel)[part, part] = matrix
            self.matrix(channel, self.touched)[part, part] = touched
            self.stack(channel)[:] = stack + shift
