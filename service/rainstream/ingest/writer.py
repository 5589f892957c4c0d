"""The one writer of some channels: it claims them, commits what its intake has counted, and lets go."""

import asyncio
import time
from collections import deque
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager, suppress

from rainstream.errors import ServiceError
from rainstream.ingest.intake import Batch, Intake
from rainstream.sources.channel_settings import counter_settings
from rainstream.sources.live import classes_of
from rainstream.store.channel_records import ChannelState, Claim
from rainstream.store.records import Record, new_holder
from rainstream.web import metrics
from rainstream.web.worker import Worker

# Less than this is counted on the event loop, in less time than it takes to hand it to a thread.
_INLINE_BYTES = 512 * 1024
_WORTH_A_CALL = 64 * 1024
# A writer that has just hung up may not have been released yet, and concurrent POSTs take turns.
_BUSY_SECONDS, _POST_BUSY_SECONDS = 0.5, 5.0
_RATE_SECONDS = 3.0


class Writer:
    def __init__(self, worker: Worker, claim: Claim, intake: Intake) -> None:
        self._worker, self._claim, self.intake = worker, claim, intake
        self._marks: deque[tuple[float, int]] = deque()
        self._in_thread = False

    def count_if_quick(self) -> None:
        """A frame is counted fastest as it arrives, while it is in the CPU's cache."""
        if (
            self.intake.light
            and not self._in_thread
            and _WORTH_A_CALL <= self.intake.queued_bytes <= _INLINE_BYTES
        ):
            self.intake.count_queued()

    async def commit(self, patient: bool = True) -> Batch:
        """Count and store what is queued now. With nothing queued it renews the lease."""
        intake, store = self.intake, self._worker.store.channels
        if intake.queued_bytes <= _INLINE_BYTES and intake.light:
            batch = intake.take()
        else:
            self._in_thread = True
            batch = await self._worker.work.streaming(intake.take, intake.queued)
            self._in_thread = False
        began = time.monotonic()
        rate = self._rate(began, batch.offset) if batch.changes else 0
        if patient:
            await self._worker.patiently(lambda: store.commit(self._claim, batch.changes, rate))
        else:
            await store.commit(self._claim, batch.changes, rate)
        metrics.commits.observe(time.monotonic() - began)
        metrics.samples.inc(batch.samples)
        return batch

    def _rate(self, now: float, offset: int) -> float:
        """Rows a second over the last few seconds."""
        marks = self._marks
        if not marks or now - marks[-1][0] > _RATE_SECONDS / 10:
            marks.append((now, offset))
        while len(marks) > 2 and now - marks[1][0] > _RATE_SECONDS:
            marks.popleft()
        return (offset - marks[0][1]) / (now - marks[0][0]) if now > marks[0][0] else 0


@asynccontextmanager
async def writer_of(
    worker: Worker, ids: Sequence[str], stream: str, dtype: str, take_over: bool = False
) -> AsyncIterator[Writer]:
    """Claim the channels for `stream`. The stream "" has no name: it never resumes, and waits its turn."""
    holder = new_holder()
    records = await worker.store.channels.read_all(ids)
    with worker.open_cells.holding(sum(classes_of(record) ** 2 for record in records)):
        try:
            records, claim, states = await _claim(worker, records, holder, stream, take_over)
            settings = [counter_settings(record.fields["settings"]) for record in records]
            yield Writer(worker, claim, await worker.work.streaming(Intake, ids, settings, states, dtype))
        finally:
            with suppress(ServiceError, TimeoutError):  # The lease then runs out by itself.
                await asyncio.wait_for(worker.store.channels.release(ids, holder), 1)


async def _claim(
    worker: Worker, records: list[Record], holder: str, stream: str, take_over: bool
) -> tuple[list[Record], Claim, list[ChannelState]]:
    store = worker.store.channels
    deadline = time.monotonic() + (_BUSY_SECONDS if stream else _POST_BUSY_SECONDS)
    while True:
        busy = None if take_over else next((r for r in records if _is_busy(r, holder, stream)), None)
        if not busy and (claimed := await store.claim(records, holder, stream)):
            return records, *claimed
        waited = time.monotonic() - deadline
        # Another unnamed POST will be done in a moment. A logger will not.
        if busy and waited > (
            _BUSY_SECONDS - _POST_BUSY_SECONDS if busy.fields["stream"] and not stream else 0
        ):
            writing = busy.fields["stream"].decode()
            detail = (
                f"the stream {writing!r} is writing to the channel {busy.id!r}; end it, or ask to take over"
            )
            raise ServiceError("channel_busy", detail, channel=busy.id)
        if waited > _POST_BUSY_SECONDS:
            raise ServiceError("busy", "other writers keep claiming these channels; try again")
        await asyncio.sleep(0.01)
        records = await store.read_all([record.id for record in records])


def _is_busy(record: Record, holder: str, stream: str) -> bool:
    ours = record.fields["holder"] == holder.encode() or (
        stream and record.fields["stream"] == stream.encode()
    )
    return record.held and not ours
