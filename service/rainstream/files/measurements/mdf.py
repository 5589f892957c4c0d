"""ASAM MDF 3 and 4, through asammdf."""

import gc
import io
from contextlib import redirect_stderr, redirect_stdout
from datetime import datetime
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rainstream.files.measurements.arrays import as_floats
from rainstream.files.measurements.sliced import FIRST_ROWS, SlicedRecording
from rainstream.files.options import ReadOptions
from rainstream.files.recording import Channel, Floats, Role
from rainstream.files.source import Source
from rainstream.files.times import later, rate_of, seconds_in

# Bit 1 of an MDF 4 channel group's flags: its records are bus frames.
_BUS_EVENTS = 2
_SYNC_TIME = 1
# Bit 0 of an MDF 4 channel's flags, which asammdf does not heed.
_ALL_INVALID = 1
# Bit 0 of an MDF 4 header's time flags: the start time is local, in an unknown zone.
_LOCAL_TIME = 1


class MdfRecording(SlicedRecording):
    """Each channel group is a time base. Samples that the file marks invalid or as text are missing."""

    _FORMAT = "MDF"

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        asammdf = self._library("asammdf")
        self._places: list[tuple[None, int, int]] = []
        described: list[tuple[Channel, Floats]] = []
        if any(source.read_at(60, 4)) and source.read_at(8, 1) == b"4":
            # These flags say that a logger did not finalise the file, and asammdf repairs it in place.
            source.seek(0)
            source.copy()
        self._file = self._opened(asammdf)
        with self._damage_reported():
            self._file.configure(read_fragment_size=4 << 20)
            frames = False
            for number, group in enumerate(self._file.groups):
                if group.channel_group.cycles_nr and getattr(group.channel_group, "flags", 0) & _BUS_EVENTS:
                    frames = True
                elif group.channel_group.cycles_nr:
                    described += self._describe(number, group)
        self.channels = tuple(self._with_roles([c for c, _ in described], [start for _, start in described]))
        coded = [c.name for c in self.channels if c.role == "text" and c.unit.strip("- ")]
        self._pass_over(coded, "they have a unit, but the file gives their values as text or arrays")
        if frames and not any(channel.role == "load" for channel in self.channels):
            self.close()
            raise self._error(
                "the file holds no load signal, only raw bus frames. Decode them with their DBC file first, "
                "for instance with asammdf's extract_bus_logging"
            )
        if frames:
            self._warn("the file's raw bus frames were not read; decode them with their DBC file first")

    def close(self) -> None:
        self._file.close()
        super().close()

    def _opened(self, asammdf: ModuleType) -> Any:
        """For a damaged file asammdf prints tracebacks, also when its half-made object is collected."""
        self._source.seek(0)
        with redirect_stdout(io.StringIO()), redirect_stderr(io.StringIO()):
            try:
                return asammdf.MDF(self._source.stream, use_display_names=False, process_bus_logging=False)
            except Exception as error:
                problem = f"the MDF file is damaged: {error}"
            gc.collect()
        raise self._error(problem)

    def _describe(self, number: int, group: Any) -> list[tuple[Channel, Floats]]:
        """A group's channels and their first samples, in one read, since each read inflates a block."""
        places = [(None, number, index) for index in range(len(group.channels))]
        master = self._file.masters_db.get(number)
        signals = self._signals([place for place in places if place[2] != master], 0, FIRST_ROWS)
        rate, time, seconds = None, self._origin(), np.empty(0)
        if master is not None:
            signals.insert(master, None)
            seconds = as_floats(self._file.get_master(number, record_count=1000))
            seconds *= seconds_in(_unit_of(group.channels[master])) or 1
            if getattr(group.channels[master], "sync_type", _SYNC_TIME) == _SYNC_TIME and len(seconds):
                rate, time = rate_of(seconds), later(time, float(seconds[0]))
        described = []
        for place, held, signal in zip(places, group.channels, signals, strict=True):
            unit = _unit_of(held)
            role: Role = "time"
            start = np.empty(0)
            if signal is not None:
                role, start = self._role_of(place, signal, unit)
            self._places.append(place)
            channel = Channel(
                number=len(self._places),
                name=held.name,
                unit=unit,
                role=role,
                rate=rate,
                samples=int(group.channel_group.cycles_nr),
                time_base=number,
                start_time=time,
            )
            described.append((channel, start))
        return described

    def _origin(self) -> datetime | None:
        header = self._file.header
        time = later(header.start_time, 0)
        is_local = getattr(header, "time_flags", _LOCAL_TIME) & _LOCAL_TIME
        return time.replace(tzinfo=None) if time and is_local else time

    def _role_of(self, place: tuple[None, int, int], signal: Any, unit: str) -> tuple[Role, Floats]:
        if signal.samples.dtype.kind not in "iuf" or signal.samples.ndim != 1:
            return "text", np.empty(0)
        if self._is_all_invalid(place):
            return "empty", np.empty(0)
        values = _converted(signal)
        start = _numbers(values)
        if values.dtype.kind in "iuf" or np.isfinite(start).any():
            return "load", start
        # A load may start with a code for "not available". A state has no unit, and names many values.
        branches = list(getattr(signal.conversion, "referenced_blocks", {}).values())
        texts = sum(isinstance(branch, bytes) for branch in branches)
        # MDF 3 writes the conversion for the other values as a formula in {X}.
        has_numbers = any(hasattr(branch, "convert") or b"{X}" in (branch or b"") for branch in branches)
        return "load" if has_numbers and (unit or texts <= 4) else "text", start

    def _is_all_invalid(self, place: tuple[None, int, int]) -> bool:
        return bool(getattr(self._file.groups[place[1]].channels[place[2]], "flags", 0) & _ALL_INVALID)

    def _signals(self, places: list[tuple[None, int, int]], first: int, rows: int) -> list[Any]:
        if not places:
            return []
        return list(
            self._file.select(places, record_offset=first, record_count=rows, raw=True, copy_master=False)
        )

    def _rows(self, channels: tuple[Channel, ...], first: int, rows: int) -> Floats:
        places = [self._places[channel.number - 1] for channel in channels]
        columns = []
        for place, signal in zip(places, self._signals(places, first, rows), strict=True):
            columns.append(_numbers(_converted(signal)))
            if self._is_all_invalid(place):
                columns[-1][:] = np.nan
            elif signal.invalidation_bits is not None:
                columns[-1][np.asarray(signal.invalidation_bits, dtype=bool)] = np.nan
        return np.array(columns).T


def _unit_of(held: Any) -> str:
    return str((held.conversion and held.conversion.unit) or held.unit or "")


def _converted(signal: Any) -> NDArray[Any]:
    return np.asarray(signal.conversion.convert(signal.samples) if signal.conversion else signal.samples)


def _numbers(values: NDArray[Any]) -> Floats:
    """With NaN for each value that the conversion turned into text."""
    if values.dtype.kind in "iuf":
        return as_floats(values)
    if values.dtype.kind == "O":
        return np.array([np.nan if isinstance(value, bytes | str) else value for value in values], float)
    return np.full(len(values), np.nan)
