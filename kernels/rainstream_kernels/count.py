"""A count: a grid, a matrix of loops and a residue."""

import dataclasses
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Array, Ints
from rainstream_kernels.errors import ImpossibleCountError, ParameterError
from rainstream_kernels.grid import Grid

# Leaves room in 64 bits for the slots of a cell, which are up to twice the loops.
MAX_LOOPS = 2**61


class Ends(NamedTuple):
    """How the load behind a count begins and ends, which `editing.join` needs to be exact.

    `first` and `last` are the true loads of the first and last turning points, with a way of 1 for a peak and
    -1 for a valley. They are None, with a way of 0, if they are unknown or the load never passed the `gate`.
    `start` and `end` are the loads of the first and last samples, or None if unknown. Their ways are 1 if the
    load rises there, -1 if it falls, and 0 if it is constant.
    """

    gate: float
    first: float | None = None
    first_way: int = 0
    last: float | None = None
    last_way: int = 0
    start: float | None = None
    start_way: int = 0
    end: float | None = None
    end_way: int = 0


@dataclass(frozen=True, eq=False)
class Count:
    """The loops of a load, as `matrix[from, to]`, and the turning points that closed no loop.

    `matrix` has shape (classes, classes). It is int64, or float64 where an edit or a spectrum gave
    fractional weights. In a symmetric count the upper triangle holds the loops of both orientations.
    `residue` is class numbers. Both are read-only copies.

    The tallies describe the samples behind the count: `samples` includes the `missing` ones, `clipped` ones
    lay beyond the grid, and `min` and `max` are the true extremes. `duration` is the seconds that the samples
    took. `swallowed` is the number of loops that the gate or a class hid, and none of them has a range above
    `swallowed_range`. `ends` is for `editing.join`. None means unknown. Counts are equal if their grid, loops
    and residue are.

    `moved` is how far a true turning point can lie outside its class, once the count has changed its grid.
    `warnings` say what is doubtful about the way it was made. Its edits, ratings and drives repeat them.
    """

    grid: Grid
    matrix: Array
    residue: Ints
    symmetric: bool = False
    _: KW_ONLY
    samples: int = 0
    missing: int = 0
    clipped: int = 0
    min: float | None = None
    max: float | None = None
    duration: float | None = None
    swallowed: int | None = None
    swallowed_range: float = 0.0
    ends: Ends | None = None
    moved: float = 0.0
    warnings: tuple[str, ...] = ()

    if TYPE_CHECKING:  # The constructor takes lists too.

        def __init__(
            self,
            grid: Grid,
            matrix: ArrayLike,
            residue: ArrayLike,
            symmetric: bool = False,
            *,
            samples: int = 0,
            missing: int = 0,
            clipped: int = 0,
            min: float | None = None,
            max: float | None = None,
            duration: float | None = None,
            swallowed: int | None = None,
            swallowed_range: float = 0.0,
            ends: Ends | None = None,
            moved: float = 0.0,
            warnings: tuple[str, ...] = (),
        ) -> None: ...

    def __post_init__(self) -> None:
        object.__setattr__(self, "matrix", _checked_matrix(self.matrix, self.grid.classes, self.symmetric))
        object.__setattr__(self, "residue", _checked_residue(self.residue, self.grid.classes))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Count)
            and (self.grid, self.symmetric) == (other.grid, other.symmetric)
            and np.array_equal(self.matrix, other.matrix)
            and np.array_equal(self.residue, other.residue)
        )

    @property
    def fractional(self) -> bool:
        """Whether some cell holds a weight that is not a whole number of loops."""
        return bool(self.matrix.dtype != np.int64)

    @property
    def loops(self) -> int | float:
        """The closed loops in all."""
        return float(self.matrix.sum()) if self.fractional else int(self.matrix.sum())

    def replace(self, **changes: Any) -> "Count":
        """A count like this one, tallies included, but for the given fields."""
        return dataclasses.replace(self, **changes)

    def warned(self, *warnings: str) -> "Count":
        """This count with these `warnings` after its own, each once."""
        return self.replace(warnings=tuple(dict.fromkeys(self.warnings + warnings))) if warnings else self

    def to_symmetric(self) -> "Count":
        """The same loops without their orientation."""
        return self.replace(matrix=np.triu(self.matrix + self.matrix.T), symmetric=True)


def unchecked_count(grid: Grid, matrix: Ints, residue: Ints, tallies: dict[str, Any]) -> Count:
    """A from-to count that takes over two sound int64 arrays and its other fields, with no check or copy."""
    matrix.setflags(False)  # type: ignore[call-arg]  # Read-only. By its name, `write` takes twice as long.
    residue.setflags(False)  # type: ignore[call-arg]
    count = object.__new__(Count)
    tallies["grid"], tallies["matrix"], tallies["residue"] = grid, matrix, residue
    object.__setattr__(count, "__dict__", tallies)
    return count


def _numbers(field: str, values: ArrayLike) -> Array:
    try:
        array = np.asarray(values)
    except ValueError:
        raise ParameterError(field, "has rows of different lengths") from None
    if array.dtype.kind not in "iuf":
        raise ParameterError(field, "must hold only real numbers of at most 64 bits")
    return array


def _refuse_cells(wrong: Array, problem: str) -> None:
    if wrong.any():
        start, turn = (int(index) for index in np.argwhere(wrong)[0])
        raise ImpossibleCountError(f"cell ({start}, {turn}) {problem}", cell=(start, turn))


def _checked_matrix(values: ArrayLike, classes: int, symmetric: bool) -> Array:
    matrix = _numbers("matrix", values)
    if matrix.shape != (classes, classes):
        raise ParameterError("matrix", f"must have {classes} rows of {classes}, but has shape {matrix.shape}")
    if not matrix.min() >= 0:
        _refuse_cells(~(matrix >= 0), "must hold a number of loops that is 0 or more")
    if matrix.diagonal().any():
        _refuse_cells(np.diag(matrix.diagonal()) != 0, "is on the diagonal, and a loop needs two classes")
    if symmetric:
        _refuse_cells(np.tril(matrix) != 0, "is below the diagonal, where a symmetric count holds nothing")
    if matrix.max() > MAX_LOOPS or matrix.sum(dtype=np.float64) > MAX_LOOPS:
        raise ParameterError("matrix", f"must hold at most {MAX_LOOPS:.3g} loops in all")
    fractional = matrix.dtype.kind == "f" and (matrix != np.floor(matrix)).any()
    matrix = np.array(matrix, dtype=np.float64 if fractional else np.int64, order="C")
    matrix.flags.writeable = False
    return matrix


def _checked_residue(values: ArrayLike, classes: int) -> Ints:
    given = _numbers("residue", values)
    if given.ndim != 1:
        raise ParameterError("residue", "must be a flat list of class numbers")
    wrong = np.flatnonzero(~((given >= 0) & (given < classes) & (given == np.floor(given))))
    if wrong.size:
        index = int(wrong[0])
        raise ImpossibleCountError(
            f"residue point {index} is {given[index]}, which is not a class number from 0 to {classes - 1}",
            residue_index=index,
        )
    residue = given.astype(np.int64)
    residue.flags.writeable = False
    return residue
