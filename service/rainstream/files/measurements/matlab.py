"""MATLAB files: versions 5 to 7 through SciPy, whole; version 7.3 through h5py, in blocks."""

import re
import struct
import warnings
import zlib
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from rainstream.files.measurements.archives import check_unpacked
from rainstream.files.measurements.arrays import MOST_CHANNELS, as_floats
from rainstream.files.measurements.sliced import FIRST_ROWS, SlicedRecording
from rainstream.files.options import ReadOptions
from rainstream.files.recording import Channel, Floats
from rainstream.files.roles import names_a_clock, words
from rainstream.files.source import Source
from rainstream.files.text.settings import RATE, STEP
from rainstream.files.times import rate_for, rate_of

_COMPRESSED = 15
_MOST_BYTES = 4 << 30
_DEEPEST = 8
# A length, a stated rate, and the structure or matrix that holds the clock.
_Base = tuple[int, float | None, str]


class _Column(NamedTuple):
    """`array` is NumPy's or h5py's. Its samples run along `axis`, and `line` is on the other one."""

    array: Any
    axis: int
    line: int


class MatlabRecording(SlicedRecording):
    """Each vector, and each line along the longer side of a matrix, is a channel. Fields are named a.b.

    Those of one length share a time base. A scalar such as `fs` or `dt` gives the rate, and a text `unit` the
    unit, of what is in the same structure.
    """

    _FORMAT = "MATLAB"

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        self._file: Any = None
        self._unread: list[str] = []
        with self._damage_reported():
            held = dict(self._from_hdf5() if source.starts_with(b"MATLAB 7.3") else self._from_level_5())
            arrays = {name: a for name, a in held.items() if not isinstance(a, str) and a.size > 1}
            longest = max((max(array.shape) for array in arrays.values()), default=0)
            # Such as a sensor's three coefficients, beside a signal.
            short = [name for name, array in arrays.items() if max(array.shape) < min(16, longest / 8)]
            self._columns: list[_Column] = []
            self._texts = {name.lower(): text for name, text in held.items() if isinstance(text, str)}
            self._clocks = {
                (name[: name.rfind(".") + 1], a.size) for name, a in arrays.items() if _is_clock(name)
            }
            bases: dict[_Base, int] = {}
            channels = [
                channel
                for name in arrays
                if name not in short
                for channel in self._describe(name, held, bases)
            ]
        self._pass_over(short, "they are too short for a signal")
        # Roles go by a field's own name.
        names = {channel.number: channel.name for channel in channels}
        if not options.time_columns:
            channels = [replace(channel, name=channel.name.rpartition(".")[2]) for channel in channels]
        stated = {base: rate for (_, rate, _), base in bases.items()}
        guess = [base for (_, rate, owner), base in bases.items() if not rate or owner in arrays]
        channels = self._with_roles(channels, guess=guess, stated=stated)
        self.channels = tuple(replace(c, name=names[c.number]) for c in channels)
        advice = "only real vectors, matrices and structures of them are read, and no tables or other objects"
        if self._unread and not any(channel.role == "load" for channel in channels):
            raise self._error(f"the file holds no load signal: {advice}")
        self._pass_over(self._unread, advice)

    def close(self) -> None:
        if self._file is not None:
            self._file.close()
        super().close()

    def _describe(self, name: str, held: dict[str, Any], bases: dict[_Base, int]) -> Iterator[Channel]:
        array, parent = held[name], name[: name.rfind(".") + 1]
        # HDF5 holds a matrix transposed. In a square one the samples run down MATLAB's columns.
        axis = int(array.shape[1] + (self._file is not None) > array.shape[0])
        length, width = array.shape[axis], array.shape[1 - axis]
        if len(self._columns) + width > MOST_CHANNELS:
            raise self._error(f"with {name!r}, the file has more than {MOST_CHANNELS} channels")
        rate = _rate_in(held, parent) or _rate_in(held, "")
        first = as_floats(array[0, :FIRST_ROWS] if axis else array[:FIRST_ROWS, 0])
        # The innermost structure that has a time vector, or else a matrix whose first column may be time.
        owners = [owner for owner, samples in self._clocks if name.startswith(owner) and samples == length]
        has_clock = not owners and width > 1 and _may_be_time(first, rate)
        base = bases.setdefault((length, rate, max(owners, key=len, default=name * has_clock)), len(bases))
        for index in range(width):
            self._columns.append(_Column(array, axis, index))
            yield Channel(
                number=len(self._columns),
                name=name if width == 1 else f"{name} {index + 1}",
                unit=self._unit_of(name, index, is_clock=has_clock and not index),
                samples=length,
                time_base=base,
            )

    def _unit_of(self, name: str, index: int, *, is_clock: bool) -> str:
        """A field's own goes before that of its column, and that before the one of all loads beside it."""
        parent = name[: name.rfind(".") + 1]
        keys = [f"{name}_unit", f"{name}_units", f"{name.removesuffix('Data')}Header.Unit"]
        if min(self._columns[-1].array.shape) > 1:
            keys.append(f"{parent}units({index + 1})")
        if not is_clock and not _is_clock(name):
            keys += [f"{parent}unit", f"{parent}units"]
        return next((self._texts[key.lower()] for key in keys if key.lower() in self._texts), "")

    def _from_level_5(self) -> Iterator[tuple[str, Any]]:
        scipy_io = self._library("scipy.io")
        self._check_sizes()
        self._source.seek(0)
        with warnings.catch_warnings(action="ignore"):
            variables = scipy_io.loadmat(self._source.stream, simplify_cells=True)
        for name, value in variables.items():
            if not name.startswith("__"):
                yield from self._flattened(name, value, 0)

    def _check_sizes(self) -> None:
        """SciPy unpacks everything into memory, so the sizes that the variables state are added up first."""
        source, at, total = self._source, 128, 0
        order = "<" if source.read_at(126, 2) == b"IM" else ">"
        while at < (source.size or 0):
            kind, size = struct.unpack(f"{order}II", source.read_at(at, 8))
            source.read_at(at + 7 + size, 1)
            start = source.read_at(at + 8, min(size, 1024))
            at += 8 + size
            if kind == _COMPRESSED:
                _, size = struct.unpack(f"{order}II", zlib.decompressobj().decompress(start, 8))
            total += size
        check_unpacked(total, source.packed or at, self.name, _MOST_BYTES)

    def _flattened(self, name: str, value: Any, depth: int) -> Iterator[tuple[str, Any]]:
        is_cell = isinstance(value, list) or (type(value) is np.ndarray and value.dtype == object)
        if isinstance(value, str):
            yield name, value
        elif isinstance(value, dict) and depth < _DEEPEST:
            for field, inner in value.items():
                yield from self._flattened(f"{name}.{field}", inner, depth + 1)
        elif is_cell and depth < _DEEPEST:
            for number, inner in enumerate(value, 1):
                yield from self._flattened(f"{name}({number})", inner, depth + 1)
        elif (array := np.asarray(value)).dtype.kind in "iuf" and array.ndim <= 2:
            yield name, array if array.ndim == 2 else array.reshape(-1, 1)
        elif array.dtype.kind not in "Ub":
            self._unread.append(name)

    def _from_hdf5(self) -> list[tuple[str, Any]]:
        h5py = self._library("h5py")
        self._file = h5py.File(self._source.stream, "r")
        found: list[tuple[str, Any]] = []

        def visit(path: str, item: Any) -> None:
            if path.startswith("#") or not isinstance(item, h5py.Dataset) or item.attrs.get("MATLAB_empty"):
                return
            name, kind = path.replace("/", "."), item.attrs.get("MATLAB_class", b"double")
            kind = kind.decode() if isinstance(kind, bytes) else kind
            if item.external or item.is_virtual or "MATLAB_sparse" in item.parent.attrs:
                self._unread.append(name)
            elif kind == "char" and item.size <= 256:
                found.append((name, "".join(map(chr, item[()].ravel()))))
            elif (
                re.fullmatch(r"double|single|u?int\d+", kind) and item.dtype.kind in "iuf" and item.ndim <= 2
            ):
                check_unpacked(item.nbytes, self._source.size or 0, self.name)
                found.append((name, item if item.ndim == 2 else item[()].reshape(1, -1)))
            elif kind not in ("char", "logical"):
                self._unread.append(name)

        self._file.visititems(visit)
        return found

    def _rows(self, channels: tuple[Channel, ...], first: int, rows: int) -> Floats:
        columns, span = [], slice(first, first + rows)
        for channel in channels:
            array, axis, index = self._columns[channel.number - 1]
            columns.append(as_floats(array[index, span] if axis else array[span, index]))
        return np.column_stack(columns)


def _is_clock(name: str) -> bool:
    field = name.rpartition(".")[2]
    return field in ("t", "tout") or names_a_clock(field)


def _may_be_time(values: Floats, rate: float | None) -> bool:
    """Beside a stated rate, it counts rows, seconds or milliseconds."""
    if not rate:
        return bool((values[1:] > values[:-1]).all())
    return bool(np.isclose(rate_of(values) or np.nan, [1, rate, rate / 1e3], 0.01).any())


def _rate_in(held: dict[str, Any], parent: str) -> float | None:
    for name, value in held.items():
        field = name[len(parent) :]
        if name.startswith(parent) and "." not in field and not isinstance(value, str) and value.size == 1:
            number = float(value[0, 0])
            unit = held.get(f"{name}_unit", "s")
            if not isinstance(unit, str) or unit not in ("s", "Hz"):
                continue
            if number > 0 and RATE.fullmatch(words(field)):
                return rate_for(1 / number)
            if STEP.fullmatch(words(field)) or field in ("Ts", "Tinterval"):
                return rate_for(number)
    return None
