"""The samples of one request. They need no journal, since one change of the channels stores them."""

import asyncio
import time
from functools import partial
from weakref import WeakValueDictionary

from rainstream.ingest.claim import claim
from rainstream.ingest.intake import Batch, Intake
from rainstream.ledger.blocks import Blocks
from rainstream.ledger.ledger import Ledger, Stream
from rainstream.web import metrics
from rainstream.web.worker import Worker

# Requests to one channel take turns, so that they do not undo each other's work.
_turns: WeakValueDictionary[str, asyncio.Lock] = WeakValueDictionary()


async def post(
    worker: Worker, id: str, stream: Stream, take_over: bool, offset: int, samples: memoryview, dtype: str
) -> Batch:
    store = worker.store.channels
    done: set[str] = set()

    def digest(ledgers: list[Ledger]) -> Batch:
        intake = Intake(ledgers, dtype)
        intake.receive_rows(offset, samples)
        return intake.take()

    async def count(ledgers: list[Ledger], batch: Batch) -> bool:
        blocks, now = Blocks(batch.blocks), ledgers[0].activity.now
        for column, ledger in enumerate(ledgers):
            ledger.follow(None)
            await store.work_on(
                ledger, partial(ledger.advance, blocks, column, now), blocks, paced=column > 0
            )
        if store.saves_together or len(ledgers) == 1:
            return await store.save(ledgers)
        # The plain channel comes last: once it has the rows, nobody sends them again.
        # A request with no stream has no offset either, so a second attempt would count it twice.
        for ledger in ledgers[1:]:
            if ledger.id not in done and not await store.save([ledger]):
                return False
            done.add(ledger.id)
        return await store.save(ledgers[:1])

    async with _turns.setdefault(id, asyncio.Lock()):
        began = time.monotonic()
        _, batch = await claim(
            store, [id], stream, take_over, lambda read: worker.work.streaming(digest, read), count
        )
    metrics.commits.observe(time.monotonic() - began)
    metrics.samples.inc(batch.samples)
    return batch
