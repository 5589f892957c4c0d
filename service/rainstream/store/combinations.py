"""Combined channels in the store: making, finding and deleting them.

Beside each input lies a list of the combinations that it feeds. The list outlives the input, so an input
that is made again finds it. It is only a hint: a combination's own settings say what its inputs are.
"""

from collections.abc import Iterable, Sequence

import orjson

from rainstream.errors import ServiceError
from rainstream.ledger.combination import Origin
from rainstream.ledger.ledger import Ledger, Stream
from rainstream.ledger.settings import NewChannel, Timing
from rainstream.limits import CHANNELS_PER_SOCKET, COMBINED_DEPTH, COMBINED_PER_SOCKET
from rainstream.store.channel_records import ChannelStore

_AT_ONCE = 256


async def read_inputs(store: ChannelStore, ids: Sequence[str], field: str) -> list[Ledger]:
    inputs = await store.ledgers(ids, total_only=True, listed=True)
    for id in sorted({*ids} - {ledger.id for ledger in inputs}):
        raise ServiceError("invalid", f"{field} names {id!r}, but there is no such channel", field=field)
    return inputs


async def declare_channel(store: ChannelStore, id: str, settings: NewChannel) -> bool:
    """Make a plain or a combined channel. False if the id is taken, and then no channel changes."""
    timing = orjson.dumps(settings.model_dump(include=set(Timing.model_fields), exclude_none=True))
    if not (combine := settings.combine):
        return await store.declare(id, settings.stored(), timing)
    if existing := await store.ledgers([id], total_only=True, listed=True):
        await store.list_as_fed(id, existing[0].settings.combine or ())
        return False
    if id in combine:
        raise _refusal(f"names {id!r} itself, which would be a circle")
    inputs = await read_inputs(store, list(combine), "combine")
    await _check_ancestors(store, id, inputs)
    try:
        await store.list_as_fed(id, combine)  # First, so that no combination is ever unlisted.
        created = await store.declare(id, settings.stored(), timing, origin=Origin.of(inputs).stored())
    except ServiceError as error:
        if error.code == "limit_reached":
            await store.unlist_as_fed(id, combine)
        raise
    await store.list_as_fed(id, combine)  # A delete may have come between.
    return created


async def delete_channel(store: ChannelStore, id: str) -> None:
    """The socket that feeds a combined channel goes on, and so do the combinations of a deleted input."""
    found = await store.ledgers([id], total_only=True, listed=True)
    inputs = found[0].settings.combine if found else None
    await store.delete(id, cut_off=not inputs)
    if inputs:
        await store.unlist_as_fed(id, inputs)
        for again in await store.ledgers([id], total_only=True, listed=True):  # It was made meanwhile.
            await store.list_as_fed(id, again.settings.combine or ())


async def combinations_of(store: ChannelStore, named: Sequence[Ledger], stream: Stream) -> list[Ledger]:
    """The combinations that these channels feed, each after its inputs. All were read for `stream`."""
    carried, waiting, seen = {ledger.id: ledger for ledger in named}, list[Ledger](), set[str]()
    found, latest = list[Ledger](), list(named)
    while latest and len(found) < COMBINED_PER_SOCKET:
        ids = sorted({id for ledger in latest for id in ledger.shelves.all("feeds")} - seen - {*carried})
        seen.update(ids)
        for start in range(0, len(ids), _AT_ONCE):
            waiting += await store.ledgers(ids[start : start + _AT_ONCE], stream=stream, listed=True)
            if sum(_is_fed(ledger, carried) for ledger in waiting) >= COMBINED_PER_SOCKET:
                break
        latest = [ledger for ledger in waiting if _is_fed(ledger, carried)]
        latest = await _free(store, latest[: COMBINED_PER_SOCKET - len(found)], named)
        carried |= {ledger.id: ledger for ledger in latest}
        found, waiting = found + latest, [ledger for ledger in waiting if ledger.id not in carried]
    return found


def _is_fed(ledger: Ledger, carried: dict[str, Ledger]) -> bool:
    inputs = ledger.settings.combine
    if not inputs or not all(id in carried for id in inputs):
        return False
    return not Origin.read(ledger).other_units(carried[id] for id in inputs)


async def _free(store: ChannelStore, combined: list[Ledger], named: Sequence[Ledger]) -> list[Ledger]:
    """Without those that a socket with none of the named channels feeds, which must not be cut off.

    That happens once an input that is itself combined has been made again from other channels.
    """
    ids, journals = {ledger.id for ledger in named}, {ledger.journal for ledger in named}
    others = {ledger.journal for ledger in combined if ledger.activity.held} - journals
    foreign = {other for other in others if ids.isdisjoint(await store.journals.channels(other))}
    return [ledger for ledger in combined if ledger.journal not in foreign]


async def _check_ancestors(store: ChannelStore, id: str, inputs: Iterable[Ledger]) -> None:
    seen = set[str]()
    for _ in range(COMBINED_DEPTH):
        ids = {input for ledger in inputs for input in ledger.settings.combine or ()}
        for ledger in inputs:
            if id in (ledger.settings.combine or ()):
                raise _refusal(f"leads to {ledger.id!r}, which is made from {id!r}: that would be a circle")
        if not ids:
            return
        if len(seen := seen | ids) > CHANNELS_PER_SOCKET:
            raise _refusal(f"may rest on at most {CHANNELS_PER_SOCKET} channels")
        inputs = await store.ledgers(sorted(ids), total_only=True, listed=True)
    raise _refusal(f"may nest combined channels at most {COMBINED_DEPTH} deep")


def _refusal(problem: str) -> ServiceError:
    return ServiceError("invalid", f"combine {problem}", field="combine")
