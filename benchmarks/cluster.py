"""The fleet on a cluster of three nodes, where each channel is committed by itself."""

import tempfile
from pathlib import Path

from benchmarks.fleet import holds
from tests.store.servers import cluster

if __name__ == "__main__":
    for loggers in (4, 8, 16):
        with tempfile.TemporaryDirectory() as folder, cluster(Path(folder)) as nodes:
            holds(loggers, 30, nodes)
