"""What a channel looks like now."""

import functools
from collections.abc import Awaitable, Callable, Sequence
from typing import Any, TypeVar

import orjson

from rainstream.channels.feeding import Inputs, NotFed
from rainstream.errors import ServiceError
from rainstream.ledger.ledger import Ledger
from rainstream.rating.damage import DamageRequest
from rainstream.schema import library_errors
from rainstream.sources.channel import count_of
from rainstream.store.channel_records import ChannelStore
from rainstream_kernels import Count

Result = TypeVar("Result")

# A rate older than this says nothing about the present.
_RATE_SECONDS = 10
# Each read copies a whole journal within the store, so small channels are read in larger groups.
_AT_FIRST, _MOST_AT_ONCE, _BYTES_AT_ONCE = 64, 256, 32 << 20


@functools.lru_cache(maxsize=1024)
def _request(stored: bytes) -> DamageRequest:
    return DamageRequest.model_validate_json(stored).model_copy(update={"by_cell": False})


def curve_of(ledger: Ledger) -> DamageRequest | None:
    return _request(stored) if (stored := ledger.shelves.get("", "curve")) else None


async def status_of(
    store: ChannelStore, ledger: Ledger, paced: bool = False, inputs: Inputs | None = None
) -> dict[str, Any]:
    count, not_fed = await count_of(store, ledger, paced), await (inputs or Inputs(store)).not_fed(ledger)
    return await store.work_on(ledger, functools.partial(status, ledger, count, not_fed), paced=paced)


async def statuses(store: ChannelStore, ids: Sequence[str]) -> list[dict[str, Any]]:
    inputs = Inputs(store)
    return await of_each(store, ids, lambda ledger: status_of(store, ledger, paced=True, inputs=inputs))


async def of_each(
    store: ChannelStore, ids: Sequence[str], job: Callable[[Ledger], Awaitable[Result]]
) -> list[Result]:
    """For those that are still there. They are read in groups, which lets commits in between."""
    found, size, largest = [], _AT_FIRST, 1
    while ids:
        some, ids = ids[:size], ids[size:]
        async for ledger in store.each_ledger(some, total_only=True, listed=True):
            largest = max(largest, sum(map(len, ledger.shelves.all("").values())))
            try:
                found.append(await job(ledger))
            except ServiceError as error:
                if error.code != "unknown_channel":
                    raise
        size = min(_BYTES_AT_ONCE // largest + 1, _MOST_AT_ONCE)
    return found


def age_of(ledger: Ledger) -> float | None:
    """Seconds since its last samples were stored."""
    return max(ledger.activity.now - ledger.updated, 0) / 1000 if ledger.updated else None


def status(ledger: Ledger, count: Count, not_fed: NotFed | None = None) -> dict[str, Any]:
    """The settings and the live status, given the channel's count."""
    head, activity, grid = ledger.head, ledger.activity, count.grid
    age, rated = age_of(ledger), _damage(ledger, count)
    return {
        "id": ledger.id,
        **orjson.loads(ledger.shelves.get("", "settings")),
        "combine": ledger.settings.combine,
        **dict(ledger.timing),
        "grid": {"lower": grid.lower, "upper": grid.upper, "classes": grid.classes},
        **{name: getattr(count, name) for name in ("samples", "missing", "clipped", "min", "max")},
        "loops": count.loops,
        "duration": count.duration,
        "excluded_runs": len(head.excluded),
        "stream": head.stream or None,
        "offset": head.position.offset,
        "connected": activity.held,
        "rate": activity.rate if activity.held and age is not None and age < _RATE_SECONDS else 0.0,
        "age": age,
        "not_fed": not_fed and not_fed.reason,
        **rated,
        "warnings": [*([not_fed.reason] if not_fed and not not_fed.idle else []), *rated["warnings"]],
    }


def _damage(ledger: Ledger, count: Count) -> dict[str, Any]:
    shown: dict[str, Any] = dict.fromkeys(("curve", "damage", "remaining_seconds", "damage_error"))
    shown["warnings"] = []
    if (request := curve_of(ledger)) is None:
        return shown
    shown["curve"] = orjson.loads(ledger.shelves.get("", "curve"))
    try:
        with library_errors():
            rated = request.run(count, ledger.settings.unit or "")
    except ServiceError as error:  # Such as a mean beyond the ultimate strength. The rest is still wanted.
        return shown | {"damage_error": error.detail}
    return shown | {name: rated[name] for name in ("damage", "remaining_seconds", "warnings")}
