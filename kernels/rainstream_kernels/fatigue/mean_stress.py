"""Mean-stress corrections: the amplitude about a mean of 0 that does the same damage as a given cycle."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Floats
from rainstream_kernels.errors import ParameterError, not_negative, one_of, positive

MeanStressMethod = Literal["goodman", "goodman_magnitude", "gerber", "soderberg", "swt", "walker", "fkm"]

_NEEDS = {
    "goodman": "ultimate_strength",
    "goodman_magnitude": "ultimate_strength",
    "gerber": "ultimate_strength",
    "soderberg": "yield_strength",
    "swt": None,
    "walker": "gamma",
    "fkm": "sensitivity",
}


@dataclass(frozen=True)
class MeanStress:
    """A correction for the mean of each loop. Strengths are in the unit of the stress.

    Args:
        method: "goodman", "gerber", "soderberg", "swt" (Smith-Watson-Topper), "walker" or "fkm".
            "goodman_magnitude" takes every mean as tensile, for moments whose sign is a convention.
        ultimate_strength: For the Goodman and Gerber corrections.
        yield_strength: For Soderberg's.
        gamma: Walker's exponent, above 0 and up to 1. At 0.5 it is Smith-Watson-Topper.
        sensitivity: The mean-stress sensitivity M of "fkm", from 0 to below 1.
    """

    method: MeanStressMethod
    _: KW_ONLY
    ultimate_strength: float | None = None
    sensitivity: float | None = None
    yield_strength: float | None = None
    gamma: float | None = None

    def __post_init__(self) -> None:
        one_of("method", self.method, tuple(_NEEDS))
        for field in ("ultimate_strength", "yield_strength", "gamma", "sensitivity"):
            value, check = getattr(self, field), not_negative if field == "sensitivity" else positive
            if field == _NEEDS[self.method]:
                if value is None:
                    raise ParameterError(field, f"is needed by the {self.method} correction")
                object.__setattr__(self, field, check(field, value))
            elif value is not None:
                raise ParameterError(field, f"is not used by the {self.method} correction")
        if self.sensitivity is not None and self.sensitivity >= 1:
            raise ParameterError("sensitivity", f"must be below 1, not {self.sensitivity}")
        if self.gamma is not None and self.gamma > 1:
            raise ParameterError("gamma", f"must be at most 1, not {self.gamma}")

    @property
    def _strength(self) -> float:
        return self.ultimate_strength or self.yield_strength or math.inf

    def _tensile(self, means: Floats) -> Floats:
        return np.abs(means) if self.method == "goodman_magnitude" else means

    def equivalent_amplitude(self, amplitudes: ArrayLike, means: ArrayLike) -> Floats:
        """The corrected amplitudes of cycles with these amplitudes and means, all stresses of one shape.

        They are infinite where the mean reaches the strength.
        """
        amplitude, mean = np.asarray(amplitudes, dtype=np.float64), np.asarray(means, dtype=np.float64)
        if self.sensitivity is not None:
            return _fkm(amplitude, mean, self.sensitivity)
        if self.method == "swt":
            return np.asarray(np.sqrt(np.maximum(amplitude + mean, 0)) * np.sqrt(amplitude))
        if self.gamma is not None:
            return np.asarray(np.maximum(amplitude + mean, 0) ** (1 - self.gamma) * amplitude**self.gamma)
        with np.errstate(all="ignore"):
            used = self._tensile(mean) / self._strength
            left = 1 - (np.maximum(used, 0) ** 2 if self.method == "gerber" else used)
            return np.where(left <= 0, np.inf, amplitude / left)

    def bound(self, amplitudes: Floats, means: Floats, play: Floats, worst: bool) -> Floats:
        """The most or least corrected amplitude of cycles whose ends are at their outer or inner limits.

        Every correction grows as the peak rises or the valley falls, so those limits give the bound. Past the
        strength a higher valley is worse too, so there the mean moves by its `play` as well. So it does in
        the worst case of a cycle that may lie anywhere, whose play is larger than its amplitude.
        """
        means = self._tensile(means)
        if worst:
            moves = (means + amplitudes > self._strength) | (play > amplitudes)
            return self.equivalent_amplitude(amplitudes, means + moves * play)
        means = means - (means + amplitudes + 2 * play > self._strength) * play
        if self.method == "goodman_magnitude":
            means = np.maximum(means, 0)
        return self.equivalent_amplitude(amplitudes, means)

    def check_means(self, means: Floats) -> None:
        """Refuse stresses whose mean reaches the strength, where the correction has no value."""
        if (largest := self._tensile(means).max(initial=-math.inf)) >= self._strength:
            raise ParameterError(
                str(_NEEDS[self.method]), f"must be above the largest mean load, {largest:.6g}"
            )

    def peak_warnings(self, lowest: float, highest: float) -> tuple[str, ...]:
        """A warning if a stress between these extremes passes the strength."""
        peak = lowest if self.method == "goodman_magnitude" and -lowest > highest else highest
        if self._tensile(np.array(peak)) <= self._strength:
            return ()
        name, fate = ("ultimate", "break") if self.ultimate_strength else ("yield", "yield")
        return (
            f"The peak of {peak:.6g} passes the {name} strength of {self._strength:g}, so the part would "
            f"{fate} in the first pass, whatever the S-N curve says. Check the load and its unit against "
            f"`{name}_strength`.",
        )

    def for_loads(self, stress_factor: float) -> "MeanStress":
        """The same correction in the unit of a load whose stress is `stress_factor` times as large."""
        if self.ultimate_strength:
            return replace(self, ultimate_strength=self.ultimate_strength / stress_factor)
        return replace(self, yield_strength=self.yield_strength and self.yield_strength / stress_factor)

    @property
    def assumptions(self) -> tuple[str, ...]:
        """Sentences that describe this correction, for the `assumptions` of a result."""
        strength = f"to the {'yield' if self.yield_strength else 'ultimate'} strength {self._strength:g}"
        in_compression = "a loop that stays in compression does no damage"
        how = {
            "goodman": f"Goodman's line {strength}; a compressive mean lowers the damage",
            "goodman_magnitude": f"Goodman's line {strength}; a mean of either sign raises the damage",
            "gerber": f"Gerber's parabola {strength}; a compressive mean changes nothing",
            "soderberg": f"Soderberg's line {strength}; a compressive mean lowers the damage",
            "swt": f"Smith-Watson-Topper; {in_compression}",
            "walker": f"Walker's rule with the exponent {self.gamma or 0:g}; below 1, {in_compression}",
            "fkm": f"the FKM Haigh diagram with the sensitivity {self.sensitivity or 0:g}",
        }
        return ("The S-N curve holds for a mean of 0.", f"Means are corrected by {how[self.method]}.")


def _fkm(amplitude: Floats, mean: Floats, sensitivity: float) -> Floats:
    # The Haigh diagram's slope is 0 for R > 1, M up to R = 0, M / 3 up to R = 0.5, and 0 beyond.
    mean = np.clip(mean, -amplitude, 3 * amplitude)
    in_tension = (1 + sensitivity) * (3 * amplitude + sensitivity * mean) / (3 + sensitivity)
    return np.where(mean <= amplitude, amplitude + sensitivity * mean, in_tension)
