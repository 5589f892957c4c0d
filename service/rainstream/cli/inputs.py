"""From the files and folders on a command line to a list of files, and work on each of them."""

import os
import re
import signal
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

from rainstream.cli.compiling import announce_compiling
from rainstream.cli.output import complain, hide_progress, progress, warn
from rainstream.cli.wording import about_field
from rainstream.errors import ServiceError

Item = TypeVar("Item")

# What lies beside measurements in a folder, and never is one.
_NO_RECORD = re.compile(
    r"[.~].*|readme.*|thumbs\.db|.*\.(tdms_index|partial|part|filepart|crdownload|tmp|md|pdf|png|jpe?g|svg|html|docx?|py|sh|bat|ini)",
    re.IGNORECASE,
)
# A process takes about a second to start, in which one core reads about this much.
_WORTH_PROCESSES = 30_000_000
_MOST_PROCESSES = 8


def natural_order(name: str) -> tuple[list[list[str | int]], str]:
    def parts(text: str) -> list[str | int]:
        return [int(part) if at % 2 else part for at, part in enumerate(re.split(r"([0-9]+)", text))]

    path = Path(name.casefold())
    return [*map(parts, path.parent.parts), parts(path.stem), parts(path.suffix)], name


def may_be_record(name: str) -> bool:
    return not _NO_RECORD.fullmatch(name)


def files_in(folder: str) -> list[str]:
    """The files in a folder and its subfolders, in natural order: lap2 comes before lap10."""

    def refuse(error: OSError) -> None:
        raise error

    found = []
    for parent, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not name.startswith(".")]
        found += [Path(parent, name) for name in names if may_be_record(name)]
    return sorted((str(path) for path in found if path.is_file() or not path.exists()), key=natural_order)


def expand_files(names: Sequence[str], outputs: Iterable[Path] = ()) -> list[str]:
    """Each file once, with folders replaced by their files, of which `outputs` are left out.

    Names keep their order, unless that is the alphabet's, as after a shell's wildcard.
    """
    orders: tuple[Callable[[str], str], ...] = (
        str,
        str.casefold,
        lambda name: re.sub(r"[\W_]", "", name.casefold()),
    )
    if any(list(names) == sorted(names, key=order) for order in orders):
        names = sorted(names, key=natural_order)
    files: dict[str, str] = {}
    written = {os.path.realpath(path) for path in outputs}
    for name in names:
        found = [name]
        if name != "-" and Path(name).is_dir():
            found = [file for file in files_in(name) if os.path.realpath(file) not in written]
            if not found:
                raise ValueError(f"the folder {name} holds no measurement file")
        for file in found:
            files.setdefault(os.path.realpath(file), file)
    return list(files.values())


@dataclass
class Outcome(Generic[Item]):
    """What the work on each file gave, in their order, and the files on which it failed."""

    items: dict[str, list[Item]]
    failed: list[str]

    @property
    def all(self) -> list[Item]:
        return [item for items in self.items.values() for item in items]

    def check(self) -> None:
        """Call it last, so that the good files' results are out."""
        if self.failed:
            listed = ", ".join(self.failed[:5]) + (", …" if len(self.failed) > 5 else "")
            raise ValueError(
                f"{len(self.failed)} of {len(self.failed) + len(self.items)} files failed: {listed}"
            )


Work = Callable[[str, list[str]], list[Item]]


def each_file(files: Sequence[str], work: Work[Item]) -> Outcome[Item]:
    """Call `work(file, warnings)` on each, on all cores if that pays. It must be fit for another process.

    The warnings that it appends are printed. A bad file is reported and the rest go on; a lone one raises.
    """
    outcome: Outcome[Item] = Outcome({}, [])
    if len(files) == 1:
        said: list[str] = []
        try:
            outcome.items[files[0]] = work(files[0], said)
        finally:
            warn(said)
        return outcome
    with ExitStack() as stack:
        show = stack.enter_context(progress(f"Reading {len(files)} files"))
        attempts = _attempts(files, partial(_attempt, work), stack)
        for done, (file, (items, said, problem, field)) in enumerate(zip(files, attempts, strict=True), 1):
            warn(said)
            if problem is None:
                outcome.items[file] = items
            else:
                outcome.failed.append(file)
                complain(problem if problem.startswith(file) else f"{file}: {about_field(problem, field)}")
            show(done / len(files))
    return outcome


def _attempt(work: Work[Item], file: str) -> tuple[list[Item], list[str], str | None, object]:
    said: list[str] = []
    try:
        return work(file, said), said, None, None
    except ServiceError as error:
        return [], said, error.detail, error.extra.get("field")
    except (ValueError, OSError) as error:
        return [], said, str(error), getattr(error, "field", None)


def _attempts(files: Sequence[str], attempt: Callable[[str], Item], stack: ExitStack) -> Iterator[Item]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    sizes = [Path(file).stat().st_size for file in files if file != "-" and Path(file).is_file()]
    pipes = any(file == "-" or Path(file).is_fifo() for file in files)  # Another process cannot read them.
    if cores == 1 or pipes or sum(sizes) - max(sizes, default=0) < _WORTH_PROCESSES:
        yield from map(attempt, files)
        return
    import multiprocessing
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

    processes = min(cores, len(files), _MOST_PROCESSES)
    pool = ProcessPoolExecutor(processes, multiprocessing.get_context("spawn"), _start_helper)
    stack.callback(pool.shutdown, cancel_futures=True)
    try:
        yield from pool.map(attempt, files)
    except BrokenExecutor:
        raise OSError("a process that was reading the files was killed, perhaps for lack of memory") from None


def _start_helper() -> None:
    """A helping process shows nothing but that it compiles, and ends with its parent."""
    import multiprocessing
    import threading

    def follow() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    announce_compiling()
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=follow, daemon=True).start()
    hide_progress()
