"""What every route goes through: the scope check, a bounded body, and errors as problem documents."""

import asyncio
from collections.abc import Callable, Coroutine, Mapping
from contextlib import ExitStack
from typing import Annotated, Any

import orjson
from fastapi import APIRouter, Depends, Path, Query, Request, Response
from fastapi.routing import APIRoute
from pydantic import TypeAdapter
from starlette.requests import ClientDisconnect

from rainstream.errors import ServiceError
from rainstream.ledger.clock import Time
from rainstream.ledger.selection import Selection, Streams
from rainstream.limits import PAGE_ITEMS, SMALL_BODY_BYTES
from rainstream.schema import ID_PATTERN, check_depth, library_errors
from rainstream.web.problems import MEDIA_TYPE
from rainstream.web.worker import Worker, worker_of

PathId = Annotated[str, Path(pattern=ID_PATTERN)]
After = Annotated[str | None, Query(pattern=ID_PATTERN, description="The `next` of the page before")]
PageSize = Annotated[int, Query(ge=1, le=PAGE_ITEMS)]

# Bodies that routes parse themselves. The OpenAPI description takes their schemas from here.
OWN_SCHEMAS: dict[str, Any] = {}


async def _worker(request: Request) -> Worker:
    return worker_of(request)


ThisWorker = Annotated[Worker, Depends(_worker)]


async def _selection(
    run: Annotated[Streams | None, Query(description="The streams whose runs are joined")] = None,
    since: Time | None = None,
    until: Time | None = None,
) -> Selection:
    return Selection(run=run, since=since, until=until)


Chosen = Annotated[Selection, Depends(_selection)]


def needs(scope: str, body: Any = None, other_types: tuple[str, ...] = ()) -> dict[str, Any]:
    """A route's `openapi_extra`: its scope ("public", or "any" token), and a large body of its own."""
    extra: dict[str, Any] = {"x-scope": scope, "security": [] if scope == "public" else [{"token": []}]}
    if body is not None:
        schema = TypeAdapter(body).json_schema(ref_template="#/components/schemas/{model}")
        OWN_SCHEMAS.update(schema.pop("$defs", {}))
        raw = {kind: {"schema": {"type": "string", "format": "binary"}} for kind in other_types}
        extra["requestBody"] = {"required": True, "content": {"application/json": {"schema": schema}, **raw}}
    return extra


class _Route(APIRoute):
    """No route can be added without `needs`. The body is read only once the token has passed."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handler, extra = super().get_route_handler(), self.openapi_extra or {}
        scope, large = extra["x-scope"], "requestBody" in extra

        async def handle(request: Request) -> Response:
            worker = worker_of(request)
            if scope != "public":
                await worker.admit(request, None if scope == "any" else scope)
                await worker.compiled.wait()
            with ExitStack() as held, library_errors():
                if request.method in ("POST", "PUT", "PATCH"):
                    limit = (
                        worker.limits.body_bytes if large else min(SMALL_BODY_BYTES, worker.limits.body_bytes)
                    )
                    body = await _read(request, worker, limit, held)
                    if not large:
                        check_depth(body)
                        request = _as_json(request)
                    request._body = body
                return await handler(request)

        return handle


async def _read(request: Request, worker: Worker, limit: int, held: ExitStack) -> bytes:
    too_large = ServiceError("too_large", f"the body of this request may have at most {limit} bytes")
    if int(request.headers.get("content-length") or 0) > limit:
        raise too_large
    body, loop, patience = bytearray(), asyncio.get_running_loop(), worker.limits.handshake_seconds
    held.callback(lambda: worker.buffered.give_back(len(body)))
    try:
        async with asyncio.timeout(patience) as deadline:
            async for chunk in request.stream():
                if len(body) + len(chunk) > limit:
                    raise too_large
                worker.buffered.take(len(chunk))
                body += chunk
                deadline.reschedule(loop.time() + patience)
    except (TimeoutError, ClientDisconnect):
        raise ServiceError("timeout", f"the body stopped coming for {patience:g} s, or broke off") from None
    return bytes(body)


def _as_json(request: Request) -> Request:
    """`curl -d` calls JSON a form. The Origin check, not the content type, is what keeps forms out."""
    headers = [header for header in request.scope["headers"] if header[0] != b"content-type"]
    request.scope["headers"] = [*headers, (b"content-type", b"application/json")]
    return Request(request.scope, request.receive)


def is_csv(request: Request, body: bytes) -> bool:
    """By its content, since `curl --data-binary` calls everything a form."""
    kind = request.headers.get("content-type", "").lower()
    return "csv" in kind or (
        "json" not in kind and not body[:200].lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")
    )


def router(tag: str) -> APIRouter:
    problem = {
        "description": "An error",
        "content": {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}},
    }
    return APIRouter(tags=[tag], route_class=_Route, responses={"4XX": problem, "503": problem})


def encode(content: Any) -> bytes:
    """JSON, with arrays as lists and infinity as null."""
    return orjson.dumps(content, option=orjson.OPT_SERIALIZE_NUMPY, default=lambda array: array.tolist())


def answer(content: Any, status: int = 200, headers: Mapping[str, str] | None = None) -> Response:
    return Response(
        content if isinstance(content, bytes) else encode(content), status, headers, "application/json"
    )
