"""uvicorn's WebSocket, but a peer is taken for dead only after a silence, and never while it makes progress.

uvicorn wants each ping answered in time. On a slow link, a ping or its answer waits behind the samples.
"""

from typing import Any

from starlette.websockets import WebSocket
from uvicorn.protocols.websockets.websockets_sansio_impl import WebSocketsSansIOProtocol

_LOOKS, _LONGEST_PAUSE = 8, 5
# A peer that reads slowly comes across a ping after so many bytes, and its answer shows that it is reading.
_BYTES_BETWEEN_PINGS = 16_384
# However much a peer has to work through, its silence may last only this many times the limit.
_LONGEST_EXCUSE = 5


class LiveSocket(WebSocketsSansIOProtocol):
    """`received` counts the peer's bytes. Until the loop's time `busy_until` it is expected to be silent."""

    received = 0
    busy_until = 0.0
    _received_before = _unpinged = 0
    _silence = _unexcused = 0.0

    def data_received(self, data: bytes) -> None:
        self.received += len(data)
        super().data_received(data)

    async def run_asgi(self) -> None:
        self.scope["state"]["link"] = self
        await super().run_asgi()

    async def send(self, message: Any) -> None:
        await super().send(message)
        self._unpinged += len(message.get("bytes") or b"")
        if self._unpinged >= _BYTES_BETWEEN_PINGS:
            self._ping()

    def start_keepalive(self) -> None:
        self._limit: float = self.app_state["worker"].limits.silence_seconds
        self._pause = min(self._limit / _LOOKS, _LONGEST_PAUSE)
        self.ping_timer = self.loop.call_later(self._pause, self._look)

    def _look(self) -> None:
        """Silence is counted in looks, so that a stall of this process is not held against the peer."""
        held_back = self.read_paused and self.writable.is_set()
        if self.received > self._received_before or held_back:
            self._silence = self._unexcused = 0
        else:
            self._silence += self._pause
            self._unexcused += self._pause * (self.loop.time() > self.busy_until)
        self._received_before = self.received
        if self._unexcused < self._limit and self._silence < _LONGEST_EXCUSE * self._limit:
            self._ping()
            self.ping_timer = self.loop.call_later(self._pause, self._look)
            return
        if not self.close_sent and not self.transport.is_closing():
            self.close_sent = True
            self.conn.fail(1011, f"nothing came for {self._limit:g} s (the limit silence_seconds)")
            self.transport.write(b"".join(self.conn.data_to_send()))
        self.transport.abort()  # Closing would wait for the peer to read what is still to send.

    def _ping(self) -> None:
        if (
            not self.close_sent
            and not self.transport.is_closing()
            and (self.writable.is_set() or self._unpinged)
        ):
            self._unpinged = 0
            self.conn.send_ping(b"")
            self.transport.write(b"".join(self.conn.data_to_send()))


def link_of(socket: WebSocket) -> LiveSocket:
    link: LiveSocket = socket.scope["state"]["link"]
    return link
