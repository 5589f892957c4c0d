"""One block of samples after another, through every stage of the counter.

    samples -> extremes -> loads -> gate -> classes -> loops -> cells

The blocks are small enough to stay in the CPU's cache. The gate and the stack are exact for any sequence
of points, so a block needs to know nothing of the one before it.
"""

from typing import Any

import numpy as np

from rainstream_kernels._arrays import Array
from rainstream_kernels._jit import inlined, kernel
from rainstream_kernels._lanes import LANES, read_only
from rainstream_kernels.counting.automatic import double_width, make_room
from rainstream_kernels.counting.branches import tally_branches
from rainstream_kernels.counting.extremes import find_extremes
from rainstream_kernels.counting.four_point import close_loops
from rainstream_kernels.counting.gate import BLOCK, INTERLEAVED_BLOCK, alternating, classify, confirm
from rainstream_kernels.counting.inner_loops import SLACK, remove_inner_loops
from rainstream_kernels.counting.interleaved import COLUMNS_AT_ONCE, separate
from rainstream_kernels.grid import MAX_CLASSES


@kernel
def count_rows(
    samples: Array,
    first: int,
    columns: int,
    settings: Array,
    sentinels: Array,
    states: Array,
    stacks: Array,
    cells: Array,
    touched: Array,
    extremes: Array,
) -> None:
    """Count flat, interleaved `samples` into the channels `first` to `first + columns`.

    `extremes` is room for a block and SLACK, of the samples' type, or int32 for int16.
    """
    rows = samples.size // columns
    most = BLOCK if columns == 1 else INTERLEAVED_BLOCK
    room = min(rows, most) // LANES * LANES + LANES + SLACK
    loads = np.empty((3, room))
    numbers = np.empty((3, room + stacks.shape[1]), dtype=np.int32)
    apart = np.empty(room * (1 + min(columns + LANES, COLUMNS_AT_ONCE)), dtype=samples.dtype)
    for start in range(0, rows, most):
        size = min(most, rows - start)
        for column in range(columns):
            if columns == 1:
                block = samples[start : start + size]
            else:
                if column % COLUMNS_AT_ONCE == 0:
                    separate(samples, start * columns + column, columns, size, apart, room)
                block = read_only(apart[column % COLUMNS_AT_ONCE * room :][:size])
            channel = first + column
            setting, state = settings[channel], states[channel]
            state.samples += size
            length, low, high = find_extremes(block, extremes)
            if _may_have_missing(low, high, setting, sentinels[channel]):
                present = apart[-room:]
                block = read_only(present[: _drop_missing(block, setting, sentinels[channel], present)])
                state.missing += size - block.size
                if block.size == 0:
                    continue
                length, low, high = find_extremes(block, extremes)
            low, high = _load_range(low, high, setting)
            if low < setting.clip_low or high > setting.clip_high:
                state.clipped += _clipped(block, setting)
            rising = block.size > 1 and block[1] > block[0]
            sign = -1.0 if rising == (setting.scale > 0) else 1.0
            _to_loads(extremes, length, sign, setting.scale, setting.bias, loads[0])
            tally_branches(extremes, length, state)
            own = slice(setting.first_cell, setting.first_cell + state.classes * state.classes)
            stack = stacks[channel]
            _count_extremes(
                loads, length, sign, low, high, setting, state, stack, cells[own], touched[own], numbers
            )


@kernel
def _count_extremes(
    loads: Array,
    length: int,
    sign: float,
    low: float,
    high: float,
    setting: Any,
    state: Any,
    stack: Array,
    cells: Array,
    touched: Array,
    numbers: Array,
) -> None:
    points, length, _ = remove_inner_loops(loads[0], length, setting.gate, loads[1], None)
    points = loads[2][: confirm(points, length, sign, setting.gate, state, loads[2])]
    sign = float(state.direction if points.size & 1 else -state.direction)
    while True:
        fitting = (
            make_room(points, sign, low, high, state, stack, cells) if setting.automatic else points.size
        )
        length = min(fitting + 1, points.size)
        classify(points, length, sign, setting, state, numbers[0])
        _count_classes(numbers, length, state, stack, cells, touched)
        if fitting == points.size:
            break
        double_width(state, stack, cells, numbers[2])
        points, sign = points[fitting:], -sign if fitting & 1 else sign
    state.min, state.max = min(state.min, low), max(state.max, high)


@kernel
def _count_classes(
    numbers: Array, length: int, state: Any, stack: Array, cells: Array, touched: Array
) -> None:
    loops = numbers[2]
    points, length, ends = remove_inner_loops(numbers[0], length, float(MAX_CLASSES), numbers[1], loops)
    for index in range(length):
        points[index] = abs(points[index])
    state.depth, ends = close_loops(points, length, stack, np.int64(state.depth), loops, ends)  # type: ignore[arg-type]
    classes, total = state.classes, 0
    for index in range(ends // 2):
        start, turn = abs(loops[2 * index]), abs(loops[2 * index + 1])
        cell = np.uint64(start * classes + turn)  # Unsigned, or numba tests for a negative index.
        closed = start != turn  # Neighbours in one class are no loop.
        cells[cell] += closed
        touched[cell] = closed
        total += closed
    state.loops += total


@inlined
def _load_range(low: float, high: float, setting: Any) -> tuple[float, float]:
    low, high = low * setting.scale + setting.bias, high * setting.scale + setting.bias
    return (low, high) if setting.scale > 0 else (high, low)


@inlined
def _may_have_missing(low: float, high: float, setting: Any, sentinels: Array) -> bool:
    lowest, highest = _load_range(low, high, setting)
    suspect = not (setting.valid_low <= lowest and highest <= setting.valid_high)
    for sentinel in sentinels:
        suspect |= low <= sentinel <= high
    return suspect


@inlined
def _is_present(sample: float, setting: Any, sentinels: Array) -> bool:
    present: bool = setting.valid_low <= sample * setting.scale + setting.bias <= setting.valid_high
    for index in range(sentinels.size):
        present &= sample != sentinels[index]
    return present


@kernel
def _drop_missing(block: Array, setting: Any, sentinels: Array, present: Array) -> int:
    length = 0
    for sample in block:
        present[length] = sample
        length += _is_present(sample, setting, sentinels)
    return length


@kernel
def _clipped(block: Array, setting: Any) -> int:
    total = 0
    for index in range(block.size):
        load = block[index] * setting.scale + setting.bias
        total += (load < setting.clip_low) | (load > setting.clip_high)
    return total


@kernel
def _to_loads(extremes: Array, length: int, sign: float, scale: float, bias: float, loads: Array) -> None:
    for index in range(length):
        loads[index] = (extremes[index] * scale + bias) * alternating(sign, index)


@kernel
def first_outside(
    samples: Array, start: int, columns: int, low: float, high: float, setting: Any, sentinels: Array
) -> tuple[int, float]:
    """The index and load of the first of `samples[start::columns]` outside `low` to `high`, or -1."""
    for index in range(start, samples.size, columns):
        load = samples[index] * setting.scale + setting.bias
        if (load < low or load > high) and _is_present(samples[index], setting, sentinels):
            return index, load
    return -1, 0.0
