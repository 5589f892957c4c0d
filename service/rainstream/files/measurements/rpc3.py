"""MTS RPC III time histories (.rsp, .rpc, .drv, .tim)."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from rainstream.files.errors import shown
from rainstream.files.options import ReadOptions
from rainstream.files.recording import BLOCK_SAMPLES, Block, Channel, Recording
from rainstream.files.source import Source
from rainstream.files.times import rate_for

_BYTE_ORDERS = {"BINARY": "<", "BINARY_IEEE_LITTLE_END": "<", "BINARY_IEEE_BIG_END": ">"}
_DATA_TYPES = {"SHORT_INTEGER": "i2", "FLOATING_POINT": "f4"}
_LARGEST_GROUP = 1 << 24


class Rpc3Recording(Recording):
    """After the header come groups: each holds PTS_PER_GROUP samples of each channel in turn."""

    def __init__(self, source: Source, options: ReadOptions) -> None:
        super().__init__(source, options)
        self._keys: dict[str, str] = {}
        self.header = self._keys
        self._read_keys(512)
        self._start = 512 * self._whole("NUM_HEADER_BLOCKS", 1 << 14)
        self._read_keys(self._start)
        self._dtype = np.dtype(
            self._one_of("FORMAT", _BYTE_ORDERS, "") + self._one_of("DATA_TYPE", _DATA_TYPES, "SHORT_INTEGER")
        )
        self._one_of("FILE_TYPE", {"TIME_HISTORY": ""}, "TIME_HISTORY")
        self._width = self._whole("CHANNELS", 1 << 14)
        self._group = self._whole("PTS_PER_GROUP", _LARGEST_GROUP)
        self._first, self._end = self._span()
        rate = rate_for(self._number("DELTA_T"))
        numbers = range(1, self._width + 1)
        self._scales = np.array([self._scale(number) for number in numbers])
        self.channels = tuple(
            Channel(
                number=number,
                name=self._keys.get(f"DESC.CHAN_{number}") or f"channel {number}",
                unit=self._keys.get(f"UNITS.CHAN_{number}", ""),
                rate=rate,
                samples=self._end - self._first,
            )
            for number in numbers
        )

    def _read(self, groups: list[tuple[Channel, ...]]) -> Iterator[Block]:
        (channels,) = groups
        columns = [channel.number - 1 for channel in channels]
        at_once = max(1, BLOCK_SAMPLES // (self._group * self._width))
        for first in range(0, self._end, at_once * self._group):
            rows = min(at_once * self._group, self._end - first)
            with np.errstate(all="ignore"):
                samples = (
                    self._rows(first, rows)[max(self._first - first, 0) :, columns] * self._scales[columns]
                )
            yield Block(channels, samples, (first + rows) / self._end)

    def _rows(self, first: int, rows: int) -> NDArray[np.float32]:
        """Unscaled, shape (rows, channels). `first` is the first row of a group."""
        row_bytes, padded = self._width * self._dtype.itemsize, rows + -rows % self._group
        # The last channel's padding may be left off the end of the file.
        unneeded = (padded - rows) * self._dtype.itemsize
        data = self._source.read_at(self._start + first * row_bytes, padded * row_bytes - unneeded)
        groups = np.frombuffer(data + bytes(unneeded), self._dtype).reshape(-1, self._width, self._group)
        return groups.swapaxes(1, 2).reshape(-1, self._width)[:rows].astype(np.float32)

    def _span(self) -> tuple[int, int]:
        """The first row that holds a load, and the row after the last."""
        frame = self._whole("PTS_PER_FRAME", _LARGEST_GROUP)
        framed = self._whole("FRAMES", 1 << 40) * frame
        half = frame // 2 if self._keys.get("HALF_FRAMES", "0") not in ("0", "") else 0
        group_bytes = self._group * self._width * self._dtype.itemsize
        held = (self._source.size or 0) - self._start
        if half and self._has_another_frame(framed, frame, held):
            framed += frame
        samples = framed - half
        if "SAMPLES" in self._keys:
            samples = min(half + self._whole("SAMPLES", framed), samples)
        if samples <= half:
            raise self._error("the file holds no load signal, only the two half frames of HALF_FRAMES")
        needed = self._bytes_for(samples)
        if held < needed or self._group * self._width > _LARGEST_GROUP:
            raise self._error(
                f"the header promises {needed} bytes of samples, but there are {held}: the file is "
                "damaged or cut off"
            )
        whole = -(-framed // self._group) * group_bytes
        if held == 2 * whole and "DATA_TYPE" not in self._keys:
            self._dtype = np.dtype(self._dtype.byteorder + "f4")
            self._warn("there is no DATA_TYPE; the samples were read as floats, which the file's size fits")
        elif held >= whole + group_bytes:
            self._warn(
                f"{held - whole} bytes follow the {self._keys['FRAMES']} FRAMES of the header, "
                "and were not read"
            )
        if "SAMPLES" in self._keys or self._options.keep_padding:
            return half, samples
        return half, max(samples - self._zeros_at_end(samples), half)

    def _bytes_for(self, rows: int) -> int:
        padding = -rows % self._group
        return ((rows + padding) * self._width - padding) * self._dtype.itemsize

    def _has_another_frame(self, framed: int, frame: int, held: int) -> bool:
        """HALF_FRAMES adds half a frame with no load at each end, which FRAMES may or may not count.

        If it does, the last half of its frames is at rest, and so is whatever fills the group after them.
        """
        if held < self._bytes_for(framed + frame) or max(self._group, frame) * self._width > _LARGEST_GROUP:
            return False
        if framed % self._group == 0:
            return True
        first = (framed - frame // 2) // self._group * self._group
        rows = self._rows(first, framed + frame // 2 - first)[framed - frame // 2 - first :]
        after = rows[frame // 2 :]
        return bool((after != after[0]).any() or (after.any() and (rows != rows[0]).any()))

    def _zeros_at_end(self, samples: int) -> int:
        """Writers fill the last frame or group with zeros, which would count as a swing to zero."""
        first = (samples - 1) // self._group * self._group
        rows = self._rows(first, samples - first)
        loaded = np.flatnonzero(rows.any(axis=1))
        zeros = len(rows) - 1 - int(loaded[-1]) if len(loaded) else 0
        with np.errstate(all="ignore"):
            # One zero is a sample, unless the signal takes its largest step to get there.
            if (
                zeros == 1
                and (np.abs(rows[-2]) <= np.abs(np.diff(rows[:-1], axis=0)).max(axis=0, initial=0)).all()
            ):
                zeros = 0
        if zeros:
            self._warn(
                f"the last {zeros} samples are 0 in every channel, and were taken for padding; "
                "--keep-padding counts them"
            )
        return zeros

    def _read_keys(self, size: int) -> None:
        header = self._source.read_at(0, size)
        for at in range(0, size, 128):
            key, value = (self._text(field) for field in (header[at : at + 32], header[at + 32 : at + 128]))
            self._keys.setdefault(key, value)

    def _scale(self, number: int) -> float:
        key = f"SCALE.CHAN_{number}"
        if self._dtype.kind == "i":
            return self._number(key)
        if key in self._keys and self._number(key) != 1:
            self._warn(
                f"the samples are floats, which hold loads, so {key} and the like were not applied",
                topic="scale",
            )
        return 1.0

    def _number(self, key: str) -> float:
        if key not in self._keys:
            raise self._error(f"the RPC III header has no {key}")
        try:
            value = float(self._keys[key].replace(",", "."))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self._error(f"{key} in the RPC III header is {shown(self._keys[key])}, not a number")
        return value

    def _whole(self, key: str, most: int) -> int:
        value = self._number(key)
        if not 1 <= value <= most or value != int(value):
            raise self._error(
                f"{key} in the RPC III header is {value:g}, not a whole number from 1 to {most}"
            )
        return int(value)

    def _one_of(self, key: str, known: dict[str, str], default: str) -> str:
        value = self._keys.get(key, default)
        if value.upper() not in known:
            raise self._error(
                f"{key} in the RPC III header is {shown(value)}; only {', '.join(known)} can be read"
            )
        return known[value.upper()]
