"""Live and frozen counts alike, as they come from the store, and the stored form of a frozen one."""

import zlib
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import orjson

from rainstream.documents.count import MOST_NOTES, About, count_from_summary, count_summary
from rainstream.errors import ServiceError
from rainstream.ledger.selection import Selection
from rainstream.sources.channel import EVERYTHING, read_channel
from rainstream.store.records import Record
from rainstream.store.store import Store
from rainstream_kernels import Count

SourceKind = Literal["channel", "count", "drive"]

_ABOUT = ("name", "unit", "gate", "origin", "notes", "created")


class Frozen(NamedTuple):
    """A count as it is stored: its document without the matrix, and the matrix as bytes."""

    summary: dict[str, Any]
    cells: bytes


def freeze(count: Count, about: About) -> Frozen:
    """The bytes are b"i" or b"f", then the zlib of the matrix as little-endian int64 or float64."""
    kind = b"f" if count.fractional else b"i"
    cells = kind + zlib.compress(count.matrix.astype(f"<{kind.decode()}8").tobytes(), 1)
    kept = {name: about.get(name) for name in _ABOUT} | {"notes": list(about.get("notes", ()))[-MOST_NOTES:]}
    return Frozen(
        count_summary(count, kept | {"created": datetime.now(UTC).isoformat(timespec="seconds")}), cells
    )


@dataclass(frozen=True)
class Source:
    """A channel's count, or a frozen one, which stays bytes until `load`. It can be handed to a process."""

    content: Record | tuple[Count, About]
    classes: int

    @classmethod
    async def read(cls, store: Store, kind: SourceKind, id: str, selection: Selection = EVERYTHING) -> Self:
        if kind == "channel":
            count, about = await read_channel(store.channels, id, selection)
            return cls((count, about), count.grid.classes)
        if selection.given:
            field = "run" if selection.run else "since" if selection.since else "until"
            raise ServiceError(
                "invalid", f"{field} is for a channel: a {kind} has no runs or windows", field=field
            )
        record = await (store.counts if kind == "count" else store.drives).read(id, "cells")
        return cls(record, orjson.loads(record.fields["summary"])["classes"])

    @property
    def record(self) -> Record:
        """Of a frozen count or a drive."""
        assert isinstance(self.content, Record)
        return self.content

    def load(self) -> tuple[Count, About]:
        if not isinstance(record := self.content, Record):
            return record[0], dict(record[1])
        summary, cells = orjson.loads(record.fields["summary"]), record.parts["cells"]
        matrix = np.frombuffer(zlib.decompress(cells[1:]), f"<{cells[:1].decode()}8").reshape(
            self.classes, -1
        )
        return count_from_summary(summary, matrix), {
            "id": record.id,
            **{name: summary[name] for name in _ABOUT},
        }


async def keep(store: Store, frozen: Frozen) -> dict[str, Any]:
    """Store a new frozen count, and return its summary."""
    return {
        "id": await store.counts.add({"summary": orjson.dumps(frozen.summary)}, frozen.cells),
        **frozen.summary,
    }
