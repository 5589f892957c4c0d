"""Which stream a file belongs to: one that has its beginning already, or a new one."""

import os
import re
import statistics
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from rainstream.cli.sending.first_release import STREAM, earlier_states
from rainstream.cli.sending.lanes import Lane, lanes_for
from rainstream.cli.sending.marks import STEP_LETTERS, Mark, step_sizes
from rainstream.client import Client
from rainstream.files import Channel, Recording
from rainstream.files.source import Source
from rainstream.files.text.reader import TextRecording


class Known(NamedTuple):
    """A stream in one channel. Its file is counted up to row `offset`. Its mark describes `marked` rows."""

    stream: str
    offset: int
    mark: Mark | None
    marked: int


class MaybeCounted(ValueError):
    """The file is too old for the service to remember whether it was counted."""


@dataclass
class Streams:
    """What the service remembers of each channel's streams. It is asked once, and then told of our own.

    A file that was changed no later than `horizon` may be one of those that a channel has forgotten.
    """

    client: Client
    newest: int = 0
    turn: int = 0
    horizon: int = -1
    _known: dict[str, dict[str, Known]] = field(default_factory=dict)
    _whole: dict[int, set[tuple[str, int]]] = field(default_factory=dict)

    def forget(self) -> None:
        self._known, self._whole, self.horizon = {}, {}, -1

    def of(self, ids: Iterable[str]) -> list[Known]:
        return [known for id in ids for known in self._of(id).values()]

    def note(self, ids: Iterable[str], known: Known) -> None:
        for id in ids:
            if id in self._known:
                self._known[id][known.stream] = known
        self._note(known)

    def has_whole(self, size: int, digest: str, keys: set[int]) -> bool:
        """Whether this file was sent to its end, in a lane with one of these keys."""
        return any((digest, key) in self._whole.get(size, ()) for key in keys)

    def has_size(self, size: int) -> bool:
        return size in self._whole

    def _of(self, id: str) -> dict[str, Known]:
        if id not in self._known:
            answer = self.client.positions(id)
            self._known[id] = {}
            for item in answer["items"]:
                mark = Mark.read(item["cursor"])
                offset, marked = item["offset"], item["cursor_offset"]
                if mark:
                    offset, marked = mark.skip + offset, mark.skip + marked
                self.note([id], Known(item["stream"], offset, mark, marked))
            times = [known.mark.newest for known in self._known[id].values() if known.mark]
            if answer["full"] and times:
                self.horizon = max(self.horizon, statistics.median_low(times))
        return self._known[id]

    def _note(self, known: Known) -> None:
        if mark := known.mark:
            self.newest, self.turn = max(self.newest, mark.newest), max(self.turn, mark.turn)
            if mark.whole and not mark.table:
                self._whole.setdefault(mark.size, set()).add((mark.digest, mark.ids))


@dataclass
class Lineage:
    """Compares a file, whose mark is `own`, with the `known` streams of its channels.

    `digests` has those of the file's beginnings, at each size that a known stream's file had.
    """

    recording: Recording
    source: Source
    ids: dict[Channel, str]
    own: Mark
    digests: dict[int, str]
    known: list[Known]
    said: list[str]

    @property
    def name_by_content(self) -> str:
        """Stored offsets are found by this name, so it must stay the same in every release."""
        return f"file-{self.own.digest}" + (self.own.table and f"-{self.own.table}")

    def continued(self, starts: set[float]) -> str | None:
        """The longest stream that has this file, or an earlier state of it. Its lanes begin at `starts`."""
        found = [known for known in self.known if self._has_its_bytes(known)]
        if not found and any(known.stream == self.name_by_content for known in self.known):
            return self.name_by_content
        # A file that was written anew is known by its rows, and its name or time. The very same rows in a
        # text with no start time may be another test, which only its heading tells apart.
        alike = [
            k for k in self.known if k.mark and (k.mark.name == self.own.name or k.mark.begins in starts)
        ]
        must_grow = isinstance(self.recording, TextRecording) and not self.recording.start_time
        found = found or self._with_its_rows(alike, longer=must_grow) or list(self._of_first_release())
        if not found:
            return None
        longest = max(found, key=lambda known: (known.offset, known.mark.size if known.mark else 0))
        self._check_line_end(longest)
        return longest.stream

    def check_is_new(self) -> None:
        """Refuses a file that seems to be an earlier, shorter state of one that was counted."""
        if self.known and all(STREAM.fullmatch(k.stream) and not k.mark for k in self.known):
            self.said.append(
                "its channels have files from release 1.0, which are known again only if they are the same "
                "or were appended to. If this file or a later one repeats their rows in another way, those "
                "count twice"
            )
        related = [
            k for k in self.known if k.mark and k.mark.table == self.own.table and self._shared(k.mark)
        ]
        firsts = self._first_rows() if related else {}
        for known in related:
            if (mark := known.mark) is None or firsts.get(mark.ids) != mark.first:
                continue
            if mark.size > self.own.size and mark.steps.startswith(self.own.steps):
                raise ValueError(
                    f"it seems to be a shorter copy of the file of the stream {known.stream!r}; "
                    "if it is another recording, give --assume-new"
                )
            if mark.name == self.own.name and self._shared(mark) > max(self.own.size // 4, 4096):
                self.said.append(
                    f"it starts like an earlier file of this name, but differs later. Both are counted; if "
                    f"it replaces that one, exclude the run of the stream {known.stream!r}"
                )
                return

    def check_continues(self, stream: str) -> None:
        """Refuses a file that does not start with what this stream has."""
        held = [known for known in self.known if known.stream == stream]
        marked = [known for known in held if known.mark]
        if held and not marked and stream != self.name_by_content:
            self.said.append(unchecked(held[0]))
        elif marked and (found := [known for known in marked if self._has_its_bytes(known)]):
            self._check_line_end(found[0])
        elif marked and len(self._with_its_rows(marked, longer=False)) < len(marked):
            raise another_file(stream)

    def _has_its_bytes(self, known: Known) -> bool:
        mark = known.mark
        return bool(mark and mark.table == self.own.table and self.digests.get(mark.size) == mark.digest)

    def _shared(self, mark: Mark) -> int:
        """How many bytes at the start are the same for certain."""
        if mark.steps[:STEP_LETTERS] != self.own.steps[:STEP_LETTERS]:
            return 0
        steps = len(os.path.commonprefix([mark.steps, self.own.steps])) // STEP_LETTERS  # noqa: RUF071
        return [0, *step_sizes(self.own.size)][steps]

    def _first_rows(self) -> dict[int, int]:
        """The checksum of each lane's first row, by the lane's key."""
        lanes = lanes_for(self.ids)
        for block in self.recording.blocks(list(self.ids)):
            for lane in lanes:
                lane.take(lane.rows_of(block)[: 0 if lane.count else 1])
            if all(lane.count for lane in lanes):
                break
        return {lane.key: lane.first for lane in lanes}

    def _with_its_rows(self, candidates: list[Known], longer: bool) -> list[Known]:
        """Those whose marked rows this file starts with. It takes a pass, if any has its first row."""
        firsts = self._first_rows() if candidates else {}
        waiting = [k for k in candidates if k.mark and firsts.get(k.mark.ids) == k.mark.first]
        waiting.sort(key=lambda known: known.marked)
        lanes, found = lanes_for(self.ids), []
        for block in self.recording.blocks(list(self.ids)) if waiting else ():
            for lane in lanes:
                rows = lane.rows_of(block)
                for known in [
                    k for k in waiting if _is_in(k, lane) and k.marked + longer <= lane.count + len(rows)
                ]:
                    size = known.marked - lane.count
                    lane.take(rows[:size])
                    rows = rows[size:]
                    waiting.remove(known)
                    found += [known] if known.mark and known.mark.rows == lane.sum else []
                lane.take(rows)
            if not waiting:
                break
        return found

    def _of_first_release(self) -> Iterator[Known]:
        names = ((STREAM.fullmatch(known.stream), known) for known in self.known if not known.mark)
        named = {name[1]: known for name, known in names if name and (name[2] or "") == self.own.table}
        rows = {known.offset for known in named.values()}
        for size, digest in earlier_states(self.recording, self.source, rows, self.own.table):
            if digest in named:
                self.digests[size] = digest
                yield named[digest]._replace(mark=Mark(size, digest, table=self.own.table))

    def _check_line_end(self, known: Known) -> None:
        size = known.mark.size if known.mark else 0
        is_cut = self._has_its_bytes(known) and isinstance(self.recording, TextRecording)
        if (
            is_cut
            and size < self.own.size
            and re.fullmatch(rb"[-+.0-9eE]{2}", self.source.glance(size - 1, 2))
        ):
            self.said.append(
                f"its last line was half written when it was pushed before, so row {known.offset:,} may have "
                "been counted with a wrong value; --watch waits for the end of a line"
            )


def another_file(stream: str) -> ValueError:
    return ValueError(
        f"it does not start with the rows that the stream {stream!r} has; give another --stream, or none"
    )


def unchecked(known: Known) -> str:
    return (
        f"the stream {known.stream!r} has {known.offset:,} rows that cannot be compared with these, since "
        "another program or release sent them. As many rows are passed over"
    )


def _is_in(known: Known, lane: Lane) -> bool:
    return known.mark is not None and known.mark.ids == lane.key
