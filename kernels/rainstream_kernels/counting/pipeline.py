"""One block of samples after another, through every stage of the counter.

    samples -> extremes -> loads -> gate -> classes -> loops -> cells

The blocks are small enough to stay in the CPU's cache. The gate and the stack are exact for any sequence
of points, so a block needs to know nothing of the one before it.
"""

from typing import Any

import numpy as np

from rainstream_kernels._arrays import Array
from rainstream_kernels._jit import inlined, kernel, stage
from rainstream_kernels._lanes import lane_type, read_only
from rainstream_kernels.counting.automatic import double_width, make_room, needs_room
from rainstream_kernels.counting.branches import tally_branches
from rainstream_kernels.counting.extremes import find_extremes
from rainstream_kernels.counting.four_point import close_loops
from rainstream_kernels.counting.gate import BLOCK, alternating, classify, confirm
from rainstream_kernels.counting.inner_loops import SLACK, remove_inner_loops
from rainstream_kernels.counting.records import HEAD_WORDS, settings_in, state_in
from rainstream_kernels.counting.screening import count_clipped, drop_missing, load_range, may_have_missing
from rainstream_kernels.grid import MAX_CLASSES

# Room beside a block's points: for the vector stores, and for the loops that it closes on the stack.
MARGIN = SLACK + 2 * MAX_CLASSES + 8


@kernel
def count_samples(samples: Array, memory: Array, regrid: bool | None) -> int:
    """Count the samples, and return how many that were.

    With `regrid` None it stops at a block for which an automatic grid must change. That leaves the code for
    such a change uncompiled until it is needed.
    """
    setting, state = settings_in(memory), state_in(memory)
    extremes = np.empty(min(samples.size, BLOCK) + SLACK, dtype=lane_type(samples))
    loads, numbers = np.empty((3, extremes.size)), np.empty((3, extremes.size + MARGIN), dtype=np.int32)
    for start in range(0, samples.size, BLOCK):
        block = samples[start : start + BLOCK]
        size = block.size
        length, low, high = find_extremes(block, extremes)
        if may_have_missing(low, high, setting):
            present = np.empty(size, dtype=samples.dtype)
            block = read_only(present[: drop_missing(block, setting, present)])
            if block.size == 0:
                state.samples, state.missing = state.samples + size, state.missing + size
                continue
            length, low, high = find_extremes(block, extremes)
        low, high = load_range(low, high, setting)
        if regrid is None and setting.automatic and needs_room(low, high, state):
            return start
        state.samples, state.missing = state.samples + size, state.missing + size - block.size
        if low < setting.clip_low or high > setting.clip_high:
            state.clipped += count_clipped(block, setting)
        length, sign = turning_points(extremes, length, setting, state, loads)
        if regrid is None:
            count_points(loads[2], length, sign, memory, numbers)
        else:
            _count_and_regrid(loads[2][:length], sign, low, high, memory, numbers)
        state.min, state.max = min(state.min, low), max(state.max, high)
    return samples.size


@inlined
def _count_and_regrid(
    points: Array, sign: float, low: float, high: float, memory: Array, numbers: Array
) -> None:
    state, stack, cells = state_in(memory), _stack_in(memory), _cells_in(memory)
    done, way = 0, sign
    while True:
        rest = points[done:]
        fitting = make_room(rest, way, low, high, state, stack, cells)
        count_points(rest, min(fitting + 1, rest.size), way, memory, numbers)
        if fitting == rest.size:
            break
        double_width(state, stack, cells, numbers[2])
        done, way = done + fitting, -way if fitting & 1 else way


@inlined
def turning_points(extremes: Array, length: int, setting: Any, state: Any, loads: Array) -> tuple[int, float]:
    """Put the turning points among the extremes into `loads[2]`. Return how many, and the first's sign."""
    plateaus = tally_branches(extremes, length, state)
    sign = _to_loads(extremes, length, setting.scale, setting.bias, loads[0])
    points = loads[0]
    if setting.gate > 0 or plateaus > length // 64:  # With no gate, only plateaus can be removed.
        points, length, _ = remove_inner_loops(points, length, setting.gate, loads[1], None)
    length = confirm(points, length, sign, setting.gate, state, loads[2])
    return length, float(state.direction if length & 1 else -state.direction)


@inlined
def count_points(points: Array, length: int, sign: float, memory: Array, numbers: Array) -> None:
    """Class turning points, close their loops, and add those to the cells."""
    state, loops = state_in(memory), numbers[2]
    classify(points, length, sign, settings_in(memory), state, numbers[0])
    left, length, ends = remove_inner_loops(numbers[0], length, float(MAX_CLASSES), numbers[1], loops)
    for index in range(length):
        left[index] = abs(left[index])
    state.depth, ends = close_loops(left, length, _stack_in(memory), np.int64(state.depth), loops, ends)  # type: ignore[arg-type]
    state.loops += _add_loops(loops, ends, _cells_in(memory), state.classes)


@inlined
def _stack_in(memory: Array) -> Array:
    return memory[HEAD_WORDS:]


@inlined
def _cells_in(memory: Array) -> Array:
    classes = state_in(memory).classes
    return memory[HEAD_WORDS + 2 * classes : HEAD_WORDS + classes * (classes + 2)]


@stage
def _add_loops(loops: Array, ends: int, cells: Array, classes: int) -> int:
    total = 0
    for index in range(ends // 2):
        start, turn = abs(loops[2 * index]), abs(loops[2 * index + 1])
        closed = start != turn  # Neighbours in one class are no loop.
        cells[np.uint64(start * classes + turn)] += closed  # Unsigned, or numba tests for a negative index.
        total += closed
    return total


@stage
def _to_loads(extremes: Array, length: int, scale: float, bias: float, loads: Array) -> float:
    """Write the loads with the valleys negated. Return 1 if the first is a peak, and -1 if not."""
    sign = -1.0 if (length > 1 and extremes[1] > extremes[0]) == (scale > 0) else 1.0
    for index in range(length):
        loads[index] = (extremes[index] * scale + bias) * alternating(sign, index)
    return sign
