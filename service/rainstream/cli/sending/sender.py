"""One file, from its channels to the acknowledgement of its last row."""

import math
import shutil
import signal
import sys
import tempfile
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from datetime import datetime, timedelta
from functools import partial
from pathlib import Path
from typing import Any

from rainstream.cli.options import Reading
from rainstream.cli.output import note, progress, warn
from rainstream.cli.sending.lanes import Lane, Passage, StreamMoved, lanes_for
from rainstream.cli.sending.marks import Mark
from rainstream.cli.sending.options import Pushing
from rainstream.cli.sending.spikes import Spikes
from rainstream.cli.sending.steady import steady
from rainstream.cli.sending.streams import Known, Streams, another_file, unchecked
from rainstream.cli.sending.targets import Targets
from rainstream.cli.sending.transfer import Transfer
from rainstream.client import Client, Logger
from rainstream.files import Block, Channel, Recording
from rainstream.files.measurements.formats import open_source, source_at
from rainstream.files.times import zone_named
from rainstream.names import ids_for


class Sender:
    def __init__(self, client: Client, reading: Reading, pushing: Pushing, targets: Targets) -> None:
        self.reading, self.targets, self.streams = reading, targets, Streams(client)
        self._client, self._pushing = client, pushing
        self._zone = zone_named(pushing.time_zone)
        try:
            self._start = datetime.fromisoformat(pushing.start_time) if pushing.start_time else None
        except ValueError:
            raise ValueError(
                "--start-time must be like 2026-03-14T10:15:00 or 2026-03-14T10:15:00Z"
            ) from None

    def push(self, file: str) -> list[dict[str, Any]]:
        """Sends a file or a pipe, and prints its warnings."""
        said: list[str] = []
        with ExitStack() as stack:
            path = file
            if file == "-" and not self._pushing.stream and not self.targets.classing.complete:
                path = stack.enter_context(_saved_pipe())
            recording = stack.enter_context(open_source(steady(source_at(path)), self.reading.options()))
            stack.callback(warn, said, recording.name or "")
            stack.callback(warn, recording.warnings)
            transfer = self.begin(recording, file, said)
            items = self.send(transfer, recording.blocks(list(transfer.ids)))
        return [{"file": file, **item} for item in items]

    def begin(self, recording: Recording, file: str, said: list[str]) -> Transfer:
        """Finds the file's stream and makes its channels, or refuses it before anything is changed."""
        pushing, ids = self._pushing, self._ids(recording)
        if pushing.realtime and not (pushing.rate or pushing.sample_rate or all(c.rate for c in ids)):
            raise ValueError(f"{recording.name} does not say how fast it was sampled; give --rate")
        self.targets.check(ids, pushing.sample_rate, said)
        is_file = file != "-" and Path(file).is_file()
        name = pushing.name or (Path(file).name.encode(errors="replace").decode() if is_file else None)
        statuses = {id: status for id in ids.values() if (status := self.targets.status(id))}
        spikes = Spikes(ids, self.targets, recording.source.grows)
        transfer = Transfer(recording, ids, set(statuses), name and name[:256], said, lanes_for(ids), spikes)
        windows = [self.targets.window, *(status["window"] for status in statuses.values())]
        transfer.set_clocks(self._start, pushing.sample_rate, [window for window in windows if window])
        if recording.repeatable:
            transfer.find_stream(self.streams, pushing, Path(file) if is_file else None)
        else:
            transfer.stream = pushing.stream or uuid.uuid4().hex
            transfer.expected = [
                each for each in transfer.known(self.streams) if each.stream == transfer.stream
            ]
        self.targets.prepare(recording, ids)
        transfer.follow_clock()
        return transfer

    def send(self, transfer: Transfer, blocks: Iterable[Block]) -> list[dict[str, Any]]:
        """Sends the rows that follow those of the transfer's lanes, and gives a result for each channel."""
        content, recording = transfer.content, transfer.recording
        mark = replace(transfer.mark, size=content.size, digest=content.digest, steps=content.steps)
        try:
            with ExitStack() as stack:
                lanes = [lane for lane in transfer.lanes if lane not in transfer.repeats]
                passages = [self._passage(transfer, lane, mark, stack) for lane in lanes]
                show = stack.enter_context(progress(f"Sending {recording.name}"))
                for block in blocks if passages else ():
                    for passage in passages:
                        passage.send(block)
                    transfer.spikes.take(block)
                    show(block.progress)
                for passage in passages:
                    passage.finish(whole=len(transfer.lanes) == 1 and recording.repeatable)
        except BaseException:
            self.streams.forget()  # Some rows may have arrived.
            raise
        for passage in passages:
            lane = passage.lane
            if lane.count < passage.known and self._pushing.stream:
                raise another_file(transfer.stream)
            if lane.count > passage.known:
                self.streams.note(lane.ids, Known(transfer.stream, lane.count, passage.mark, lane.count))
        transfer.can_go_on &= all(passage.lane.count >= passage.known for passage in passages)
        new = {passage.lane: max(passage.lane.count - passage.known, 0) for passage in passages}
        if any(new.values()):
            transfer.said += transfer.spikes.warnings()
        clipped = self.targets.newly_clipped(transfer.ids.values(), transfer.said)
        carrying = {channel: lane for lane in transfer.lanes for channel in lane.channels}
        return [
            {
                "id": id,
                "name": channel.name,
                "samples": carrying[channel].count,
                "new": new.get(carrying[channel], 0),
                "clipped": clipped[id],
                "stream": transfer.repeats.get(carrying[channel], transfer.stream),
            }
            for channel, id in transfer.ids.items()
        ]

    def _ids(self, recording: Recording) -> dict[Channel, str]:
        channels, to = recording.choose(self.reading.channel or ()), self._pushing.to
        if to and len(to) != len(channels):
            raise ValueError(f"--to was given {len(to)} times, for {len(channels)} channels; see --channel")
        # From all the file's names, so that an id does not depend on which channels are sent.
        named = dict(zip(recording.channels, ids_for([c.name for c in recording.channels]), strict=True))
        ids = to or [named[channel] for channel in channels]
        return {channel: self._pushing.prefix + id for channel, id in zip(channels, ids, strict=True)}

    def _passage(self, transfer: Transfer, lane: Lane, mark: Mark, stack: ExitStack) -> Passage:
        pushing, channel = self._pushing, lane.channels[0]
        sample_rate = pushing.sample_rate or channel.rate
        start, opened = self._start or channel.start_time, stack.enter_context(ExitStack())
        skipped = lane.skip / sample_rate if sample_rate else 0

        def connect() -> Logger:
            opened.close()
            logger = self._client.logger(
                lane.ids,
                stream=transfer.stream,
                name=transfer.name,
                sample_rate=sample_rate if sample_rate and 1e-6 <= sample_rate <= 1e9 else None,
                start_time=start and self._with_zone(start + timedelta(seconds=skipped + lane.shift)),
                append=True,
                take_over=pushing.take_over,
            )
            return opened.enter_context(logger)

        pace = pushing.rate or (pushing.realtime and sample_rate) or math.inf
        conversions = [self.targets.conversion(id) for id in lane.ids]
        passage = Passage(lane, connect, mark, conversions, pace, live=not transfer.recording.repeatable)
        if lane.count and passage.known != lane.count:
            raise StreamMoved
        expected = [known for known in transfer.expected if known.mark and known.mark.ids == lane.key]
        for known in expected[:1]:
            passage.check_at(1, partial(_check_rows, lane, known))
            passage.check_at(known.marked, partial(_check_rows, lane, known))
        if passage.known and transfer.expected and not expected:
            transfer.said.append(unchecked(transfer.expected[0]))
        return passage

    def _with_zone(self, time: datetime) -> datetime:
        if time.tzinfo:
            return time
        return time.replace(tzinfo=self._zone) if self._zone else time.astimezone()


def _check_rows(lane: Lane, known: Known) -> None:
    mark = known.mark or Mark()
    if lane.first != mark.first or (lane.count == known.marked and lane.sum != mark.rows):
        raise another_file(known.stream)


@contextmanager
def _saved_pipe() -> Iterator[str]:
    note("reading standard input to its end; give --stream, or --lower and --upper, to send it as it arrives")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "standard-input"
        # The first Ctrl-C ends the program that feeds the pipe. What it has measured is still sent.
        before = signal.signal(
            signal.SIGINT, lambda *_: signal.signal(signal.SIGINT, signal.default_int_handler)
        )
        with path.open("wb") as copy:
            shutil.copyfileobj(sys.stdin.buffer, copy)
        signal.signal(signal.SIGINT, before)
        yield str(path)
