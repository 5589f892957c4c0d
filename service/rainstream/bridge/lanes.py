"""Loggers for the channels of a topic.

Each channel has its own timeline. Channels whose timelines are the same share a lane, which is one logger.
A lane is split when a message holds only some of its channels, so fields may come and go. It is joined again
when they are back, since a combined channel is fed only while its inputs share a logger.
"""

import copy
import time
from collections import defaultdict, deque
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rainstream.bridge.timeline import Piece, Timeline
from rainstream.client import AsyncClient, AsyncLogger, ServiceError
from rainstream.ledger.clock import DAY, rfc3339

_MOST_JOINS, _JOIN_SECONDS = 100, 10
_EARLIEST_START = -960 * 365 * DAY


@dataclass(eq=False)
class Lane:
    ids: list[str]
    stream: str
    timeline: Timeline
    logger: AsyncLogger | None = None
    clock: tuple[float | None, int] | None = None
    lacks_rate: bool = False

    async def close(self, timeout: float | None = None) -> None:
        if self.logger:
            await self.logger.close(timeout)
            self.logger = None


@dataclass
class Joined:
    """The samples that joining tallied as `missing`, and two channels that had to stay `apart`, if any."""

    missing: int = 0
    apart: tuple[str, str] | None = None


class Lanes:
    """With no client nothing is sent, and every timeline starts empty."""

    def __init__(self, client: AsyncClient | None) -> None:
        self._client = client
        self._lanes: dict[str, Lane] = {}
        self._streams: defaultdict[str, list[Lane]] = defaultdict(list)
        self._joins: defaultdict[str, deque[float]] = defaultdict(lambda: deque(maxlen=_MOST_JOINS))

    async def of(self, stream: str, ids: Collection[str], start: int | None) -> tuple[list[Lane], Joined]:
        """Lanes that hold exactly these channels, for a message whose first row has the time `start`."""
        if new := [id for id in ids if id not in self._lanes]:
            await self._resume(stream, new)
        joined = await self._join(stream, ids, start) if ids and len(self._streams[stream]) > 1 else Joined()
        for lane in dict.fromkeys(self._lanes[id] for id in ids):
            if absent := [id for id in lane.ids if id not in ids]:
                await lane.close()
                lane.ids = [id for id in lane.ids if id in ids]
                self._add(Lane(absent, stream, copy.deepcopy(lane.timeline), lacks_rate=lane.lacks_rate))
        return list(dict.fromkeys(self._lanes[id] for id in ids)), joined

    async def send(self, lane: Lane, piece: Piece, rows: NDArray[np.float64]) -> AsyncLogger | None:
        """The logger that has the rows. The service takes a clock only with a new connection."""
        if not self._client:
            return None
        if not lane.logger or lane.clock != piece.clock:
            await lane.close()
            rate, start = piece.clock
            if rate and lane.lacks_rate:  # It gives a duration to the rows that came before it was known.
                for id in lane.ids:
                    if not (await self._client.set_timing(id))["sample_rate"]:
                        await self._client.set_timing(id, sample_rate=rate)
            start_time = rfc3339(start) if start > _EARLIEST_START else None
            logger = self._client.logger(
                lane.ids, stream=lane.stream, sample_rate=rate, start_time=start_time, append=True
            )
            lane.logger, lane.clock, lane.lacks_rate = await logger.__aenter__(), piece.clock, not rate
        if piece.missing:
            await lane.logger.skip(piece.missing)
        await lane.logger.send(rows, piece.cursor)
        return lane.logger

    async def abandon(self) -> None:
        for lane in set(self._lanes.values()):
            with suppress(ServiceError, TimeoutError, ValueError):
                await lane.close(0)

    def _add(self, lane: Lane) -> None:
        self._lanes |= dict.fromkeys(lane.ids, lane)
        self._streams[lane.stream].append(lane)

    async def _resume(self, stream: str, ids: list[str]) -> None:
        alike: defaultdict[tuple[str | None, int], list[str]] = defaultdict(list)
        if self._client:
            # This cuts off the connection of a killed bridge, whose last rows might yet be stored.
            async with self._client.logger(ids, stream=stream, append=True):
                pass
        for id in ids:
            items = (await self._client.positions(id))["items"] if self._client else []
            found = next((item for item in items if item["stream"] == stream), None)
            alike[(found["cursor"], found["offset"]) if found else (None, 0)].append(id)
        for (cursor, offset), group in alike.items():
            try:
                timeline = Timeline.resumed(cursor, offset)
            except (ValueError, TypeError):
                problem = f"another program has written the stream {stream!r} of {group[0]!r}"
                raise ServiceError("invalid", f"{problem}; give another --stream") from None
            self._add(Lane(group, stream, timeline, lacks_rate=offset > 0 and not timeline.rate))

    async def _join(self, stream: str, ids: Collection[str], start: int | None) -> Joined:
        """Joins the lanes of a message with each other, and with those that went on without them."""
        own, joined = {self._lanes[id] for id in ids}, Joined()
        least = min(lane.timeline.rows for lane in own)
        lanes = [lane for lane in self._streams[stream] if lane in own or lane.timeline.rows > least]
        groups: list[list[Lane]] = []
        for lane in sorted(lanes, key=lambda lane: -lane.timeline.rows):
            led = (g for g in groups if start is not None and g[0].timeline.leads(lane.timeline, start))
            if group := next(led, None):
                group.append(lane)
            else:
                groups.append([lane])
        groups = [group for group in groups if own.intersection(group)]
        is_repeat = start is not None and all(lane.timeline.has_passed(start) for lane in own)
        if len(groups) > 1 and not is_repeat:
            joined.apart = groups[0][0].ids[0], groups[1][0].ids[0]
        for first, *others in groups:
            if others and self._may_join(stream):
                joined.missing += await self._merge(first, others)
            elif others:
                joined.apart = first.ids[0], others[0].ids[0]
        return joined

    async def _merge(self, first: Lane, others: list[Lane]) -> int:
        """Gives the samples that the others lacked. One logger skips them, so combined channels do too."""
        gaps = [(first.timeline.rows - lane.timeline.rows, len(lane.ids)) for lane in others]
        for lane in (first, *others):
            await lane.close()
        for lane in others:
            first.ids += lane.ids
            first.lacks_rate |= lane.lacks_rate
            self._lanes |= dict.fromkeys(lane.ids, first)
            self._streams[first.stream].remove(lane)
        if self._client and (rows := max(gaps)[0]):
            async with self._client.logger(first.ids, stream=first.stream, append=True) as logger:
                await logger.skip(rows)  # The service passes over the rows that a channel has.
        return sum(rows * width for rows, width in gaps)

    def _may_join(self, stream: str) -> bool:
        """Each join takes a new connection, so a field that flickers must not make the bridge fall behind."""
        joins, now = self._joins[stream], time.monotonic()
        if len(joins) == _MOST_JOINS and now - joins[0] < _JOIN_SECONDS:
            return False
        joins.append(now)
        return True
