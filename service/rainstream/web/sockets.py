"""What both WebSocket protocols go through: the scope check, the first message, and the closing error."""

import asyncio
import json
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from typing import Any, TypeVar

from pydantic import TypeAdapter
from starlette.websockets import WebSocket, WebSocketDisconnect

from rainstream.errors import ServiceError
from rainstream.limits import SMALL_BODY_BYTES
from rainstream.schema import library_errors, parse
from rainstream.web import metrics
from rainstream.web.liveness import link_of
from rainstream.web.worker import Worker, shutting_down, worker_of

log = logging.getLogger(__name__)

Message = TypeVar("Message")

_POLICY_VIOLATION, _INTERNAL_ERROR, _TRY_AGAIN = 1008, 1011, 1013
# More than the answers to pings, so a long first message is on its way over a slow link.
_PROGRESS_BYTES = 1024


@asynccontextmanager
async def conversation(socket: WebSocket, scope: str) -> AsyncIterator[Worker]:
    """Accept the socket, and close it at the end, after an `error` message if something failed.

    Without the right token it raises `ServiceError`, which refuses the handshake.
    """
    worker = worker_of(socket)
    await worker.admit(socket, scope)
    await worker.compiled.wait()
    await socket.accept()
    worker.open_sockets += 1
    failure = None
    try:
        with metrics.open_socket(scope), library_errors():
            yield worker
    except WebSocketDisconnect:
        pass
    except ServiceError as error:
        failure = error
    except Exception:
        log.exception("a socket failed", extra={"path": socket.scope["path"]})
        failure = ServiceError("internal", "the service failed; its log has the details")
    finally:
        await _close(socket, failure)
        worker.open_sockets -= 1


async def _close(socket: WebSocket, failure: ServiceError | None) -> None:
    code = 1000
    with suppress(WebSocketDisconnect, RuntimeError, TimeoutError):
        async with asyncio.timeout(2):
            if failure:
                metrics.tally(failure.code)
                log.info(
                    "socket closed",
                    extra={"path": socket.scope["path"], "code": failure.code, "detail": failure.detail},
                )
                code = {503: _TRY_AGAIN, 500: _INTERNAL_ERROR}.get(failure.status, _POLICY_VIOLATION)
                await say(socket, "error", code=failure.code, detail=failure.detail, **failure.extra)
            await socket.close(code)


async def say(socket: WebSocket, kind: str, **fields: Any) -> None:
    await send(socket, json.dumps({"type": kind, **fields}))


async def send(socket: WebSocket, data: str | bytes) -> None:
    try:
        await socket.send({"type": "websocket.send", "text" if isinstance(data, str) else "bytes": data})
    except RuntimeError:  # The server has closed it already, as for a missed ping.
        raise WebSocketDisconnect from None


async def receive(socket: WebSocket) -> str | bytes:
    event = await socket.receive()
    if event["type"] == "websocket.disconnect":
        raise WebSocketDisconnect(event.get("code", 1005))
    data: str | bytes | None = event.get("bytes")
    return event["text"] if data is None else data


def message(adapter: TypeAdapter[Message], data: str | bytes, expected: str) -> Message:
    if isinstance(data, bytes):
        raise ServiceError("bad_message", f"expected {expected} as JSON text, not a binary message")
    if len(data) > SMALL_BODY_BYTES:
        raise ServiceError("too_large", f"a text message may have at most {SMALL_BODY_BYTES} bytes")
    try:
        return parse(adapter, data.encode())
    except ServiceError as error:
        raise ServiceError("bad_message", f"expected {expected}, but {error.detail}", **error.extra) from None


async def first_message(
    socket: WebSocket, worker: Worker, adapter: TypeAdapter[Message], name: str
) -> Message:
    link, patience = link_of(socket), worker.limits.handshake_seconds
    while True:
        before = link.received
        with suppress(TimeoutError):
            async with asyncio.timeout(patience):
                data = await receive(socket)
            break
        if link.received - before < _PROGRESS_BYTES or link.received > 2 * SMALL_BODY_BYTES:
            raise ServiceError("timeout", f"no {name} came in {patience:g} s")
    if worker.stopping.is_set():
        raise shutting_down()
    return message(adapter, data, name)
