"""Loggers for the channels of a topic.

Each channel has its own timeline. Channels whose timelines are the same share a lane, which is one logger.
A lane is split when a message holds only some of its channels, so fields may come and go.
"""

import copy
import time
from collections import defaultdict
from collections.abc import Collection
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from rainstream.bridge.timeline import Piece, Timeline
from rainstream.client import AsyncClient, AsyncLogger, ServiceError
from rainstream.ledger.clock import DAY, rfc3339

_REJOIN_SECONDS = 10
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


class Lanes:
    """With no client nothing is sent, and every timeline starts empty."""

    def __init__(self, client: AsyncClient | None) -> None:
        self._client = client
        self._lanes: dict[str, Lane] = {}
        self._rejoined: dict[str, float] = {}

    async def of(self, stream: str, ids: Collection[str]) -> list[Lane]:
        """Lanes that hold exactly these channels."""
        if new := [id for id in ids if id not in self._lanes]:
            await self._resume(stream, new)
        for lane in dict.fromkeys(self._lanes[id] for id in ids):
            if absent := [id for id in lane.ids if id not in ids]:
                await lane.close()
                lane.ids = [id for id in lane.ids if id in ids]
                self._add(Lane(absent, stream, copy.deepcopy(lane.timeline), lacks_rate=lane.lacks_rate))
        lanes = list(dict.fromkeys(self._lanes[id] for id in ids))
        if len(lanes) > 1 and time.monotonic() - self._rejoined.get(stream, -np.inf) > _REJOIN_SECONDS:
            return await self._rejoin(lanes)
        return lanes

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

    async def _rejoin(self, lanes: list[Lane]) -> list[Lane]:
        """A combined channel is fed only while its inputs share a logger."""
        self._rejoined[lanes[0].stream] = time.monotonic()
        kept: dict[str, Lane] = {}
        for lane in lanes:
            at = lane.timeline
            first = kept.setdefault(repr((at.rows, at.rate, at.spans)), lane)
            if first is not lane:
                await first.close()
                await lane.close()
                first.ids += lane.ids
                self._add(first)
        return list(kept.values())
