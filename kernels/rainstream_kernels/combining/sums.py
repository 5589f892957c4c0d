"""Weighted sums of channels. Each is added up term by term, so its bits depend on its own row alone."""

from collections.abc import Iterable, Sequence
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Array, Floats
from rainstream_kernels._jit import kernel
from rainstream_kernels.counting.samples import as_samples
from rainstream_kernels.errors import ParameterError

_TILE = 128  # Rows whose sums stay in the CPU's first cache while they are interleaved.


class Sums:
    """Each sum is given by its terms: the number of a channel, and a factor."""

    def __init__(self, sums: Sequence[Sequence[tuple[int, float]]]) -> None:
        self._starts = np.array(list(accumulate(map(len, sums), initial=0)), dtype=np.int64)
        self._channels = np.array([channel for terms in sums for channel, _ in terms], dtype=np.int64)
        self._factors = np.array([factor for terms in sums for _, factor in terms], dtype=np.float64)

    def of(self, loads: Floats) -> Floats:
        """From loads of shape (channels, rows) to sums of shape (rows, sums)."""
        sums = np.empty((loads.shape[1], self._starts.size - 1))
        loads = np.require(loads, np.float64, ["C", "W", "A"])
        _add_up(loads, self._starts, self._channels, self._factors, sums)
        return sums


def combine(rows: ArrayLike, factors: ArrayLike) -> Floats:
    """Σ factor · load for each row, in float64, with the same bits as a combined channel of the service.

    Args:
        rows: Loads, of shape (rows, channels). NaN, ±inf and masked ones are missing.
        factors: One for each channel, or a row of them for each of several sums.

    Returns:
        Shape (rows,), or (rows, sums). A sum is NaN wherever a load of its row is missing.
    """
    loads, weights = as_samples(rows), checked_factors(factors)
    if loads.ndim != 2 or loads.shape[1] != weights.shape[-1]:
        raise ParameterError("rows", f"must have shape (rows, {weights.shape[-1]}), not {loads.shape}")
    sums = Sums([list(enumerate(row)) for row in np.atleast_2d(weights).tolist()]).of(loads.T)
    sums[np.isinf(sums)] = np.nan
    return sums if weights.ndim == 2 else sums[:, 0]


def checked_factors(factors: ArrayLike | Iterable[float]) -> Floats:
    try:
        weights = np.array(factors, dtype=np.float64)
    except (TypeError, ValueError, OverflowError):
        weights = np.empty(0)
    if weights.ndim not in (1, 2) or not weights.size or not np.isfinite(weights).all():
        raise ParameterError("factors", "must be finite numbers, one for each channel")
    return weights


@kernel
def _add_up(loads: Array, starts: Array, channels: Array, factors: Array, sums: Array) -> None:
    tile = np.empty(_TILE)
    for first in range(0, loads.shape[1], _TILE):
        rows = min(_TILE, loads.shape[1] - first)
        for column in range(starts.size - 1):
            tile[:] = 0.0
            for term in range(starts[column], starts[column + 1]):
                factor, load = factors[term], loads[channels[term], first:]
                for row in range(rows):
                    tile[row] += factor * load[row]
            target = sums[first:, column]
            for row in range(rows):
                target[row] = tile[row]
