"""Many channels rated by one curve, to find those with most damage."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from rainstream.documents.count import TALLIES
from rainstream.errors import ServiceError
from rainstream.ledger.ledger import Ledger
from rainstream.rating.damage import DamageRequest
from rainstream.schema import library_errors
from rainstream.sources.channel import count_of
from rainstream.store.channel_records import ChannelStore
from rainstream_kernels import Count

_AT_ONCE = 64


async def ratings(store: ChannelStore, ids: Sequence[str], request: DamageRequest) -> list[dict[str, Any]]:
    """Of those that are still there. They are read a few at a time, which lets commits in between."""
    found = []
    for start in range(0, len(ids), _AT_ONCE):
        for ledger in await store.ledgers(ids[start : start + _AT_ONCE], total_only=True, listed=True):
            try:
                count = await count_of(store, ledger, paced=True)
            except ServiceError as error:
                if error.code != "unknown_channel":
                    raise
            else:
                found.append(await store.work_on(ledger, partial(_rated, ledger, count, request), paced=True))
    return found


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
