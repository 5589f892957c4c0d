"""How well a tenth of a stationary record predicts the large ranges of the whole."""

import numpy as np
from scipy import signal

from rainstream_kernels import Grid, RainflowCounter, editing
from rainstream_kernels.methods import load_spectrum

RANKS = [1, 2, 3, 5, 10, 20]


def counted(load, grid):
    counter = RainflowCounter(grid)
    counter.push(load)
    return counter.count()


def largest_ranges(count):
    spectrum = load_spectrum(count)
    return np.array([spectrum.ranges[spectrum.cumulative_cycles >= rank].max() for rank in RANKS])


def errors(records, samples):
    """The RMS relative error of the ranges at RANKS: of extrapolation, and of repetition."""
    misses = []
    for seed in range(records):
        noise = np.random.default_rng(seed).standard_normal(samples)
        load = signal.sosfilt(signal.butter(4, 0.2, output="sos"), noise)
        limit = 7 * load.std()
        grid = Grid(-limit, limit, 96)
        tenth, truth = counted(load[: samples // 10], grid), largest_ranges(counted(load, grid))
        edits = (
            editing.extrapolate(tenth, 10, load_limits=(-limit, limit), seed=seed),
            editing.repeat(tenth, 10),
        )
        misses.append([largest_ranges(edit.count) / truth - 1 for edit in edits])
    return np.sqrt(np.mean(np.square(misses), axis=(0, 2)))


def main():
    extrapolated, repeated = errors(records=200, samples=1_000_000)
    print(f"Error of the largest ranges: {extrapolated:.1%} extrapolated, {repeated:.1%} repeated")


if __name__ == "__main__":
    main()
