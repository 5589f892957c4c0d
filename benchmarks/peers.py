"""The other counters, each in every way that might be its fastest."""

import os

os.environ["RAYON_NUM_THREADS"] = "1"  # typhoon-rainflow would use every core.

import openrainflow
import rfcnt
import typhoon
from pylife.stress import rainflow
from rustfatigue import rustfatigue

from benchmarks.measuring import fastest

PEERS = ("pyLife", "rfcnt", "typhoon", "openrainflow", "rust-fatigue")


def _in_chunks(process, samples, chunk):
    for start in range(0, len(samples), chunk):
        process(samples[start : start + chunk])


def pylife_ways(samples):
    """It has neither gate nor classes, so it only records the loops. Conversions are not timed."""

    def way(detector, data, chunk):
        return lambda: _in_chunks(detector(recorder=rainflow.LoopValueRecorder()).process, data, chunk)

    return {
        f"pyLife {detector.__name__}, {data.dtype}, chunks of {chunk}": way(detector, data, chunk)
        for detector in (rainflow.FourPointDetector, rainflow.ThreePointDetector)
        for data in (samples.astype("f4"), samples.astype("f8"))
        for chunk in (len(samples), 1 << 20, 1 << 18, 1 << 16)
        if chunk <= len(samples)
    }


def rfcnt_count(doubles, grid):
    options = {"class_count": grid.classes, "class_offset": grid.lower, "hysteresis": grid.width}
    return rfcnt.rfc(
        doubles, grid.width, residual_method=0, spread_damage=-1, enforce_margin=False, **options
    )


def all_ways(samples, grid):
    doubles, classing = samples.astype("f8"), {"bin_size": grid.width, "threshold": grid.width}
    return pylife_ways(samples) | {
        # It fails on float32. Without its gate and its removal of zeros it does the least work.
        "openrainflow": lambda: openrainflow.rainflow_count(doubles, remove_zeros=False),
        # The extension itself, since its wrapper copies the samples. It gives only an equivalent load.
        "rust-fatigue": lambda: rustfatigue.eq_load_python(doubles, 4.0, 1, True),
        "rfcnt": lambda: rfcnt_count(doubles, grid),
        "typhoon-rainflow": lambda: typhoon.rainflow(samples, **classing),
        "typhoon-rainflow, chunks": lambda: _in_chunks(
            typhoon.RainflowContext(**classing).process, samples, 1 << 18
        ),
    }


def _finalists(times):
    ranked = sorted(times, key=times.get)
    return [name for peer in PEERS for name in [n for n in ranked if n.startswith(peer)][:2]]


def finalists(ways):
    """After one run of each way: each peer's two fastest."""
    return {name: ways[name] for name in _finalists(fastest(ways, rounds=1))}


def race(ways, ours, rounds=5):
    """The best time of each way. One that takes three times as long as the fastest is timed only once."""
    openrainflow.rainflow_count([0, 1, 0])  # It compiles on its first call.
    times = fastest(ways, rounds=1)
    close = {name: ways[name] for name in _finalists(times) if times[name] < 3 * min(times.values())}
    return times | fastest(close | ours, rounds)
