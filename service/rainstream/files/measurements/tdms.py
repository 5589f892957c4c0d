"""NI TDMS, through npTDMS."""

from dataclasses import replace
from typing import Any

import numpy as np

from rainstream.files.measurements.arrays import as_floats
from rainstream.files.measurements.extras import LibraryRecording
from rainstream.files.options import ReadOptions
from rainstream.files.recording import Channel, Floats, Role, find_channel
from rainstream.files.roles import with_roles
from rainstream.files.source import Source

_ROLES: dict[str, Role] = {"i": "load", "u": "load", "f": "load", "M": "date"}


class TdmsRecording(LibraryRecording):
    """Channels are named group/channel. Those of one group, length and step share a time base."""

    _FORMAT = "TDMS"

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        nptdms = self._library("nptdms")
        with self._damage_reported():
            self._file = nptdms.TdmsFile.open(source.stream)
            if self._file.file_status.incomplete_final_segment:
                self._warn("the last segment is incomplete, so the recording may be cut off")
            self._held = [
                channel for group in self._file.groups() for channel in group.channels() if len(channel)
            ]
            bases: dict[object, list[Channel]] = {}
            for number, held in enumerate(self._held, 1):
                step = held.properties.get("wf_increment")
                rate = float(f"{1 / step:.7g}") if isinstance(step, float) and step > 0 else None
                bases.setdefault((held.group_name, len(held), rate), []).append(
                    Channel(
                        number=number,
                        name=held.name,
                        unit=str(
                            held.properties.get("unit_string", held.properties.get("NI_UnitDescription", ""))
                        ),
                        role=_ROLES.get(held.dtype.kind, "text"),
                        rate=rate,
                        samples=len(held),
                    )
                )
            everything = [self._with_group(channel) for members in bases.values() for channel in members]
            clocks = [
                find_channel(everything, key, self.name).number
                for key in options.time_columns
                if key != "none"
            ]
            channels = []
            for base, members in enumerate(bases.values()):
                starts = [_start_of(self._held[channel.number - 1]) for channel in members]
                # A waveform carries its own clock, so none of its neighbours is guessed to be one.
                no_guess = ["none"] if members[0].rate or "none" in options.time_columns else []
                own = ReadOptions(
                    time_columns=[*(c.number for c in members if c.number in clocks), *no_guess]
                )
                for channel in with_roles(members, starts, own, self.name, self._warn):
                    channels.append(replace(self._with_group(channel), time_base=base))
        self.channels = tuple(sorted(channels, key=lambda channel: channel.number))

    def close(self) -> None:
        self._file.close()
        super().close()

    def _with_group(self, channel: Channel) -> Channel:
        return replace(channel, name=f"{self._held[channel.number - 1].group_name}/{channel.name}")

    def _rows(self, channels: tuple[Channel, ...], first: int, rows: int) -> Floats:
        return np.column_stack([as_floats(self._held[c.number - 1].read_data(first, rows)) for c in channels])


def _start_of(held: Any) -> Floats:
    if held.dtype.kind not in _ROLES:
        return np.empty(0)
    values = held.read_data(0, 500)
    return as_floats((values - values[0]) / np.timedelta64(1, "s") if held.dtype.kind == "M" else values)
