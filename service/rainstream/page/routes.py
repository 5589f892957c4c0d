"""Serve the live page and the API reference."""

from fastapi import Request, Response

from rainstream.page.assets import load_asset
from rainstream.web.routing import ThisWorker, needs, router
from rainstream.web.worker import Worker

routes = router("page")

# Plotly and Swagger UI write styles into the page, and Plotly draws a heat map as a data: image.
_POLICY = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


@routes.get("/", openapi_extra=needs("public"), include_in_schema=False)
async def live_page(request: Request, worker: ThisWorker) -> Response:
    return await _serve("index.html", request, worker)


@routes.get("/docs", openapi_extra=needs("public"), include_in_schema=False)
async def api_reference(request: Request, worker: ThisWorker) -> Response:
    return await _serve("reference.html", request, worker)


@routes.get("/page/{name}", openapi_extra=needs("public"), include_in_schema=False)
async def page_file(name: str, request: Request, worker: ThisWorker) -> Response:
    return await _serve(name, request, worker)


async def _serve(name: str, request: Request, worker: Worker) -> Response:
    asset = await worker.work.in_thread(load_asset, name)
    headers = {
        "Cache-Control": "no-cache",  # The browser asks each time, so an upgrade never mixes two versions.
        "Content-Security-Policy": _POLICY,
        "ETag": asset.etag,
        "Referrer-Policy": "same-origin",
        "Vary": "Accept-Encoding",
    }
    if asset.etag in request.headers.get("if-none-match", ""):
        return Response(None, 304, headers)
    if "gzip" in request.headers.get("accept-encoding", ""):
        return Response(asset.compressed, 200, headers | {"Content-Encoding": "gzip"}, asset.media_type)
    return Response(asset.content, 200, headers, asset.media_type)
