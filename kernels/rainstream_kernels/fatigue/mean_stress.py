"""Mean-stress corrections: the amplitude about a mean of 0 that does the same damage as a given cycle."""

from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Floats
from rainstream_kernels.errors import ParameterError, not_negative, one_of, positive

MeanStressMethod = Literal["goodman", "gerber", "swt", "fkm"]

_NEEDS = {"goodman": "ultimate_strength", "gerber": "ultimate_strength", "swt": None, "fkm": "sensitivity"}


@dataclass(frozen=True)
class MeanStress:
    """`goodman` and `gerber` take the `ultimate_strength`, in load units. `fkm` takes the mean-stress
    `sensitivity` M, from 0 to below 1. `swt` (Smith-Watson-Topper) takes nothing.
    """

    method: MeanStressMethod
    _: KW_ONLY
    ultimate_strength: float | None = None
    sensitivity: float | None = None

    def __post_init__(self) -> None:
        one_of("method", self.method, tuple(_NEEDS))
        for field, check in (("ultimate_strength", positive), ("sensitivity", not_negative)):
            value = getattr(self, field)
            if field == _NEEDS[self.method]:
                if value is None:
                    raise ParameterError(field, f"is needed by the {self.method} correction")
                object.__setattr__(self, field, check(field, value))
            elif value is not None:
                raise ParameterError(field, f"is not used by the {self.method} correction")
        if self.sensitivity is not None and self.sensitivity >= 1:
            raise ParameterError("sensitivity", f"must be below 1, not {self.sensitivity}")

    def equivalent_amplitude(self, amplitudes: ArrayLike, means: ArrayLike) -> Floats:
        """The corrected amplitudes. They are infinite where the mean reaches the ultimate strength."""
        amplitude, mean = np.asarray(amplitudes, dtype=np.float64), np.asarray(means, dtype=np.float64)
        if self.sensitivity is not None:
            return _fkm(amplitude, mean, self.sensitivity)
        if self.ultimate_strength is None:
            return np.asarray(np.sqrt(np.maximum(amplitude + mean, 0)) * np.sqrt(amplitude))
        with np.errstate(all="ignore"):
            used = mean / self.ultimate_strength
            left = 1 - (used if self.method == "goodman" else np.maximum(used, 0) ** 2)
            return np.where(left <= 0, np.inf, amplitude / left)

    @property
    def assumptions(self) -> tuple[str, ...]:
        strength = f"to the ultimate strength {self.ultimate_strength or 0:g}"
        how = {
            "goodman": f"Goodman's line {strength}; a compressive mean lowers the damage",
            "gerber": f"Gerber's parabola {strength}; a compressive mean changes nothing",
            "swt": "Smith-Watson-Topper; a loop that stays in compression does no damage",
            "fkm": f"the FKM Haigh diagram with the sensitivity {self.sensitivity or 0:g}",
        }
        return ("The S-N curve holds for a mean of 0.", f"Means are corrected by {how[self.method]}.")


def _fkm(amplitude: Floats, mean: Floats, sensitivity: float) -> Floats:
    # The Haigh diagram's slope is 0 for R > 1, M up to R = 0, M / 3 up to R = 0.5, and 0 beyond.
    mean = np.clip(mean, -amplitude, 3 * amplitude)
    in_tension = (1 + sensitivity) * (3 * amplitude + sensitivity * mean) / (3 + sensitivity)
    return np.where(mean <= amplitude, amplitude + sensitivity * mean, in_tension)
