"""Rainflow counts and damage from a power spectral density."""

from rainstream_kernels.spectral.closed_forms import SpectralDamage, spectral_damage
from rainstream_kernels.spectral.expected_count import (
    ExpectedCount,
    count_from_spectrum,
    count_from_trough_peak,
)
from rainstream_kernels.spectral.spectrum import Spectrum

__all__ = [
    "ExpectedCount",
    "SpectralDamage",
    "Spectrum",
    "count_from_spectrum",
    "count_from_trough_peak",
    "spectral_damage",
]
