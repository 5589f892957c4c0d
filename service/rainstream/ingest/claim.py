"""Become the one writer of some channels."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Sequence
from typing import TypeVar

from rainstream.errors import ServiceError
from rainstream.ledger.ledger import Ledger, Stream
from rainstream.store.channel_records import ChannelStore, attempts
from rainstream.store.journals import TAKEN

Result = TypeVar("Result")

# A writer that has just hung up may not have closed its journal yet.
_BUSY_SECONDS = 0.5


async def claim(
    store: ChannelStore,
    ids: Sequence[str],
    stream: Stream,
    take_over: bool,
    prepare: Callable[[list[Ledger]], Awaitable[Result]],
    change: Callable[[list[Ledger], Result], Awaitable[None]],
    own: Callable[[], str | None] = lambda: None,
) -> tuple[list[Ledger], Result]:
    """Fence off the channels' writers, fold in their journals, begin `stream`, and store that with `change`.

    `prepare` may refuse, and then no writer is cut off. Both are called anew if another change comes between.
    `own` names the claimant's journal, which some channels of a cluster may follow from an earlier attempt.
    """
    began = time.monotonic()
    async for _ in attempts():
        ledgers = await store.ledgers(ids, stream=stream)
        others = [ledger for ledger in ledgers if ledger.activity.open and ledger.journal != own()]
        writing = [(ledger.id, ledger.head.stream) for ledger in others if ledger.activity.held]
        # A channel that joins a stream late takes the stream's clock from the others.
        known = [position for ledger in ledgers if (position := ledger.position_of(stream)).time is not None]
        clock = (known[0].time or 0, known[0].row) if known else None
        for ledger in ledgers:
            ledger.begin(stream, clock or (ledgers[0].activity.now * 1000, ledger.position_of(stream).offset))
        result = await prepare(ledgers)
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
        await change(ledgers, result)
        if await store.save(ledgers):
            return ledgers, result
    raise AssertionError("`attempts` ends with an error")
