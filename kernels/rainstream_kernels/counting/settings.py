"""How one channel is counted."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

from rainstream_kernels.errors import ParameterError, finite, interval, not_negative, one_of
from rainstream_kernels.grid import Grid

OutOfRange = Literal["clip", "reject", "extend"]
MAX_MISSING_VALUES = 16


@dataclass(frozen=True)
class CounterSettings:
    """See `RainflowCounter` for what the fields mean."""

    grid: Grid
    gate: float
    scale: float
    bias: float
    missing_values: tuple[float, ...]
    valid_range: tuple[float, float] | None
    out_of_range: OutOfRange

    @classmethod
    def checked(
        cls,
        grid: Grid,
        gate: float | None,
        scale: float,
        bias: float,
        missing_values: Sequence[float],
        valid_range: Sequence[float] | None,
        out_of_range: OutOfRange,
    ) -> Self:
        if finite("scale", scale) == 0:
            raise ParameterError("scale", "must not be 0")
        if len(missing_values) > MAX_MISSING_VALUES:
            raise ParameterError("missing_values", f"must hold at most {MAX_MISSING_VALUES} values")
        one_of("out_of_range", out_of_range, ("clip", "reject", "extend"))
        return cls(
            grid,
            grid.width if gate is None else not_negative("gate", gate),
            float(scale),
            finite("bias", bias) + 0.0,  # -0.0 would let the sign of a zero load depend on the pushes.
            tuple(finite("missing_values", value) for value in missing_values),
            None if valid_range is None else interval("valid_range", valid_range),
            out_of_range,
        )

    def extended_grid(self, below: int, classes: int) -> Grid:
        """The grid once `below` classes were added at the bottom and there are `classes` in all."""
        grid = self.grid
        above = classes - grid.classes - below
        lower, upper = grid.lower - below * grid.width, grid.upper + above * grid.width
        return Grid(lower, upper, classes, edge_rule=grid.edge_rule)
