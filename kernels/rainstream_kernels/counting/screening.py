"""Samples that need more than counting: missing ones, and those beyond the grid."""

from typing import Any

import numpy as np

from rainstream_kernels._arrays import Array
from rainstream_kernels._jit import inlined, kernel, stage
from rainstream_kernels.counting.records import settings_in

_STRETCH = 256


@stage
def load_range(low: float, high: float, setting: Any) -> tuple[float, float]:
    low, high = low * setting.scale + setting.bias, high * setting.scale + setting.bias
    return (low, high) if setting.scale > 0 else (high, low)


@stage
def may_have_missing(low: float, high: float, setting: Any) -> bool:
    lowest, highest = load_range(low, high, setting)
    suspect = not (setting.valid_low <= lowest and highest <= setting.valid_high)
    for index in range(setting.sentinel_count):
        suspect |= low <= setting.sentinels[index] <= high
    return suspect


@inlined
def _is_present(sample: float, setting: Any) -> bool:
    present: bool = setting.valid_low <= sample * setting.scale + setting.bias <= setting.valid_high
    for index in range(setting.sentinel_count):
        present &= sample != setting.sentinels[index]
    return present


@stage
def drop_missing(block: Array, setting: Any, present: Array) -> int:
    """Copy the samples that are present, and return how many. A stretch with no gap is copied in one go."""
    length = 0
    for start in range(0, block.size, _STRETCH):
        stretch, whole = block[start : start + _STRETCH], True
        for index in range(stretch.size):
            load = stretch[index] * setting.scale + setting.bias
            whole &= (setting.valid_low <= load) & (load <= setting.valid_high)
        for sentinel in range(setting.sentinel_count):
            for index in range(stretch.size):
                whole &= stretch[index] != setting.sentinels[sentinel]
        if whole:
            for index in range(stretch.size):
                present[np.uint64(length + index)] = stretch[index]
            length += stretch.size
            continue
        for sample in stretch:
            present[np.uint64(length)] = sample
            length += _is_present(sample, setting)
    return length


@stage
def count_clipped(block: Array, setting: Any) -> int:
    total = 0
    for index in range(block.size):
        load = block[index] * setting.scale + setting.bias
        total += (load < setting.clip_low) | (load > setting.clip_high)
    return total


@kernel
def first_outside(samples: Array, start: int, low: float, high: float, memory: Array) -> tuple[int, float]:
    """The index and load of the first present sample from `start` on outside `low` to `high`, or -1."""
    setting = settings_in(memory)
    for index in range(start, samples.size):
        load = samples[index] * setting.scale + setting.bias
        if (load < low or load > high) and _is_present(samples[index], setting):
            return index, load
    return -1, 0.0
