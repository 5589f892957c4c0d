"""Live and frozen counts alike, as they come from the store, and the stored form of a frozen one."""

import zlib
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, Literal, NamedTuple, Self

import numpy as np
import orjson

from rainstream.documents.count import MOST_NOTES, About, count_from_summary, count_summary
from rainstream.sources.live import classes_of, restored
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
    """It holds only bytes until `load`, so it is cheap to make on the event loop and to hand to a process."""

    kind: SourceKind
    record: Record
    classes: int

    @classmethod
    def of_channel(cls, record: Record) -> Self:
        return cls("channel", record, classes_of(record))

    @classmethod
    async def read(cls, store: Store, kind: SourceKind, id: str) -> Self:
        if kind == "channel":
            return cls.of_channel(await store.channels.read(id, "cells"))
        record = await (store.counts if kind == "count" else store.drives).read(id, "cells")
        return cls(kind, record, orjson.loads(record.fields["summary"])["classes"])

    def load(self) -> tuple[Count, About]:
        record = self.record
        if self.kind == "channel":
            settings = orjson.loads(record.fields["settings"])
            about = {"id": record.id, "name": record.id, "unit": settings["unit"], "gate": settings["gate"]}
            return restored(record).count(0), about | {"notes": []}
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
