"""A drive's samples as the bytes of a float32, CSV or RPC III file, block by block."""

import math
from collections.abc import Callable
from typing import Literal, NamedTuple, Protocol

import numpy as np
import orjson
from numpy.typing import NDArray

from rainstream.files.drives.rpc3 import Rpc3Writer
from rainstream.files.errors import FileError

DriveFormat = Literal["f32", "csv", "rpc3"]


class DriveEncoder(Protocol):
    warnings: list[str]

    def header(self) -> bytes: ...

    def write(self, block: NDArray[np.float32]) -> bytes: ...

    def finish(self) -> bytes: ...


class _Signal(NamedTuple):
    sample_rate: float | None
    name: str
    unit: str
    lowest: float
    highest: float
    samples: int
    offset: int
    full_scale: float | None


class _Float32:
    def __init__(self) -> None:
        self.warnings: list[str] = []

    def header(self) -> bytes:
        return b""

    def write(self, block: NDArray[np.float32]) -> bytes:
        return block.astype("<f4", copy=False).tobytes()

    def finish(self) -> bytes:
        return b""


def cell_text(name: str) -> str:
    """A name that stays in one cell of a CSV file, and that no spreadsheet runs as a formula."""
    plain = _undivided(name).strip()
    return "'" * plain.startswith(("=", "+", "-", "@", "#")) + plain


def heading(name: str, unit: str) -> str:
    return cell_text(name) + (unit and f" [{_undivided(unit)}]")


def _undivided(text: str) -> str:
    return "".join(" " if letter in ',;|"' or not letter.isprintable() else letter for letter in text)


class _Csv(_Float32):
    """The time, or the sample's number if there is no rate, and the float32 load with all its digits."""

    def __init__(self, sample_rate: float | None, unit: str, offset: int) -> None:
        super().__init__()
        self._rate, self._offset = sample_rate, offset
        self._unit = unit

    def header(self) -> bytes:
        return f"{'time [s]' if self._rate else 'sample'},{heading('load', self._unit)}\n".encode()

    def write(self, block: NDArray[np.float32]) -> bytes:
        numbers = np.arange(self._offset, self._offset + block.size)
        self._offset += block.size
        rows = orjson.dumps(
            np.column_stack([numbers / (self._rate or 1), block]), option=orjson.OPT_SERIALIZE_NUMPY
        )
        text = rows[2:-2].replace(b"],[", b"\n") + b"\n" * bool(block.size)
        return text if self._rate else text.replace(b".0,", b",")


def _rpc3(signal: _Signal) -> DriveEncoder:
    if signal.sample_rate is None:
        raise FileError(
            "an RPC III file is evenly sampled, so it needs a drive with a waveform (--sample-rate)"
        )
    return Rpc3Writer(**{name: value for name, value in signal._asdict().items() if name != "offset"})


class _Format(NamedTuple):
    suffix: str
    encoder: Callable[[_Signal], DriveEncoder]


_FORMATS = {
    "f32": _Format(".f32", lambda _: _Float32()),
    "csv": _Format(".csv", lambda signal: _Csv(signal.sample_rate, signal.unit, signal.offset)),
    "rpc3": _Format(".drv", _rpc3),
}
SUFFIXES = {name: format.suffix for name, format in _FORMATS.items()}


def file_bytes(format: DriveFormat, samples: int) -> int:
    """About how large a drive file is."""
    return samples * {"f32": 4, "csv": 30, "rpc3": 2}[format]


def size_text(size: float) -> str:
    """A number of bytes, such as "1.2 GB"."""
    power = min(int(math.log10(max(size, 1) * 1.0005)) // 3, 5)
    return f"{size / 1000**power:.3g} {('bytes', 'kB', 'MB', 'GB', 'TB', 'PB')[power]}"


def drive_encoder(
    format: DriveFormat,
    *,
    sample_rate: float | None,
    name: str,
    unit: str,
    lowest: float,
    highest: float,
    samples: int,
    offset: int = 0,
    full_scale: float | None = None,
) -> DriveEncoder:
    """For the `samples` from `offset` on. Only RPC III needs their number to be exact."""
    if full_scale is not None and format != "rpc3":
        raise FileError(f"`full_scale` applies only to RPC III files, not to {format}")
    return _FORMATS[format].encoder(
        _Signal(sample_rate, name, unit, lowest, highest, samples, offset, full_scale)
    )
