"""Finds the reader for a file from its first bytes, whatever its name."""

import os
import sys
from collections.abc import Callable
from pathlib import Path

from rainstream.files.errors import FileError
from rainstream.files.measurements.arrays import NpyRecording, RawRecording
from rainstream.files.measurements.mdf import MdfRecording
from rainstream.files.measurements.rpc3 import Rpc3Recording
from rainstream.files.measurements.tdms import TdmsRecording
from rainstream.files.options import ReadOptions
from rainstream.files.recording import Recording
from rainstream.files.source import Source
from rainstream.files.text.reader import TextRecording

_BINARY: dict[bytes, Callable[[Source, ReadOptions], Recording]] = {
    b"FORMAT\0": Rpc3Recording,
    b"FORMAT".ljust(32) + b"BINARY": Rpc3Recording,
    b"MDF     ": MdfRecording,
    b"UnFinMF ": MdfRecording,
    b"TDSm": TdmsRecording,
    b"\x93NUMPY": NpyRecording,
}
_UNREADABLE = {
    b"PK\x03\x04": "a workbook or a zip archive; save it as CSV, or unpack it",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
    b"\x1f\x8b": "packed with gzip; unpack it, or pipe it in",
    b"MATLAB 5.0 MAT": "a MATLAB file; save the signal as CSV or .npy",
    b"MATLAB 7.3 MAT": "a MATLAB file; save the signal as CSV or .npy",
    b"\x89HDF": "an HDF5 file; save the signal as CSV or .npy",
    b"TDSh": "the index of a TDMS file; open the .tdms file beside it",
    b"{": "JSON, not a table of samples",
    b"<?xml": "XML, not a table of samples",
    b'"TOB': "a binary Campbell table; convert it to TOA5",
}


def open_recording(
    path: str | os.PathLike[str], options: ReadOptions | None = None, *, repeatable: bool = False
) -> Recording:
    """Opens a measurement file, or standard input for "-". Use the result in a `with` block.

    Text and raw samples on a pipe are read as they arrive, once. With `repeatable`, a pipe is first copied to
    a temporary file, to its end; so is any other format.
    """
    options = options or ReadOptions()
    source = _source(path)
    try:
        if repeatable:
            source.spool()
        if options.dtype:
            return RawRecording(source, options)
        for magic, reader in _BINARY.items():
            if source.starts_with(magic):
                source.spool()
                return reader(source, options)
        for magic, what in _UNREADABLE.items():
            if source.starts_with(magic):
                raise FileError(f"this is {what}", file=source.name)
        return TextRecording(source, options)
    except BaseException:
        source.close()
        raise


def _source(path: str | os.PathLike[str]) -> Source:
    name = os.fspath(path)
    if name == "-":
        return Source(sys.stdin.buffer, "standard input", owned=False)
    try:
        return Source(Path(name).open("rb"), name)
    except OSError as error:
        raise FileError(f"cannot be opened: {error.strerror}", file=name) from None
