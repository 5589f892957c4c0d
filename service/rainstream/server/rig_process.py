"""A process that serves only rigs. It has no port: the workers pass it the connections."""

import asyncio
import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any

import numpy as np
import uvicorn
from starlette.applications import Starlette
from starlette.middleware import Middleware
from starlette.routing import WebSocketRoute
from starlette.websockets import WebSocket

from rainstream.drives.rig_socket import serve_rig
from rainstream.server.lifetime import serving
from rainstream.web import metrics
from rainstream.web.config import Config
from rainstream.web.front_door import FrontDoor
from rainstream.web.http_protocol import BoundedHttp
from rainstream.web.rig_door import RigDoor
from rainstream.web.worker import Worker
from rainstream_kernels import Count, Drive, DriveSignal, Grid, Waveform

log = logging.getLogger(__name__)


def serve_rigs(config: Config, door: RigDoor, number: int, options: dict[str, Any]) -> None:
    """Serve the rigs that come through `door` until SIGTERM. `options` are for uvicorn."""
    figures = metrics.rig_figures = door.figures[number]

    def prepare() -> None:
        _compile_kernels()
        figures["ready"] = 1
        log.info("ready for rigs")

    @asynccontextmanager
    async def lifespan(app: Starlette) -> AsyncIterator[dict[str, Any]]:
        app.state.worker = Worker(config)
        async with serving(app.state.worker, prepare) as state:
            yield state

    async def stream(socket: WebSocket) -> None:
        await serve_rig(socket, socket.path_params["id"])

    routes = [WebSocketRoute("/v1/drives/{id}/stream", stream)]
    app = Starlette(routes=routes, middleware=[Middleware(FrontDoor)], lifespan=lifespan)
    _Server(uvicorn.Config(app, **options), door).run([])


def _compile_kernels() -> None:
    count = Count(Grid(0, 4, 4), np.zeros((4, 4), dtype=np.int64), [0, 3, 1, 2])
    for waveform in (None, Waveform(100, 1, max_rate=10, max_acceleration=100)):
        signal = DriveSignal.restore(Drive(count, repeats=2, waveform=waveform).signal().save())
        signal.take(2)
        signal.skip(1)
    signal.lead_in(2)


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, door: RigDoor) -> None:
        super().__init__(config)
        self._door = door

    async def main_loop(self) -> None:
        loop = asyncio.get_running_loop()
        loop.add_reader(self._door.exit, self._admit)
        try:
            await super().main_loop()
        finally:
            loop.remove_reader(self._door.exit)

    def _admit(self) -> None:
        for connection, head in self._door.arrivals():
            task = asyncio.create_task(self._adopt(connection, head))
            self.server_state.tasks.add(task)
            task.add_done_callback(self.server_state.tasks.discard)

    async def _adopt(self, connection: socket.socket, head: bytes) -> None:
        protocol = BoundedHttp(self.config, self.server_state, self.lifespan.state)
        with suppress(OSError):  # The rig has hung up already.
            await asyncio.get_running_loop().connect_accepted_socket(lambda: protocol, connection)
            protocol.data_received(head)
