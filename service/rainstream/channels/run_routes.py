"""The routes of a channel's runs and history."""

from functools import partial
from typing import Annotated, Any, Literal

from fastapi import Query, Response

from rainstream.channels.history import HistoryRequest, history_csv
from rainstream.channels.runs import RunChange, page_of_runs, parts_by_run, run_items
from rainstream.errors import ServiceError
from rainstream.ledger.entries import Part, Position, Run
from rainstream.ledger.ledger import Ledger, Stream
from rainstream.ledger.selection import named_runs
from rainstream.limits import HISTORY_ITEMS
from rainstream.schema import StreamName
from rainstream.sources.channel import count_of, read_parts
from rainstream.store.channel_records import ChannelStore
from rainstream.store.pacing import attempts
from rainstream.web.routing import Chosen, PageSize, PathId, ThisWorker, answer, encode, needs, router
from rainstream.web.worker import Worker

routes = router("runs")

_Stream = Annotated[StreamName, Query()]
# Work on more cells than this goes to an analysis process, where it has a time limit.
_QUICK_CELLS = 200_000_000


@routes.get("/v1/channels/{id}/runs", openapi_extra=needs("read"))
async def list_runs(
    id: PathId,
    worker: ThisWorker,
    after: Annotated[str | None, Query(pattern=r"^(-?\d{1,19})?_\d{1,19}$")] = None,
    limit: PageSize = 100,
) -> Response:
    """What each stream gave the channel, oldest first. `damage` is by the channel's curve."""
    async for _ in attempts():
        ledger = await worker.store.channels.ledger(id, entries=True)
        runs, more = page_of_runs(await worker.work.in_thread(ledger.runs), after, limit)
        if (items := await _items(worker, ledger, runs)) is not None:
            break
    return answer({"items": items, "next": more})


@routes.patch("/v1/channels/{id}/runs", openapi_extra=needs("ingest"))
async def change_run(id: PathId, stream: _Stream, change: RunChange, worker: ThisWorker) -> Response:
    """Exclude a run, take it back, or rename it. Its samples are kept either way."""
    await worker.store.channels.change(id, partial(change.apply, stream), entries=True)
    async for _ in attempts():
        ledger = await worker.store.channels.ledger(id, entries=True)
        if items := await _items(worker, ledger, named_runs(ledger, [stream])):
            return answer(items[0])
    raise AssertionError("`attempts` ends with an error")


@routes.patch("/v1/runs", openapi_extra=needs("ingest"))
async def change_runs(stream: _Stream, change: RunChange, worker: ThisWorker) -> Response:
    """The same for the stream's run in every channel. After an error, send it again."""
    store, changed = worker.store.channels, []
    for id in await _may_have_run(store, stream):
        try:
            await store.change(id, partial(change.apply, stream), entries=True)
            changed.append(id)
        except ServiceError as error:
            if error.code not in ("unknown_run", "unknown_channel"):
                raise
    if not changed:
        raise ServiceError("unknown_run", f"no channel has a run of the stream {stream!r}")
    return answer({"stream": stream, "channels": changed})


async def _may_have_run(store: ChannelStore, stream: str) -> list[str]:
    if stream.startswith("("):  # Such a run is not stored under that name.
        return await store.having("format")
    # A channel of format 1 has only a "stream", and a run that has just begun may be in a journal alone.
    unlisted = [*await store.having("stream"), *await store.having("journal")]
    return sorted({*unlisted, *await store.having(Stream(stream).key, "runs")})


@routes.get("/v1/channels/{id}/position", openapi_extra=needs("read"))
async def show_position(id: PathId, stream: _Stream, worker: ThisWorker) -> Response:
    """How many rows of a stream the channel has, and the sender's last cursor. It cuts off no logger."""
    ledger = await worker.store.channels.ledger(id, stream=Stream(stream), total_only=True)
    return answer(_position(stream, ledger.position_of(Stream(stream))))


@routes.get("/v1/channels/{id}/positions", openapi_extra=needs("ingest"))
async def list_positions(id: PathId, worker: ThisWorker) -> Response:
    """The same for every stream that the channel remembers. With `full`, it may have forgotten older ones."""
    positions, full = await worker.store.channels.positions(id)
    items = [_position(stream, position) for stream, position in positions.items()]
    return answer({"items": items, "full": full})


def _position(stream: str, position: Position) -> dict[str, Any]:
    return {"stream": stream} | {
        name: getattr(position, name) for name in ("offset", "cursor", "cursor_offset")
    }


@routes.post(
    "/v1/channels/{id}/history", openapi_extra=needs("read"), responses={200: {"content": {"text/csv": {}}}}
)
async def history(
    id: PathId,
    request: HistoryRequest,
    chosen: Chosen,
    worker: ThisWorker,
    after: Annotated[int, Query(ge=0, le=2**31, description="The `next` of the page before")] = 0,
    limit: Annotated[int, Query(ge=1, le=HISTORY_ITEMS)] = 2000,
    format: Literal["json", "csv"] = "json",
) -> Response:
    """Damage and equivalent loads for each run or window, oldest first. CSV holds all pages."""
    request = HistoryRequest.model_validate(
        request.model_dump(exclude_unset=True) | chosen.model_dump(exclude_none=True)
    )
    ledger, parts = await read_parts(worker.store.channels, id, request, excluded_too=request.by == "run")
    content = await _working_on(worker, ledger, parts)(_history, request, ledger, parts, after, limit, format)
    if format == "json":
        return answer(content)
    return Response(
        content, 200, {"Content-Disposition": f'attachment; filename="{id}-history.csv"'}, "text/csv"
    )


def _history(
    request: HistoryRequest, ledger: Ledger, parts: list[Part], after: int, limit: int, format: str
) -> bytes:
    found = request.history(ledger, parts)
    if format == "csv":
        return history_csv(found)
    more = str(after + limit) if len(found["items"]) > after + limit else None
    return encode(found | {"items": found["items"][after : after + limit], "next": more})


def _working_on(worker: Worker, ledger: Ledger, parts: list[Part]) -> Any:
    return (
        worker.work.in_thread
        if len(parts) * ledger.settings.classes**2 <= _QUICK_CELLS
        else worker.work.analysis
    )


async def _items(worker: Worker, ledger: Ledger, runs: list[Run]) -> list[dict[str, Any]] | None:
    """None if the ledger has changed so that it must be read again."""
    grouped = parts_by_run(await worker.work.in_thread(ledger.parts))
    parts = [part for run in runs for part in grouped[run.number]]
    if not await worker.store.channels.fetch(ledger, parts):
        return None
    whole = await count_of(worker.store.channels, ledger)
    return list(await _working_on(worker, ledger, parts)(run_items, ledger, runs, grouped, whole))
