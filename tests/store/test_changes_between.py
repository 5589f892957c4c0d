"""Changes to a channel that come between the steps of another one, on a real Redis."""

import asyncio
from contextlib import asynccontextmanager

import pytest

from rainstream.ledger.ledger import Stream
from rainstream.ledger.selection import Selection
from rainstream.ledger.settings import ChannelSettings
from rainstream.limits import Limits
from rainstream.sources.channel import read_channel
from rainstream.store.channel_records import ChannelStore
from rainstream.store.connection import Connection
from rainstream.store.journals import JOURNAL, LOST
from rainstream.store.records import new_holder
from tests.ledger.in_memory import feed


@pytest.fixture
def with_store(redis, name):
    """Run a test on a store that has the channel `name`, with the runs "a" and "b"."""

    @asynccontextmanager
    async def opened():
        connection = Connection(redis.url)
        store = ChannelStore(connection, Limits())
        await store.declare(name, ChannelSettings().stored())
        try:
            await send(store, name, "a", [0, 9, 0])
            await send(store, name, "b", [0, 1, 0])
            yield store
        finally:
            redis.client.delete(*redis.client.keys(f"*{name}*") or ["none"])
            redis.client.zrem("rs:channels", name)
            await connection.close()

    async def run(test):
        async with opened() as store:
            await test(store)

    return lambda test: asyncio.run(run(test))


async def send(store, id, stream, samples):
    ledger = await store.ledger(id, stream=Stream(stream))
    feed(ledger, Stream(stream), samples)
    assert await store.save([ledger])


def exclude_first(ledger):
    ledger.exclude(ledger.runs()[0], True)


def test_a_writer_that_is_quicker_than_a_join_cannot_hold_off_an_exclusion(with_store, name):
    async def test(store):
        fetch, other = store.fetch, ChannelStore(store._connection, Limits())

        async def slow_fetch(ledger, parts):
            await send(other, name, "b", [1, 0])
            return await fetch(ledger, parts)

        store.fetch = slow_fetch
        await store.change(name, exclude_first, entries=True)
        assert (await read_channel(other, name, Selection()))[0].max == 1
        await send(other, name, "b", [2])
        assert (await other.ledger(name)).count().max == 2

    with_store(test)


def test_a_channel_that_is_deleted_before_it_is_tidied_has_merely_changed(with_store, name):
    """A logger would take an error for the loss of its own channels, though only a combined one is gone."""

    async def test(store):
        exclude_first(ledger := await store.ledger(name, entries=True))
        await store.delete(name)
        assert not await store.save([ledger])

    with_store(test)


def test_a_sweep_spares_a_journal_that_is_just_being_opened(with_store, redis, name, monkeypatch):
    async def test(store):
        journal, close = new_holder(), store.journals.close
        monkeypatch.setattr("rainstream.store.journals.new_holder", lambda: journal)

        async def close_and_be_overtaken(*arguments):
            found = await close(*arguments)
            await store.journals.open([name])
            await store.journals.commit(journal, 0, [b"acknowledged"], 0, 1.0)
            return found

        store.journals.close = close_and_be_overtaken
        await store.retire(journal, LOST)
        assert redis.client.lrange(JOURNAL.key(journal, "blocks"), 0, -1) == [b"acknowledged"]
        assert redis.client.sismember(JOURNAL.index, journal)
        await store.journals.delete(journal)

    with_store(test)
