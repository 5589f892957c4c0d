"""ASAM MDF 3 and 4, through asammdf."""

import gc
import io
from contextlib import redirect_stderr, redirect_stdout
from types import ModuleType
from typing import Any

import numpy as np

from rainstream.files.measurements.arrays import as_floats
from rainstream.files.measurements.extras import LibraryRecording
from rainstream.files.options import ReadOptions
from rainstream.files.recording import Channel, Floats, Role, rate_of
from rainstream.files.source import Source

# Bit 1 of an MDF 4 channel group's flags: its records are bus frames.
_BUS_EVENTS = 2
_SYNC_TIME = 1


class MdfRecording(LibraryRecording):
    """Each channel group is a time base. Samples that the file marks invalid are missing."""

    _FORMAT = "MDF"

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        asammdf = self._library("asammdf")
        self._places: list[tuple[None, int, int]] = []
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
                    self._add_group(number, group)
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

    def _add_group(self, number: int, group: Any) -> None:
        master = self._file.masters_db.get(number)
        rate = None
        if master is not None and getattr(group.channels[master], "sync_type", _SYNC_TIME) == _SYNC_TIME:
            rate = rate_of(as_floats(self._file.get_master(number, record_count=1000)))
        channels = []
        for index, described in enumerate(group.channels):
            signal = self._file.get(group=number, index=index, record_count=1, ignore_invalidation_bits=True)
            is_numeric = signal.samples.dtype.kind in "iuf" and signal.samples.ndim == 1
            role: Role = "time" if index == master else "load" if is_numeric else "text"
            self._places.append((None, number, index))
            channels.append(
                Channel(
                    number=len(self._places),
                    name=described.name,
                    unit=signal.unit or "",
                    role=role,
                    rate=rate,
                    samples=int(group.channel_group.cycles_nr),
                    time_base=number,
                )
            )
        self.channels += tuple(channels)

    def _rows(self, channels: tuple[Channel, ...], first: int, rows: int) -> Floats:
        places = [self._places[channel.number - 1] for channel in channels]
        signals = self._file.select(places, record_offset=first, record_count=rows, copy_master=False)
        columns = []
        for channel, signal in zip(channels, signals, strict=True):
            if signal.samples.dtype.kind not in "iuf":
                raise self._error(
                    f"{channel.name!r} turns some of its values into text; choose others with --channel"
                )
            columns.append(as_floats(signal.samples))
            if signal.invalidation_bits is not None:
                columns[-1][np.asarray(signal.invalidation_bits, dtype=bool)] = np.nan
        return np.column_stack(columns)
