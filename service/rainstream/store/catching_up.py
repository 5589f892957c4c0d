"""From channels' records to their ledgers, with all that their journals have acknowledged since."""

from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from functools import partial
from typing import Any

from rainstream.ledger import format_1
from rainstream.ledger.blocks import Blocks
from rainstream.ledger.ledger import Activity, Ledger
from rainstream.ledger.settings import settings_of
from rainstream.ledger.shelves import Shelves
from rainstream.store.journals import Journals, Tail
from rainstream.store.pacing import Pacer, attempts
from rainstream.store.records import Record


async def caught_up(
    journals: Journals, pacer: Pacer, read: Callable[[], Awaitable[list[Record]]], total_only: bool = False
) -> AsyncIterator[Ledger]:
    """The ledgers of the records that `read` gives, with the blocks of their journals folded in."""
    records = await read()
    tails = await _tails(journals, records)
    # Its writer may have folded and dropped blocks meanwhile. If the record is unchanged, they are lost.
    unsure = {r.id: version_of(r.fields) for r in records if not _reaches(r, tails)}
    if unsure:
        async for _ in attempts():
            records = await read()
            tails, before = await _tails(journals, records), unsure
            unsure = before | {r.id: version_of(r.fields) for r in records if not _reaches(r, tails)}
            if unsure == before:
                break
    for record in records:
        tail, blocks, first = tails.get(record.fields.get("journal", b""), (None, Blocks(), 0))
        job = partial(_ledger, record, tail, blocks, first, total_only)
        yield await pacer.work(settings_of(record.fields["settings"]), job, blocks, len(records) > 1)


async def _tails(
    journals: Journals, records: Sequence[Record]
) -> dict[bytes, tuple[Tail | None, Blocks, int]]:
    """Each journal with its blocks, and the first of the channels that they were cut down to."""
    wanted: dict[bytes, tuple[int, int, int]] = {}
    for fields in (record.fields for record in records if "journal" in record.fields):
        folded, column = int(fields["folded"]), int(fields["column"])
        after, first, last = wanted.get(fields["journal"], (folded, column, column))
        wanted[fields["journal"]] = min(after, folded), min(first, column), max(last, column)
    asked = [(journal.decode(), *rest) for journal, rest in wanted.items()]
    return {
        journal: (tail, Blocks(tail.blocks if tail else ()), wanted[journal][1])
        for journal, tail in zip(wanted, await journals.tails(asked) if asked else [], strict=True)
    }


def version_of(fields: dict[str, bytes]) -> bytes:
    return fields.get("version") or fields["holder"] + fields["sequence"]


def _reaches(record: Record, tails: dict[bytes, tuple[Tail | None, Blocks, int]]) -> bool:
    """Whether the record's journal, if it has one, still holds every block that the record lacks."""
    if "journal" not in record.fields:
        return True
    tail = tails[record.fields["journal"]][0]
    return tail is not None and tail.dropped <= int(record.fields["folded"])


def _ledger(record: Record, tail: Tail | None, blocks: Blocks, first: int, total_only: bool) -> Ledger:
    stored: dict[Any, dict[str, bytes]] = {
        "": record.fields | {"version": version_of(record.fields)},
        **record.parts,
    }
    shelves = Shelves(stored)
    if record.fields["format"] == b"1":
        format_1.upgrade(shelves)
    activity = Activity(record.now)
    if tail:
        activity = Activity(record.now, tail.open, tail.open and tail.lease > record.now, tail.rate)
    ledger = Ledger(record.id, shelves, activity, total_only)
    if tail:
        ledger.fold(blocks, int(record.fields["column"]) - first, tail.sequence, tail.updated)
    return ledger
