"""The ingest protocol, with no I/O: frames in, the blocks to commit out.

`receive` and `skip` check a message and queue it; a refused one changes nothing. `take` digests what is
queued. The two sides may run on different threads.
"""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from rainstream.errors import ServiceError
from rainstream.ingest.columns import Columns
from rainstream.ledger.blocks import block
from rainstream.ledger.clock import NEVER, Clock
from rainstream.ledger.ledger import Ledger
from rainstream.limits import COMBINED_SAMPLES_PER_MESSAGE, COMBINED_WINDOWS_PER_MESSAGE, WINDOWS_PER_MESSAGE
from rainstream.wire import MAX_OFFSET, OFFSET, SAMPLE_BYTES, decode_rows, whole_rows
from rainstream_kernels.counting.digest import MOST_ROWS

# Small frames are digested together, and large ones in pieces that fit into the CPU's cache.
_JOINED_BYTES, _BLOCK_SAMPLES, _BLOCK_ROWS = 256 * 1024, 128 * 1024, 256
# A batch ends with the message by which it has closed this many windows, over all channels,
# or has made this many samples of combined channels.
_WINDOWS_PER_BATCH, _SUMS_PER_BATCH = 2048, 2**24


class Batch(NamedTuple):
    """What one commit stores. Then `offset` can be acknowledged. It closes `windows` in all its channels."""

    offset: int
    blocks: list[bytes]
    samples: int
    frame_bytes: int
    windows: int


class _Rows(NamedTuple):
    """The rows up to `end`. With no samples, they were lost."""

    end: int
    samples: memoryview | None
    cursor: str | None


class Intake:
    """The ledgers have begun the stream, and the combined ones come last. Commit each batch, in order.

    What is refused, and what is reported as accepted, depends on the plain channels alone.
    """

    def __init__(self, ledgers: Sequence[Ledger], dtype: str) -> None:
        self._columns, self._dtype = Columns(ledgers), dtype
        self._width, self._combined = self._columns.named, len(ledgers) - self._columns.named
        self._row_bytes = SAMPLE_BYTES[dtype] * self._width
        self._stored = [ledger.head.position.offset for ledger in ledgers]
        # The next row that some channel lacks, by what was queued and by what was digested.
        self.offset = self._digested = min(self._stored)
        self._furthest = max(self._stored)
        self._last_offset = min(
            MAX_OFFSET, self.offset + 2**62 - max(ledger.head.samples for ledger in ledgers)
        )
        self.set_clocks(ledgers)
        self._queue: deque[_Rows] = deque()
        self._cursor: str | None = None
        self._sums = 0
        self._received_bytes = self._left_queue_bytes = 0  # Running totals, each written by one side only.
        self._blocks: list[bytes] = []
        self._windows, self._taken = (
            0,
            (self._samples(), 0),
        )  # The samples and bytes that batches have covered.

    def receive(self, frame: bytes) -> int:
        """Queue the new rows of a binary message. Return their bytes, which a later `Batch` gives back."""
        if len(frame) < OFFSET.size:
            raise ServiceError(
                "bad_frame", f"a frame starts with an 8-byte offset, but has {len(frame)} bytes"
            )
        return self.receive_rows(OFFSET.unpack_from(frame)[0], memoryview(frame)[OFFSET.size :])

    def receive_rows(self, offset: int, samples: memoryview) -> int:
        rows, cursor, self._cursor = whole_rows(len(samples), self._dtype, self._width), self._cursor, None
        if offset > self.offset:
            detail = f"the rows from {self.offset} to {offset} are missing; send them, or skip them"
            raise ServiceError("gap", detail, offset=self.offset)
        if offset + rows <= self.offset:
            return 0
        self._check_offset(offset + rows)
        if self._plain_clocks:
            self._check_windows(offset + rows - self.offset)
        if offset < self.offset:  # A copy, so that the rest of the frame is not kept.
            samples = memoryview(bytes(samples[(self.offset - offset) * self._row_bytes :]))
        if self._columns.rejects:
            self._columns.check(decode_rows(samples, self._dtype, self._width), self.offset)
        self._queue.append(_Rows(offset + rows, samples, cursor))
        self._received_bytes += len(samples)
        self.offset = offset + rows
        return len(samples)

    def skip(self, offset: int) -> None:
        cursor, self._cursor = self._cursor, None
        if offset > self.offset:
            self._check_offset(offset)
            self._queue.append(_Rows(offset, None, cursor))
            self.offset = offset

    def mark(self, cursor: str) -> None:
        """Store the sender's cursor together with the next message."""
        self._cursor = cursor

    def take(self, messages: int | None = None) -> Batch:
        """Digest the queued messages, or the first of them. Some stay queued if they span many windows."""
        self.digest_queued(messages)
        samples, frame_bytes = self._samples() - self._taken[0], self._left_queue_bytes - self._taken[1]
        batch = Batch(self._digested, self._blocks, samples, frame_bytes, self._windows)
        self._blocks, self._windows, self._taken = [], 0, (self._samples(), self._left_queue_bytes)
        self._sums = 0
        return batch

    def digest_queued(self, messages: int | None = None) -> None:
        """Digest now, for the next batch. It belongs to the side of `take`."""
        left = len(self._queue) if messages is None else messages
        while left and self._windows < _WINDOWS_PER_BATCH and self._sums < _SUMS_PER_BATCH:
            last = self._queue.popleft()
            frames, size, left = [], 0, left - 1
            while last.samples is not None:
                frames.append(last.samples)
                size += len(last.samples)
                next = self._queue[0] if left else None
                if not next or not next.samples or size + len(next.samples) > _JOINED_BYTES:
                    break
                if last.cursor and not next.cursor:
                    break
                last, left = self._queue.popleft(), left - 1
            self._digest(last.end, b"".join(frames) if len(frames) > 1 else last.samples, last.cursor)
            self._left_queue_bytes += size

    @property
    def queued(self) -> int:
        return len(self._queue)

    @property
    def queued_bytes(self) -> int:
        """As if the samples of the combined channels had been sent too."""
        return (self._received_bytes - self._left_queue_bytes) * len(self._stored) // self._width

    @property
    def queued_windows(self) -> float:
        """About how many windows of one channel the queued rows span."""
        return _windows_in(self.offset - self._digested, self.clocks)

    def set_clocks(self, ledgers: Sequence[Ledger]) -> None:
        """Blocks end where a window of some channel does."""
        self.clocks = _clocks(ledgers)
        self._plain_clocks = _clocks(ledgers[: self._width]) if self._combined else self.clocks

    def _samples(self) -> int:
        """The rows that the plain channels have, all added up."""
        if self._digested >= self._furthest:
            return self._digested * self._width
        return sum(max(offset, self._digested) for offset in self._stored[: self._width])

    def _check_offset(self, offset: int) -> None:
        if offset > self._last_offset:
            raise ServiceError("too_large", f"this stream cannot go past the offset {self._last_offset}")

    def _check_windows(self, rows: int) -> None:
        if _windows_in(rows, self._plain_clocks) * self._width > WINDOWS_PER_MESSAGE:
            detail = f"a message may span at most {WINDOWS_PER_MESSAGE} windows over all of its channels"
            raise ServiceError("too_large", f"{detail}; send fewer rows at once, or make `window` longer")

    def _can_combine(self, rows: int) -> bool:
        """Work without bound would let the writer's lease run out, and so stall the plain channels."""
        return (
            rows * self._combined <= COMBINED_SAMPLES_PER_MESSAGE
            and _windows_in(rows, self.clocks) * self._combined <= COMBINED_WINDOWS_PER_MESSAGE
        )

    def _digest(self, end: int, samples: bytes | memoryview | None, cursor: str | None) -> None:
        start = self._digested
        most = min(max(_BLOCK_SAMPLES // len(self._stored), _BLOCK_ROWS), MOST_ROWS)
        rows = None if samples is None else decode_rows(samples, self._dtype, self._width)
        combined = rows is None or not self._combined or self._can_combine(end - start)
        clocks = self.clocks if combined else self._plain_clocks
        self._sums += 0 if rows is None else len(rows) * self._combined
        while (first := self._digested) < end:
            cuts = (
                # All the empty windows of a gap make one block.
                max(clock.next_window(first), clock.window_start(end))
                if rows is None and clock.window_start(first) >= start
                else clock.next_window(first)
                for clock in clocks
            )
            window = min(cuts, default=NEVER)
            # A channel may have rows already that others lack. It then passes over whole blocks.
            ahead = min(o for o in self._stored if o > first) if first < self._furthest else NEVER
            self._digested = last = min(end, window, ahead, NEVER if rows is None else first + most)
            digests = (
                None if rows is None else self._columns.digest(rows[first - start : last - start], combined)
            )
            self._blocks.append(
                block(first, last, len(self._stored), digests, cursor if last == end else None)
            )
            if last == window:
                self._windows += len(self._stored)
                self._columns.start_window()


def _clocks(ledgers: Sequence[Ledger]) -> list[Clock]:
    return [clock for clock in {ledger.clock for ledger in ledgers} if clock.rate and clock.window]


def _windows_in(rows: int, clocks: Sequence[Clock]) -> float:
    return max((clock.windows_in(rows) for clock in clocks), default=0)
