"""The only pass over every sample: keep those where the signal changes direction."""

from rainstream_kernels._arrays import Array
from rainstream_kernels._jit import kernel
from rainstream_kernels._lanes import (
    ALL_LANES,
    LANES,
    above,
    append_where,
    equal,
    lane,
    larger,
    load,
    plus,
    prefetch,
    smaller,
    spread,
)

_GROUP = 64
_AHEAD = 512


@kernel
def find_extremes(block: Array, extremes: Array) -> tuple[int, float, float]:
    """Write a block's first sample, its local extremes and its last sample. Return how many, min and max.

    They alternate between valleys and peaks, starting with a valley if `block[1] > block[0]`; a plateau can
    leave equal neighbours. If the block holds a NaN (or infinities of both signs),
    min and max are NaN and the extremes mean nothing.

    It is fast because it has no branch on the data: vector comparisons make a mask of 64 rising steps, a turn
    is where that mask differs from itself one step earlier, and the turning lanes are packed eight at a time.
    The whole mask comes first, since a load may have to wait for the address of any earlier store.
    """
    last = block.size - 1
    low = high = block[0]
    rose = 0 if last > 0 and block[1] > block[0] else 1  # So that the first sample counts as a turn.
    length, done, numbers = 0, 0, True
    if last >= _GROUP:
        lows = highs = sums = spread(low, load(block, 0))
        while done + _GROUP <= last:
            rises = 0
            for at in range(0, _GROUP, LANES):
                prefetch(block, done + at + _AHEAD)
                here = load(block, done + at)
                rises |= above(load(block, done + at + 1), here) << at
                lows, highs, sums = smaller(lows, here), larger(highs, here), plus(sums, here)
            turns = rises ^ (rises << 1 | rose)
            rose = rises >> (_GROUP - 1) & 1
            for at in range(0, _GROUP, LANES):
                length = append_where(extremes, length, load(block, done + at), turns >> at)
            done += _GROUP
        for index in range(LANES):
            low, high = min(low, lane(lows, index)), max(high, lane(highs, index))
        numbers = equal(sums, sums) == ALL_LANES  # A sum of finite numbers can overflow, but is never NaN.
    for index in range(done, last + 1):
        sample = block[index]
        rises = 1 - rose if index == last else int(block[index + 1] > sample)
        extremes[length] = sample
        length += rises ^ rose
        rose = rises
        low, high = min(low, sample), max(high, sample)
        numbers &= sample == sample
    if not numbers:
        return 0, float("nan"), float("nan")
    return length, low * 1.0, high * 1.0
