"""The one controller of a drive: it claims the drive, draws its samples, and records its position."""

import asyncio
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass

import numpy as np

from rainstream.drives.cursor import Cursor
from rainstream.drives.flow import Start
from rainstream.errors import ServiceError
from rainstream.store.drives import Position
from rainstream.store.records import Record, drive_stopped, new_holder
from rainstream.web.worker import Worker
from rainstream_kernels.drive.signal import Samples

# A controller that has just hung up may not have been released yet, nor its last `ack` stored.
_HANDOVER_SECONDS = 0.25
_ATTEMPTS = 20


@dataclass
class Feed:
    """`ahead` is where the next sample comes from. `behind` follows the rig's acknowledgements."""

    worker: Worker
    id: str
    holder: str
    epoch: int
    ahead: Cursor
    behind: Cursor
    lead_in: Samples
    first_command: str
    claimed_at: float

    async def advance(self, moved: bool = True) -> str:
        """Store where `behind` is, and return the command. It raises if there is another controller now."""
        position = _position(self.behind) if moved else Position(0, 0, False)
        return await self.worker.store.drives.advance(self.id, self.holder, self.epoch, position)

    async def command(self, command: str) -> None:
        """Pause, play or stop, unless the drive has another controller now."""
        await self.advance()
        await self.worker.store.drives.update(self.id, "command", command)


@asynccontextmanager
async def feed_of(worker: Worker, id: str, start: Start) -> AsyncIterator[Feed]:
    """A `start` that is refused leaves the present controller alone: the claim is the last step."""
    store, holder = worker.store.drives, new_holder()
    try:
        record = await store.read(id)
        deadline = time.monotonic() + _HANDOVER_SECONDS
        while (
            record.held and time.monotonic() < deadline and (start.offset is None or _is_busy(record, start))
        ):
            await asyncio.sleep(0.02)
            record = await store.read(id)
        for _ in range(_ATTEMPTS):
            cursor, lead_in = await _prepare(worker, record, start)
            resumed, now = start.offset is None, time.monotonic()
            if epoch := await store.claim(record, holder, start.controller, _position(cursor), resumed):
                cursor.hurried = True
                # A seek can take long, so the command in `record` may be out of date.
                command = await store.advance(id, holder, epoch, _position(cursor))
                yield Feed(worker, id, holder, epoch, cursor, await cursor.copy(), lead_in, command, now)
                return
            record = await store.read(id)
        raise ServiceError("busy", "the drive's position keeps moving; name the offset to start from")
    finally:
        with suppress(ServiceError, TimeoutError):  # The lease then runs out by itself.
            await asyncio.wait_for(store.release([id], holder), 1)


async def _prepare(worker: Worker, record: Record, start: Start) -> tuple[Cursor, Samples]:
    if record.fields["command"] == b"stop":
        raise drive_stopped(record.id)
    if _is_busy(record, start):
        raise ServiceError(
            "drive_busy", "another controller is playing this drive; end it, or ask to take over"
        )
    cursor = Cursor(worker, record, worker.work.streaming)
    await seek_within(cursor, int(record.fields["acknowledged"]) if start.offset is None else start.offset)
    if start.level is None:
        return cursor, np.empty(0, dtype=np.float32)
    limits = cursor.description["load_limits"]
    if limits and not limits[0] <= start.level <= limits[1]:
        detail = f"level {start.level} is outside the drive's load limits, {limits[0]} to {limits[1]}"
        raise ServiceError("invalid", detail, field="level")
    return cursor, await worker.work.streaming(cursor.signal.lead_in, start.level)


async def seek_within(cursor: Cursor, offset: int) -> None:
    length, estimated = cursor.description["samples"], cursor.description["estimated"]
    if offset <= (2 * length if estimated else length):
        await cursor.seek(offset)
        if (length := cursor.signal.offset) == offset:
            return
    raise ServiceError("invalid", f"offset {offset} is past the drive's end at {length}", field="offset")


def _is_busy(record: Record, start: Start) -> bool:
    return record.held and not start.take_over and record.fields["controller"] != start.controller.encode()


def _position(cursor: Cursor) -> Position:
    return Position(cursor.signal.offset, cursor.signal.share_played, cursor.signal.finished)
