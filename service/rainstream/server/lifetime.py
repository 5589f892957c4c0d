"""The life of a process that serves clients, from compiling to the last acknowledgement."""

import asyncio
import gc
import logging
import signal
import sys
import threading
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from typing import Any

from rainstream.server.processes import fail_start
from rainstream.web.worker import Worker

log = logging.getLogger(__name__)

_DRAIN_SECONDS = 3


@asynccontextmanager
async def serving(worker: Worker, prepare: Callable[[], None]) -> AsyncIterator[dict[str, Any]]:
    """Yield uvicorn's state. Clients wait until `prepare` has compiled the kernels, in a thread."""
    sys.setswitchinterval(0.001)  # So that the event loop soon gets the GIL back from a thread.
    _drain_on_signals(worker)
    threading.Thread(target=_compile, args=(worker, prepare, asyncio.get_running_loop()), daemon=True).start()
    try:
        yield {"worker": worker}
    finally:
        await worker.store.connection.close()
        worker.work.close()


def _compile(worker: Worker, prepare: Callable[[], None], loop: asyncio.AbstractEventLoop) -> None:
    gc.freeze()
    gc.enable()
    try:
        prepare()
    except Exception:
        log.exception("the kernels did not compile")
        return fail_start()
    gc.freeze()  # numba leaves so many objects that each full collection would stall the loop.
    gc.set_threshold(20_000)  # Most objects are then gone before a collection could make them old.
    if not loop.is_closed():
        loop.call_soon_threadsafe(worker.compiled.set)


def _drain_on_signals(worker: Worker) -> None:
    """uvicorn closes sockets at once on a signal, so it hears of one only after the last acknowledgements."""
    loop, drains = asyncio.get_running_loop(), []
    uvicorns: Any = signal.getsignal(signal.SIGTERM)

    async def drain(number: int) -> None:
        worker.stop()
        deadline = loop.time() + _DRAIN_SECONDS
        while worker.open_sockets and loop.time() < deadline:  # noqa: ASYNC110
            await asyncio.sleep(0.01)
        uvicorns(number, None)

    def on_signal(number: int, _: object) -> None:
        loop.call_soon_threadsafe(lambda: drains.append(loop.create_task(drain(number))))

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, on_signal)
