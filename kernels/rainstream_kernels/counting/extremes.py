"""The only pass over every sample: keep those where the signal changes direction."""

import numpy as np

from rainstream_kernels._arrays import Array
from rainstream_kernels._jit import kernel, stage
from rainstream_kernels._lanes import (
    ALL_LANES,
    LANES,
    above,
    append_where,
    bits_in,
    equal,
    lane,
    larger,
    load,
    lowest_bit,
    plus,
    prefetch,
    smaller,
    spread,
    store,
)

_GROUP = 64
_FEW = 5
_AHEAD = 512


@kernel
def find_extremes(block: Array, extremes: Array) -> tuple[int, float, float]:
    """Write a block's first sample, its local extremes and its last sample. Return how many, min and max.

    They alternate between valleys and peaks, starting with a valley if `block[1] > block[0]`; a plateau can
    leave equal neighbours. If the block holds a NaN, min and max are NaN and the extremes mean nothing.

    It is fast because it hardly branches on the data. Vector comparisons make a mask of 64 rising steps, and
    a turn is where that mask differs from itself one step earlier. A few turns are picked one by one, always
    the same number of times; many are packed eight lanes at a time.
    """
    last = block.size - 1
    rose = 0 if last > 0 and block[1] > block[0] else 1  # So that the first sample counts as a turn.
    length, done, numbers = 0, 0, True
    if last >= _GROUP:
        sums = load(block, 0)
        while done + _GROUP <= last:
            rises = 0
            for at in range(0, _GROUP, 2 * LANES):
                first, second = load(block, done + at), load(block, done + at + LANES)
                rises |= above(load(block, done + at + 1), first) << at
                rises |= above(load(block, done + at + LANES + 1), second) << at + LANES
                sums = plus(sums, plus(first, second))
            turns = rises ^ (rises << 1 | rose)
            rose = rises >> (_GROUP - 1) & 1
            found = bits_in(turns)
            if found <= _FEW:
                for at in range(_FEW):
                    extremes[np.uint64(length + at)] = block[np.uint64(done + lowest_bit(turns))]
                    turns &= turns - 1
                length += found
            else:
                for at in range(0, _GROUP, LANES):
                    # This way is too slow for the CPU to see that it should fetch ahead by itself.
                    if at * block.itemsize % 64 == 0:
                        prefetch(block, done + at + _AHEAD)
                    length = append_where(extremes, length, load(block, done + at), turns >> at)
            done += _GROUP
        numbers = equal(sums, sums) == ALL_LANES
    for index in range(done, last + 1):
        sample = block[index]
        rises = 1 - rose if index == last else int(block[index + 1] > sample)
        extremes[length] = sample
        length += rises ^ rose
        rose = rises
        numbers &= sample == sample
    if not numbers and _holds_nan(block):  # Huge numbers of both signs can add up to NaN too.
        return 0, np.nan, np.nan
    low, high = range_of(extremes, length)
    return length, low, high


@stage
def _holds_nan(block: Array) -> bool:
    found = False
    for index in range(block.size):
        found |= block[index] != block[index]
    return found


@stage
def range_of(extremes: Array, length: int) -> tuple[float, float]:
    """The least and the largest of `extremes[:length]`, which needs LANES more of room."""
    store(extremes, length, spread(extremes[0], load(extremes, 0)))
    lows = highs = load(extremes, 0)
    for at in range(LANES, length, LANES):
        lows, highs = smaller(lows, load(extremes, at)), larger(highs, load(extremes, at))
    low = high = extremes[0]
    for index in range(LANES):
        low, high = min(low, lane(lows, index)), max(high, lane(highs, index))
    return low * 1.0, high * 1.0
