"""Backups: every channel, set, count and drive as gzipped JSON lines, which restore into any kind of Redis.

The first line gives the backup's format, and the last the number of records between them. Each record is
one consistent moment, so a backup can be taken while loggers run. A channel's journal is folded in.
"""

import base64
import gzip
import json
import re
import zlib
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from rainstream.errors import SetupError
from rainstream.store.catching_up import caught_up
from rainstream.store.connection import Call, Connection
from rainstream.store.journals import Journals
from rainstream.store.pacing import Pacer
from rainstream.store.records import CHANNEL, COUNT, DRIVE, FORMATS, SET, Kind, Record, as_dict, new_holder
from rainstream.store.store import check_format
from rainstream.whole_file import whole_file

_VERSION = 2
_KINDS = {kind.name: kind for kind in (CHANNEL, SET, COUNT, DRIVE)}
_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]{0,127}")
_OF_THE_CONNECTION = ("holder", "lease", "epoch", "sequence", "version")


class _Entry(NamedTuple):
    """`contents` has a dict for each key of the record. A string key is a dict with the one field ""."""

    kind: Kind
    id: str
    contents: list[dict[str, bytes]]


async def back_up(connection: Connection, path: Path) -> Counter[str]:
    """Write the file, which appears only once it is whole. Return how many records of each kind it has."""
    await check_format(connection)
    written: Counter[str] = Counter()
    with whole_file(path) as raw, gzip.open(raw, "wt", compresslevel=3, encoding="ascii") as file:
        print(json.dumps({"rainstream_backup": _VERSION}), file=file)
        for kind in _KINDS.values():
            for id in await _ids(connection, kind):
                if entry := await _stored(connection, kind, id):
                    keys = [
                        {f: base64.b64encode(v).decode() for f, v in sorted(c.items())}
                        for c in entry.contents
                    ]
                    print(json.dumps({"kind": kind.name, "id": entry.id, "keys": keys}), file=file)
                    written[kind.name] += 1
        print(json.dumps({"records": written.total()}), file=file)
    return written


async def restore(connection: Connection, path: Path, keep_existing: bool = False) -> Counter[str]:
    """Add the backup's records to the store, after checking all of them. It never overwrites a record.

    Records that are there already must be equal, unless `keep_existing`. So a restore can be run again.
    """
    await check_format(connection)
    for entry in _entries(path):
        there = await _stored(connection, entry.kind, entry.id)
        if there and not keep_existing and _lasting(there) != _lasting(entry):
            raise SetupError(
                f"the store has another {entry.kind.name} {entry.id!r}, so nothing was restored; "
                "delete it, or pass --keep-existing to restore only what is missing"
            )
    await check_format(connection, mark=True)
    restored: Counter[str] = Counter()
    for kind, id, contents in _entries(path):
        if "holder" in contents[0]:  # Whoever was connected then is not connected now.
            contents[0] |= {"holder": new_holder().encode(), "lease": b"0"}
        if "version" in contents[0]:
            contents[0]["version"] = new_holder().encode()
        triples = [
            word
            for key, fields in enumerate(contents, 1)
            for field in fields.items()
            for word in (key, *field)
        ]
        await connection.command("ZADD", kind.index, 0, id)
        if kind is CHANNEL:
            for input in json.loads(contents[0]["settings"]).get("combine") or ():
                await connection.command("ZADD", CHANNEL.key(input, "feeds"), 0, id)
        restored[kind.name] += await connection.run(Call("create", kind.keys(id), triples))
    return restored


async def _ids(connection: Connection, kind: Kind) -> list[str]:
    """A scan can miss a key that moves between nodes, and a failover can lose an entry of the index."""
    listed = {id.decode() for id in await connection.command("ZRANGE", kind.index, 0, -1)}
    return sorted(listed | {key[key.index("{") + 1 : -1] for key in await connection.keys(kind.key("*"))})


async def _stored(connection: Connection, kind: Kind, id: str) -> _Entry | None:
    shelves: tuple[Any, ...] = ("", *kind.parts)

    async def read() -> list[Record]:
        now, *found = await connection.run(Call("read", kind.keys(id)))
        fields, *parts = [
            {"": content} if isinstance(content, bytes) else as_dict(content) for content in found
        ]
        if fields and fields.get("format") not in FORMATS:
            raise kind.unreadable(id)
        return [Record(id, now, fields, dict(zip(kind.parts, parts, strict=True)))] if fields else []

    for record in await read():
        if "journal" not in record.fields:
            return _Entry(kind, id, [record.fields, *record.parts.values()])
        async for ledger in caught_up(Journals(connection), Pacer(), read):
            ledger.follow(None)
            ledger.write_down()
            return _Entry(kind, id, [ledger.shelves.all(shelf) for shelf in shelves])
    return None


def _lasting(entry: _Entry) -> list[dict[str, bytes]]:
    record = {field: value for field, value in entry.contents[0].items() if field not in _OF_THE_CONNECTION}
    return [record, *entry.contents[1:]]


def _entries(path: Path) -> Iterator[_Entry]:
    try:
        with gzip.open(path, "rt", encoding="ascii") as file:
            while file.read(1 << 20):  # No line is believed until gzip's checksum, at the end, has passed.
                pass
            file.seek(0)
            if (version := json.loads(file.readline(1000))["rainstream_backup"]) not in (1, _VERSION):
                raise SetupError(f"{path} has format {version}, which needs a newer Rainstream")
            for number, line in enumerate(file):
                content = json.loads(line)
                if content == {"records": number} and not file.read(1):
                    return
                yield _entry(path, content)
        raise EOFError
    except (gzip.BadGzipFile, EOFError, zlib.error, ValueError, LookupError, TypeError, AttributeError):
        raise SetupError(f"{path} is not a Rainstream backup, or is damaged") from None
    except OSError as error:
        raise SetupError(f"cannot read {path}: {error.strerror}") from None


def _entry(path: Path, content: dict[str, Any]) -> _Entry:
    keys = [
        {field: base64.b64decode(value, validate=True) for field, value in key.items()}
        for key in content["keys"]
    ]
    if keys[0]["format"] not in FORMATS:
        raise SetupError(f"{path} holds data of a format that needs a newer Rainstream")
    kind = _KINDS[content["kind"]]
    if kind is CHANNEL and len(keys) == 3:  # A backup of format 1 has none of the later keys.
        keys += [{} for _ in kind.parts[2:]]
    if not _ID.fullmatch(content["id"]) or len(keys) != 1 + len(kind.parts):
        raise ValueError(content["id"])
    return _Entry(kind, content["id"], keys)
