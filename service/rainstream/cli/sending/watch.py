"""`push --watch`: follows text files as they grow, and takes any other file once it is whole."""

import math
import os
import re
import time
from collections import OrderedDict
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import Any

from rainstream.cli.inputs import natural_order
from rainstream.cli.output import complain, note, warn
from rainstream.cli.sending.folders import Folders, State, state_of
from rainstream.cli.sending.lanes import StreamMoved
from rainstream.cli.sending.marks import Content
from rainstream.cli.sending.sender import Sender
from rainstream.cli.sending.steady import steady
from rainstream.cli.sending.streams import MaybeCounted
from rainstream.cli.sending.transfer import Transfer
from rainstream.client import ServiceError
from rainstream.files import FileError, Recording
from rainstream.files.measurements.formats import binary_format, open_source, source_at
from rainstream.files.source import Source
from rainstream.files.text.reader import TextRecording

LOOK_SECONDS = 0.5
# Files whose readers are kept. Another one is read from its start again when it grows.
_MOST_FOLLOWED = 100
# Roles and the rate are judged from the first rows, so a reader is kept only once it has seen this many.
_SETTLED_ROWS = 100
# A file with fewer lines is not taken at once, since it may have nothing but a part of its heading.
_FEWEST_LINES = 50
_LONGEST_PAUSE = 10.0
_MOST_WAITING_LOOKED_AT = 200

Show = Callable[[list[dict[str, Any]]], None]


@dataclass
class _File:
    """Times are by the monotonic clock: when it was first seen, was last seen to change, and is tried next.

    `taken` is the state in which it was last sent. Below the size `least` it may be half rewritten, and too
    short to be told from a new recording.
    """

    born: float
    changed: float = 0.0
    due: float = 0.0
    not_before: float = 0.0
    taken: State | None = None
    least: int = 0
    has_times: bool = False
    failing_since: float | None = None
    told: set[str] = field(default_factory=set)


class Watch:
    """`settle` is how many seconds a file must rest before it counts as whole. `show` gets each result."""

    def __init__(self, roots: Sequence[str], sender: Sender, settle: float, show: Show) -> None:
        self._folders = Folders(roots)
        self._sender, self._settle, self._show = sender, settle, show
        self._options = sender.reading.options()
        self._files: dict[str, _File] = {}
        self._waiting: dict[str, _File] = {}
        self._followed: OrderedDict[str, Transfer] = OrderedDict()
        self._keys: set[int] = set()
        self._told: set[str] = set()
        self._pause, self._paused_until = 0.0, 0.0

    def run(self) -> None:
        while True:
            self.look()
            time.sleep(LOOK_SECONDS)

    def look(self) -> None:
        """Sends what has come since the last look."""
        now, states = time.monotonic(), self._folders.states
        for path in self._folders.changes(list(self._waiting)[:_MOST_WAITING_LOOKED_AT]):
            file = self._waiting[path] = self._files.setdefault(path, _File(now))
            file.changed, file.due = now, file.not_before
        while self._folders.problems:
            folder, problem = self._folders.problems.popitem()
            self._once(self._told, complain, f"{folder}: {problem}")
        if len(self._files) > len(states):
            self._files = {path: file for path, file in self._files.items() if path in states}
        self._waiting = {path: file for path, file in self._waiting.items() if path in states}
        due = [path for path, file in self._waiting.items() if max(file.due, self._paused_until) <= now]
        for path in sorted(due, key=lambda path: (states[path].changed, natural_order(path))):
            if not self._attempt(path, self._waiting[path], now):
                break

    def _attempt(self, path: str, file: _File, now: float) -> bool:
        """False if the service cannot be reached."""
        began, rested = time.monotonic(), now - file.changed
        try:
            wait = self._take(path, file, rested)
        except StreamMoved:
            self._followed.pop(path, None)
            wait = 0
        except (ServiceError, ValueError, OSError) as error:
            self._followed.pop(path, None)
            if isinstance(error, ServiceError):
                if error.code in ("unauthorized", "forbidden"):
                    raise
                self._sender.targets.forget()
                self._sender.streams.forget()
                if error.temporary:
                    self._wait_for_service(error)
                    return False
            wait = self._failed(path, file, error, time.monotonic() - began)
        else:
            file.failing_since = None
        if wait == math.inf:
            del self._waiting[path]
        file.due = now + wait
        return True

    def _take(self, path: str, file: _File, rested: float) -> float:
        """Sends what can be sent. Gives the seconds until the next try, unless the file changes."""
        with closing(source_at(path)) as source:
            state = state_of(os.fstat(source.stream.fileno()))._replace(size=source.size or 0)
            is_text = not (self._options.dtype or binary_format(source)[0] or _is_binary(source.head()))
            if is_text:
                source.keep_to_whole_lines()
            has_open_line = state.size != source.size
            if file.taken and (state.size < file.taken.size or state.inode != file.taken.inode):
                file.born, file.taken = file.changed, None
            transfer = self._followed.get(path) if file.taken and state.size > file.taken.size else None
            age = rested + file.changed - file.born
            if state == file.taken:
                pass
            elif transfer and transfer.content.seems_to_begin(source):
                self._go_on(path, file, transfer, source)
            elif (not is_text and rested < self._settle) or (
                state.size < file.least and rested < self._settle and age < 30 * self._settle
            ):
                return self._settle - rested
            elif is_text and age < self._settle and _lines_in(source) < _FEWEST_LINES:
                return self._settle - age
            else:
                self._begin(path, file, source)
        file.taken, file.least = state, 0 if file.has_times else state.size // 2
        if not has_open_line:
            return math.inf
        if rested < 30 * self._settle:
            return 30 * self._settle - rested
        self._once(file.told, lambda text: warn([text], path), "its last line has no end, and is not counted")
        return math.inf

    def _begin(self, path: str, file: _File, source: Source) -> None:
        """Reads a file from its start. The service knows which of its rows it has."""
        self._followed.pop(path, None)
        streams, content = self._sender.streams, Content()
        if not source.size:
            return
        source = steady(source)
        if streams.has_size(source.size or 0):
            content.extend(source)
            if streams.has_whole(content.size, content.digest, self._keys):
                return
        with open_source(source, self._options) as recording:
            if cut := next((text for text in recording.warnings if "segment is incomplete" in text), None):
                raise FileError(
                    f"{cut}. It is taken once it is whole; `push` without --watch takes it as it is"
                )
            transfer = self._sender.begin(recording, path, [])
            self._keys |= {lane.key for lane in transfer.lanes}
            file.has_times = bool(transfer.lanes[0].begins)
            ids = set(transfer.ids.values())
            for other, followed in list(self._followed.items()) if transfer.is_new else ():
                if not ids.isdisjoint(followed.ids.values()):  # It may grow into the rows of this file.
                    del self._followed[other]
            self._report(
                path, file, transfer, self._sender.send(transfer, recording.blocks(list(transfer.ids)))
            )
        if recording.source.grows and transfer.can_go_on and transfer.lanes[0].count >= _SETTLED_ROWS:
            self._followed[path] = transfer
            if len(self._followed) > _MOST_FOLLOWED:
                self._followed.popitem(last=False)

    def _go_on(self, path: str, file: _File, transfer: Transfer, source: Source) -> None:
        recording = transfer.recording
        assert isinstance(recording, TextRecording)
        self._followed.move_to_end(path)
        if source.size == transfer.content.size:
            return  # Only a part of a line has come.
        recording.source.go_on_with(source)
        transfer.content.extend(recording.source)
        self._sender.targets.prepare(recording, transfer.ids)
        self._report(path, file, transfer, self._sender.send(transfer, recording.more_blocks()))

    def _report(self, path: str, file: _File, transfer: Transfer, items: list[dict[str, Any]]) -> None:
        if self._pause:
            self._pause = 0
            note("the service answers again")
        for text in _drained(transfer.recording):
            self._once(file.told, lambda text: warn([text]), text)
        while transfer.said:
            self._once(file.told, lambda text: warn([text], path), transfer.said.pop(0))
        if any(item["new"] for item in items):
            self._show([{"file": path, **item} for item in items])

    def _failed(self, path: str, file: _File, error: Exception, took: float) -> float:
        """A file that is still being written may mend itself, so only a fault that lasts is reported."""
        now = time.monotonic()
        file.failing_since = file.failing_since or now
        file.not_before = (
            now + 10 * took
        )  # A large file that fails again and again takes a tenth of the time.
        if now - file.failing_since < self._settle and now - file.changed < self._settle:
            return self._settle
        if isinstance(error, MaybeCounted):
            self._once(self._told, complain, f"an old file, and maybe more, was passed over: {error}")
        else:
            self._once(file.told, complain, str(error) if str(error).startswith(path) else f"{path}: {error}")
        # A busy channel and a locked file become free without a change of the file.
        passes = isinstance(error, ServiceError) and error.code in (
            "channel_busy",
            "fenced",
            "unknown_channel",
        )
        return _LONGEST_PAUSE / 2 if passes or re.search("cannot be (opened|read):", str(error)) else math.inf

    def _wait_for_service(self, error: ServiceError) -> None:
        if not self._pause:
            warn([f"{error.detail}; the files are sent when the service answers"])
        self._pause = min(2 * self._pause or LOOK_SECONDS, _LONGEST_PAUSE)
        self._paused_until = time.monotonic() + self._pause

    @staticmethod
    def _once(told: set[str], tell: Callable[[str], None], text: str) -> None:
        """A message is the same if only its numbers and streams differ."""
        if (kind := re.sub(r"'file-\w+|(?<![\w'])-?\d[\d,.e+-]*", "", text)) not in told:
            told.add(kind)
            tell(text)


def _is_binary(head: bytes) -> bool:
    """Text has zeros only in UTF-16, or at its end after a power cut."""
    return b"\0" in head.rstrip(b"\0") and not (
        b"\n\0" in head[:4096] or head[:2] in (b"\xff\xfe", b"\xfe\xff")
    )


def _lines_in(source: Source) -> int:
    head = source.head()
    return _FEWEST_LINES if len(head) < (source.size or 0) else max(head.count(b"\n"), head.count(b"\r"))


def _drained(recording: Recording) -> list[str]:
    warnings, recording.warnings = recording.warnings, []
    return warnings
