"""The fields of a binary header, one after the other."""

import struct
from typing import Any

from rainstream.files.source import Source


class Fields:
    """Little-endian. A size that the file cannot hold is a FileError, before anything is allocated."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self.at = 0

    def take(self, count: int) -> bytes:
        data = self._source.read_at(self.at, count)
        self.at += count
        return data

    def numbers(self, layout: str) -> tuple[Any, ...]:
        """`layout` is in the notation of the struct module."""
        return struct.unpack(f"<{layout}", self.take(struct.calcsize(f"<{layout}")))

    def sized(self, layout: str) -> bytes:
        """Bytes that follow their own count, which is a number of that layout."""
        return self.take(*self.numbers(layout))
