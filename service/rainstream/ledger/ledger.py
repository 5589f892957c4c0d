"""A channel's ledger: one counter that runs through, and the parts that its runs and windows are made of.

Every row goes to two counters: the channel's total, and the open part's. A part closes when the stream or
the window changes. A run, a window and a span of time are each the join of some parts.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import orjson

from rainstream.ledger.blocks import Blocks
from rainstream.ledger.clock import SECOND, Clock
from rainstream.ledger.counters import absorb, joined, lasting, pack
from rainstream.ledger.entries import Head, Part, Position, Run, duration
from rainstream.ledger.settings import Timing, settings_of, timing_of
from rainstream.ledger.shelves import Shelves
from rainstream_kernels import Count, RainflowCounter

UNNAMED = "(unnamed)"


class Stream(NamedTuple):
    """What a logger says of its recording. The stream "" has no name, and starts at row 0 each time."""

    stream: str
    name: str | None = None
    sample_rate: float | None = None
    start_time: int | None = None

    @property
    def key(self) -> str:
        return f":{self.stream}"


@dataclass
class Activity:
    """The channel's journal at the store's time `now`, in milliseconds. `held` means its writer lives."""

    now: int
    open: bool = False
    held: bool = False
    rate: float = 0


class Ledger:
    """With `total_only` it is quicker, but only good for reading `count` and the head."""

    def __init__(self, id: str, shelves: Shelves, activity: Activity, total_only: bool = False) -> None:
        self.id, self.shelves, self.activity = id, shelves, activity
        self.settings = settings_of(shelves.get("", "settings"))
        self.head = Head.read(shelves.get("", "ledger"))
        self._total_only = total_only and not self.head.excluded
        self._counters: dict[str, RainflowCounter] = {}
        self._changed: set[str] = set()

    @property
    def timing(self) -> Timing:
        return timing_of(self.shelves.get("", "timing"))

    @property
    def journal(self) -> str:
        return self.shelves.get("", "journal").decode()

    @property
    def version(self) -> bytes:
        return self.shelves.get("", "version")

    @property
    def updated(self) -> int:
        """The store's time of the last samples, in milliseconds, or 0."""
        return int(self.shelves.get("", "updated") or 0)

    @property
    def clock(self) -> Clock:
        position, timing = self.head.position, self.timing
        window = round(timing.window * SECOND) if timing.window else None
        return Clock(position.time or 0, position.row, position.rate or timing.sample_rate, window)

    def counter(self, name: str = "total") -> RainflowCounter:
        """The counter of the "total" or of the open "part"."""
        if name not in self._counters:
            saved = self.shelves.get("", name)
            self._counters[name] = RainflowCounter.restore(saved) if saved else self.settings.counter()
        return self._counters[name]

    def position_of(self, stream: Stream) -> Position:
        if not stream.stream:
            return Position()
        if stream.stream == self.head.stream:
            return self.head.position
        return Position(**orjson.loads(self.shelves.get("positions", stream.key) or b"{}"))

    def positions(self) -> dict[str, Position]:
        """Of every stream that has rows. It needs the shelf "positions"."""
        stored = self.shelves.all("positions")
        found = {key.removeprefix(":"): Position(**orjson.loads(value)) for key, value in stored.items()}
        if self.head.stream and self.head.position.offset:
            found[self.head.stream] = self.head.position
        return found

    def begin(self, stream: Stream, clock: tuple[int, int]) -> None:
        """Make `stream` the present one. `clock` is a time and its row, for a stream that has none."""
        head, shelves, position = self.head, self.shelves, self.position_of(stream)
        if stream.stream != head.stream:
            self.close_part()
            if head.stream and head.position.offset:
                head.position.used = head.next_number()
                shelves.put("positions", Stream(head.stream).key, head.position)
                head.streams += 1
            if shelves.get("positions", stream.key):
                shelves.put("positions", stream.key, None)
                head.streams -= 1
            run = shelves.get("runs", stream.key)
            head.run, head.name = Run(**orjson.loads(run)) if run else None, None
        head.stream, head.name, head.position = stream.stream, stream.name or head.name, position
        position.rate = stream.sample_rate or position.rate
        if stream.start_time is not None:
            position.time, position.row = stream.start_time, 0
        elif position.time is None:
            position.time, position.row = clock

    def follow(self, journal: str | None, column: int = 0) -> None:
        """Take the next rows from this column of a new journal, or from none."""
        self.shelves.put("", "journal", journal and journal.encode())
        self.shelves.put("", "column", column if journal else None)
        self.shelves.put("", "folded", 0 if journal else None)

    def fold(self, blocks: Blocks, channel: int, sequence: int, updated: int) -> None:
        """Take in the journal up to its block `sequence`, which was committed at `updated`."""
        self.advance(blocks, channel, updated)
        self.shelves.put("", "folded", max(sequence, int(self.shelves.get("", "folded"))))

    def advance(self, blocks: Blocks, channel: int, updated: int) -> None:
        """Count the blocks that go on from the present stream's offset. Earlier ones change nothing."""
        position, clock, grid = self.head.position, self.clock, self.settings.grid
        numbers = blocks.following(position.offset)
        if numbers:
            self.shelves.put("", "updated", max(updated, self.updated))
        if cursor := blocks.cursor(numbers):
            position.cursor, position.cursor_offset = cursor
        while numbers:
            group = blocks.before(clock.next_window(position.offset), numbers)
            loads = blocks.loads(group, channel, *((grid.lower, grid.width) if grid else (0.0, 0.0)))
            part, end = self._part_at(clock), blocks.ends[group[-1]]
            for name in ("total",) if self._total_only else ("total", "part"):
                absorb(self.counter(name), loads, end - position.offset)
                self._changed.add(name)
            part.samples += end - position.offset
            self.head.samples += end - position.offset
            if clock.rate:
                part.seconds, part.end = (
                    part.samples / clock.rate,
                    max(clock.time_of(end), part.end or -(2**63)),
                )
            else:
                part.untimed = part.samples
            position.offset, numbers = end, range(group.stop, numbers.stop)

    def close_part(self) -> None:
        head = self.head
        if (part := head.part) is None:
            return
        head.part, head.untidy = None, head.untidy + 1
        head.seconds, head.untimed = head.seconds + part.seconds, head.untimed + part.untimed
        if self._total_only:
            return
        count = self.counter("part").count()
        del self._counters["part"]
        self._changed.discard("part")
        self.shelves.put("", "part", None)
        self.put_part(part, count)
        if head.kept and part.run not in head.excluded:
            head.kept = [head.kept[0] + part.seconds, head.kept[1] + part.untimed]
            self.shelves.put("", "kept", pack(joined([self.shelves.get("", "kept"), count])))

    def exclude(self, run: Run, excluded: bool) -> None:
        head = self.head
        if excluded != (run.number in head.excluded):
            head.excluded = sorted({*head.excluded} ^ {run.number})
            head.kept, head.untidy = None, 2**31  # Tidying joins the other runs anew.
            self.shelves.put("", "kept", None)

    def runs(self) -> list[Run]:
        """Oldest first. This and `parts` need their shelves."""
        runs = (Run(**orjson.loads(run)) for run in self.shelves.all("runs").values())
        return sorted(runs, key=lambda run: run.place)

    def parts(self) -> list[Part]:
        """In the order of their runs, and within each in the order of the samples. The open one too."""
        places = {run.number: place for place, run in enumerate(self.runs())}
        parts = [Part(**orjson.loads(part)) for part in self.shelves.all("parts").values()]
        parts += [self.head.part] if self.head.part else []
        return sorted(parts, key=lambda part: (places[part.run], part.order))

    def key_of(self, part: Part) -> str:
        return f"{self.head.birth}.{part.number}"

    def put_part(self, part: Part, count: Count | None = None) -> None:
        """A part's count never changes, so it can be read later than its entry."""
        self.shelves.put("parts", self.key_of(part), part)
        if count is not None:
            self.shelves.put("counts", self.key_of(part), pack(count))

    def unread(self, parts: Iterable[Part]) -> list[str]:
        """The fields of the shelf "counts" that `counts_of` lacks for these parts."""
        keys = (self.key_of(part) for part in parts if part is not self.head.part)
        return [key for key in keys if not self.shelves.get("counts", key)]

    def counts_of(self, parts: Sequence[Part]) -> list[Count | bytes]:
        """For `joined`. With no parts it is the count of no samples."""
        return [
            self.counter("part").count()
            if part is self.head.part
            else self.shelves.get("counts", self.key_of(part))
            for part in parts
        ] or [self.settings.counter().count()]

    def duration_of(self, parts: Sequence[Part]) -> float | None:
        seconds, untimed = sum(part.seconds for part in parts), sum(part.untimed for part in parts)
        return duration(seconds, untimed, self.timing.sample_rate)

    def count(self) -> Count | None:
        """The count of the runs that are not excluded, or None if that needs the shelves."""
        head, part = self.head, self.head.part
        if not head.excluded:
            count, (seconds, untimed) = self.counter().count(), (head.seconds, head.untimed)
        elif head.kept:
            part = None if part and part.run in head.excluded else part
            count = joined([self.shelves.get("", "kept"), *(self.counts_of([part]) if part else ())])
            seconds, untimed = head.kept[0], int(head.kept[1])
        else:
            return None
        if part:
            seconds, untimed = seconds + part.seconds, untimed + part.untimed
        return lasting(count, duration(seconds, untimed, self.timing.sample_rate))

    def write_down(self) -> None:
        """Put the head and the counters on the shelves, and let go of the counters' memory."""
        assert not self._total_only
        for name in self._changed:
            self.shelves.put("", name, self._counters[name].save())
        self._counters, self._changed = {}, set()
        self.shelves.put("", "ledger", self.head)

    def _part_at(self, clock: Clock) -> Part:
        head = self.head
        window, time = clock.window_of(head.position.offset), clock.time_of(head.position.offset)
        if head.part and (head.part.window, head.part_rate) != (window, clock.rate):
            self.close_part()
        if head.run is None:
            stream = head.stream or UNNAMED
            head.run = Run(Stream(head.stream).key, head.next_number(), stream, head.name or stream, time)
            self.shelves.put("runs", head.run.key, head.run)
            head.fresh_runs += 1
        if head.part is None:
            number = head.next_number()
            head.part, head.part_rate = Part(number, head.run.number, number, window, time), clock.rate
            head.latest = max(head.latest or head.run.place, head.run.place)
            if head.run.place < head.latest and head.run.number not in head.excluded:
                head.kept = None  # This part does not come after those that are joined there.
        if head.part.start is not None:
            head.part.start = min(head.part.start, time)
        return head.part
