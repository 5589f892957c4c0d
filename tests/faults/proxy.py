"""A TCP proxy on loopback that can catch a message in flight, and then delay, tear or lose it."""

import asyncio
import random
from contextlib import suppress
from dataclasses import dataclass, field


@dataclass(eq=False)
class Link:
    """One connection through `proxy`, to the server on `port`."""

    proxy: "Proxy"
    port: int
    client: asyncio.StreamWriter
    server: asyncio.StreamWriter
    half_open: bool = False

    def cut(self, half_open=False):
        """With `half_open` the server is not told, as when a cable is pulled."""
        self.half_open = half_open
        for end in (self.client,) if half_open else (self.client, self.server):
            end.close()


@dataclass
class Caught:
    """Bytes that wait in a proxy, with everything behind them."""

    link: Link
    data: bytes
    passing: asyncio.Future

    def release(self):
        self.passing.set_result(self.data)

    def cut(self, after=0, half_open=False):
        """Cut the connection behind the first `after` bytes."""
        self.link.half_open = half_open
        self.passing.set_result(self.data[:after])


@dataclass
class _Trap:
    request: object
    answer: object
    sprung: asyncio.Future
    armed: set = field(default_factory=set)

    def springs(self, link, data, is_request):
        if self.sprung.done():
            return False
        if not is_request:
            return self.answer and (link in self.armed or not self.request) and self.answer(data)
        self.armed.discard(link)
        if self.request and self.request(data):
            self.armed.add(link)
            return not self.answer
        return False


def catch(proxies, request=None, answer=None):
    """A future of the next bytes that fit. Given both tests, it catches the answer to such a request."""
    trap = _Trap(request, answer, asyncio.get_running_loop().create_future())
    for proxy in proxies:
        proxy.traps = [*(other for other in proxy.traps if not other.sprung.done()), trap]
    return trap.sprung


class Proxy:
    """Like a load balancer, it gives each connection to any of `ports` that takes it."""

    def __init__(self, ports, seed=0):
        self.ports, self.links, self.traps = list(ports), set(), []
        self.connections, self.blocked = 0, False
        self._chance, self._relays = random.Random(seed), set()

    async def __aenter__(self):
        self._listener = await asyncio.start_server(self._accept, "127.0.0.1", 0)
        self.port = self._listener.sockets[0].getsockname()[1]
        return self

    async def __aexit__(self, *_):
        self._listener.close()
        for relay in self._relays:
            relay.cancel()
        await asyncio.gather(*self._relays, return_exceptions=True)

    def _accept(self, reader, writer):
        self._relays.add(relay := asyncio.create_task(self._relay(reader, writer)))
        relay.add_done_callback(self._relays.discard)
        relay.add_done_callback(lambda _: writer.close())

    async def _relay(self, from_client, client):
        for port in [] if self.blocked else self._chance.sample(self.ports, len(self.ports)):
            with suppress(OSError):
                from_server, server = await asyncio.open_connection("127.0.0.1", port)
                break
        else:
            return
        self.links.add(link := Link(self, port, client, server))
        self.connections += 1
        try:
            await asyncio.gather(self._pump(link, from_client, True), self._pump(link, from_server, False))
        finally:
            link.cut()
            self.links.discard(link)

    async def _pump(self, link, reader, is_request):
        writer = link.server if is_request else link.client
        with suppress(OSError):
            while data := await reader.read(1 << 18):
                passing = data
                if trap := next((trap for trap in self.traps if trap.springs(link, data, is_request)), None):
                    trap.sprung.set_result(caught := Caught(link, data, asyncio.Future()))
                    passing = await caught.passing
                if not writer.is_closing():
                    writer.write(passing)
                    await writer.drain()
                if passing != data:
                    link.cut(link.half_open)
        link.cut(link.half_open)
