"""Checks on the arrays that the methods take, and on the numbers that they give."""

import math

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Floats
from rainstream_kernels.errors import ParameterError

_LARGEST_LOAD = 1e300  # As for a grid. It keeps every range finite.


def real_array(field: str, values: ArrayLike, dimensions: int = 1) -> Floats:
    """`values` as a new float64 array."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise ParameterError(field, "has rows of different lengths") from None
    if array.dtype.kind not in "iuf":
        raise ParameterError(field, f"must hold only real numbers, not {array.dtype}")
    if array.ndim != dimensions:
        raise ParameterError(field, f"must be {dimensions}-dimensional, but has shape {array.shape}")
    numbers = np.array(array, dtype=np.float64, order="C")
    if (np.isfinite(numbers) & (np.abs(numbers) > _LARGEST_LOAD)).any():
        raise ParameterError(field, "must be within ±1e300")
    return numbers


def finite_array(field: str, values: ArrayLike, dimensions: int = 1) -> Floats:
    """`real_array`, where nothing may be missing."""
    numbers = real_array(field, values, dimensions)
    for place in np.argwhere(~np.isfinite(numbers))[:1]:
        raise ParameterError(field, f"must be finite, but {field}{place.tolist()} is {numbers[tuple(place)]}")
    return numbers


def representable(field: str, result: float) -> float:
    if not math.isfinite(result):
        raise ParameterError(field, "gives a result too large for a number; check its units against the load")
    return float(result)
