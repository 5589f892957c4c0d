"""imc's formats 2 and 3 (.raw, .dat), through imctermite."""

import re
from datetime import datetime
from typing import Any

import numpy as np

from rainstream.files.measurements.arrays import as_floats
from rainstream.files.measurements.sliced import FIRST_ROWS, SlicedRecording
from rainstream.files.options import ReadOptions
from rainstream.files.recording import Channel, Floats
from rainstream.files.source import Source
from rainstream.files.times import later, rate_of, seconds_in

_EPOCH = datetime(1980, 1, 1)
# Format 2 is a row of keys, each with two letters, a version, and the length of what follows.
_KEY = re.compile(rb"[\s\0]*\|[A-Za-z]{2}, *\d+, *(\d{1,18}),")


class ImcRecording(SlicedRecording):
    """Channels of one length, rate and start share a time base."""

    _FORMAT = "imc"

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        imctermite = self._library("imctermite")
        if source.starts_with(b"|CF,"):
            self._check_keys()
        with self._damage_reported():
            self._file = imctermite.ImcTermite(source.path(".raw"))
            everything = self._file.get_channels_metadata()
            self._held = [held for held in everything if held.kind == "numeric" and held.sample_count]
            self._pass_over([h.name for h in everything if h.kind != "numeric"], "they hold events")
            bases: dict[object, int] = {}
            channels = [self._describe(number, held, bases) for number, held in enumerate(self._held, 1)]
        if not everything:
            raise self._error("the imc file is damaged or cut off: it has no channel")
        self.channels = tuple(self._with_roles(channels))

    def close(self) -> None:
        self._file = None  # The library frees the file only when its object goes.
        super().close()

    def _check_keys(self) -> None:
        """The library reads past the end of a file that is cut off."""
        at, size = 0, self._source.size or 0
        while key := _KEY.match(self._source.read_at(at, min(size - at, 1024))):
            at += key.end() + int(key[1]) + 1
            if at > size:
                raise self._error(f"a key promises {at} bytes, but there are {size}: the file is cut off")

    def _describe(self, number: int, held: Any, bases: dict[object, int]) -> Channel:
        if held.sample_count > 8 * (self._source.size or 0):
            raise self._error(f"{held.name!r} cannot have {held.sample_count} samples: the file is damaged")
        x = next(self._file.iter_channel_numpy(held.uuid, chunk_rows=FIRST_ROWS))["x"]
        seconds = as_floats(x) * (seconds_in(held.x_unit.strip('"')) or np.nan)
        rate = rate_of(seconds)
        time = later(later(_EPOCH, held.absolute_trigger_time), float(seconds[0]))
        return Channel(
            number=number,
            name=held.name or held.group_name or f"channel {number}",
            unit=held.y_unit.strip('"'),
            rate=rate,
            samples=held.sample_count,
            time_base=bases.setdefault((held.sample_count, rate or -number, time), len(bases)),
            start_time=time,
        )

    def _rows(self, channels: tuple[Channel, ...], first: int, rows: int) -> Floats:
        chunks = (
            self._file.iter_channel_numpy(
                self._held[channel.number - 1].uuid, include_x=False, chunk_rows=rows, start_index=first
            )
            for channel in channels
        )
        return np.column_stack([as_floats(next(chunk)["y"]) for chunk in chunks])
