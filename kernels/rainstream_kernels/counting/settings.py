"""How one channel is counted."""

import functools
import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from rainstream_kernels._arrays import Ints
from rainstream_kernels.counting.automatic import DEFAULT_CLASSES, LARGEST_LOAD
from rainstream_kernels.counting.gate import class_from_origin
from rainstream_kernels.counting.records import MAX_MISSING_VALUES, SETTINGS_FIELDS, STATE_FIELDS
from rainstream_kernels.errors import ParameterError, finite, interval, not_negative, one_of, whole
from rainstream_kernels.grid import EDGE_TOLERANCE, MAX_CLASSES, Grid

OutOfRange = Literal["clip", "reject", "extend"]
Extent = tuple[int, int]  # Classes below the origin, and classes in all.


def rim(grid: Grid) -> float:
    """How far from an end of the grid a load may be classed on the other side of it."""
    return 2 * EDGE_TOLERANCE * grid.width + 4 * math.ulp(max(abs(grid.lower), abs(grid.upper)))


@dataclass(frozen=True)
class CounterSettings:
    """See `RainflowCounter` for what the fields mean."""

    grid: Grid | None
    gate: float
    scale: float
    bias: float
    missing_values: tuple[float, ...]
    valid_range: tuple[float, float] | None
    out_of_range: OutOfRange
    classes: int

    @classmethod
    def checked(
        cls,
        grid: Grid | None,
        gate: float | None,
        scale: float,
        bias: float,
        missing_values: Sequence[float],
        valid_range: Sequence[float] | None,
        out_of_range: OutOfRange,
        classes: int | None = None,
    ) -> Self:
        if finite("scale", scale) == 0:
            raise ParameterError("scale", "must not be 0")
        if len(missing_values) > MAX_MISSING_VALUES:
            raise ParameterError("missing_values", f"must hold at most {MAX_MISSING_VALUES} values")
        one_of("out_of_range", out_of_range, ("clip", "reject", "extend"))
        if grid is None:
            classes = DEFAULT_CLASSES if classes is None else whole("classes", classes, 2, MAX_CLASSES)
        elif not isinstance(grid, Grid):
            raise ParameterError("grid", f"must be a Grid, or None for an automatic one, not {grid!r}")
        elif classes is None or classes == grid.classes:
            classes = grid.classes
            if grid.automatic:  # It is this counter's fixed grid now.
                grid = Grid(grid.lower, grid.upper, classes)
        else:
            raise ParameterError("classes", f"is for an automatic grid; the given one has {grid.classes}")
        return cls(
            grid,
            (grid.width if grid else 0.0) if gate is None else not_negative("gate", gate),
            float(scale),
            finite("bias", bias) + 0.0,  # -0.0 would let the sign of a zero load depend on the pushes.
            tuple(finite("missing_values", value) for value in missing_values),
            None if valid_range is None else interval("valid_range", valid_range),
            out_of_range if grid else "clip",
            classes,
        )

    @property
    def valid_loads(self) -> tuple[float, float]:
        """Loads outside these are missing samples."""
        largest = sys.float_info.max if self.grid else LARGEST_LOAD
        low, high = self.valid_range or (-largest, largest)
        return max(low, -largest), min(high, largest)

    @functools.cached_property
    def head(self) -> Ints:
        """The records of a new counter, as the first words of its memory."""
        return self.head_for((0, self.classes))

    def head_for(self, extent: Extent) -> Ints:
        origin, width, clip, afnor = 0.0, 0.0, (-math.inf, math.inf), False
        if self.grid:
            grid = self.extended_grid(*extent)
            # With "extend" the class formula says which loads fit, and none that fits may count as clipped.
            margin = rim(grid) if self.out_of_range == "extend" else 0.0
            origin, width, afnor = self.grid.lower, self.grid.width, grid.edge_rule == "afnor"
            clip = grid.lower - margin, grid.upper + margin
        state = STATE_FIELDS.pack(
            *[0] * 5, math.inf, -math.inf, width, extent[0], *[0] * 4, extent[1], *[0] * 6
        )
        numbers = (origin, self.gate, self.scale, self.bias, *self.valid_loads, *clip)
        record = SETTINGS_FIELDS.pack(*numbers, afnor, self.grid is None, len(self.missing_values))
        return np.frombuffer(state + record, np.int64)

    def class_of(self, load: float, valley: bool) -> float:
        """A load's class, counted from the origin of the fixed grid and not held to it."""
        grid = self.grid
        assert grid
        way = -1.0 if valley and grid.edge_rule == "afnor" else 1.0
        return class_from_origin(load, grid.lower, grid.width, way)

    def extended_grid(self, below: int, classes: int) -> Grid:
        """The fixed grid once `below` classes were added at the bottom and there are `classes` in all."""
        grid = self.grid
        assert grid
        if classes == grid.classes:
            return grid
        above = classes - grid.classes - below
        lower, upper = grid.lower - below * grid.width, grid.upper + above * grid.width
        return Grid(lower, upper, classes, edge_rule=grid.edge_rule)
