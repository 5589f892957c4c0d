"""Freeze, import, derive, list and export counts."""

from typing import Annotated, Any, Literal

import orjson
from fastapi import Depends, Query, Request, Response
from pydantic import BaseModel, TypeAdapter

from rainstream.counts.derivations import Derivation, Join, Superposition
from rainstream.documents.count import CountDocument, Form, complete_summary, count_document
from rainstream.documents.plot import plot_png
from rainstream.errors import ServiceError
from rainstream.files.tables.count_csv import read_count_csv, write_count_csv
from rainstream.limits import SMALL_BODY_BYTES
from rainstream.schema import Text, parse
from rainstream.sources.source import Frozen, Source, SourceKind, freeze, keep
from rainstream.store.records import Record
from rainstream.web.routing import (
    After,
    Chosen,
    PageSize,
    PathId,
    ThisWorker,
    answer,
    encode,
    is_csv,
    needs,
    router,
)
from rainstream_kernels.methods import ResidueMethod

routes = router("counts")

_OBJECT = TypeAdapter(dict[str, Any])
_SOURCE_BYTES = 256 << 20


class CsvOptions(BaseModel):
    """What a CSV file may leave unsaid."""

    lower: float | None = None
    upper: float | None = None
    classes: int | None = Query(None, ge=2, le=1024)
    symmetric: bool | None = None
    encoding: Text | None = None
    delimiter: Text | None = None
    decimal: Text | None = None
    skip: int = Query(0, ge=0, le=1_000_000)


@routes.post(
    "/v1/counts",
    openapi_extra=needs("drive", Derivation | Superposition | Join | CountDocument, ("text/csv",)),
    status_code=201,
)
async def create_count(
    request: Request, worker: ThisWorker, csv: Annotated[CsvOptions, Depends()]
) -> Response:
    """Freeze a channel; edit, superpose or join counts; or import JSON or CSV. No count ever changes."""
    body = await request.body()
    if is_csv(request, body):
        made: Frozen | Derivation | Superposition | Join = await worker.work.analysis(_from_csv, body, csv)
    else:
        made = await (worker.work.in_thread if len(body) <= SMALL_BODY_BYTES else worker.work.analysis)(
            _from_json, body
        )
    if not isinstance(made, Frozen):
        sources: list[Source] = []
        for reference in made.references:
            sources.append(await Source.read(worker.store, *reference.source))
            if sum(8 * source.classes**2 for source in sources) > _SOURCE_BYTES:
                raise ServiceError(
                    "too_large", "these counts are too large to combine at once; do it in steps"
                )
        light = isinstance(made, Derivation) and not made.extrapolate and not made.regrid
        made = await (worker.work.in_thread if light else worker.work.analysis)(made.derive, sources)
    summary = await keep(worker.store, made)
    return answer(summary, 201, {"Location": f"/v1/counts/{summary['id']}"})


def _from_json(body: bytes) -> Frozen | Derivation | Superposition | Join:
    content = parse(_OBJECT, body)
    if content.keys() & {"counts", "lower", "upper"}:
        return _imported(content)
    if "join" in content:
        return Join.model_validate(content)
    return (Superposition if "superpose" in content else Derivation).model_validate(content)


def _from_csv(body: bytes, options: CsvOptions) -> Frozen:
    return _imported(read_count_csv(body, **options.model_dump()))


def _imported(content: dict[str, Any]) -> Frozen:
    document = CountDocument.model_validate(content)
    return freeze(document.count(), document.about())


@routes.get("/v1/counts", openapi_extra=needs("read"))
async def list_counts(worker: ThisWorker, after: After = None, limit: PageSize = 100) -> Response:
    """Frozen counts without their matrices, newest first."""
    records, more = await worker.store.counts.listed(after, limit, descending=True)
    items = [_summary(record) for record in records]
    return answer({"items": items, "next": more, "total": await worker.store.counts.total()})


@routes.get("/v1/counts/{id}", openapi_extra=needs("read"))
async def show_count(id: PathId, worker: ThisWorker) -> Response:
    """The count document without its matrix."""
    return answer(_summary(await worker.store.counts.read(id)))


@routes.delete("/v1/counts/{id}", openapi_extra=needs("admin"), status_code=204, response_class=Response)
async def delete_count(id: PathId, worker: ThisWorker) -> None:
    """Counts and drives that were made from it stay."""
    await worker.store.counts.delete(id)


def _summary(record: Record) -> dict[str, Any]:
    return {"id": record.id, **complete_summary(orjson.loads(record.fields["summary"]))}


def _add_matrix_route(kind: SourceKind) -> None:
    others: dict[int | str, dict[str, Any]] = {200: {"content": {"text/csv": {}, "image/png": {}}}}

    @routes.get(
        f"/v1/{kind}s/{{id}}/matrix", name=f"{kind}_matrix", openapi_extra=needs("read"), responses=others
    )
    async def matrix(
        id: PathId,
        worker: ThisWorker,
        chosen: Chosen,
        residue: ResidueMethod = "keep",
        form: Form | None = None,
        format: Literal["json", "csv", "png"] = "json",
    ) -> Response:
        """The count document. A drive's is the count that it plays."""
        source = await Source.read(worker.store, kind, id, chosen)
        if format == "json":
            return answer(await worker.work.on_count(source.classes, _export, source, form, residue, format))
        run = worker.work.in_thread if format == "csv" and source.classes <= 128 else worker.work.analysis
        way = "attachment" if format == "csv" else "inline"
        headers = {"Content-Disposition": f'{way}; filename="{id}.{format}"'}
        content = await run(_export, source, form, residue, format)
        return Response(content, 200, headers, "text/csv" if format == "csv" else "image/png")


def _export(source: Source, form: Form | None, residue: ResidueMethod, format: str) -> bytes:
    document = count_document(*source.load(), form, residue)
    if format == "png":
        return plot_png(document)
    return write_count_csv(document).encode() if format == "csv" else encode(document)


_add_matrix_route("channel")
_add_matrix_route("count")
_add_matrix_route("drive")
