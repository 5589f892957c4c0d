"""Finds the reader for a file from its first bytes, whatever its name."""

import os
import re
import sys
from functools import partial
from pathlib import Path

from rainstream.files.errors import FileError
from rainstream.files.measurements import catman
from rainstream.files.measurements.archives import Open, open_packed, open_zip
from rainstream.files.measurements.arrays import NpyRecording, RawRecording
from rainstream.files.measurements.dac import DacRecording, byte_order_of_dac
from rainstream.files.measurements.dewesoft import DewesoftRecording
from rainstream.files.measurements.excel import is_workbook, open_workbook
from rainstream.files.measurements.foreign import foreign_format
from rainstream.files.measurements.imc import ImcRecording
from rainstream.files.measurements.matlab import MatlabRecording
from rainstream.files.measurements.mdf import MdfRecording
from rainstream.files.measurements.openfast import OpenFastRecording, is_openfast
from rainstream.files.measurements.parquet import ParquetRecording
from rainstream.files.measurements.rpc3 import Rpc3Recording
from rainstream.files.measurements.tdms import TdmsRecording
from rainstream.files.options import ReadOptions
from rainstream.files.recording import Recording
from rainstream.files.source import Source
from rainstream.files.text.reader import TextRecording

_ZIP, _PACKED = "a zip archive", "a packed file"
_DEEPEST = 3
# Each format's name, its signatures, and its reader. Archives have none of their own.
_FORMATS: list[tuple[str, list[bytes], Open | None]] = [
    ("an RPC III file", [b"FORMAT\0", b"FORMAT".ljust(32) + b"BINARY"], Rpc3Recording),
    ("an MDF file", [b"MDF     ", b"UnFinMF "], MdfRecording),
    ("a TDMS file", [b"TDSm"], TdmsRecording),
    ("a NumPy file", [b"\x93NUMPY"], NpyRecording),
    ("an imc file", [b"|CF,", b"|imc3,"], ImcRecording),
    ("a Dewesoft file", [b"MULTI_STREAM_FILE_VER"], DewesoftRecording),
    ("a catman file", [catman.SIGNATURE], catman.CatmanRecording),
    ("a MATLAB file", [b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"], MatlabRecording),
    ("a Parquet file", [b"PAR1\x15", b"PAR1\0"], ParquetRecording),
    ("an Excel workbook", [b"\xd0\xcf\x11\xe0"], open_workbook),
    (_ZIP, [b"PK\x03\x04", b"PK\x05\x06"], None),
    (_PACKED, [b"\x1f\x8b\x08", b"\xfd7zXZ\0", *(b"BZh%d1AY" % level for level in range(1, 10))], None),
]


def open_recording(
    path: str | os.PathLike[str], options: ReadOptions | None = None, *, repeatable: bool = False
) -> Recording:
    """Opens a measurement file, or standard input for "-". Use the result in a `with` block.

    Text and raw samples on a pipe are read as they arrive, once. With `repeatable`, a pipe is first copied to
    a temporary file, to its end; so is any other format.
    """
    source = source_at(path)
    if repeatable:
        source.spool()
    return open_source(source, options or ReadOptions())


def open_source(source: Source, options: ReadOptions, depth: int = 0) -> Recording:
    """The recording owns the source. It is closed here if there is none."""
    try:
        name, reader = binary_format(source)
        head = source.head()
        foreign = None if name else foreign_format(head, source.name)
        if options.dtype and not (name == _PACKED and str(source.name).endswith((".gz", ".bz2", ".xz"))):
            is_text = len(head) >= 32 and re.fullmatch(rb"[\t\r -~]*\n[\t\r\n -~]*", head[:4096])
            return RawRecording(
                source, options, name or (foreign[0] if foreign else is_text and "text") or None
            )
        if foreign:
            raise FileError(f"this is {foreign[0]}, which cannot be read; {foreign[1]}", file=source.name)
        if not name:
            return TextRecording(source, options)
        source.spool()
        if reader:
            return reader(source, options)
        if name == _ZIP and is_workbook(source):
            return open_workbook(source, options)
        if depth == _DEEPEST:
            raise FileError(f"archives are nested more than {_DEEPEST} deep; unpack it", file=source.name)
        unpack = open_zip if name == _ZIP else open_packed
        return unpack(source, options, partial(open_source, depth=depth + 1))
    except BaseException:
        source.close()
        raise


def binary_format(source: Source) -> tuple[str, Open | None]:
    """The name and reader of a binary format that is read. The name is empty for any other file."""
    for name, signatures, reader in _FORMATS:
        if any(map(source.starts_with, signatures)):
            return name, reader
    head = source.head()
    if is_openfast(head):
        return "an OpenFAST file", OpenFastRecording
    if b"\0" in head and byte_order_of_dac(head):
        return "an nCode DAC file", DacRecording
    return "", None


def source_at(path: str | os.PathLike[str]) -> Source:
    name = os.fspath(path)
    if name == "-":
        return Source(sys.stdin.buffer, "standard input", owned=False)
    try:
        return Source(Path(name).open("rb"), name)
    except OSError as error:
        raise FileError(f"cannot be opened: {error.strerror}", file=name) from None
