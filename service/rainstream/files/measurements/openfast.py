"""OpenFAST's binary output (.outb): a header, then a row of all channels for each time step."""

import struct

import numpy as np

from rainstream.files.measurements.arrays import as_floats
from rainstream.files.measurements.fields import Fields
from rainstream.files.measurements.sliced import SlicedRecording
from rainstream.files.options import ReadOptions
from rainstream.files.recording import BLOCK_SAMPLES, Channel, Floats
from rainstream.files.source import Source
from rainstream.files.text.header import name_and_unit
from rainstream.files.times import rate_for, rate_of

# The kinds of file. All but FLOATS hold 16-bit integers, with a scale and an offset for each channel.
_WITH_TIMES, _FLOATS, _LONG_NAMES = 1, 3, 4
_MOST_CHANNELS = 1 << 16


def is_openfast(head: bytes) -> bool:
    """The kind is too weak a signature, so the first name must be "Time", if the head reaches that far."""
    if len(head) < 28 or head[0] not in (1, 2, 3, 4) or head[1]:
        return False
    at = 4 if head[0] == _LONG_NAMES else 2
    width, rows, scale, step = struct.unpack_from("<iidd", head, at)
    if not 0 < width <= _MOST_CHANNELS or rows < 0:
        return False
    at += 24 + (0 if head[0] == _FLOATS else 8 * width)
    at += 4 + int.from_bytes(head[at : at + 4], "little")
    if at + 4 <= len(head):
        return head[at : at + 4].lower() == b"time"
    return bool(at < 1 << 20 and 1e-9 < (scale if head[0] == _WITH_TIMES else step) < 1e15)


class OpenFastRecording(SlicedRecording):
    """Time is channel 1, as in the text output."""

    _FORMAT = "OpenFAST"

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        fields = Fields(source)
        (self._kind,) = fields.numbers("h")
        (letters,) = fields.numbers("H") if self._kind == _LONG_NAMES else (10,)
        self._width, rows, *self._clock = fields.numbers("iidd")
        self._scales, self._offsets = np.ones(self._width), np.zeros(self._width)
        if self._kind != _FLOATS:
            self._scales, self._offsets = as_floats(
                np.frombuffer(fields.take(8 * self._width), "<f4").reshape(2, -1)
            )
        fields.sized("i")
        labels = [self._text(fields.take(letters)) for _ in range(2 * self._width + 2)]
        self._times = fields.at
        self._start = fields.at + (4 * rows if self._kind == _WITH_TIMES else 0)
        self._dtype = np.dtype("<f8" if self._kind == _FLOATS else "<i2")
        needed, held = rows * self._width * self._dtype.itemsize, (source.size or 0) - self._start
        if not 0 < needed <= held:
            raise self._error(
                f"the OpenFAST header promises {needed} bytes of samples, but there are {max(held, 0)}: "
                "the file is damaged or cut off"
            )
        is_even = self._kind != _WITH_TIMES
        rate = rate_for(self._clock[1]) if is_even else rate_of(self._seconds(0, min(rows, 1000)))
        self.channels = tuple(
            Channel(
                number=at + 1,
                name=labels[at] or f"channel {at + 1}",
                unit=name_and_unit("", labels[self._width + 1 + at])[1],
                role="load" if at else "time",
                rate=rate,
                samples=rows,
            )
            for at in range(self._width + 1)
        )

    def _seconds(self, first: int, rows: int) -> Floats:
        with np.errstate(all="ignore"):
            if self._kind != _WITH_TIMES:
                return as_floats(self._clock[0] + self._clock[1] * np.arange(first, first + rows))
            packed = np.frombuffer(self._source.read_at(self._times + 4 * first, 4 * rows), "<i4")
            return as_floats((packed - self._clock[1]) / self._clock[0])

    def _rows(self, channels: tuple[Channel, ...], first: int, rows: int) -> Floats:
        columns = np.array([channel.number - 2 for channel in channels])
        row_bytes, at_once = self._width * self._dtype.itemsize, max(1, BLOCK_SAMPLES // self._width)
        samples = np.empty((rows, len(columns)))
        with np.errstate(all="ignore"):
            for at in range(0, rows, at_once):
                size = min(at_once, rows - at) * row_bytes
                packed = np.frombuffer(
                    self._source.read_at(self._start + (first + at) * row_bytes, size), self._dtype
                )
                samples[at : at + at_once] = packed.reshape(-1, self._width)[:, columns]
            if self._kind != _FLOATS:
                samples = (samples - self._offsets[columns]) / self._scales[columns]
        if (columns < 0).any():
            samples[:, columns < 0] = self._seconds(first, rows)[:, None]
        return samples
