"""The bytes of a file or a pipe."""

import io
import os
import shutil
import stat
import tempfile
from pathlib import Path
from typing import BinaryIO

from rainstream.files.errors import FileError

_HEAD = 1 << 16
_LONGEST_TAIL = 4 << 20


class Source:
    """`size` is None for a pipe, which can be read only once.

    A file is read up to the size it had when it was opened, so two passes agree while a logger appends.
    `packed` is the size of the archive that it came out of, if any. `grows` says that more rows may come.
    """

    def __init__(self, stream: BinaryIO, name: str | None, *, owned: bool = True) -> None:
        self.name = name
        self.stream = stream
        self.size: int | None = None
        self.packed: int | None = None
        self.is_copy_of_file = False
        self.grows = False
        self._folder: tempfile.TemporaryDirectory[str] | None = None
        self._owned = owned
        self._ahead = b""
        if _is_file(stream) and stream.tell() == 0:
            self.size = stream.seek(0, io.SEEK_END)
            stream.seek(0)

    def read(self, most: int) -> bytes:
        """Up to `most` bytes, as soon as there are any. Empty at the end."""
        if self._ahead:
            data, self._ahead = self._ahead[:most], self._ahead[most:]
            return data
        try:
            if self.size is not None:
                return self.stream.read(max(0, min(most, self.size - self.stream.tell())))
            return bytes(getattr(self.stream, "read1", self.stream.read)(most))
        except OSError as error:
            raise FileError(f"cannot be read: {error.strerror or error}", file=self.name) from None

    def read_at(self, offset: int, count: int) -> bytes:
        if min(offset, count) < 0:
            raise FileError("the file is damaged: its header gives a negative size", file=self.name)
        data = b""
        if offset + count <= (self.size or 0):
            self.seek(offset)
            data = self.read(count)
        if len(data) < count:
            raise FileError(f"the file is cut off: it ends before byte {offset + count}", file=self.name)
        return data

    def seek(self, offset: int) -> None:
        self._ahead = b""
        self.stream.seek(offset)

    def starts_with(self, magic: bytes) -> bool:
        """Waits for more of a pipe only while the answer is open."""
        if self.size is not None:
            return self.read_at(0, min(self.size, len(magic))) == magic
        start, self._ahead = self._ahead, b""
        while len(start) < len(magic) and magic.startswith(start) and (more := self.read(_HEAD)):
            start += more
        self._ahead = start
        return start.startswith(magic)

    def glance(self, offset: int, count: int) -> bytes:
        """Like `read_at`, but a reader's place stays where it is."""
        place = self.stream.tell()
        data = self.read_at(offset, count)
        self.seek(place)
        return data

    def keep_to_whole_lines(self) -> None:
        """For a text file that grows: it ends, for now, after its last line end."""
        self.grows, size = True, self.size or 0
        start = max(size - _LONGEST_TAIL, 0)
        tail = self.glance(max(size - 4096, 0), min(size, 4096))
        if b"\n" in tail or b"\r" in tail:
            start = size - len(tail)
        else:
            tail = self.glance(start, size - start)
        end = max(tail.rfind(b"\n"), tail.rfind(b"\r")) + 1
        head = self.glance(0, min(size, 2))
        if end and (head == b"\xff\xfe" or head[1:] == b"\0"):  # In little-endian UTF-16 a zero follows.
            end += 1 if start + end < size else -1
        self.size = start + end if end or not start else size

    def go_on_with(self, other: "Source") -> None:
        """Takes over a newer opening of the same file."""
        self.close()
        self.stream, self.size, self.name = other.stream, other.size, other.name

    def head(self) -> bytes:
        """The first 64 KiB, or as much of them as a pipe has ready. They are still to be read."""
        if self.size is None:
            self._ahead = self._ahead or self.read(_HEAD)
            return self._ahead
        head = self.read_at(0, min(self.size, _HEAD))
        self.seek(0)
        return head

    def path(self, suffix: str) -> str:
        """For a library that opens files itself: a path in ASCII, to a temporary copy if need be."""
        name = getattr(self.stream, "name", None)
        if isinstance(name, str) and name == self.name and name.isascii() and not self.packed:
            return name
        self._folder = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)
        path = Path(self._folder.name) / f"recording{suffix}"
        self.seek(0)
        with path.open("wb") as copy:
            shutil.copyfileobj(self.stream, copy)
        return str(path)

    def spool(self) -> None:
        """Copies a pipe to a temporary file, which can be read again."""
        if self.size is None:
            self.copy()

    def copy(self) -> None:
        """Goes on with a temporary copy of what is still to be read, which may be written to."""
        self.is_copy_of_file = self.size is not None and getattr(self.stream, "name", None) == self.name
        copy = tempfile.TemporaryFile()  # noqa: SIM115  close() ends it.
        copy.write(self._ahead)
        shutil.copyfileobj(self.stream, copy)
        self.close()
        self.stream, self.size, self._owned = copy, copy.tell(), True
        self.seek(0)

    def close(self) -> None:
        if self._owned:
            self.stream.close()
        if self._folder:
            self._folder.cleanup()


def _is_file(stream: BinaryIO) -> bool:
    """Windows calls a pipe seekable, so the kind of file decides where there is one."""
    try:
        return stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
    except OSError:
        return stream.seekable()
