"""Results from live and frozen counts, and counts from a spectrum."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any

from fastapi import Depends, Query, Request, Response
from pydantic import BaseModel

from rainstream.analysis import spectral
from rainstream.documents.count import TALLIES
from rainstream.errors import ServiceError
from rainstream.ledger.selection import Selection
from rainstream.rating.damage import DamageRequest, EquivalentLoadRequest, fields_of, standard_curves
from rainstream.rating.material import EnergyRequest, LocalStrainRequest, StressStrainRequest
from rainstream.schema import Text
from rainstream.sources.source import Source, SourceKind, keep
from rainstream.web.routing import Chosen, PathId, ThisWorker, answer, encode, is_csv, needs, router
from rainstream.web.worker import Worker
from rainstream_kernels import Count, hysteresis, methods
from rainstream_kernels.methods.doubts import count_warnings

routes = router("analysis")

_Method = Callable[[Count], dict[str, Any]]


def _result(source: Source, method: _Method | DamageRequest) -> bytes:
    """Every result says what its count was made of, so that none hides a clipped sample."""
    count, about = source.load()
    result = method.run(count, about["unit"] or "") if isinstance(method, DamageRequest) else method(count)
    if "warnings" not in result:
        result["warnings"] = count_warnings(count)
    if "covers" in about:
        result["covers"] = about["covers"]
    return encode({**result, "unit": about["unit"], **{name: getattr(count, name) for name in TALLIES}})


def _view(view: Callable[..., Any], count: Count, **options: Any) -> dict[str, Any]:
    return fields_of(view(count, **options)) | {f"{name}_method": value for name, value in options.items()}


def _add_routes(kind: SourceKind) -> None:
    async def quick(worker: Worker, id: str, chosen: Selection, method: _Method | DamageRequest) -> Response:
        source = await Source.read(worker.store, kind, id, chosen)
        return answer(await worker.work.on_count(source.classes, _result, source, method))

    def route(verb: Any, name: str) -> Callable[[Callable[..., Any]], None]:
        path, title = f"/v1/{kind}s/{{id}}/{name}", f"{kind}_{name.replace('-', '_')}"
        return lambda handler: verb(path, name=title, openapi_extra=needs("read"))(handler)

    @route(routes.post, "damage")
    async def damage(id: PathId, request: DamageRequest, worker: ThisWorker, chosen: Chosen) -> Response:
        """Stress-life damage of one pass, its bounds, the remaining life, and its share in each cell."""
        return await quick(worker, id, chosen, request)

    @route(routes.post, "equivalent-load")
    async def equivalent_load(
        id: PathId, request: EquivalentLoadRequest, worker: ThisWorker, chosen: Chosen
    ) -> Response:
        """The constant load that does the same damage in `cycles` cycles, or at a `frequency`."""
        return await quick(worker, id, chosen, request.run)

    @route(routes.post, "energy")
    async def energy(id: PathId, request: EnergyRequest, worker: ThisWorker, chosen: Chosen) -> Response:
        """The energy that a Prandtl-Ishlinskii material dissipates."""
        return await quick(worker, id, chosen, request.run)

    @route(routes.post, "stress-strain")
    async def stress_strain(
        id: PathId, request: StressStrainRequest, worker: ThisWorker, chosen: Chosen
    ) -> Response:
        """That material's way along the residue. Closed loops leave no trace in it."""
        return answer(
            await worker.work.in_thread(
                _result, await Source.read(worker.store, kind, id, chosen), request.run
            )
        )

    @route(routes.get, "memory-curve")
    async def memory_curve(id: PathId, worker: ThisWorker, chosen: Chosen) -> Response:
        """What a hysteretic material remembers after the load: the play operator's output by its radius."""
        return await quick(worker, id, chosen, partial(_view, hysteresis.residue_memory))

    @route(routes.post, "local-strain")
    async def local_strain(
        id: PathId, request: LocalStrainRequest, worker: ThisWorker, chosen: Chosen
    ) -> Response:
        """The expected P_SWT damage at a notch, with its standard error."""
        return answer(
            await worker.work.analysis(
                _result, await Source.read(worker.store, kind, id, chosen), request.run
            )
        )

    @route(routes.get, "load-spectrum")
    async def load_spectrum(
        id: PathId, worker: ThisWorker, chosen: Chosen, residue: methods.ResidueMethod = "repeat"
    ) -> Response:
        """For each range, the cycles of at least that range."""
        return await quick(worker, id, chosen, partial(_view, methods.load_spectrum, residue=residue))

    @route(routes.get, "range-pairs")
    async def range_pairs(
        id: PathId, worker: ThisWorker, chosen: Chosen, residue: methods.ResidueMethod = "repeat"
    ) -> Response:
        return await quick(worker, id, chosen, partial(_view, methods.range_pairs, residue=residue))

    @route(routes.get, "level-crossings")
    async def level_crossings(id: PathId, worker: ThisWorker, chosen: Chosen) -> Response:
        return await quick(worker, id, chosen, partial(_view, methods.level_crossings))

    @route(routes.get, "peaks")
    async def peaks(id: PathId, worker: ThisWorker, chosen: Chosen) -> Response:
        return await quick(worker, id, chosen, partial(_view, methods.peaks))


_add_routes("channel")
_add_routes("count")


@routes.get("/v1/curves", openapi_extra=needs("read"))
async def list_curves() -> Response:
    """The standard S-N curves, in stress ranges and MPa. Any `curve` may be `{"standard": NAME}`."""
    return answer({"items": standard_curves(), "next": None})


class SpectrumOptions(BaseModel):
    """For a CSV body, what a JSON body has in its fields."""

    duration: float | None = None
    lower: float | None = None
    upper: float | None = None
    classes: int | None = None
    mean: float | None = None
    method: Text | None = None
    interpolation: Text | None = None
    seed: int | None = None
    name: Text | None = None
    unit: Text | None = None
    column: Text | None = None
    encoding: Text | None = None
    delimiter: Text | None = None
    decimal: Text | None = None
    skip: int | None = Query(None, ge=0, le=1_000_000)


@routes.post(
    "/v1/spectral",
    openapi_extra=needs("drive", spectral.SpectrumRequest | spectral.TroughPeakRequest, ("text/csv",)),
    status_code=201,
)
async def count_from_spectrum(
    request: Request, worker: ThisWorker, csv: Annotated[SpectrumOptions, Depends()]
) -> Response:
    """Make the expected count of a spectrum or a trough-peak matrix, and freeze it."""
    body = await request.body()
    if is_csv(request, body):
        frozen, extra = await worker.work.analysis(spectral.from_csv, body, csv.model_dump(exclude_none=True))
    elif given := csv.model_dump(exclude_none=True):
        field = next(iter(given))
        raise ServiceError(
            "invalid", f"{field} is for a CSV body; with JSON it is a field of the body", field=field
        )
    else:
        frozen, extra = await worker.work.analysis(spectral.from_json, body)
    summary = await keep(worker.store, frozen)
    return answer(summary | extra, 201, {"Location": f"/v1/counts/{summary['id']}"})
