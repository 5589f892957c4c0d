"""The bridge's loop. A message is acknowledged to the broker once the service has its samples on disk."""

import asyncio
import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from rainstream.bridge.broker import Broker, Message
from rainstream.bridge.lanes import Joined, Lane, Lanes
from rainstream.bridge.mapping import Rule
from rainstream.bridge.payloads import Reading, read
from rainstream.bridge.routes import Routes
from rainstream.bridge.tally import Tally
from rainstream.bridge.timeline import STEPS_FOR_RATE
from rainstream.client import AsyncClient, AsyncLogger, ServiceError
from rainstream.ledger.clock import rfc3339

_HOLD_SECONDS, _LAST_SECONDS, _TALLY_SECONDS, _RETRY_SECONDS = 1.5, 5, 60, 0.5
_HELD_MESSAGES, _MOST_REFUSED_TOPICS = 200, 10_000
_PASSING = ("channel_busy", "channel_exists", "unknown_channel", "fenced", "timeout", "internal")


@dataclass
class _Job:
    """Once it is `sent`, it waits until each logger has acknowledged its offset."""

    message: Message
    sent: bool = False
    samples: int = 0
    waits: dict[AsyncLogger, int] = field(default_factory=dict)

    @property
    def lagging(self) -> AsyncLogger | None:
        return next((logger for logger, offset in self.waits.items() if logger.acknowledged < offset), None)


@dataclass
class _Hold:
    """The first messages of a topic, which wait until their times show a rate."""

    rule: Rule
    until: float
    jobs: list[tuple[_Job, Reading]] = field(default_factory=list)
    times: set[int] = field(default_factory=set)


@dataclass
class Bridge:
    """With no `client` it is a dry run. `show` is given what is counted of each message."""

    broker: Broker
    client: AsyncClient | None
    rules: Sequence[Rule]
    tally: Tally
    stream: str
    max_channels: int
    show: Callable[[dict[str, Any]], None] | None = None

    def __post_init__(self) -> None:
        self._jobs: deque[_Job] = deque()
        self._progress, self._stop = asyncio.Event(), asyncio.Event()

    def stop(self) -> None:
        self._stop.set()
        self.broker.stirred.set()

    async def run(self) -> None:
        """Until `stop`, or an error that waiting does not mend."""
        self.broker.open()
        try:
            while not self._stop.is_set():
                try:
                    await self._attempt()
                except ServiceError as error:
                    if not error.temporary and error.code not in _PASSING:
                        raise
                    self.tally.warn(error.code, "the service", f"{error.detail}; trying again")
                    self._take_back()
                    await asyncio.sleep(_RETRY_SECONDS)
        finally:
            self.broker.close()

    async def _attempt(self) -> None:
        """Each attempt asks the service anew where the channels stand."""
        self._routes = Routes(self.client, self.rules, self.stream, self.max_channels)
        self._lanes = Lanes(self.client)
        self._holds: dict[str, _Hold] = {}
        self._begun: set[str] = set()
        tasks = [asyncio.create_task(work()) for work in (self._feed, self._acknowledge, self._watch)]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            for task in done:
                task.result()
        finally:
            for task in tasks:
                task.cancel()
            await asyncio.gather(*tasks, return_exceptions=True)
            await self._lanes.abandon()

    def _take_back(self) -> None:
        """Unfinished messages go through again. Their times keep them from counting twice."""
        while self._jobs:
            job = self._jobs.pop()
            self.broker.inbox.appendleft(job.message._replace(again=job.message.again or bool(job.waits)))

    async def _watch(self) -> None:
        """It ends a little after `stop`, so that an absent service does not keep the bridge alive."""
        said = ""
        while not self._stop.is_set():
            oldest = self._jobs[0] if self._jobs else None
            with suppress(TimeoutError):
                await asyncio.wait_for(self._stop.wait(), _TALLY_SECONDS)
            if not self._stop.is_set() and said != str(self.tally):
                self.tally.say(f"so far: {(said := str(self.tally))}")
            if not self._stop.is_set() and self._jobs and self._jobs[0] is oldest:
                self.tally.warn("waiting", "the service", "it has stored nothing for a minute; messages wait")
        await asyncio.sleep(_LAST_SECONDS)

    async def _feed(self) -> None:
        broker = self.broker
        while not self._stop.is_set():
            if broker.failure:
                raise broker.failure
            if self._holds and (first := next(iter(self._holds.items())))[1].until < time.monotonic():
                await self._release(first[0])
            elif broker.inbox:
                self._jobs.append(job := _Job(broker.inbox.popleft()))
                await self._take(job)
                await asyncio.sleep(0)
            else:
                broker.stirred.clear()
                with suppress(TimeoutError):
                    async with asyncio.timeout(0.1 if self._holds else 1):
                        await broker.stirred.wait()
        for topic in list(self._holds):
            await self._release(topic)
        while self._jobs:  # noqa: ASYNC110
            await asyncio.sleep(0.01)

    async def _acknowledge(self) -> None:
        """MQTT wants the acknowledgements in the order of the messages."""
        while True:
            if not self._jobs or not self._jobs[0].sent:
                self._progress.clear()
                await self._progress.wait()
            elif logger := self._jobs[0].lagging:
                with suppress(TimeoutError):  # A logger that is always fed may never have nothing left.
                    await logger.flush(0.02)
            else:
                job = self._jobs.popleft()
                self.broker.acknowledge(job.message)
                self.tally.counts.update(messages=1, counted=job.samples)

    async def _take(self, job: _Job) -> None:
        topic = job.message.topic
        rule = next((rule for rule in self.rules if rule.matches(topic)), None)
        reading = self._read(job.message, rule)
        if not rule or not reading or not len(reading.values):
            job.sent = True
            self._progress.set()
        elif topic in self._holds or (reading.times and not rule.sample_rate and topic not in self._begun):
            hold = self._holds.setdefault(topic, _Hold(rule, time.monotonic() + _HOLD_SECONDS))
            hold.times.update(reading.times or ())
            hold.jobs.append((job, reading))
            if len(hold.times) > STEPS_FOR_RATE or len(hold.jobs) >= _HELD_MESSAGES:
                await self._release(topic)
        else:
            await self._send(job, rule, reading)

    def _read(self, message: Message, rule: Rule | None) -> Reading | None:
        tally, topic = self.tally, message.topic
        if message.payload is None:
            text = f"a message of {message.size:,} bytes is skipped, since it is larger than --max-payload"
            tally.add("oversized", 1, topic, text)
            return None
        try:
            if not rule:
                raise ValueError("no --topic matches it, so it is from an earlier subscription")
            reading = read(message.payload, topic, rule)
        except ValueError as error:
            tally.add("bad", 1, topic, f"a bad message is skipped: {str(error)[:300]}")
            return None
        if reading.times is None and message.retained:
            text = "a retained message with no time is skipped, since it comes again with each subscription"
            tally.add("retained", 1, topic, text)
            return None
        if not message.qos:
            tally.warn("qos", topic, "it is sent with QoS 0, so the broker may drop messages", once=True)
        for note in reading.notes:
            tally.warn(note[:20], topic, note, once=True)
        return reading

    async def _release(self, topic: str) -> None:
        hold = self._holds.pop(topic)
        unlike = {job.message.payload: reading for job, reading in hold.jobs}.values()
        for job, reading in hold.jobs:
            # Fields that come in messages of their own share their times, which would double the rate.
            fields = set(reading.fields)
            times = [t for each in unlike if not fields.isdisjoint(each.fields) for t in each.times or ()]
            await self._send(job, hold.rule, reading, times)

    async def _send(self, job: _Job, rule: Rule, reading: Reading, coming: Sequence[int] = ()) -> None:
        topic = job.message.topic
        columns, refusals = await self._routes.of(topic, rule, reading)
        if refusals:
            more = f" (and {len(refusals) - 1:,} more fields)" * (len(refusals) > 1)
            self.tally.add("refused", len(refusals) * len(reading.values), topic, refusals[0] + more)
        if columns or len(self._begun) < _MOST_REFUSED_TOPICS:
            self._begun.add(topic)
        if reading.times is None:
            samples = len(columns) * len(reading.values)
            self.tally.counts["timeless"] += samples
            text = "its messages have no time, so a gap is not seen, and a repeat counts again"
            self.tally.warn("timeless", topic, text, once=True)
            if job.message.again:
                text = "a message with no time was delivered again, and may be counted twice"
                self.tally.add("unsure", samples, topic, text)
        start = reading.times[0] if reading.times else None
        lanes, joined = await self._lanes.of(self._routes.stream_of(topic), columns, start)
        self._report(topic, joined)
        for lane in lanes:
            if coming:
                lane.timeline.foresee(coming)
            await self._send_lane(job, rule, reading, lane, [columns[id] for id in lane.ids])
        job.sent = True
        self._progress.set()

    def _report(self, topic: str, joined: Joined) -> None:
        if joined.missing:
            text = f"{joined.missing:,} samples are missing, since messages lacked their fields"
            self.tally.add("missing", joined.missing, topic, text)
        if joined.apart:
            text = (
                f"{joined.apart[0]!r} and {joined.apart[1]!r} are not in step. Each counts, but a combined "
                "channel of both gets none of these rows, and does not tally them as missing"
            )
            self.tally.warn("apart", topic, text, once=True)

    async def _send_lane(
        self, job: _Job, rule: Rule, reading: Reading, lane: Lane, columns: list[int]
    ) -> None:
        topic, now, timeline = job.message.topic, time.time_ns() // 1000, lane.timeline

        def report(kind: str, rows: int, text: str) -> None:
            if rows:
                self.tally.counts[kind] += rows * len(columns)
            self.tally.warn(kind, topic, text)

        if reading.times:
            pieces = timeline.timed(reading.times, reading.values, rule.sample_rate, now, report)
        else:
            pieces = timeline.untimed(reading.values, rule.sample_rate, now)
        for piece in pieces:
            rows = reading.values[piece.rows, columns]
            if logger := await self._lanes.send(lane, piece, rows):
                job.waits[logger] = logger.offset
            job.samples += rows.size
            if self.show:
                start = rfc3339(reading.times[piece.rows.start]) if reading.times else None
                channels = [
                    {"id": id, "unit": self._routes.units[id], "first": float(first)}
                    for id, first in zip(lane.ids, rows[0], strict=True)
                ]
                about = {"topic": topic, "kind": reading.kind, "rows": len(rows), "missing": piece.missing}
                self.show(about | {"start_time": start, "sample_rate": piece.clock[0], "channels": channels})
