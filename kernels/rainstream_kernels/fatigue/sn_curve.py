"""S-N curves: how many cycles of an amplitude a part survives."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Literal, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Floats
from rainstream_kernels.errors import ParameterError, not_negative, one_of, positive

MinerRule = Literal["elementary", "original", "haibach"]

# An amplitude that is on the knee or the cut-off but for rounding does its damage.
_ROUNDING = 1 - 1e-12


class Line(NamedTuple):
    """A straight part, through `amplitude` at `cycles`, for amplitudes from `lowest` to `highest`."""

    amplitude: float
    cycles: float
    slope: float
    lowest: float
    highest: float


@dataclass(frozen=True)
class SNCurve:
    """The line N = cycles · (amplitude / S)^slope, where S is an amplitude (half a range) of stress.

    Args:
        amplitude: A point of the line, in the unit of the stress.
        cycles: The life at that amplitude.
        slope: The exponent. With these three alone the line goes on for ever.
        miner: Sets the slope below the knee: "elementary" keeps it, "haibach" takes 2 · slope - 1, and
            "original" allows no damage.
        knee_cycles: Where the line bends; at the given point unless given. If the knee comes first, the given
            point lies on the extension of the line above the knee.
        slope_below_knee: In place of `miner`.
        cutoff_amplitude: Smaller amplitudes do no damage.
        fatigue_limit: A load in which no amplitude reaches this does no damage at all.
        standard: The name of the curve, if it is from `standard_curve`.
    """

    amplitude: float
    cycles: float
    slope: float
    _: KW_ONLY
    miner: MinerRule | None = None
    knee_cycles: float | None = None
    slope_below_knee: float | None = None
    cutoff_amplitude: float = 0.0
    fatigue_limit: float = 0.0
    standard: str | None = None

    @classmethod
    def from_range(
        cls,
        range: float,
        cycles: float,
        slope: float,
        *,
        miner: MinerRule | None = None,
        knee_cycles: float | None = None,
        slope_below_knee: float | None = None,
        cutoff_range: float = 0.0,
    ) -> Self:
        """The curve through the stress `range` at `cycles`. Ranges below `cutoff_range` do no damage.

        Both ranges are in the unit of the stress. `slope`, `miner`, `knee_cycles` and `slope_below_knee` are
        as for `SNCurve`.
        """
        return cls(
            positive("range", range) / 2,
            cycles,
            slope,
            miner=miner,
            knee_cycles=knee_cycles,
            slope_below_knee=slope_below_knee,
            cutoff_amplitude=not_negative("cutoff_range", cutoff_range) / 2,
        )

    def __post_init__(self) -> None:
        for field in ("amplitude", "cycles", "slope", "knee_cycles", "slope_below_knee"):
            if "knee" not in field or getattr(self, field) is not None:
                object.__setattr__(self, field, positive(field, getattr(self, field)))
        for field in ("cutoff_amplitude", "fatigue_limit"):
            object.__setattr__(self, field, not_negative(field, getattr(self, field)))
        if self.miner is not None:
            one_of("miner", self.miner, ("elementary", "original", "haibach"))
            if self.slope_below_knee is not None:
                raise ParameterError("slope_below_knee", "cannot be given with miner, which sets that slope")
        elif self.knee_cycles is not None and self.slope_below_knee is None:
            raise ParameterError("miner", "or slope_below_knee must say how the curve goes on below its knee")
        if self.miner == "haibach" and self.slope <= 0.5:
            raise ParameterError("slope", f"must be above 0.5 for Haibach's rule, not {self.slope}")
        if self.knee_amplitude == math.inf:
            raise ParameterError("knee_cycles", "puts the knee at an amplitude too large for a number")

    @property
    def knee_amplitude(self) -> float:
        """The stress amplitude at `knee_cycles`, or the curve's own `amplitude` if that is not given."""
        try:
            return self.amplitude * math.pow(self.cycles / (self.knee_cycles or self.cycles), 1 / self.slope)
        except OverflowError:
            return math.inf

    @property
    def _lower_slope(self) -> float:
        by_rule = {"original": math.inf, "haibach": 2 * self.slope - 1}
        return self.slope_below_knee or by_rule.get(self.miner or "", self.slope)

    @property
    def lines(self) -> tuple[Line, ...]:
        """The straight parts on which cycles do damage."""
        cutoff, knee = self.cutoff_amplitude * _ROUNDING, self.knee_amplitude
        bend = 0.0 if self._lower_slope == self.slope else knee * _ROUNDING
        upper = Line(self.amplitude, self.cycles, self.slope, max(bend, cutoff), math.inf)
        if bend <= cutoff or self._lower_slope == math.inf:
            return (upper,)
        cycles = self.knee_cycles or self.cycles
        return upper, Line(knee, cycles, self._lower_slope, cutoff, math.nextafter(bend, 0))

    def passes_limit(self, amplitude: float) -> bool:
        """Whether a load whose largest stress amplitude is this reaches the fatigue limit."""
        return bool(amplitude >= self.fatigue_limit * _ROUNDING)

    def damage_per_cycle(self, amplitudes: ArrayLike) -> Floats:
        """1 / N for each stress amplitude, in the same shape: 0 where it does no damage."""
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
        """Sentences that describe this curve, for the `assumptions` of a result."""
        sentences = [
            "Damage adds up linearly (Palmgren-Miner), and the part fails at 1.",
            f"The S-N curve has the slope {self.slope:g} and passes through the amplitude "
            f"{self.amplitude:g} at {self.cycles:g} cycles.",
        ]
        if self.standard:
            sentences[1] = (
                f"The S-N curve is {self.standard}, which is in stress ranges and MPa. Its line of slope "
                f"{self.slope:g} passes through the range {2 * self.amplitude:.4g} at {self.cycles:g} cycles."
            )
        size, factor = ("range", 2) if self.standard else ("amplitude", 1)
        rule = f" (Miner {self.miner.replace('haibach', 'after Haibach')})" if self.miner else ""
        knee = f"Below the knee, at the {size} {factor * self.knee_amplitude:.6g},"
        if self.miner == "original":
            sentences.append(f"{knee} cycles do no damage{rule}.")
        elif self._lower_slope != self.slope:
            sentences.append(f"{knee} the slope is {self._lower_slope:g}{rule}.")
        else:
            sentences.append("The curve has no knee (Miner elementary).")
        if self.cutoff_amplitude:
            sentences.append(f"{size.title()}s below {factor * self.cutoff_amplitude:g} do no damage.")
        if self.fatigue_limit:
            sentences.append(f"If every {size} is below {factor * self.fatigue_limit:g}, there is no damage.")
        return tuple(sentences)
