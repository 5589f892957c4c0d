"""A record of several channels: its checks, and the bounds that it was measured within."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Array, Floats
from rainstream_kernels.counting.samples import as_samples
from rainstream_kernels.errors import ParameterError, interval, positive
from rainstream_kernels.methods.checks import check_size

MAX_CHANNELS = 64
MAX_VALUES = 2**28
_BLOCK = 4096


class Bounds(NamedTuple):
    """For each channel: its extremes, its largest change in one sample, and the largest change of that."""

    lowest: Floats
    highest: Floats
    step: Floats
    bend: Floats


def as_record(samples: ArrayLike, valid_range: Sequence[float] | None = None) -> tuple[Array, list[int]]:
    """Shape (rows, channels), as float32 or float64, and how many missing samples of each were bridged."""
    record = as_samples(samples)
    record = record[:, None] if record.ndim == 1 else record
    if (
        record.ndim != 2
        or len(record) < 2
        or record.shape[1] > MAX_CHANNELS
        or not 0 < record.size <= MAX_VALUES
    ):
        raise ParameterError(
            "samples",
            f"must have at least 2 rows of 1 to {MAX_CHANNELS} channels, and at most {MAX_VALUES:,} values, "
            f"but has shape {record.shape}",
        )
    record = record if record.dtype == np.float32 else record.astype(np.float64, copy=False)
    missing = [0] * record.shape[1]
    largest = float(np.finfo(record.dtype).max)
    low, high = (-largest, largest) if valid_range is None else interval("valid_range", valid_range)
    if not low <= float(record.min()) <= float(record.max()) <= high:
        record = record.copy()
        for index, channel in enumerate(record.T):
            lost = ~((channel >= np.float64(low)) & (channel <= np.float64(high)))
            if lost.all():
                raise ParameterError("samples", f"has no load in channel {index + 1}; leave that channel out")
            channel[lost] = np.interp(np.flatnonzero(lost), np.flatnonzero(~lost), channel[~lost])
            missing[index] = int(lost.sum())
    check_size("samples", max(-float(record.min()), float(record.max())))
    return record, missing


def bounds_of(record: Array) -> Bounds:
    found = []
    for start in range(0, len(record), _BLOCK):
        block = np.array(record[max(start - 2, 0) : start + _BLOCK].T, dtype=np.float64, order="C")
        steps = np.diff(block)
        changes = (np.abs(change).max(axis=1, initial=0) for change in (steps, np.diff(steps)))
        found.append((-block.min(axis=1), block.max(axis=1), *changes))
    lowest, highest, step, bend = np.max(found, axis=0)
    return Bounds(-lowest, highest, step, bend)


def each_channel(field: str, limit: float | Sequence[float] | None, channels: int) -> Floats:
    """One limit for all channels, or one for each, as shape (channels,). None is no limit."""
    if limit is None:
        return np.full(channels, np.inf)
    limits = [positive(field, value) for value in np.ravel(limit).tolist()]
    if len(limits) not in (1, channels):
        raise ParameterError(field, f"must be one value, or {channels} with one a channel, not {len(limits)}")
    return np.resize(limits, channels)
