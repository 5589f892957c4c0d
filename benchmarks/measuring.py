"""Signals, timing and the printed lines that all benchmarks share."""

import os
import platform
import re
import time
from importlib.metadata import version
from pathlib import Path

import numpy as np
from scipy import signal

from rainstream.files import open_recording
from rainstream_kernels import Grid, RainflowCounter

SAMPLES = 10_000_000


def filtered(cutoff, samples=SAMPLES, seed=1):
    """White noise through a fourth-order Butterworth low-pass at this share of Nyquist."""
    noise = np.random.default_rng(seed).standard_normal(samples)
    return signal.sosfilt(signal.butter(4, cutoff, output="sos"), noise).astype(np.float32)


def signals():
    smooth, white = filtered(0.04), np.random.default_rng(2).standard_normal(SAMPLES).astype(np.float32)
    found = {
        "smooth": smooth,
        "smooth + 2% noise": smooth + 0.02 * smooth.std() * white,
        "band": filtered(0.2),
    }
    wheels = Path(os.environ.get("RAINSTREAM_TEST_DATA", "")) / "belgian_road_wheel_accel.rsp"
    if wheels.exists():
        with open_recording(wheels) as recording:
            record = np.concatenate([block.samples for block in recording.blocks()])
        found["measured"] = np.resize(record.T.ravel(), SAMPLES).astype(np.float32)
    else:
        print("(no measured signal: RAINSTREAM_TEST_DATA does not hold the wheel record)")
    return found | {"white noise": white}


def count_of(samples, grid=None, gate=None):
    counter = RainflowCounter(grid or Grid.around(samples.min(), samples.max()), gate)
    counter.push(samples)
    return counter.count()


def fastest(runs, rounds=5):
    """The best time of each named run. They take turns, so that a busy moment hits them alike."""
    best = dict.fromkeys(runs, np.inf)
    for _ in range(rounds):
        for name, run in runs.items():
            began = time.perf_counter()
            run()
            best[name] = min(best[name], time.perf_counter() - began)
    return best


def line(what, figure, target=None, details=""):
    verdict = "" if target is None else f"target {target:g}x: {'met' if figure >= target else 'MISSED'}"
    print(f"  {what:42}{figure:7.2f}x  {verdict:22}{details}", flush=True)


def hardware():
    cpuinfo = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", cpuinfo.read_text()) if cpuinfo.exists() else None
    packages = ", ".join(
        f"{name} {version(name)}"
        for name in ("numba", "pylife", "rfcnt", "typhoon-rainflow", "openrainflow", "rust-fatigue")
    )
    system = f"{platform.system()} {platform.machine()}, Python {platform.python_version()}"
    return f"{named[1] if named else platform.processor()}, {os.cpu_count()} CPUs, {system}\n{packages}"
