"""The ways to reach Redis, and the checks on it."""

import ssl

import httpx
import pytest

from rainstream.client import Client
from rainstream.errors import ServiceError, SetupError
from rainstream.store.connection import Connection, public_address
from rainstream.store.store import durability_warnings
from tests.faults.traffic import GRID, differences, noise
from tests.services import RedisServer, Service, free_port
from tests.store.servers import certificate, debian_redis, sentinel, tls_settings, with_store


def declare(store):
    return store.channels.declare("fx", b"")


def warnings_of(url):
    return with_store(url, lambda store: durability_warnings(store.connection))


@pytest.fixture
def secured(tmp_path):
    """A Redis with a TLS port, on which the user `rigs` may run no dangerous command."""
    cert, key = certificate(tmp_path)
    port = free_port()
    options = [word for name, value in tls_settings(port, cert, key).items() for word in (f"--{name}", value)]
    with debian_redis(tmp_path / "redis", *options) as redis:
        redis.client.execute_command("ACL", "SETUSER", "rigs", "on", ">p@ss", "~rs:*", "+@all", "-@dangerous")
        yield port, cert, key


@pytest.mark.parametrize("start", [RedisServer, debian_redis], ids=["bundled", "debian"])
@pytest.mark.parametrize(
    ("options", "warning"),
    [
        ((), None),
        (("--maxmemory-policy", "volatile-lru"), None),
        (("--maxmemory-policy", "allkeys-lfu"), "set noeviction"),
        (("--appendonly", "no"), "set appendonly yes"),
        (("--appendfsync", "everysec"), "set appendfsync always"),
        (("--no-appendfsync-on-rewrite", "yes"), "set no-appendfsync-on-rewrite no"),
        (("--rename-command", "CONFIG", ""), "check that appendfsync is always"),
    ],
)
def test_each_way_to_lose_data_has_one_warning(tmp_path, start, options, warning):
    with start(tmp_path, *options) as redis:
        assert [text.rpartition("; ")[2] for text in warnings_of(redis.url)] == [warning] * bool(warning)


def test_tls_to_redis_and_to_clients(secured, tmp_path):
    port, cert, key = secured
    url, samples = f"rediss://rigs:p%40ss@localhost:{port}?ssl_ca_certs={cert}", noise(2000, 0)
    service = Service(tmp_path, "--redis-url", url, "--tls-cert", cert, "--tls-key", key)
    service.url = service.url.replace("http", "https")
    service.http = httpx.Client(
        base_url=service.url, verify=ssl.create_default_context(cafile=cert), trust_env=False
    )
    with service, Client(service.url, ca_file=cert) as client, Client(service.url) as doubtful:
        client.create_channel("fx", **GRID)
        with client.logger("fx") as logger:
            logger.send(samples)
        assert differences(client.matrix("fx"), samples) == []
        with pytest.raises(ServiceError, match="CERTIFICATE_VERIFY_FAILED"):
            doubtful.ready()
        assert "p%40ss" not in service.log
        assert "does not persist" not in service.log


def test_a_redis_with_an_unknown_certificate_is_refused(secured):
    with pytest.raises(ServiceError, match="certificate verify failed"):
        with_store(f"rediss://localhost:{secured[0]}", declare)


def test_sentinel_with_tls_and_passwords(secured, tmp_path):
    primary, cert, key = secured
    port = free_port()
    lines = [f"{name} {value}" for name, value in tls_settings(port, cert, key).items()]
    with sentinel(tmp_path / "sentinel", primary, "tls-replication yes", *lines) as watcher:
        watcher.client.execute_command("ACL", "SETUSER", "default", ">watch")
        url = f"rediss+sentinel://rigs:p%40ss@127.0.0.1:{port}/rigs/3?ssl_ca_certs={cert}"
        assert with_store(url + "&sentinel_password=watch", declare)
        with pytest.raises(ServiceError) as refusal:
            with_store(url + "&sentinel_password=wrong-word", declare)
        assert "wrong-word" not in refusal.value.detail


@pytest.mark.parametrize(
    "url",
    ["localhost:6379", "http://localhost", "redis://localhost:port", "redis+sentinel://localhost:26379"],
)
def test_a_bad_url_is_refused(url):
    with pytest.raises(SetupError, match="no Redis URL"):
        Connection(url)


@pytest.mark.parametrize(
    "url",
    [
        "redis://user:secret@host",
        "redis://:sec@secret@host",
        "redis://:secret?secret@host",
        "redis://host?password=secret",
        "redis://host?password=secret@secret",
        "secret@host",
    ],
)
def test_no_password_is_shown(url):
    assert "secret" not in public_address(url)
