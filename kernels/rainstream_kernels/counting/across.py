"""Count interleaved channels where they lie: extremes are found across the rows, one channel to a lane."""

from typing import Any

import numpy as np

from rainstream_kernels._arrays import Array
from rainstream_kernels._jit import kernel, stage
from rainstream_kernels._lanes import (
    LANES,
    bits_in,
    lane_type,
    load,
    lowest_bit,
    plus,
    prefetch,
    set_where_above,
    spread,
    store,
)
from rainstream_kernels.counting.automatic import needs_room
from rainstream_kernels.counting.extremes import range_of
from rainstream_kernels.counting.gate import BLOCK
from rainstream_kernels.counting.inner_loops import SLACK
from rainstream_kernels.counting.pipeline import MARGIN, count_points, turning_points
from rainstream_kernels.counting.records import settings_in, state_in
from rainstream_kernels.counting.screening import load_range, may_have_missing

COLUMNS_AT_ONCE = 64
_TILE = 64  # Rows whose steps make one mask for each channel.
_BAND = 4  # Rows that are read side by side. With more, the CPU no longer fetches memory ahead.
# A block ends once a channel has this many extremes, so that those of all channels stay in the cache.
_EXTREMES = 2048
_PITCH = _EXTREMES + 2 * _TILE + SLACK + LANES + 16  # An odd number of cache lines.


@kernel
def count_across(
    samples: Array, columns: int, first: int, row: int, memory: Array, starts: Array, left: Array
) -> tuple[int, int]:
    """Count the flat rows from `row` on, in the `left.size` columns from `first` on: at least LANES of them.

    A column's memory is `memory[starts[column]:]`. If a column's block has missing or clipped samples, or
    changes an automatic grid, it is left uncounted and marked in `left`. The other columns count that block,
    and none goes on. Return the range of its rows, which is empty if all rows were counted.
    """
    width, rows = left.size, samples.size // columns
    extremes = np.empty((width, _PITCH), dtype=lane_type(samples))
    sums, lengths = np.zeros(width, dtype=lane_type(samples)), np.empty(width, dtype=np.int64)
    masks, rose = np.zeros(2 * width, dtype=np.int32), np.empty(width, dtype=np.int64)
    loads, numbers = np.empty((3, _PITCH)), np.empty((3, _PITCH + MARGIN), dtype=np.int32)
    while row < rows:
        block, stop = samples[row * columns + first :], False
        size = _find_extremes(block, columns, min(rows - row, BLOCK), extremes, lengths, sums, masks, rose)
        for column in range(width):
            own = memory[starts[first + column] :]
            low, high = range_of(extremes[column], lengths[column])
            setting, state = settings_in(own), state_in(own)
            if sums[column] != sums[column] or not _is_plain(low, high, setting, state):
                left[column] = stop = True
                continue
            length, sign = turning_points(extremes[column], lengths[column], setting, state, loads)
            count_points(loads[2], length, sign, own, numbers)
            low, high = load_range(low, high, setting)
            state.samples, state.min, state.max = (
                state.samples + size,
                min(state.min, low),
                max(state.max, high),
            )
        row += size
        if stop:
            return row - size, row
    return rows, rows


@stage
def _is_plain(low: float, high: float, setting: Any, state: Any) -> bool:
    lowest, highest = load_range(low, high, setting)
    if may_have_missing(low, high, setting) or lowest < setting.clip_low or highest > setting.clip_high:
        return False
    return not (setting.automatic and needs_room(lowest, highest, state))


@stage
def _find_extremes(
    block: Array,
    columns: int,
    rows: int,
    extremes: Array,
    lengths: Array,
    sums: Array,
    masks: Array,
    rose: Array,
) -> int:
    """`find_extremes` for each column of the first rows. Return how many rows that were, up to `rows`.

    A column's sum becomes NaN if it holds one.
    """
    width, done, longest, usual = lengths.size, 0, 0, 4
    for column in range(width):
        lengths[column], sums[column] = 0, block[column]
        rose[column] = 0 if rows > 1 and block[columns + column] > block[column] else 1
    while done + _TILE < rows and longest < _EXTREMES:
        _rising_steps(block, done * columns, columns, sums, masks)
        total, tile, ahead, line = 0, block[done * columns :], _TILE * columns, 0
        for column in range(width):
            at = np.uint64(column)
            rises = np.int64(np.uint32(masks[at])) | np.int64(masks[np.uint64(width + column)]) << 32
            turns, rose[at] = rises ^ (rises << 1 | rose[at]), rises >> (_TILE - 1) & 1
            found, length = bits_in(turns), lengths[at]
            lengths[at], total, longest = length + found, total + found, max(longest, length + found)
            # Mostly the same number of picks, so that the branch is foreseen. The spare ones are overwritten.
            end = length + max(found, usual)
            while True:
                # Memory would be idle meanwhile. A round of picks has time to fetch a line of the next tile.
                prefetch(tile, ahead + line)
                line += 64 // block.itemsize
                ahead, line = (ahead, line) if line < width else (ahead + columns, 0)
                for pick in range(4):
                    extremes[at, np.uint64(length + pick)] = tile[
                        np.uint64(column + lowest_bit(turns) * columns)
                    ]
                    turns &= turns - 1
                length += 4
                if length >= end:
                    break
        usual, done = min((total + total // 8) // width + 2, _TILE), done + _TILE
    last = done if done + _TILE < rows else rows - 1
    for column in range(width):
        length, rising = lengths[column], rose[column]
        for row in range(done, last + 1):
            sample = block[row * columns + column]
            rose_here = 1 - rising if row == last else int(block[(row + 1) * columns + column] > sample)
            extremes[column, length] = sample
            length, rising = length + (rose_here ^ rising), rose_here
            sums[column] += sample
        lengths[column] = length
    return last + 1


@stage
def _rising_steps(block: Array, corner: int, columns: int, sums: Array, masks: Array) -> None:
    """For each column, the masks of the rising steps in the first and in the second half of a tile."""
    width = sums.size
    for index in range(2 * width):
        masks[index] = 0
    for row in range(0, _TILE, _BAND):
        half, first = row // 32 * width, spread(np.int32(1 << row % 32), load(masks, 0))
        for group in range(0, width, LANES):
            column = min(group, width - LANES)  # The last group may overlap the one before it.
            at = corner + row * columns + column
            earlier, bits, bit = load(block, at), load(masks, half + column), first
            total = earlier
            for _ in range(_BAND):
                at += columns
                later = load(block, at)
                bits, bit = set_where_above(bits, bit, later, earlier), plus(bit, bit)
                earlier, total = later, plus(total, later)
            store(sums, column, plus(load(sums, column), total))
            store(masks, half + column, bits)
