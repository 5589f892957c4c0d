"""`rainstream equivalent-load` on a folder of records, against a loop over pandas and fatpack."""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import fatpack
import numpy as np
import pandas as pd

from benchmarks.measuring import filtered, line

FILES, DISTINCT, CHANNELS, SECONDS, RATE, SLOPES = 200, 4, 50, 600, 10, (3, 5, 10)


def write_records(folder):
    rows = SECONDS * RATE
    header = ",".join(["Time (s)", *(f"load{number} (kN)" for number in range(CHANNELS))])
    for number in range(FILES):
        path = folder / f"run{number}.csv"
        if number < DISTINCT:
            loads = 100 * filtered(0.2, rows * CHANNELS, seed=number).reshape(CHANNELS, rows).T
            table = np.column_stack((np.arange(rows) / RATE, loads))
            np.savetxt(path, table, "%.6g", ",", header=header, comments="")
        else:
            shutil.copy(folder / f"run{number % DISTINCT}.csv", path)


def with_pandas_and_fatpack(folder):
    found = []
    for number in range(FILES):
        table = pd.read_csv(folder / f"run{number}.csv")
        for column in table.columns[1:]:
            ranges = fatpack.find_rainflow_ranges(table[column].to_numpy(), k=256)
            found += [((ranges**slope).sum() / SECONDS) ** (1 / slope) for slope in SLOPES]
    return found


def with_our_command(records, table):
    slopes = [f"--slope={slope}" for slope in SLOPES]
    command = [sys.executable, "-m", "rainstream", "equivalent-load", records, *slopes, "-o", table]
    subprocess.run(command, check=True, capture_output=True)


def main():
    print(f"Equivalent loads of {FILES} records of {CHANNELS} channels, against pandas and fatpack")
    with tempfile.TemporaryDirectory() as name:
        folder, table = Path(name, "records"), Path(name, "table.csv")
        folder.mkdir()
        write_records(folder)
        with_our_command(folder / "run0.csv", table)  # Compiles, if that is still to do.
        began = time.perf_counter()
        with_our_command(folder, table)
        between = time.perf_counter()
        theirs = with_pandas_and_fatpack(folder)
        own, peer = between - began, time.perf_counter() - between
        np.testing.assert_allclose(pd.read_csv(table)["range"], theirs, rtol=0.01)  # fatpack has classes.
    line("the whole command", peer / own, 2, f"{own:.1f} s against {peer:.1f} s")
