"""The only pass over every sample: keep those where the signal changes direction."""

from rainstream_kernels._arrays import Array
from rainstream_kernels._jit import kernel
from rainstream_kernels._lanes import LANES, above, append_where, equal, lane, larger, load, smaller, spread

_ALL = 2**LANES - 1


@kernel
def find_extremes(block: Array, extremes: Array) -> tuple[int, float, float]:
    """Write a block's first sample, its local extremes and its last sample. Return how many, min and max.

    They alternate between valleys and peaks, starting with a valley if `block[1] > block[0]`; a plateau can
    leave equal neighbours. If the block holds a NaN, min and max are NaN and the extremes mean nothing.

    It is fast because it has no branch on the data: eight comparisons make a mask of rising steps, a turn is
    where that mask differs from itself one step earlier, and the turning lanes are packed in one go.
    """
    last = block.size - 1
    low = high = block[0]
    rose = 0 if last > 0 and block[1] > block[0] else 1  # So that the first sample counts as a turn.
    length, done, numbers = 0, 0, _ALL
    if last >= LANES:
        lows = spread(low, load(block, 0))
        highs = lows
        while done + LANES <= last:
            here = load(block, done)
            rises = above(load(block, done + 1), here)
            length = append_where(extremes, length, here, rises ^ (rises << 1 | rose))
            rose = rises >> (LANES - 1)
            lows, highs = smaller(lows, here), larger(highs, here)
            numbers &= equal(here, here)
            done += LANES
        for index in range(LANES):
            low, high = min(low, lane(lows, index)), max(high, lane(highs, index))
    for index in range(done, last + 1):
        sample = block[index]
        rises = 1 - rose if index == last else int(block[index + 1] > sample)
        extremes[length] = sample
        length += rises ^ rose
        rose = rises
        low, high = min(low, sample), max(high, sample)
        numbers &= _ALL if sample == sample else 0
    if numbers != _ALL:
        return 0, float("nan"), float("nan")
    return length, low * 1.0, high * 1.0
