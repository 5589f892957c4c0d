"""Shortening an hour of 12 channels at 1,024 Hz, against counting its 144 watched directions."""

import resource
import sys
import time

import numpy as np

from benchmarks.measuring import count_of, filtered
from rainstream_kernels import Grid
from rainstream_kernels.shortening import shorten
from rainstream_kernels.shortening.directions import watched

RATE, CHANNELS = 1024, 12
ROWS = 3600 * RATE


def road():
    """Loads up to 50 Hz that share a part, on a road whose roughness changes every few seconds."""
    roughness = filtered(0.0003, ROWS, seed=99)
    roughness = np.exp(0.5 * roughness / roughness.std())
    record, shared = np.empty((ROWS, CHANNELS), dtype=np.float32), filtered(0.04, ROWS, seed=98)
    for channel in range(CHANNELS):
        record[:, channel] = (filtered(0.1, ROWS, seed=channel) + shared) * roughness
    return record


def counting_seconds(record):
    """The counter's time alone. Forming the directions is left out."""
    channels, seconds = np.ascontiguousarray(record.T), 0.0
    for direction in watched(CHANNELS):
        load = sum(channels[used] * np.float32(direction[used]) for used in np.flatnonzero(direction))
        grid = Grid.around(load.min(), load.max())
        began = time.process_time()
        count_of(load, grid)
        seconds += time.process_time() - began
    return seconds


def main():
    record = road()
    shorten(record[:50_000], RATE)
    count_of(record[:1000, 0].copy())
    counting = counting_seconds(record)
    print(f"Shortening an hour of 12 channels, against {counting:.2f} s for counting its directions")
    for method in ("stretches", "turning-points"):
        began = time.process_time()
        short = shorten(record, RATE, method=method)
        seconds = time.process_time() - began
        assert short.watched_damage.min() >= 0.95
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        print(
            f"  {method:16}{seconds / counting:6.1f}x  {seconds:.1f} s, {short.time_saved:.0%} saved, "
            f"at most {peak / 1e6:.0f} MB in this process"
        )
        del short


if __name__ == "__main__":
    main()
