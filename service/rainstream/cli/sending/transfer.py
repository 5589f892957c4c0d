"""A file on its way to the service, and how it finds its stream and the first row that is new."""

import re
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

from rainstream.cli.sending.lanes import Lane
from rainstream.cli.sending.marks import Content, Mark, checksum
from rainstream.cli.sending.options import Pushing
from rainstream.cli.sending.overlaps import Overlap, fingerprinted
from rainstream.cli.sending.spikes import Spikes
from rainstream.cli.sending.streams import Known, Lineage, MaybeCounted, Streams
from rainstream.files import Channel, Recording
from rainstream.files.measurements.formats import source_at
from rainstream.files.text.reader import TextRecording

# Other lanes' channels have the same streams as a rule, and a channel can remember thousands.
_MOST_ASKED = 8


@dataclass
class Transfer:
    """`used` are those of the `ids` that exist already. `said` collects the file's warnings."""

    recording: Recording
    ids: dict[Channel, str]
    used: set[str]
    name: str | None
    said: list[str]
    lanes: list[Lane]
    spikes: Spikes
    stream: str = ""
    mark: Mark = field(default_factory=Mark)
    content: Content = field(default_factory=Content)
    # What a pipe must start with, which shows only as it is read.
    expected: list[Known] = field(default_factory=list)
    # Whether the stream is not known to the service yet.
    is_new: bool = False
    # Whether further rows of the file can follow without a new comparison.
    can_go_on: bool = True
    # The lanes all of whose rows are in other streams, each with the last of those.
    repeats: dict[Lane, str] = field(default_factory=dict)
    # By how many seconds a row may be off its time before that is a jump of the clock. None follows no clock.
    tolerance: float | None = None

    def known(self, streams: Streams) -> list[Known]:
        used = ([id for id in lane.ids if id in self.used] for lane in self.lanes)
        return streams.of(list(dict.fromkeys(id for ids in used for id in ids[:1] + ids[-1:]))[:_MOST_ASKED])

    def set_clocks(self, start: datetime | None, rate: float | None, windows: list[float]) -> None:
        """`start` and `rate` are the user's. Times that are compared do not depend on --time-zone."""
        for lane in self.lanes:
            time, lane.rate = start or lane.channels[0].start_time, rate or lane.channels[0].rate or 0.0
            if time and lane.rate:
                lane.begins = (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()
            lane.has_windows = bool(windows)
        if self.lanes[0].begins and not rate:
            self.tolerance = max(min(windows, default=0) / 100, 1.0)

    def follow_clock(self) -> None:
        """Has the next pass find the gaps in a text file's clock."""
        recording = self.recording
        if not self.tolerance or not isinstance(recording, TextRecording):
            return
        if clock := recording.follow_clock(self.tolerance):
            for lane in self.lanes:
                lane.shifts = clock.shifts

    def find_stream(self, streams: Streams, pushing: Pushing, path: Path | None) -> None:
        """For a file that can be read more than once."""
        recording, content, known = self.recording, self.content, self.known(streams)
        changed = int(path.stat().st_mtime) if path else 0
        with ExitStack() as stack:
            source = recording.source
            if source.is_copy_of_file and path:  # A reader may have repaired its copy.
                source = stack.enter_context(closing(source_at(path)))
            digests = content.extend(source, (each.mark.size for each in known if each.mark))
            table = re.search(r"table-\d+$", recording.part)
            self.mark = Mark(
                content.size,
                content.digest,
                content.steps,
                table[0] if table else "",
                checksum(path and path.name),
                max(changed, streams.newest),
                turn=streams.turn + 1,
            )
            if source.grows and path:  # It may have been pushed with its last line, which has no end.
                source = stack.enter_context(closing(source_at(path)))
            lineage = Lineage(recording, source, self.ids, self.mark, digests, known, self.said)
            if pushing.stream:
                lineage.check_continues(pushing.stream)
            stream = pushing.stream or lineage.continued({lane.begins for lane in self.lanes} - {0})
            if not stream and not pushing.assume_new:
                if path and changed <= streams.horizon:
                    raise MaybeCounted(
                        "it is so old that the service may have counted and forgotten it; if it has not, "
                        "give --assume-new"
                    )
                lineage.check_is_new()
        self.stream = stream or lineage.name_by_content
        compare = not (pushing.stream or pushing.assume_new)
        self._find_overlaps(streams, compare, lineage.name_by_content)
        self.is_new = all(each.stream != self.stream for each in known)

    def _find_overlaps(self, streams: Streams, compare: bool, new_stream: str) -> None:
        lanes = [lane for lane in self.lanes if lane.ids[0] in self.used]
        overlaps = self._compared(lanes[: _MOST_ASKED // 2], streams, compare)
        if any(overlap.stream or overlap.lane.skip for overlap in overlaps):
            overlaps += self._compared(lanes[_MOST_ASKED // 2 :], streams, compare)
        for overlap in overlaps:
            if overlap.stream and overlap.counted >= overlap.rows:
                self.repeats[overlap.lane], self.can_go_on = overlap.stream, False
                overlap.lane.count = overlap.rows
        if any(overlap.stream for overlap in overlaps):
            # A stream has no holes, so the rows after those of other streams begin a new one.
            for overlap in overlaps:
                if self.stream != new_stream or not overlap.held:
                    overlap.lane.skip = overlap.counted
                    overlap.lane.shift = overlap.lane.shift_at(overlap.counted)[0]
                elif overlap.stream and overlap.lane not in self.repeats:
                    raise ValueError(
                        f"it was pushed in part, and its next rows have since come with the stream "
                        f"{overlap.stream!r}. Push a file with only its rows after row {overlap.counted:,}"
                    )
            self.stream = new_stream

    def _compared(self, lanes: list[Lane], streams: Streams, compare: bool) -> list[Overlap]:
        overlaps = [
            Overlap(lane, self.mark, streams.of(lane.ids[:1]), self.stream, self.tolerance or 1.0, self.said)
            for lane in lanes
        ]
        for overlap in overlaps:
            overlap.resume()
        contested = [overlap for overlap in overlaps if compare and overlap.rivals]
        if any(not overlap.is_settled for overlap in contested):
            self.follow_clock()
            blocks = self.recording.blocks(list(self.ids))
            with fingerprinted([overlap.lane for overlap in contested], blocks) as prints:
                for overlap, own in zip(contested, prints, strict=True):
                    overlap.compare(own)
        elif contested:
            self.can_go_on = False
        return overlaps
