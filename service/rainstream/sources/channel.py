"""The count of a live channel, or of some of its runs or windows."""

import asyncio
from typing import Any

from rainstream.ledger.counters import joined, lasting
from rainstream.ledger.entries import Part
from rainstream.ledger.ledger import Ledger
from rainstream.ledger.selection import Selection, named_runs
from rainstream.store.channel_records import ChannelStore
from rainstream.store.pacing import attempts
from rainstream_kernels import Count

EVERYTHING = Selection()


async def read_parts(
    store: ChannelStore, id: str, selection: Selection, excluded_too: bool = False
) -> tuple[Ledger, list[Part]]:
    """The ledger with all its entries, and the selected parts, whose counts it then has."""
    async for _ in attempts():
        ledger = await store.ledger(id, entries=True)
        parts = await asyncio.to_thread(selection.parts_of, ledger, excluded_too)
        if await store.fetch(ledger, parts):
            break
    return ledger, parts


def count_of_parts(ledger: Ledger, parts: list[Part]) -> Count:
    return lasting(joined(ledger.counts_of(parts)), ledger.duration_of(parts))


async def count_of(store: ChannelStore, ledger: Ledger, paced: bool = False) -> Count:
    """The channel's count: that of all its runs but the excluded ones."""
    if (count := await store.work_on(ledger, ledger.count, paced=paced)) is not None:
        return count
    return await asyncio.to_thread(count_of_parts, *await read_parts(store, ledger.id, EVERYTHING))


def about(ledger: Ledger) -> dict[str, Any]:
    settings, excluded = ledger.settings, len(ledger.head.excluded)
    notes = [f"Left out: {excluded} excluded run{'s' * (excluded > 1)}."] if excluded else []
    return {"id": ledger.id, "name": ledger.id, "unit": settings.unit, "gate": settings.gate, "notes": notes}


async def read_channel(store: ChannelStore, id: str, selection: Selection) -> tuple[Count, dict[str, Any]]:
    if not selection.given:
        ledger = await store.ledger(id, total_only=True)
        return await count_of(store, ledger), about(ledger)
    ledger, parts = await read_parts(store, id, selection)
    coverage = await asyncio.to_thread(selection.coverage, ledger, parts)
    notes = [*([] if selection.run else about(ledger)["notes"]), *coverage.get("warnings", ())]
    name = await asyncio.to_thread(_name, ledger, selection)
    described = about(ledger) | coverage | {"name": name, "notes": notes}
    count = await asyncio.to_thread(count_of_parts, ledger, parts)
    return count.warned(*described.pop("warnings", ())), described


def _name(ledger: Ledger, selection: Selection) -> str:
    """It says which part of the channel this is, such as "fz lap3.csv"."""
    runs = named_runs(ledger, selection.run) if selection.run else []
    words = [ledger.id, runs[0].name[:60] if len(runs) == 1 else f"{len(runs):,} runs" if runs else ""]
    for word, time in (("since", selection.since), ("until", selection.until)):
        words += [word, time.isoformat(timespec="seconds").removesuffix("T00:00:00+00:00")] if time else []
    return " ".join(filter(None, words))[:256]
