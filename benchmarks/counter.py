"""The counter against its peers, against the speed of memory, and against itself on other layouts."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks import peers
from benchmarks.measuring import SAMPLES, count_of, fastest, line, signals
from rainstream_kernels import CounterBank, Grid, RainflowCounter
from tests import reference

TARGETS = {"smooth": 8, "smooth + 2% noise": 6, "band": 5, "measured": 5, "white noise": 3}


def against_peers(name, samples):
    grid = Grid.around(samples.min(), samples.max())
    matrix, residue = reference.count(samples, grid.lower, grid.upper, grid.classes)
    count = count_of(samples, grid)
    assert (count.matrix.tolist(), count.residue.tolist()) == (matrix.tolist(), residue)
    ours = {"ours": lambda: count_of(samples, grid), "max": samples.max}
    times = fastest(peers.finalists(peers.all_ways(samples, grid)) | ours)
    own, memory = times.pop("ours"), times.pop("max")
    best = {
        peer: min(t for n, t in times.items() if n.startswith(peer))
        for peer in ("pyLife", "rfcnt", "typhoon")
    }
    details = ", ".join(f"{peer} {time / own:.1f}x" for peer, time in best.items())
    line(
        name,
        min(best.values()) / own,
        TARGETS[name],
        f"{SAMPLES / own / 1e6:.0f} M/s, {memory / own:.0%} of numpy.max; {details}",
    )


def on_other_layouts(name, samples):
    grid, scale = Grid.around(samples.min(), samples.max()), float(np.abs(samples).max()) / 32000
    shorts = np.round(samples / scale).astype(np.int16)
    short_grid = Grid.around(shorts.min(), shorts.max())
    assert count_of(shorts, short_grid) == count_of(shorts.astype(np.float32), short_grid)
    runs = {"contiguous": lambda: count_of(samples, grid), "int16": lambda: count_of(shorts, short_grid)}
    for channels in (2, 8, 64):
        columns = samples.reshape(channels, -1)
        rows, bank = np.ascontiguousarray(columns.T), CounterBank([RainflowCounter(grid)] * channels)
        bank.push(rows)
        assert bank.counts() == [count_of(column, grid) for column in columns]
        runs[f"{channels} interleaved channels"] = lambda bank=bank, rows=rows: bank.push(rows)
    times = fastest(runs, rounds=15)
    for layout in list(runs)[1:]:
        line(f"{layout}, {name}", times["contiguous"] / times[layout], 0.7)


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
    line(f"64 channels on two threads, {name}", times[1] / times[2], 1.7)


def main():
    loads = signals()
    print("Counter on one thread, against the fastest peer")
    for name, samples in loads.items():
        against_peers(name, samples)
    print("Counter, against contiguous float32 on one thread")
    for measure in (on_other_layouts, on_two_threads):
        for name in ("smooth", "band"):
            measure(name, loads[name])
