"""Unbinned loops and unbinned damage, against pyLife recording its loops."""

import numpy as np
from pylife.stress import rainflow

from benchmarks import peers
from benchmarks.measuring import SAMPLES, fastest, line, signals
from rainstream_kernels.fatigue import SNCurve, damage_of_signal
from rainstream_kernels.methods import astm_loops, four_point_loops

CURVE = SNCurve(1, 1e6, 5)


def check(samples):
    theirs = rainflow.FourPointDetector(recorder=rainflow.LoopValueRecorder()).process(samples.astype("f8"))
    loops = four_point_loops(samples)
    assert np.array_equal(loops.start, theirs.recorder.values_from)
    assert np.array_equal(loops.turn, theirs.recorder.values_to)
    expected = CURVE.damage_per_cycle(loops.ranges / 2).sum()
    assert abs(damage_of_signal(samples, CURVE, residue="keep").damage / expected - 1) < 1e-12


def against_pylife(name, samples):
    check(samples)
    ours = {
        "four_point_loops": lambda: four_point_loops(samples),
        "astm_loops": lambda: astm_loops(samples),
        "damage_of_signal": lambda: damage_of_signal(samples, CURVE),
    }
    times = fastest(peers.finalists(peers.pylife_ways(samples)) | ours)
    best = min(time for way, time in times.items() if way not in ours)
    for way in ours:
        target = 4 if way == "damage_of_signal" else 2
        line(f"{way}, {name}", best / times[way], target, f"{SAMPLES / times[way] / 1e6:.0f} M/s")


def main():
    print("Unbinned, on one thread, against pyLife's fastest way of recording its loops")
    for name, samples in signals().items():
        against_pylife(name, samples)
