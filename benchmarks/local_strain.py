"""Local strain from a count: a count repeated a million times may take at most twice as long."""

import time

import numpy as np

from rainstream_kernels import Grid, RainflowCounter
from rainstream_kernels.editing import repeat
from rainstream_kernels.fatigue import Material, local_strain_damage, local_strain_damage_of_signal

STEEL = Material(E=206_000, K=1184, n=0.187, sigma_f=1000, epsilon_f=0.6, b=-0.087, c=-0.58)
REPEATS = 1_000_000
MOST = 2.0


def main() -> None:
    size = 200_000
    load = 100 + 130 * np.random.default_rng(1).normal(size=size) + 150 * np.sin(np.arange(size) / 40)
    counter = RainflowCounter(Grid.around(load.min(), load.max(), 64))
    counter.push(load)
    counts = [counter.count(), repeat(counter.count(), REPEATS).count]
    results = [local_strain_damage(count, STEEL, threads=1) for count in counts]
    seconds = [np.inf, np.inf]
    for _ in range(9):  # In turns, so that both see the same machine.
        for index, count in enumerate(counts):
            start = time.perf_counter()
            local_strain_damage(count, STEEL, threads=1)
            seconds[index] = min(seconds[index], time.perf_counter() - start)
    for count, result, taken in zip(counts, results, seconds, strict=True):
        error = result.standard_error / result.damage
        print(f"{count.loops:>14,} loops: {taken * 1e3:5.1f} ms, damage {result.damage:.5g} +- {error:.3%}")
    direct = local_strain_damage_of_signal(load, STEEL).damage
    ratio = seconds[1] / seconds[0]
    print(f"time ratio {ratio:.2f} (at most {MOST}); damage of the signal itself {direct:.5g}")
    if not np.allclose([results[0].damage, results[1].damage / REPEATS], direct, rtol=0.02, atol=0):
        raise SystemExit("the damage from the count is not that of the signal")
    if ratio > MOST:
        raise SystemExit("the repeated count took too long")


if __name__ == "__main__":
    main()
