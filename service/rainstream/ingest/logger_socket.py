"""A logger's socket: one task reads frames, while another commits them in batches and acknowledges."""

import asyncio
import logging
import time
from contextlib import suppress
from typing import Annotated

from pydantic import Field, TypeAdapter
from starlette.websockets import WebSocket, WebSocketDisconnect

from rainstream.ingest.messages import Cursor, Hello, Skip
from rainstream.ingest.writer import RENEW_SECONDS, Writer, writer_of
from rainstream.limits import WINDOW_BYTES
from rainstream.web.sockets import conversation, first_message, message, receive, say
from rainstream.web.worker import Worker, shutting_down

log = logging.getLogger(__name__)

_HELLO = TypeAdapter(Hello)
_TEXT: TypeAdapter[Skip | Cursor] = TypeAdapter(Annotated[Skip | Cursor, Field(discriminator="type")])
# A commit costs about the same for one frame as for many, so a worker with many channels commits less often.
_CHANNEL_COMMITS_A_SECOND = 9000
_STREAMING_PAUSE, _LONGEST_PAUSE = 0.01, 0.11
# Tiny frames cost more memory than their bytes, so their number is bounded too.
_MOST_QUEUED = 20_000


async def serve_logger(socket: WebSocket) -> None:
    async with conversation(socket, "ingest") as worker:
        hello = await first_message(socket, worker, _HELLO, "a hello message")
        async with writer_of(worker, hello) as writer:
            offset = writer.intake.offset
            log.info(
                "logger connected",
                extra={"stream": hello.stream, "channels": len(hello.channels), "offset": offset},
            )
            limits = {"window": WINDOW_BYTES, "max_frame": worker.limits.frame_bytes}
            named = writer.ledgers[: len(hello.channels)]
            last = max((ledger.head.position for ledger in named), key=lambda at: at.cursor_offset)
            cursor = {"cursor": last.cursor, "cursor_offset": last.cursor_offset} if last.cursor else {}
            await say(socket, "ready", offset=offset, **limits, **cursor)
            worker.open_channels += len(hello.channels)
            try:
                await _Pump(socket, worker, writer).run()
            finally:
                worker.open_channels -= len(hello.channels)


async def _within(seconds: float, event: asyncio.Event) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await event.wait()


class _Pump:
    def __init__(self, socket: WebSocket, worker: Worker, writer: Writer) -> None:
        self._socket, self._worker, self._writer = socket, worker, writer
        self._arrived, self._room = asyncio.Event(), asyncio.Event()
        self._pressing = asyncio.Event()  # The next commit should not wait for more.
        self._last_commit = self._first_arrival = 0.0
        self._uncommitted = 0  # Bytes.
        self._owed = False  # Whether a message has come that no `ack` has answered.

    async def run(self) -> None:
        """Whatever ends the socket, the messages before it are committed and acknowledged first."""
        reading = asyncio.create_task(self._read())
        stopping = asyncio.create_task(self._worker.stopping.wait())
        for task in (reading, stopping):
            task.add_done_callback(lambda _: self._arrived.set())
            task.add_done_callback(lambda _: self._pressing.set())
        try:
            while not (reading.done() or stopping.done()):
                await self._next_batch()
                await self._commit()
            reading.cancel()
            while self._owed:
                await self._commit()
            raise (reading.done() and not reading.cancelled() and reading.exception()) or shutting_down()
        finally:
            stopping.cancel()
            if not reading.cancel() and not reading.cancelled():
                reading.exception()
            self._worker.buffered.give_back(self._uncommitted)

    async def _next_batch(self) -> None:
        pause = min(self._worker.open_channels / _CHANNEL_COMMITS_A_SECOND, _LONGEST_PAUSE)
        if self._arrived.is_set():  # The logger does not wait for acknowledgements, so let it add more.
            pause = max(pause, _STREAMING_PAUSE)
        else:
            await _within(RENEW_SECONDS, self._arrived)
        # No message waits for more than the pause, and one that comes after a silence hardly waits at all.
        due = min(self._first_arrival + pause, self._last_commit + 1.6 * pause)
        if (left := due - time.monotonic()) > 0.001:
            await _within(left, self._pressing)
        self._arrived.clear()
        self._last_commit = time.monotonic()

    async def _commit(self) -> None:
        owed, self._owed = self._owed, False
        batch = await self._writer.commit()
        self._worker.buffered.give_back(batch.frame_bytes)
        self._uncommitted -= batch.frame_bytes
        self._room.set()
        if self._writer.intake.queued:
            self._owed = True
            self._arrived.set()
        if self._uncommitted < WINDOW_BYTES // 2:
            self._pressing.clear()
        if owed:
            with suppress(WebSocketDisconnect):  # What the logger sent before it left is still counted.
                await say(self._socket, "ack", offset=batch.offset)

    async def _read(self) -> None:
        intake, buffered = self._writer.intake, self._worker.buffered
        while True:
            while self._uncommitted > WINDOW_BYTES or intake.queued > _MOST_QUEUED:
                self._room.clear()
                await self._room.wait()
            data = await receive(self._socket)
            if isinstance(data, str):
                said = message(_TEXT, data, "a skip or cursor message, or a binary frame")
                if isinstance(said, Cursor):
                    intake.mark(said.cursor)
                    continue
                intake.skip(said.offset)
            else:
                buffered.take(len(data))
                kept = 0
                try:
                    kept = intake.receive(data)
                finally:
                    buffered.give_back(len(data) - kept)
                self._uncommitted += kept
                self._writer.digest_if_quick()
                if self._uncommitted >= WINDOW_BYTES // 2:
                    self._pressing.set()
            if not self._owed:
                self._first_arrival = time.monotonic()
            elif time.monotonic() - self._first_arrival > 0.8 * _LONGEST_PAUSE:  # Nothing is gained by more.
                self._pressing.set()
            self._owed = True
            self._arrived.set()
