"""Become the one writer of some channels, and of the combined channels that they feed."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from typing import TypeVar

from rainstream.errors import ServiceError
from rainstream.ledger.combination import join_inputs
from rainstream.ledger.ledger import Ledger, Stream
from rainstream.store.channel_records import ChannelStore
from rainstream.store.combinations import combinations_of
from rainstream.store.journals import TAKEN
from rainstream.store.pacing import attempts

Result = TypeVar("Result")

# A writer that has just hung up may not have closed its journal yet.
_BUSY_SECONDS = 1.5


async def claim(
    store: ChannelStore,
    ids: Sequence[str],
    stream: Stream,
    take_over: bool,
    prepare: Callable[[list[Ledger]], Awaitable[Result]],
    change: Callable[[list[Ledger], Result], Awaitable[bool]],
    own: Callable[[], str | None] = lambda: None,
) -> tuple[list[Ledger], Result]:
    """Fence off the channels' writers, fold in their journals, begin `stream`, and store that with `change`.

    The ledgers are those of `ids`, and then the combined ones, of which `prepare` may drop the last.
    `prepare` may refuse, and then no writer is cut off. Both are called anew if another change comes between,
    which `change` tells by returning False.
    `own` names the claimant's journal, which some channels of a cluster may follow from an earlier attempt.
    """
    began = time.monotonic()
    async for _ in attempts():
        ledgers = await store.ledgers(ids, stream=stream)
        for ledger in ledgers:
            if inputs := ledger.settings.combine:
                detail = f"{ledger.id!r} is a combined channel, and takes no samples of its own; "
                detail += f"send its inputs, such as {next(iter(inputs))!r}"
                raise ServiceError("invalid", detail, field="channels", channel=ledger.id)
        writing = [
            (each.id, each.head.stream) for each in ledgers if each.activity.held and each.journal != own()
        ]
        # A channel that joins a stream late takes the stream's clock from the others.
        known = [position for ledger in ledgers if (position := ledger.position_of(stream)).time is not None]
        clock = (known[0].time or 0, known[0].row) if known else None
        now = ledgers[0].activity.now * 1000
        for ledger in ledgers:
            ledger.begin(stream, clock or (now, ledger.position_of(stream).offset))
        if combined := await combinations_of(store, ledgers, stream):
            for ledger in combined:
                ledger.begin(stream, (ledgers[0].clock.time, ledgers[0].clock.row))
            join_inputs(ledgers := ledgers + combined)
        result = await prepare(ledgers)
        others = [ledger for ledger in ledgers if ledger.activity.open and ledger.journal != own()]
        if not take_over and (busy := [entry for entry in writing if entry[1] != stream.stream]):
            if time.monotonic() - began < _BUSY_SECONDS:
                await asyncio.sleep(0.01)
                continue
            id, other = busy[0]
            detail = f"the stream {other!r} is writing to the channel {id!r}; end it, or ask to take over"
            raise ServiceError("channel_busy", detail, channel=id)
        if others:  # Only what is read after the fence is all that their writers will ever commit.
            for journal, id in {ledger.journal: ledger.id for ledger in reversed(others)}.items():
                await store.journals.close(journal, TAKEN + id)
            continue
        if await change(ledgers, result):
            return ledgers, result
    raise AssertionError("`attempts` ends with an error")
