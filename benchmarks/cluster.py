"""The fleet on a cluster of three nodes: `python -m benchmarks.cluster [SECONDS [CHANNELS…]]`."""

import sys
import tempfile
from pathlib import Path

from benchmarks.fleet import CHANNELS, holds
from tests.store.servers import cluster


def main(seconds=60, *sizes):
    print(f"The fleet on three cluster nodes, for {seconds} s")
    for channels in sizes or (2048,):
        with tempfile.TemporaryDirectory() as folder, cluster(Path(folder), spare=0) as nodes:
            holds(channels // CHANNELS, seconds, nodes)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
