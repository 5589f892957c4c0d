"""The counter against its peers, against the speed of memory, and against itself on other layouts."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
from llvmlite import binding

from benchmarks import peers
from benchmarks.measuring import SAMPLES, count_of, fastest, line, signals
from rainstream_kernels import CounterBank, Grid, RainflowCounter
from tests import reference

SHORT = 6000  # Ten minutes at 10 Hz, as in wind turbine loads.


def check(samples):
    grid = Grid.around(samples.min(), samples.max())
    matrix, residue = reference.count(samples, grid.lower, grid.upper, grid.classes)
    count = count_of(samples, grid)
    assert (count.matrix.tolist(), count.residue.tolist()) == (matrix.tolist(), residue)


def compared(times, own):
    """How many times as fast as the fastest peer, and the same for each peer in words."""
    best = {peer: min(t for name, t in times.items() if name.startswith(peer)) for peer in peers.PEERS}
    return min(best.values()) / own, ", ".join(f"{peer} {time / own:.1f}x" for peer, time in best.items())


def against_peers(name, samples):
    grid = Grid.around(samples.min(), samples.max())
    ours = {"ours": lambda: count_of(samples, grid), "max": samples.max}
    times = peers.race(peers.all_ways(samples, grid), ours)
    ratio, details = compared(times, own := times["ours"])
    line(
        name, ratio, None, f"{SAMPLES / own / 1e6:.0f} M/s, {times['max'] / own:.0%} of numpy.max; {details}"
    )


def in_turn(runs):
    for run in runs:
        run()


def on_short_records(name, samples):
    """A CPU learns the branches of one record that is counted again and again, which favours the peers."""
    grid = Grid.around(samples.min(), samples.max())
    different = list(samples[: 100 * SHORT].reshape(100, SHORT))
    each = [peers.all_ways(one, grid) | {"ours": partial(count_of, one, grid)} for one in different]
    for which, records in (("100 records", each), ("one record 100 times", each[:1] * 100)):
        ways = {way: partial(in_turn, [record[way] for record in records]) for way in each[0]}
        ours = {"ours": ways.pop("ours")}
        times = peers.race(ways, ours, rounds=15)
        ratio, details = compared(times, times["ours"])
        line(f"{name}, {which}", ratio, None, f"{times['ours'] * 1e4:.1f} µs; {details}")


def on_other_layouts(name, samples):
    grid, scale = Grid.around(samples.min(), samples.max()), float(np.abs(samples).max()) / 32000
    shorts, doubles = np.round(samples / scale).astype(np.int16), samples.astype(np.float64)
    short_grid = Grid.around(shorts.min(), shorts.max())
    assert count_of(shorts, short_grid) == count_of(shorts.astype(np.float32), short_grid)
    assert count_of(doubles, grid) == count_of(samples, grid)

    def automatic():
        counter = RainflowCounter()
        counter.push(samples)
        return counter.count()

    found = automatic().grid
    assert automatic().to_symmetric() == count_of(samples, found, 0).to_symmetric()
    runs = {
        "contiguous": lambda: count_of(samples, grid),
        "float64": lambda: count_of(doubles, grid),
        "int16": lambda: count_of(shorts, short_grid),
        "automatic grid, no gate": automatic,
    }
    for channels in (2, 8, 64):
        columns = samples.reshape(channels, -1)
        rows, bank = np.ascontiguousarray(columns.T), CounterBank([RainflowCounter(grid)] * channels)
        bank.push(rows)
        assert bank.counts() == [count_of(column, grid) for column in columns]
        runs[f"{channels} interleaved channels"] = lambda bank=bank, rows=rows: bank.push(rows)
    times = fastest(runs | {"fixed": lambda: count_of(samples, found, 0)}, rounds=15)
    for layout in list(runs)[1:]:
        line(f"{layout}, {name}", times["contiguous"] / times[layout])
    line("... automatic, against that grid fixed", times["fixed"] / times["automatic grid, no gate"])


def on_two_threads(name, samples):
    grid, channels = Grid.around(samples.min(), samples.max()), list(samples.reshape(8, -1)) * 8

    def count_all(some):
        return [count_of(channel, grid) for channel in some]

    with ThreadPoolExecutor(2) as pool:
        runs = {
            1: lambda: count_all(channels),
            2: lambda: [
                count for half in pool.map(count_all, (channels[:32], channels[32:])) for count in half
            ],
        }
        assert runs[1]() == runs[2]()
        times = fastest(runs, rounds=9)
    line(f"64 channels on two threads, {name}", times[1] / times[2])


def without_avx512():
    """The environment in which numba compiles for this CPU as if it had only AVX2, or None if that is so."""
    features = binding.get_host_cpu_features()
    if not features.get("avx512f"):
        return None
    flags = [
        ("+" if has and not name.startswith(("avx512", "avx10")) else "-") + name
        for name, has in features.items()
    ]
    return os.environ | {"NUMBA_CPU_FEATURES": ",".join(flags)}


def long_records(loads):
    for name, samples in loads.items():
        check(samples)
        against_peers(name, samples)


def main():
    loads = signals()
    print("Counter on one thread, against the fastest peer")
    long_records(loads)
    if environment := without_avx512():
        print("The same with AVX2 only", flush=True)
        subprocess.run([sys.executable, "-m", __name__], env=environment, check=True)
    print(f"Making a counter, pushing {SHORT:,} samples and reading the count, against the fastest peer")
    for name, samples in loads.items():
        on_short_records(name, samples)
    print("Counter, against contiguous float32 on one thread")
    for measure in (on_other_layouts, on_two_threads):
        for name in ("smooth", "band"):
            measure(name, loads[name])


if __name__ == "__main__":
    long_records(signals())
