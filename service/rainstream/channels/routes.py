"""Make, list, watch and delete channels."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from functools import partial
from typing import Annotated

import orjson
from fastapi import Query, Response
from fastapi.responses import StreamingResponse

from rainstream.channels.feeding import Inputs, NotFed
from rainstream.channels.rating_many import ratings
from rainstream.channels.status import status, status_of, statuses
from rainstream.documents.count import count_document
from rainstream.errors import ServiceError
from rainstream.ledger.ledger import Ledger
from rainstream.ledger.settings import NewChannel, Timing
from rainstream.rating.damage import DamageRequest
from rainstream.sources.channel import about, count_of
from rainstream.store import combinations
from rainstream.web.routing import After, PageSize, PathId, ThisWorker, answer, encode, needs, router
from rainstream.web.worker import Worker
from rainstream_kernels import Count

routes = router("channels")

_KEEP_ALIVE_SECONDS = 10
_Part = Annotated[
    str, Query(pattern=r"^[A-Za-z0-9._-]{0,128}$", description="A part of the id, in either case")
]


@routes.put("/v1/channels/{id}", openapi_extra=needs("ingest"), responses={201: {"description": "Created"}})
async def create_channel(id: PathId, settings: NewChannel, worker: ThisWorker) -> Response:
    """Make a channel. The same settings again are fine, also with a first `sample_rate` or `window`."""
    wanted, timing = (
        settings.stored(),
        settings.model_dump(include=set(Timing.model_fields), exclude_none=True),
    )
    created = await combinations.declare_channel(worker.store.channels, id, settings)
    ledger = await worker.store.channels.ledger(id, total_only=True)
    ours, theirs = orjson.loads(wanted) | timing, timing | ledger.timing.model_dump(exclude_none=True)
    theirs |= orjson.loads(ledger.settings.stored())
    ours["combine"], theirs["combine"] = settings.combine, ledger.settings.combine
    if differences := [
        f"{name} is {theirs[name]!r}, not {value!r}" for name, value in ours.items() if theirs[name] != value
    ]:
        raise ServiceError("channel_exists", f"the channel {id!r} exists, and its {'; '.join(differences)}")
    if any(getattr(ledger.timing, name) is None for name in timing):
        return await set_timing(id, Timing(**timing), worker)
    return answer(await status_of(worker.store.channels, ledger), 201 if created else 200)


@routes.patch("/v1/channels/{id}", openapi_extra=needs("ingest"))
async def set_timing(id: PathId, timing: Timing, worker: ThisWorker) -> Response:
    """Set or change the `sample_rate` or the `window`. With null it is removed."""

    def change(ledger: Ledger) -> None:
        ledger.shelves.put("", "timing", dict(ledger.timing) | timing.model_dump(exclude_unset=True))

    await worker.store.channels.change(id, change)
    return await show_channel(id, worker)


@routes.get("/v1/channels", openapi_extra=needs("read"))
async def list_channels(
    worker: ThisWorker, after: After = None, limit: PageSize = 100, contains: _Part = ""
) -> Response:
    """Settings and live status, in the order of the ids. `total` is their number on all pages."""
    ids, paging = await _page(worker, contains, after, limit)
    return answer({"items": await statuses(worker.store.channels, ids), **paging})


@routes.post("/v1/damage", openapi_extra=needs("read"))
async def rate_channels(
    request: DamageRequest,
    worker: ThisWorker,
    after: After = None,
    limit: PageSize = 100,
    contains: _Part = "",
) -> Response:
    """The damage of every channel by one curve, paged as the list of channels is."""
    request.check()
    ids, paging = await _page(worker, contains, after, limit)
    return answer({"items": await ratings(worker.store.channels, ids, request), **paging})


async def _page(
    worker: Worker, contains: str, after: str | None, limit: int
) -> tuple[list[str], dict[str, object]]:
    store = worker.store.channels
    if not contains:
        ids, more = await store.page(after, limit)
        return ids, {"next": more, "total": await store.total()}
    found = await store.containing(contains)
    rest = [id for id in found if id > (after or "")]
    return rest[:limit], {"next": rest[limit - 1] if len(rest) > limit else None, "total": len(found)}


@routes.get("/v1/channels/{id}", openapi_extra=needs("read"))
async def show_channel(id: PathId, worker: ThisWorker) -> Response:
    """Settings and live status."""
    store = worker.store.channels
    return answer(await status_of(store, await store.ledger(id, total_only=True)))


@routes.delete("/v1/channels/{id}", openapi_extra=needs("admin"), status_code=204, response_class=Response)
async def delete_channel(id: PathId, worker: ThisWorker) -> None:
    """Delete the channel and its live count. Counts and drives that were made from it stay."""
    await combinations.delete_channel(worker.store.channels, id)


@routes.put("/v1/channels/{id}/curve", openapi_extra=needs("ingest"))
async def set_curve(id: PathId, request: DamageRequest, worker: ThisWorker) -> Response:
    """Give the channel an S-N curve, so that its status shows its damage."""
    request.check()
    await worker.store.channels.update(id, "curve", request.model_dump_json())
    return await show_channel(id, worker)


@routes.delete(
    "/v1/channels/{id}/curve", openapi_extra=needs("ingest"), status_code=204, response_class=Response
)
async def remove_curve(id: PathId, worker: ThisWorker) -> None:
    await worker.store.channels.update(id, "curve", "")


@routes.get("/v1/channels/{id}/events", openapi_extra=needs("read"), response_class=StreamingResponse)
async def channel_events(
    id: PathId,
    worker: ThisWorker,
    interval: Annotated[
        float, Query(ge=0.05, le=60, description="Seconds between looks at the count")
    ] = 0.25,
    matrix: Annotated[bool, Query(description="With false, events hold only the status")] = True,
) -> Response:
    """Server-sent events: `count` at once and whenever the count has changed, and `deleted` at its end."""
    await worker.store.channels.read(id)
    headers = {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
    return StreamingResponse(_events(worker, id, interval, matrix), 200, headers, "text/event-stream")


def _event(ledger: Ledger, count: Count, not_fed: NotFed | None, matrix: bool) -> bytes:
    content = status(ledger, count, not_fed) | (count_document(count, about(ledger)) if matrix else {})
    return b"event: count\ndata: " + encode(content) + b"\n\n"


async def _events(worker: Worker, id: str, interval: float, matrix: bool) -> AsyncIterator[bytes]:
    store, shown, quiet = worker.store.channels, None, 0.0
    while not worker.stopping.is_set():
        try:
            ledger = await store.ledger(id, total_only=True)
            head, curve = ledger.head, ledger.shelves.get("", "curve")
            not_fed = await Inputs(store).not_fed(ledger)
            if shown != (state := (head.birth, head.samples, head.excluded, ledger.timing, curve, not_fed)):
                yield await store.work_on(
                    ledger, partial(_event, ledger, await count_of(store, ledger), not_fed, matrix)
                )
                shown, quiet = state, 0
        except ServiceError as error:
            name = b"deleted" if error.code == "unknown_channel" else b"problem"
            yield b"event: %s\ndata: %s\n\n" % (name, encode({"code": error.code, "detail": error.detail}))
            return
        if (quiet := quiet + interval) > _KEEP_ALIVE_SECONDS:
            yield b": alive\n\n"
            quiet = 0
        with suppress(TimeoutError):
            await asyncio.wait_for(worker.stopping.wait(), interval)
