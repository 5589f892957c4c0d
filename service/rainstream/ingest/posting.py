"""The samples of one request. They need no journal, since one change of the channel stores them."""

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

    def digest(ledgers: list[Ledger]) -> Batch:
        intake = Intake(ledgers, dtype)
        intake.receive_rows(offset, samples)
        return intake.take()

    async def count(ledgers: list[Ledger], batch: Batch) -> None:
        ledger, blocks = ledgers[0], Blocks(batch.blocks)
        ledger.follow(None)
        await store.work_on(ledger, partial(ledger.advance, blocks, 0, ledger.activity.now), blocks)

    async with _turns.setdefault(id, asyncio.Lock()):
        began = time.monotonic()
        _, batch = await claim(
            store, [id], stream, take_over, lambda read: worker.work.streaming(digest, read), count
        )
    metrics.commits.observe(time.monotonic() - began)
    metrics.samples.inc(batch.samples)
    return batch
