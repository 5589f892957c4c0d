"""Replicas: what `--wait-replicas` promises, and what becomes of clients when a replica takes over."""

import asyncio
import signal
from functools import partial

import numpy as np
import pytest

from rainstream.client import Client
from rainstream.errors import ServiceError
from rainstream.store.journals import JOURNAL
from tests.faults.proxy import Proxy
from tests.faults.traffic import GRID, Traffic, differences, noise, patiently
from tests.services import RedisServer, Service, eventually, frame, hear, hello
from tests.store.servers import SYNC_AT_ONCE, debian_redis, follow, sentinel, stored, with_store

pytestmark = pytest.mark.long


@pytest.fixture
def pair(tmp_path, request):
    start = getattr(request, "param", debian_redis)
    with start(tmp_path / "primary", *SYNC_AT_ONCE) as primary, start(tmp_path / "replica") as replica:
        follow(replica, primary.port)
        yield primary, replica


def test_no_ack_comes_before_the_replica_has_the_commit(pair, tmp_path):
    primary, replica = pair
    with Service(tmp_path, "--redis-url", primary.url, "--wait-replicas", 1) as service:
        service.http.put("/v1/channels/fx", json=GRID).raise_for_status()
        with service.socket("/v1/ingest") as socket:
            hello(socket, ["fx"])
            replica.process.send_signal(signal.SIGSTOP)
            socket.send(frame(0, noise(500, 0)))
            eventually(lambda: "replicas confirmed" in service.log)
            assert stored(primary, "fx") == 500
            with pytest.raises(TimeoutError):
                socket.recv(timeout=0.2)
            replica.process.send_signal(signal.SIGCONT)
            assert hear(socket) == {"type": "ack", "offset": 500}
            assert stored(replica, "fx") == 500


@pytest.mark.parametrize("pair", [RedisServer], ids=["bundled"], indirect=True)
def test_a_repeated_write_waits_for_the_replica_too(pair):
    """On Valkey, WAIT on a new connection that has written nothing would confirm at once."""
    primary, replica = pair

    async def write(store):
        await store.channels.declare("fx", b"{}")
        journal, ledgers = await store.channels.journals.open(["fx"]), await store.channels.ledgers(["fx"])
        commit = partial(store.channels.journals.commit, journal, 0, [b"block"], 0, 1)
        change = partial(store.channels.store, ledgers, await store.channels.prepare(ledgers))
        replica.process.send_signal(signal.SIGSTOP)
        for attempt in (commit, change, partial(store.channels.declare, "fz", b"")):
            for _ in range(2):
                primary.client.client_kill_filter(_type="normal")
                await asyncio.sleep(0.01)
                with pytest.raises(ServiceError, match="fewer than 1 replicas"):
                    await attempt()
        replica.process.send_signal(signal.SIGCONT)
        await patiently(commit)
        assert await patiently(change)
        return journal

    journal = with_store(primary.url, write, replicas=1, timeout=2)
    assert replica.client.lrange(JOURNAL.key(journal, "blocks"), 0, -1) == [b"block"]


def test_a_demoted_primary_is_left_for_the_one_behind_the_same_address(pair):
    """Hosted Redis fails over in this way, and leaves the old connections open."""
    primary, replica = pair

    async def switch():
        async with Proxy([primary.port]) as address:

            async def write(store):
                await store.channels.declare("before", b"")
                replica.client.replicaof("NO", "ONE")
                follow(primary, replica.port)
                address.ports = [replica.port]
                with pytest.raises(ServiceError, match="replica"):
                    await store.channels.declare("after", b"")
                return await store.channels.declare("after", b"")

            return await asyncio.to_thread(with_store, f"redis://127.0.0.1:{address.port}", write)

    assert asyncio.run(switch())


def test_clients_repair_what_a_sentinel_failover_has_lost(pair, tmp_path):
    primary, replica = pair
    rows, recording = noise(3000, 1), noise(2000, 2)

    def send_recording(end):
        with client.logger("closed", stream="lap", dtype="f32") as logger:
            logger.send(recording[:end])

    async def fail_over(service, forgetful):
        async with Traffic([service.port]) as traffic:
            # A lap or an exclusion that ends while the replica is cut off has no client left to repair it.
            async with traffic.laps.turn:
                send_recording(1000)
                forgetful.send(rows[:1000])
                forgetful.flush()
                await traffic.flowing()
                await traffic.until(lambda: stored(replica, "small") == 1000, "the replica has caught up")
                primary.client.execute_command("ACL", "SETUSER", "default", "-psync", "-sync")
                primary.client.client_kill_filter(_type="replica")
                send_recording(2000)
                forgetful.send(rows[1000:2000])
                forgetful.flush()
                await traffic.flowing()
                await traffic.flowing()
                assert all(stored(replica, writer.ids[0]) < writer.done for writer in traffic.writers)
                primary.kill()
            await traffic.flowing()
            assert await traffic.finish() == []
            assert [logger.link.lost for logger in traffic.loggers] == [0, 0]

    with sentinel(tmp_path / "sentinel", primary.port) as watcher:
        # The first address is that of a sentinel that is down.
        url = f"redis+sentinel://127.0.0.1:{debian_redis(tmp_path).port},127.0.0.1:{watcher.port}/rigs"
        with Service(tmp_path, "--redis-url", url) as service, Client(service.url) as client:
            client.create_channel("small", **GRID)
            client.create_channel("closed", **GRID)
            # This logger's buffer is too small to repair the loss, so it reports it.
            with client.logger("small", dtype="f32", buffer_bytes=1000) as forgetful:
                asyncio.run(fail_over(service, forgetful))
                forgetful.send(rows[2000:])
            assert 0 < forgetful.lost <= 1000
            rows[1000 : 1000 + forgetful.lost] = np.nan
            assert differences(client.matrix("small"), rows) == []
            assert differences(client.matrix("closed"), recording[:1000]) == []
            send_recording(2000)
            assert differences(client.matrix("closed"), recording) == []
