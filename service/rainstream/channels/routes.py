"""Make, list, watch and delete channels."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import suppress
from typing import Annotated, Any

import orjson
from fastapi import Query, Response
from fastapi.responses import StreamingResponse

from rainstream.channels.status import has_curve, status
from rainstream.documents.count import count_document
from rainstream.errors import ServiceError
from rainstream.rating.damage import DamageRequest
from rainstream.sources.channel_settings import ChannelSettings
from rainstream.sources.live import classes_of
from rainstream.sources.source import Source
from rainstream.store.records import Record
from rainstream.web.routing import After, PageSize, PathId, ThisWorker, answer, encode, needs, router
from rainstream.web.worker import Worker

routes = router("channels")

_KEEP_ALIVE_SECONDS = 10


@routes.put("/v1/channels/{id}", openapi_extra=needs("ingest"), responses={201: {"description": "Created"}})
async def create_channel(id: PathId, settings: ChannelSettings, worker: ThisWorker) -> Response:
    """Make a channel. The same settings again are fine; others are refused."""
    wanted = settings.stored()
    created = await worker.store.channels.declare(id, wanted)
    record = await worker.store.channels.read(id)
    ours, theirs = orjson.loads(wanted), orjson.loads(record.fields["settings"])
    if differences := [
        f"{name} is {theirs[name]!r}, not {value!r}" for name, value in ours.items() if theirs[name] != value
    ]:
        raise ServiceError("channel_exists", f"the channel {id!r} exists, and its {'; '.join(differences)}")
    return answer(await _status(worker, record), 201 if created else 200)


@routes.get("/v1/channels", openapi_extra=needs("read"))
async def list_channels(worker: ThisWorker, after: After = None, limit: PageSize = 100) -> Response:
    """Settings and live status, in the order of the ids."""
    records, more = await worker.store.channels.listed(after, limit)
    items = []
    for record in records:
        try:
            items.append(await _status(worker, record))
        except ServiceError as error:
            if error.code != "unknown_channel":  # It was deleted just now.
                raise
        await asyncio.sleep(0)
    return answer({"items": items, "next": more})


@routes.get("/v1/channels/{id}", openapi_extra=needs("read"))
async def show_channel(id: PathId, worker: ThisWorker) -> Response:
    """Settings and live status."""
    return answer(await _status(worker, await worker.store.channels.read(id)))


@routes.delete("/v1/channels/{id}", openapi_extra=needs("admin"), status_code=204, response_class=Response)
async def delete_channel(id: PathId, worker: ThisWorker) -> None:
    """Delete the channel and its live count. Counts and drives that were made from it stay."""
    await worker.store.channels.delete(id)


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


async def _status(worker: Worker, record: Record) -> dict[str, Any]:
    if not has_curve(record):
        return status(record)
    record = await worker.store.channels.read(record.id, "cells")
    return await worker.work.on_count(classes_of(record), status, record)


def _event(record: Record, matrix: bool) -> bytes:
    content = status(record)
    if matrix:
        count, about = Source.of_channel(record).load()
        content |= count_document(count, about)
    return b"event: count\ndata: " + encode(content) + b"\n\n"


async def _events(worker: Worker, id: str, interval: float, matrix: bool) -> AsyncIterator[bytes]:
    shown, quiet = None, 0.0
    while not worker.stopping.is_set():
        try:
            fields = (await worker.store.channels.read(id)).fields
            if shown != (state := (fields["head"], fields["settings"], fields.get("curve"))):
                record = await worker.store.channels.read(id, "cells")
                yield await worker.work.on_count(classes_of(record), _event, record, matrix)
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
