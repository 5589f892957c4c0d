"""nCode DAC: a header of 512 bytes, then the 32-bit floats of one channel, in the writer's byte order."""

import struct

import numpy as np

from rainstream.files.measurements.arrays import as_floats
from rainstream.files.measurements.sliced import SlicedRecording
from rainstream.files.options import ReadOptions
from rainstream.files.recording import Channel, Floats
from rainstream.files.source import Source
from rainstream.files.times import rate_for, seconds_in

_HEADER = 512


def byte_order_of_dac(head: bytes) -> str | None:
    """DAC has no signature. It is known by a whole count, a rate and a step that agree, and a small flag."""
    for order in "<>" if len(head) >= 132 else "":
        count, rate, _, step = struct.unpack_from(f"{order}4f", head)
        (flag,) = struct.unpack_from(f"{order}H", head, 130)
        agree = abs(rate * step - 1) < 1e-3 or (flag > 0 and rate * step == 0 and 1e-9 < rate + step < 1e9)
        if flag <= 255 and count >= 0 and count.is_integer() and min(rate, step) >= 0 and agree:
            return order
    return None


class DacRecording(SlicedRecording):
    _FORMAT = "DAC"

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        header = source.read_at(0, _HEADER)
        self._order = order = byte_order_of_dac(header)
        count, rate, _, step = struct.unpack_from(f"{order}4f", header)
        if struct.unpack_from(f"{order}h", header, 190)[0] > 1:  # A float cannot hold a large count.
            (count,) = struct.unpack_from(f"{order}i", header, 124)
        held = ((source.size or 0) - _HEADER) // 4
        if not 0 < count <= held:
            raise self._error(
                f"the DAC header promises {count:.0f} samples, but there are {held}: "
                "the file is damaged or cut off"
            )
        unit_of_time = seconds_in(self._text(header[448:464]))
        self.channels = (
            Channel(
                number=1,
                name=self._text(header[356:380]) or "channel 1",
                unit=self._text(header[432:448]),
                rate=unit_of_time and rate_for((1 / rate if rate else step) * unit_of_time),
                samples=int(count),
            ),
        )

    def _rows(self, channels: tuple[Channel, ...], first: int, rows: int) -> Floats:
        data = self._source.read_at(_HEADER + 4 * first, 4 * rows)
        return as_floats(np.frombuffer(data, f"{self._order}f4"))[:, None]
