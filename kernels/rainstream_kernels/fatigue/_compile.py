"""Compiles the kernels behind damage."""

import numpy as np

from rainstream_kernels.count import Count
from rainstream_kernels.fatigue.local_strain import local_strain_damage
from rainstream_kernels.fatigue.material import Material
from rainstream_kernels.fatigue.of_signal import damage_of_signal
from rainstream_kernels.fatigue.sn_curve import SNCurve
from rainstream_kernels.fatigue.stress_life import damage
from rainstream_kernels.grid import Grid


def compile_kernels() -> None:
    count = Count(Grid(0, 2, 2), [[0, 1], [0, 0]], [1, 0])
    damage(count, SNCurve(1, 1, 1))
    local_strain_damage(count, Material(1, 1, 0.5, 1, 1, -0.1, -0.5), samples=1, threads=1)


def compile_signals() -> None:
    for dtype in (np.float32, np.float64):
        damage_of_signal(np.array([0, 2, 0], dtype), SNCurve(1, 1, 1), gate=1)
