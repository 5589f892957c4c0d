"""Rows of a file that other streams have: a ring buffer, a rolling export, or a table collected again."""

import math
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from rainstream.cli.sending.lanes import Lane
from rainstream.cli.sending.marks import Mark
from rainstream.cli.sending.probes import Comparison, Prints, fingerprints
from rainstream.cli.sending.streams import Known
from rainstream.files import Block

# Without times, a file is compared with so many of the latest streams, and the latest of its name.
_LATEST = 4
# With so many if it has grown, or if their rows differ at the same times.
_MOST_COMPARED = 64
_MOST_SLACK_ROWS = 1 << 16


class _Stretch(NamedTuple):
    """Rows of this file that a stream has. `by_time` says that their times show it too."""

    start: int
    end: int
    stream: str
    by_time: bool


@dataclass
class Overlap:
    """Compares a lane of the file, whose mark is `own`, with the `known` streams of its first channel.

    The file goes on with the stream `continued`, if that exists. Its times may be off by `tolerance` seconds.
    """

    lane: Lane
    own: Mark
    known: list[Known]
    continued: str
    tolerance: float
    said: list[str]
    # The file's rows, how many at its start are counted, and the stream that has the last of those.
    rows: int = 0
    counted: int = 0
    stream: str = ""
    _doubts: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.held = next((known for known in self.known if known.stream == self.continued), None)
        self._slack = self.tolerance + 2 / self.lane.rate if self.lane.begins else 0
        self._find_rivals()

    @property
    def is_settled(self) -> bool:
        """Whether the file is as it was when its stream got all of its rows."""
        mark = self.held and self.held.mark
        return bool(mark and mark.whole and mark.digest == self.own.digest)

    def resume(self) -> None:
        """Has the lane pass over the rows that its stream began after."""
        self.counted = self.held.offset if self.held else 0
        if self.held and (mark := self.held.mark) and mark.skip:
            if mark.ids != self.lane.key:
                raise ValueError(
                    "it was pushed in part, with other channels; give the same --channel as then"
                )
            self.lane.skip = mark.skip

    def compare(self, prints: Prints) -> None:
        """Finds the rows that are counted, or raises if rows before them are not."""
        self.rows, lane, found = len(prints), self.lane, []
        last = lane.time_of(self.rows - 1)
        for known, mark in self.rivals if self.rows else ():
            is_latest = (known, mark) in self._latest
            is_later = lane.begins and mark.begins > last + self._slack and not is_latest
            if not is_later and (stretch := self._find(known, mark, prints, last)):
                found.append(stretch)
                if stretch.start <= self.counted and stretch.by_time and not is_latest:
                    break  # The others end earlier.
            elif lane.begins and mark.begins > last:
                lane.until = min(lane.until, mark.begins)
            if len(self._doubts) > _MOST_COMPARED:
                break
        self._settle(found)

    def _find_rivals(self) -> None:
        """The streams that may have rows which the file's own stream lacks."""
        since, lane = (self.held and self.held.mark) or Mark(), self.lane
        others = [(k, k.mark) for k in self.known if k.mark and k.stream != self.continued]
        others.sort(key=lambda other: -other[1].turn)
        after = since.ends or lane.begins - self._slack
        timed = [(k, m) for k, m in others if lane.begins and m.begins and self._reach(k, m) > after]
        others = [(k, m) for k, m in others if m.turn > since.turn and m.ids == lane.key]
        untimed = [(k, m) for k, m in others if not (lane.begins and m.begins)]
        named = [(k, m) for k, m in others if m.name == self.own.name and not self.held]
        # These are compared whatever their times are, since a clock may have been set back.
        self._latest = [*named[:1], *timed[:1], *untimed[: _MOST_COMPARED if self.held else _LATEST]]
        timed.sort(key=lambda other: -self._end(*other))
        self.rivals = list(dict.fromkeys([*self._latest, *timed]))

    def _end(self, known: Known, mark: Mark) -> float:
        return mark.ends + (known.offset - known.marked) / self.lane.rate

    def _reach(self, known: Known, mark: Mark) -> float:
        """The stream's end, or what it would be if its clock had not been set back."""
        return max(self._end(known, mark), mark.begins + (known.offset - 1) / self.lane.rate)

    def _find(self, known: Known, mark: Mark, prints: Prints, last: float) -> _Stretch | None:
        lane, is_timed = self.lane, bool(self.lane.begins and mark.begins)
        shared = min(last, self._end(known, mark)) - max(lane.begins, mark.begins) if is_timed else -math.inf
        seems, place = False, None
        if mark.ids == lane.key:
            comparison = Comparison(mark.probes, known.marked, prints)
            places, seems = comparison.search()
            if len(places) == 1:
                place = places[0]
            elif shared >= -self._slack:
                place = self._place_by_time(known, mark, comparison, last)
        if place == 0 and known.marked <= self.rows and not self.held:
            place = None  # The checksum of all those rows has shown that it is another recording.
        if place is not None:
            start, end = max(place, 0), min(place + known.offset, self.rows)
            return _Stretch(start, end, known.stream, shared >= -self._slack) if start < end else None
        if shared > 0:
            self._doubts.append(
                f"{shared:,.6g} s of its times are in the stream {known.stream!r} too, but its rows do not "
                "match that one's. Both count, so if they are the same samples, exclude one of the runs"
            )
        elif seems and not is_timed and mark.name == self.own.name:
            self._doubts.append(
                f"it may repeat rows of the earlier file of this name, in the stream {known.stream!r}. "
                "Without a date in each row that cannot be known, so all are counted, some perhaps twice"
            )
        return None

    def _place_by_time(self, known: Known, mark: Mark, comparison: Comparison, last: float) -> int | None:
        """The nearest one to what the clocks say at which the rows agree."""
        lane, has_end = self.lane, mark.ends <= last + self._slack
        due = lane.row_at(mark.ends) + 1 - known.marked if has_end else lane.row_at(mark.begins)
        steps = np.arange(min(math.ceil(self._slack * lane.rate), _MOST_SLACK_ROWS) + 1)
        for place in comparison.agreeing(due + np.c_[-steps, steps].ravel())[:1].tolist():
            if place < 0 and place + known.offset >= self.rows and not comparison.evidence(place):
                raise ValueError(
                    f"its times lie within those of the stream {known.stream!r}, and it is too short to be "
                    "compared with that; if it is another recording, give --assume-new"
                )
            return int(place)
        return None

    def _settle(self, found: list[_Stretch]) -> None:
        own, is_sure = self.counted, True
        for stretch in sorted(found):
            if stretch.start > self.counted:
                raise ValueError(
                    f"its rows {stretch.start + 1:,} to {stretch.end:,} are in the stream "
                    f"{stretch.stream!r}, but not all rows before them seem to be counted. Push a file "
                    "without those rows, or exclude the runs that it repeats and give --assume-new"
                )
            if stretch.end > self.counted:
                self.counted, self.stream, is_sure = stretch.end, stretch.stream, stretch.by_time
        if self.counted > own and (not is_sure or self.counted == self.rows):
            self.said.append(
                f"its first {self.counted:,} rows were counted before, and are passed over. If it is another "
                "recording, give --assume-new"
            )
        self.said += self._doubts[:1]


@contextmanager
def fingerprinted(lanes: list[Lane], blocks: Iterable[Block]) -> Iterator[list[Prints]]:
    """The fingerprints of all rows of each lane. They wait on disk, since a file may have billions."""
    with ExitStack() as stack:
        files = [stack.enter_context(tempfile.TemporaryFile()) for _ in lanes]
        for block in blocks:
            for lane, file in zip(lanes, files, strict=True):
                if len(rows := lane.rows_of(block)):
                    file.write(fingerprints(rows).data)
        for file in files:
            file.flush()
        yield [np.asarray(np.memmap(f, "<u2", "r")) if f.tell() else np.empty(0, "<u2") for f in files]
