"""Samples come in over a WebSocket, or for one channel in a POST."""

from typing import Annotated

import numpy as np
from fastapi import Query, Request, Response, WebSocket
from pydantic import ConfigDict, Field, TypeAdapter

from rainstream.errors import ServiceError
from rainstream.ingest.logger_socket import serve_logger
from rainstream.ingest.posting import post
from rainstream.ledger.clock import SampleRate, Time, microseconds
from rainstream.ledger.ledger import Stream
from rainstream.limits import SMALL_BODY_BYTES
from rainstream.schema import StreamName, parse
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
    stream: StreamName | None = None,
    offset: Annotated[int | None, Query(ge=0, le=MAX_OFFSET)] = None,
    dtype: Annotated[Dtype | None, Query(description="Of a binary body; f32 unless given")] = None,
    take_over: bool = False,
    name: StreamName | None = None,
    sample_rate: SampleRate | None = None,
    start_time: Time | None = None,
) -> Response:
    """Count a JSON array (null is a missing sample) or raw little-endian samples.

    With `stream` and `offset` it is safe to send again. The answer comes once the samples are stored.
    """
    if (stream is None) != (offset is None):
        raise ServiceError(
            "invalid", "stream and offset go together", field="stream" if stream is None else "offset"
        )
    samples, kind = await request.body(), request.headers.get("content-type", "").lower()
    await worker.store.channels.read(id)
    if not kind.startswith(_BINARY) and (dtype is None or "json" in kind):
        small = len(samples) <= SMALL_BODY_BYTES
        samples, dtype = (
            _from_json(samples) if small else await worker.work.analysis(_from_json, samples),
            "f64",
        )
    recording = Stream(stream or "", name, sample_rate, microseconds(start_time) if start_time else None)
    batch = await post(worker, id, recording, take_over, offset or 0, memoryview(samples), dtype or "f32")
    return answer({"stream": stream, "offset": batch.offset, "accepted": batch.samples})


def _from_json(body: bytes) -> bytes:
    try:
        return np.array(parse(_SAMPLES, body), dtype="<f8").tobytes()
    except ServiceError as error:
        hint = f"; send a JSON array of numbers, or raw samples as {_BINARY}"
        raise ServiceError(error.code, error.detail + hint, **error.extra) from None
