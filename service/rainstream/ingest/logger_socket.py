"""A logger's socket: one task reads frames, while another commits them in batches and acknowledges."""

import asyncio
import logging
from contextlib import suppress

from pydantic import TypeAdapter
from starlette.websockets import WebSocket, WebSocketDisconnect

from rainstream.ingest.intake import Hello, Skip
from rainstream.ingest.writer import Writer, writer_of
from rainstream.limits import WINDOW_BYTES
from rainstream.server.sockets import conversation, first_message, message, receive, say
from rainstream.server.worker import Worker, shutting_down
from rainstream.store.records import LEASE_MS

log = logging.getLogger(__name__)

_HELLO, _SKIP = TypeAdapter(Hello), TypeAdapter(Skip)
_RENEW_SECONDS = LEASE_MS / 4000
# A logger that does not wait for acknowledgements gets this long to add frames to the next commit.
_BATCH_MS = 5
# Tiny frames cost more memory than their bytes, so their number is bounded too.
_MOST_QUEUED = 20_000


async def serve_logger(socket: WebSocket) -> None:
    async with conversation(socket, "ingest") as worker:
        hello = await first_message(socket, worker, _HELLO, "a hello message")
        async with writer_of(worker, hello.channels, hello.stream, hello.dtype, hello.take_over) as writer:
            offset = writer.intake.offset
            log.info(
                "logger connected",
                extra={"stream": hello.stream, "channels": len(hello.channels), "offset": offset},
            )
            await say(
                socket, "ready", offset=offset, window=WINDOW_BYTES, max_frame=worker.limits.frame_bytes
            )
            await _Pump(socket, worker, writer).run()


class _Pump:
    def __init__(self, socket: WebSocket, worker: Worker, writer: Writer) -> None:
        self._socket, self._worker, self._writer = socket, worker, writer
        self._arrived, self._room = asyncio.Event(), asyncio.Event()
        self._uncommitted = 0  # Bytes.
        self._owed = False  # Whether a message has come that no `ack` has answered.

    async def run(self) -> None:
        """Whatever ends the socket, the messages before it are committed and acknowledged first."""
        reading = asyncio.create_task(self._read())
        stopping = asyncio.create_task(self._worker.stopping.wait())
        for task in (reading, stopping):
            task.add_done_callback(lambda _: self._arrived.set())
        try:
            while not (reading.done() or stopping.done()):
                await self._next_batch()
                await self._commit()
            reading.cancel()
            if self._owed:
                await self._commit()
            raise (reading.done() and not reading.cancelled() and reading.exception()) or shutting_down()
        finally:
            stopping.cancel()
            if not reading.cancel() and not reading.cancelled():
                reading.exception()
            self._worker.buffered.give_back(self._uncommitted)

    async def _next_batch(self) -> None:
        if not self._arrived.is_set():
            with suppress(TimeoutError):
                async with asyncio.timeout(_RENEW_SECONDS):
                    await self._arrived.wait()
        else:
            for _ in range(_BATCH_MS):
                if self._uncommitted < WINDOW_BYTES // 8 and not self._worker.stopping.is_set():
                    await asyncio.sleep(0.001)
        self._arrived.clear()

    async def _commit(self) -> None:
        owed, self._owed = self._owed, False
        batch = await self._writer.commit(self._uncommitted)
        self._worker.buffered.give_back(batch.frame_bytes)
        self._uncommitted -= batch.frame_bytes
        self._room.set()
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
                intake.skip(message(_SKIP, data, "a skip message or a binary frame").offset)
            else:
                buffered.take(len(data))
                kept = 0
                try:
                    kept = intake.receive(data)
                finally:
                    buffered.give_back(len(data) - kept)
                self._uncommitted += kept
            self._owed = True
            self._arrived.set()
