"""Finds the files in folders that are new or have changed, with a bounded effort for each look.

It asks the file system and waits for no event, since network shares send none for what a logger writes.
"""

import os
import stat
import time
from collections import OrderedDict
from collections.abc import Sequence
from itertools import islice
from typing import NamedTuple

from rainstream.cli.inputs import may_be_record

# Each look covers the paths that changed last, and some of the others in turn.
_LATEST, _IN_TURN = 100, 100
# A folder's time is as coarse as this on FAT, so a file can arrive without changing it.
_COARSEST_SECONDS = 2.5


class State(NamedTuple):
    """`changed` is in nanoseconds since 1970."""

    changed: int
    size: int
    inode: int
    is_folder: bool


def state_of(found: os.stat_result) -> State:
    return State(found.st_mtime_ns, found.st_size, found.st_ino, stat.S_ISDIR(found.st_mode))


class Folders:
    """`states` has each path's last known state. `problems` collects the folders that cannot be listed."""

    def __init__(self, roots: Sequence[str]) -> None:
        self.states: OrderedDict[str, State] = OrderedDict()
        self.problems: dict[str, str] = {}
        self._roots = list(roots)
        self._latest: OrderedDict[str, None] = OrderedDict()
        self._entries: dict[str, dict[str, int]] = {}
        self._relist: dict[str, float] = {}

    def changes(self, also: Sequence[str] = ()) -> list[str]:
        """The files that are new or changed since the last look, oldest first. It covers `also` too."""
        in_turn = list(islice(self.states, _IN_TURN))
        for path in in_turn:
            self.states.move_to_end(path)
        changed: list[str] = []
        for path in dict.fromkeys([*self._roots, *self._latest, *self._relist, *also, *in_turn]):
            self._look_at(path, changed)
        changed = sorted({p for p in changed if p in self.states}, key=lambda p: self.states[p].changed)
        for path in changed[-_LATEST:]:
            self._keep_close(path)
        return changed

    def _look_at(self, path: str, changed: list[str]) -> None:
        try:
            found = os.stat(path)  # noqa: PTH116  It is called often, and Path is slow.
        except OSError as error:
            if path in self._roots:
                self.problems[path] = str(error.strerror)
            return self._drop(path)
        state = state_of(found)
        if not state.is_folder and not stat.S_ISREG(found.st_mode):
            return None
        is_changed, self.states[path] = self.states.get(path) != state, state
        if not state.is_folder:
            changed += [path] * is_changed
        elif is_changed:
            self._relist[path] = time.monotonic() + _COARSEST_SECONDS
            self._keep_close(path)
            self._list(path, changed)
        elif self._relist.get(path, float("inf")) < time.monotonic():
            del self._relist[path]
            self._list(path, changed)
        return None

    def _list(self, folder: str, changed: list[str]) -> None:
        try:
            with os.scandir(folder) as listing:
                entries = {entry.path: entry.inode() for entry in listing if _is_wanted(entry)}
        except OSError as error:
            self.problems[folder] = str(error.strerror)
            return
        before, self._entries[folder] = self._entries.get(folder, {}), entries
        for path in before.keys() - entries.keys():
            self._drop(path)
        for path, inode in entries.items():
            if before.get(path) != inode or path not in self.states:
                self._look_at(path, changed)

    def _keep_close(self, path: str) -> None:
        self._latest[path] = None
        self._latest.move_to_end(path)
        if len(self._latest) > _LATEST:
            self._latest.popitem(last=False)

    def _drop(self, path: str) -> None:
        for held in (self.states, self._latest, self._relist):
            held.pop(path, None)
        for inner in self._entries.pop(path, ()):
            self._drop(inner)


def _is_wanted(entry: os.DirEntry[str]) -> bool:
    if entry.is_dir(follow_symlinks=False):
        return not entry.name.startswith(".")
    return may_be_record(entry.name) and entry.is_file()
