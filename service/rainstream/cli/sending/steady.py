"""A file is read several times, and a logger may write its ring buffer anew in between."""

import io
from contextlib import closing

from rainstream.files import FileError
from rainstream.files.measurements.formats import binary_format
from rainstream.files.source import Source

_LARGEST = 32 << 20


def steady(source: Source) -> Source:
    """A copy in memory of a text file that is small enough, which is then closed. Or else the source."""
    if not source.size or source.size > _LARGEST or binary_format(source)[0]:
        return source
    with closing(source):
        data = source.read_at(0, source.size)
        if data != source.read_at(0, source.size):
            raise FileError("it was written anew while it was read; push it again", file=source.name)
    copy = Source(io.BytesIO(data), source.name)
    copy.grows = source.grows
    return copy
