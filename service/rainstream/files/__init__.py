"""Measurement files in, and counts and drives out."""

from rainstream.files.drives.rpc3 import Rpc3Writer
from rainstream.files.errors import FileError
from rainstream.files.measurements.formats import open_recording
from rainstream.files.options import ReadOptions
from rainstream.files.recording import Block, Channel, Recording
from rainstream.files.tables.count_csv import read_count_csv, write_count_csv
from rainstream.files.tables.spectrum_csv import read_spectrum_csv

__all__ = [
    "Block",
    "Channel",
    "FileError",
    "ReadOptions",
    "Recording",
    "Rpc3Writer",
    "open_recording",
    "read_count_csv",
    "read_spectrum_csv",
    "write_count_csv",
]
