"""What `push` leaves with a stream's offset in the service, so that it needs nothing on its own disk.

A mark says which bytes and which rows were sent. It travels as the stream's cursor. Marks are stored, so
their fields keep their meaning in every release.
"""

import hashlib
import json
import zlib
from collections.abc import Iterable
from dataclasses import astuple, dataclass, fields
from itertools import count, takewhile
from typing import Self

from rainstream.files.source import Source

_KIND = "push 1"
_EDGE = 4096
STEP_LETTERS = 6


@dataclass(frozen=True)
class Mark:
    size: int = 0  # Of the file. 0 for a pipe.
    digest: str = ""  # Of those bytes.
    steps: str = ""  # Short digests of its beginnings, at the sizes of `step_sizes`.
    table: str = ""  # Which of the file's tables it is, if not the first.
    name: int = 0  # A checksum of the file's name.
    newest: int = 0  # When the newest file so far in these channels was changed, in seconds since 1970.
    ids: int = 0  # A checksum of the ids of the channels that were sent together.
    first: int = 0  # A checksum of their start time and first row.
    rows: int = 0  # A checksum of their rows up to the cursor's offset.
    whole: bool = False  # Whether those are all rows of the file, and no other channels have any.
    turn: int = 0  # Higher than that of every file before it in these channels.
    skip: int = 0  # How many rows at the file's start are not in this stream, since others have them.
    begins: float = 0.0  # The time of the file's first row in seconds since 1970, or 0 if rows have no time.
    ends: float = 0.0  # That of the row before the cursor's offset.
    probes: str = ""  # The fingerprints of some rows up to there; see `Probes`.

    def text(self) -> str:
        return json.dumps([_KIND, *astuple(self)], separators=(",", ":"))

    @classmethod
    def read(cls, cursor: str | None) -> Self | None:
        """None for another sender's cursor."""
        try:
            kind, *values = json.loads(cursor or "")
        except (ValueError, TypeError, RecursionError):
            return None
        is_ours = kind == _KIND and list(map(type, values)) == [field.type for field in fields(cls)]
        return cls(*values) if is_ours else None


def checksum(*texts: object) -> int:
    return zlib.crc32("\n".join(map(str, texts)).encode(errors="replace"))


def step_sizes(most: int) -> list[int]:
    """16, 24, 32, 48, 64 and so on, so that the last one covers two thirds of a file or more."""
    sizes = (factor << power for power in count(3) for factor in (2, 3))
    return list(takewhile(lambda size: size <= most, sizes))


class Content:
    """The digest of a file's bytes so far. It can go on when the file has grown."""

    def __init__(self) -> None:
        self.size, self.steps = 0, ""
        self._hash = hashlib.sha256()
        self._edges = b""

    @property
    def digest(self) -> str:
        """Streams are named after this, and their offsets found by that name."""
        return self._hash.hexdigest()[:32]

    def extend(self, source: Source, sizes: Iterable[int] = ()) -> dict[int, str]:
        """Takes in the rest of the source. Gives the digests of its beginnings of these `sizes`."""
        end = source.size or 0
        steps = {size for size in step_sizes(end) if size > self.size}
        digests = {}
        for stop in sorted({*steps, *(size for size in sizes if self.size < size < end), end}):
            while self.size < stop:
                self._hash.update(data := source.glance(self.size, min(stop - self.size, 1 << 20)))
                self.size += len(data)
            digests[stop] = self.digest
            self.steps += self.digest[:STEP_LETTERS] * (stop in steps)
        self._edges = self._edges_in(source)
        return digests

    def seems_to_begin(self, source: Source) -> bool:
        """Whether a source has these bytes at both of their ends. It takes the same time at any size."""
        return (source.size or 0) >= self.size and self._edges_in(source) == self._edges

    def _edges_in(self, source: Source) -> bytes:
        edge = min(self.size, _EDGE)
        return source.glance(0, edge) + source.glance(self.size - edge, edge)
