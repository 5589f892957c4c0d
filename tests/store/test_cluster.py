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

pytestmark = pytest.mark.long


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


async def move_slot(nodes, key, traffic, halfway=None):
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
    if halfway:
        await halfway()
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

            async def cut_between_channels():
                """The commit has reached only some of the socket's channels, and its logger starts over."""
                owners = [(owner(nodes, key).client, key) for key in keys[1:]]
                acknowledged = traffic.loggers[1].done
                await traffic.until(
                    lambda: all(int(node.hget(key, "offset")) > acknowledged for node, key in owners),
                    "the other channels are ahead",
                )
                epoch = owners[0][0].hget(keys[1], "epoch")
                for link in traffic.loggers[1].proxy.links:
                    link.cut()
                await traffic.until(lambda: owners[0][0].hget(keys[1], "epoch") != epoch, "it claims again")

            await move_slot(nodes, keys[0], traffic, cut_between_channels)
            for key in (keys[1], CHANNEL.key(traffic.poster.ids[0]), DRIVE.key(traffic.rigs[0].id)):
                await move_slot(nodes, key, traffic)
            assert await traffic.finish() == []
            assert {drive["id"] for drive in await traffic.client.drives()} == {r.id for r in traffic.rigs}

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


@pytest.fixture
def replicated(nodes):
    """The one primary that has a replica."""
    cluster_command(nodes[3], "REPLICATE", nodes[2].id)
    eventually(lambda: is_following(nodes[3]))
    eventually(lambda: all(b"slave" in cluster_command(node, "NODES") for node in nodes))
    return nodes[2]


def channel_on(nodes, node, name):
    id = next(id for id in (f"{name}-{n}" for n in range(99)) if owner(nodes, CHANNEL.key(id)) is node)
    with_store(node.url, lambda store: store.channels.declare(id, b"settings"))
    return id


def test_replicas_are_awaited_on_the_node_that_has_the_channel(nodes, replicated, name):
    safe, alone = channel_on(nodes, replicated, name), channel_on(nodes, nodes[0], name)

    async def claim(store):
        records = await store.channels.read_all([safe, alone])
        assert await store.channels.claim(records[:1], "writer", "run")
        assert nodes[3].client.execute_command("READONLY")
        assert nodes[3].client.hget(CHANNEL.key(safe), "holder") == b"writer"
        with pytest.raises(ServiceError, match="fewer than 1 replicas"):
            await store.channels.claim(records, "writer", "run")

    with_store(nodes[0].url, claim, replicas=1, timeout=1)


def test_the_node_that_replaces_a_hung_primary_is_found(nodes, replicated, name):
    """A hung node refuses no connection and redirects no call, so only silence tells of it."""
    hung, spare, id = replicated, nodes[3], channel_on(nodes, replicated, name)

    async def fail_over(store):
        await store.channels.read(id)
        eventually(lambda: spare.client.execute_command("READONLY") and spare.client.exists(CHANNEL.key(id)))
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
    nodes[2:] = spare, hung
    eventually(lambda: is_following(hung))
