"""Packed files: gzip, bzip2, xz and zip. They are unpacked into a temporary file with no name."""

import bz2
import gzip
import lzma
import re
import tempfile
import zipfile
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import IO, Any

from rainstream.files.errors import FileError, located
from rainstream.files.measurements.extras import damage_reported
from rainstream.files.options import ReadOptions
from rainstream.files.recording import Recording
from rainstream.files.source import Source

Open = Callable[[Source, ReadOptions], Recording]

MOST_BYTES = 64 << 30
# Measurements pack to a fifth or a twentieth. Past the first 256 MiB, more than this is no measurement.
_MOST_RATIO = 200
_ANY_RATIO_BYTES = 256 << 20
_MOST_MEMBERS = 50
_PACKERS: dict[bytes, Callable[[IO[bytes]], Any]] = {b"\x1f": gzip.open, b"B": bz2.open, b"\xfd": lzma.open}
_BESIDE = re.compile(
    r"(?:^|/)(?:__MACOSX/|\.[^./]|(?:read ?me|licen[cs]e|thumbs\.db)[^/]*$)"
    r"|\.(?:md|pdf|docx?|pptx?|html?|xml|json|ya?ml|ini|png|jpe?g|gif|svg|mp4|avi|py|m|tdms_index)$",
    re.IGNORECASE,
)
_SURELY_MEASURED = re.compile(r"\.(?:csv|tsv|asc|lvm|rsp|mf4|mdf|tdms|dac|outb?|mat|parquet|d7d|dxd|raw|gz)$")


def check_unpacked(size: int, packed: int, file: str | None, most: int = MOST_BYTES) -> None:
    if size > most:
        raise FileError(f"it unpacks to more than the limit of {most >> 30} GiB", file=file)
    if size > max(_ANY_RATIO_BYTES, _MOST_RATIO * packed):
        raise FileError(
            f"it unpacks to more than {_ANY_RATIO_BYTES >> 20} MiB and {_MOST_RATIO} times its size, "
            "which is the limit; if that is right, unpack it first",
            file=file,
        )


def open_packed(source: Source, options: ReadOptions, open_inner: Open) -> Recording:
    packer = _PACKERS[source.read_at(0, 1)]
    source.seek(0)
    with packer(source.stream) as stream:
        inner = _unpacked(stream, source, source.name, lambda: source.packed or source.stream.tell())
    source.close()
    return open_inner(inner, options)


def open_zip(source: Source, options: ReadOptions, open_inner: Open) -> Recording:
    """The one measurement in an archive, or the member that the options name."""
    with damage_reported("zip", source.name):
        archive = zipfile.ZipFile(source.stream)
    everything = [member for member in archive.infolist() if not member.is_dir()]
    members = [member for member in everything if not _BESIDE.search(member.filename)] or everything
    if not members:
        raise FileError("the file holds no load signal: the archive is empty", file=source.name)

    def opened(member: zipfile.ZipInfo) -> Recording:
        name = f"{source.name} ({PurePosixPath(member.filename).name})"
        if member.flag_bits & 1:
            raise FileError("it is encrypted; unpack it first", file=name)
        with damage_reported("zip", name), archive.open(member) as stream:
            inner = _unpacked(stream, source, name, lambda: source.packed or source.size or 0)
        recording = open_inner(inner, options)
        if len(members) > 1:
            recording.part = f"member-{everything.index(member) + 1}-{recording.part}".rstrip("-")
        return recording

    if options.member is not None:
        members = everything
        wanted = [_named(everything, str(options.member), source.name)]
    else:
        wanted = sorted(members, key=lambda member: -member.file_size)
    check_unpacked(sum(member.file_size for member in wanted), source.packed or source.size or 0, source.name)
    recording = opened(wanted[0]) if len(wanted) == 1 else _only_measurement(wanted, opened, source.name)
    source.close()
    return recording


def _only_measurement(
    members: list[zipfile.ZipInfo], opened: Callable[[zipfile.ZipInfo], Recording], file: str | None
) -> Recording:
    """Tries the members, largest first. Beside the measurement, those under a tenth of its size are notes."""
    several = FileError(
        f"the archive holds several files; choose one with --member: {_listed(members)}", file=file
    )
    found, errors = None, []
    for at, member in enumerate(members):
        if found and 10 * member.file_size < found.file_size:
            break
        if at == _MOST_MEMBERS:
            raise several
        try:
            with opened(member) as recording:
                recording.choose()
        except FileError as error:
            if not found and _SURELY_MEASURED.search(member.filename.lower()):
                raise
            errors.append(error)
            continue
        if found:
            raise several
        found = member
    # A few settings beside a large file that cannot be read are no measurement.
    if not found or members[0].file_size > max(10 * found.file_size, 1 << 14):
        raise errors[0]
    recording = opened(found)
    others = _listed([member for member in members if member is not found])
    recording.warnings.append(located(f"not read: {others}; --member reads another file", recording.name))
    return recording


def _named(members: list[zipfile.ZipInfo], key: str, file: str | None) -> zipfile.ZipInfo:
    found = [member for member in members if member.filename == key]
    found = found or [member for member in members if PurePosixPath(member.filename).name == key]
    found = found or [member for number, member in enumerate(members, 1) if str(number) == key]
    if len(found) != 1:
        raise FileError(f"--member {key!r} must name one of {_listed(members)}", file=file)
    return found[0]


def _listed(members: list[zipfile.ZipInfo]) -> str:
    more = f" and {len(members) - 20} more" if len(members) > 20 else ""
    return ", ".join(repr(member.filename) for member in members[:20]) + more


def _unpacked(stream: IO[bytes], outer: Source, name: str | None, packed: Callable[[], int]) -> Source:
    """`packed` gives the bytes of the outermost archive that have been used so far."""
    copy = tempfile.TemporaryFile()  # noqa: SIM115  The source closes it.
    try:
        while True:
            with damage_reported("packed", name):
                data = stream.read(1 << 20)
            if not data:
                break
            check_unpacked(copy.tell() + len(data), packed(), name)
            copy.write(data)
        copy.seek(0)
    except BaseException as error:
        copy.close()
        if isinstance(error, OSError):
            raise FileError(
                f"cannot be unpacked into a temporary file: {error.strerror}", file=name
            ) from None
        raise
    inner = Source(copy, name)
    inner.packed = outer.packed or outer.size
    return inner
