"""Samples with next to no description: NumPy's .npy files, and raw binary."""

import math
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from rainstream.files.measurements.sliced import SlicedRecording
from rainstream.files.options import ReadOptions
from rainstream.files.recording import BLOCK_SAMPLES, Block, Channel, Floats, Recording
from rainstream.files.source import Source

_RAW = {"f32": "<f4", "f64": "<f8", "i16": "<i2", "i24": "V3", "i32": "<i4"}
MOST_CHANNELS = 4096


class RawRecording(Recording):
    """Little-endian samples, interleaved row by row. `looks_like` names the format that it seems to be."""

    def __init__(self, source: Source, options: ReadOptions, looks_like: str | None = None) -> None:
        super().__init__(source, options)
        self._looks_like = looks_like
        if looks_like:
            self._warn(
                f"this looks like {looks_like}, not raw samples; with --dtype its values will be wrong"
            )
        self._dtype = np.dtype(_RAW[options.dtype or "f32"])
        self._row_bytes = self._dtype.itemsize * options.columns
        rows = None if source.size is None else source.size // self._row_bytes
        self._check_whole_rows((source.size or 0) % self._row_bytes)
        self.channels = tuple(
            Channel(number=n, name=f"column {n}", samples=rows) for n in range(1, options.columns + 1)
        )

    def _read(self, groups: list[tuple[Channel, ...]]) -> Iterator[Block]:
        (channels,) = groups
        source, data, done = self._source, b"", 0
        if self.repeatable:
            source.seek(0)
        while more := source.read(1 << 20):
            data += more
            whole = len(data) - len(data) % self._row_bytes
            values, data, done = np.frombuffer(data[:whole], self._dtype), data[whole:], done + whole
            if self._dtype.kind == "V":
                widened = np.zeros((len(values), 4), np.uint8)
                widened[:, 1:] = values.view(np.uint8).reshape(-1, 3)
                values = widened.view("<i4") >> 8
            rows = values.reshape(-1, len(self.channels))[:, [channel.number - 1 for channel in channels]]
            samples = as_floats(rows)
            if self._dtype.kind == "f":
                self._check_sizes(samples)
            yield Block(channels, samples, done / source.size if source.size else None)
        self._check_whole_rows(len(data))

    def _check_sizes(self, samples: Floats) -> None:
        """Other bytes, read as floats, have exponents from all over the range."""
        sizes = np.abs(samples[np.isfinite(samples) & (samples != 0) & ~np.isin(samples, self._missing)])
        huge, tiny = sizes > 1e20, sizes < 1e-30
        if huge.any() or 10 * tiny.sum() > len(sizes):
            self._warn(
                f"values of the size {sizes.max() if huge.any() else sizes.min():.3g} are no loads; "
                "check --dtype, and that the file is little-endian and has no header",
                topic="absurd",
            )

    def _check_whole_rows(self, rest: int) -> None:
        if rest:
            raise self._error(
                f"the last row has {rest} of {self._row_bytes} bytes; "
                + (
                    f"this looks like {self._looks_like}"
                    if self._looks_like
                    else "check --dtype and --columns"
                )
            )


class NpyRecording(SlicedRecording):
    """One channel, a column for each channel, or records with named fields. Nothing is ever unpickled."""

    _FORMAT = "NumPy"

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        shape, by_column, self._dtype = self._header()
        self._start = source.stream.tell()
        fields = self._dtype.names
        if self._dtype.hasobject or not 1 <= len(shape) <= (1 if fields else 2) or min(shape) < 1:
            raise self._error(
                f"the file holds no load signal, but an array of {self._dtype} with shape {shape}"
            )
        needed, held = math.prod(shape) * self._dtype.itemsize, (source.size or 0) - self._start
        if not 0 < needed <= held:
            raise self._error(f"the header promises {needed} bytes of samples, but there are {held}")
        self._length, self._width = (*shape, 1)[:2]
        if self._width > self._length and (self._length == 1 or self._width > min(256, 16 * self._length)):
            self._warn(f"the array has shape {shape}, so each of its rows was read as a channel")
            self._length, self._width, by_column = self._width, self._length, not by_column
        if self._width > MOST_CHANNELS:
            raise self._error(f"an array of shape {shape} has more than {MOST_CHANNELS} channels")
        self._by_column = by_column
        names = fields or [f"column {number}" for number in range(1, self._width + 1)]
        types = [self._dtype[field] for field in fields] if fields else [self._dtype] * self._width
        channels = [
            Channel(
                number=number, name=name, samples=self._length, role="load" if dtype.kind in "iuf" else "text"
            )
            for number, (name, dtype) in enumerate(zip(names, types, strict=True), 1)
        ]
        numeric = tuple(channel for channel in channels if channel.role == "load")
        if not numeric:
            raise self._error(f"the file holds no load signal, but an array of {self._dtype}")
        first = dict(zip(numeric, self._rows(numeric, 0, min(self._length, 500)).T, strict=True))
        starts = [first.get(channel, np.empty(0)) for channel in channels]
        self.channels = tuple(self._with_roles(channels, starts, guess=[0]))

    def _header(self) -> tuple[tuple[int, ...], bool, np.dtype[Any]]:
        stream = self._source.stream
        try:
            major, _ = npy.read_magic(stream)
            if major > 1 and int.from_bytes(self._source.read_at(8, 4), "little") > 1 << 20:
                raise ValueError("it is too long")
            stream.seek(8)
            with warnings.catch_warnings(action="ignore"):
                return (npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0)(stream)
        except Exception as error:  # NumPy passes on whatever Python's parser raises.
            raise self._error(f"the .npy header is damaged: {error}") from None

    def _read(self, groups: list[tuple[Channel, ...]]) -> Iterator[Block]:
        (channels,) = groups
        at_once = max(1, 8 * BLOCK_SAMPLES // (self._width * max(8, self._dtype.itemsize)))
        for first in range(0, self._length, at_once):
            rows = min(at_once, self._length - first)
            yield Block(channels, self._rows(channels, first, rows), (first + rows) / self._length)

    def _rows(self, channels: tuple[Channel, ...], first: int, rows: int) -> Floats:
        columns = [channel.number - 1 for channel in channels]
        if self._dtype.names:
            records = self._items(first, rows)
            return np.column_stack([as_floats(records[self._dtype.names[column]]) for column in columns])
        if self._by_column:
            return as_floats(
                np.column_stack([self._items(column * self._length + first, rows) for column in columns])
            )
        return as_floats(self._items(first * self._width, rows * self._width).reshape(rows, -1)[:, columns])

    def _items(self, first: int, count: int) -> NDArray[Any]:
        size = self._dtype.itemsize
        return np.frombuffer(self._source.read_at(self._start + first * size, count * size), self._dtype)


def as_floats(values: NDArray[Any]) -> Floats:
    with np.errstate(all="ignore"):  # A signalling NaN is a missing sample like any other.
        return values.astype(np.float64)
