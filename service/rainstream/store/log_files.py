"""The embedded store's log on disk: its files, and the repair of a write that a crash or a power cut tore.

The log is a snapshot and then commands, in files that a manifest lists. A commit is acknowledged only once it
is synced, so an unfinished last write was never acknowledged, and may go.
"""

import logging
import mmap
import os
import re
import shlex
import shutil
import time
from pathlib import Path

from rainstream.errors import SetupError

log = logging.getLogger(__name__)

_FOLDER, _MANIFEST = "appendonlydir", "appendonly.aof.manifest"
_ARRAY, _STRING = re.compile(rb"\*([1-9]\d{0,9})\r\n"), re.compile(rb"\$(\d{1,10})\r\n")
_CUT_LINE = re.compile(rb"([*$]\d{0,10}\r?)?")
_NEXT_COMMAND = re.compile(rb"\r\n\*\d+\r\n\$\d+\r\n[A-Za-z]+\r\n")
_EMPTY_SNAPSHOT_BYTES = 1024
RESTORE_ADVICE = "restore a backup into an empty folder with `rainstream restore FILE --data-dir NEW`"


def command_files(folder: Path) -> list[Path]:
    """The files of commands, oldest first. The store appends to the last."""
    try:
        manifest = (folder / _FOLDER / _MANIFEST).read_text(errors="replace")
    except FileNotFoundError:
        return []
    return [folder / _FOLDER / name for name in re.findall(r"^file (\S+) seq \d+ type i\b", manifest, re.M)]


def check_before_start(folder: Path) -> None:
    """Deal with what the store would take for sound: zeros in place of a value, and a lost manifest."""
    files = command_files(folder)
    if not (folder / _FOLDER / _MANIFEST).exists():
        for file in (folder / _FOLDER).glob("appendonly.aof.*"):
            if file.stat().st_size > _EMPTY_SNAPSHOT_BYTES * (".base." in file.name):
                raise SetupError(f"{file.with_name(_MANIFEST)} is missing; put it back, or {RESTORE_ADVICE}")
    if files and files[-1].is_file() and files[-1].stat().st_size:
        with files[-1].open("rb") as last:
            last.seek(-1, os.SEEK_END)
            if last.read() != b"\n":
                repair(folder)


def repair(folder: Path) -> bool:
    """Cut a torn tail off, keeping a copy. False if the commands are sound. Other damage is refused."""
    files = command_files(folder)
    for place, file in enumerate(files):
        if not file.is_file() or not (size := file.stat().st_size):
            continue
        with file.open("rb") as opened, mmap.mmap(opened.fileno(), 0, access=mmap.ACCESS_READ) as data:
            sound, torn = _sound_part(data)
        if sound == size:
            continue
        later = [other for other in files[place + 1 :] if other.is_file() and other.stat().st_size]
        if not torn or later:
            raise SetupError(_advice(folder, {file: sound} | dict.fromkeys(later, 0)))
        copy = folder / f"{file.name}.torn-{time.time_ns() // 1_000_000}"
        try:
            shutil.copyfile(file, copy)
            os.truncate(file, sound)
        except OSError as error:
            copy.unlink(missing_ok=True)
            raise SetupError(
                f"{file} ends in an unfinished write, and no copy of it could be kept ({error.strerror}); "
                f"make room for {size:,} bytes, or run `{_truncation(file, sound)}`"
            ) from None
        log.warning(
            "an unfinished write was cut from the store's log",
            extra={"bytes": size - sound, "copy": str(copy)},
        )
        return True
    return False


def _sound_part(data: mmap.mmap) -> tuple[int, bool]:
    """The bytes of whole commands and transactions, and whether the rest is just one unfinished write."""
    end = len(data)
    while end and not data[end - 1]:
        start = max(end - (1 << 20), 0)
        end = start + len(data[start:end].rstrip(b"\0"))
    sound = at = 0
    in_transaction = False
    while command := _ARRAY.match(data, at, end):
        at = command.end()
        for number in range(int(command[1])):
            if not (string := _STRING.match(data, at, end)):
                return sound, bool(_CUT_LINE.fullmatch(data, at, end))
            start, at = string.end(), string.end() + int(string[1]) + 2
            if at > end:  # If further commands follow, it is the length that is wrong.
                return sound, not _NEXT_COMMAND.search(data, start, end)
            if data[at - 2 : at] != b"\r\n":
                return sound, False
            if not number and (name := data[start : at - 2].upper()) in (b"MULTI", b"EXEC"):
                in_transaction = name == b"MULTI"
        sound = sound if in_transaction else at
    return sound, bool(_CUT_LINE.fullmatch(data, at, end))


def _advice(folder: Path, sizes: dict[Path, int]) -> str:
    (file, sound), *_ = sizes.items()
    lost = sum(file.stat().st_size - size for file, size in sizes.items())
    cut = " && ".join(_truncation(file, size) for file, size in sizes.items())
    return (
        f"the store's log {file} is damaged after byte {sound:,}, and was left as it is; {RESTORE_ADVICE}. "
        f"Or keep what came before the damage, and lose the {lost:,} bytes of commits after it: "
        f"make a copy of {folder}, and run `{cut}`"
    )


def _truncation(file: Path, size: int) -> str:
    return f"truncate -s {size} {shlex.quote(str(file))}"
