"""Tokens, foreign pages and limits, on a service whose limits are small."""

import re
import socket as sockets
from contextlib import ExitStack

import httpx
import pytest
from websockets.exceptions import ConnectionClosedError, InvalidStatus

from tests.loads import band
from tests.rest import GRID, STEEL, channel, drive, ok, refused
from tests.services import Service, eventually, frame, hear, hello

SCOPES = ("read", "ingest", "drive")
LIMITS = "frame_bytes=5000 body_bytes=400000 channels=4 counts=1 drives=1 connections=6 open_cells=5000"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    with Service(
        tmp_path_factory.mktemp("guarded"),
        *("--log-level", "debug", "--allow-host", "lab.example", "--allow-origin", "https://dash.example"),
        token="secret-admin",
        RAINSTREAM_SCOPED_TOKEN=" ".join(f"{scope}:secret-{scope}" for scope in SCOPES),
        RAINSTREAM_LIMIT=LIMITS + " analysis_seconds=0.05 handshake_seconds=1",
    ) as service:
        channel(service, "c", band(2000))
        yield service
        assert "secret" not in service.log
        assert "Traceback" not in service.log


def bearer(scope):
    return {"Authorization": f"Bearer secret-{scope}"}


def test_every_route_needs_its_scope(guarded):
    paths = ok(guarded.http.get("/openapi.json"))["paths"]
    routes = [(method, path, details["x-scope"]) for path in paths for method, details in paths[path].items()]
    assert {path for _, path, scope in routes if scope == "public"} == {"/healthz", "/readyz"}
    assert {scope for method, _, scope in routes if method == "put"} == {"ingest"}
    with httpx.Client(base_url=guarded.url, trust_env=False) as stranger:
        for method, path, scope in (route for route in routes if route[2] != "public"):
            url = path.replace("{id}", "absent")
            for headers in (
                {},
                bearer("wrong"),
                {"Authorization": "Bearer"},
                {"Cookie": "rainstream_login=9999999999.00"},
            ):
                refused(stranger.request(method, url, headers=headers), 401, "unauthorized")
            for held in SCOPES:
                status = stranger.request(method, url, headers=bearer(held)).status_code
                stranger.cookies.clear()
                assert (status == 403) == (scope not in (held, "any")), (method, path, held)


@pytest.mark.parametrize(("path", "scope"), [("/v1/ingest", "ingest"), ("/v1/drives/absent/stream", "drive")])
def test_sockets_need_their_scope_and_their_origin(guarded, path, scope):
    for headers, status in [
        ({}, 401),
        (bearer("read"), 403),
        (bearer(scope) | {"Origin": "https://evil.example"}, 403),
    ]:
        with pytest.raises(InvalidStatus) as caught, guarded.socket(path, additional_headers=headers):
            pass
        assert caught.value.response.status_code == status
    with guarded.socket(path, additional_headers=bearer(scope) | {"Origin": guarded.url}) as socket:
        assert hear(socket)["code"] == "timeout"  # It was let in, and then said nothing.


def test_the_login_cookie_has_the_tokens_scopes_and_not_the_token(guarded):
    with httpx.Client(base_url=guarded.url, trust_env=False) as browser:
        cookie = browser.post("/v1/login", headers=bearer("read")).headers["set-cookie"]
        assert ("secret" in cookie, "HttpOnly" in cookie, "SameSite=strict" in cookie) == (False, True, True)
        assert ok(browser.get("/v1/login"))["scopes"] == ["read"]
        refused(browser.delete("/v1/channels/c"), 403, "forbidden")
        later = re.sub(r"=\d+", "=99999999999", cookie.partition(";")[0], count=1)
        other = guarded.http.post("/v1/login", headers=bearer("read")).headers["set-cookie"]
        guarded.http.cookies.clear()
        ok(browser.delete("/v1/login"))
        for ended in (later, cookie.partition(";")[0]):
            refused(browser.get("/v1/channels", headers={"Cookie": ended}), 401, "unauthorized")
        ok(browser.get("/v1/channels", headers={"Cookie": other.partition(";")[0]}))


def test_foreign_pages_are_kept_out(guarded, service):
    for running in (guarded, service):
        for headers, code in [
            ({"Origin": "https://evil.example"}, "foreign_origin"),
            ({"Origin": "null"}, "foreign_origin"),
            ({"Origin": "http://127.0.0.1:1"}, "foreign_origin"),
            ({"Sec-Fetch-Site": "cross-site"}, "foreign_origin"),
            ({"Host": "evil.example", "Origin": "http://evil.example"}, "foreign_host"),
            ({"Host": "127.0.0.1.evil.example"}, "foreign_host"),
        ]:
            refused(running.http.get("/v1/channels", headers=headers), 403, code)
    ok(
        guarded.http.get(
            "/v1/channels", headers={"Host": "lab.example:443", "Origin": "https://lab.example:443"}
        )
    )
    allowed = guarded.http.get("/v1/channels", headers={"Origin": "https://dash.example"})
    assert (allowed.status_code, allowed.headers["access-control-allow-origin"]) == (
        200,
        "https://dash.example",
    )


def test_sizes(guarded):
    http = guarded.http
    refused(http.put("/v1/channels/c", content=b" " * 300_000), 413, "too_large")
    refused(
        http.post("/v1/channels/c/samples?dtype=f32", content=(bytes(100_000) for _ in range(5))),
        413,
        "too_large",
    )
    for url in ("/v1/drives", "/v1/counts"):
        assert (
            "nested"
            in refused(http.post(url, content='{"a":' * 33 + "1" + "}" * 33), 400, "bad_json")["detail"]
        )
    ok(http.put("/v1/channels/brackets", json=GRID | {"unit": '\\"' + "[" * 99}))
    ok(http.delete("/v1/channels/brackets"))
    with guarded.socket("/v1/ingest") as socket:
        hello(socket, ["c"])
        socket.send(frame(0, range(2000)))
        with pytest.raises(ConnectionClosedError, match=r"1009.*5000"):
            hear(socket)
    assert ok(http.get("/v1/channels/c"))["samples"] == 2000


def test_stored_things(guarded):
    ids = [channel(guarded, f"c{number}", classes=64) for number in range(3)]
    refused(guarded.http.put("/v1/channels/more", json=GRID), 409, "limit_reached")
    channel(guarded, "c")
    with guarded.socket("/v1/ingest") as socket:
        assert "open_cells" in hello(socket, ids)["detail"]
    for kind in ("counts", "drives"):
        made = ok(guarded.http.post(f"/v1/{kind}", json={"channel": "c"}))
        refused(guarded.http.post(f"/v1/{kind}", json={"channel": "c"}), 409, "limit_reached")
        ok(guarded.http.delete(f"/v1/{kind}/{made['id']}"))
    drive(guarded, channel="c")
    for id in ids:
        ok(guarded.http.delete(f"/v1/channels/{id}"))


def test_connections(guarded):
    with ExitStack() as stack:
        for _ in range(6):
            stack.enter_context(guarded.http.stream("GET", "/v1/channels/c/events")).raise_for_status()
        response = guarded.http.get("/v1/channels")
        assert (refused(response, 503, "busy")["status"], response.headers["retry-after"]) == (503, "1")
        ok(guarded.http.get("/healthz"))
        for action in ("pause", "stop"):  # A rig can always be halted.
            refused(guarded.http.post(f"/v1/drives/absent/{action}"), 404, "unknown_drive")
    eventually(guarded.is_ready)


def test_a_long_analysis_is_ended(guarded):
    body = {"material": STEEL, "notch_factor": 100, "nestings": 10**8}
    before = set(guarded.children())
    refused(guarded.http.post("/v1/channels/c/local-strain", json=body), 422, "analysis_too_long")
    eventually(lambda: set(guarded.children()) <= before)


@pytest.mark.parametrize(
    ("sent", "answer"),
    [
        (b"", b""),
        (b"GET / HTTP/1.1\r\nHost: loc", b""),
        (
            b"PUT /v1/channels/c HTTP/1.1\r\nAuthorization: Bearer secret-admin\r\n"
            b"Content-Length: 9\r\n\r\n{",
            b"HTTP/1.1 408",
        ),
        (b"GET / HTTP/1.1\r\nX: " + b"x" * 70_000, b"HTTP/1.1 400"),
    ],
    ids=["nothing", "half a head", "half a body", "an endless head"],
)
def test_a_request_that_never_ends_is_cut_off(guarded, sent, answer):
    with sockets.create_connection(("127.0.0.1", guarded.port), 30) as raw:
        raw.sendall(sent)
        assert raw.recv(12) == answer


@pytest.mark.parametrize(
    ("path", "fine"), [("/healthz", 200), ("/v1/ingest", 101), ("/v1/drives/d/stream", 101)]
)
@pytest.mark.parametrize("excess", [0, 1, 30_000])
@pytest.mark.parametrize("before", [b"", b"GET /healthz HTTP/1.1\r\n\r\n"], ids=["first", "second"])
def test_a_head_may_have_exactly_the_stated_size(service, path, fine, excess, before):
    upgrade = "Connection: Upgrade\r\nUpgrade: websocket\r\nSec-WebSocket-Version: 13\r\n"
    upgrade += "Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==\r\n"
    start = f"GET {path} HTTP/1.1\r\nHost: localhost\r\n{upgrade * (fine == 101)}X: ".encode()
    with sockets.create_connection(("127.0.0.1", service.port), 30) as raw:
        raw.sendall(before)
        while before and not raw.recv(999).endswith(b"}"):
            pass
        raw.sendall(start.ljust(65_536 + excess - 4, b"x") + b"\r\n\r\n")
        assert int(raw.recv(12)[9:]) == (400 if excess else fine)


def test_a_spectrum_has_a_longest_length(service):
    body = {"frequency": [1] * 1_000_001, "psd": [1], "duration": 1, **GRID}
    assert refused(service.http.post("/v1/spectral", json=body), 422, "invalid")["field"] == "frequency"


def test_metrics_count_samples_and_errors(guarded):
    guarded.http.get("/v1/channels/absent")
    text = guarded.http.get("/metrics").text
    assert "rainstream_samples_total 2000.0" in text
    assert 'rainstream_errors_total{code="unknown_channel"}' in text
