"""The metrics of the channels that have a curve. Prometheus raises the alarms."""

import asyncio
import math
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from rainstream.channels.status import statuses
from rainstream.errors import ServiceError
from rainstream.store.channel_records import ChannelStore

_GAUGES = {
    "damage": ("damage", "The Miner sum of the channel's load so far, without its prior damage"),
    "remaining_seconds": ("remaining_seconds", "Seconds of load like that so far until the damage is 1"),
    "age_seconds": ("age", "Seconds since the last samples were stored"),
    "clipped_samples": ("clipped", "Samples beyond the grid"),
    "missing_samples": ("missing", "Samples that were lost or not valid"),
    "warnings": ("doubts", "Warnings about the damage, or 1 if it cannot be worked out"),
}


class _Gauges(Collector):
    def __init__(self, statuses: list[dict[str, Any]]) -> None:
        self._statuses = statuses

    def collect(self) -> Iterable[Metric]:
        for name, (field, meaning) in _GAUGES.items():
            family = GaugeMetricFamily(f"rainstream_channel_{name}", meaning, labels=["channel"])
            for status in self._statuses:
                if status[field] is not None and not math.isnan(status[field]):
                    family.add_metric([status["id"]], status[field])
            yield family


async def channel_gauges(store: ChannelStore) -> bytes:
    """While the store is away there are none, and the service's own metrics are still served."""
    found = []
    with suppress(ServiceError):
        found = await statuses(store, await store.having("curve"))
    for status in found:
        status["doubts"] = len(status["warnings"]) + bool(status["damage_error"])
    registry = CollectorRegistry(auto_describe=False)
    registry.register(_Gauges(found))
    return await asyncio.to_thread(generate_latest, registry)
