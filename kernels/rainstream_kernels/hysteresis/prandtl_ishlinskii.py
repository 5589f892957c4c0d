"""The Prandtl-Ishlinskii material of power type, with or without fatigue.

Equation numbers are those of Brokate, Dreßler and Krejčí, "Rainflow Counting and Energy Dissipation for
Hysteresis Models in Elastoplasticity".
"""

import math
import sys
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Self

import numpy as np

from rainstream_kernels._arrays import Floats
from rainstream_kernels.errors import ParameterError, finite, not_negative, positive

# Tanh-sinh quadrature on (0, 1). It keeps its accuracy where a fractional power ends at 0.
_STEPS = np.arange(-21, 22) / 7
_NODES = 1 / (1 + np.exp(-np.pi * np.sinh(_STEPS)))
_WEIGHTS = np.pi / 7 * np.cosh(_STEPS) * _NODES * _NODES[::-1]


@dataclass(frozen=True)
class PrandtlIshlinskii:
    """A spring of modulus `E` in series with elements that yield at every stress r above `r0`.

    The elements have the compliance density gamma · r^(kappa - 2) (equation 5.42). With no `E` the spring's
    compliance is `gamma`, as in the paper; it dissipates nothing.

    `softening_stress` adds fatigue (Example 5.6): a spring that has carried the stress h is
    1 + (h / softening_stress)^softening_exponent times as compliant from then on.
    """

    gamma: float
    kappa: float
    r0: float = 0.0
    _: KW_ONLY
    E: float | None = None
    softening_stress: float | None = None
    softening_exponent: float = 1.0

    def __post_init__(self) -> None:
        for field in ("gamma", "softening_exponent", "E", "softening_stress"):
            if field in ("gamma", "softening_exponent") or getattr(self, field) is not None:
                object.__setattr__(self, field, positive(field, getattr(self, field)))
        object.__setattr__(self, "r0", not_negative("r0", self.r0))
        object.__setattr__(self, "kappa", finite("kappa", self.kappa))
        if not 1 < self.kappa <= 1000:
            raise ParameterError("kappa", f"must be above 1 and at most 1000, not {self.kappa}")

    @classmethod
    def from_ramberg_osgood(cls, E: float, K: float, n: float) -> Self:
        """The model whose initial curve is strain = stress / E + (stress / K)^(1 / n).

        Args:
            E: The elastic modulus, in the unit of the stress.
            K: The cyclic strength coefficient, in the same unit.
            n: The cyclic hardening exponent, from 0.001 to below 1.
        """
        kappa = 1 / positive("n", n)
        if not 1 < kappa <= 1000:
            raise ParameterError("n", f"must be from 0.001 to below 1, not {n}")
        log_gamma = math.log(kappa * (kappa - 1)) - kappa * math.log(positive("K", K))
        if abs(log_gamma) > -math.log(sys.float_info.min):
            raise ParameterError(
                "K", f"to the power 1 / n is beyond a number; use a unit in which {K} is near 1"
            )
        return cls(math.exp(log_gamma), kappa, E=E)

    @property
    def assumptions(self) -> tuple[str, ...]:
        """Sentences that describe this material, for the `assumptions` of a result."""
        law = (
            f"The material is a Prandtl-Ishlinskii power law with gamma {self.gamma:g}, kappa {self.kappa:g} "
            f"and r0 {self.r0:g}, whatever the rate."
        )
        if self.softening_stress is None:
            return (law, "The material neither softens nor hardens.")
        factor = f"1 + (h / {self.softening_stress:g})^{self.softening_exponent:g}"
        return (
            law,
            f"The largest stress h that an element has carried multiplies its compliance by {factor}.",
        )


def strain(model: PrandtlIshlinskii, stress: Floats, largest: Floats) -> Floats:
    """The strain on the initial curve of a material that has seen the stress `largest` (equation 5.67)."""
    elastic = _compliance(model) * stress * (1 + _softening(model, largest))
    return elastic + _yielded(model, model.kappa - 1, stress, largest)


def dissipation(model: PrandtlIshlinskii, stress: Floats, largest: Floats) -> Floats:
    """The dissipation operator on that curve (equation 5.75)."""
    return _yielded(model, model.kappa, stress, largest)


def loop_energy(model: PrandtlIshlinskii, ranges: Floats, largest: Floats) -> Floats:
    """What a closed loop dissipates (equation 5.82; 5.47 and 5.48 have its range where half belongs)."""
    return 4 * dissipation(model, ranges / 2, largest)


def fatigue_energy(model: PrandtlIshlinskii, largest: Floats) -> Floats:
    """What softening has dissipated (equation 5.74, from the unloaded state)."""
    if model.softening_stress is None:
        return np.zeros_like(largest)

    def released(stress: Floats) -> Floats:  # By a spring of unit compliance.
        exponent = model.softening_exponent
        return exponent / (exponent + 2) / 2 * stress**2 * _softening(model, stress)

    plastic = _over_elements(model, model.kappa - 1, largest, lambda r: released(np.maximum(largest - r, 0)))
    return _compliance(model) * released(largest) + plastic


def _compliance(model: PrandtlIshlinskii) -> float:
    return model.gamma if model.E is None else 1 / model.E


def _softening(model: PrandtlIshlinskii, carried: Floats) -> Floats:
    if model.softening_stress is None:
        return np.zeros_like(carried)
    return (np.maximum(carried, 0) / model.softening_stress) ** model.softening_exponent


def _yielded(model: PrandtlIshlinskii, power: float, stress: Floats, largest: Floats) -> Floats:
    """gamma ∫ r^(power - 1) (stress - r) (1 + softening(largest - r)) dr, from r0 to stress."""
    log_ratio = _log_ratio(model, stress)
    shape = np.expm1((power + 1) * log_ratio) / (power + 1) - np.expm1(power * log_ratio) / power
    total: Floats = _scaled_power(model, stress, power + 1) * np.maximum(shape, 0)
    if model.softening_stress is not None:
        total += _over_elements(
            model, power, stress, lambda r: np.maximum(stress - r, 0) * _softening(model, largest - r)
        )
    return total


def _over_elements(
    model: PrandtlIshlinskii, power: float, stress: Floats, integrand: Callable[[Floats], Floats]
) -> Floats:
    """gamma ∫ r^(power - 1) integrand(r) dr, from r0 to stress, in the variable (r / stress)^power."""
    span = -np.expm1(power * _log_ratio(model, stress))
    total = np.zeros_like(stress)
    for node, weight in zip(_NODES, _WEIGHTS, strict=True):
        total += weight * integrand(stress * (1 - span * node) ** (1 / power))
    return np.asarray(_scaled_power(model, stress, power) * span / power * total)


def _log_ratio(model: PrandtlIshlinskii, stress: Floats) -> Floats:
    """ln(r0 / stress), or 0 where nothing yields."""
    return np.where(stress > model.r0, np.log(model.r0 / stress), 0.0)


def _scaled_power(model: PrandtlIshlinskii, stress: Floats, power: float) -> Floats:
    """gamma · stress^power, of which either factor alone may be beyond a float. 0 where nothing yields."""
    return np.where(stress > model.r0, np.exp(math.log(model.gamma) + power * np.log(stress)), 0.0)
