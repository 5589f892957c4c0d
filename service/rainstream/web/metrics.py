"""Prometheus metrics. With several workers each scrape gives the sum over all of them."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import psutil
from prometheus_client import (
    REGISTRY,
    CollectorRegistry,
    Counter,
    Gauge,
    Histogram,
    Metric,
    generate_latest,
    multiprocess,
)
from prometheus_client.core import GaugeMetricFamily

from rainstream.errors import STATUS_OF_CODE
from rainstream.store.disk import free_and_margin
from rainstream.web.rig_door import Figures, RigDoor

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


# A rig process has no /metrics. It tallies here, and whichever worker is asked adds that to its own.
rig_figures: Figures | None = None


def tally(name: str, amount: int = 1) -> None:
    """Count `samples` that were sent to rigs, or an error by its code."""
    if rig_figures:
        rig_figures[name] += amount
    else:
        (drive_samples if name == "samples" else errors.labels(name)).inc(amount)


@contextmanager
def open_socket(kind: str) -> Iterator[None]:
    if rig_figures:
        tally("sockets")
    try:
        with sockets.labels(kind).track_inprogress():
            yield
    finally:
        if rig_figures:
            tally("sockets", -1)


class _Collected(list[Metric]):
    def collect(self) -> Iterable[Metric]:
        return self

    def add(self, family: str, amount: int, **labels: str) -> None:
        metric = next(metric for metric in self if metric.name == family)
        name = family + "_total" * (metric.type == "counter")
        for place, sample in enumerate(metric.samples):
            if (sample.name, sample.labels) == (name, labels):
                metric.samples[place] = sample._replace(value=sample.value + amount)
                return
        metric.add_sample(name, labels, amount)


def exposition(door: RigDoor | None, data_dir: Path | None) -> bytes:
    collected = _Collected(_of_workers())
    if data_dir:
        free = free_and_margin(data_dir)[0]
        collected.append(
            GaugeMetricFamily("rainstream_disk_free_bytes", "Room on the data folder's disk", free)
        )
    if door:
        present = {metric.name for metric in collected}
        described = [metric for own in (drive_samples, errors, sockets) for metric in own.describe()]
        collected += [metric for metric in described if metric.name not in present]
        collected.add("rainstream_drive_samples", door.total("samples"))
        collected.add("rainstream_sockets", door.total("sockets"), kind="drive")
        for code in filter(door.total, STATUS_OF_CODE):
            collected.add("rainstream_errors", door.total(code), code=code)
    return generate_latest(collected)


def _of_workers() -> Iterable[Metric]:
    if SHARED_FOLDER not in os.environ:
        return REGISTRY.collect()
    for file in Path(os.environ[SHARED_FOLDER]).glob("gauge_livesum_*.db"):
        if not psutil.pid_exists(int(file.stem.rpartition("_")[2])):
            file.unlink(missing_ok=True)
    registry = CollectorRegistry()
    multiprocess.MultiProcessCollector(registry)  # type: ignore[no-untyped-call]
    return registry.collect()
