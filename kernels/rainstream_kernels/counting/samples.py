"""From whatever a caller passes to the flat arrays that the kernels take, without copying it whole."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Array
from rainstream_kernels.errors import ParameterError

KERNEL_DTYPES = tuple(np.dtype(name) for name in ("float32", "float64", "int16", "int32"))
_PIECE = 1 << 16


def as_samples(values: ArrayLike) -> Array:
    """`values` as an array of real numbers. Masked elements and None become NaN, and so missing."""
    try:
        if isinstance(values, np.ma.MaskedArray):
            values = np.where(np.ma.getmaskarray(values), np.nan, values.data)
        samples = np.asarray(values)
        if samples.dtype.kind == "O" and not any(isinstance(value, str | bytes) for value in samples.flat):
            samples = samples.astype(np.float64)
    except (TypeError, ValueError, OverflowError) as error:
        raise ParameterError("samples", f"must be an array of real numbers ({error})") from None
    if samples.dtype.kind not in "biuf":
        raise ParameterError("samples", f"must be real numbers, not {samples.dtype}")
    return samples


def flat_pieces(rows: Array) -> Iterator[Array]:
    """Whole rows of a 2-D array, flat and read-only: itself if it fits, or else small converted pieces."""
    if rows.dtype in KERNEL_DTYPES and rows.flags.c_contiguous and rows.flags.aligned:
        yield read_only_flat(rows)
        return
    dtype = next((d for d in KERNEL_DTYPES if np.can_cast(rows.dtype, d)), np.dtype(np.float64))
    step = max(_PIECE // rows.shape[1], 1024)
    for start in range(0, len(rows), step):
        with np.errstate(over="ignore"):
            piece = np.array(rows[start : start + step], dtype=dtype, order="C")
        yield read_only_flat(piece)


def read_only_flat(rows: Array) -> Array:
    """A view of contiguous samples. Kernels take only read-only ones, so that each is compiled once."""
    flat = rows.ravel()
    flat.setflags(False)  # type: ignore[call-arg]
    return flat
