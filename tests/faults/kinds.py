"""The faults. Each one strikes at a live message or shows that it was felt, and heals before it returns."""

import asyncio
import re
import signal
from contextlib import suppress

import numpy as np

from rainstream.client import ServiceError
from rainstream.store.connection import Call
from rainstream.store.journals import JOURNAL
from rainstream.store.records import CHANNEL
from tests.faults.proxy import catch
from tests.faults.traffic import GRID, noise, patiently
from tests.store.servers import cluster_command, is_following, owner

# The scripts' first words, which a mutant has too.
_COMMIT, _CHANGE = (Call(script, []).command()[1] for script in ("commit", "change_channels"))


def _commit(run, id=None, stored=False):
    """Catch the next commit of rows to a channel, or to a logger's. With `stored`, catch its reply."""
    id = (id or run.chance.choice(run.traffic.loggers).ids[0]).encode()

    def is_ours(data):
        # One trip can carry the commits of several sockets. A commit of rows has a rate after its lease.
        journals = re.findall(rb"(rs:journal:{\w+}):blocks\r\n(?:\$\d+\r\n\d+\r\n){3}\$[1-9]", data)
        channels = (run.redis.client.hget(journal, "channels") or b"" for journal in journals)
        return _COMMIT[:80] in data and any(id in ids.split() for ids in channels)

    return catch(run.store_proxies, request=is_ours, answer=(lambda data: b"ok" in data) if stored else None)


def _change(run, id, stored=False):
    """Catch the next write of a channel's matrices and runs, or its reply."""
    return catch(
        run.store_proxies,
        request=lambda data: _CHANGE[:80] in data and CHANNEL.key(id).encode() in data,
        answer=(lambda data: b":1" in data) if stored else None,
    )


async def _kill_its_worker(run, caught, lost=False):
    worker = run.workers[run.store_proxies.index(caught.link.proxy)]
    worker.kill()
    caught.cut() if lost else caught.release()
    await asyncio.to_thread(worker.start)


async def _store(logger, blocks):
    for block in blocks:
        await logger.send(block)
        await logger.flush()


async def _new_channels(run, name, number):
    ids = [f"{name}-{len(run.traffic.sent) + index}" for index in range(number)]
    for id in ids:
        await patiently(run.clients[0].create_channel, id, **GRID)
    return ids


async def _nothing_is_acknowledged(run):
    """Let an outage last, while the loggers go on."""
    made = {writer: writer.made for writer in run.traffic.writers}
    await run.traffic.until(
        lambda: all(logger.made > made[logger] for logger in run.traffic.loggers), "loggers send more"
    )
    await asyncio.sleep(run.outage())
    assert all(writer.done <= rows for writer, rows in made.items()), "rows were acknowledged without Redis"


async def _cut_and_return(run, caught, **how):
    proxy = caught.link.proxy
    connections = proxy.connections
    caught.cut(**how)
    await run.traffic.until(lambda: proxy.connections > connections, "the client connects again")


async def kill_worker(run):
    """kill -9 in the middle of a commit, which Redis has already or gets afterwards."""
    await _kill_its_worker(run, await _commit(run, stored=run.chance.random() < 0.5))


async def kill_before_matrices(run):
    """kill -9 between journal and matrices. The fold is lost, or stored without the journal knowing."""
    stored = run.chance.random() < 0.5
    caught = await _change(run, run.chance.choice(run.traffic.loggers).ids[0], stored)
    await _kill_its_worker(run, caught, lost=not stored)


async def drop_change_reply(run):
    """Redis has a fold, a lap or an exclusion, and the worker cannot know."""
    (
        await _change(run, run.chance.choice([*run.traffic.loggers, run.traffic.laps]).ids[0], stored=True)
    ).cut()


async def kill_redis(run):
    """kill -9 just as a commit arrives, and a restart from the disk."""
    (await _commit(run)).release()
    await asyncio.sleep(run.chance.uniform(0, 0.002))
    run.redis.kill()
    await _nothing_is_acknowledged(run)
    await asyncio.to_thread(run.redis.start)


async def pause_redis(run):
    caught = await _commit(run)
    run.redis.process.send_signal(signal.SIGSTOP)
    caught.release()
    await _nothing_is_acknowledged(run)
    run.redis.process.send_signal(signal.SIGCONT)


async def fill_memory(run):
    redis = run.redis.client
    redis.config_set("maxmemory", redis.info("memory")["used_memory"] + (8 << 20))
    redis.setrange("ballast", 32 << 20, "x")
    (await catch(run.store_proxies, answer=lambda data: data.startswith(b"-OOM"))).release()
    await _nothing_is_acknowledged(run)
    await run.traffic.flowing(run.traffic.rigs)
    redis.delete("ballast")
    redis.config_set("maxmemory", 0)


async def cut_off_worker(run):
    """A commit is torn, and its worker cannot reach Redis for a while."""
    caught = await _commit(run)
    proxy = caught.link.proxy
    proxy.blocked = True
    caught.cut(after=run.chance.randrange(len(caught.data)))
    for link in proxy.links - {caught.link}:
        link.cut()
    await asyncio.sleep(run.outage())
    proxy.blocked = False


async def drop_commit_reply(run):
    """Redis has the commit and the worker cannot know, so the same commit must come again."""
    logger = run.chance.choice(run.traffic.loggers)
    caught = await _commit(run, logger.ids[0], stored=True)
    again = _commit(run, logger.ids[0], stored=True)
    caught.cut()
    (await again).release()


async def cut_logger(run):
    """In the middle of a frame. Half of the time the worker is not told."""
    caught = await catch([run.chance.choice(run.traffic.loggers).proxy], request=lambda data: len(data) > 80)
    await _cut_and_return(run, caught, after=run.chance.randrange(80), half_open=run.chance.random() < 0.5)


async def cut_rig(run):
    """In the middle of a block. Half of the time the worker is not told."""
    caught = await catch([run.chance.choice(run.traffic.rigs).proxy], answer=lambda data: len(data) > 800)
    await _cut_and_return(run, caught, after=run.chance.randrange(800), half_open=run.chance.random() < 0.5)


async def drop_ack(run):
    proxy = run.chance.choice(run.traffic.loggers).proxy
    await _cut_and_return(run, await catch([proxy], answer=lambda data: b'"ack"' in data))


async def drop_post_answer(run):
    proxy = run.traffic.poster.proxy
    await _cut_and_return(run, await catch([proxy], answer=lambda data: data.startswith(b"HTTP/1.1 200")))


async def race_same_stream(run, logger=None, columns=slice(None)):
    """A second logger sends the same recording in other pieces, until each has fenced off the other."""
    logger = logger or run.chance.choice(run.traffic.loggers)
    fenced = catch([logger.proxy], answer=lambda data: b'"error"' in data)
    client = run.chance.choice(run.clients)
    async with client.logger(
        logger.ids[columns], stream="run", dtype="f32", append=True, connect_timeout=60
    ) as twin:
        start = logger.proxy.connections
        (await fenced).release()
        while logger.proxy.connections == start or twin.connected:
            await twin.send(logger.rows(twin.offset, logger.made - run.chance.randrange(20))[:, columns])
            await asyncio.sleep(0.01)


async def race_other_stream(run):
    """A stream takes over, and then the old one's commit arrives, with just the number that is due."""
    (id,), commits = await _new_channels(run, "contested", 1), run.chance.randrange(3)
    old_rows, new_rows = noise((2, commits + 1, 200), run.chance.getrandbits(32))
    here, there = run.chance.sample(run.clients, 2)
    old = await here.logger(id, stream="old").__aenter__()
    await _store(old, old_rows[:-1])
    late = _commit(run, id)
    await old.send(old_rows[-1])
    late = await late
    async with there.logger(id, stream="new", take_over=True) as new:
        await _store(new, new_rows[:-1])
        late.release()
        with suppress(ServiceError):  # It is refused: the channel is busy.
            await old.close()
        await _store(new, new_rows[-1:])
    async with here.logger(id, stream="old", take_over=True) as resumed:
        await _store(resumed, old_rows)
        if old.acknowledged > old_rows[:-1].size:
            run.traffic.problems.append(f"{id}: wrong ack, after a takeover")
    run.traffic.sent[id] = np.concatenate([old_rows[:-1], new_rows, old_rows[-1:]]).ravel()


async def take_some_channels(run):
    """The same, with only some of the socket's channels, which then stand ahead of the others."""
    first = run.chance.randrange(5)
    await race_same_stream(run, run.traffic.loggers[1], slice(first, first + run.chance.randint(1, 3)))


async def delete_channel(run):
    """One of a socket's channels is deleted and made again, while a commit to it is on its way."""
    ids, rows = await _new_channels(run, "doomed", 3), noise((3, 200, 3), run.chance.getrandbits(32))
    here, there = run.chance.sample(run.clients, 2)
    old = await here.logger(ids, stream="run").__aenter__()
    await _store(old, rows[:1])
    late = _commit(run, ids[0], stored=run.chance.random() < 0.5)
    await old.send(rows[1])
    late = await late
    await patiently(there.delete_channel, gone := run.chance.choice(ids))
    await patiently(there.create_channel, gone, **GRID)
    late.release()
    await old.send(rows[2])
    with suppress(ServiceError):  # It is refused, unless it has connected anew since the channel came back.
        await old.close()
    if (await patiently(there.channel, gone))["samples"] not in (0, 600):
        run.traffic.problems.append(f"{gone}: wrong samples, from before its deletion")
    async with there.logger(ids, stream="run") as resumed:
        await _store(resumed, rows)
    run.traffic.sent |= zip(ids, rows.reshape(-1, 3).T, strict=True)


async def fail_over(run):
    """kill -9 of the cluster node that has a logger's journal, or its channel. Its replica takes over."""
    key = CHANNEL.key(run.chance.choice(run.chance.choice(run.traffic.loggers).ids))
    if run.chance.random() < 0.5 and (journal := owner(run.nodes, key).client.hget(key, "journal")):
        key = JOURNAL.key(journal.decode())
    primary = owner(run.nodes, key)
    port = primary.client.info("replication")["slave0"]["port"]
    replica = next(node for node in run.nodes if node.port == port)
    primary.kill()
    cluster_command(replica, "FAILOVER", "TAKEOVER")
    await asyncio.sleep(run.outage())
    await asyncio.to_thread(primary.start)
    await run.traffic.until(lambda: is_following(primary), "the old primary follows the new one")
    await run.traffic.until(
        lambda: all(owner([node, *run.nodes], key) is replica for node in run.nodes), "all know"
    )


def _named(*faults):
    return {fault.__name__: fault for fault in faults}


_OF_CLIENTS = _named(cut_logger, cut_rig, drop_ack, drop_post_answer, race_same_stream, take_some_channels)
KINDS = _OF_CLIENTS | _named(
    *(kill_worker, kill_before_matrices, kill_redis, pause_redis, fill_memory),
    *(cut_off_worker, drop_commit_reply, drop_change_reply, race_other_stream, delete_channel),
)
# A cluster's nodes name each other's addresses, so no proxy can stand between them and a worker.
CLUSTER_KINDS = _OF_CLIENTS | _named(fail_over)
