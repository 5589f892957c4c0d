"""Make, control, stream and download drives."""

from collections.abc import AsyncIterator
from typing import Annotated, Any, Literal

import orjson
from fastapi import Query, Response, WebSocket
from fastapi.responses import StreamingResponse

from rainstream.drives.cursor import Cursor
from rainstream.drives.description import DriveRequest, shown
from rainstream.drives.feed import seek_within
from rainstream.drives.flow import BLOCK_SAMPLES, COMMANDS
from rainstream.drives.rig_socket import serve_rig
from rainstream.errors import ServiceError
from rainstream.files.drives.formats import (
    SUFFIXES,
    DriveEncoder,
    DriveFormat,
    drive_encoder,
    file_bytes,
    size_text,
)
from rainstream.sources.source import Source
from rainstream.web.routing import After, PageSize, PathId, ThisWorker, answer, needs, router
from rainstream.web.worker import Worker, shutting_down
from rainstream.wire import MAX_OFFSET

routes = router("drives")

# Running through this many turning points of 64 classes takes a few seconds.
_MEASURED_POINTS = 10**8


@routes.post("/v1/drives", openapi_extra=needs("drive"), status_code=201)
async def create_drive(request: DriveRequest, worker: ThisWorker) -> Response:
    """Make a drive from a copy of a count as it is now. The answer reports it before it runs."""
    source = await Source.read(worker.store, *request.source)
    description, frozen = await worker.work.in_thread(request.plan, source)
    fields = {"description": orjson.dumps(description), "summary": orjson.dumps(frozen.summary)}
    id = await worker.store.drives.add(fields, frozen.cells)
    return answer(shown(await worker.store.drives.read(id)), 201, {"Location": f"/v1/drives/{id}"})


@routes.get("/v1/drives", openapi_extra=needs("read"))
async def list_drives(worker: ThisWorker, after: After = None, limit: PageSize = 100) -> Response:
    """Drives with their progress, newest first."""
    records, more = await worker.store.drives.listed(after, limit, descending=True)
    items = [shown(record) for record in records]
    return answer({"items": items, "next": more, "total": await worker.store.drives.total()})


@routes.get("/v1/drives/{id}", openapi_extra=needs("read"))
async def show_drive(id: PathId, worker: ThisWorker) -> Response:
    """The drive, its `state`, the samples `acknowledged` and the share of loops `played`."""
    return answer(shown(await worker.store.drives.read(id)))


@routes.delete("/v1/drives/{id}", openapi_extra=needs("admin"), status_code=204, response_class=Response)
async def delete_drive(id: PathId, worker: ThisWorker) -> None:
    await worker.store.drives.delete(id)


def _add_command_route(action: Literal["pause", "resume", "stop"]) -> None:
    @routes.post(f"/v1/drives/{{id}}/{action}", name=f"{action}_drive", openapi_extra=needs("drive"))
    async def command(id: PathId, worker: ThisWorker) -> Response:
        """A pause or stop takes hold at the next turning point that has not been sent. A stop is final."""
        await worker.store.drives.update(id, "command", COMMANDS[action])
        return await show_drive(id, worker)


_add_command_route("pause")
_add_command_route("resume")
_add_command_route("stop")


@routes.websocket("/v1/drives/{id}/stream")
async def stream(socket: WebSocket, id: str) -> None:
    await serve_rig(socket, id)


@routes.get(
    "/v1/drives/{id}/signal",
    openapi_extra=needs("read"),
    response_class=StreamingResponse,
    responses={200: {"content": {"application/octet-stream": {}, "text/csv": {}}}},
)
async def download_signal(
    id: PathId,
    worker: ThisWorker,
    format: DriveFormat = "f32",
    offset: Annotated[int, Query(ge=0, le=MAX_OFFSET)] = 0,
    limit: Annotated[int, Query(ge=1, le=MAX_OFFSET, description="At most this many samples")] = MAX_OFFSET,
    full_scale: Annotated[float | None, Query(gt=0, allow_inf_nan=False, description="For rpc3")] = None,
) -> Response:
    """The signal from `offset` on, streamed. It does not move the drive's position."""
    record = await worker.store.drives.read(id)
    cursor = Cursor(worker, record, worker.work.in_thread)
    description = cursor.description
    end, exact = min(description["samples"], offset + limit), not description["estimated"]
    if format == "rpc3" and not exact:  # Its header has the length.
        _check_measurable(description, orjson.loads(record.fields["summary"])["classes"], offset, limit)
        await cursor.seek(offset + limit)
        end, exact = cursor.signal.offset, True
    await seek_within(cursor, offset)
    encoder = drive_encoder(
        format,
        sample_rate=description["waveform"] and description["waveform"]["sample_rate"],
        name=description["name"] or id,
        unit=description["unit"],
        lowest=description["min"],
        highest=description["max"],
        samples=end - offset,
        offset=offset,
        full_scale=full_scale,
    )
    headers = {"Content-Disposition": f'attachment; filename="{id}{SUFFIXES[format]}"'}
    if exact and format != "csv":
        headers["Content-Length"] = str(getattr(encoder, "size", 4 * (end - offset)))
    if encoder.warnings:
        headers["Rainstream-Warning"] = ascii("; ".join(encoder.warnings))[1:-1]
    media_type = "text/csv" if format == "csv" else "application/octet-stream"
    return StreamingResponse(_file(worker, cursor, encoder, offset + limit), 200, headers, media_type)


def _check_measurable(description: dict[str, Any], classes: int, offset: int, limit: int) -> None:
    """Refuse at once what would keep the caller waiting for the first byte."""
    samples = description["samples"]
    reach = int(samples / description["turning_points"] * _MEASURED_POINTS / max(classes / 64, 1))
    if min(limit, samples - offset) > reach:
        raise ServiceError(
            "invalid",
            f"format rpc3 needs the exact length first, and this drive is too long to measure here: about "
            f"{samples:.3g} samples, or {size_text(file_bytes('rpc3', samples))}. Take it in parts "
            f"with `offset` and a `limit` of at most {reach}, or as f32",
            field="format",
        )


async def _file(worker: Worker, cursor: Cursor, encoder: DriveEncoder, end: int) -> AsyncIterator[bytes]:
    yield encoder.header()
    while (block := await cursor.take(min(BLOCK_SAMPLES, end - cursor.signal.offset))).size:
        if worker.stopping.is_set():
            raise shutting_down()
        yield await worker.work.in_thread(encoder.write, block)
    yield encoder.finish()
