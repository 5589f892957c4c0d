"""Checks on the arrays that the methods take, and on the numbers that they give."""

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Array, Floats
from rainstream_kernels.counting.samples import as_samples
from rainstream_kernels.errors import ParameterError

LARGEST_LOAD = 1e300  # As for a grid. It keeps every range finite.


def _real(field: str, values: ArrayLike, dimensions: int) -> Array:
    """`values` as an array, with no copy if it is one. Masked elements become NaN."""
    try:
        array = np.asanyarray(values)
    except ValueError:
        raise ParameterError(field, "has rows of different lengths") from None
    if array.dtype.kind not in "iuf":
        raise ParameterError(field, f"must hold only real numbers, not {array.dtype}")
    if array.ndim != dimensions:
        raise ParameterError(field, f"must be {dimensions}-dimensional, but has shape {array.shape}")
    return as_samples(array)


def one_channel(samples: ArrayLike) -> Array:
    return _real("samples", samples, 1)


def float_pieces(signal: Array, most: int = 1 << 16) -> Iterator[Array]:
    """The signal as the kernels take it, read-only: itself if it fits, or else converted in pieces."""
    fits = signal.dtype in (np.float32, np.float64) and signal.flags.c_contiguous and signal.flags.aligned
    step = max(signal.size if fits else most, 1)
    for start in range(0, signal.size, step):
        with np.errstate(over="ignore"):
            piece = signal[start:] if fits else np.array(signal[start : start + step], dtype=np.float64)
        piece.flags.writeable = False
        yield piece


def check_size(field: str, largest: float) -> None:
    if largest > LARGEST_LOAD:
        raise ParameterError(field, "must be within ±1e300")


def real_array(field: str, values: ArrayLike, dimensions: int = 1) -> Floats:
    """`values` as a new float64 array."""
    numbers = np.array(_real(field, values, dimensions), dtype=np.float64, order="C")
    check_size(field, np.abs(numbers).max(initial=0, where=np.isfinite(numbers)))
    return numbers


def finite_array(field: str, values: ArrayLike, dimensions: int = 1) -> Floats:
    """`real_array`, where nothing may be missing."""
    numbers = real_array(field, values, dimensions)
    for place in np.argwhere(~np.isfinite(numbers))[:1]:
        raise ParameterError(field, f"must be finite, but {field}{place.tolist()} is {numbers[tuple(place)]}")
    return numbers


def gapless(samples: ArrayLike) -> Floats:
    """Finite loads, one for each sample. A masked one repeats its neighbour, which adds no loop."""
    if not (isinstance(samples, np.ma.MaskedArray) and np.ma.getmaskarray(samples).any()):
        return finite_array("samples", samples)
    loads, present = real_array("samples", samples), ~np.ma.getmaskarray(samples)
    latest = np.maximum.accumulate(np.where(present, np.arange(loads.size), present.argmax()))
    return finite_array("samples", loads[latest] if present.any() else np.zeros(loads.size))


def representable(field: str, result: float) -> float:
    if not math.isfinite(result):
        raise ParameterError(field, "gives a result too large for a number; check its units against the load")
    return float(result)
