"""Peak memory for counting a large text file. Run it on Linux or macOS."""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

LIMIT_MB = 500
READER_LIMIT_MB = 250
CHANNELS = 3

# Two passes, as `count` makes: one for the grid, one for the loops.
READ = """
import json, sys
from rainstream.files import open_recording
with open_recording(sys.argv[1]) as recording:
    for _ in range(2):
        rows = sum(len(block.samples) for block in recording.blocks())
    print(json.dumps([{"samples": rows} for _ in recording.choose()]))
"""


def write_recording(path: Path, size: int) -> int:
    """Time and three random loads in each row, until the file has `size` bytes. Gives the number of rows."""
    loads = np.random.default_rng(1).normal(0, 100, (1000, CHANNELS))
    second = "".join(f"@.{n:03},{x:.5f},{y:.5f},{z:.5f}\n" for n, (x, y, z) in enumerate(loads)).encode()
    seconds = 0
    with path.open("wb") as file:
        file.write(b"time (s),Fx (kN),Fy (kN),Fz (kN)\n")
        while file.tell() < size:
            file.write(second.replace(b"@", b"%d" % seconds))
            seconds += 1
    return seconds * len(loads)


def peak_of_children() -> float:
    """In megabytes. The operating system keeps the peak, so no short one is missed."""
    import resource

    return (
        resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
        * (1 if sys.platform == "darwin" else 1024)
        / 1e6
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=1000)
    parser.add_argument("--reader-only", action="store_true", help="read the file twice, and count nothing")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "large.csv"
        rows = write_recording(path, options.megabytes * 10**6)
        command = (
            ["-c", READ, str(path)]
            if options.reader_only
            else ["-m", "rainstream", "count", str(path), "--json"]
        )
        start = time.perf_counter()
        output = subprocess.run([sys.executable, *command], check=True, stdout=subprocess.PIPE).stdout
        seconds = time.perf_counter() - start
    peak, limit = peak_of_children(), READER_LIMIT_MB if options.reader_only else LIMIT_MB
    print(f"{options.megabytes} MB, {rows} rows of {CHANNELS} loads: peak {peak:.0f} MB, {seconds:.1f} s")
    if (samples := [count["samples"] for count in json.loads(output)]) != [rows] * CHANNELS:
        sys.exit(f"{samples} samples were read, not {rows} in each channel")
    if peak >= limit:
        sys.exit(f"the peak must stay under {limit} MB")


if __name__ == "__main__":
    main()
