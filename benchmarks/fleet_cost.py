"""What a fleet of 1,024 channels costs: against the first release, and with windows."""

import sys
import tempfile
from pathlib import Path

from benchmarks.fleet import holds
from tests.released import COMMIT, first_release


def main(seconds=40):
    print(f"The fleet for {seconds} s: as it is, with windows of 10 s, and on commit {COMMIT}")
    now, windows = holds(16, seconds), holds(16, seconds, settings={"window": 10, "sample_rate": 5000})
    print(f"  with windows: {sum(windows.cores) / sum(now.cores):.2f}x the CPU")
    if release := first_release(Path(tempfile.gettempdir(), f"rainstream-{COMMIT}")):
        first = holds(16, seconds, release=release)
        cpu, disk = sum(now.cores) / sum(first.cores), now.written / first.written
        print(f"  against that commit: {cpu:.2f}x the CPU, {disk:.2f}x the bytes written to disk")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
