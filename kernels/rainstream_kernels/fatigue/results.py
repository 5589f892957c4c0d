"""The results of stress-life rating, and how they follow from the sums over a count or over a signal."""

import math
from dataclasses import KW_ONLY, dataclass

from rainstream_kernels._arrays import Floats
from rainstream_kernels.errors import ParameterError, not_negative, positive
from rainstream_kernels.fatigue.mean_stress import MeanStress
from rainstream_kernels.fatigue.sn_curve import SNCurve
from rainstream_kernels.methods.checks import representable
from rainstream_kernels.methods.doubts import FAR

# A figure, its lower bound and its upper bound.
Bounded = tuple[float, float, float]

NO_MEAN_ASSUMPTION = "The mean of a loop does not change its damage."
_RESIDUE_EFFECT = 0.05


@dataclass(frozen=True, eq=False)
class Damage:
    """The damage of one pass of the load.

    `by_cell` is its share in each cell of the count's matrix, and has no cells for a signal.
    `repeats_to_failure` is 1 / damage, and infinite where there is none. `damage_upper` is infinite where a
    class reaches the ultimate strength. `duration` is the seconds that the pass took, and
    `remaining_seconds` is how long the same load may go on after it; both are None where the time is unknown.
    `warnings` say what is doubtful about this result, and `assumptions` what every such result rests on.
    """

    damage: float
    damage_lower: float
    damage_upper: float
    repeats_to_failure: float
    by_cell: Floats
    assumptions: tuple[str, ...]
    _: KW_ONLY
    duration: float | None = None
    remaining_seconds: float | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class EquivalentLoad:
    """`cycles` cycles of this `range` (twice the `amplitude`) do the load's damage, for this `slope`.

    Ranges are in the load's unit. `duration` is the seconds that the load took, or None.
    """

    amplitude: float
    range: float
    range_lower: float
    range_upper: float
    slope: float
    cycles: float
    assumptions: tuple[str, ...]
    _: KW_ONLY
    duration: float | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Rated:
    """What a result says of the load behind it. `lowest` and `highest` are loads, and `duration` seconds."""

    lowest: float | None
    highest: float | None
    duration: float | None
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...]


def damage_result(
    sums: Bounded,
    largest: Bounded,
    by_cell: Floats,
    load: Rated,
    curve: SNCurve,
    mean_stress: MeanStress | None,
    stress_factor: float,
    prior_damage: float,
) -> Damage:
    """`sums` are Miner's sums, and `largest` are the largest stress amplitudes behind them."""
    prior = not_negative("prior_damage", prior_damage)
    total, lower, upper = (value * curve.passes_limit(top) for value, top in zip(sums, largest, strict=True))
    representable("curve", total)
    assumptions, warnings = [*curve.assumptions, *_mean_assumptions(mean_stress)], [*load.warnings]
    if stress_factor != 1:
        assumptions.append(f"The stress is {stress_factor:g} times the load.")
    if mean_stress and load.lowest is not None and load.highest is not None:
        warnings += mean_stress.peak_warnings(load.lowest * stress_factor, load.highest * stress_factor)
    if sums[0] and not total:
        by_cell = by_cell * 0
        warnings.append(
            f"There is no damage only because the largest stress range, {2 * largest[0]:.4g}, is below the "
            f"fatigue limit of {2 * curve.fatigue_limit:.4g}. With one such range in the part's life, these "
            f"loops would do the damage {sums[0]:.3g}. Rate a record that holds the largest loads."
        )
    if prior:
        assumptions.append(f"The part had the damage {prior:g} before this load.")
        if prior + total >= 1:
            warnings.append(f"With `prior_damage` the damage is {prior + total:.4g}, so no life is left.")
    return Damage(
        damage=total,
        damage_lower=lower,
        damage_upper=upper,
        repeats_to_failure=repeats_to_failure(total),
        by_cell=by_cell,
        assumptions=(*assumptions, *load.assumptions),
        duration=load.duration,
        remaining_seconds=remaining_seconds(total, prior, load.duration),
        warnings=tuple(warnings),
    )


def remaining_seconds(damage: float, prior: float, duration: float | None) -> float | None:
    """How long a load that did `damage` in `duration` seconds may go on, after `prior` damage before it."""
    if duration is None:
        return None
    left = 1 - prior - damage
    return left * duration / damage if damage else math.inf if left > 0 else 0.0


def equivalent_result(
    amplitudes: Bounded,
    with_halves: float,
    load: Rated,
    slope: float,
    cycles: float,
    mean_stress: MeanStress | None,
) -> EquivalentLoad:
    """`with_halves` is the amplitude with the residue as half cycles, which is what many tools report."""
    amplitude, lower, upper = amplitudes
    representable("slope", 2 * amplitude)
    warnings = [*load.warnings]
    if mean_stress and load.lowest is not None and load.highest is not None:
        warnings += mean_stress.peak_warnings(load.lowest, load.highest)
    if abs(with_halves - amplitude) > _RESIDUE_EFFECT * min(amplitude, with_halves):
        warnings.append(
            f"At the slope {slope:g} the residue matters: the range is {2 * amplitude:.4g}, and would be "
            f"{2 * with_halves:.4g} with half cycles. Set `residue` to the method of the figures that you "
            "compare it with."
        )
    return EquivalentLoad(
        amplitude=amplitude,
        range=2 * amplitude,
        range_lower=2 * lower,
        range_upper=2 * upper,
        slope=slope,
        cycles=cycles,
        assumptions=(line_assumption(slope, cycles), *_mean_assumptions(mean_stress), *load.assumptions),
        duration=load.duration,
        warnings=tuple(warnings),
    )


def line_assumption(slope: float, cycles: float) -> str:
    return f"The S-N curve is a straight line of slope {slope:g}; the load acts for {cycles:g} cycles."


def left_out_warnings(total: float, with_halves: float) -> tuple[str, ...]:
    """For a damage that leaves the residue out, given what it would be with half cycles."""
    if with_halves <= FAR * total:
        return ()
    return (
        f"The residue holds the largest loops, and is left out: the damage is {total:.3g}, and would be "
        f"{with_halves:.3g} with half cycles. Set `residue` to half or repeat.",
    )


def far_in_range(slope: float) -> float:
    """The factor on a range that is as far off as FAR is for a damage, but at least 15%."""
    return math.pow(FAR, 1 / min(max(slope, 1), 4))


def reference_cycles(cycles: float | None, frequency: float | None, duration: float | None) -> float:
    """The cycles of an equivalent load: as given, or `frequency` (Hz) times `duration` (seconds)."""
    if frequency is None:
        if cycles is None:
            raise ParameterError("cycles", "or `frequency` must be given")
        return positive("cycles", cycles)
    if cycles is not None:
        raise ParameterError("frequency", "cannot be given with `cycles`, which it sets")
    frequency = positive("frequency", frequency)
    if duration is None:
        known = "unknown" if duration is None else "0"
        raise ParameterError(
            "frequency", f"needs the load's duration, which is {known}; give `cycles`, or the `sample_rate`"
        )
    return positive("frequency", frequency * duration)


def repeats_to_failure(total: float) -> float:
    return 1 / total if total else math.inf


def _mean_assumptions(mean_stress: MeanStress | None) -> tuple[str, ...]:
    return mean_stress.assumptions if mean_stress else (NO_MEAN_ASSUMPTION,)
