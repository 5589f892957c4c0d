"""Redis in its larger forms: replicas, Sentinel, a cluster and TLS."""

import asyncio
import subprocess
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

from redis.crc import key_slot

from rainstream.limits import Limits
from rainstream.store.connection import Connection
from rainstream.store.store import Store
from tests.parts import program
from tests.services import RedisServer, eventually, free_port

SYNC_AT_ONCE = ("--repl-diskless-sync-delay", 0, "--repl-diskless-sync", "no")
_SLOTS = 16_384


def debian_redis(folder, *options):
    return RedisServer(folder, *options, binary=program("redis-server"))


def with_store(url, work, **options):
    """The result of `await work(store)`."""

    async def connected():
        connection = Connection(url, **options)
        try:
            return await work(Store(connection, Limits()))
        finally:
            await connection.close()

    return asyncio.run(connected())


def stored(server, id):
    """The offset of a channel's present stream in this Redis, which may be a replica."""
    with ThreadPoolExecutor(1) as thread:  # The caller may be in an event loop.
        return (
            thread.submit(with_store, server.url, lambda store: store.channels.ledger(id))
            .result()
            .head.position.offset
        )


def follow(replica, port):
    replica.client.replicaof("127.0.0.1", port)
    eventually(lambda: is_following(replica))


def is_following(replica):
    return replica.client.info("replication").get("master_link_status") == "up"


def sentinel(folder, primary_port, *lines):
    """It watches the primary under the name `rigs`, and decides alone.

    It promotes no replica that has been cut off for ten times `down-after-milliseconds`.
    """
    server = debian_redis(folder)
    watch = ["sentinel down-after-milliseconds rigs 3000", "sentinel failover-timeout rigs 5000"]
    settings = [f"port {server.port}", "bind 127.0.0.1", "logfile redis.log"]
    settings += [f"sentinel monitor rigs 127.0.0.1 {primary_port} 1", *watch, *lines]
    (folder / "sentinel.conf").write_text("\n".join(settings) + "\n")
    server.command = [server.command[0], "sentinel.conf", "--sentinel"]
    return server


def certificate(folder):
    """The files of a self-signed certificate for loopback, and of its key."""
    cert, key = str(folder / "cert.pem"), str(folder / "key.pem")
    request = ["req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:prime256v1", "-nodes"]
    names = ["-subj", "/CN=localhost", "-addext", "subjectAltName=DNS:localhost,IP:127.0.0.1"]
    subprocess.run(
        [program("openssl"), *request, *names, "-out", cert, "-keyout", key], check=True, capture_output=True
    )
    return cert, key


def tls_settings(port, cert, key):
    files = {"tls-cert-file": cert, "tls-key-file": key, "tls-ca-cert-file": cert}
    return {"tls-port": port, "tls-auth-clients": "no", **files}


def cluster_command(node, *words):
    return node.client.execute_command("CLUSTER", *words)


def owner(nodes, key):
    """The primary of this key, as the first node sees it."""
    slot = key_slot(key.encode())
    port = next(at[1] for first, last, at, *_ in cluster_command(nodes[0], "SLOTS") if first <= slot <= last)
    return next(node for node in nodes if node.port == port)


def replicate(nodes, replica, primary):
    eventually(lambda: primary.id in cluster_command(replica, "NODES"))
    cluster_command(replica, "REPLICATE", primary.id)
    eventually(lambda: is_following(replica))
    eventually(lambda: all(b"slave " + primary.id in cluster_command(node, "NODES") for node in nodes))


@contextmanager
def cluster(folder, spare=1):
    """Three primaries with a third of the slots each, and `spare` nodes with none."""
    with ExitStack() as stack:
        nodes = []
        for number in range(3 + spare):
            bus = free_port()
            options = ("--cluster-enabled", "yes", "--cluster-port", bus, "--cluster-node-timeout", 5000)
            nodes.append(
                node := stack.enter_context(debian_redis(folder / f"node-{number}", *options, *SYNC_AT_ONCE))
            )
            node.id = cluster_command(node, "MYID")
            cluster_command(node, "SET-CONFIG-EPOCH", number + 1)
            if number < 3:
                cluster_command(node, "ADDSLOTSRANGE", number * _SLOTS // 3, (number + 1) * _SLOTS // 3 - 1)
            for other in nodes[:-1]:
                cluster_command(other, "MEET", "127.0.0.1", node.port, bus)
        eventually(lambda: all(b"cluster_state:ok" in cluster_command(node, "INFO") for node in nodes))
        yield nodes
