"""The faults. Each one strikes at a live message or shows that it was felt, and heals before it returns."""

import asyncio
import signal
from contextlib import suppress

import numpy as np

from rainstream.client import ServiceError
from rainstream.store.connection import Call
from tests.faults.proxy import catch
from tests.faults.traffic import GRID, noise

_COMMIT = Call("commit", []).command()[1][:80]  # The script's first words, which a mutant has too.


def _commit(run, id=None, stored=False):
    """Catch the next commit to a channel, or to a logger's. With `stored`, catch its reply instead."""
    key = f"{{{id or run.chance.choice(run.traffic.loggers).ids[0]}}}".encode()
    return catch(
        run.store_proxies,
        request=lambda data: key in data and _COMMIT in data,
        answer=(lambda data: b"ok" in data) if stored else None,
    )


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
    caught = await _commit(run, stored=run.chance.random() < 0.5)
    worker = run.workers[run.store_proxies.index(caught.link.proxy)]
    worker.kill()
    caught.release()
    await asyncio.to_thread(worker.start)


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


async def race_same_stream(run):
    """A second logger sends the same recording in other pieces, until each has fenced off the other."""
    logger = run.chance.choice(run.traffic.loggers)
    fenced = catch([logger.proxy], answer=lambda data: b'"error"' in data)
    client = run.chance.choice(run.clients)
    async with client.logger(logger.ids, stream="run", dtype="f32", append=True) as twin:
        start = logger.proxy.connections
        (await fenced).release()
        while logger.proxy.connections == start or twin.connected:
            await twin.send(logger.rows(twin.offset, logger.made - run.chance.randrange(20)))
            await asyncio.sleep(0.01)


async def race_other_stream(run):
    """A stream takes over, and then the old one's commit arrives, with just the number that is due."""
    id, commits = f"contested-{len(run.traffic.sent)}", run.chance.randrange(3)
    old_rows, new_rows = noise((2, commits + 1, 200), run.chance.getrandbits(32))
    here, there = run.chance.sample(run.clients, 2)
    await here.create_channel(id, **GRID)

    async def store(logger, blocks):
        for block in blocks:
            await logger.send(block)
            await logger.flush()

    old = await here.logger(id, stream="old").__aenter__()
    await store(old, old_rows[:-1])
    late = _commit(run, id)
    await old.send(old_rows[-1])
    late = await late
    async with there.logger(id, stream="new", take_over=True) as new:
        await store(new, new_rows[:-1])
        late.release()
        with suppress(ServiceError):  # It is refused: the channel is busy.
            await old.close()
        await store(new, new_rows[-1:])
    async with here.logger(id, stream="old", take_over=True) as resumed:
        await store(resumed, old_rows)
    run.traffic.sent[id] = np.concatenate([old_rows[:-1], new_rows, old_rows[-1:]]).ravel()


KINDS = {
    fault.__name__: fault
    for fault in (
        *(kill_worker, kill_redis, pause_redis, fill_memory),
        *(cut_off_worker, cut_logger, cut_rig),
        *(drop_commit_reply, drop_ack, drop_post_answer),
        *(race_same_stream, race_other_stream),
    )
}
