"""Compiles the kernels behind the energy of a count."""

from rainstream_kernels.count import Count
from rainstream_kernels.grid import Grid
from rainstream_kernels.hysteresis.energy import dissipated_energy
from rainstream_kernels.hysteresis.of_counts import residue_memory, residue_response
from rainstream_kernels.hysteresis.prandtl_ishlinskii import PrandtlIshlinskii


def compile_kernels() -> None:
    count, model = Count(Grid(0, 2, 2), [[0, 0], [0, 0]], [0, 1]), PrandtlIshlinskii(1, 2)
    dissipated_energy(count, model)
    residue_memory(count)
    residue_response(count, model)
