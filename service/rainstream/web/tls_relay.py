"""A process that ends TLS, and passes the plain bytes to the workers over a private socket.

A TLS session cannot move between processes, but a plain connection can, and a rig's has to (rig_door.py).
The relay's end of each connection has the client's address in its name, so the address moves with it.
"""

import asyncio
import os
import secrets
import signal
import socket
import ssl
import struct
from contextlib import suppress
from typing import Any

_PREFIX = b"\0rainstream "
_CREDENTIALS = struct.Struct("3i")
_FLUSH_SECONDS = 0.5
# How long a handshake keeps the next connection waiting.
_TURN_SECONDS = 0.003


def tls_context(cert: str, key: str | None, *_: object) -> ssl.SSLContext:
    """For the relay, and for workers that end TLS themselves. The other arguments are uvicorn's."""
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(cert, key)
    # A ticket arrives just as the client sends its request. A client that reads and writes on two
    # threads, as `websockets.sync` does, then hangs now and then.
    context.num_tickets = 0
    return context


def private_listener() -> socket.socket:
    """For the workers. Its name is abstract, so there is no file to lose or to leave behind."""
    listener = socket.socket(socket.AF_UNIX)
    listener.bind(_PREFIX + secrets.token_hex(12).encode())
    listener.listen(4096)
    return listener


def relayed_client(transport: asyncio.BaseTransport) -> tuple[str, int] | None:
    """The client behind a connection to the private listener, or None if no relay of ours made it."""
    connection, name = transport.get_extra_info("socket"), transport.get_extra_info("peername")
    credentials = connection.getsockopt(socket.SOL_SOCKET, socket.SO_PEERCRED, _CREDENTIALS.size)
    name = os.fsencode(name or "")
    if _CREDENTIALS.unpack(credentials)[1] != os.geteuid() or not name.startswith(_PREFIX):
        return None
    host, port = name.split()[2:]
    return host.decode(), int(port)


def relay(listener: socket.socket, workers: bytes, cert: str, key: str | None, handshake: float) -> None:
    """Serve `listener` until SIGTERM. `workers` is the name of the private listener."""
    import uvloop

    context = tls_context(cert, key)
    clients: set[_Client] = set()
    greetings: set[asyncio.Task[None]] = set()

    async def greet(connection: socket.socket) -> None:
        with suppress(OSError):
            await asyncio.get_running_loop().connect_accepted_socket(
                lambda: _Client(workers, clients), connection, ssl=context, ssl_handshake_timeout=handshake
            )

    async def accept() -> None:
        """One at a time: a fleet that shook hands all at once would hold up the rigs' bytes."""
        listener.setblocking(False)
        while True:
            try:
                connection, _ = await asyncio.get_running_loop().sock_accept(listener)
            except OSError:  # As when there are no descriptors left.
                await asyncio.sleep(0.1)
                continue
            greetings.add(greeting := asyncio.create_task(greet(connection)))
            greeting.add_done_callback(greetings.discard)
            await asyncio.wait([greeting], timeout=_TURN_SECONDS)

    async def serve() -> None:
        loop, stopping = asyncio.get_running_loop(), asyncio.Event()
        loop.add_signal_handler(signal.SIGTERM, stopping.set)
        accepting = asyncio.create_task(accept())
        await stopping.wait()
        accepting.cancel()
        deadline = loop.time() + _FLUSH_SECONDS  # The workers have ended. Their last words are on the way.
        while clients and loop.time() < deadline:  # noqa: ASYNC110
            await asyncio.sleep(0.01)

    uvloop.run(serve())


class _End(asyncio.Protocol):
    """It writes what it reads to the other end, and reads only as fast as that end takes it."""

    transport: asyncio.Transport
    other: "_End"

    def connection_made(self, transport: Any) -> None:
        self.transport = transport

    def data_received(self, data: bytes) -> None:
        if not self.other.transport.is_closing():
            self.other.transport.write(data)

    def pause_writing(self) -> None:
        if not self.other.transport.is_closing():
            self.other.transport.pause_reading()

    def resume_writing(self) -> None:
        if not self.other.transport.is_closing():
            self.other.transport.resume_reading()

    def connection_lost(self, exc: Exception | None) -> None:
        if hasattr(self.other, "transport"):
            self.other.transport.close()


class _Client(_End):
    def __init__(self, workers: bytes, clients: set["_Client"]) -> None:
        self._workers, self._clients, self.other = workers, clients, _End()
        self._early: list[bytes] | None = []
        self.other.other = self

    def connection_made(self, transport: Any) -> None:
        super().connection_made(transport)
        self._clients.add(self)
        transport.pause_reading()
        self._joining = asyncio.create_task(self._join())

    def data_received(self, data: bytes) -> None:
        if self._early is None:
            super().data_received(data)
        else:
            self._early.append(data)

    def connection_lost(self, exc: Exception | None) -> None:
        self._clients.discard(self)
        self._joining.cancel()
        super().connection_lost(exc)

    async def _join(self) -> None:
        try:
            host, port = self.transport.get_extra_info("peername")[:2]
            with socket.socket(socket.AF_UNIX) as inner:
                inner.setblocking(False)
                inner.bind(_PREFIX + f"{secrets.token_hex(8)} {host} {port}".encode())
                inner.connect(self._workers)  # On this kind of socket it succeeds or fails at once.
                await asyncio.get_running_loop().create_unix_connection(lambda: self.other, sock=inner.dup())
        except (OSError, TypeError):  # The workers' queue is full, or the client has gone and has no address.
            self.transport.abort()
            return
        early, self._early = self._early or [], None
        self.transport.resume_reading()
        for data in early:
            self.data_received(data)
