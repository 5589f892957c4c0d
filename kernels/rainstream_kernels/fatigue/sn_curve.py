"""S-N curves: how many cycles of an amplitude a part survives."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Floats
from rainstream_kernels.errors import ParameterError, not_negative, one_of, positive

MinerRule = Literal["elementary", "original", "haibach"]

# An amplitude that is on the knee or the cut-off but for rounding does its damage.
_ROUNDING = 1 - 1e-12


@dataclass(frozen=True)
class SNCurve:
    """The line N = cycles · (amplitude / S)^slope, where S is an amplitude (half a range) in load units.

    With these three alone the line goes on for ever. It can bend at a knee, which lies at `knee_cycles`, or
    else at the given point. Below the knee's amplitude the slope is `slope_below_knee`, or is set by `miner`:
    `elementary` keeps the slope, `haibach` takes 2 · slope - 1, and `original` allows no damage.
    Amplitudes below `cutoff_amplitude` do no damage.
    """

    amplitude: float
    cycles: float
    slope: float
    _: KW_ONLY
    miner: MinerRule | None = None
    knee_cycles: float | None = None
    slope_below_knee: float | None = None
    cutoff_amplitude: float = 0.0

    def __post_init__(self) -> None:
        for field in ("amplitude", "cycles", "slope", "knee_cycles", "slope_below_knee"):
            if "knee" not in field or getattr(self, field) is not None:
                object.__setattr__(self, field, positive(field, getattr(self, field)))
        object.__setattr__(self, "cutoff_amplitude", not_negative("cutoff_amplitude", self.cutoff_amplitude))
        if self.miner is not None:
            one_of("miner", self.miner, ("elementary", "original", "haibach"))
            if self.slope_below_knee is not None:
                raise ParameterError("slope_below_knee", "cannot be given with miner, which sets that slope")
        elif self.knee_cycles is not None and self.slope_below_knee is None:
            raise ParameterError("miner", "or slope_below_knee must say how the curve goes on below its knee")
        if self.miner == "haibach" and self.slope <= 0.5:
            raise ParameterError("slope", f"must be above 0.5 for Haibach's rule, not {self.slope}")
        if self.knee_cycles is not None and self.knee_cycles < self.cycles:
            raise ParameterError("knee_cycles", f"must be at least cycles ({self.cycles:g})")

    @property
    def knee_amplitude(self) -> float:
        return float(self.amplitude * (self.cycles / (self.knee_cycles or self.cycles)) ** (1 / self.slope))

    @property
    def _lower_slope(self) -> float:
        by_rule = {"original": math.inf, "haibach": 2 * self.slope - 1}
        return self.slope_below_knee or by_rule.get(self.miner or "", self.slope)

    def damage_per_cycle(self, amplitudes: ArrayLike) -> Floats:
        """1 / N for each amplitude: 0 where it does no damage."""
        loads = np.asarray(amplitudes, dtype=np.float64)
        if not (loads >= 0).all():
            raise ParameterError("amplitudes", "must be 0 or more")
        with np.errstate(all="ignore"):
            damage = (loads / self.amplitude) ** self.slope / self.cycles
            if self._lower_slope != self.slope:
                knee = self.knee_amplitude
                below = (loads / knee) ** self._lower_slope / (self.knee_cycles or self.cycles)
                damage = np.where(loads < knee * _ROUNDING, below, damage)
        return np.where(loads < self.cutoff_amplitude * _ROUNDING, 0.0, damage)

    @property
    def assumptions(self) -> tuple[str, ...]:
        sentences = [
            "Damage adds up linearly (Palmgren-Miner), and the part fails at 1.",
            f"The S-N curve has the slope {self.slope:g} and passes through the amplitude "
            f"{self.amplitude:g} at {self.cycles:g} cycles.",
        ]
        rule = f" (Miner {self.miner.replace('haibach', 'after Haibach')})" if self.miner else ""
        knee = f"Below the knee, at the amplitude {self.knee_amplitude:.6g},"
        if self.miner == "original":
            sentences.append(f"{knee} cycles do no damage{rule}.")
        elif self._lower_slope != self.slope:
            sentences.append(f"{knee} the slope is {self._lower_slope:g}{rule}.")
        else:
            sentences.append("The curve has no knee (Miner elementary).")
        if self.cutoff_amplitude:
            sentences.append(f"Amplitudes below {self.cutoff_amplitude:g} do no damage.")
        return tuple(sentences)
