"""Channels in the store, and the fenced commits of their one writer."""

import functools
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from rainstream.errors import ServiceError
from rainstream.limits import STREAMS_REMEMBERED
from rainstream.store.connection import Call, Connection
from rainstream.store.records import CHANNEL, LEASE_MS, Record, Records, new_holder, rolled_back

_CHANGE = struct.Struct("<dBII")  # A double, which is all that Lua has, holds every offset exactly.


class ChannelState(NamedTuple):
    """Where a stream stands in one channel: its offset, and the counter's head and cell records."""

    offset: int
    head: bytes = b""
    cells: bytes = b""


class Change(NamedTuple):
    """A channel's next state. Its cell records are added to the stored ones, or `replace` them."""

    offset: int
    head: bytes
    cells: bytes
    replace: bool


@dataclass
class Claim:
    """A writer's hold on its channels. `sequence` is the number of its last stored commit."""

    holder: str
    ids: Sequence[str]
    epochs: Sequence[int]
    sequence: int = 0

    @functools.cached_property
    def keys(self) -> list[bytes]:
        return [CHANNEL.key(id, part).encode() for id in self.ids for part in ("", "cells")]


def _packed(offset: int, head: bytes, cells: bytes, replace: bool) -> bytes:
    return _CHANGE.pack(offset, replace, len(head), len(cells)) + head + cells


class ChannelStore(Records):
    def __init__(self, connection: Connection, most: int) -> None:
        super().__init__(connection, CHANNEL, most)

    async def declare(self, id: str, settings: bytes) -> bool:
        # The first holder is random too, so that no claim fits a channel that was deleted and made again.
        idle = {"holder": new_holder(), "epoch": 0, "sequence": 0, "lease": 0, "updated": 0, "rate": 0}
        return await self.create(id, {"settings": settings, "head": b"", "stream": "", "offset": 0, **idle})

    async def offset_of(self, record: Record, stream: str) -> int:
        if stream and record.fields["stream"] == stream.encode():
            return int(record.fields["offset"])
        entry = await self._connection.command("HGET", CHANNEL.key(record.id, "streams"), stream)
        return int(entry.split()[0]) if entry else 0

    async def claim(
        self, records: Sequence[Record], holder: str, stream: str
    ) -> tuple[Claim, list[ChannelState]] | None:
        """Fence off the writers that `records` show. None if another one has come since they were read."""
        calls = [
            Call(
                "claim_channels",
                [key for record in group for key in CHANNEL.keys(record.id)],
                [
                    holder,
                    stream,
                    LEASE_MS,
                    STREAMS_REMEMBERED,
                    *(record.fields["holder"] for record in group),
                ],
            )
            for group in self._groups(records)
        ]
        claimed = [
            entry for answer in await self._connection.run_all(calls, durable=True) for entry in answer
        ]
        if len(claimed) < len(records):
            return None
        claim = Claim(holder, [record.id for record in records], [entry[0] for entry in claimed])
        return claim, [ChannelState(int(offset), head, cells) for _, offset, head, cells in claimed]

    async def commit(self, claim: Claim, changes: Sequence[Change] | None, rate: float = 0) -> None:
        """Store the changes, or with None only renew the lease. After an error, call it again unchanged."""
        groups, calls = self._groups(range(len(claim.ids))), []
        shared = [claim.holder, claim.sequence + 1, LEASE_MS, "" if changes is None else f"{rate:.6g}"]
        for group in groups:
            # One argument for all channels, since the driver takes a microsecond for each.
            packed = b"".join([_packed(*changes[index]) for index in group]) if changes else b""
            calls.append(Call("commit", claim.keys[2 * group[0] : 2 * group[-1] + 2], [*shared, packed]))
        for group, answer in zip(groups, await self._connection.run_all(calls, durable=True), strict=True):
            if answer[0] != b"ok":
                index = group[answer[1] - 1]
                if answer[0] == b"unknown":
                    raise CHANNEL.unknown(claim.ids[index])
                if answer[0] == b"behind" or int(answer[2]) < claim.epochs[index]:
                    raise rolled_back()
                raise ServiceError(
                    "fenced", f"another writer has taken over the channel {claim.ids[index]!r}"
                )
        claim.sequence += 1
