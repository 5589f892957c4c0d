"""Running sums over stress amplitudes: Miner's sum, and the sums of powers behind equivalent loads."""

import math
from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from rainstream_kernels._arrays import Floats
from rainstream_kernels._jit import kernel
from rainstream_kernels._lanes import LANES, lane, load, plus
from rainstream_kernels.errors import ParameterError
from rainstream_kernels.fatigue.sn_curve import SNCurve


class Sums(NamedTuple):
    """`powers[slope]` is Σ (amplitude / largest)^slope, which no slope can make overflow."""

    curve: SNCurve | None
    damage: float
    largest: float
    powers: dict[float, float]

    @classmethod
    def empty(cls, curve: SNCurve | None, slopes: Sequence[float]) -> Self:
        return cls(curve, 0.0, 0.0, dict.fromkeys(slopes, 0.0))

    def plus(self, amplitudes: Floats, worth: float = 1.0) -> "Sums":
        """With `worth` cycles at each of `amplitudes` added."""
        if not amplitudes.size:
            return self
        damage, largest, powers = self.damage, max(self.largest, float(amplitudes.max())), self.powers
        for line in self.curve.lines if self.curve else ():
            part = _sum_of_powers(amplitudes, line.amplitude, line.slope, line.lowest, line.highest)
            damage += worth * part / line.cycles
        if 0 < largest < math.inf:
            powers = {
                slope: total * (self.largest / largest) ** slope
                + worth * _sum_of_powers(amplitudes, largest, slope, 0.0, math.inf)
                for slope, total in powers.items()
            }
        return Sums(self.curve, damage, largest, powers)

    def amplitude(self, slope: float, cycles: float) -> float:
        """The constant amplitude with the same sum of powers in `cycles` cycles."""
        if slope not in self.powers:
            raise ParameterError("slope", f"must be one of the slopes that were summed, not {slope!r}")
        try:
            return (
                self.largest * math.pow(self.powers[slope] / cycles, 1 / slope)
                if self.largest < math.inf
                else math.inf
            )
        except OverflowError:
            return math.inf


def _sum_of_powers(amplitudes: Floats, unit: float, slope: float, lowest: float, highest: float) -> float:
    """Σ (amplitude / unit)^slope over the amplitudes from `lowest` to `highest`."""
    if slope.is_integer() and slope < 32:
        return _sum_of_whole_powers(amplitudes, unit, int(slope), lowest, highest)
    if lowest or highest < math.inf:
        amplitudes = amplitudes[(amplitudes >= lowest) & (amplitudes <= highest)]
    with np.errstate(over="ignore"):
        return float(((amplitudes / unit) ** slope).sum())


@kernel
def _sum_of_whole_powers(amplitudes: Floats, unit: float, slope: int, lowest: float, highest: float) -> float:
    """By squaring, which is vectorised on any CPU, while `pow` is not."""
    powers = np.zeros(amplitudes.size + LANES)
    for index in range(amplitudes.size):
        square, power = amplitudes[index] / unit, 1.0
        for bit in range(5):
            power *= square if slope >> bit & 1 else 1.0
            square *= square if slope >> bit > 1 else 1.0
        powers[index] = power if (lowest <= amplitudes[index]) & (amplitudes[index] <= highest) else 0.0
    sums, total = load(powers, 0), 0.0
    for at in range(LANES, amplitudes.size, LANES):
        sums = plus(sums, load(powers, at))
    for index in range(LANES):
        total += lane(sums, index)
    return total
