"""Prometheus metrics. With several workers each scrape gives the sum over all of them."""

import os
from pathlib import Path

import psutil
from prometheus_client import (
    REGISTRY,
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    generate_latest,
    multiprocess,
)

SHARED_FOLDER = "PROMETHEUS_MULTIPROC_DIR"

_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.2, 0.5, 1, 3, 10, 60)

samples = Counter("rainstream_samples", "Samples committed, over all channels")
drive_samples = Counter("rainstream_drive_samples", "Samples sent to rigs")
errors = Counter("rainstream_errors", "Errors reported to clients", ["code"])
sockets = Gauge("rainstream_sockets", "Open WebSockets", ["kind"], multiprocess_mode="livesum")
commits = Histogram("rainstream_commit_seconds", "Time to store a commit", buckets=_SECONDS)
requests = Histogram(
    "rainstream_request_seconds", "Time to start an answer", ["route", "status"], buckets=_SECONDS
)


def exposition() -> bytes:
    if SHARED_FOLDER not in os.environ:
        return generate_latest(REGISTRY)
    for file in Path(os.environ[SHARED_FOLDER]).glob("gauge_livesum_*.db"):
        if not psutil.pid_exists(int(file.stem.rpartition("_")[2])):
            file.unlink(missing_ok=True)
    registry = CollectorRegistry()
    multiprocess.MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    return generate_latest(registry)
