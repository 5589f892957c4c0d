"""Seeded loads for tests."""

import numpy as np
from scipy import signal

from rainstream_kernels import Grid, RainflowCounter


def band(samples, seed=0, cutoff=0.2):
    """Low-passed Gaussian noise with an RMS of about 1."""
    noise = np.random.default_rng(seed).standard_normal(samples)
    return signal.sosfilt(signal.butter(4, cutoff, output="sos"), noise) / np.sqrt(cutoff)


def unit_grid(lowest, highest, **options):
    """Classes one wide, centred on the integers."""
    return Grid(lowest - 0.5, highest + 0.5, highest - lowest + 1, **options)


def counted(samples, grid, gate=0.0, **options):
    counter = RainflowCounter(grid, gate, **options)
    counter.push(samples)
    return counter.count()


def band_count(samples=5000, classes=32, seed=0):
    return counted(band(samples, seed), Grid(-6, 6, classes), None)


def in_loads(count):
    """The loops as sorted (from, to) pairs and the residue, in loads."""
    centres = count.grid.centres.round(9).tolist()
    cells = np.argwhere(count.matrix).tolist()
    loops = [(centres[f], centres[t]) for f, t in cells for _ in range(count.matrix[f, t])]
    return loops, [centres[point] for point in count.residue]


def bumpy(rows=8000):
    """Three channels of different sizes, on a smooth road with a rough stretch now and then."""
    roughness = 0.2 + np.sin(np.arange(rows) / 300) ** 16
    loads = np.column_stack([band(rows, seed=seed) for seed in (1, 2, 3)]).astype(float)
    return loads * roughness[:, None] * [1, 1000, 0.05] + [0, 5000, -1]
