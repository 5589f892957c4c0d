"""The logger's side of the ingest protocol, with no I/O: rows and answers in, messages out."""

import json
import time
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from rainstream.client.pace import FRAME_BYTES, Pace
from rainstream.limits import CURSOR_CHARACTERS
from rainstream.wire import NUMPY_DTYPES, OFFSET, SAMPLE_BYTES, decode_rows, encode_rows

_CHUNK_OVERHEAD = 200  # What Python needs to hold one chunk, which matters when rows come one at a time.


class _Chunk(NamedTuple):
    """The rows from `offset` to `end`. With no data, they were lost."""

    offset: int
    end: int
    data: bytes = b""
    cursor: str | None = None

    @property
    def size(self) -> int:
        return len(self.data) + len(self.cursor or "") + _CHUNK_OVERHEAD


class Outbox:
    """Chunks move from unsent to in flight to acknowledged.

    Acknowledged ones are kept while there is room, because a Redis failover can take an `ack` back.
    `offset` is the number of the next row to be added, and `acknowledged` how many the service has.
    """

    def __init__(
        self, channels: int, dtype: str, capacity: int, clock: Callable[[], float] = time.monotonic
    ) -> None:
        if dtype not in SAMPLE_BYTES:
            raise ValueError(f"dtype must be one of {', '.join(SAMPLE_BYTES)}, not {dtype!r}")
        self._channels, self._dtype, self._capacity = channels, dtype, capacity
        self._row_bytes = channels * SAMPLE_BYTES[dtype]
        self._clock, self._pace = clock, Pace()
        self._unsent: deque[_Chunk] = deque()
        self._in_flight: deque[_Chunk] = deque()
        self._history: deque[_Chunk] = deque()
        self._waiting_bytes = self._in_flight_bytes = self._history_bytes = self._window = 0
        self._frame_bytes = self._largest_frame = FRAME_BYTES
        self._after_cursor: bytes | None = None  # The frame that follows the cursor message.
        self.cursor: tuple[str, int] | None = None
        self.offset = self.acknowledged = self.lost = 0

    @property
    def full(self) -> bool:
        return bool(self._waiting_bytes) and self._waiting_bytes >= self._capacity

    @property
    def settled(self) -> bool:
        return self.acknowledged >= self.offset

    def pieces(self, samples: ArrayLike, cursor: str | None = None) -> list[NDArray[Any]]:
        """The samples, checked, as pieces of at most one frame each. With a cursor they are one piece."""
        if isinstance(samples, np.ma.MaskedArray):
            samples = np.where(np.ma.getmaskarray(samples), np.nan, samples.data)
        rows = np.asarray(samples)
        if rows.ndim < 2 and (self._channels == 1 or rows.size in (0, self._channels)):
            rows = rows.reshape(-1, self._channels)
        if rows.ndim != 2 or rows.shape[1] != self._channels or rows.dtype.kind not in "biuf":
            raise ValueError(
                f"samples must be numbers of shape (rows, {self._channels}), not {rows.dtype} {rows.shape}"
            )
        if not np.can_cast(rows.dtype, "i2" if self._dtype == "i24" else NUMPY_DTYPES[self._dtype]):
            self._check_fit(rows)
        if cursor is not None:
            if not 0 < len(cursor) <= CURSOR_CHARACTERS:
                raise ValueError(f"a cursor has 1 to {CURSOR_CHARACTERS} characters, not {len(cursor)}")
            if not 0 < len(rows) <= (most := self._largest_frame // self._row_bytes):
                raise ValueError(f"a cursor goes with 1 to {most} rows, not {len(rows)}")
            return [rows]
        step = max(min(self._frame_bytes, self._capacity) // self._row_bytes, 1)
        return [rows[start : start + step] for start in range(0, len(rows), step)]

    def add(self, piece: NDArray[Any], cursor: str | None = None) -> None:
        self._append(_Chunk(self.offset, self.offset + len(piece), encode_rows(piece, self._dtype), cursor))

    def skip(self, rows: int) -> None:
        if rows < 0:
            raise ValueError(f"rows must not be negative, but is {rows}")
        if rows:
            self._append(_Chunk(self.offset, self.offset + rows))

    def resume(self, ready: dict[str, Any]) -> None:
        """Start again where a new connection's `ready` says."""
        offset, chunks = ready["offset"], [*self._history, *self._in_flight, *self._unsent]
        if offset < (oldest := chunks[0].offset if chunks else self.offset):
            self.lost += oldest - offset
            chunks.insert(0, _Chunk(offset, oldest))
        self._history = deque(chunk for chunk in chunks if chunk.end <= offset)
        self._unsent = deque(chunk for chunk in chunks if chunk.end > offset)
        self._in_flight.clear()
        self._history_bytes, self._waiting_bytes = (
            sum(c.size for c in cs) for cs in (self._history, self._unsent)
        )
        self.acknowledged, self._window, self._in_flight_bytes = offset, ready["window"], 0
        self._largest_frame, self._after_cursor = ready["max_frame"] - OFFSET.size, None
        self._frame_bytes, self._pace = min(FRAME_BYTES, self._largest_frame), Pace()
        self.cursor = (ready["cursor"], ready["cursor_offset"]) if "cursor" in ready else None

    def acknowledge(self, offset: int) -> None:
        self.acknowledged, before = max(self.acknowledged, offset), self._in_flight_bytes
        while self._in_flight and self._in_flight[0].end <= offset:
            self._history.append(chunk := self._in_flight.popleft())
            self._in_flight_bytes -= chunk.size
            self._waiting_bytes -= chunk.size
            self._history_bytes += chunk.size
        self._pace.acknowledge(before - self._in_flight_bytes, self._clock())

    def next_message(self) -> bytes | str | None:
        """As many waiting rows as fit into a frame and the window, or a skip."""
        if frame := self._after_cursor:
            self._after_cursor = None
            return frame
        chunks, size = list[_Chunk](), 0
        most, window = min(self._frame_bytes, self._pace.frame_bytes), min(self._window, self._pace.window)
        if not self._in_flight:
            self._pace.wake(self._clock())
        while self._unsent and (not chunks or (chunks[0].data and self._unsent[0].data)):
            chunk = self._first_unsent(most)
            over_window = self._in_flight and self._in_flight_bytes + chunk.size > window
            if over_window or (chunks and size + len(chunk.data) > most):
                break
            if chunks and chunks[-1].cursor and not chunk.cursor:  # A frame has the cursor of its last row.
                break
            chunks.append(chunk)
            self._in_flight.append(self._unsent.popleft())
            size, self._in_flight_bytes = size + len(chunk.data), self._in_flight_bytes + chunk.size
        if not chunks:
            return None
        if not size:
            return json.dumps({"type": "skip", "offset": chunks[0].end})
        frame = b"".join([OFFSET.pack(chunks[0].offset), *(chunk.data for chunk in chunks)])
        if not chunks[-1].cursor:
            return frame
        self._after_cursor = frame
        return json.dumps({"type": "cursor", "cursor": chunks[-1].cursor})

    def unacknowledged(self) -> NDArray[Any]:
        chunks = (*self._in_flight, *self._unsent)
        data = b"".join(c.data[max(self.acknowledged - c.offset, 0) * self._row_bytes :] for c in chunks)
        return decode_rows(data, self._dtype, self._channels)

    def _first_unsent(self, most: int) -> _Chunk:
        """It is split if it has more than `most` bytes, unless its cursor must travel with all its rows."""
        chunk, rows = self._unsent[0], max(most // self._row_bytes, 1)
        if len(chunk.data) > (size := rows * self._row_bytes) and not chunk.cursor:
            self._unsent[0] = _Chunk(chunk.offset + rows, chunk.end, chunk.data[size:])
            self._unsent.appendleft(_Chunk(chunk.offset, chunk.offset + rows, chunk.data[:size]))
            self._waiting_bytes += _CHUNK_OVERHEAD
        return self._unsent[0]

    def _append(self, chunk: _Chunk) -> None:
        self.offset = chunk.end
        if chunk.end <= self.acknowledged:  # The service has these from an earlier run.
            self._history.append(chunk)
            self._history_bytes += chunk.size
        else:
            self._unsent.append(chunk)
            self._waiting_bytes += chunk.size
        while self._history and self._history_bytes + self._waiting_bytes > self._capacity:
            self._history_bytes -= self._history.popleft().size

    def _check_fit(self, rows: NDArray[Any]) -> None:
        if self._dtype.startswith("f"):
            wrong = np.isfinite(rows) & (np.abs(rows) > np.finfo(NUMPY_DTYPES[self._dtype]).max)
        else:
            bound, values = 2.0 ** (8 * SAMPLE_BYTES[self._dtype] - 1), rows.astype(np.float64)
            wrong = ~((values >= -bound) & (values < bound) & (values == np.floor(values)))
        if wrong.any():
            raise ValueError(f"the sample {rows[wrong][0]} does not fit into {self._dtype}")
