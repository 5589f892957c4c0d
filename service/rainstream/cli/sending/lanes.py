"""The columns of a file that travel together on one socket."""

import math
import sys
import time
import zlib
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from rainstream.cli.sending.marks import Mark, checksum
from rainstream.cli.sending.probes import Probes
from rainstream.client import Logger, ServiceError
from rainstream.files import Block, Channel
from rainstream.files.recording import Floats
from rainstream.limits import CHANNELS_PER_SOCKET

_PACE_SECONDS = 0.05


class Lane:
    """Up to 1,024 channels of one time base, with the number and the checksums of their rows so far.

    `shift` is how many seconds later the next row was taken than its number and the rate say. `shifts` has
    the rows at which that changes, and the service is told of them if the lane `has_windows`. `begins` is the
    time of row 0 in seconds since 1970, or 0 unless the rows have both a start and a `rate`.
    The first `skip` rows are in other streams, and so may those from the time `until` on.
    """

    def __init__(self, ids: dict[Channel, str], first_column: int) -> None:
        self.channels, self.ids = list(ids), list(ids.values())
        self.key = checksum(*self.ids)
        self.count = self.first = self.sum = self.skip = 0
        self.probes = Probes()
        self.rate = self.begins = self.shift = 0.0
        self.until, self.has_windows = math.inf, False
        self.shifts: list[tuple[int, float]] = []
        self._columns = slice(first_column, first_column + len(ids))

    def rows_of(self, block: Block) -> Floats:
        is_own = block.channels[0].time_base == self.channels[0].time_base
        return block.samples[:, self._columns] if is_own else block.samples[:0]

    def take(self, rows: Floats) -> None:
        rows = np.ascontiguousarray(rows, "<f8")
        if len(rows) and not self.count:
            self.first = zlib.crc32(rows[0].data, checksum(self.channels[0].start_time))
        self.probes.take(rows, self.count)
        self.count, self.sum = self.count + len(rows), zlib.crc32(rows.ravel().data, self.sum)

    def shift_at(self, row: int) -> tuple[float, int]:
        """A row's shift, and the next row that is known to have another."""
        passed = bisect_right(self.shifts, (row, math.inf))
        end = self.shifts[passed][0] if passed < len(self.shifts) else sys.maxsize
        return self.shifts[passed - 1][1] if passed else 0.0, end

    def time_of(self, row: int) -> float:
        return self.begins and self.begins + row / self.rate + self.shift_at(row)[0]

    def row_at(self, time: float) -> int:
        """The row that is nearest to a time, as if the rows went on beyond both ends."""
        starts, shifts = np.transpose([(-math.inf, 0.0), *self.shifts])
        exact = (time - self.begins - shifts) * self.rate
        rows = np.clip(exact, starts, [*starts[1:] - 1, math.inf])
        return round(float(rows[np.abs(rows - exact).argmin()]))


def lanes_for(ids: dict[Channel, str]) -> list[Lane]:
    bases: dict[int, list[Channel]] = {}
    for channel in ids:
        bases.setdefault(channel.time_base, []).append(channel)
    return [
        Lane({channel: ids[channel] for channel in group[start : start + CHANNELS_PER_SOCKET]}, start)
        for group in bases.values()
        for start in range(0, len(group), CHANNELS_PER_SOCKET)
    ]


class StreamMoved(Exception):
    """The streams are not as a transfer left them, so its file must be read from the start."""


class Passage:
    """A lane's rows on their way through a logger that appends. Those that the service has are passed over.

    `connect` opens a logger with the lane's present shift, and closes the one before it.
    `conversions` holds a scale and a bias for each channel, and `rate` is the pace in rows a second. A `live`
    passage sends every row at once. Any other keeps one back, which tells the service that the file is whole.
    """

    def __init__(
        self,
        lane: Lane,
        connect: Callable[[], Logger],
        mark: Mark,
        conversions: Sequence[tuple[float, float]],
        rate: float,
        live: bool,
    ) -> None:
        self._connect, self._logger, self._shift = connect, connect(), lane.shift
        self.lane, self.known = lane, lane.skip + self._logger.offset
        self.mark = replace(mark, ids=lane.key, skip=lane.skip, begins=lane.begins)
        self._rate, self._live = rate, live
        self._conversion = np.transpose(conversions) if set(conversions) != {(1, 0)} else None
        self._held = np.empty((0, len(lane.ids)))
        self._began = 0.0
        self._checks: dict[int, Callable[[], None]] = {}

    def check_at(self, offset: int, check: Callable[[], None]) -> None:
        """Calls `check` when the lane has taken that many rows, which the service must have already."""
        self._checks[offset] = check

    def send(self, block: Block) -> None:
        if not len(rows := self.lane.rows_of(block)):
            return
        if self.lane.time_of(self.lane.count + len(self._held) + len(rows) - 1) >= self.lane.until:
            raise StreamMoved
        self._send(self._held)
        cut = len(rows) - (not self._live)
        self._held = rows[cut:]
        self._send(rows[:cut])

    def finish(self, whole: bool) -> None:
        """Returns once the service has every row."""
        self.mark = replace(self.mark, whole=whole)
        self._send(self._held)
        self._flush()

    def _flush(self) -> None:
        self._logger.flush()
        if lost := self._logger.lost:
            raise ServiceError("rows_lost", f"the store lost {lost} rows, which are now tallied as missing")

    def _send(self, rows: Floats) -> None:
        lane = self.lane
        while len(rows):
            if lane.count < self.known:
                size = min(end for end in (*self._checks, self.known) if end > lane.count) - lane.count
                lane.take(rows[:size])
                self._checks.pop(lane.count, lambda: None)()
            else:
                # The first row goes alone, so that a push that is killed has left its mark.
                size = max(int(min(self._rate * _PACE_SECONDS, len(rows))), 1) if self._began else 1
                size = min(size, self._rows_on_time())
                self._began = self._began or time.monotonic()
                if self._rate < math.inf:
                    time.sleep(
                        max(self._began + (lane.count - self.known) / self._rate - time.monotonic(), 0)
                    )
                self._send_marked(rows[:size])
            rows = rows[size:]

    def _rows_on_time(self) -> int:
        """Sets the stream's clock for the next row, and gives the number of rows for which it stays right."""
        lane = self.lane
        if not lane.has_windows:
            return sys.maxsize
        lane.shift, end = lane.shift_at(lane.count)
        if lane.shift != self._shift:
            self._flush()
            self._logger, self._shift = self._connect(), lane.shift
            if lane.skip + self._logger.offset != lane.count:
                raise ServiceError("fenced", "another push has sent rows of this file meanwhile")
        return end - lane.count

    def _send_marked(self, rows: Floats) -> None:
        """Rows with a cursor cannot be split into frames, so only the last one carries it."""
        lane = self.lane
        lane.take(rows)
        ends, probes = round(lane.time_of(lane.count - 1), 6), lane.probes.text()
        self.mark = replace(self.mark, first=lane.first, rows=lane.sum, ends=ends, probes=probes)
        if self._conversion is not None:
            with np.errstate(over="ignore"):
                rows = rows * self._conversion[0] + self._conversion[1]
        if len(rows) > 1:
            self._logger.send(rows[:-1])
        self._logger.send(rows[-1:], self.mark.text())
