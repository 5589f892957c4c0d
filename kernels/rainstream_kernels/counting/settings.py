"""How one channel is counted."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

from rainstream_kernels.counting.automatic import DEFAULT_CLASSES, LARGEST_LOAD
from rainstream_kernels.errors import ParameterError, finite, interval, not_negative, one_of, whole
from rainstream_kernels.grid import MAX_CLASSES, Grid

OutOfRange = Literal["clip", "reject", "extend"]
MAX_MISSING_VALUES = 16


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

    def extended_grid(self, below: int, classes: int) -> Grid:
        """The fixed grid once `below` classes were added at the bottom and there are `classes` in all."""
        grid = self.grid
        assert grid
        if classes == grid.classes:
            return grid
        above = classes - grid.classes - below
        lower, upper = grid.lower - below * grid.width, grid.upper + above * grid.width
        return Grid(lower, upper, classes, edge_rule=grid.edge_rule)
