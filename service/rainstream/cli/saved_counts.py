"""Counts that a file holds ready: our own exports, and other programs' matrices."""

import json
import sys
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from rainstream.cli.options import Classing, MatrixInput, Reading, refuse_given
from rainstream.documents.count import About, CountDocument
from rainstream.files import Channel, FileError, read_count_csv
from rainstream.files.recording import find_channel
from rainstream.schema import invalid, library_errors
from rainstream_kernels import Count

_GRID = ("lower", "upper", "classes")
_TEXT = ("encoding", "delimiter", "decimal", "skip")


def holds_counts(file: str, reading: Reading, given: MatrixInput) -> bool:
    """Our own exports are known by their start. Another program's matrix needs --matrix."""
    if given.matrix or given.symmetric:
        return True
    start = b""
    if file == "-":
        start = getattr(sys.stdin.buffer, "peek", lambda _: b"")(4096)
    elif Path(file).is_file():
        with Path(file).open("rb") as stream:
            start = stream.read(4096)
    start = start[:4096].translate(None, b"\0\xff\xfe\xef\xbb\xbf \t\r\n").lower()
    return b"#rainstreamcount" in start or (start.startswith((b'{"', b'[{"')) and not reading.dtype)


def saved_counts(
    file: str, reading: Reading, classing: Classing, given: MatrixInput
) -> list[tuple[Count, About]]:
    reason = f"applies to samples, but {file} holds a count; count the samples again with it"
    refuse_given(classing, reason, but=_GRID)
    refuse_given(reading, reason, but=("channel", *_TEXT))
    data = sys.stdin.buffer.read() if file == "-" else Path(file).read_bytes()
    if data[:4096].translate(None, b"\0\xff\xfe\xef\xbb\xbf").lstrip().startswith((b"{", b"[")):
        reason = f"does not apply to {file}: a count document has its own grid and form, and is JSON"
        refuse_given(classing, reason)
        refuse_given(given, reason, but=("matrix",))
        refuse_given(reading, reason, but=("channel",))
        documents = _json_documents(data, file)
    else:
        options: dict[str, Any] = {name: getattr(classing, name) for name in _GRID}
        options |= {name: getattr(reading, name) for name in _TEXT}
        documents = [read_count_csv(data, symmetric=given.symmetric or None, file=file, **options)]
    try:
        parsed = [CountDocument.model_validate(document) for document in documents]
    except ValidationError as error:
        problem = invalid(error.errors(include_input=False)).detail
        raise FileError(f"this is no count document ({problem})", file=file) from None
    with library_errors():
        names = [
            Channel(number=n, name=document.name or Path(file).stem) for n, document in enumerate(parsed, 1)
        ]
        chosen = [find_channel(names, key, file) for key in reading.channel or ()] or names
        return [
            (parsed[c.number - 1].count(), parsed[c.number - 1].about() | {"name": c.name}) for c in chosen
        ]


def _json_documents(data: bytes, file: str) -> list[Any]:
    try:
        content = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise FileError(f"this is not valid JSON: {error}", file=file) from None
    if content == []:
        raise FileError("this list holds no count", file=file)
    return content if isinstance(content, list) else [content]
