"""The blocking client: the asyncio one, on a thread of its own that keeps sending while the caller works."""

import asyncio
import atexit
import os
import threading
from collections.abc import Coroutine, Iterator, Sequence
from concurrent import futures
from contextlib import ExitStack, suppress
from typing import Any, Self, TypeVar, Unpack

from numpy.typing import ArrayLike, NDArray

from rainstream.client.asynchronous import AsyncClient, Document
from rainstream.client.calls import Calls, Request
from rainstream.client.inbox import Block
from rainstream.client.logger import AsyncLogger, LoggerOptions
from rainstream.client.rig import AsyncRig, RigOptions

Result = TypeVar("Result")


class _Thread:
    def __init__(self) -> None:
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever, name="rainstream", daemon=True)
        self._thread.start()

    def wait(self, work: Coroutine[Any, Any, Result]) -> Result:
        if self._loop.is_closed():
            work.close()
            raise ValueError("this client is closed")
        future = asyncio.run_coroutine_threadsafe(work, self._loop)
        try:
            while not futures.wait([future], 0.25).done:  # Windows sees Ctrl-C only between waits.
                pass
            return future.result()
        finally:
            future.cancel()

    def stop(self) -> None:
        self.wait(self._loop.shutdown_asyncgens())
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()


class Logger:
    """Sends samples to channels. `Client.logger` makes one; use it in `with`, or call `close`."""

    def __init__(self, client: "Client", logger: AsyncLogger) -> None:
        self._wait, self._open, self._logger = client._thread.wait, client._open, logger
        self._wait(logger.__aenter__())
        self._open.add(self)
        self.stream = logger.stream

    @property
    def offset(self) -> int:
        """The number of the next row to be sent."""
        return self._logger.offset

    @property
    def acknowledged(self) -> int:
        """How many rows of the stream the service has, also from earlier connections."""
        return self._logger.acknowledged

    @property
    def lost(self) -> int:
        """Rows that the store lost after they had left the buffer. They are tallied as missing."""
        return self._logger.lost

    @property
    def connected(self) -> bool:
        """Whether it has a connection now. It reconnects by itself."""
        return self._logger.connected

    @property
    def cursor(self) -> tuple[str, int] | None:
        """The service's last cursor as of the latest connection, and the offset after its rows."""
        return self._logger.cursor

    def unacknowledged(self) -> NDArray[Any]:
        """The rows in the buffer, shape (rows, channels). Save them if the logger has failed."""

        async def rows() -> NDArray[Any]:
            return self._logger.unacknowledged()

        return self._wait(rows()) if self in self._open else self._logger.unacknowledged()

    def send(self, samples: ArrayLike, cursor: str | None = None) -> None:
        """Copy rows, shape (rows, channels) or flat for one channel, into the buffer. Waits if it is full.

        A `cursor` is a text of up to 1,024 characters that the service stores together with these rows.
        """
        self._wait(self._logger.send(samples, cursor))

    def skip(self, rows: int) -> None:
        """Report rows that were lost before they got here. They are tallied as missing."""
        self._wait(self._logger.skip(rows))

    def flush(self, timeout: float | None = None) -> None:
        """Wait until every row is acknowledged, or raise `TimeoutError` after `timeout` seconds."""
        self._wait(self._logger.flush(timeout))

    def close(self, timeout: float | None = None) -> None:
        """Wait as `flush` does, and hang up. It raises unless every row is acknowledged."""
        self._open.discard(self)
        self._wait(self._logger.close(timeout))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._open.discard(self)
        self._wait(self._logger.__aexit__(kind))


class Rig:
    """Plays a drive. `Client.rig` makes one; iterate over it for 1-D float32 blocks, best inside `with`.

    `sample_rate` is in Hz, or None for a drive with no waveform. `samples` is the drive's length.
    """

    def __init__(self, client: "Client", rig: AsyncRig) -> None:
        self._wait, self._open, self._rig = client._thread.wait, client._open, rig
        self._wait(rig.__aenter__())
        self._open.add(self)
        self.sample_rate, self.samples = rig.sample_rate, rig.samples

    @property
    def offset(self) -> int:
        """The number of the next sample to be handed out. A lead-in does not move it."""
        return self._rig.offset

    @property
    def state(self) -> str:
        """What the service last said: playing, paused, stopped or finished."""
        return self._rig.state

    @property
    def connected(self) -> bool:
        """Whether it has a connection now. It reconnects by itself."""
        return self._rig.connected

    def played(self, offset: int) -> None:
        """Acknowledge the samples before `offset`."""
        self._wait(self._rig.played(offset))

    def close(self) -> None:
        """Send the last acknowledgement and hang up. A block that was not played is sent again next time."""
        self._open.discard(self)
        self._wait(self._rig.close())

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> Block:
        try:
            return self._wait(self._rig.__anext__())
        except StopAsyncIteration:
            raise StopIteration from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


class Client(Calls[Document, list[Document], bytes]):
    """The blocking client. Closing it, or the end of the program, closes its loggers and rigs.

    `url` and `token` default to RAINSTREAM_URL and RAINSTREAM_TOKEN. `ca_file` holds the certificates to
    trust for https. `timeout` is in seconds, for each REST call. Refusals raise `ServiceError`.
    """

    def __init__(
        self,
        url: str | None = None,
        *,
        token: str | None = None,
        ca_file: str | None = None,
        timeout: float = 120,
    ) -> None:
        self._client = AsyncClient(url, token=token, ca_file=ca_file, timeout=timeout)
        self._thread, self._closed = _Thread(), False
        self._open: set[Logger | Rig] = set()
        self.url = self._client.url
        atexit.register(self._at_exit)

    def logger(self, channels: str | Sequence[str], **options: Unpack[LoggerOptions]) -> Logger:
        """Start a logger for one channel or several. `help(AsyncLogger)` explains the `options`."""
        return Logger(self, self._client.logger(channels, **options))

    def rig(self, drive: str, **options: Unpack[RigOptions]) -> Rig:
        """Become the controller of the drive with this id. `help(AsyncRig)` explains the `options`."""
        return Rig(self, self._client.rig(drive, **options))

    def events(self, channel: str, **query: Any) -> Iterator[Document]:
        """The channel's status and count document: at once, and whenever it has changed."""
        events = self._client.events(channel, **query)
        try:
            while True:
                yield self._thread.wait(events.__anext__())
        finally:
            with suppress(ValueError, RuntimeError):
                self._thread.wait(events.aclose())

    def close(self) -> None:
        """Close its loggers and rigs, and then its connections."""
        self.__exit__(None)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        if self._closed:
            return
        self._closed = True
        atexit.unregister(self._at_exit)
        with ExitStack() as stack:  # Each is closed even if another raises.
            stack.callback(self._thread.stop)
            stack.callback(lambda: self._thread.wait(self._client.close()))
            for link in list(self._open):
                stack.callback(link.__exit__, kind)

    def _at_exit(self) -> None:
        self.__exit__(SystemExit)

    def _json(self, request: Request) -> Document:
        return self._thread.wait(self._client._json(request))

    def _items(self, path: str) -> list[Document]:
        return self._thread.wait(self._client._items(path))

    def _bytes(self, request: Request) -> bytes:
        return self._thread.wait(self._client._bytes(request))

    def _save(self, request: Request, file: str | os.PathLike[str]) -> Document:
        return self._thread.wait(self._client._save(request, file))
