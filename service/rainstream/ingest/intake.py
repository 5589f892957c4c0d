"""The ingest protocol, with no I/O: frames in, the changes to commit out.

`receive` and `skip` check a message and queue it; a refused one changes nothing. `take` counts what is
queued. The two sides may run on different threads.
"""

from collections import deque
from collections.abc import Sequence
from typing import Annotated, Literal, NamedTuple

import numpy as np
from pydantic import Field, field_validator

from rainstream.errors import ServiceError
from rainstream.limits import CHANNELS_PER_SOCKET
from rainstream.schema import Body, Id, Offset
from rainstream.store.channel_records import Change, ChannelState
from rainstream.wire import MAX_OFFSET, OFFSET, SAMPLE_BYTES, Dtype, decode_rows, whole_rows
from rainstream_kernels import OutOfRangeError
from rainstream_kernels.counting import saved_state
from rainstream_kernels.counting.settings import CounterSettings

# Small frames are counted together, up to this many bytes, since each kernel call has a fixed cost.
_JOINED_BYTES = 128 * 1024
# Stored cell records are replaced by one for each cell once they have grown by this factor and amount.
_GROWTH, _SLACK_BYTES = 3, 4096
_LIGHT_CELLS = 1 << 20


class Hello(Body):
    type: Literal["hello"]
    stream: Annotated[str, Field(min_length=1, max_length=256)]
    channels: list[Id] = Field(min_length=1, max_length=CHANNELS_PER_SOCKET)
    dtype: Dtype = "f32"
    take_over: bool = False

    @field_validator("channels")
    @classmethod
    def _each_once(cls, channels: list[str]) -> list[str]:
        if len(set(channels)) < len(channels):
            raise ValueError("a channel is named twice")
        return channels


class Skip(Body):
    type: Literal["skip"]
    offset: Offset


class Batch(NamedTuple):
    """What one commit stores. Then `offset` can be acknowledged. `changes` is None if no row was new."""

    offset: int
    changes: list[Change] | None
    samples: int
    frame_bytes: int


class Intake:
    def __init__(
        self,
        ids: Sequence[str],
        settings: Sequence[CounterSettings],
        states: Sequence[ChannelState],
        dtype: str,
    ) -> None:
        self._ids, self._dtype, self._row_bytes = ids, dtype, SAMPLE_BYTES[dtype] * len(ids)
        self._channels = saved_state.restore(settings, [(state.head, state.cells) for state in states])
        self._rejects = any(setting.out_of_range == "reject" for setting in settings)
        self._offsets = [state.offset for state in states]
        self._stored_bytes = np.array([len(state.cells) for state in states])
        self._compact_bytes = np.zeros_like(self._stored_bytes)
        # The next row that some channel lacks, by what was queued and by what was counted.
        self.offset = self._counted = min(self._offsets)
        self._last_offset = min(MAX_OFFSET, self.offset + 2**62 - int(self._channels.states["samples"].max()))
        self._queue: deque[memoryview | int] = deque()
        self._received_bytes = self._left_queue_bytes = 0  # Running totals, each written by one side only.
        self._taken = sum(self._offsets), 0  # The samples and bytes that batches have covered.
        # Whether a small batch is always quick to count and to turn into changes.
        extends = any(setting.out_of_range == "extend" for setting in settings)
        self.light = self._channels.cells.size <= _LIGHT_CELLS and not extends

    def receive(self, frame: bytes) -> int:
        """Queue the new rows of a binary message. Return their bytes, which a later `Batch` gives back."""
        if len(frame) < OFFSET.size:
            raise ServiceError(
                "bad_frame", f"a frame starts with an 8-byte offset, but has {len(frame)} bytes"
            )
        return self.receive_rows(OFFSET.unpack_from(frame)[0], memoryview(frame)[OFFSET.size :])

    def receive_rows(self, offset: int, samples: memoryview) -> int:
        rows = whole_rows(len(samples), self._dtype, len(self._ids))
        if offset > self.offset:
            detail = f"the rows from {self.offset} to {offset} are missing; send them, or skip them"
            raise ServiceError("gap", detail, offset=self.offset)
        if offset + rows <= self.offset:
            return 0
        self._check_offset(offset + rows)
        if offset < self.offset:  # A copy, so that the rest of the frame is not kept.
            samples = memoryview(bytes(samples[(self.offset - offset) * self._row_bytes :]))
        if self._rejects:
            try:
                self._channels.check(decode_rows(samples, self._dtype, len(self._ids)))
            except OutOfRangeError as error:
                channel, row = self._ids[error.column], self.offset + error.row
                detail = f"row {row} of {channel!r} is {error.load}, "
                detail += f"beyond its grid from {error.lower} to {error.upper}"
                raise ServiceError("out_of_range", detail, channel=channel, row=row) from None
        self._queue.append(samples)
        self._received_bytes += len(samples)
        self.offset = offset + rows
        return len(samples)

    def skip(self, offset: int) -> None:
        if offset > self.offset:
            self._check_offset(offset)
            self._queue.append(offset)
            self.offset = offset

    def take(self, messages: int | None = None) -> Batch:
        """Count the queued messages, or the first of them. Each batch must be committed, in order."""
        self.count_queued(messages)
        samples, frame_bytes = sum(self._offsets) - self._taken[0], self._left_queue_bytes - self._taken[1]
        self._taken = sum(self._offsets), self._left_queue_bytes
        return Batch(self._counted, self._changes() if samples else None, samples, frame_bytes)

    def count_queued(self, messages: int | None = None) -> None:
        """Count now, for the next batch. It belongs to the side of `take`."""
        small: list[memoryview] = []
        small_bytes = 0
        for _ in range(len(self._queue) if messages is None else messages):
            item = self._queue.popleft()
            if small and (isinstance(item, int) or small_bytes + len(item) > _JOINED_BYTES):
                self._count(small)
                small, small_bytes = [], 0
            if isinstance(item, int):
                for channel, offset in enumerate(self._offsets):
                    self._channels.skip(channel, max(item - offset, 0))
                self._reach(item)
            else:
                small.append(item)
                small_bytes += len(item)
                self._left_queue_bytes += len(item)
        if small:
            self._count(small)

    @property
    def queued(self) -> int:
        return len(self._queue)

    @property
    def queued_bytes(self) -> int:
        return self._received_bytes - self._left_queue_bytes

    def _check_offset(self, offset: int) -> None:
        if offset > self._last_offset:
            raise ServiceError("too_large", f"this stream cannot go past the offset {self._last_offset}")

    def _count(self, frames: list[memoryview]) -> None:
        rows = decode_rows(frames[0] if len(frames) == 1 else b"".join(frames), self._dtype, len(self._ids))
        if max(self._offsets) == self._counted:
            self._channels.push(rows)
        else:  # A commit once reached only some of the channels, or one is new to the stream.
            for channel, offset in enumerate(self._offsets):
                self._channels.push(rows[offset - self._counted :, channel : channel + 1], channel)
        self._reach(self._counted + len(rows))

    def _reach(self, offset: int) -> None:
        self._counted = offset
        self._offsets = [offset if offset > own else own for own in self._offsets]

    def _changes(self) -> list[Change]:
        # Channels fill up at the same pace, so only a few are compacted in one commit unless it is overdue.
        growth = self._stored_bytes / (_GROWTH * self._compact_bytes + _SLACK_BYTES)
        replace = (growth > 2) | ((growth > 1) & (np.cumsum(growth > 1) <= 1 + growth.size // 32))
        cells = saved_state.changed_cells(self._channels, whole=np.flatnonzero(replace))
        sizes = np.fromiter(map(len, cells), np.int64, len(cells))
        self._stored_bytes = np.where(replace, sizes, self._stored_bytes + sizes)
        self._compact_bytes = np.where(replace, sizes, self._compact_bytes)
        return list(map(Change, self._offsets, saved_state.heads(self._channels), cells, replace.tolist()))
