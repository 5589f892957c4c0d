"""The classes into which loads are sorted."""

import math
from dataclasses import KW_ONLY, dataclass, field
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Floats, Ints
from rainstream_kernels.errors import ParameterError, finite, one_of, whole

MAX_CLASSES = 1024
# In class widths. It puts 0.3 into [0.3, 0.4), although 0.3 / 0.1 is 2.9999999999999996.
EDGE_TOLERANCE = 1e-9
NARROWEST = 2.0**-1020
FARTHEST = 1e301

EdgeRule = Literal["up", "afnor"]


@dataclass(frozen=True)
class Grid:
    """`classes` classes of one width from `lower` to `upper`, numbered from 0. Each stands for its centre.

    A load on the edge between two classes goes up. With `edge_rule="afnor"` a peak on an edge goes up and
    a valley goes down (AFNOR A03-406). `upper` belongs to the last class.

    A grid that a counter has found for itself is `automatic`: its width is a power of two, and its edges are
    multiples of the width. Counts on such grids can be joined and superposed even if the grids differ.
    """

    lower: float
    upper: float
    classes: int = 64
    _: KW_ONLY
    edge_rule: EdgeRule = "up"
    automatic: bool = field(default=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "lower", finite("lower", self.lower))
        object.__setattr__(self, "upper", finite("upper", self.upper))
        object.__setattr__(self, "classes", whole("classes", self.classes, 2, MAX_CLASSES))
        one_of("edge_rule", self.edge_rule, ("up", "afnor"))
        if self.lower >= self.upper:
            raise ParameterError("lower", f"must be below upper, but {self.lower} >= {self.upper}")
        largest = max(abs(self.lower), abs(self.upper))
        if largest > FARTHEST:
            raise ParameterError("lower" if -self.lower > self.upper else "upper", "must be within ±1e301")
        if self.width < max(16 * math.ulp(largest), NARROWEST):
            raise ParameterError("upper", f"is too close to lower to tell {self.classes} classes apart")
        if self.automatic and (
            math.frexp(self.width)[0] != 0.5 or self.lower % self.width or self.edge_rule != "up"
        ):
            raise ParameterError("automatic", "needs a class width that is a power of two and divides lower")

    @classmethod
    def around(cls, lowest: float, highest: float, classes: int = 64, *, edge_rule: EdgeRule = "up") -> Self:
        """The grid whose first and last classes are centred on a signal's extremes."""
        lowest, highest = finite("lowest", lowest), finite("highest", highest)
        classes = whole("classes", classes, 2, MAX_CLASSES)
        if lowest > highest:
            raise ParameterError("lowest", f"must not be above highest, but {lowest} > {highest}")
        half = (highest - lowest) / (classes - 1) / 2
        if half < max(16 * math.ulp(max(abs(lowest), abs(highest))), 1e-300):  # The signal is constant.
            half = max(abs(highest), 1.0) / 2
        return cls(lowest - half, highest + half, classes, edge_rule=edge_rule)

    @property
    def width(self) -> float:
        return (self.upper - self.lower) / self.classes

    @property
    def centres(self) -> Floats:
        """The load that each class stands for, shape (classes,)."""
        return self.lower + (np.arange(self.classes, dtype=np.float64) + 0.5) * self.width

    @property
    def edges(self) -> Floats:
        """Shape (classes + 1,)."""
        return np.linspace(self.lower, self.upper, self.classes + 1)

    def class_of(self, loads: ArrayLike) -> Ints:
        """The class numbers of finite loads, taken as peaks. A load beyond the grid gets the edge class."""
        position = (np.asarray(loads, dtype=np.float64) - self.lower) / self.width
        if np.isnan(position).any():
            raise ParameterError("loads", "must not be NaN")
        return np.asarray(np.clip(np.floor(position + EDGE_TOLERANCE), 0, self.classes - 1), dtype=np.int64)
