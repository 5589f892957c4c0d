import asyncio
import signal

import pytest
from redis.crc import key_slot

from rainstream.errors import ServiceError
from rainstream.store.backup import back_up, restore
from rainstream.store.records import CHANNEL, DRIVE
from tests.faults.traffic import Traffic
from tests.services import RedisServer, Service, eventually
from tests.store.servers import cluster, cluster_command, is_following, with_store


@pytest.fixture(scope="module")
def nodes(tmp_path_factory):
    with cluster(tmp_path_factory.mktemp("cluster")) as running:
        yield running


def owner(nodes, key):
    slot = key_slot(key.encode())
    port = next(at[1] for first, last, at, *_ in cluster_command(nodes[0], "SLOTS") if first <= slot <= last)
    return next(node for node in nodes if node.port == port)


def refusals(node, kind):
    return node.client.info("errorstats").get(f"errorstat_{kind}", {"count": 0})["count"]


async def move_slot(nodes, key, traffic):
    """Step by step, as resharding does. Each step lasts until live traffic has run into it."""
    slot, source = key_slot(key.encode()), owner(nodes, key)
    target = nodes[(nodes.index(source) + 1) % 3]

    async def felt(kind):
        before = refusals(source, kind)
        await traffic.until(lambda: refusals(source, kind) > before, f"a call gets {kind}")

    def migrate(*keys):
        source.client.migrate("127.0.0.1", target.port, keys, 0, 5000)

    cluster_command(target, "SETSLOT", slot, "IMPORTING", source.id)
    cluster_command(source, "SETSLOT", slot, "MIGRATING", target.id)
    migrate(key)
    if key.startswith(CHANNEL.key("")[:-1]):  # A commit has two keys, which are now on two nodes.
        await felt("TRYAGAIN")
    migrate(*cluster_command(source, "GETKEYSINSLOT", slot, 100))
    await felt("ASK")
    for node in (target, source, *nodes[:3]):
        cluster_command(node, "SETSLOT", slot, "NODE", target.id)
    await traffic.flowing()
    assert target.client.exists(key)


def test_slots_move_under_load(nodes, tmp_path):
    async def reshard(port):
        async with Traffic([port]) as traffic:
            keys = [CHANNEL.key(id) for id in traffic.loggers[1].ids]
            assert len({owner(nodes, key) for key in keys}) == 3, "one socket must span the cluster"
            for key in (*keys[:2], CHANNEL.key(traffic.poster.ids[0]), DRIVE.key(traffic.rigs[0].id)):
                await move_slot(nodes, key, traffic)
            assert await traffic.finish() == []
            assert set(traffic.sent) <= {channel["id"] for channel in await traffic.client.channels()}

    with Service(tmp_path, "--redis-url", nodes[0].url) as service:
        asyncio.run(reshard(service.port))
        assert "Traceback" not in service.log


def test_a_backup_goes_into_a_cluster_and_out_again(nodes, tmp_path):
    ids = [f"moved-{number}" for number in range(20)]

    async def fill(store):
        for id in ids:
            await store.channels.declare(id, id.encode())
        await back_up(store.connection, tmp_path / "in.gz")

    async def through_cluster(store):
        await restore(store.connection, tmp_path / "in.gz")
        await back_up(store.connection, tmp_path / "out.gz")

    async def read_back(store):
        await restore(store.connection, tmp_path / "out.gz")
        return [record.fields["settings"].decode() for record in await store.channels.read_all(ids)]

    with RedisServer(tmp_path / "single") as single:
        with_store(single.url, fill)
        with_store(nodes[1].url, through_cluster)
        single.client.flushall()
        assert with_store(single.url, read_back) == ids


def test_the_node_that_replaces_a_hung_primary_is_found(nodes):
    """A hung node refuses no connection and redirects no call, so only silence tells of it."""
    hung, spare = nodes[2], nodes[3]
    id = next(id for id in map(str, range(99)) if owner(nodes, CHANNEL.key(id)) is hung)

    async def fail_over(store):
        await store.channels.declare(id, b"settings")
        cluster_command(spare, "REPLICATE", hung.id)
        eventually(lambda: is_following(spare))
        eventually(lambda: all(b"slave" in cluster_command(node, "NODES") for node in nodes))
        hung.process.send_signal(signal.SIGSTOP)
        cluster_command(spare, "FAILOVER", "TAKEOVER")
        eventually(lambda: owner(nodes, CHANNEL.key(id)) is spare)
        with pytest.raises(ServiceError, match="no answer"):
            await store.channels.read(id)
        for _ in range(10):
            try:
                return await store.channels.read(id)
            except ServiceError as error:
                failure = error
        raise failure

    try:
        assert with_store(nodes[0].url, fail_over, timeout=0.5).fields["settings"] == b"settings"
    finally:
        hung.process.send_signal(signal.SIGCONT)
