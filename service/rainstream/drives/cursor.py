"""A place in a drive's signal that can move to any offset, and leaves checkpoints in the store as it goes."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import Any

import orjson

from rainstream.drives.description import description_of, signal_of
from rainstream.errors import ServiceError
from rainstream.sources.source import Source
from rainstream.store.records import Record
from rainstream.web.work import FEW_CLASSES
from rainstream.web.worker import Worker, shutting_down
from rainstream_kernels import DriveSignal
from rainstream_kernels.drive.signal import Samples

Run = Callable[..., Awaitable[Any]]

# About this many turning points make one piece of work for a thread, on a grid of 64 classes.
_STEP_POINTS = 1 << 16
# On a small grid, this many samples take less time than handing them to a thread.
_FEW_SAMPLES = 2048


class Cursor:
    """`run` is one of the ways of `Work` to call a function in a thread.

    Once it is `hurried`, as a rig's is, it does not wait for the store to take a checkpoint.
    """

    signal: DriveSignal
    hurried = False
    _storing: asyncio.Task[None] | None = None

    def __init__(self, worker: Worker, record: Record, run: Run) -> None:
        self._worker, self._store, self._id, self._run = worker, worker.store.drives, record.id, run
        self.description = description = description_of(record)
        self._points, self._spacing = description["turning_points"], description["checkpoint_points"]
        self._step = max(_STEP_POINTS * description["samples"] // self._points, 1)
        self._few = _FEW_SAMPLES if orjson.loads(record.fields["summary"])["classes"] <= FEW_CLASSES else 0
        self._known: dict[str, int] = {}
        self._marked = 0.0

    @property
    def points(self) -> float:
        """The turning points behind it."""
        return self.signal.share_played * int(self._points)

    async def seek(self, offset: int) -> None:
        """Go to `offset` from the nearest checkpoint, or to the end if that comes first."""
        self._known = await self._store.checkpoint_offsets(self._id)
        before = sorted(
            (name for name, at in self._known.items() if at <= offset), key=self._known.__getitem__
        )
        for name in reversed(before):
            saved = await self._store.checkpoint(self._id, name)
            # A rolling checkpoint may have moved past the offset since its place was read.
            if saved and (signal := await self._run(DriveSignal.restore, saved)).offset <= offset:
                break
        else:
            signal = await self._run(signal_of, await Source.read(self._worker.store, "drive", self._id))
        self.signal = signal
        self._marked = self.points
        deadline = time.monotonic() + self._worker.limits.analysis_seconds
        while not await self._skip_toward(offset):
            if self._worker.stopping.is_set():
                raise shutting_down()
            if time.monotonic() > deadline:
                await self._keep("sought")
                raise ServiceError(
                    "busy", f"seeking has reached {self.signal.offset}; ask again to go on from there"
                )

    async def copy(self) -> "Cursor":
        twin = Cursor.__new__(Cursor)
        vars(twin).update(vars(self), signal=await self._run(lambda: DriveSignal.restore(self.signal.save())))
        return twin

    async def take(self, samples: int) -> Samples:
        block: Samples = await self._move(self.signal.take, samples)
        await self._keep_regular()
        return block

    async def follow(self, offset: int) -> None:
        """Move on to where the rig has played, and keep a checkpoint close behind it for a quick resume."""
        while not await self._skip_toward(offset):
            pass
        if self.points - self._marked > _STEP_POINTS:
            self._marked = self.points
            await self._keep("played")

    async def _skip_toward(self, offset: int) -> bool:
        if self.signal.offset < offset and not self.signal.finished:
            await self._move(self.signal.skip, min(offset - self.signal.offset, self._step))
            await self._keep_regular()
        return self.signal.offset >= offset or self.signal.finished

    async def _move(self, way: Callable[[int], Any], samples: int) -> Any:
        return way(samples) if samples <= self._few else await self._run(way, samples)

    async def _keep_regular(self) -> None:
        number = int(self.points // self._spacing)
        if number and str(number) not in self._known:
            await self._keep(str(number))

    async def _keep(self, name: str) -> None:
        if self._storing and not self._storing.done():
            return  # The store is slow. A later step leaves this checkpoint.
        saved = await self._run(self.signal.save)
        self._known[name] = self.signal.offset
        storing = self._store_checkpoint(name, self.signal.offset, saved)
        if self.hurried:
            self._storing = asyncio.create_task(storing)
        else:
            await storing

    async def _store_checkpoint(self, name: str, offset: int, saved: bytes) -> None:
        with suppress(ServiceError):  # A full store makes a later seek slower, but must not stop a rig.
            await self._store.keep_checkpoint(self._id, name, offset, saved)
