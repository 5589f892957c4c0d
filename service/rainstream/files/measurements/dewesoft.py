"""Dewesoft (.d7d, .dxd), through dwdatareader and the vendor's library in it."""

import atexit
import ctypes
import locale
import struct
import subprocess
import sys
from typing import Any

import numpy as np

from rainstream.files.measurements.sliced import FIRST_ROWS, SlicedRecording
from rainstream.files.options import ReadOptions
from rainstream.files.recording import Channel, Floats
from rainstream.files.source import Source
from rainstream.files.times import later, rate_of

# The data types above this one are complex numbers, text and bytes.
_LAST_REAL_TYPE = 8
_TRIAL = """
import ctypes, os, sys
library, reader = ctypes.CDLL(sys.argv[1]), ctypes.c_void_p()
library.DWICreateReader(ctypes.byref(reader))
library.DWIOpenDataFile(reader, os.fsencode(sys.argv[2]), ctypes.create_string_buffer(256))
library.DWICloseDataFile(reader)
"""


class DewesoftRecording(SlicedRecording):
    """Synchronous channels of one rate share a time base. Each other channel has its own."""

    _FORMAT = "Dewesoft"

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        self._reader = reader = self._library("dwdatareader")
        self._held: list[Any] = []
        channels, refused = [], []
        bases: dict[object, int] = {}
        with self._damage_reported():
            path = source.path(".dxd")
            self._check_length()
            # The library crashes on a damaged file, so another process opens it first.
            trial = [sys.executable, "-I", "-S", "-c", _TRIAL, reader.DLL._name, path]
            if subprocess.run(trial, stdin=subprocess.DEVNULL, capture_output=True).returncode:
                raise self._error("the Dewesoft file is damaged or cut off: the vendor's library fails on it")
            self._file = reader.DWFile()
            atexit.unregister(self._file.close)  # That would keep every file's object until the end.
            before = locale.setlocale(locale.LC_ALL)
            try:
                self._file.open(path)
            finally:  # The vendor's library switches the whole process to ASCII.
                locale.setlocale(locale.LC_ALL, before)
            for name, held in self._file.items():
                try:
                    if held.array_size == 1 and held.data_type <= _LAST_REAL_TYPE and held.number_of_samples:
                        channels.append(self._describe(name, held, bases))
                        self._held.append(held)
                except reader.DWError as error:
                    if error.status != reader.DWStatus.DWSTAT_ERROR_CAN_NOT_SUPPORTED:
                        raise
                    refused.append(name)
        self._pass_over(refused, "Dewesoft's library does not read CAN channels, so export those as MDF")
        self.channels = tuple(self._with_roles(channels))

    def close(self) -> None:
        self._file.close()
        super().close()

    def _check_length(self) -> None:
        """The file is made of pages. Its index gives each stream's last page and the bytes used in it."""
        head = self._source.head()
        if len(head) < 4096:
            raise self._error("the Dewesoft file is cut off: it has less than one page")
        at = head.find(b"PAG1") + 32
        count = int.from_bytes(head[at : at + 4], "little") if b"___INDEX" in head[:at] else 0
        for entry in range(at + 12, at + 12 + 45 * min(count, 40), 45):
            name, _, last, used = struct.unpack_from("<8sqqi", head, entry)
            if not name.rstrip(b"\0").replace(b"_", b"").isalnum():
                return  # Another layout.
            if last + used > (self._source.size or 0):
                raise self._error(f"the Dewesoft file is cut off: it ends before byte {last + used}")

    def _describe(self, name: str, held: Any, bases: dict[object, int]) -> Channel:
        length = held.number_of_samples
        seconds, _ = self._slice(held, 0, min(length, FIRST_ROWS))
        base = (length, held.sample_rate, seconds[0]) if held.sample_rate else name
        return Channel(
            number=len(self._held) + 1,
            name=name,
            unit=held.unit.strip("-"),
            rate=held.sample_rate or rate_of(seconds),
            samples=length,
            time_base=bases.setdefault(base, len(bases)),
            start_time=later(self._file.info.start_store_time, float(seconds[0])),
        )

    def _slice(self, held: Any, first: int, rows: int) -> tuple[Floats, Floats]:
        """Times and values. The wrapper's own methods read a whole channel, or drop samples of equal time."""
        seconds, values = np.full((2, rows), np.nan)
        span = ctypes.c_longlong(first), ctypes.c_longlong(rows)
        if status := self._reader.DLL.DWIGetScaledSamples(
            self._file.reader_handle, held.index, *span, values.ctypes, seconds.ctypes
        ):
            raise self._reader.DWError(status)
        return seconds, values

    def _rows(self, channels: tuple[Channel, ...], first: int, rows: int) -> Floats:
        return np.column_stack([self._slice(self._held[c.number - 1], first, rows)[1] for c in channels])
