"""The binary messages of both WebSocket protocols: a uint64 offset, then samples, all little-endian."""

import struct
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from rainstream.errors import ServiceError

Dtype = Literal["f32", "f64", "i16", "i24", "i32"]

OFFSET = struct.Struct("<Q")
MAX_OFFSET = 2**53  # Every JSON reader holds it exactly.
LEAD_IN = 2**64 - 1  # In place of an offset: these samples lead a parked rig in, and have no numbers.

SAMPLE_BYTES = {"f32": 4, "f64": 8, "i16": 2, "i24": 3, "i32": 4}
NUMPY_DTYPES = {"f32": "<f4", "f64": "<f8", "i16": "<i2", "i24": "<i4", "i32": "<i4"}


def whole_rows(size: int, dtype: str, channels: int) -> int:
    """The rows in `size` bytes of samples."""
    rows, torn = divmod(size, SAMPLE_BYTES[dtype] * channels)
    if torn:
        row = f"a row of {channels} {dtype} takes {SAMPLE_BYTES[dtype] * channels}"
        raise ServiceError("bad_frame", f"{size} bytes of samples are not whole rows: {row}")
    return rows


def decode_rows(data: bytes | memoryview, dtype: str, channels: int) -> NDArray[Any]:
    """Shape (rows, channels). It shares the memory of `data`, except for i24."""
    if dtype != "i24":
        return np.frombuffer(data, NUMPY_DTYPES[dtype]).reshape(-1, channels)
    # Read each sample as the top three bytes of an int32; shifting it down extends its sign.
    padded = b"\0" + data
    samples: NDArray[np.int32] = np.ndarray(len(data) // 3, "<i4", padded, strides=(3,))
    return (samples >> 8).reshape(-1, channels)


def encode_rows(rows: NDArray[Any], dtype: str) -> bytes:
    samples = np.ascontiguousarray(rows, dtype=NUMPY_DTYPES[dtype])
    return (samples.reshape(-1, 1).view(np.uint8)[:, :3] if dtype == "i24" else samples).tobytes()
