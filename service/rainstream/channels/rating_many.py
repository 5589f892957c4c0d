"""Many channels rated by one curve, to find those with most damage."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from rainstream.channels.status import of_each
from rainstream.documents.count import TALLIES
from rainstream.errors import ServiceError
from rainstream.ledger.ledger import Ledger
from rainstream.rating.damage import DamageRequest
from rainstream.schema import library_errors
from rainstream.sources.channel import count_of
from rainstream.store.channel_records import ChannelStore
from rainstream_kernels import Count


async def ratings(store: ChannelStore, ids: Sequence[str], request: DamageRequest) -> list[dict[str, Any]]:
    async def rating(ledger: Ledger) -> dict[str, Any]:
        count = await count_of(store, ledger, paced=True)
        return await store.work_on(ledger, partial(_rated, ledger, count, request), paced=True)

    return await of_each(store, ids, rating)


def _rated(ledger: Ledger, count: Count, request: DamageRequest) -> dict[str, Any]:
    unit = ledger.settings.unit or ""
    item = {"id": ledger.id, "unit": unit, **{name: getattr(count, name) for name in TALLIES}}
    try:
        with library_errors():
            result = request.run(count, unit)
    except ServiceError as error:  # Such as a mean beyond the ultimate strength. The others are still wanted.
        return item | {"damage": None, "warnings": [], "damage_error": error.detail}
    result.pop("by_cell", None)
    return item | result | {"damage_error": None}
