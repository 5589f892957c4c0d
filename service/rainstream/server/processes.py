"""The service's own processes: how they start, are replaced, fail and end."""

import logging
import logging.config
import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from multiprocessing import connection, resource_tracker
from multiprocessing.process import BaseProcess
from typing import Any

from uvicorn.config import STARTUP_FAILURE
from uvicorn.supervisors import Multiprocess

log = logging.getLogger(__name__)

_STOP_SECONDS = 8

start_failed = threading.Event()


def fail_start() -> None:
    """Stop the whole service, from any thread of any of its processes, and have it exit with an error."""
    if multiprocessing.parent_process():
        os._exit(STARTUP_FAILURE)
    start_failed.set()
    signal.raise_signal(signal.SIGTERM)


def end_with_parent() -> None:
    """A process that outlived a killed service would keep its port, or go on moving a rig."""

    def wait(parent: BaseProcess) -> None:
        parent.join()
        os._exit(1)

    if parent := multiprocessing.parent_process():
        threading.Thread(target=wait, args=(parent,), daemon=True).start()


@contextmanager
def _deaf_children() -> Iterator[None]:
    """A process that starts in here never hears Ctrl-C. The service stops it, in the right order."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    resource_tracker.ensure_running()  # Its first start would lift the mask.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class Workers(Multiprocess):
    """uvicorn's supervisor, but it tells of a failed start, and its workers leave Ctrl-C to it."""

    def init_processes(self) -> None:
        with _deaf_children():
            super().init_processes()

    def keep_subprocess_alive(self) -> None:
        for process in self.processes:  # Else a worker that dies while it is asked would be waited for.
            process.child_conn.close()
        with _deaf_children():
            super().keep_subprocess_alive()
        if any(process.exitcode == STARTUP_FAILURE for process in self.processes):
            start_failed.set()


@contextmanager
def kept_running(
    name: str,
    jobs: Sequence[Callable[[], None]],
    logs: dict[str, Any],
    on_death: Callable[[int], None] = lambda _: None,
) -> Iterator[None]:
    """Run each job in a process, and again if that dies. `on_death` gets the job's number."""
    stopping, changing = threading.Event(), threading.Lock()
    processes: list[BaseProcess] = []

    def start(number: int) -> BaseProcess:
        process = multiprocessing.get_context("spawn").Process(target=_run, args=(jobs[number], logs))
        with _deaf_children():
            process.start()
        return process

    def watch(number: int) -> None:
        while True:
            connection.wait([processes[number].sentinel])
            on_death(number)
            if stopping.wait(0.2):
                return
            with changing:
                if stopping.is_set():
                    return
                if (status := processes[number].exitcode) == STARTUP_FAILURE:
                    return fail_start()
                log.error(f"the {name} died and is started again", extra={"status": status})
                with suppress(OSError):  # Then the next round tries again.
                    processes[number] = start(number)

    try:
        for number in range(len(jobs)):
            processes.append(start(number))
            threading.Thread(target=watch, args=(number,), daemon=True).start()
        yield
    finally:
        with changing:
            stopping.set()
        for process in processes:
            process.terminate()
        for process in processes:
            process.join(_STOP_SECONDS)
            process.kill()
            process.join()


def _run(job: Callable[[], None], logs: dict[str, Any]) -> None:
    # Once a process has threads, Linux stalls it whenever its table of descriptors grows. So grow it now.
    with suppress(OSError):
        os.close(os.dup2(2, min(os.sysconf("SC_OPEN_MAX"), 16_384) - 1))
    end_with_parent()
    os.setsid()  # Linux can share the cores out by session, and this one then gets a share of its own.
    logging.config.dictConfig(logs)
    try:
        job()
    except Exception:
        log.exception("a process of the service failed")
        fail_start()
    os._exit(0)  # Taking numba apart would hold up the service's stop.
