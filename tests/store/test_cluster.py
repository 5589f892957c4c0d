import asyncio
import json
import signal

import pytest
from redis.crc import key_slot

from rainstream.errors import ServiceError
from rainstream.store.backup import back_up, restore
from rainstream.store.journals import JOURNAL
from rainstream.store.records import CHANNEL, DRIVE
from tests.faults.traffic import Traffic
from tests.services import RedisServer, Service, eventually
from tests.store.servers import cluster, cluster_command, is_following, owner, replicate, with_store

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def nodes(tmp_path_factory):
    with cluster(tmp_path_factory.mktemp("cluster")) as running:
        yield running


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
    # A call with several keys is put off while some of them are not on its node.
    await felt("ASK" if key.startswith(DRIVE.key("")[:-1]) else "TRYAGAIN")
    if halfway:
        await halfway()
    if rest := cluster_command(source, "GETKEYSINSLOT", slot, 100):
        migrate(*rest)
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
                """A fold has reached only some of the socket's channels, and its logger starts over."""
                for link in traffic.loggers[1].proxy.links:
                    link.cut()
                await asyncio.sleep(0.2)

            journal = owner(nodes, keys[0]).client.hget(keys[0], "journal").decode()
            await move_slot(nodes, JOURNAL.key(journal), traffic)
            await move_slot(nodes, keys[0], traffic, cut_between_channels)
            for key in (keys[1], CHANNEL.key(traffic.poster.ids[0]), DRIVE.key(traffic.rigs[0].id)):
                await move_slot(nodes, key, traffic)
            assert await traffic.finish() == []
            assert {drive["id"] for drive in await traffic.client.drives()} == {r.id for r in traffic.rigs}

    with Service(tmp_path, "--redis-url", nodes[0].url, "--limit", "fold_seconds=0.2") as service:
        asyncio.run(reshard(service.port))
        assert "Traceback" not in service.log


def test_a_backup_goes_into_a_cluster_and_out_again(nodes, tmp_path):
    ids = [f"moved-{number}" for number in range(20)]

    async def fill(store):
        for id in ids:
            await store.channels.declare(id, json.dumps({"unit": id}).encode())
        await back_up(store.connection, tmp_path / "in.gz")

    async def through_cluster(store):
        await restore(store.connection, tmp_path / "in.gz")
        await back_up(store.connection, tmp_path / "out.gz")

    async def read_back(store):
        await restore(store.connection, tmp_path / "out.gz")
        return [json.loads(each.fields["settings"])["unit"] for each in await store.channels.read_all(ids)]

    with RedisServer(tmp_path / "single") as single:
        with_store(single.url, fill)
        with_store(nodes[1].url, through_cluster)
        single.client.flushall()
        assert with_store(single.url, read_back) == ids


@pytest.fixture
def replicated(nodes):
    """The one primary that has a replica."""
    replicate(nodes, nodes[3], nodes[2])
    return nodes[2]


def channel_on(nodes, node, name):
    id = next(id for id in (f"{name}-{n}" for n in range(99)) if owner(nodes, CHANNEL.key(id)) is node)
    with_store(node.url, lambda store: store.channels.declare(id, b"{}"))
    return id


def test_replicas_are_awaited_on_the_node_that_has_the_channel(nodes, replicated, name):
    safe, alone = channel_on(nodes, replicated, name), channel_on(nodes, nodes[0], name)

    async def claim(store):
        (ledger,) = await store.channels.ledgers([safe])
        assert await store.channels.save([ledger])
        assert nodes[3].client.execute_command("READONLY")
        assert nodes[3].client.hget(CHANNEL.key(safe), "version") == ledger.version
        with pytest.raises(ServiceError, match="fewer than 1 replicas"):
            await store.channels.save(await store.channels.ledgers([safe, alone]))

    with_store(nodes[0].url, claim, replicas=1)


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
        assert with_store(nodes[0].url, fail_over, timeout=2).fields["settings"] == b"{}"
    finally:
        hung.process.send_signal(signal.SIGCONT)
    nodes[2:] = spare, hung
    eventually(lambda: is_following(hung))
