"""Compiles the kernels behind the views of a count."""

from rainstream_kernels.count import Count
from rainstream_kernels.grid import Grid
from rainstream_kernels.methods.residue import cycles


def compile_kernels() -> None:
    cycles(Count(Grid(0, 2, 2), [[0, 0], [0, 0]], [0, 1]), "repeat")
