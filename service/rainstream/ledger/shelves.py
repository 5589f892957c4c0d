"""A channel's hashes in the store, as far as they were read, with the changes that are not stored yet."""

from collections.abc import Mapping
from typing import Any, Literal

import orjson

# "" is the channel's record. Only format 1 has the last two.
Shelf = Literal["", "runs", "parts", "counts", "positions", "feeds", "cells", "streams"]


class Shelves:
    """An empty value is the same as none. A change of the field "" deletes the whole shelf."""

    def __init__(self, stored: Mapping[Shelf, dict[str, bytes]]) -> None:
        self._contents = dict(stored)
        self.changes: dict[tuple[Shelf, str], bytes] = {}

    def get(self, shelf: Shelf, field: str) -> bytes:
        return self._contents.get(shelf, {}).get(field, b"")

    def all(self, shelf: Shelf) -> dict[str, bytes]:
        return {field: value for field, value in self._contents.get(shelf, {}).items() if value}

    def put(self, shelf: Shelf, field: str, value: Any) -> None:
        """Store bytes as they are, and anything else as JSON. None deletes the field."""
        stored = b"" if value is None else value if isinstance(value, bytes) else orjson.dumps(value)
        self._contents.setdefault(shelf, {})[field] = self.changes[shelf, field] = stored

    def drop(self, shelf: Shelf) -> None:
        self._contents.pop(shelf, None)
        self.changes[shelf, ""] = b""

    def add_stored(self, shelf: Shelf, stored: Mapping[str, bytes]) -> None:
        """Take in more of what the store holds, which the changes still override."""
        self._contents[shelf] = {**stored, **self._contents.get(shelf, {})}

    def mark_stored(self) -> None:
        """The changes are in the store. Only the record stays at hand, so that memory does not grow."""
        self._contents, self.changes = {"": self._contents[""]}, {}
