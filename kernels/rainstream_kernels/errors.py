"""What the library raises for input that it cannot take, and the checks that most parameters share."""

import math
import numbers
from collections.abc import Iterable
from typing import Any

__all__ = ["ImpossibleCountError", "OutOfRangeError", "ParameterError"]


class ParameterError(ValueError):
    """A parameter has an impossible value. `field` is its name."""

    def __init__(self, field: str, problem: str) -> None:
        super().__init__(field, problem)
        self.field = field
        self.problem = problem

    def __str__(self) -> str:
        return f"{self.field} {self.problem}"


class ImpossibleCountError(ValueError):
    """No signal has this count. `cell` or `residue_index` names the place, where there is one."""

    def __init__(
        self, message: str, cell: tuple[int, int] | None = None, residue_index: int | None = None
    ) -> None:
        super().__init__(message)
        self.cell = cell
        self.residue_index = residue_index


class OutOfRangeError(ValueError):
    """A counter that rejects samples beyond its grid was given one. Nothing of that push was counted."""

    def __init__(self, column: int, row: int, load: float, lower: float, upper: float) -> None:
        super().__init__(column, row, load, lower, upper)
        self.column, self.row, self.load, self.lower, self.upper = column, row, load, lower, upper

    def __str__(self) -> str:
        return f"sample {self.row} is the load {self.load}, beyond the grid from {self.lower} to {self.upper}"


def finite(field: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ParameterError(field, f"must be a number, not {value!r}")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise ParameterError(field, f"must be finite, not {number}")
    return number


def positive(field: str, value: Any) -> float:
    if (number := finite(field, value)) <= 0:
        raise ParameterError(field, f"must be above 0, not {value}")
    return number


def not_negative(field: str, value: Any) -> float:
    if (number := finite(field, value)) < 0:
        raise ParameterError(field, f"must not be negative, but is {value}")
    return number


def interval(field: str, ends: Any) -> tuple[float, float]:
    loads = [finite(field, end) for end in ends] if isinstance(ends, Iterable) else []
    if len(loads) != 2 or loads[0] >= loads[1]:
        raise ParameterError(field, f"must be a lower and a higher load, not {ends!r}")
    return loads[0], loads[1]


def whole(field: str, value: Any, least: int, most: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not least <= int(value) <= most:
        raise ParameterError(field, f"must be a whole number from {least} to {most}, not {value!r}")
    return int(value)


def one_of(field: str, value: Any, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise ParameterError(field, f"must be one of {', '.join(choices)}, not {value!r}")
