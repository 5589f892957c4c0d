"""The bytes of a file or a pipe."""

import io
import os
import shutil
import stat
import tempfile
from typing import BinaryIO

from rainstream.files.errors import FileError


class Source:
    """`size` is None for a pipe, which can be read only once.

    A file is read up to the size it had when it was opened, so two passes agree while a logger appends.
    """

    def __init__(self, stream: BinaryIO, name: str | None, *, owned: bool = True) -> None:
        self.name = name
        self.stream = stream
        self.size: int | None = None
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
        self.seek(offset)
        data = self.read(count)
        if len(data) < count:
            raise FileError(f"the file is cut off at byte {offset + len(data)}", file=self.name)
        return data

    def seek(self, offset: int) -> None:
        self._ahead = b""
        self.stream.seek(offset)

    def starts_with(self, magic: bytes) -> bool:
        """Waits for more of a pipe only while the answer is open."""
        start = b""
        while len(start) < len(magic) and magic.startswith(start) and (more := self.read(len(magic))):
            start += more
        if self.size is None:
            self._ahead = start + self._ahead
        else:
            self.seek(0)
        return start.startswith(magic)

    def spool(self) -> None:
        """Copies a pipe to a temporary file, which can be read again."""
        if self.size is None:
            self.copy()

    def copy(self) -> None:
        """Goes on with a temporary copy of what is still to be read, which may be written to."""
        copy = tempfile.TemporaryFile()  # noqa: SIM115  close() ends it.
        copy.write(self._ahead)
        shutil.copyfileobj(self.stream, copy)
        self.close()
        self.stream, self.size, self._owned = copy, copy.tell(), True
        self.seek(0)

    def close(self) -> None:
        if self._owned:
            self.stream.close()


def _is_file(stream: BinaryIO) -> bool:
    """Windows calls a pipe seekable, so the kind of file decides where there is one."""
    try:
        return stat.S_ISREG(os.fstat(stream.fileno()).st_mode)
    except OSError:
        return stream.seekable()
