"""The damage of a count against an S-N curve."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from rainstream_kernels._arrays import Floats
from rainstream_kernels.count import Count
from rainstream_kernels.errors import positive
from rainstream_kernels.fatigue.mean_stress import MeanStress
from rainstream_kernels.fatigue.results import (
    NO_MEAN_ASSUMPTION,
    Damage,
    EquivalentLoad,
    Rated,
    damage_result,
    equivalent_result,
    far_in_range,
    left_out_warnings,
    reference_cycles,
    repeats_to_failure,
)
from rainstream_kernels.fatigue.sn_curve import SNCurve
from rainstream_kernels.methods.bounds import Cells, bounds_assumptions, extremes_of
from rainstream_kernels.methods.checks import representable
from rainstream_kernels.methods.doubts import bounds_warnings, count_warnings
from rainstream_kernels.methods.residue import ResidueMethod, count_assumptions

__all__ = [
    "NO_MEAN_ASSUMPTION",
    "damage",
    "damage_equivalent_load",
    "equivalent_ranges",
    "miner_sum",
    "repeats_to_failure",
]


def damage(
    count: Count,
    curve: SNCurve,
    *,
    residue: ResidueMethod = "repeat",
    mean_stress: MeanStress | None = None,
    stress_factor: float = 1.0,
    prior_damage: float = 0.0,
) -> Damage:
    """The Palmgren-Miner sum of one pass of a counted load, with its bounds and the life that is left.

    Args:
        count: The load's count. With a `duration`, the result has the remaining life in seconds.
        curve: The S-N curve, in stress amplitudes.
        residue: How the residue counts: "keep", "half", "full" or "repeat".
        mean_stress: The correction for each cell's mean, if any. Its strength is a stress.
        stress_factor: The stress is the load times this.
        prior_damage: The damage that the part had before this load. It shortens the remaining life.
    """
    factor, cells = positive("stress_factor", stress_factor), Cells(count, residue)
    amplitudes, weights = _bounded_amplitudes(cells, mean_stress, factor)
    with np.errstate(over="ignore"):
        shares = [curve.damage_per_cycle(a) * w for a, w in zip(amplitudes, weights, strict=True)]
        total, lower, upper = (float(share.sum()) for share in shares)
    by_cell = np.zeros(count.matrix.shape)
    by_cell[cells.rows, cells.columns] = shares[0]
    if residue == "keep":  # A range of the residue passes the fatigue limit as well as that of a loop.
        amplitudes, weights = _bounded_amplitudes(Cells(count, "half"), mean_stress, factor, check=False)
    middle, least, most = (float(a.max(initial=0)) for a in amplitudes)
    sums, load = (total, lower, upper), _rated(count, residue)
    result = damage_result(
        sums, (middle, least, most), by_cell, load, curve, mean_stress, factor, prior_damage
    )
    more = bounds_warnings(count, "damage", (result.damage, result.damage_lower, result.damage_upper))
    if residue == "keep":
        more += left_out_warnings(result.damage, _miner_sum(curve, amplitudes[0], weights[0]))
    return replace(result, warnings=(*result.warnings, *more))


def miner_sum(
    count: Count,
    curve: SNCurve,
    *,
    residue: ResidueMethod = "repeat",
    mean_stress: MeanStress | None = None,
    stress_factor: float = 1.0,
) -> float:
    """The `damage` field of `damage`, which takes the same parameters, without the cost of the others."""
    if residue == "keep" and curve.fatigue_limit:
        return damage(
            count, curve, residue=residue, mean_stress=mean_stress, stress_factor=stress_factor
        ).damage
    cells = Cells(count, residue)
    amplitudes = _amplitudes(cells, mean_stress, positive("stress_factor", stress_factor))
    return representable("curve", _miner_sum(curve, amplitudes, cells.weights))


def damage_equivalent_load(
    count: Count,
    *,
    slope: float,
    cycles: float | None = None,
    frequency: float | None = None,
    residue: ResidueMethod = "repeat",
    mean_stress: MeanStress | None = None,
) -> EquivalentLoad:
    """The constant load that does the count's damage in `cycles` cycles, on any straight S-N line.

    Args:
        count: The load's count.
        slope: The exponent of the S-N line.
        cycles: The number of cycles of the constant load.
        frequency: In Hz, in place of `cycles`, which is then this times the count's `duration`.
        residue: How the residue counts: "keep", "half", "full" or "repeat".
        mean_stress: The correction for each cell's mean, if any. Its strength is in the load's unit.
    """
    slope, cycles = positive("slope", slope), reference_cycles(cycles, frequency, count.duration)
    amplitudes, weights = _bounded_amplitudes(Cells(count, residue), mean_stress, 1.0)
    middle, lower, upper = (
        _power_mean(a, w, slope, cycles) for a, w in zip(amplitudes, weights, strict=True)
    )
    halves = Cells(count, "half")
    with_halves = _power_mean(_amplitudes(halves, mean_stress, 1.0, False), halves.weights, slope, cycles)
    load = _rated(count, residue)
    result = equivalent_result((middle, lower, upper), with_halves, load, slope, cycles, mean_stress)
    figures = result.range, result.range_lower, result.range_upper
    more = bounds_warnings(count, f"range for the slope {slope:g}", figures, far_in_range(slope))
    return replace(result, warnings=(*result.warnings, *more))


def equivalent_ranges(
    count: Count,
    slopes: Sequence[float],
    cycles: float,
    *,
    residue: ResidueMethod = "repeat",
    mean_stress: MeanStress | None = None,
) -> list[float]:
    """The `range` field of `damage_equivalent_load` for each of `slopes`, without the cost of the others."""
    cycles, cells = positive("cycles", cycles), Cells(count, residue)
    amplitudes = _amplitudes(cells, mean_stress, 1.0)
    return [
        representable("slope", 2 * _power_mean(amplitudes, cells.weights, positive("slope", slope), cycles))
        for slope in slopes
    ]


def _miner_sum(curve: SNCurve, amplitudes: Floats, weights: Floats) -> float:
    if not curve.passes_limit(amplitudes.max(initial=0)):
        return 0.0
    with np.errstate(over="ignore"):
        return float((curve.damage_per_cycle(amplitudes) * weights).sum())


def _power_mean(amplitudes: Floats, weights: Floats, slope: float, cycles: float) -> float:
    largest = float(amplitudes.max(initial=0))
    if largest in (0, np.inf):
        return largest
    with np.errstate(over="ignore"):  # Scaled by the largest, so that a steep slope cannot overflow.
        return float(largest * ((weights * (amplitudes / largest) ** slope).sum() / cycles) ** (1 / slope))


def _amplitudes(cells: Cells, mean_stress: MeanStress | None, factor: float, check: bool = True) -> Floats:
    """Each cell's corrected stress amplitude."""
    cells.check_factor(factor)
    if mean_stress is None:
        return cells.amplitudes * factor
    means = cells.means * factor
    if check:
        mean_stress.check_means(means)
    return mean_stress.equivalent_amplitude(cells.amplitudes * factor, means)


def _bounded_amplitudes(
    cells: Cells, mean_stress: MeanStress | None, factor: float, check: bool = True
) -> tuple[list[Floats], list[Floats]]:
    """Corrected stress amplitudes and their cycles: as counted, at the least, and at the most."""
    amplitudes, weights = [_amplitudes(cells, mean_stress, factor, check)], [cells.weights]
    for loops, worst in ((cells.least(), False), (cells.most(), True)):
        sizes = loops.amplitudes * factor
        if mean_stress:
            sizes = mean_stress.bound(sizes, loops.means * factor, loops.play * factor, worst)
        amplitudes.append(sizes)
        weights.append(loops.weights)
    return amplitudes, weights


def _rated(count: Count, residue: ResidueMethod) -> Rated:
    assumptions = (*count_assumptions(count, residue), *bounds_assumptions(count, residue))
    return Rated(*extremes_of(count), count.duration, assumptions, count_warnings(count))
