"""Samples come in over a WebSocket, or for one channel in a POST."""

from typing import Annotated

import numpy as np
from fastapi import Query, Request, Response, WebSocket
from pydantic import ConfigDict, Field, TypeAdapter

from rainstream.errors import ServiceError
from rainstream.ingest.intake import Intake
from rainstream.ingest.logger_socket import serve_logger
from rainstream.ingest.writer import writer_of
from rainstream.limits import SMALL_BODY_BYTES
from rainstream.schema import parse
from rainstream.sources.channel_settings import counter_settings
from rainstream.store.channel_records import ChannelState
from rainstream.web.routing import PathId, ThisWorker, answer, needs, router
from rainstream.wire import MAX_OFFSET, Dtype

routes = router("ingest")

_SampleList = Annotated[list[float | None], Field(fail_fast=True)]
_SAMPLES = TypeAdapter(_SampleList, config=ConfigDict(strict=True))
_BINARY = "application/octet-stream"


@routes.websocket("/v1/ingest")
async def ingest(socket: WebSocket) -> None:
    await serve_logger(socket)


@routes.post("/v1/channels/{id}/samples", openapi_extra=needs("ingest", _SampleList, (_BINARY,)))
async def post_samples(
    id: PathId,
    request: Request,
    worker: ThisWorker,
    stream: Annotated[str | None, Query(min_length=1, max_length=256)] = None,
    offset: Annotated[int | None, Query(ge=0, le=MAX_OFFSET)] = None,
    dtype: Annotated[Dtype | None, Query(description="Of a binary body; f32 unless given")] = None,
    take_over: bool = False,
) -> Response:
    """Count a JSON array (null is a missing sample) or raw little-endian samples.

    With `stream` and `offset` it is safe to send again. The answer comes once the samples are stored.
    """
    if (stream is None) != (offset is None):
        raise ServiceError(
            "invalid", "stream and offset go together", field="stream" if stream is None else "offset"
        )
    samples, kind = await request.body(), request.headers.get("content-type", "").lower()
    record = await worker.store.channels.read(id)
    if not kind.startswith(_BINARY) and (dtype is None or "json" in kind):
        small = len(samples) <= SMALL_BODY_BYTES
        samples, dtype = (
            _from_json(samples) if small else await worker.work.analysis(_from_json, samples),
            "f64",
        )
    rows = (offset or 0, memoryview(samples))

    # A dry run first, because claiming the channel would cut off a logger for a request that is then refused.
    known = ChannelState(await worker.store.channels.offset_of(record, stream) if stream else 0)
    trial = Intake([id], [counter_settings(record.fields["settings"])], [known], dtype or "f32")
    await worker.work.in_thread(trial.receive_rows, *rows)

    async with writer_of(worker, [id], stream or "", dtype or "f32", take_over) as writer:
        await worker.work.in_thread(writer.intake.receive_rows, *rows)
        batch = await writer.commit(patient=False)
    return answer({"stream": stream, "offset": batch.offset, "accepted": batch.samples})


def _from_json(body: bytes) -> bytes:
    try:
        return np.array(parse(_SAMPLES, body), dtype="<f8").tobytes()
    except ServiceError as error:
        hint = f"; send a JSON array of numbers, or raw samples as {_BINARY}"
        raise ServiceError(error.code, error.detail + hint, **error.extra) from None
