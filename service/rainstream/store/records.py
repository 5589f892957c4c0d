"""What channels, counts and drives share in the store: a hash with a format version, and an index of ids."""

import secrets
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from rainstream.errors import ServiceError
from rainstream.store.connection import Call, Connection

FORMAT = b"2"
FORMATS = (b"1", FORMAT)  # A record of format 1 is read as it is.
FORMAT_KEY = "rs:format"
# How long a writer or controller counts as alive after its last word.
LEASE_MS = 10_000


@dataclass(frozen=True)
class Kind:
    """`parts` are the keys beside the record's hash. All share its hash tag, and so its cluster slot."""

    name: str
    parts: tuple[str, ...] = ()

    @property
    def index(self) -> str:
        return f"rs:{self.name}s"

    def key(self, id: str, part: str = "") -> str:
        return f"rs:{self.name}:{{{id}}}" + (part and f":{part}")

    def keys(self, id: str) -> list[str]:
        return [self.key(id, part) for part in ("", *self.parts)]

    def unknown(self, id: str) -> ServiceError:
        return ServiceError(f"unknown_{self.name}", f"there is no {self.name} {id!r}")

    def unreadable(self, id: str) -> ServiceError:
        return ServiceError("unknown_format", f"the {self.name} {id!r} was stored by a newer Rainstream")


CHANNEL = Kind("channel", ("cells", "streams", "runs", "parts", "counts", "positions"))
SET = Kind("set")
COUNT = Kind("count", ("cells",))
DRIVE = Kind("drive", ("cells", "checkpoints", "offsets"))


@dataclass(frozen=True)
class Record:
    """A record and some of its parts, as they were at the store's time `now`, in milliseconds."""

    id: str
    now: int
    fields: dict[str, bytes]
    parts: dict[str, Any]

    @property
    def held(self) -> bool:
        """Whether a writer or controller is alive."""
        return int(self.fields["lease"]) > self.now


def new_id() -> str:
    """Random, but in the order of time."""
    return f"{time.time_ns() // 1000:013x}{secrets.token_hex(4)}"


def new_holder() -> str:
    return secrets.token_hex(8)


def as_dict(flat: Sequence[bytes]) -> dict[str, bytes]:
    return {name.decode(): value for name, value in zip(flat[::2], flat[1::2], strict=True)}


class Records:
    def __init__(self, connection: Connection, kind: Kind, most: int) -> None:
        self._connection, self._kind, self._most = connection, kind, most

    async def create(
        self, id: str, fields: Mapping[str, Any], parts: Mapping[str, bytes] | None = None
    ) -> bool:
        """Store a record with its string parts. False if the id is taken, and then nothing changes."""
        kind = self._kind
        # The index lives in another cluster slot. It is written first, so that no record is ever unlisted.
        if not await self._connection.run(Call("enlist", [kind.index], [id, self._most]), durable=True):
            detail = f"the store holds {self._most} {kind.name}s; delete some, or raise --limit {kind.name}s"
            raise ServiceError("limit_reached", detail)
        triples = [word for field in {"format": FORMAT, **fields}.items() for word in (1, *field)]
        triples += [
            word for part, value in (parts or {}).items() for word in (2 + kind.parts.index(part), "", value)
        ]
        created = await self._connection.run(Call("create", kind.keys(id), triples), durable=True)
        await self._connection.command("ZADD", kind.index, 0, id)  # A delete may have come between.
        return bool(created)

    async def add(self, fields: Mapping[str, Any], cells: bytes) -> str:
        """Store a record under a new id."""
        await self.create(id := new_id(), fields, {"cells": cells})
        return id

    async def read(self, id: str, *parts: str) -> Record:
        return (await self.read_all([id], *parts))[0]

    async def read_all(self, ids: Sequence[str], *parts: str, listed: bool = False) -> list[Record]:
        """With `listed`, ids whose records are gone or unreadable are left out."""
        calls = [Call("read", [self._kind.key(id, part) for part in ("", *parts)]) for id in ids]
        records = []
        for id, (now, flat, *contents) in zip(
            ids, await self._connection.run_all(calls) if ids else [], strict=True
        ):
            fields = as_dict(flat)
            if fields.get("format") in FORMATS:
                records.append(Record(id, now, fields, dict(zip(parts, contents, strict=True))))
            elif not listed:
                raise self._kind.unreadable(id) if fields else self._kind.unknown(id)
        return records

    async def page(
        self, after: str | None, size: int, descending: bool = False
    ) -> tuple[list[str], str | None]:
        """Some ids, and where the next page starts if there is one."""
        first, last, order = ("+", "-", ["REV"]) if descending else ("-", "+", [])
        words = ("ZRANGE", self._kind.index, f"({after}" if after else first, last, "BYLEX", *order)
        ids = [id.decode() for id in await self._connection.command(*words, "LIMIT", 0, size + 1)]
        return ids[:size], ids[size - 1] if len(ids) > size else None

    async def total(self) -> int:
        return int(await self._connection.command("ZCARD", self._kind.index))

    async def containing(self, part: str) -> list[str]:
        """The ids that hold `part` in either case, in order. The scan's steps let commits in between."""
        pattern = "".join(f"[{sign.lower()}{sign.upper()}]" if sign.isalpha() else sign for sign in part)
        found: set[bytes] = set()
        cursor = None
        while cursor != 0:
            words = ("ZSCAN", self._kind.index, cursor or 0, "MATCH", f"*{pattern}*", "COUNT", 2000)
            cursor, pairs = await self._connection.command(*words)
            found.update(id for id, _ in pairs)
        return sorted(id.decode() for id in found)

    async def listed(
        self, after: str | None, size: int, descending: bool = False
    ) -> tuple[list[Record], str | None]:
        """A page of records. They are read a few at a time, which lets loggers' commits in between."""
        ids, more = await self.page(after, size, descending)
        parts = [
            await self.read_all(ids[start : start + 50], listed=True) for start in range(0, len(ids), 50)
        ]
        return [record for part in parts for record in part], more

    async def update(self, id: str, field: str, value: bytes | str) -> None:
        call = Call("update", [self._kind.key(id)], [field, value, *FORMATS])
        self._check(id, await self._connection.run(call, durable=True))

    async def delete(self, id: str) -> bytes:
        """Returns the journal that the record followed, if it had one."""
        answer, journal = await self._connection.run(Call("delete", self._kind.keys(id), FORMATS))
        if answer != b"format":
            await self._connection.command("ZREM", self._kind.index, id)
            if await self._connection.command("EXISTS", self._kind.key(id)):  # It was made again meanwhile.
                await self._connection.command("ZADD", self._kind.index, 0, id)
        self._check(id, answer)
        return bytes(journal)

    async def release(self, ids: Sequence[str], holder: str) -> None:
        calls = [
            Call("release", [self._kind.key(id) for id in group], [holder]) for group in self._groups(ids)
        ]
        await self._connection.run_all(calls)

    def _groups(self, items: Sequence[Any]) -> list[Sequence[Any]]:
        """What one script call can take: everything, or on a cluster one record."""
        return [[item] for item in items] if self._connection.clustered else [items]

    def _check(self, id: str, answer: bytes) -> None:
        if answer == b"stopped":
            raise drive_stopped(id)
        if answer != b"ok":
            raise self._kind.unreadable(id) if answer == b"format" else self._kind.unknown(id)


def drive_stopped(id: str) -> ServiceError:
    return ServiceError("drive_stopped", f"the drive {id!r} was stopped for good; make a new one")


def rolled_back() -> ServiceError:
    detail = "Redis has lost its latest writes, or was out of reach for too long; connect again to resume"
    return ServiceError("store_unavailable", detail, rolled_back=True)
