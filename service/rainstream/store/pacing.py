"""When work on channels runs: beside the event loop, in turns on it, or again after a conflict."""

import asyncio
import random
import time
from collections.abc import AsyncIterator, Callable
from typing import TypeVar

from rainstream.errors import ServiceError
from rainstream.ledger.blocks import Blocks
from rainstream.ledger.settings import ChannelSettings

Result = TypeVar("Result")

_ATTEMPT_SECONDS = 5
# Work on a channel with more classes or bytes than these takes longer than handing it to a thread.
_FEW_CLASSES, _FEW_BYTES, _FEW_BLOCKS = 128, 64 * 1024, 800
_TURN_SECONDS = 0.0003


async def attempts() -> AsyncIterator[None]:
    """Turns for something that fails when another change comes between."""
    loop = asyncio.get_running_loop()
    yield
    deadline, pause = loop.time() + _ATTEMPT_SECONDS, 0.001
    while loop.time() < deadline:
        await asyncio.sleep(random.uniform(0, 2 * pause))
        pause = min(2 * pause, 0.02)
        yield
    raise ServiceError("busy", "other writers keep changing these channels; try again")


class Pacer:
    def __init__(self) -> None:
        self._turn, self._worked = asyncio.Lock(), 0.0

    async def work(
        self, settings: ChannelSettings, job: Callable[[], Result], blocks: Blocks, paced: bool
    ) -> Result:
        heavy = settings.classes > _FEW_CLASSES or settings.out_of_range == "extend"
        if heavy or blocks.size > _FEW_BYTES * blocks.channels or len(blocks.ends) > _FEW_BLOCKS:
            return await asyncio.to_thread(job)
        if not paced:
            return job()
        async with self._turn:
            if self._worked > _TURN_SECONDS:
                self._worked = 0
                await asyncio.sleep(0)
            began = time.perf_counter()
            result = job()
            self._worked += time.perf_counter() - began
            return result
