"""The other counters, each in every way that might be its fastest."""

import os

os.environ["RAYON_NUM_THREADS"] = "1"  # typhoon-rainflow would use every core.

import rfcnt
import typhoon
from pylife.stress import rainflow

from benchmarks.measuring import fastest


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
    }


def rfcnt_count(doubles, grid):
    options = {"class_count": grid.classes, "class_offset": grid.lower, "hysteresis": grid.width}
    return rfcnt.rfc(
        doubles, grid.width, residual_method=0, spread_damage=-1, enforce_margin=False, **options
    )


def all_ways(samples, grid):
    doubles, classing = samples.astype("f8"), {"bin_size": grid.width, "threshold": grid.width}
    return pylife_ways(samples) | {
        "rfcnt": lambda: rfcnt_count(doubles, grid),
        "typhoon-rainflow": lambda: typhoon.rainflow(samples, **classing),
        "typhoon-rainflow, chunks": lambda: _in_chunks(
            typhoon.RainflowContext(**classing).process, samples, 1 << 18
        ),
    }


def finalists(ways):
    """After one run of each way: each peer's two fastest."""
    times = fastest(ways, rounds=1)
    ranked = sorted(times, key=times.get)
    peers = ("pyLife", "rfcnt", "typhoon")
    return {name: ways[name] for peer in peers for name in [n for n in ranked if n.startswith(peer)][:2]}
