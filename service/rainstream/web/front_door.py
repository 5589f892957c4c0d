"""What comes before the routes: bounds on connections, the checks of Host and Origin, logs and metrics."""

import asyncio
import logging
import time
from typing import Any

from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send
from uvicorn.protocols.http.httptools_impl import HttpToolsProtocol

from rainstream.errors import ServiceError
from rainstream.limits import HEADER_BYTES
from rainstream.web import metrics
from rainstream.web.problems import problem
from rainstream.web.worker import worker_of

log = logging.getLogger(__name__)

_HEADERS = [(b"x-content-type-options", b"nosniff"), (b"x-frame-options", b"DENY")]


class FrontDoor:
    """ASGI middleware. Every `ServiceError` that a route raises becomes a problem document here."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        connection, began, answered = HTTPConnection(scope), time.perf_counter(), False
        worker = worker_of(connection)

        async def sending(message: Message) -> None:
            nonlocal answered
            answered = True
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
                _record(scope, message["status"], time.perf_counter() - began)
            await send(message)

        try:
            worker.access.check_site(connection)
            with worker.connections.holding(scope["path"] != "/healthz"):
                return await self._app(scope, receive, sending)
        except ServiceError as refusal:
            error = refusal
        except Exception:
            log.exception("a request failed", extra={"path": scope["path"]})
            error = ServiceError("internal", "the service failed; its log has the details")
        metrics.errors.labels(error.code).inc()
        # An answer that has begun is left unfinished, so the client cannot take it for whole.
        if not answered:
            await problem(error)(scope, receive, sending)


def _record(scope: Scope, status: int, seconds: float) -> None:
    route = getattr(scope.get("route"), "path", "other")
    metrics.requests.labels(route, status).observe(seconds)
    level = logging.DEBUG if scope["method"] == "GET" and status < 400 else logging.INFO
    if log.isEnabledFor(level):
        request = {
            "method": scope["method"],
            "path": scope["path"][:300],
            "client": (scope["client"] or [""])[0],
        }
        log.log(level, "request", extra={**request, "status": int(status), "ms": round(1000 * seconds, 1)})


class BoundedHttp(HttpToolsProtocol):
    """uvicorn's HTTP, but a request's head must be complete in bounded time and size."""

    _timer: asyncio.TimerHandle | None = None
    _head_bytes = 0

    def connection_made(self, transport: Any) -> None:
        super().connection_made(transport)
        self._await_head()

    def connection_lost(self, exc: Exception | None) -> None:
        self._head_done()
        super().connection_lost(exc)

    def data_received(self, data: bytes) -> None:
        waiting = self._timer
        super().data_received(data)
        if waiting and self._timer is waiting:
            self._head_bytes += len(data)
            if self._head_bytes > HEADER_BYTES:
                self.send_400_response(f"The request's head is over {HEADER_BYTES} bytes.")

    def on_message_begin(self) -> None:
        super().on_message_begin()
        self._await_head()

    def on_headers_complete(self) -> None:
        self._head_done()
        super().on_headers_complete()

    def _await_head(self) -> None:
        if not self._timer:
            seconds = self.app_state["handshake_seconds"]
            self._timer, self._head_bytes = self.loop.call_later(seconds, self.transport.close), 0

    def _head_done(self) -> None:
        if self._timer:
            self._timer.cancel()
            self._timer = None
