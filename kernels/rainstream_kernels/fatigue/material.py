"""A metal at a notch: its cyclic curve, Neuber's rule and its strain-life curve.

Everything is solved in logarithms, so that no choice of units can overflow a power.
"""

import math
from dataclasses import dataclass

import numpy as np

from rainstream_kernels._arrays import Floats
from rainstream_kernels.errors import ParameterError, finite, positive

# No metal comes near these exponents, and beyond them the powers have no digits left.
_FLATTEST, _STEEPEST = 0.001, 10.0


@dataclass(frozen=True)
class Material:
    """strain = stress / E + (stress / K)^(1 / n) is the cyclic curve (Ramberg-Osgood).

    Strain amplitude = sigma_f / E · (2N)^b + epsilon_f · (2N)^c is the life N in cycles (Basquin,
    Manson and Coffin). `E`, `K` and `sigma_f` share one unit of stress; `b` and `c` are negative.
    """

    E: float
    K: float
    n: float
    sigma_f: float
    epsilon_f: float
    b: float
    c: float

    def __post_init__(self) -> None:
        for field in ("E", "K", "sigma_f", "epsilon_f"):
            object.__setattr__(self, field, positive(field, getattr(self, field)))
        falling = (-_STEEPEST, -_FLATTEST)
        for field, (least, most) in (("n", (_FLATTEST, 1.0)), ("b", falling), ("c", falling)):
            value = finite(field, getattr(self, field))
            if not least <= value <= most:
                raise ParameterError(field, f"must be from {least:g} to {most:g}, not {value}")
            object.__setattr__(self, field, value)


def neuber(material: Material, elastic: Floats) -> tuple[Floats, Floats]:
    """The stress and strain on the cyclic curve whose product is elastic² / E, for elastic stresses >= 0."""
    log_modulus, power = math.log(material.E), 1 / material.n
    stress, strain = np.zeros_like(elastic), np.zeros_like(elastic)
    loaded = elastic > 0
    product = 2 * np.log(elastic[loaded]) - log_modulus
    log_stress = _solve(product, (-log_modulus, 2.0), (-power * math.log(material.K), 1 + power))
    with np.errstate(over="ignore"):
        stress[loaded], strain[loaded] = np.exp(log_stress), np.exp(product - log_stress)
    if not np.isfinite(2 * float(strain.max(initial=0))):
        raise ParameterError("material", "gives a strain too large for a number; check its units")
    return stress, strain


def swt_damage(material: Material, peak_stress: Floats, strain_amplitude: Floats) -> Floats:
    """1 / N, where peak · amplitude · E = sigma_f² (2N)^(2b) + sigma_f epsilon_f E (2N)^(b + c)."""
    log_modulus, log_strength = math.log(material.E), math.log(material.sigma_f)
    damage = np.zeros_like(peak_stress)
    tensile = (peak_stress > 0) & (strain_amplitude > 0)
    squared = np.log(peak_stress[tensile]) + np.log(strain_amplitude[tensile]) + log_modulus
    elastic = 2 * log_strength, -2 * material.b
    plastic = log_strength + math.log(material.epsilon_f) + log_modulus, -material.b - material.c
    with np.errstate(over="ignore"):
        damage[tensile] = 2 * np.exp(_solve(squared, elastic, plastic))
    return damage


def _solve(target: Floats, first: tuple[float, float], second: tuple[float, float]) -> Floats:
    """The x with exp(a + p x) + exp(b + q x) = exp(target), for the terms (a, p) and (b, q), p and q > 0.

    The sum's logarithm is convex, so Newton's method falls to the root from where one term is enough.
    """
    (a, p), (b, q) = first, second
    x: Floats = np.minimum((target - a) / p, (target - b) / q)
    for _ in range(50):
        one, other = np.exp(a + p * x - target), np.exp(b + q * x - target)
        excess = np.log(one + other)
        x -= excess * (one + other) / (p * one + q * other)
        if excess.max(initial=0) < 1e-9:  # The step just taken has squared this error.
            break
    return x
