"""Shortening an hour of 12 channels at 1,024 Hz, against counting its 144 watched directions."""

import time
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np
import psutil

from benchmarks.measuring import count_of, filtered, line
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
        began, peak = time.process_time(), 0
        with ThreadPoolExecutor(1) as thread:
            job = thread.submit(shorten, record, RATE, method=method)
            while wait([job], timeout=0.02).not_done:
                peak = max(peak, psutil.Process().memory_info().rss)
        seconds, short = time.process_time() - began, job.result()
        assert short.watched_damage.min() >= 0.95
        details = f"{seconds:.1f} s, {short.time_saved:.0%} saved, a peak of {peak / 1e6:.0f} MB resident"
        line(f"{method} (less is better)", seconds / counting, None, details)
        del job, short


if __name__ == "__main__":
    main()
