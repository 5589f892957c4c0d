"""HBK catman's binary format 5012: a header for each channel, then all samples of each channel in turn."""

import struct
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rainstream.files.measurements.arrays import as_floats
from rainstream.files.measurements.fields import Fields
from rainstream.files.measurements.sliced import SlicedRecording
from rainstream.files.options import ReadOptions
from rainstream.files.recording import Channel, Floats
from rainstream.files.source import Source
from rainstream.files.times import SPREADSHEET_EPOCH, later, rate_for

SIGNATURE = (5012).to_bytes(2, "little")
# By the byte at 140 of a channel's extended header.
_TYPES = {0: "<f8", 1: "<f4", 2: "<u2"}


class _Place(NamedTuple):
    start: int
    dtype: str
    scale: float = 1.0
    offset: float = 0.0


class CatmanRecording(SlicedRecording):
    """Channels of one length and step share a time base."""

    _FORMAT = "catman"

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        fields = Fields(source)
        _, self._end = fields.numbers("hI")
        for _ in range(33):  # A comment, and 32 reserved texts.
            fields.sized("H")
        count, _ = fields.numbers("Hi")
        fields.take(4 * count + 4)  # Where each channel's header is, and a reduction factor.
        self._places: list[_Place] = []
        bases: dict[object, int] = {}
        data_start = self._end
        channels = [channel for _ in range(count) if (channel := self._describe(fields, bases))]
        if fields.at > data_start or self._end > (source.size or 0):
            raise self._error(
                f"the catman header promises {self._end} bytes, but there are {source.size}: "
                "the file is damaged or cut off"
            )
        # A time channel goes before the step in the header, which is that of the amplifier.
        clocked = self._with_roles([replace(channel, rate=None) for channel in channels])
        self.channels = tuple(
            replace(channel, rate=channel.rate or stated.rate)
            for channel, stated in zip(clocked, channels, strict=True)
        )

    def _describe(self, fields: Fields, bases: dict[object, int]) -> Channel | None:
        """Reads one channel's header. None if it has no samples."""
        _, length = fields.numbers("hI")
        name, unit, _ = (self._text(fields.sized("H")) for _ in range(3))
        kind, width, _ = fields.numbers("hHd")
        extended = fields.sized("i").ljust(141, b"\0")
        day, milliseconds = struct.unpack_from("<dd", extended)
        *_, points = fields.numbers("BBB")
        fields.take(8 * points + 2)  # A linearisation, which the samples already have.
        fields.sized("H")
        fields.sized("i")
        if not length:
            return None
        if extended[140] not in _TYPES:
            raise self._error(f"{name!r} has samples of the unknown type {extended[140]}")
        place = _Place(self._end, _TYPES[extended[140]])
        if place.dtype == "<u2" and not kind:
            lowest, highest = struct.unpack("<dd", self._source.read_at(self._end, 16))
            place = _Place(self._end + 16, place.dtype, (highest - lowest) / 32767, lowest)
        self._places.append(place)
        self._end = place.start + length * (width if kind else np.dtype(place.dtype).itemsize)
        rate = rate_for(milliseconds / 1000)
        return Channel(
            number=len(self._places),
            name=name or f"channel {len(self._places)}",
            unit=unit,
            role="text" if kind else "load",
            rate=rate,
            samples=length,
            time_base=bases.setdefault((length, rate), len(bases)),
            start_time=later(SPREADSHEET_EPOCH, round(day * 86400, 3)),
        )

    def _rows(self, channels: tuple[Channel, ...], first: int, rows: int) -> Floats:
        columns = []
        for channel in channels:
            start, dtype, scale, offset = self._places[channel.number - 1]
            size = np.dtype(dtype).itemsize
            values = as_floats(np.frombuffer(self._source.read_at(start + first * size, rows * size), dtype))
            with np.errstate(all="ignore"):
                columns.append(values * scale + offset if dtype == "<u2" else values)
        return np.column_stack(columns)
