"""A logger: rows go in, and stay in its buffer until the service has them on disk."""

import asyncio
import uuid
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from typing import Any, Self, TypedDict

from numpy.typing import ArrayLike, NDArray

from rainstream.client.address import Address
from rainstream.client.calls import rfc3339
from rainstream.client.link import Link, log
from rainstream.client.outbox import Outbox
from rainstream.errors import ServiceError
from rainstream.wire import Dtype

_LAST_CHANCE_SECONDS = 10


class LoggerOptions(TypedDict, total=False):
    """stream: the recording's name; a new one unless given. Rows that the service has of it are dropped.
    name: the name of the stream's runs; the stream's own unless given.
    sample_rate: rows a second; the channels' own unless given.
    start_time: when row 0 was taken, with a time zone; the first connection unless given.
    append: number the rows after those that the service has, for a restarted logger with new rows.
    dtype: how samples travel. The default, f64, never rounds.
    take_over: cut off another stream that is writing to these channels.
    buffer_bytes: `send` waits while this much is unacknowledged.
    connect_timeout: seconds to try for the first connection.
    give_up_after: seconds to try for a lost one; None is for ever.
    silence_seconds: a connection on which nothing has come for so long is taken for lost.
    """

    stream: str | None
    name: str | None
    sample_rate: float | None
    start_time: datetime | str | None
    append: bool
    dtype: Dtype
    take_over: bool
    buffer_bytes: int
    connect_timeout: float
    give_up_after: float | None
    silence_seconds: float


class AsyncLogger(Link):
    """Sends samples to `channels`. Use it in `async with`, whose end waits until every row is acknowledged.

    `stream` identifies the recording, and is new unless given. Under a known one the first row is row 0
    again, so a replay counts once; with `append` the rows follow those that the stream has. `name`,
    `sample_rate` (Hz) and `start_time` (with a zone) describe its runs. `dtype` is how samples travel. `send`
    waits while `buffer_bytes` are unacknowledged. `take_over` cuts off another stream.

    `connect_timeout` and `give_up_after` are the seconds to try for the first connection and for a lost one;
    None means for ever. A connection that is silent for `silence_seconds` counts as lost.
    """

    def __init__(
        self,
        address: Address,
        channels: str | Sequence[str],
        *,
        stream: str | None = None,
        name: str | None = None,
        sample_rate: float | None = None,
        start_time: datetime | str | None = None,
        append: bool = False,
        dtype: Dtype = "f64",
        take_over: bool = False,
        buffer_bytes: int = 64 << 20,
        connect_timeout: float = 5,
        give_up_after: float | None = None,
        silence_seconds: float = 20,
    ) -> None:
        super().__init__(address, "/v1/ingest", connect_timeout, give_up_after, silence_seconds)
        ids = [channels] if isinstance(channels, str) else list(channels)
        self.stream = stream or uuid.uuid4().hex
        self._hello: dict[str, Any] = {
            "type": "hello",
            "stream": self.stream,
            "channels": ids,
            "dtype": dtype,
        }
        known = {
            "name": name,
            "sample_rate": sample_rate and float(sample_rate),
            "start_time": rfc3339(start_time),
        }
        self._hello |= {field: value for field, value in known.items() if value is not None}
        self._append, self._take_over = append, take_over
        self._outbox = Outbox(len(ids), dtype, buffer_bytes)
        self._adding = asyncio.Lock()

    @property
    def offset(self) -> int:
        """The number of the next row to be sent."""
        return self._outbox.offset

    @property
    def acknowledged(self) -> int:
        """How many rows of the stream the service has, also from earlier runs."""
        return self._outbox.acknowledged

    @property
    def lost(self) -> int:
        """Rows that the store lost after they had left the buffer. They are tallied as missing."""
        return self._outbox.lost

    @property
    def cursor(self) -> tuple[str, int] | None:
        """The service's last cursor as of the latest connection, and the offset after its rows."""
        return self._outbox.cursor

    def unacknowledged(self) -> NDArray[Any]:
        """The rows in the buffer, shape (rows, channels). Save them if the logger has failed."""
        return self._outbox.unacknowledged()

    async def send(self, samples: ArrayLike, cursor: str | None = None) -> None:
        """Copy rows, shape (rows, channels) or flat for one channel, into the buffer. Waits if it is full.

        A `cursor` is a text of up to 1,024 characters that says where the sender is in its own source. The
        service stores it together with these rows, or neither. They travel as one frame, so keep them few.
        """
        async with self._adding:
            for piece in self._outbox.pieces(samples, cursor):
                self._check_alive()
                await self._until(lambda: not self._outbox.full)
                self._outbox.add(piece, cursor)
                self._to_send.set()
        await asyncio.sleep(0)

    async def skip(self, rows: int) -> None:
        """Report rows that were lost before they got here. They are tallied as missing."""
        async with self._adding:
            self._check_alive()
            self._outbox.skip(int(rows))
            self._to_send.set()

    async def flush(self, timeout: float | None = None) -> None:
        """Wait until every row is acknowledged. After a `TimeoutError` the logger goes on trying."""
        async with asyncio.timeout(timeout):
            await self._until(lambda: self._outbox.settled)

    async def close(self, timeout: float | None = None) -> None:
        """Return only when every row is acknowledged. It raises otherwise, and is closed either way."""
        try:
            await self.flush(timeout)
        finally:
            await self._shut(2 if self.connected and self._outbox.settled else 0)

    async def __aenter__(self) -> Self:
        await self._open()
        return self

    async def __aexit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if kind is None:
            return await self.close()
        with suppress(ServiceError, TimeoutError, ValueError):  # The caller's own error is the one to see.
            await self.close(_LAST_CHANCE_SECONDS)
        if not self._outbox.settled:
            log.warning("%d rows of %s are not acknowledged", self.offset - self.acknowledged, self.stream)

    def _greeting(self) -> dict[str, Any]:
        return {**self._hello, "take_over": self._take_over and not self._connections}

    def _on_ready(self, ready: dict[str, Any]) -> None:
        if self._append and not self._connections:
            self._outbox.offset = ready["offset"]
        lost = self.lost
        self._outbox.resume(ready)
        if self.lost > lost:
            log.warning("the store lost %d acknowledged rows of %s", self.lost - lost, self.stream)

    def _on_message(self, message: bytes | dict[str, Any]) -> None:
        if isinstance(message, dict) and message["type"] == "ack":
            self._outbox.acknowledge(message["offset"])

    def _next_message(self) -> bytes | str | None:
        return self._outbox.next_message()

    def _progress(self) -> int:
        return self.acknowledged

    def _worth_retrying(self, error: ServiceError) -> bool:
        # A late hello of our own can fence us. If it was another stream, the next answer is channel_busy.
        return error.code == "fenced" or super()._worth_retrying(error)
