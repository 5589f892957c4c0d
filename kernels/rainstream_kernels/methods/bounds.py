"""The cycles of a count as loads: as counted, and the least and the most that they can have been."""

from typing import NamedTuple

import numpy as np

from rainstream_kernels._arrays import Floats
from rainstream_kernels.count import Count
from rainstream_kernels.methods.checks import representable
from rainstream_kernels.methods.residue import ResidueMethod, cycles, occupied_cells


class Limiting(NamedTuple):
    """`weights` cycles with these amplitudes and means. A true mean can be `play` away from that mean."""

    amplitudes: Floats
    means: Floats
    play: Floats
    weights: Floats


class Cells:
    """The cells that hold cycles, with the residue method's. Amplitudes and means are in the load's unit."""

    def __init__(self, count: Count, residue: ResidueMethod) -> None:
        self.rows, self.columns, self.weights = occupied_cells(cycles(count, residue))
        self._count, self._half = count, count.grid.width / 2
        self._steps = np.abs(self.rows - self.columns)
        self.amplitudes: Floats = self._steps * self._half

    @property
    def means(self) -> Floats:
        return self._count.grid.lower + (self.rows + self.columns + 1) * self._half

    def check_factor(self, stress_factor: float) -> None:
        grid = self._count.grid
        representable("stress_factor", 8 * stress_factor * max(-grid.lower, grid.upper))

    def least(self) -> Limiting:
        """With every turning point at the inner edge of its class."""
        play = np.full(self.weights.size, self._half + self._count.moved)
        amplitudes = np.maximum((self._steps - 1) * self._half - self._count.moved, 0)
        return Limiting(amplitudes, self.means, play, self.weights)

    def most(self) -> Limiting:
        """With every turning point at the outer edge of its class, and then the swallowed loops.

        Where samples were clipped, the edge classes reach to the true extremes.
        """
        count, grid = self._count, self._count.grid
        low = grid.lower if count.min is None else count.min
        high = grid.upper if count.max is None else count.max
        below = max(grid.lower - low, 0) / 2 if count.clipped else 0.0
        above = max(high - grid.upper, 0) / 2 if count.clipped else 0.0
        down = (np.minimum(self.rows, self.columns) == 0) * below
        up = (np.maximum(self.rows, self.columns) == grid.classes - 1) * above
        beyond = up + down + count.moved
        amplitudes = (self._steps + 1) * self._half + beyond
        loops = Limiting(amplitudes, self.means + up - down, self._half + beyond, self.weights)
        if not count.swallowed:
            return loops
        hidden = count.swallowed_range / 2, (high + low) / 2, (high - low) / 2, float(count.swallowed)
        return Limiting(*(np.append(column, value) for column, value in zip(loops, hidden, strict=True)))


def extremes_of(count: Count) -> tuple[float | None, float | None]:
    """The true extremes, or the centres of the outermost classes in use where those are unknown."""
    if count.min is not None and count.max is not None:
        return count.min, count.max
    used = np.append(count.residue, np.flatnonzero(count.matrix.any(axis=0) | count.matrix.any(axis=1)))
    loads = count.grid.centres[used]
    return (float(loads.min()), float(loads.max())) if used.size else (None, None)


def bounds_assumptions(count: Count, residue: ResidueMethod) -> tuple[str, ...]:
    swallowed = (
        "They leave out loops within one class or the gate, whose number is unknown."
        if count.swallowed is None
        else "The upper one also holds the loops within one class or the gate."
    )
    edges = f"The lower and upper figures move each turning point to the edges of its class. {swallowed}"
    if residue in ("half", "repeat"):
        return (edges,)
    return edges, "The bounds take the residue as it was counted, though finer classes may leave another."
