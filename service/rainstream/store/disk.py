"""Room on the embedded store's disk. The store exits if a write fails, so writes are refused before that.

A memory limit of one byte makes it refuse what adds data, while reads, deletions and rigs go on. Those write
too, into blocks that are set aside behind the log's end, where no other program can take them.
"""

import ctypes
import logging
import shutil
import sys
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import redis

from rainstream.store.log_files import command_files

log = logging.getLogger(__name__)

FULL = "the disk of the data folder is full; make room on it, or delete channels, counts or drives"
LOOK_SECONDS = 0.1

_LARGEST_MARGIN = 64 << 20
_LAST_BYTES = 64 << 10
# While the disk has this much room beyond the data, the store is asked only so often.
_AMPLE_BYTES, _AMPLE_SECONDS = 8 << 30, 1
_KEEP_SIZE = 1  # FALLOC_FL_KEEP_SIZE


def free_and_margin(folder: Path) -> tuple[int, int]:
    """The disk's free bytes, and how many of them are never used for new data."""
    usage = shutil.disk_usage(folder)
    return usage.free, min(_LARGEST_MARGIN, usage.total // 16)


class DiskGuard:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._full = self._exhausted = False
        self.told: dict[str, str] = {}
        self._rewritten_at, self._data_then = 0.0, 0
        self._ample_until = 0.0

    def settings(self) -> dict[str, str]:
        """For the store, as the disk was at the last look."""
        return {
            "maxmemory": "1" if self._full else "0",
            "auto-aof-rewrite-percentage": "0" if self._full else "100",
            "min-replicas-to-write": "1" if self._exhausted else "0",  # It has none, so it writes nothing.
        }

    def measure(self, data: int = 0, rewriting: bool = False) -> None:
        """`data` is the room that a rewrite of the log needs. Only a rewrite gives room back."""
        free, margin = free_and_margin(self._folder)
        reserved = self._reserve(min(margin, max((free - data) // 2, free // 16)))
        free = free_and_margin(self._folder)[0]
        data = 0 if rewriting and not self._full else data  # The rewrite is taking its room now.
        full = free < data + margin * (1.25 if self._full else 1)
        if full != self._full:
            news = "the disk is full, and new data are refused" if full else "the disk has room again"
            log.log(
                logging.ERROR if full else logging.INFO,
                news,
                extra={"folder": str(self._folder), "free": free},
            )
        self._full, self._exhausted = full, full and free + reserved < _LAST_BYTES

    def look(self, store: redis.Redis) -> None:
        """Measure, and tell the running store."""
        if time.monotonic() < self._ample_until:
            return
        info: Any = store.execute_command("INFO", "memory", "persistence")  # type: ignore[no-untyped-call]
        if info["loading"]:
            return
        data, rewriting = info["used_memory_dataset"], info["aof_rewrite_in_progress"]
        self.measure(data, rewriting)
        if (settings := self.settings()) != self.told:
            store.config_set(*(word for setting in settings.items() for word in setting))
            self.told = settings
        free, margin = free_and_margin(self._folder)
        self._ample_until = time.monotonic() + _AMPLE_SECONDS * (free > data + _AMPLE_BYTES)
        self._data_then = max(self._data_then or info["aof_base_size"], data)
        grown = info["aof_current_size"] - info["aof_base_size"]
        worthwhile = grown > max(margin, data) / 4 or self._data_then - data > margin / 4
        needed_and_possible = data + margin / 4 < free < data + 2 * margin
        if worthwhile and needed_and_possible and not rewriting and time.monotonic() > self._rewritten_at + 1:
            self._rewritten_at, self._data_then = time.monotonic(), data
            store.bgrewriteaof()

    def _reserve(self, wanted: int) -> int:
        """Set blocks aside behind the log's end, and return their bytes."""
        with suppress(IndexError, OSError), command_files(self._folder)[-1].open("r+b") as file:
            path = Path(file.name)
            if sys.platform == "linux" and _spare(path) < wanted * 0.9:
                offset, length = ctypes.c_int64(path.stat().st_size), ctypes.c_int64(wanted)
                ctypes.CDLL(None).fallocate(file.fileno(), _KEEP_SIZE, offset, length)  # It may well fail.
            return _spare(path)
        return 0


def _spare(file: Path) -> int:
    status = file.stat()
    return max(status.st_blocks * 512 - status.st_size, 0)
