"""A drive's samples as the bytes of a float32, CSV or RPC III file, block by block."""

from typing import Literal, Protocol

import numpy as np
import orjson
from numpy.typing import NDArray

from rainstream.files.errors import FileError
from rainstream.files.rpc3_writer import Rpc3Writer

DriveFormat = Literal["f32", "csv", "rpc3"]
SUFFIXES = {"f32": ".f32", "csv": ".csv", "rpc3": ".drv"}


class DriveEncoder(Protocol):
    warnings: list[str]

    def header(self) -> bytes: ...

    def write(self, block: NDArray[np.float32]) -> bytes: ...

    def finish(self) -> bytes: ...


class _Float32:
    def __init__(self) -> None:
        self.warnings: list[str] = []

    def header(self) -> bytes:
        return b""

    def write(self, block: NDArray[np.float32]) -> bytes:
        return block.astype("<f4", copy=False).tobytes()

    def finish(self) -> bytes:
        return b""


class _Csv(_Float32):
    """The time, or the sample's number if there is no rate, and the float32 load with all its digits."""

    def __init__(self, sample_rate: float | None, unit: str, offset: int) -> None:
        super().__init__()
        self._rate, self._offset = sample_rate, offset
        # With no delimiter, quote or line break left in it, the unit cannot start a cell of its own.
        self._unit = "".join(
            " " if letter in ',;|"' or not letter.isprintable() else letter for letter in unit
        )

    def header(self) -> bytes:
        return f"{'time [s]' if self._rate else 'sample'},load{self._unit and f' [{self._unit}]'}\n".encode()

    def write(self, block: NDArray[np.float32]) -> bytes:
        numbers = np.arange(self._offset, self._offset + block.size)
        self._offset += block.size
        rows = orjson.dumps(
            np.column_stack([numbers / (self._rate or 1), block]), option=orjson.OPT_SERIALIZE_NUMPY
        )
        text = rows[2:-2].replace(b"],[", b"\n") + b"\n" * bool(block.size)
        return text if self._rate else text.replace(b".0,", b",")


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
    if format != "rpc3":
        return _Csv(sample_rate, unit, offset) if format == "csv" else _Float32()
    if sample_rate is None:
        raise FileError(
            "an RPC III file is evenly sampled, so it needs a drive with a waveform (--sample-rate)"
        )
    extremes = {"lowest": lowest, "highest": highest}
    return Rpc3Writer(
        samples=samples, sample_rate=sample_rate, name=name, unit=unit, full_scale=full_scale, **extremes
    )
