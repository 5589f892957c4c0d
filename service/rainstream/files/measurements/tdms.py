"""NI TDMS, through npTDMS."""

import re
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from rainstream.files.measurements.arrays import as_floats
from rainstream.files.measurements.sliced import FIRST_ROWS, SlicedRecording
from rainstream.files.measurements.tdms_slices import Slices
from rainstream.files.options import ReadOptions
from rainstream.files.recording import Channel, Floats, Role, find_channel
from rainstream.files.source import Source
from rainstream.files.times import UNIX_EPOCH, later, rate_for, seconds_in

_ROLES: dict[str, Role] = {"i": "load", "u": "load", "f": "load", "M": "date"}
# For any other scale npTDMS gives the raw values.
_SCALES = "Add AdvancedAPI Linear Polynomial RTD Strain Subtract Table Thermistor Thermocouple"


class TdmsRecording(SlicedRecording):
    """Channels are named group/channel. Those of one group, length and step share a time base."""

    _FORMAT = "TDMS"

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        nptdms = self._library("nptdms")
        with self._damage_reported():
            source.seek(0)
            self._file = nptdms.TdmsFile.open(source.stream)
            if self._file.file_status.incomplete_final_segment:
                self._warn("the last segment is incomplete, so the recording may be cut off")
            self._held = [
                channel for group in self._file.groups() for channel in group.channels() if len(channel)
            ]
            self._unknown_scales = [self._unknown_scale(held) for held in self._held]
            self._slices = Slices(self._file, source)
            bases: dict[object, int] = {}
            described = [self._describe(number, held, bases) for number, held in enumerate(self._held, 1)]
        # Roles go by a channel's own name, and options by the name with its group.
        named = [self._with_group(channel) for channel, _ in described]
        keys = [k if k == "none" else find_channel(named, k, self.name).number for k in options.time_columns]
        self._options = replace(options, time_columns=keys)
        channels = self._with_roles(
            [c for c, _ in described], [s for _, s in described], guess=set(bases.values())
        )
        self.channels = tuple(self._with_group(self._with_default_rate(channel)) for channel in channels)

    def close(self) -> None:
        self._file.close()
        super().close()

    def _describe(self, number: int, held: Any, bases: dict[object, int]) -> tuple[Channel, Floats]:
        properties = held.properties
        step = _step(properties)
        # LabVIEW writes a step of 1 when it is told none, so a time channel goes before that.
        rate = rate_for(step) if step != 1 else None
        time = _time(properties.get("wf_start_time"))
        time = later(time, _step(properties, "wf_start_offset")) or time
        role, start = "load" if self._unknown_scales[number - 1] else _ROLES.get(held.dtype.kind), np.empty(0)
        if role and not self._unknown_scales[number - 1]:
            values = self._slices.read(held, 0, min(len(held), FIRST_ROWS))
            if role == "date":
                time, values = _time(values[0]), (values - values[0]) / np.timedelta64(1, "s")
            start = as_floats(values)
        channel = Channel(
            number=number,
            name=held.name,
            unit=str(properties.get("unit_string", properties.get("NI_UnitDescription", ""))),
            role=role or "text",
            rate=rate,
            samples=len(held),
            time_base=bases.setdefault((held.group_name, len(held), rate), len(bases)),
            start_time=time,
        )
        return channel, start

    def _with_default_rate(self, channel: Channel) -> Channel:
        properties = self._held[channel.number - 1].properties
        is_meant = channel.start_time or "wf_xunit_string" in properties or "wf_samples" not in properties
        return (
            replace(channel, rate=1.0)
            if not channel.rate and _step(properties) == 1 and is_meant
            else channel
        )

    def _unknown_scale(self, held: Any) -> str | None:
        for properties in (held.properties, self._file[held.group_name].properties, self._file.properties):
            if properties.get("NI_Scaling_Status") == "scaled" or properties.get("NI_Number_Of_Scales") == 0:
                continue
            kinds = [v for key, v in properties.items() if re.fullmatch(r"NI_Scale\[\d+\]_Scale_Type", key)]
            if kinds:
                return next((str(kind) for kind in kinds if kind not in _SCALES.split()), None)
        return None

    def _with_group(self, channel: Channel) -> Channel:
        return replace(channel, name=f"{self._held[channel.number - 1].group_name}/{channel.name}")

    def _rows(self, channels: tuple[Channel, ...], first: int, rows: int) -> Floats:
        for channel in channels:
            if scale := self._unknown_scales[channel.number - 1]:
                raise self._error(
                    f"{channel.name!r} holds raw values with a scale of the type {scale!r}, which cannot be "
                    "applied; save the file with scaled values, or choose other channels with --channel"
                )
        return np.column_stack(
            [as_floats(self._slices.read(self._held[c.number - 1], first, rows)) for c in channels]
        )


def _step(properties: dict[str, Any], key: str = "wf_increment") -> float:
    """In seconds. NaN if there is none, or the waveform is not over time."""
    step, unit = properties.get(key), seconds_in(str(properties.get("wf_xunit_string", "")).strip())
    return float(step) * unit if isinstance(step, int | float | np.number) and unit else np.nan


def _time(value: Any) -> datetime | None:
    if not isinstance(value, np.datetime64):
        return None
    return later(UNIX_EPOCH, float((value - np.datetime64(0, "s")) / np.timedelta64(1, "s")))
