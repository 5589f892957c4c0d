"""The ways to reach Redis, and the checks on it."""

import asyncio
import socketserver
import ssl
import threading
from contextlib import suppress

import httpx
import pytest

from rainstream.client import Client
from rainstream.errors import ServiceError, SetupError
from rainstream.store.clients import UnusableError, public_address
from rainstream.store.connection import Connection
from rainstream.store.store import durability_warnings
from tests.faults.proxy import Proxy
from tests.faults.traffic import GRID, differences, noise
from tests.services import RedisServer, Service, eventually, free_port, run_cli
from tests.store.servers import certificate, cluster_command, debian_redis, sentinel, tls_settings, with_store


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


@pytest.mark.long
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
        assert isinstance(refusal.value, UnusableError)
        assert "wrong-word" not in refusal.value.detail
        watcher.client.execute_command("ACL", "SETUSER", "watcher", "on", ">other", "+@all")
        with_store(url + "&sentinel_username=watcher&sentinel_password=other", declare)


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


@pytest.mark.parametrize("start", ["redis://host", "redis+sentinel://host/name"])
@pytest.mark.parametrize("option", ["pasword=secret", "db=secret", "decode_responses=1"])
def test_an_unknown_url_option_is_named(start, option):
    with pytest.raises(SetupError, match=f"option {option.partition('=')[0]} ") as refusal:
        Connection(f"{start}?{option}")
    assert "secret" not in str(refusal.value)


def test_a_wrong_password_is_refused_for_good(redis):
    url = redis.url.replace("//", "//nobody:secret@")
    with pytest.raises(UnusableError, match="user name or password"):
        with_store(url, declare)
    result = run_cli("serve", "--port", 0, "--redis-url", url)
    assert (result.returncode, result.stderr.count(b"\n"), b"secret" in result.stderr) == (3, 1, False)


@pytest.mark.parametrize(
    "hello",
    [
        b"*6\r\n$6\r\nserver\r\n$5\r\nredis\r\n$7\r\nversion\r\n$6\r\n6.2.14\r\n$5\r\nproto\r\n:2\r\n",
        b"-ERR unknown command `HELLO`\r\n",
    ],
    ids=["6", "5"],
)
def test_an_old_redis_is_refused(hello):
    class OldRedis(socketserver.StreamRequestHandler):
        def handle(self):
            while head := self.rfile.readline():
                words = [self.rfile.readline() for _ in range(2 * int(head[1:]))]
                self.wfile.write(hello if words[1] == b"HELLO\r\n" else b"+OK\r\n")

    with socketserver.TCPServer(("127.0.0.1", 0), OldRedis) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        with pytest.raises(UnusableError, match=r"needs 7\.0 or newer"):
            with_store(f"redis://127.0.0.1:{server.server_address[1]}", declare)


@pytest.mark.long
def test_a_cluster_that_comes_back_elsewhere_is_found_under_its_name(tmp_path):
    """A proxy stands for the name: it leads to wherever the cluster is now."""

    def node(name):
        options = (
            "--cluster-enabled",
            "yes",
            "--cluster-port",
            free_port(),
            "--cluster-announce-ip",
            "127.0.0.1",
        )
        return debian_redis(tmp_path / name, *options)

    async def moving():
        async with Proxy([]) as name:
            connection = Connection(f"redis://127.0.0.1:{name.port}")
            for place in (node("here"), node("there")):
                with place:
                    cluster_command(place, "ADDSLOTSRANGE", 0, 16_383)
                    eventually(lambda place=place: b"cluster_state:ok" in cluster_command(place, "INFO"))
                    name.ports = [place.port]
                    for _ in range(100):
                        with suppress(ServiceError):
                            await connection.command("SET", "rs:test", 1)
                            break
                        await asyncio.sleep(0.1)
                    assert connection.clustered
                    assert place.client.get("rs:test") == b"1"
            await connection.close()

    asyncio.run(moving())
