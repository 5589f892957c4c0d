"""A socket's writer. It commits blocks to its journal, and now and then folds them into the channels."""

import asyncio
import random
import time
from bisect import bisect_right
from collections import deque
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager, suppress
from functools import partial
from itertools import accumulate

from rainstream.errors import ServiceError
from rainstream.ingest.claim import claim
from rainstream.ingest.intake import Batch, Intake
from rainstream.ingest.messages import Hello
from rainstream.ledger.blocks import Blocks
from rainstream.ledger.ledger import Ledger
from rainstream.store.journals import ENDED
from rainstream.store.pacing import attempts
from rainstream.store.records import LEASE_MS, rolled_back
from rainstream.web import metrics
from rainstream.web.worker import Worker

RENEW_SECONDS = LEASE_MS / 4000
# Less than this is digested on the event loop, in less time than it takes to hand it to a thread.
_INLINE_BYTES = 512 * 1024
_WORTH_A_CALL = 200 * 1024
_RATE_SECONDS = 3.0
# A fold writes whole matrices, and a read replays all that came since. So a fold is also due at these.
_FOLD_BLOCKS = 400
_CHANNEL_BYTES, _CHANNEL_WINDOWS = 32 * 1024, 4
_FOLDED_AT_ONCE = 16


class Writer:
    def __init__(self, worker: Worker, journal: str, ledgers: list[Ledger], intake: Intake) -> None:
        self._worker, self._store, self._journal = worker, worker.store.channels, journal
        self.ledgers, self.intake = ledgers, intake
        self._sequence = self._updated = 0
        self._folded = (0, 0)  # The blocks that the last fold but one, and the last fold, have taken in.
        self._unfolded: list[bytes] = []
        self._weight = 0.0
        self._folding: asyncio.Task[None] | None = None
        # Sockets that connect together should not fold together.
        self._next_fold = time.monotonic() + random.uniform(0.1, 1) * worker.limits.fold_seconds
        self._marks: deque[tuple[float, int]] = deque()
        self._in_thread = False
        self._deleted: set[str] = set()  # Combined channels, which keep their columns.

    def digest_if_quick(self) -> None:
        """A frame is digested fastest as it arrives, while it is in the CPU's cache."""
        if not self._in_thread and self.intake.queued_bytes >= _WORTH_A_CALL and self._is_quick():
            self.intake.digest_queued()

    async def commit(self) -> Batch:
        """Digest and store what is queued now. With nothing queued it renews the lease."""
        intake = self.intake
        if self._is_quick():
            batch = intake.take()
        else:
            self._in_thread = True
            batch = await self._worker.work.streaming(intake.take, intake.queued)
            self._in_thread = False
        began = time.monotonic()
        rate = self._rate(began, batch.offset) if batch.blocks else None
        # From 1 on, the blocks cost more to keep and to replay than the matrices cost to write.
        weight = sum(map(len, batch.blocks)) / _CHANNEL_BYTES + batch.windows / _CHANNEL_WINDOWS
        weight = max(weight / len(self.ledgers), len(batch.blocks) / _FOLD_BLOCKS)
        await self._end_fold(wait=self._weight + weight > 2 or weight >= 1)
        if weight >= 1:
            await self._append([], rate)  # This fails once the journal is fenced.
            self._start_fold(batch.blocks)
            await self._end_fold(wait=True)
        else:
            await self._append(batch.blocks, rate)
            self._unfolded += batch.blocks
            self._weight += weight
            if self._unfolded and not self._folding and (self._weight >= 1 or began >= self._next_fold):
                self._start_fold([])
            elif not self._folding and began >= self._next_fold:
                await self._follow_timing()
        metrics.commits.observe(time.monotonic() - began)
        metrics.samples.inc(batch.samples)
        return batch

    def stop(self) -> None:
        if self._folding and not self._folding.cancel() and not self._folding.cancelled():
            self._folding.exception()

    def _is_quick(self) -> bool:
        return self.intake.queued_bytes <= _INLINE_BYTES and self.intake.queued_windows <= _CHANNEL_WINDOWS

    async def _append(self, blocks: list[bytes], rate: float | None) -> None:
        # Blocks stay for one more fold, in case a failover of a channel's node takes the last one back.
        commit = partial(
            self._store.journals.commit, self._journal, self._sequence, blocks, self._folded[0], rate
        )
        now = await self._worker.patiently(commit)
        self._sequence, self._updated = self._sequence + len(blocks), self._updated if rate is None else now

    def _start_fold(self, more: list[bytes]) -> None:
        blocks, self._unfolded, self._weight = Blocks(self._unfolded + more), [], 0
        self._next_fold = time.monotonic() + self._worker.limits.fold_seconds
        self._folding = asyncio.create_task(self._fold(blocks, self._sequence, self._updated))

    async def _follow_timing(self) -> None:
        """A fold learns of a new window or rate, but a silent logger has no folds."""
        self._next_fold = time.monotonic() + self._worker.limits.fold_seconds
        with suppress(ServiceError):
            timings = await self._store.values([ledger.id for ledger in self.ledgers], "timing")
            for ledger, timing in zip(self.ledgers, timings, strict=True):
                if timing != ledger.shelves.get("", "timing"):  # Its next fold then reads it anew.
                    ledger.shelves.put("", "timing", timing)
            self.intake.set_clocks(self.ledgers)

    async def _end_fold(self, wait: bool) -> None:
        while wait and self._folding and not (await asyncio.wait([self._folding], timeout=RENEW_SECONDS))[0]:
            await self._append([], None)
        if self._folding and self._folding.done():
            folding, self._folding = self._folding, None
            try:
                folding.result()
            except ServiceError:
                await self._append([], None)  # If the journal was fenced, that is the better reason to give.
                raise

    async def _fold(self, blocks: Blocks, sequence: int, updated: int) -> None:
        named = sum(not ledger.settings.combine for ledger in self.ledgers)
        # Blocks may go here with no journal. After a crash, only a plain channel asks for them again.
        for columns in (range(named, len(self.ledgers)), range(named)):
            for start in range(0, len(columns), _FOLDED_AT_ONCE):
                await self._fold_into(columns[start : start + _FOLDED_AT_ONCE], blocks, sequence, updated)
        self._folded = self._folded[1], sequence
        self.intake.set_clocks(self.ledgers)

    async def _fold_into(self, columns: range, blocks: Blocks, sequence: int, updated: int) -> None:
        store, patiently = self._store, self._worker.patiently
        ledgers = {column: self.ledgers[column] for column in columns}
        async for _ in attempts():
            ledgers = {column: ledger for column, ledger in ledgers.items() if ledger.id not in self._deleted}
            for column, ledger in ledgers.items():
                if ledger.journal != self._journal:
                    raise rolled_back()
                await store.work_on(
                    ledger, partial(_fold, ledger, blocks, column, sequence, updated), blocks, paced=True
                )
                if ledger.head.position.offset < blocks.ends[-1]:
                    raise rolled_back()
            some = list(ledgers.values())
            if not some or await patiently(partial(store.store, some, await store.prepare(some))):
                break
            read = partial(
                store.ledgers, [ledger.id for ledger in some], listed=bool(some[0].settings.combine)
            )
            again = {ledger.id: ledger for ledger in await patiently(read)}
            for column, old in ledgers.items():
                new = again.get(old.id)
                if new and (new.head.birth == old.head.birth or not old.settings.combine):
                    ledgers[column] = new
                else:
                    self._deleted.add(old.id)
        for column, ledger in ledgers.items():
            self.ledgers[column] = ledger

    def _rate(self, now: float, offset: int) -> float:
        """Rows a second over the last few seconds."""
        marks = self._marks
        if not marks or now - marks[-1][0] > _RATE_SECONDS / 10:
            marks.append((now, offset))
        while len(marks) > 2 and now - marks[1][0] > _RATE_SECONDS:
            marks.popleft()
        return (offset - marks[0][1]) / (now - marks[0][0]) if now > marks[0][0] else 0


def _fold(ledger: Ledger, blocks: Blocks, column: int, sequence: int, updated: int) -> None:
    ledger.fold(blocks, column, sequence, updated)
    ledger.write_down()  # At once, so that only one channel's matrices are in memory.


@asynccontextmanager
async def writer_of(worker: Worker, hello: Hello) -> AsyncIterator[Writer]:
    store, journal, writer, cells = worker.store.channels, None, None, ExitStack()
    followers: list[str] = []

    async def prepare(ledgers: list[Ledger]) -> Intake:
        cells.close()
        # Combined channels stop at half of the limit, so that they leave room for plain ones.
        needed, room = (
            list(accumulate(each.settings.classes**2 for each in ledgers)),
            worker.limits.open_cells // 2,
        )
        del ledgers[max(bisect_right(needed, room - worker.open_cells.used), len(hello.channels)) :]
        cells.enter_context(worker.open_cells.holding(needed[len(ledgers) - 1]))
        return await worker.work.streaming(Intake, ledgers, hello.dtype)

    async def follow(ledgers: list[Ledger], _: Intake) -> bool:
        nonlocal journal, followers
        if followers != (ids := [ledger.id for ledger in ledgers]):
            if journal:  # On a cluster some channels may follow it, by columns that no longer hold.
                await store.journals.close(journal, ENDED)
            journal, followers = await store.journals.open(ids), ids
        for column, ledger in enumerate(ledgers):
            ledger.follow(journal, column)
        return await store.save(ledgers)

    with cells:
        try:
            claimed = await claim(
                store, hello.channels, hello.recording, hello.take_over, prepare, follow, lambda: journal
            )
            yield (writer := Writer(worker, str(journal), *claimed))
        finally:
            if writer:
                writer.stop()
            if journal:
                with suppress(
                    ServiceError, TimeoutError
                ):  # The sweeper then does it, once the lease has run out.
                    await asyncio.wait_for(store.journals.close(journal, ENDED), 1)
                    await asyncio.wait_for(store.retire(journal, ENDED), 1 if worker.stopping.is_set() else 5)
