"""Apache Parquet, through pyarrow."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import UTC
from typing import Any

import numpy as np

from rainstream.files.clocks import drift, seconds_per_unit, timed
from rainstream.files.measurements.extras import damage_reported
from rainstream.files.measurements.sliced import FIRST_ROWS
from rainstream.files.options import ReadOptions
from rainstream.files.recording import BLOCK_SAMPLES, Block, Channel, Floats, Recording, Role
from rainstream.files.roles import with_roles
from rainstream.files.source import Source
from rainstream.files.text.compiled import floats_of
from rainstream.files.text.header import name_and_unit
from rainstream.files.text.stacked import stacked
from rainstream.files.times import UNIX_EPOCH, later, read_dates, seconds_in


class ParquetRecording(Recording):
    """A unit comes from a column's name, as in `Force (kN)`, or from `unit` in its metadata."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        from pyarrow import parquet

        with damage_reported("Parquet", self.name):
            self._file = parquet.ParquetFile(source.stream, buffer_size=1 << 16, pre_buffer=False)
            self._names = self._file.schema_arrow.names
            self._length = self._file.metadata.num_rows
            if len(set(self._names)) < len(self._names):
                raise self._error("several columns have the same name; rename them")
            head = next(self._file.iter_batches(FIRST_ROWS, use_threads=False), None)
            if head is None:
                raise self._error("the file holds no load signal: it has no rows")
            described = [self._describe(at, field, head.column(at)) for at, field in enumerate(head.schema)]
        channels, starts = [channel for channel, _ in described], [start for _, start in described]
        channels = with_roles(channels, starts, options, self.name, self._warn)
        with damage_reported("Parquet", self.name):
            cells = [_labels(column) for column in head.columns]
        if problem := stacked(channels, starts, cells):
            raise self._error(problem)
        channels = timed(channels, starts, self._warn)
        empty = [c for c in channels if c.role == "load" and np.isnan(starts[c.number - 1]).all()]
        empty = [c for c in empty if all(np.isnan(block.samples).all() for block in self._read([(c,)]))]
        self.channels = tuple(replace(c, role="empty") if c in empty else c for c in channels)
        if clock := next((c for c in channels if c.role in ("time", "date")), None):
            with damage_reported("Parquet", self.name):
                self._check_rate(clock, head.column(clock.number - 1), starts[clock.number - 1])

    def _check_rate(self, clock: Channel, head: Any, start: Floats) -> None:
        """Against the clock's last value. A time with no day may pass midnight, so it is not checked."""
        from pyarrow import concat_arrays, types

        field, ends = self._file.schema_arrow.field(clock.number - 1), head[:1]
        last_group = [self._file.num_row_groups - 1]
        for batch in self._file.iter_batches(1 << 16, last_group, [field.name], use_threads=False):
            ends = concat_arrays([head[:1], batch.column(0)[-1:]])
        described, times = self._describe(clock.number - 1, field, ends)
        is_dated = described.start_time or types.is_duration(field.type)
        unit = seconds_per_unit(clock, start) if clock.role == "time" else 1 if is_dated else np.nan
        seconds = (float(times[1]) - float(times[0])) * unit if len(times) == 2 else np.nan
        if clock.rate and (doubt := drift(clock.name, seconds, self._length, clock.rate)):
            self._warn(doubt)

    def _describe(self, at: int, field: Any, values: Any) -> tuple[Channel, Floats]:
        from pyarrow import types

        kind, metadata = field.type, field.metadata or {}
        name, unit = name_and_unit(field.name, self._text(metadata.get(b"unit", metadata.get(b"units", b""))))
        role: Role = "text"
        start, time = np.empty(0), None
        if types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind):
            role, start = "load", _floats(values)
        elif types.is_timestamp(kind) or types.is_duration(kind) or types.is_time64(kind):
            ticks, tick = values.cast("int64").to_pylist(), seconds_in(kind.unit) or 1
            if None not in ticks:
                start = np.array([(value - ticks[0]) * tick for value in ticks])
                time = later(UNIX_EPOCH, ticks[0] * tick) if types.is_timestamp(kind) else None
            role, time = "date", time and time.replace(tzinfo=UTC if kind.tz else None)
        elif types.is_string(kind) or types.is_large_string(kind):
            cells = [cell or "" for cell in values.to_pylist()]
            time, start = read_dates(cells)
            role = "date" if np.isfinite(start).any() else "text"
            if role == "text" and cells[0].lstrip("+-")[:1].isdigit():
                self._warn(f"{name!r} is no load, because it is stored as text")
        elif types.is_nested(kind):
            self._warn(f"{name!r} is no load, because it holds lists or structures")
        channel = Channel(
            number=at + 1, name=name, unit=unit, role=role, samples=self._length, start_time=time
        )
        return channel, start

    def _read(self, groups: list[tuple[Channel, ...]]) -> Iterator[Block]:
        (channels,) = groups
        names, done = [self._names[channel.number - 1] for channel in channels], 0
        with damage_reported("Parquet", self.name):
            # One row group at a time, because pyarrow keeps what it has read until a reader ends.
            for group in range(self._file.num_row_groups):
                at_once = max(1, BLOCK_SAMPLES // len(names))
                for batch in self._file.iter_batches(at_once, [group], names, use_threads=False):
                    done += len(batch)
                    samples = np.column_stack([_floats(batch.column(name)) for name in names])
                    yield Block(channels, samples, done / self._length)
        if done != self._length:
            raise self._error(f"there are {done} of {self._length} rows: the file is damaged")


def _labels(values: Any) -> list[str]:
    """The cells of a column that may name channels."""
    from pyarrow import types

    kinds = (types.is_string, types.is_large_string, types.is_dictionary, types.is_integer)
    return list(map(str, values.to_pylist())) if any(is_kind(values.type) for is_kind in kinds) else []


def _floats(values: Any) -> Floats:
    return floats_of(values.cast("float64", safe=False))
