"""Options for reading that mean nothing for a file's format. Ignoring one would hide a misunderstanding."""

from dataclasses import fields
from pathlib import Path

from rainstream.cli.options import Reading, refuse_given
from rainstream.files import Recording
from rainstream.files.measurements.dac import DacRecording
from rainstream.files.measurements.rpc3 import Rpc3Recording
from rainstream.files.text.reader import TextRecording

# How workbooks, archives and packed files begin.
_CONTAINERS = (b"PK", b"\xd0\xcf", b"\x1f\x8b", b"\xfd7", b"BZ")


def refuse_unused(reading: Reading, recording: Recording, file: str) -> None:
    def refuse(reason: str, *names: str) -> None:
        refuse_given(
            reading, reason, but=[field.name for field in fields(reading) if field.name not in names]
        )

    if not reading.dtype:
        refuse("needs --dtype", "columns")
    if not isinstance(recording, TextRecording):
        text = ("encoding", "delimiter", "decimal", "skip", "header_line", "table")
        refuse(f"is for tables of text, and {recording.name} is none", *text)
    if not isinstance(recording, Rpc3Recording):
        refuse(f"is for RPC III files, and {recording.name} is none", "keep_padding")
    if isinstance(recording, Rpc3Recording | DacRecording):
        refuse(f"does not apply to {recording.name}, which holds only loads", "time_column")
    if (reading.sheet or reading.member) and Path(file).is_file():
        with Path(file).open("rb") as stream:
            if stream.read(2) not in _CONTAINERS:
                refuse(f"is for workbooks and archives, and {file} is neither", "sheet", "member")
