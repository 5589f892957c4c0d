"""Damage straight from a spectrum, by the narrow-band and Dirlik amplitude densities."""

import math
from dataclasses import dataclass

import numpy as np

from rainstream_kernels.errors import ParameterError, positive
from rainstream_kernels.fatigue.sn_curve import SNCurve
from rainstream_kernels.fatigue.stress_life import NO_MEAN_ASSUMPTION
from rainstream_kernels.methods.checks import representable
from rainstream_kernels.spectral.spectrum import Spectrum, gaussian_assumptions

# Panels for ∫ h(t) exp(-t) dt, out to where exp(-t) underflows. t^slope exp(-t) peaks well within them.
_PANELS = np.append(np.geomspace(1e-16, 1, 60, endpoint=False), np.arange(1.0, 700.0))
_STEEPEST = 100
_APART = 1.5


@dataclass(frozen=True)
class SpectralDamage:
    """The Palmgren-Miner sum by two closed forms. `warnings` say where they cannot be trusted.

    `narrow_band` takes the amplitudes as Rayleigh-distributed, and `dirlik` uses Dirlik's distribution.
    """

    narrow_band: float
    dirlik: float
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...] = ()


def spectral_damage(spectrum: Spectrum, curve: SNCurve, *, duration: float) -> SpectralDamage:
    """The damage of `duration` seconds of a Gaussian load, against `curve` in the load's unit.

    Neither figure needs a grid. For a wide spectrum, the damage of `count_from_spectrum` is more accurate.
    """
    duration = positive("duration", duration)
    if curve.slope > _STEEPEST:
        raise ParameterError("slope", f"must be at most {_STEEPEST} for a spectrum, not {curve.slope}")
    narrow = dirlik = 0.0
    if spectrum.rms:
        narrow = _mean_damage(curve, math.sqrt(2) * spectrum.rms, 2) * spectrum.crossing_rate
        parts = (
            share * _mean_damage(curve, z * spectrum.rms, shape) for share, z, shape in _dirlik(spectrum)
        )
        dirlik = max(sum(parts), 0.0) * spectrum.peak_rate
    warnings = spectrum.warnings
    if narrow > _APART * dirlik > 0:
        warnings += (
            f"The narrow-band figure is {narrow / dirlik:.3g} times Dirlik's, so the spectrum is wide and "
            "either can be far off. Rate the result of count_from_spectrum instead.",
        )
    return SpectralDamage(
        narrow_band=representable("curve", narrow * duration),
        dirlik=representable("curve", dirlik * duration),
        assumptions=(
            *gaussian_assumptions(spectrum),
            *curve.assumptions,
            NO_MEAN_ASSUMPTION,
            "The narrow-band figure takes one Rayleigh cycle for each upward crossing of the mean.",
            "Dirlik's density is an empirical fit to simulated loads.",
        ),
        warnings=warnings,
    )


def _dirlik(spectrum: Spectrum) -> list[tuple[float, float, int]]:
    """Dirlik's amplitude density as Weibull parts: share, scale in RMS, and shape."""
    gamma = spectrum.irregularity
    if gamma > 1 - 1e-6:  # The coefficients tend to 0 / 0, and the density to Rayleigh's.
        return [(1.0, math.sqrt(2), 2)]
    relative_frequency = spectrum.mean_frequency / spectrum.peak_rate
    d1 = max(2 * (relative_frequency - gamma**2) / (1 + gamma**2), 0.0)
    rest = 1 - gamma - d1 + d1**2
    r = (gamma - relative_frequency - d1**2) / rest
    d2 = rest / (1 - r)
    # His Q = 1.25 (γ - D3 - D2 R) / D1 is 1.25 D1.
    return [(d1, 1.25 * d1, 1), (d2, math.sqrt(2) * abs(r), 2), (1 - d1 - d2, math.sqrt(2), 2)]


def _mean_damage(curve: SNCurve, scale: float, shape: int) -> float:
    """Of a cycle with the amplitude scale · t^(1 / shape), where t is exponentially distributed."""
    nodes, weights = np.polynomial.legendre.leggauss(8)
    with np.errstate(all="ignore"):
        corners = (np.array([curve.knee_amplitude, curve.cutoff_amplitude]) / scale) ** shape
        edges = np.union1d(_PANELS, corners[corners < _PANELS[-1]])
        halves = np.diff(edges)[:, None] / 2
        t = edges[:-1, None] + halves * (nodes + 1)
        return float((curve.damage_per_cycle(scale * t ** (1 / shape)) * np.exp(-t) * halves * weights).sum())
