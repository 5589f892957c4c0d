"""The application of one worker: its routes, and its life from compiling to the last acknowledgement."""

import asyncio
import gc
import logging
import multiprocessing
import os
import signal
import sys
import threading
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
from rainstream.counts import routes as counts
from rainstream.drives import routes as drives
from rainstream.errors import ServiceError
from rainstream.ingest import routes as ingest
from rainstream.page import routes as page
from rainstream.schema import invalid
from rainstream.server import service_routes
from rainstream.web.config import Config
from rainstream.web.front_door import FrontDoor
from rainstream.web.problems import Problem, problem
from rainstream.web.routing import OWN_SCHEMAS
from rainstream.web.worker import Worker
from rainstream_kernels._compile import compile_kernels

log = logging.getLogger(__name__)

_DRAIN_SECONDS = 3


class _Application(FastAPI):
    def openapi(self) -> dict[str, Any]:
        description = super().openapi()
        components = description["components"]
        components["schemas"] |= OWN_SCHEMAS | {"Problem": Problem.model_json_schema()}
        components["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        return description


def create_app(config: Config) -> FastAPI:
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
    app.state.config = config
    for subject in (channels, ingest, counts, analysis, drives, service_routes, page):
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
    worker = app.state.worker = Worker(app.state.config)
    sys.setswitchinterval(0.001)  # So that the event loop soon gets the GIL back from a thread.
    _drain_on_signals(worker)
    if parent := multiprocessing.parent_process():
        threading.Thread(target=_end_with, args=(parent,), daemon=True).start()
    threading.Thread(target=_compile, args=(worker, asyncio.get_running_loop()), daemon=True).start()
    try:
        yield {"handshake_seconds": worker.limits.handshake_seconds}
    finally:
        await worker.store.connection.close()
        worker.work.close()


def _compile(worker: Worker, loop: asyncio.AbstractEventLoop) -> None:
    gc.freeze()
    gc.enable()
    try:
        compile_kernels()
    except Exception:
        log.exception("the kernels did not compile")
        os._exit(3)
    gc.freeze()  # numba leaves so many objects that each full collection would stall the loop.
    log.info("ready")
    if not loop.is_closed():
        loop.call_soon_threadsafe(worker.compiled.set)


def _end_with(parent: multiprocessing.process.BaseProcess) -> None:
    """A worker that outlived a killed service would keep its port."""
    parent.join()
    os._exit(1)


def _drain_on_signals(worker: Worker) -> None:
    """uvicorn closes sockets at once on a signal, so it hears of one only after the last acknowledgements."""
    loop, drains = asyncio.get_running_loop(), []
    uvicorns: Any = signal.getsignal(signal.SIGTERM)

    async def drain(number: int) -> None:
        log.info("stopping")
        worker.stopping.set()
        deadline = loop.time() + _DRAIN_SECONDS
        while worker.open_sockets and loop.time() < deadline:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        uvicorns(number, None)

    def on_signal(number: int, _: object) -> None:
        loop.call_soon_threadsafe(lambda: drains.append(loop.create_task(drain(number))))

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, on_signal)
