"""What comes before the routes: bounds on connections, the checks of Host and Origin, logs and metrics."""

import asyncio
import logging
import re
import time

from starlette.requests import HTTPConnection
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from rainstream.errors import ServiceError
from rainstream.web import metrics
from rainstream.web.problems import problem
from rainstream.web.worker import LAST_ANSWER_SECONDS, shutting_down, worker_of

log = logging.getLogger(__name__)

_HEADERS = [(b"x-content-type-options", b"nosniff"), (b"x-frame-options", b"DENY")]
# However many connections are open, a rig can be halted, and the process shows that it is alive.
_ALWAYS_SERVED = re.compile(r"/healthz|/v1/drives/[^/]+/(pause|stop)")


class FrontDoor:
    """ASGI middleware. Every `ServiceError` that a route raises becomes a problem document here."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self._app(scope, receive, send)
        connection, began, answered = HTTPConnection(scope), time.perf_counter(), False
        worker = worker_of(connection)
        last_call = asyncio.timeout(LAST_ANSWER_SECONDS if worker.stopping.is_set() else None)

        async def sending(message: Message) -> None:
            nonlocal answered
            answered = True
            if last_call in worker.unanswered and not last_call.expired():
                worker.unanswered.remove(last_call)
                last_call.reschedule(None)
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_HEADERS]
                _record(scope, message["status"], time.perf_counter() - began)
            await send(message)

        try:
            worker.access.check_site(connection)
            with worker.connections.holding(not _ALWAYS_SERVED.fullmatch(scope["path"])):
                async with last_call:
                    worker.unanswered.add(last_call)
                    try:
                        return await self._app(scope, receive, sending)
                    finally:
                        worker.unanswered.discard(last_call)
        except ServiceError as refusal:
            error = refusal
        except Exception:
            if last_call.expired():
                error = shutting_down()
            else:
                log.exception("a request failed", extra={"path": scope["path"]})
                error = ServiceError("internal", "the service failed; its log has the details")
        metrics.tally(error.code)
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
