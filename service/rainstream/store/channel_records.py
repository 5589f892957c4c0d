"""Channels in the store. A channel is its record, plus the blocks of its journal that are not folded in.

Anyone may fold a journal into a channel or change it otherwise: a change is stored only if nobody else has
changed the channel since it was read. A journal is deleted only once no channel needs it.
"""

import asyncio
from collections.abc import AsyncIterator, Callable, Iterable, Sequence
from itertools import compress
from typing import Any, TypeVar

import orjson

from rainstream.errors import ServiceError
from rainstream.ledger import ageing
from rainstream.ledger.blocks import Blocks
from rainstream.ledger.entries import Head, Part, Position
from rainstream.ledger.ledger import Ledger, Stream
from rainstream.ledger.shelves import Shelf
from rainstream.limits import COMBINED_PER_INPUT, PAGE_ITEMS, Limits
from rainstream.store.catching_up import caught_up, version_of
from rainstream.store.connection import Call, Connection
from rainstream.store.journals import DELETED, Journals
from rainstream.store.pacing import Pacer, attempts
from rainstream.store.records import CHANNEL, FORMATS, Record, Records, as_dict, new_holder

Result = TypeVar("Result")

_READ: tuple[Shelf, ...] = ("", "runs", "parts", "positions", "cells", "streams", "feeds")
_COUNTS_AT_ONCE = 128
_NONE = Blocks()


class ChannelStore(Records):
    def __init__(self, connection: Connection, limits: Limits) -> None:
        super().__init__(connection, CHANNEL, limits.channels)
        self.journals, self._limits, self._pacer = Journals(connection), limits, Pacer()

    async def declare(self, id: str, settings: bytes, timing: bytes = b"{}", **more: bytes) -> bool:
        # The version is random, so that no change fits a channel that was deleted and made again.
        fields = {"settings": settings, "timing": timing, "version": new_holder(), **more}
        return await self.create(id, fields | {"ledger": orjson.dumps(Head())})

    async def delete(self, id: str, cut_off: bool = True) -> bytes:
        """With `cut_off`, the channel's writer is told that it is gone."""
        if (journal := await super().delete(id)) and cut_off:
            await self.journals.close(journal.decode(), DELETED + id)
        return journal

    async def list_as_fed(self, id: str, inputs: Iterable[str]) -> None:
        """Put a combined channel on its inputs' shelves "feeds", which `ledgers` reads for a stream."""
        calls = {
            each: Call("enlist", [CHANNEL.key(each, "feeds")], [id, COMBINED_PER_INPUT]) for each in inputs
        }
        answers = await self._connection.run_all(list(calls.values()), durable=True) if calls else []
        for input, listed in zip(calls, answers, strict=True):
            if not listed:
                detail = f"{input!r} is an input of {COMBINED_PER_INPUT} combined channels; delete some"
                raise ServiceError("limit_reached", detail)

    async def unlist_as_fed(self, id: str, inputs: Iterable[str]) -> None:
        for input in inputs:
            await self._connection.command("ZREM", CHANNEL.key(input, "feeds"), id)

    @property
    def saves_together(self) -> bool:
        """Whether `save` stores all of its channels or none. On a cluster it stores each alone."""
        return not self._connection.clustered

    async def ledger(self, id: str, **options: Any) -> Ledger:
        return (await self.ledgers([id], **options))[0]

    async def ledgers(self, ids: Sequence[str], **options: Any) -> list[Ledger]:
        return [ledger async for ledger in self.each_ledger(ids, **options)]

    def each_ledger(
        self,
        ids: Sequence[str],
        *,
        stream: Stream | None = None,
        entries: bool = False,
        total_only: bool = False,
        listed: bool = False,
    ) -> AsyncIterator[Ledger]:
        """The channels with all that was acknowledged, and with `entries` all their runs and parts.

        They are read together, and unpacked one by one.
        They are ready to `begin` the `stream`. With `listed`, ids that are gone or unreadable are left out.
        """
        arguments = [stream.key if stream else "", "all" if entries else ""]
        calls = [Call("read_channel", [CHANNEL.key(id, shelf) for shelf in _READ], arguments) for id in ids]

        async def read() -> list[Record]:
            answers = zip(ids, await self._connection.run_all(calls) if ids else [], strict=True)
            records = [
                Record(id, now, as_dict(fields), dict(zip(_READ[1:], map(as_dict, shelves), strict=True)))
                for id, (now, fields, *shelves) in answers
            ]
            for record in records if not listed else ():
                if record.fields.get("format") not in FORMATS:
                    raise CHANNEL.unreadable(record.id) if record.fields else CHANNEL.unknown(record.id)
            return [record for record in records if record.fields.get("format") in FORMATS]

        return caught_up(self.journals, self._pacer, read, total_only)

    async def having(self, field: str, shelf: Shelf = "") -> list[str]:
        """The ids of the channels that have this field."""
        found, after = list[str](), None
        while True:
            ids, after = await self.page(after, PAGE_ITEMS)
            found += compress(ids, await self.values(ids, field, shelf))
            if after is None:
                return found

    async def values(self, ids: Sequence[str], field: str, shelf: Shelf = "") -> list[bytes]:
        """One field of each channel. It is empty where there is none."""
        keys = [CHANNEL.key(id, shelf) for id in ids]
        calls = [Call("read_field", group, [field]) for group in self._groups(keys)]
        return [value for some in await self._connection.run_all(calls) for value in some] if ids else []

    async def work_on(
        self, ledger: Ledger, job: Callable[[], Result], blocks: Blocks = _NONE, paced: bool = False
    ) -> Result:
        """Work on one channel. `paced` work takes turns, so that commits and requests get in between."""
        return await self._pacer.work(ledger.settings, job, blocks, paced)

    async def fetch(self, ledger: Ledger, parts: Sequence[Part]) -> bool:
        """Read these parts' counts into the ledger. False if one was joined with others meanwhile."""
        keys, counts = ledger.unread(parts), dict[str, bytes]()
        for start in range(0, len(keys), _COUNTS_AT_ONCE):
            some = keys[start : start + _COUNTS_AT_ONCE]
            found = await self._connection.command("HMGET", CHANNEL.key(ledger.id, "counts"), *some)
            counts.update(zip(some, found, strict=True))
        ledger.shelves.add_stored("counts", counts)
        return all(counts.values())

    async def prepare(self, ledgers: Sequence[Ledger], tidy: bool = True) -> list[Call] | None:
        """The calls that store these ledgers, for `store`. None if one has changed since it was read."""
        for ledger in ledgers:
            if tidy and not await self._tidy(ledger):
                return None
            await self.work_on(ledger, ledger.write_down, paced=len(ledgers) > 1)
        mark = new_holder()
        return [_change(group, mark) for group in self._groups(ledgers)]

    async def store(self, ledgers: Sequence[Ledger], calls: list[Call] | None) -> bool:
        """False if a channel has changed since it was read. After an error it is safe to call again."""
        if calls is None or not all(await self._connection.run_all(calls, durable=True)):
            return False
        for ledger in ledgers:
            mark = str(calls[0].arguments[0]).encode()
            ledger.shelves.put("", "version", (mark + ledger.version)[: 4 * len(mark)])
            ledger.shelves.mark_stored()
        return True

    async def save(self, ledgers: Sequence[Ledger], tidy: bool = True) -> bool:
        return await self.store(ledgers, await self.prepare(ledgers, tidy))

    async def change(self, id: str, job: Callable[[Ledger], None], entries: bool = False) -> None:
        tidy = True
        async for _ in attempts():
            job(ledger := await self.ledger(id, entries=entries))
            if await self.save([ledger], tidy):
                return
            tidy = False  # It can take longer than the pauses of a writer, who then does it instead.

    async def retire(self, journal: str, reason: str) -> None:
        """Close a journal, fold it into the channels that still need it, and delete it."""
        if (ids := await self.journals.close(journal, reason)) is None:
            return
        for start in range(0, len(ids), 64):
            async for _ in attempts():
                ledgers = await self.ledgers(ids[start : start + 64], listed=True)
                ledgers = [ledger for ledger in ledgers if ledger.journal == journal]
                for ledger in ledgers:
                    ledger.follow(None)
                if not ledgers or await self.save(ledgers):
                    break
        await (self.journals.delete if ids else self.journals.unlist)(journal)

    async def positions(self, id: str) -> tuple[dict[str, Position], bool]:
        """Where each remembered stream stands, and whether older ones may have been forgotten."""
        async for _ in attempts():
            ledger = await self.ledger(id, total_only=True)
            version, (stored,) = await self._shelves(ledger, "positions")
            if version == ledger.version:
                break
        ledger.shelves.add_stored("positions", stored)
        found = await asyncio.to_thread(ledger.positions)
        return found, len(found) >= ageing.remembered_streams(self._limits)

    async def _tidy(self, ledger: Ledger) -> bool:
        """What is read here may be newer than the ledger. Then the change fails, and nothing is harmed."""
        if ageing.has_too_many_streams(ledger, self._limits):
            ledger.shelves.add_stored("positions", (await self._shelves(ledger, "positions"))[1][0])
            ageing.forget_streams(ledger, self._limits)
        if not ageing.is_due(ledger, self._limits):
            return True
        version, (runs, parts) = await self._shelves(ledger, "runs", "parts")
        if version != ledger.version:
            return False
        ledger.shelves.add_stored("runs", runs)
        ledger.shelves.add_stored("parts", parts)
        plan = await asyncio.to_thread(ageing.plan, ledger, self._limits)
        if not await self.fetch(ledger, plan.parts):
            return False
        await asyncio.to_thread(ageing.carry_out, ledger, plan)
        return True

    async def _shelves(self, ledger: Ledger, *shelves: Shelf) -> tuple[bytes, list[dict[str, bytes]]]:
        """A channel that is gone has no version."""
        for record in await self.read_all([ledger.id], *shelves, listed=True):
            return version_of(record.fields), [as_dict(record.parts[shelf]) for shelf in shelves]
        return b"", [{} for _ in shelves]


def _change(ledgers: Sequence[Ledger], mark: str) -> Call:
    keys: dict[str, int] = {}
    arguments: list[Any] = [mark]
    for ledger in ledgers:
        changes = ledger.shelves.changes
        arguments += [keys.setdefault(CHANNEL.key(ledger.id), len(keys) + 1), ledger.version, len(changes)]
        for (shelf, field), value in changes.items():
            arguments += [keys.setdefault(CHANNEL.key(ledger.id, shelf), len(keys) + 1), field, value]
    return Call("change_channels", list(keys), arguments)
