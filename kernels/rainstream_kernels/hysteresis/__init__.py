"""Hysteresis operators, material memory and dissipated energy."""

from rainstream_kernels.hysteresis.energy import (
    Energy,
    ExtendedCount,
    Response,
    SignalEnergy,
    dissipated_energy,
    dissipated_energy_of_signal,
    extended_count,
    stress_strain_response,
)
from rainstream_kernels.hysteresis.memory import MemoryCurve, memory_curve
from rainstream_kernels.hysteresis.of_counts import residue_memory, residue_response
from rainstream_kernels.hysteresis.operators import play, preisach, preisach_weights, relay, stop
from rainstream_kernels.hysteresis.prandtl_ishlinskii import PrandtlIshlinskii

__all__ = [
    "Energy",
    "ExtendedCount",
    "MemoryCurve",
    "PrandtlIshlinskii",
    "Response",
    "SignalEnergy",
    "dissipated_energy",
    "dissipated_energy_of_signal",
    "extended_count",
    "memory_curve",
    "play",
    "preisach",
    "preisach_weights",
    "relay",
    "residue_memory",
    "residue_response",
    "stop",
    "stress_strain_response",
]
