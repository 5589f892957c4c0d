"""Fatigue life: stress-life damage and the local strain approach."""

from rainstream_kernels.fatigue.local_strain import LocalStrainDamage, local_strain_damage
from rainstream_kernels.fatigue.material import Material
from rainstream_kernels.fatigue.mean_stress import MeanStress
from rainstream_kernels.fatigue.notch import (
    NotchDamage,
    NotchResponse,
    local_strain_damage_of_reconstruction,
    local_strain_damage_of_signal,
    notch_response,
)
from rainstream_kernels.fatigue.of_signal import SignalRating, damage_of_signal
from rainstream_kernels.fatigue.results import Damage, EquivalentLoad
from rainstream_kernels.fatigue.sn_curve import SNCurve
from rainstream_kernels.fatigue.standards import STANDARD_CURVES, standard_curve
from rainstream_kernels.fatigue.stress_life import damage, damage_equivalent_load

__all__ = [
    "STANDARD_CURVES",
    "Damage",
    "EquivalentLoad",
    "LocalStrainDamage",
    "Material",
    "MeanStress",
    "NotchDamage",
    "NotchResponse",
    "SNCurve",
    "SignalRating",
    "damage",
    "damage_equivalent_load",
    "damage_of_signal",
    "local_strain_damage",
    "local_strain_damage_of_reconstruction",
    "local_strain_damage_of_signal",
    "notch_response",
    "standard_curve",
]
