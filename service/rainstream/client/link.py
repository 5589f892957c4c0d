"""A WebSocket that comes back: the one piece of I/O under the logger and the rig."""

import asyncio
import json
import logging
import math
import random
import time
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from typing import Any, cast

from websockets.asyncio.client import ClientConnection, connect
from websockets.exceptions import ConnectionClosed, ConnectionClosedOK, InvalidStatus, WebSocketException
from websockets.protocol import State

from rainstream.client.address import Address, http_refusal, refusal
from rainstream.errors import ServiceError

log = logging.getLogger("rainstream.client")

_FIRST_DELAY, _LONGEST_DELAY = 0.05, 2.0
_TOO_BIG = 1009
_LOOKS = 4


class _WatchedConnection(ClientConnection):
    """Any byte shows that the service is alive. The answer to a ping could wait behind our own frames."""

    _silent_looks = 0
    _timer: asyncio.TimerHandle | None = None

    def data_received(self, data: bytes) -> None:
        self._silent_looks = 0
        super().data_received(data)

    def connection_lost(self, exc: Exception | None) -> None:
        if self._timer:
            self._timer.cancel()
        super().connection_lost(exc)

    def watch(self, seconds: float) -> None:
        """Silence is counted in looks, so that a blocked event loop is not held against the service."""
        self._silent_looks += 1
        if self._silent_looks > _LOOKS:
            self.transport.abort()
        elif self.state is not State.CLOSED:
            if self._silent_looks > 1 and self._timer and self.state is State.OPEN:
                self.protocol.send_ping(b"")
                self.send_data()
            self._timer = self.loop.call_later(seconds / _LOOKS, self.watch, seconds)


class Link(ABC):
    """The first connection must succeed within `connect_timeout`. After that it tries for `give_up_after`."""

    def __init__(
        self,
        address: Address,
        path: str,
        connect_timeout: float,
        give_up_after: float | None,
        silence_seconds: float,
    ) -> None:
        if not 0 < silence_seconds < math.inf:
            raise ValueError(f"silence_seconds must be a number above 0, not {silence_seconds}")
        self._silence_seconds = silence_seconds
        self._address, self._path = address, path
        self._connect_timeout, self._give_up_after = connect_timeout, give_up_after
        self._task: asyncio.Task[None] | None = None
        self._failure: Exception | None = None
        self._changed, self._to_send = asyncio.Event(), asyncio.Event()
        self._connections, self._closing = 0, False
        self.connected = False

    @abstractmethod
    def _greeting(self) -> dict[str, Any]: ...

    @abstractmethod
    def _on_ready(self, ready: dict[str, Any]) -> None: ...

    @abstractmethod
    def _on_message(self, message: bytes | dict[str, Any]) -> None: ...

    @abstractmethod
    def _next_message(self) -> bytes | str | None: ...

    @abstractmethod
    def _progress(self) -> int:
        """An offset that grows while the connection does its work."""

    def _worth_retrying(self, error: ServiceError) -> bool:
        return error.temporary or error.code in ("timeout", "internal")

    def _complete(self) -> bool:
        """Whether a clean close by the service ends the link."""
        return False

    async def _open(self) -> None:
        self._task = self._task or asyncio.create_task(self._keep_connected())
        try:
            await self._until(lambda: self._connections > 0)
        except BaseException:
            await self._shut(0)
            raise

    async def _until(self, condition: Callable[[], bool]) -> None:
        while not condition():
            self._check_alive()
            self._changed.clear()
            await self._changed.wait()

    def _check_alive(self) -> None:
        if self._failure:
            raise self._failure
        if not self._task or self._task.done():
            raise ValueError("this connection is closed")

    async def _shut(self, patience: float) -> None:
        """Send what is ready to go and hang up, within `patience` seconds."""
        self._closing = True
        self._to_send.set()
        if self._task:
            try:
                await asyncio.wait([self._task], timeout=patience)
            finally:
                self._task.cancel()
            await asyncio.wait([self._task])
        self._changed.set()

    async def _keep_connected(self) -> None:
        delay, since = _FIRST_DELAY, time.monotonic()
        try:
            while True:
                try:
                    return await self._converse()
                except ServiceError as error:
                    if self.connected:
                        self.connected, since = False, time.monotonic()
                        # Only a connection that fails at once, having done nothing, lengthens the delay.
                        worked = self._progress() > self._progress_at_ready
                        if worked or since - self._connected_at > _LONGEST_DELAY:
                            delay = _FIRST_DELAY
                        log.info("the connection to %s broke: %s", self._address.url, error)
                    patience = self._give_up_after if self._connections else self._connect_timeout
                    if not self._worth_retrying(error) or (
                        patience is not None and time.monotonic() - since >= patience
                    ):
                        raise
                await asyncio.sleep(delay * random.uniform(0.5, 1))
                delay = min(2 * delay, _LONGEST_DELAY)
        except Exception as error:
            self._failure = error
        finally:
            self.connected = False
            self._changed.set()

    async def _converse(self) -> None:
        address = self._address
        options: dict[str, Any] = {
            "create_connection": _WatchedConnection,
            "ping_interval": None,
            "open_timeout": max(self._silence_seconds / 2, 10),
            "close_timeout": 1,
            "ssl": address.tls,
        }
        try:
            async with connect(
                "ws" + address.url.removeprefix("http") + self._path,
                additional_headers=address.headers,
                compression=None,
                proxy=None if address.local else True,
                **options,
            ) as socket:
                cast(_WatchedConnection, socket).watch(self._silence_seconds)
                await socket.send(json.dumps(self._greeting()))
                ready = _decoded(await socket.recv())
                assert isinstance(ready, dict)
                self._on_ready(ready)
                self.connected, self._connected_at = True, time.monotonic()
                self._progress_at_ready = self._progress()
                self._connections += 1
                await self._exchange(socket)
        except InvalidStatus as error:
            raise http_refusal(error.response.status_code, error.response.body) from None
        except (OSError, EOFError, WebSocketException) as error:
            if isinstance(error, ConnectionClosedOK) and (self._closing or self._complete()):
                return
            if isinstance(error, ConnectionClosed) and error.rcvd and error.rcvd.code == _TOO_BIG:
                raise ServiceError("too_large", error.rcvd.reason) from None
            raise address.unreachable(error) from None

    async def _exchange(self, socket: ClientConnection) -> None:
        sending = asyncio.create_task(self._send_all(socket))
        try:
            while True:
                self._changed.set()
                self._to_send.set()
                self._on_message(_decoded(await socket.recv()))
        finally:
            sending.cancel()

    async def _send_all(self, socket: ClientConnection) -> None:
        with suppress(ConnectionClosed):  # The receiving side reports why.
            while True:
                self._to_send.clear()
                while (message := self._next_message()) is not None:
                    await socket.send(message)
                if self._closing and not self._complete():
                    return await socket.close()
                await self._to_send.wait()


def _decoded(data: str | bytes) -> bytes | dict[str, Any]:
    if isinstance(data, bytes):
        return data
    message: dict[str, Any] = json.loads(data)
    if message["type"] == "error":
        raise refusal(message)
    return message
