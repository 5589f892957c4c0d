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
    """See `AsyncLogger`. Use it in `with`, or call `close`."""

    def __init__(self, client: "Client", logger: AsyncLogger) -> None:
        self._wait, self._open, self._logger = client._thread.wait, client._open, logger
        self._wait(logger.__aenter__())
        self._open.add(self)
        self.stream = logger.stream

    @property
    def offset(self) -> int:
        return self._logger.offset

    @property
    def acknowledged(self) -> int:
        return self._logger.acknowledged

    @property
    def lost(self) -> int:
        return self._logger.lost

    @property
    def connected(self) -> bool:
        return self._logger.connected

    @property
    def cursor(self) -> tuple[str, int] | None:
        return self._logger.cursor

    def unacknowledged(self) -> NDArray[Any]:
        async def rows() -> NDArray[Any]:
            return self._logger.unacknowledged()

        return self._wait(rows()) if self in self._open else self._logger.unacknowledged()

    def send(self, samples: ArrayLike, cursor: str | None = None) -> None:
        self._wait(self._logger.send(samples, cursor))

    def skip(self, rows: int) -> None:
        self._wait(self._logger.skip(rows))

    def flush(self, timeout: float | None = None) -> None:
        self._wait(self._logger.flush(timeout))

    def close(self, timeout: float | None = None) -> None:
        """Return only when every row is acknowledged."""
        self._open.discard(self)
        self._wait(self._logger.close(timeout))

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self._open.discard(self)
        self._wait(self._logger.__aexit__(kind))


class Rig:
    """See `AsyncRig`. Iterate over it for blocks, best inside `with`."""

    def __init__(self, client: "Client", rig: AsyncRig) -> None:
        self._wait, self._open, self._rig = client._thread.wait, client._open, rig
        self._wait(rig.__aenter__())
        self._open.add(self)
        self.sample_rate, self.samples = rig.sample_rate, rig.samples

    @property
    def offset(self) -> int:
        return self._rig.offset

    @property
    def state(self) -> str:
        return self._rig.state

    @property
    def connected(self) -> bool:
        return self._rig.connected

    def played(self, offset: int) -> None:
        self._wait(self._rig.played(offset))

    def close(self) -> None:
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
    """See `AsyncClient`. Closing it, or the end of the program, closes its loggers and rigs."""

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
        return Logger(self, self._client.logger(channels, **options))

    def rig(self, drive: str, **options: Unpack[RigOptions]) -> Rig:
        return Rig(self, self._client.rig(drive, **options))

    def events(self, channel: str, **query: Any) -> Iterator[Document]:
        events = self._client.events(channel, **query)
        try:
            while True:
                yield self._thread.wait(events.__anext__())
        finally:
            with suppress(ValueError, RuntimeError):
                self._thread.wait(events.aclose())

    def close(self) -> None:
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
