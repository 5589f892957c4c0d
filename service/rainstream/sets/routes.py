"""Make, list, rate and delete sets."""

from typing import Any, Literal

from fastapi import Response

from rainstream.documents.count import TALLIES, About
from rainstream.documents.polar_plot import polar_png
from rainstream.errors import ServiceError
from rainstream.rating.damage import DamageRequest
from rainstream.rating.directions import ranking
from rainstream.sets.members import ChannelSet, NewSet, read_members
from rainstream.store.combinations import declare_channel, delete_channel, read_inputs
from rainstream.web.routing import After, Chosen, PageSize, PathId, ThisWorker, answer, needs, router
from rainstream_kernels import Count

routes = router("sets")

# Channels that are read one after the other while a logger runs differ by less than this.
_EVEN = 0.99


@routes.put("/v1/sets/{id}", openapi_extra=needs("ingest"), responses={201: {"description": "Created"}})
async def create_set(id: PathId, request: NewSet, worker: ThisWorker) -> Response:
    """Make a combined channel for each direction. The same request again makes those that are missing."""
    store = worker.store
    inputs = await read_inputs(store.channels, request.inputs, "inputs")
    wanted = ChannelSet(id, request, [ledger.settings.unit or "" for ledger in inputs])
    members = wanted.members()
    for ledger in await store.channels.ledgers(list(members), total_only=True, listed=True):
        if ledger.settings.stored() != members[ledger.id].stored():
            detail = f"the channel {ledger.id!r} exists with other settings; delete it or its set first"
            raise ServiceError("channel_exists", detail)
    created = await store.sets.create(id, wanted.stored())
    there = ChannelSet.of(await store.sets.read(id)).members()
    if [each.model_dump() for each in there.values()] != [each.model_dump() for each in members.values()]:
        raise ServiceError("set_exists", f"the set {id!r} exists with other settings")
    for member, settings in members.items():
        await declare_channel(store.channels, member, settings)
    return answer(wanted.document(), 201 if created else 200)


@routes.get("/v1/sets", openapi_extra=needs("read"))
async def list_sets(worker: ThisWorker, after: After = None, limit: PageSize = 100) -> Response:
    """In the order of the ids."""
    records, more = await worker.store.sets.listed(after, limit)
    items = await worker.work.in_thread(lambda: [ChannelSet.of(record).document() for record in records])
    return answer({"items": items, "next": more})


@routes.get("/v1/sets/{id}", openapi_extra=needs("read"))
async def show_set(id: PathId, worker: ThisWorker) -> Response:
    """Its settings, and the channel of each direction."""
    return answer(ChannelSet.of(await worker.store.sets.read(id)).document())


@routes.delete("/v1/sets/{id}", openapi_extra=needs("admin"), status_code=204, response_class=Response)
async def delete_set(id: PathId, worker: ThisWorker) -> None:
    """Delete the set and the channels of its directions. Its inputs stay."""
    store, found = worker.store, ChannelSet.of(await worker.store.sets.read(id))
    for ledger in await store.channels.ledgers(list(found.channels), total_only=True, listed=True):
        if found.owns(ledger):
            try:
                await delete_channel(store.channels, ledger.id)
            except ServiceError as error:
                if error.code != "unknown_channel":
                    raise
    await store.sets.delete(id)


@routes.post(
    "/v1/sets/{id}/damage", openapi_extra=needs("read"), responses={200: {"content": {"image/png": {}}}}
)
async def set_damage(
    id: PathId,
    request: DamageRequest,
    worker: ThisWorker,
    chosen: Chosen,
    format: Literal["json", "png"] = "json",
) -> Response:
    """The damage in each direction, and the `critical` one. As a PNG it is a polar plot."""
    request.check()
    found, results = ChannelSet.of(await worker.store.sets.read(id)), []
    async for count, about in read_members(worker.store.channels, found, chosen):
        results.append(await worker.work.in_thread(_rated, request, count, about))
    rating: dict[str, Any] = {"id": id, "unit": found.unit} | ranking(
        found.request, found.directions, request, results
    )
    samples = [result["samples"] for result in results]
    if min(samples) < _EVEN * max(samples):
        rating["warnings"].append(
            f"The directions hold from {min(samples)} to {max(samples)} samples, so their damages cannot be "
            "compared. Choose a `run` that all of them have."
        )
    if format == "json":
        return answer(rating)
    return Response(await worker.work.analysis(polar_png, rating, id), media_type="image/png")


def _rated(request: DamageRequest, count: Count, about: About) -> dict[str, Any]:
    result = request.run(count, about["unit"] or "")
    result.pop("by_cell", None)
    return {"channel": about["id"], **result, **{name: getattr(count, name) for name in TALLIES}}
