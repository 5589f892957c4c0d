"""Streams of release 1.0. They have no mark, but each is named after all bytes that its file had."""

import hashlib
import re
from collections.abc import Iterable, Iterator
from itertools import takewhile

from rainstream.files import Recording
from rainstream.files.source import Source
from rainstream.files.text.reader import TextRecording

_HEADING_LINES = 200
# A file may have ended within a line. So many of those ends are tried, and then only the ends of lines.
_MOST_CUTS = 1 << 18
_PIECE = 1 << 20

STREAM = re.compile(r"file-([0-9a-f]{32})(?:-(table-\d+))?")


def earlier_states(
    recording: Recording, source: Source, rows: set[int], table: str
) -> Iterator[tuple[int, str]]:
    """The sizes that a file may have had with one of these numbers of `rows`, each with its digest."""
    if isinstance(recording, TextRecording):
        # A blank line may follow each row, and any number of lines may come before a later table.
        starts = rows | {2 * number for number in rows}
        lines = {line for start in starts for line in range(start, start + _HEADING_LINES)}
        sizes: Iterable[int] = _ends(source, lines, bool(table)) if rows else ()
    else:
        widths = [len(recording.channels) * size for size in (1, 2, 4, 8)]
        sizes = sorted({number * width for number in rows for width in widths})
    digest, done, start, piece = hashlib.sha256(), 0, 0, b""
    for size in takewhile(lambda size: size <= (source.size or 0), sizes):
        while done < size:
            if done == start + len(piece):
                start, piece = done, source.glance(done, min((source.size or 0) - done, _PIECE))
            digest.update(data := piece[done - start : size - start])
            done += len(data)
        yield done, digest.hexdigest()[:32]


def _ends(source: Source, lines: set[int], all_lines: bool) -> Iterator[int]:
    """Rising sizes within and around the ends of the lines of these numbers."""
    size, last, cuts = source.size or 0, max(lines), _MOST_CUTS
    line_end = b"\n" if b"\n" in source.glance(0, min(size, 1 << 16)) else b"\r"
    number = start = 0
    for at in range(0, size, _PIECE):
        if number >= last and not all_lines:
            break
        for found in re.finditer(line_end, source.glance(at, min(size - at, _PIECE))):
            number, end = number + 1, at + found.end()
            if number in lines or all_lines:
                cuts -= end - start
                # In UTF-16, a line ends with up to four bytes, and the last may come after this one.
                yield from range(start + 1 if cuts > 0 else max(end - 4, start + 1), min(end + 1, size) + 1)
            start = end
    yield size
