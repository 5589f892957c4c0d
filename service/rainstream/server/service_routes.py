"""The routes about the service itself: health, metrics and the page's login."""

from fastapi import Request, Response
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4

from rainstream.channels.gauges import channel_gauges
from rainstream.errors import ServiceError
from rainstream.store import logouts
from rainstream.store.store import check_format
from rainstream.web import metrics
from rainstream.web.access import COOKIE, LOGIN_SECONDS
from rainstream.web.routing import ThisWorker, answer, needs, router
from rainstream.web.worker import shutting_down

routes = router("service")


@routes.get("/healthz", openapi_extra=needs("public"))
async def alive() -> Response:
    """The process is alive."""
    return answer({"status": "alive"})


@routes.get("/readyz", openapi_extra=needs("public"))
async def ready(worker: ThisWorker) -> Response:
    """The kernels are compiled and the store answers."""
    if worker.stopping.is_set():
        raise shutting_down()
    if not worker.prepared:
        raise ServiceError("busy", "the kernels are being compiled")
    try:
        await check_format(worker.store.connection)
    except ServiceError as error:  # The reason can name hosts, and this route needs no token.
        raise ServiceError("store_unavailable", f"the store is not usable ({error.code})") from None
    return answer({"status": "ready"})


@routes.get("/metrics", openapi_extra=needs("read"), response_class=Response)
async def prometheus_metrics(worker: ThisWorker) -> Response:
    text = await worker.work.in_thread(metrics.exposition, worker.rig_door, worker.config.data_dir)
    return Response(text + await channel_gauges(worker.store.channels), media_type=CONTENT_TYPE_PLAIN_0_0_4)


@routes.get("/v1/login", openapi_extra=needs("any"))
async def show_login(request: Request, worker: ThisWorker) -> Response:
    """The scopes of this request's token, and whether the service asks for tokens at all."""
    return answer({"scopes": sorted(worker.access.scopes(request)), "protected": worker.access.protected})


@routes.post("/v1/login", openapi_extra=needs("any"))
async def log_in(request: Request, worker: ThisWorker) -> Response:
    """Set a cookie that stands for the token, since a browser's downloads send no headers."""
    response = await show_login(request, worker)
    if worker.access.protected and (cookie := worker.access.login(request)):
        secure = request.url.scheme == "https" or request.headers.get("origin", "").startswith("https:")
        response.set_cookie(COOKIE, cookie, LOGIN_SECONDS, httponly=True, samesite="strict", secure=secure)
    return response


@routes.delete("/v1/login", openapi_extra=needs("any"), status_code=204)
async def log_out(request: Request, worker: ThisWorker) -> Response:
    """End the request's cookie, on every worker and for any copy of it."""
    if worker.access.protected and worker.access.scopes(request, by_cookie=True):
        cookie = request.cookies[COOKIE]
        await logouts.log_out(worker.store.connection, cookie, int(cookie.partition(".")[0]))
    response = Response(status_code=204)
    response.delete_cookie(COOKIE)
    return response
