"""Stress-life rating of samples at their true loads, with no grid and with no list of loops."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Floats
from rainstream_kernels.errors import not_negative, one_of, positive
from rainstream_kernels.fatigue.mean_stress import MeanStress
from rainstream_kernels.fatigue.results import (
    Damage,
    EquivalentLoad,
    Rated,
    damage_result,
    equivalent_result,
    far_in_range,
    left_out_warnings,
    reference_cycles,
)
from rainstream_kernels.fatigue.sn_curve import SNCurve
from rainstream_kernels.fatigue.sums import Sums
from rainstream_kernels.methods.checks import representable
from rainstream_kernels.methods.doubts import FAR, missing_warnings
from rainstream_kernels.methods.loop_stream import LoopStream
from rainstream_kernels.methods.residue import (
    RESIDUE_ASSUMPTION,
    RESIDUE_METHODS,
    ResidueMethod,
    missing_assumptions,
)


class SignalRating:
    """Rates a signal that comes in pieces. It keeps a few sums and the residue, and no loop.

    Args:
        curve: The S-N curve for `damage`, in stress amplitudes.
        slopes: The slopes for which `equivalent_load` can be asked.
        residue: How the residue counts: "keep", "half", "full" or "repeat".
        mean_stress: The correction for each loop's mean, if any. Its strength is a stress.
        stress_factor: The stress is the load times this. Equivalent loads stay in the load's unit.
        gate: Loops of this range or less are left out of the figures, but not out of their upper bounds.
        valid_range: The lowest and highest real load. Samples beyond it are missing, like NaN.
        sample_rate: In Hz. It gives the duration, the remaining life and the cycles for a frequency.
    """

    def __init__(
        self,
        curve: SNCurve | None = None,
        slopes: Sequence[float] = (),
        *,
        residue: ResidueMethod = "repeat",
        mean_stress: MeanStress | None = None,
        stress_factor: float = 1.0,
        gate: float = 0.0,
        valid_range: Sequence[float] | None = None,
        sample_rate: float | None = None,
    ) -> None:
        one_of("residue", residue, RESIDUE_METHODS)
        self._curve, self._residue, self._mean_stress = curve, residue, mean_stress
        self._factor, self._gate = positive("stress_factor", stress_factor), not_negative("gate", gate)
        self._rate = None if sample_rate is None else positive("sample_rate", sample_rate)
        self._stream = LoopStream(valid_range, means=mean_stress is not None)
        self._closed = self._ungated = Sums.empty(curve, [positive("slope", slope) for slope in slopes])
        self._finished: tuple[Sums, Sums, Sums, Rated] | None = None

    def push(self, samples: ArrayLike) -> None:
        """Take the next samples, of shape (n,). NaN, ±inf and masked ones are skipped."""
        self._finished = None
        for amplitudes, means in self._stream.push(samples):
            stresses = self._stresses(amplitudes, means)
            self._ungated = self._ungated.plus(stresses)
            self._closed = (
                self._closed.plus(stresses[2 * amplitudes > self._gate]) if self._gate else self._ungated
            )

    @property
    def tallies(self) -> dict[str, float | None]:
        """`samples`, `missing`, `clipped`, `min` and `max`, as a count has them."""
        seen = self._stream.seen
        low, high = seen.outermost.extremes
        return {
            "samples": seen.samples,
            "missing": self._stream.missing,
            "clipped": 0,
            "min": low,
            "max": high,
        }

    def damage(self, prior_damage: float = 0.0) -> Damage:
        """The damage of the samples so far. `prior_damage` is what the part had before them."""
        if self._curve is None:
            raise ValueError("this rating was made with no curve")
        sums, ungated, halves, load = self._finish()
        figures = sums.damage, sums.damage, max(ungated.damage, sums.damage)
        largest = (max(sums.largest, halves.largest),) * 3
        terms = self._curve, self._mean_stress, self._factor, prior_damage
        result = damage_result(figures, largest, np.zeros((0, 0)), load, *terms)
        more = self._gate_warnings("damage", result.damage, result.damage_upper, FAR)
        if self._residue == "keep":
            more += left_out_warnings(result.damage, halves.damage * self._curve.passes_limit(largest[0]))
        return replace(result, warnings=(*result.warnings, *more))

    def equivalent_load(
        self, slope: float, *, cycles: float | None = None, frequency: float | None = None
    ) -> EquivalentLoad:
        """The damage-equivalent load of the samples so far, in their own unit.

        `slope` must be one of the rating's `slopes`. Give the equivalent load's number of `cycles`, or its
        `frequency` in Hz, which needs the rating's `sample_rate`.
        """
        asked, every, halved, load = self._finish()
        cycles = reference_cycles(cycles, frequency, load.duration)
        amplitude, ungated, halves = (
            sums.amplitude(slope, cycles) / self._factor for sums in (asked, every, halved)
        )
        correction = self._mean_stress and self._mean_stress.for_loads(self._factor)
        figures = amplitude, amplitude, max(ungated, amplitude)
        result = equivalent_result(figures, halves, load, float(slope), cycles, correction)
        more = self._gate_warnings(
            f"range for the slope {slope:g}", result.range, result.range_upper, far_in_range(slope)
        )
        return replace(result, warnings=(*result.warnings, *more)) if more else result

    def _stresses(self, amplitudes: Floats, means: Floats, check: bool = True) -> Floats:
        if self._factor != 1:
            reach = max(abs(extreme or 0) for extreme in self._stream.seen.outermost.extremes)
            representable("stress_factor", 8 * self._factor * reach)
            amplitudes = amplitudes * self._factor
        if self._mean_stress is None:
            return amplitudes
        means = means * self._factor
        if check:
            self._mean_stress.check_means(means)
        return self._mean_stress.equivalent_amplitude(amplitudes, means)

    def _with_residue(self, closed: Sums, method: ResidueMethod, gate: float) -> Sums:
        stresses = self._stresses(*self._stream.residue_cycles(method, gate), check=method == self._residue)
        return closed.plus(stresses, 0.5 if method == "half" else 1.0)

    def _finish(self) -> tuple[Sums, Sums, Sums, Rated]:
        """The sums with the residue: as asked for, with no gate, and with half cycles."""
        if self._finished is None:
            sums = self._with_residue(self._closed, self._residue, self._gate)
            ungated = self._with_residue(self._ungated, self._residue, 0.0) if self._gate else sums
            halves = sums if self._residue == "half" else self._with_residue(self._closed, "half", self._gate)
            self._finished = sums, ungated, halves, self._rated()
        return self._finished

    def _rated(self) -> Rated:
        seen, missing = self._stream.seen, self._stream.missing
        assumptions = (
            "Loops are rated at their true loads, with no classes.",
            RESIDUE_ASSUMPTION[self._residue],
            *([f"Reversals of {self._gate:.6g} or less count only for the upper figure."] * (self._gate > 0)),
            *missing_assumptions(missing),
        )
        duration = self._rate and representable("sample_rate", seen.samples / self._rate)
        warnings = (*missing_warnings(seen.samples, missing), *seen.warnings(missing))
        return Rated(*seen.outermost.extremes, duration, assumptions, warnings)

    def _gate_warnings(self, what: str, figure: float, ungated: float, far: float) -> tuple[str, ...]:
        if ungated <= far * figure:
            return ()
        return (f"The {what} is {figure:.3g}, but is {ungated:.3g} with no gate. Give a smaller `gate`.",)


def damage_of_signal(
    samples: ArrayLike,
    curve: SNCurve,
    *,
    residue: ResidueMethod = "repeat",
    mean_stress: MeanStress | None = None,
    stress_factor: float = 1.0,
    prior_damage: float = 0.0,
    gate: float = 0.0,
    valid_range: Sequence[float] | None = None,
    sample_rate: float | None = None,
) -> Damage:
    """The Palmgren-Miner sum of one pass of a signal, with no classes.

    Args:
        samples: Loads, of shape (n,). NaN, ±inf and masked ones are skipped. A memory map is not copied.
        curve: The S-N curve, in stress amplitudes.
        prior_damage: The damage that the part had before this load. It shortens the remaining life.

    The other parameters are those of `SignalRating`.
    """
    rating = SignalRating(
        curve,
        residue=residue,
        mean_stress=mean_stress,
        stress_factor=stress_factor,
        gate=gate,
        valid_range=valid_range,
        sample_rate=sample_rate,
    )
    rating.push(samples)
    return rating.damage(prior_damage)
