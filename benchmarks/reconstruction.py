"""Reconstruction against pyLife counting its points, and a very long drive against a short one."""

import tracemalloc

import numpy as np

from benchmarks import peers
from benchmarks.measuring import count_of, fastest, filtered, line
from rainstream_kernels import Drive, Grid, Reconstruction, Waveform


def against_pylife(band):
    counts = {classes: count_of(band, Grid.around(band.min(), band.max(), classes)) for classes in (64, 256)}
    runs = {
        classes: lambda count=count: Reconstruction(count, 1).take(10**8) for classes, count in counts.items()
    }
    points = {classes: counts[classes].grid.centres[run()] for classes, run in runs.items()}
    assert all(count_of(points[classes], count.grid, 0) == count for classes, count in counts.items())
    times = fastest(peers.finalists(peers.pylife_ways(points[64])) | runs)
    rates = {classes: points[classes].size / times.pop(classes) for classes in counts}
    pylife = points[64].size / min(times.values())
    line("64 classes, against pyLife counting", rates[64] / pylife, 0.6, f"{rates[64] / 1e6:.1f} M points/s")
    line("256 classes, against 64", rates[256] / rates[64], 0.25, f"{rates[256] / 1e6:.1f} M points/s")


def long_against_short(band):
    count = count_of(band[:1_000_000])
    for name, limit in (("timed by frequency", None), ("under a rate limit", 50)):
        waveform, peaks = Waveform(2048, 30, max_rate=limit), []
        runs = {
            loops: lambda loops=loops, waveform=waveform: (
                Drive(count, 1, repeats=round(loops / count.loops), waveform=waveform).signal().take(8192)
            )
            for loops in (10**5, 10**9)
        }
        times = fastest(runs, rounds=15)
        for run in runs.values():
            tracemalloc.start()
            assert np.ptp(run()) > 0
            peaks.append(tracemalloc.get_traced_memory()[1])
            tracemalloc.stop()
        details = f"{times[10**9] * 1e3:.1f} ms; {peaks[1] / peaks[0]:.2f} of its memory"
        line(f"10^9 loops, {name}", times[10**9] / times[10**5], None, details)


def main():
    band = filtered(0.2)
    print("Reconstruction of the band count, in points a second")
    against_pylife(band)
    print("Time to make a drive and take its first samples, against one of 10^5 loops")
    long_against_short(band)
