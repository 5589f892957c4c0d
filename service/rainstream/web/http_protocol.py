"""uvicorn's HTTP, with bounds on a request's head, and with the step from a request to a WebSocket."""

import asyncio
import re
import socket
from typing import Any

from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol
from websockets import http11

from rainstream.limits import HEADER_BYTES
from rainstream.web.tls_relay import relayed_client

_RIG_PATH = re.compile(rb"/v1/drives/[^/?]+/stream(\?.*)?")

# The head of a WebSocket's request is parsed a second time. That must not bring in limits of its own.
http11.MAX_LINE_LENGTH = http11.MAX_NUM_HEADERS = HEADER_BYTES


class BoundedHttp(HttpToolsProtocol):
    """A request's head must be complete in bounded time and size."""

    _timer: asyncio.TimerHandle | None = None
    _head_bytes = 0
    _in_body = _upgraded = False

    def connection_made(self, transport: Any) -> None:
        super().connection_made(transport)
        self._await_head()
        if transport.get_extra_info("socket").family == getattr(socket, "AF_UNIX", None):
            self.client, self.server, self.scheme = relayed_client(transport), None, "https"
            if not self.client:
                transport.abort()

    def connection_lost(self, exc: Exception | None) -> None:
        self._head_done()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        while data and not self._upgraded and not self.transport.is_closing():
            # The parser gets no more of a head than is allowed, however much has come in one piece.
            room = len(data) if self._in_body else HEADER_BYTES - self._head_bytes
            self._head_bytes += 0 if self._in_body else min(room, len(data))
            super().data_received(data[:room])
            data = data[room:]
            if self._head_bytes >= HEADER_BYTES:
                self.send_400_response(f"The request's head is over {HEADER_BYTES} bytes.")

    def on_message_begin(self) -> None:
        super().on_message_begin()
        self._await_head()

    def on_headers_complete(self) -> None:
        self._head_done()
        self._in_body, self._head_bytes = True, 0
        # A head that came in one piece with the body before it was not measured yet.
        if len(self.url) + sum(len(name) + len(value) + 3 for name, value in self.headers) > HEADER_BYTES:
            raise ValueError("the request's head is too long")  # uvicorn answers 400.
        super().on_headers_complete()

    def on_message_complete(self) -> None:
        self._in_body = False
        super().on_message_complete()

    def handle_websocket_upgrade(self) -> None:
        self._upgraded = True
        self._unset_keepalive_if_required()
        lines = [b"%s %s HTTP/1.1" % (self.scope["method"].encode(), self.url)]
        head = b"\r\n".join([*lines, *(b"%s:%s" % header for header in self.headers), b"", b""])
        door, descriptor = self.app_state["worker"].rig_door, self.transport.get_extra_info("socket").fileno()
        if door and _RIG_PATH.fullmatch(self.url) and door.pass_on(descriptor, head):
            self.transport.abort()  # That closes only this process's descriptor.
            return
        self.connections.discard(self)
        protocol_class: Any = self.ws_protocol_class
        protocol = protocol_class(self.config, self.server_state, self.app_state)
        protocol.connection_made(self.transport)
        protocol.client, protocol.server = self.client, self.server
        protocol.scheme = "wss" if self.scheme == "https" else "ws"
        self.transport.set_protocol(protocol)
        protocol.data_received(head)

    def _await_head(self) -> None:
        if not self._timer:
            seconds = self.app_state["worker"].limits.handshake_seconds
            self._timer = self.loop.call_later(seconds, self.transport.close)

    def _head_done(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
