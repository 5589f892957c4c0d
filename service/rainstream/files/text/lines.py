"""Bytes to numbered lines: the one place where text is decoded."""

import codecs
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from rainstream.files.errors import FileError

_CHUNK = 1 << 20
_LONGEST_LINE = 4 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_OPEN_QUOTE = re.compile(r'(?:^|[,;\t])"(?:[^"]|"")*$')
_CLOSED_QUOTE = re.compile(r'(?:[^"]|"")*"(?:$|[,;\t])')


class Line(NamedTuple):
    number: int
    text: str


class Lines:
    """The lines of a byte stream, one by one or many at once, in bounded memory.

    `read(n)` gives up to n bytes as soon as there are any, and b"" at the end. `text[at:]` holds the whole
    lines that have arrived and are not yet taken, each ended by "\\n"; `number` is the first one's number.
    `torn` says that the input ended in the middle of a line.
    """

    def __init__(self, read: Callable[[int], bytes], file: str | None, encoding: str | None) -> None:
        self.file = file
        self.text = ""
        self.at = 0
        self.number = 1
        self.bytes_read = 0
        self.ended = False
        self.torn = False
        self.code_page_line: int | None = None
        self._read = read
        self._encoding = encoding
        self._decoder: codecs.IncrementalDecoder | None = None
        self._partial = ""
        self._after_return = False

    def fill(self) -> bool:
        """Waits until there is a line to take. False at the end."""
        while self.at == len(self.text) and self.more():
            pass
        return self.at < len(self.text)

    def more(self) -> bool:
        """Adds what one read gives. False once the input has ended."""
        if self.ended:
            return False
        data = self._read(_CHUNK)
        while (
            self._decoder is None and 0 < len(data) < 4 and b"\n" not in data and (rest := self._read(_CHUNK))
        ):
            data += rest
        self.bytes_read += len(data)
        self.ended = not data
        text = self._partial + self._with_plain_line_ends(self._decoded(data))
        if self.ended:
            # DOS ends a file with Ctrl-Z, and a logger that loses power leaves zeros.
            text = text.rstrip("\x1a\0")
            self.torn = bool(text) and not text.endswith("\n")
            text += "\n" * self.torn
        cut = text.rfind("\n") + 1
        text, self._partial = text[:cut], text[cut:]
        if len(self._partial) > _LONGEST_LINE:
            raise self._error("the line has no end; for raw samples give --dtype", text)
        if not text.isascii():
            text = self._repaired(text).replace("\ufeff", "")
        if "\0" in text:
            problem = (
                "this is not text, nor any known binary format; for UTF-16 give --encoding, "
                "and if the file holds raw samples and nothing else, --dtype"
            )
            raise self._error(problem, text[: text.index("\0")])
        self.text, self.at = self.text[self.at :] + text, 0
        return True

    def take(self) -> Line | None:
        """The next line, joined with those that a quoted cell runs on into."""
        if not self.fill():
            return None
        end = self.text.index("\n", self.at)
        text = self.text[self.at : end]
        if text.count('"') % 2 and _OPEN_QUOTE.search(text):
            following = "\n".join(self.text[end + 1 : end + 2000].split("\n")[:4]).split("\n")
            for count, piece in enumerate(following, 1):
                if '"' in piece:
                    if piece.count('"') % 2 and _CLOSED_QUOTE.match(piece):
                        text = " ".join([text, *following[:count]])
                        end = self.text.index("\n", self.at + len(text))
                    break
        line = Line(self.number, text)
        self.advance(end + 1)
        return line

    def advance(self, to: int) -> None:
        if to - self.at > 1 << 14:  # NumPy counts five times as fast.
            piece = self.text[self.at : to].encode(errors="replace")
            self.number += int(np.count_nonzero(np.frombuffer(piece, np.uint8) == 10))
        else:
            self.number += self.text.count("\n", self.at, to)
        self.at = to

    def skip_to(self, number: int) -> None:
        while self.number < number and self.fill():
            if self.number + self.text.count("\n", self.at) <= number:
                self.advance(len(self.text))
                continue
            while self.number < number:
                self.advance(self.text.index("\n", self.at) + 1)

    def has(self, count: int) -> bool:
        """Whether that many lines have arrived. Most files show it in their first kilobytes."""
        return any(self.text.count("\n", self.at, end) >= count for end in (self.at + (1 << 17), None))

    def ahead(self, most: int) -> Iterator[Line]:
        """Lines that have arrived, without taking them."""
        place = self.at, self.number
        for _ in range(most):
            before, (self.at, self.number) = (self.at, self.number), place
            line = self.take() if self.at < len(self.text) else None
            place, (self.at, self.number) = (self.at, self.number), before
            if line is None:
                return
            yield line

    def _decoded(self, data: bytes) -> str:
        if self._decoder is None:
            self._encoding = _marked_encoding(data) or self._encoding or _unmarked_utf16(data)
            errors = "strict" if self._encoding else "surrogateescape"
            self._decoder = codecs.getincrementaldecoder(self._encoding or "utf-8")(errors)
        try:
            return self._decoder.decode(data, self.ended)
        except UnicodeError as error:
            before = data[: getattr(error, "start", 0)].decode("latin-1")
            raise self._error(f"this is not {self._encoding} text; give its --encoding", before) from None

    def _with_plain_line_ends(self, text: str) -> str:
        if not text:
            return text
        skip, self._after_return = self._after_return and text[0] == "\n", text[-1] == "\r"
        text = text[1:] if skip else text
        return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text

    def _repaired(self, text: str) -> str:
        """Reads as Windows-1252 what is not UTF-8. Digits are the same in every code page; names are not."""
        try:
            text.encode()
        except UnicodeEncodeError as error:
            if self._encoding:
                raise self._error(f"this is not {self._encoding} text; give its --encoding", "") from None
            self.code_page_line = self.code_page_line or self._number_after(text[: error.start])
            return text.encode(errors="surrogateescape").decode("cp1252", "replace")
        return text

    def _number_after(self, arrived: str) -> int:
        return self.number + self.text.count("\n", self.at) + arrived.count("\n")

    def _error(self, problem: str, before: str) -> FileError:
        return FileError(problem, file=self.file, line=self._number_after(before))


def _marked_encoding(start: bytes) -> str | None:
    return next((name for mark, name in _MARKS if start.startswith(mark)), None)


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[:4096:2], start[1:4096:2]
    for high, low, name in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > len(high) / 2 and low.count(0) <= len(low) / 10:
            return name
    return None
