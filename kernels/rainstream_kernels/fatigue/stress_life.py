"""The damage of a count against an S-N curve."""

import math
from dataclasses import dataclass

import numpy as np

from rainstream_kernels._arrays import Floats, Ints
from rainstream_kernels.count import Count
from rainstream_kernels.errors import ParameterError, positive
from rainstream_kernels.fatigue.mean_stress import MeanStress
from rainstream_kernels.fatigue.sn_curve import SNCurve
from rainstream_kernels.grid import Grid
from rainstream_kernels.methods import residue as residues
from rainstream_kernels.methods.checks import representable
from rainstream_kernels.methods.residue import (
    BOUNDS_ASSUMPTION,
    ResidueMethod,
    count_assumptions,
    occupied_cells,
)

NO_MEAN_ASSUMPTION = "The mean of a loop does not change its damage."


@dataclass(frozen=True, eq=False)
class Damage:
    """The damage of one pass of the load. `by_cell` is its share in each cell of the count's matrix.

    `repeats_to_failure` is infinite where there is no damage. `damage_upper` is infinite where a class
    reaches the ultimate strength.
    """

    damage: float
    damage_lower: float
    damage_upper: float
    repeats_to_failure: float
    by_cell: Floats
    assumptions: tuple[str, ...]


@dataclass(frozen=True)
class EquivalentLoad:
    """`cycles` cycles of this `range` (twice the `amplitude`) do the count's damage, for this `slope`."""

    amplitude: float
    range: float
    range_lower: float
    range_upper: float
    slope: float
    cycles: float
    assumptions: tuple[str, ...]


def damage(
    count: Count, curve: SNCurve, *, residue: ResidueMethod = "repeat", mean_stress: MeanStress | None = None
) -> Damage:
    """The Palmgren-Miner sum. Each cell is rated at its own corrected amplitude."""
    rows, columns, weights = occupied_cells(residues.cycles(count, residue))
    with np.errstate(over="ignore"):
        shares = curve.damage_per_cycle(_amplitudes(count.grid, rows, columns, mean_stress)) * weights
        total, lower, upper = shares.sum(axis=1).tolist()
    by_cell = np.zeros(count.matrix.shape)
    by_cell[rows, columns] = shares[0]
    return Damage(
        damage=representable("curve", total),
        damage_lower=lower,
        damage_upper=upper,
        repeats_to_failure=repeats_to_failure(total),
        by_cell=by_cell,
        assumptions=(*curve.assumptions, *_assumptions(count, residue, mean_stress)),
    )


def damage_equivalent_load(
    count: Count,
    *,
    slope: float,
    cycles: float,
    residue: ResidueMethod = "repeat",
    mean_stress: MeanStress | None = None,
) -> EquivalentLoad:
    """The constant load that does the count's damage in `cycles` cycles, on any straight S-N line."""
    slope, cycles = positive("slope", slope), positive("cycles", cycles)
    rows, columns, weights = occupied_cells(residues.cycles(count, residue))
    amplitude, lower, upper = (
        _power_mean(amplitudes, weights, slope, cycles)
        for amplitudes in _amplitudes(count.grid, rows, columns, mean_stress)
    )
    line = f"The S-N curve is a straight line of slope {slope:g}; the load acts for {cycles:g} cycles."
    return EquivalentLoad(
        amplitude=amplitude,
        range=representable("slope", 2 * amplitude),
        range_lower=2 * lower,
        range_upper=2 * upper,
        slope=slope,
        cycles=cycles,
        assumptions=(line, *_assumptions(count, residue, mean_stress)),
    )


def repeats_to_failure(total: float) -> float:
    return 1 / total if total else math.inf


def _power_mean(amplitudes: Floats, weights: Floats, slope: float, cycles: float) -> float:
    largest = float(amplitudes.max(initial=0))
    if largest in (0, math.inf):
        return largest
    with np.errstate(over="ignore"):  # Scaled by the largest, so that a steep slope cannot overflow.
        return float(largest * ((weights * (amplitudes / largest) ** slope).sum() / cycles) ** (1 / slope))


def _amplitudes(grid: Grid, rows: Ints, columns: Ints, mean_stress: MeanStress | None) -> Floats:
    """Each cell's corrected amplitude, then the least and most that its classes allow: shape (3, cells)."""
    half = grid.width / 2
    amplitudes: Floats = (np.abs(rows - columns) + np.array([[0.0], [-1.0], [1.0]])) * half
    if mean_stress is None:
        return amplitudes
    # Every correction grows as the peak rises or the valley falls, so the extremes share the cell's mean.
    # Past the ultimate strength a higher valley is worse too, so there the mean moves as well.
    means = grid.lower + (rows + columns + 1) * half
    strength = mean_stress.ultimate_strength or math.inf
    if means.max(initial=-math.inf) >= strength:
        raise ParameterError("ultimate_strength", f"must be above the largest mean load, {means.max():.6g}")
    shift = (means + amplitudes[2] > strength) * np.array([[0.0], [-half], [half]])
    return mean_stress.equivalent_amplitude(amplitudes, means + shift)


def _assumptions(count: Count, residue: ResidueMethod, mean_stress: MeanStress | None) -> tuple[str, ...]:
    mean = mean_stress.assumptions if mean_stress else (NO_MEAN_ASSUMPTION,)
    return (*mean, *count_assumptions(count, residue), BOUNDS_ASSUMPTION)
