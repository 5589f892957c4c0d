"""Journals: the fenced logs that sockets commit to. Each lives in one cluster slot."""

from collections.abc import Sequence
from typing import NamedTuple

from rainstream.errors import ServiceError
from rainstream.store.connection import Call, Connection
from rainstream.store.records import CHANNEL, FORMAT, LEASE_MS, Kind, new_holder, rolled_back
from rainstream.store.shared_trips import SharedTrips

JOURNAL = Kind("journal", ("blocks",))
# Why a journal was closed. The last two are followed by a channel's id.
ENDED, LOST, TAKEN, DELETED = "ended", "lost", "taken ", "deleted "


class Tail(NamedTuple):
    """A journal has had `sequence` blocks, of which the first `dropped` are gone. `blocks` are its last."""

    sequence: int
    dropped: int
    open: bool
    lease: int
    updated: int
    rate: float
    blocks: list[bytes]


class Journals:
    def __init__(self, connection: Connection) -> None:
        self._connection, self._commits = connection, SharedTrips(connection)

    async def open(self, ids: Sequence[str]) -> str:
        journal = new_holder()
        call = Call("open_journal", [JOURNAL.key(journal)], [FORMAT, " ".join(ids), LEASE_MS])
        # The index lives in another cluster slot. It is written first, so that no journal is unlisted.
        await self._connection.command("SADD", JOURNAL.index, journal)
        await self._connection.run(call, durable=True)
        await self._connection.command("SADD", JOURNAL.index, journal)  # A sweep may have come between.
        return journal

    async def commit(
        self, journal: str, sequence: int, blocks: Sequence[bytes], drop: int, rate: float | None
    ) -> int:
        """Append to the `sequence` blocks so far, and return the store's time. It is safe to call again."""
        arguments = [sequence, drop, LEASE_MS, "" if rate is None else f"{rate:.6g}", *blocks]
        answer = await self._commits.run(Call("commit", JOURNAL.keys(journal), arguments))
        if (reason := answer[0].decode()) == "ok":
            return int(answer[1])
        raise refusal(reason)

    async def close(self, journal: str, reason: str) -> list[str] | None:
        """Fence it, and return its channels. For the reason LOST, a living writer's stays open: None."""
        call = Call("close_journal", [JOURNAL.key(journal)], [reason])
        ids = await self._connection.run(call, durable=reason.startswith(TAKEN))
        return ids.decode().split() if isinstance(ids, bytes) else None

    async def channels(self, journal: str) -> list[str]:
        ids: bytes = await self._connection.command("HGET", JOURNAL.key(journal), "channels") or b""
        return ids.decode().split()

    async def tails(self, wanted: Sequence[tuple[str, int, int, int]]) -> list[Tail | None]:
        """For each journal, its blocks after a given number, cut down to a first and a last channel."""
        calls = [Call("read_journal", JOURNAL.keys(journal), rest) for journal, *rest in wanted]
        return [_tail(*answer) if answer else None for answer in await self._connection.run_all(calls)]

    async def delete(self, journal: str) -> None:
        await self._connection.command("UNLINK", *JOURNAL.keys(journal))
        await self._connection.command("SREM", JOURNAL.index, journal)

    async def unlist(self, journal: str) -> None:
        """For one that was listed but not there. Its writer may have opened it since."""
        await self._connection.command("SREM", JOURNAL.index, journal)
        if await self._connection.command("EXISTS", JOURNAL.key(journal)):
            await self._connection.command("SADD", JOURNAL.index, journal)

    async def all(self, thorough: bool = False) -> list[str]:
        """`thorough` also finds those that a crash or a failover has kept out of the index."""
        listed = {journal.decode() for journal in await self._connection.command("SMEMBERS", JOURNAL.index)}
        keys = await self._connection.keys(JOURNAL.key("*")) if thorough else []
        return sorted(listed | {key[key.index("{") + 1 : -1] for key in keys})


def refusal(reason: str) -> ServiceError:
    if reason.startswith(TAKEN):
        return ServiceError("fenced", f"another writer has taken over the channel {reason[len(TAKEN) :]!r}")
    return CHANNEL.unknown(reason[len(DELETED) :]) if reason.startswith(DELETED) else rolled_back()


def _tail(head: list[bytes | None], blocks: list[bytes]) -> Tail:
    sequence, dropped, closed, lease, updated, rate = (field or b"0" for field in head)
    return Tail(int(sequence), int(dropped), closed == b"0", int(lease), int(updated), float(rate), blocks)
