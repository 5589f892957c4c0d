"""Fatigue life: stress-life damage and the local strain approach."""

from rainstream_kernels.fatigue.mean_stress import MeanStress
from rainstream_kernels.fatigue.sn_curve import SNCurve
from rainstream_kernels.fatigue.stress_life import Damage, EquivalentLoad, damage, damage_equivalent_load

__all__ = ["Damage", "EquivalentLoad", "MeanStress", "SNCurve", "damage", "damage_equivalent_load"]
