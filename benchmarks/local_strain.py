"""Local strain from a count: a count repeated a million times may take at most twice as long."""

import numpy as np

from benchmarks.measuring import count_of, fastest, line
from rainstream_kernels.editing import repeat
from rainstream_kernels.fatigue import Material, local_strain_damage, local_strain_damage_of_signal

STEEL = Material(E=206_000, K=1184, n=0.187, sigma_f=1000, epsilon_f=0.6, b=-0.087, c=-0.58)
REPEATS = 1_000_000


def main():
    print("Time for local strain from a count repeated a million times, against the count (at most 2x)")
    size = 200_000
    load = 100 + 130 * np.random.default_rng(1).normal(size=size) + 150 * np.sin(np.arange(size) / 40)
    counts = {1: count_of(load)}
    counts[REPEATS] = repeat(counts[1], REPEATS).count
    runs = {
        k: lambda count=count: local_strain_damage(count, STEEL, threads=1) for k, count in counts.items()
    }
    direct = local_strain_damage_of_signal(load, STEEL).damage
    off = max(abs(run().damage / k / direct - 1) for k, run in runs.items())
    assert off < 0.02
    times = fastest(runs, rounds=9)
    details = f"{times[REPEATS] * 1e3:.1f} ms; damage within {off:.2%} of the signal's own"
    line(f"{counts[REPEATS].loops:,} loops", times[REPEATS] / times[1], None, details)
