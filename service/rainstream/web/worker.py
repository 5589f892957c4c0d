"""What the routes of one worker process share."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import TypeVar

from starlette.requests import HTTPConnection

from rainstream.errors import ServiceError
from rainstream.store.connection import Connection
from rainstream.store.logouts import is_logged_out
from rainstream.store.store import Store
from rainstream.web.access import Access
from rainstream.web.budget import Budget
from rainstream.web.config import Config
from rainstream.web.rig_door import RigDoor
from rainstream.web.work import Work

log = logging.getLogger(__name__)

Result = TypeVar("Result")

LAST_ANSWER_SECONDS = 1.5
# How long a socket waits for the store to return before it tells its client to connect again.
_PATIENCE_SECONDS = 8


class Worker:
    def __init__(self, config: Config, rig_door: RigDoor | None = None) -> None:
        self.config, self.rig_door = config, rig_door
        self.limits = limits = config.limits
        self.access = Access(config)
        connection = Connection(config.redis_url, config.wait_replicas, embedded=bool(config.data_dir))
        self.store = Store(connection, limits)
        self.work = Work(limits, self._streams_open)
        self.connections = Budget("connections", limits.connections)
        self.buffered = Budget("buffered_bytes", limits.buffered_bytes)
        self.open_cells = Budget("open_cells", limits.open_cells)
        self.compiled = asyncio.Event()
        self.stopping = asyncio.Event()
        self.open_sockets = self.open_channels = 0
        self.unanswered: set[asyncio.Timeout] = set()

    @property
    def prepared(self) -> bool:
        """Whether this worker, and a process for its rigs, have their kernels."""
        return self.compiled.is_set() and not (self.rig_door and not self.rig_door.total("ready"))

    async def admit(self, connection: HTTPConnection, scope: str | None) -> None:
        """Refuse a request that lacks the scope (with None, any will do), or whose login has ended."""
        self.access.require(connection, scope)
        if (cookie := self.access.cookie(connection)) and await is_logged_out(self.store.connection, cookie):
            raise ServiceError("unauthorized", "this login has ended; log in again")

    def stop(self) -> None:
        """Sockets end after their last commit. Requests get a moment, and then the answer `shutting_down`."""
        if not self.stopping.is_set():
            log.info("stopping")
            self.stopping.set()
            for request in self.unanswered:
                request.reschedule(asyncio.get_running_loop().time() + LAST_ANSWER_SECONDS)

    async def patiently(self, attempt: Callable[[], Awaitable[Result]]) -> Result:
        """Repeat a harmless store call through a short outage, so that clients need not notice it."""
        loop = asyncio.get_running_loop()
        deadline = loop.time() + _PATIENCE_SECONDS
        while True:
            try:
                return await attempt()
            except ServiceError as error:
                hopeless = not error.temporary or error.extra.get("rolled_back")
                if hopeless or loop.time() > deadline or self.stopping.is_set():
                    raise
            await asyncio.sleep(0.05)

    def _streams_open(self) -> bool:
        return bool(self.open_sockets or (self.rig_door and self.rig_door.total("sockets")))


def worker_of(connection: HTTPConnection) -> Worker:
    worker: Worker = connection.app.state.worker
    return worker


def shutting_down() -> ServiceError:
    return ServiceError("shutting_down", "this worker is stopping; connect again to resume")
