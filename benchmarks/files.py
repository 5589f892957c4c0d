"""Reading files: text against pyarrow, and the shapes of TDMS and MDF that are hardest to slice."""

import tempfile
from pathlib import Path

import numpy as np
from pyarrow import csv

from benchmarks.large_text import write_recording
from benchmarks.measuring import fastest, line
from rainstream.files import open_recording


def read(path):
    with open_recording(path) as recording:
        return sum(block.samples.size for block in recording.blocks())


def text(folder):
    path = folder / "long.csv"
    write_recording(path, 60 * 10**6)
    wide = folder / "wide.csv"
    names = ",".join(["time", *(f"load {number}" for number in range(50))])
    table = np.c_[np.arange(12_000) / 20, np.random.default_rng(1).normal(size=(12_000, 50))]
    np.savetxt(wide, table, "%.5f", ",", header=names, comments="")
    for what, file in {"text, 60 MB of 4 columns": path, "text, 5 MB of 51 columns": wide}.items():
        best = fastest(
            {
                "ours": lambda file=file: read(file),
                "pyarrow": lambda file=file: sum(map(len, csv.open_csv(file))),
            }
        )
        details = f"{file.stat().st_size / best['ours'] / 1e6:.0f} MB/s, against pyarrow.csv.open_csv"
        line(what, best["pyarrow"] / best["ours"], 0.8 if file == path else None, details)


def tdms(folder):
    from nptdms import ChannelObject, TdmsWriter

    for megabytes in (80, 320):
        with TdmsWriter(folder / f"{megabytes}.tdms") as out:
            out.write_segment([ChannelObject("rig", "Fz", np.arange(megabytes * 125_000.0))])
    best = fastest({size: lambda size=size: read(folder / f"{size}.tdms") for size in (80, 320)}, 3)
    details = f"{best[320]:.2f} s against {best[80]:.2f} s"
    line("TDMS of one segment, 320 MB against 80 MB", best[320] / best[80], None, details)


def mdf(folder):
    from asammdf import MDF, Signal

    random, seconds = np.random.default_rng(1), np.arange(20_000) / 100
    with MDF() as out:
        out.append(
            [Signal(random.integers(0, 999, len(seconds), "i2"), seconds, name=f"c{n}") for n in range(1000)]
        )
        path = out.save(folder / "wide.mf4", compression=2)

    def whole():
        with MDF(path) as file:
            file.select([f"c{n}" for n in range(1000)], copy_master=False)

    best = fastest(
        {"open": lambda: open_recording(path).close(), "ours": lambda: read(path), "whole": whole}, 2
    )
    details = f"{best['ours']:.2f} s with {best['open']:.2f} s to open, against asammdf loading it whole"
    line("MDF, 1,000 compressed channels", best["whole"] / best["ours"], None, details)


def main():
    print("Files")
    with tempfile.TemporaryDirectory() as folder:
        for measure in (text, tdms, mdf):
            measure(Path(folder))
