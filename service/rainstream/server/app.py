"""The application of one worker: its routes, and what they share."""

import asyncio
import logging
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from starlette.exceptions import HTTPException
from starlette.middleware.cors import CORSMiddleware

from rainstream.analysis import routes as analysis
from rainstream.channels import routes as channels
from rainstream.channels import run_routes
from rainstream.counts import routes as counts
from rainstream.drives import routes as drives
from rainstream.errors import ServiceError
from rainstream.ingest import routes as ingest
from rainstream.ingest.sweeper import sweep
from rainstream.page import routes as page
from rainstream.schema import invalid
from rainstream.server import service_routes
from rainstream.server.lifetime import serving
from rainstream.sets import routes as sets
from rainstream.web.config import Config
from rainstream.web.front_door import FrontDoor
from rainstream.web.problems import Problem, problem
from rainstream.web.rig_door import RigDoor
from rainstream.web.routing import OWN_SCHEMAS
from rainstream.web.worker import Worker
from rainstream_kernels._compile import compile_kernels

log = logging.getLogger(__name__)


class _Application(FastAPI):
    def openapi(self) -> dict[str, Any]:
        description = super().openapi()
        components = description["components"]
        components["schemas"] |= OWN_SCHEMAS | {"Problem": Problem.model_json_schema()}
        components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        return description


def create_app(config: Config, rig_door: RigDoor | None = None) -> FastAPI:
    app = _Application(
        title="Rainstream",
        version=version("rainstream"),
        summary="Streaming rainflow counting, fatigue life and drive signals",
        lifespan=_lifespan,
        docs_url=None,
        redoc_url=None,
        redirect_slashes=False,
        separate_input_output_schemas=False,
        exception_handlers={RequestValidationError: _invalid_request, HTTPException: _no_such_route},
    )
    app.state.config, app.state.rig_door = config, rig_door
    for subject in (channels, run_routes, sets, ingest, counts, analysis, drives, service_routes, page):
        app.include_router(subject.routes)
    app.add_middleware(FrontDoor)
    if config.allowed_origins:
        origins = [origin.rstrip("/") for origin in config.allowed_origins]
        app.add_middleware(CORSMiddleware, allow_origins=origins, allow_methods=["*"], allow_headers=["*"])
    return app


async def _invalid_request(_: Request, error: RequestValidationError) -> Response:
    raise invalid(error.errors())


async def _no_such_route(request: Request, error: HTTPException) -> Response:
    code = {404: "not_found", 405: "method_not_allowed"}.get(error.status_code, "bad_json")
    return problem(ServiceError(code, f"{error.detail}: {request.scope['path'][:200]}"), error.headers)


@asynccontextmanager
async def _lifespan(app: FastAPI) -> AsyncIterator[dict[str, Any]]:
    worker = app.state.worker = Worker(app.state.config, app.state.rig_door)
    async with serving(worker, compile_kernels) as state:
        tasks = [asyncio.create_task(job(worker)) for job in (sweep, _announce)]
        try:
            yield state
        finally:
            for task in tasks:
                task.cancel()


async def _announce(worker: Worker) -> None:
    """Whoever waits for this line in the log must find `/readyz` agreeing with it."""
    await worker.compiled.wait()
    while not worker.prepared:  # noqa: ASYNC110
        await asyncio.sleep(0.01)
    log.info("ready")
