"""The metrics of the channels that have a curve. Prometheus raises the alarms."""

import asyncio
import functools
import math
from collections.abc import Callable, Iterable
from contextlib import suppress

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from rainstream.channels.status import age_of, of_each
from rainstream.errors import ServiceError
from rainstream.ledger.ledger import Ledger
from rainstream.rating.damage import DamageRequest
from rainstream.schema import library_errors
from rainstream.sources.channel import count_of
from rainstream.store.channel_records import ChannelStore
from rainstream_kernels import Count
from rainstream_kernels.fatigue.results import remaining_seconds

_GAUGES = {
    "damage": "The Miner sum of the channel's load so far, without prior damage; NaN if it cannot be rated",
    "remaining_seconds": "Seconds of load like that so far until the damage is 1",
    "age_seconds": "Seconds since the last samples were stored",
    "clipped_samples": "Samples beyond the grid",
    "missing_samples": "Samples that were lost or not valid",
}
_Figures = tuple[str, list[float | None]]  # A channel's id, and its value for each gauge.


class _Gauges(Collector):
    def __init__(self, channels: list[_Figures]) -> None:
        self._channels = channels

    def collect(self) -> Iterable[Metric]:
        for index, (name, meaning) in enumerate(_GAUGES.items()):
            family = GaugeMetricFamily(f"rainstream_channel_{name}", meaning, labels=["channel"])
            for id, figures in self._channels:
                if (figure := figures[index]) is not None:
                    family.add_metric([id], figure)
            yield family


@functools.lru_cache(maxsize=1024)
def _rating(curve: bytes) -> tuple[Callable[[Count], float], float]:
    """The damage alone takes a third of the time of a status, which has its bounds and warnings too."""
    request = DamageRequest.model_validate_json(curve)
    return request.rater(), request.prior_damage


def _figures(ledger: Ledger, count: Count) -> _Figures:
    damage, remaining = math.nan, None
    with suppress(ServiceError), library_errors():
        rate, prior = _rating(ledger.shelves.get("", "curve"))
        remaining = remaining_seconds(damage := rate(count), prior, count.duration)
    return ledger.id, [damage, remaining, age_of(ledger), count.clipped, count.missing]


async def channel_gauges(store: ChannelStore) -> bytes:
    """While the store is away there are none, and the service's own metrics are still served."""

    async def figures(ledger: Ledger) -> _Figures:
        count = await count_of(store, ledger, paced=True)
        return await store.work_on(ledger, functools.partial(_figures, ledger, count), paced=True)

    found = []
    with suppress(ServiceError):
        found = await of_each(store, await store.having("curve"), figures)
    registry = CollectorRegistry(auto_describe=False)
    registry.register(_Gauges(found))
    return await asyncio.to_thread(generate_latest, registry)
