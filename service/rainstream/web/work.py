"""Where computing runs, so that the event loop stays free for loggers and rigs."""

import asyncio
import os
import signal
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from typing import Any, TypeVar, TypeVarTuple

import anyio
import anyio.to_process

from rainstream.errors import ServiceError
from rainstream.limits import Limits
from rainstream.schema import library_errors
from rainstream.web.budget import Budget

Arguments = TypeVarTuple("Arguments")
Result = TypeVar("Result")

# Reading a count of up to this many classes takes less time than handing it to a thread.
FEW_CLASSES = 128


class Work:
    def __init__(self, limits: Limits, streams_open: Callable[[], bool]) -> None:
        self._streams_open = streams_open
        cores = os.cpu_count() or 1
        self._streaming = ThreadPoolExecutor(max(cores, 4), "streaming")
        self._requests = ThreadPoolExecutor(2, "requests")
        self._processes = anyio.CapacityLimiter(min(max(cores // 2, 2), 8))
        self._waiting = Budget("waiting_analyses", limits.waiting_analyses)
        self._seconds = limits.analysis_seconds

    async def streaming(self, job: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        """For a logger or a rig. No request ever takes these threads."""
        return await asyncio.get_running_loop().run_in_executor(self._streaming, job, *arguments)

    async def in_thread(self, job: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        """For a request whose work is short, or releases the GIL."""
        return await asyncio.get_running_loop().run_in_executor(self._requests, job, *arguments)

    async def on_count(
        self, classes: int, job: Callable[[*Arguments], Result], *arguments: *Arguments
    ) -> Result:
        """For work that takes a few passes over a matrix."""
        return job(*arguments) if classes <= FEW_CLASSES else await self.in_thread(job, *arguments)

    async def analysis(self, job: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        """For heavy work: in a process of low priority, which is killed if it runs out of time."""
        with self._waiting.holding():
            async with self._processes:
                try:
                    # Outside the time limit: a process that is cancelled while it starts would stay behind.
                    await anyio.to_process.run_sync(_step_back)
                    with anyio.fail_after(self._seconds):
                        result: Result = await anyio.to_process.run_sync(
                            _in_process, job, arguments, self._streams_open(), cancellable=True
                        )
                except TimeoutError:
                    detail = f"this takes more than {self._seconds:g} s; ask for less, or raise the limit"
                    raise ServiceError("analysis_too_long", f"{detail} analysis_seconds") from None
                except anyio.BrokenWorkerProcess:
                    raise ServiceError("busy", "the analysis process died; try again") from None
                return result

    def close(self) -> None:
        for threads in (self._streaming, self._requests):
            threads.shutdown(wait=False, cancel_futures=True)


def _step_back() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the service, which ends this process.
    with suppress(AttributeError, OSError):  # Windows has no such priority.
        os.setpriority(os.PRIO_PROCESS, 0, 5)


def _in_process(job: Callable[..., Any], arguments: tuple[Any, ...], streams_open: bool) -> Any:
    # A thread of its own, because a thread cannot leave the idle policy again.
    with (
        library_errors(),
        ThreadPoolExecutor(1, initializer=_use_idle_time if streams_open else None) as thread,
    ):
        return thread.submit(job, *arguments).result()


def _use_idle_time() -> None:
    """With only a low priority, Linux takes the core for busy and queues the store behind the worker."""
    with suppress(AttributeError, OSError):
        os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))
