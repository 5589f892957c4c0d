"""Format 2 of a saved counter: its settings, its state record, its stack as "<u2", and its packed cells."""

import functools
import math
import struct

import numpy as np

from rainstream_kernels._envelope import require
from rainstream_kernels.count import MAX_LOOPS
from rainstream_kernels.counting.automatic import class_at, width_for
from rainstream_kernels.counting.four_point import is_residue
from rainstream_kernels.counting.memory import CounterMemory
from rainstream_kernels.counting.packed_cells import pack_cells, unpack_cells
from rainstream_kernels.counting.records import STATE, STATE_FIELDS, STATE_WORDS
from rainstream_kernels.counting.settings import CounterSettings, OutOfRange
from rainstream_kernels.grid import MAX_CLASSES, Grid

# The number of missing values, which follow as "<f8"; classes, out_of_range, AFNOR; the grid's ends; gate,
# scale and bias; the valid range. The ends of a grid or range that is not given are NaN.
_SETTINGS = struct.Struct("<BHB? dd ddd dd")
_POLICIES: tuple[OutOfRange, ...] = ("clip", "reject", "extend")


def pack_counter(memory: CounterMemory) -> bytes:
    setting, none = memory.settings, (math.nan, math.nan)
    grid, missing = setting.grid, setting.missing_values
    settings = _SETTINGS.pack(
        *(len(missing), setting.classes, _POLICIES.index(setting.out_of_range)),
        *((grid.edge_rule == "afnor", grid.lower, grid.upper) if grid else (False, *none)),
        *(setting.gate, setting.scale, setting.bias, *(setting.valid_range or none)),
    )
    state, stack = (
        memory.words[:STATE_WORDS].tobytes(),
        memory.stack[: memory.state["depth"]].astype("<u2").tobytes(),
    )
    cells = pack_cells(memory.cells)
    return b"".join((settings, struct.pack(f"<{len(missing)}d", *missing), state, stack, cells))


def unpack_counter(body: bytes) -> CounterMemory:
    """Impossible content is refused before a kernel sees it."""
    at = _SETTINGS.size + 8 * body[0] if body else 0
    require(len(body) >= at + STATE.itemsize)
    setting = _settings(body[:at])
    state, fields = np.frombuffer(body, np.int64, STATE_WORDS, at), STATE_FIELDS.unpack_from(body, at)
    *_, low, high, width, below, first, pending, start, end, classes, depth, _, way, _, _, _ = fields
    at += STATE.itemsize
    require(depth >= 0 and len(body) >= at + 2 * depth and abs(way) == (depth > 0))
    require(all(map(math.isfinite, (first, pending, start, end))) and (not way or low <= pending <= high))
    least, most = setting.valid_loads
    require(least <= low <= high <= most or (low, high) == (math.inf, -math.inf))
    used = classes
    if setting.grid:
        require(width == setting.grid.width and 0 <= below <= classes - setting.classes)
        require(classes <= MAX_CLASSES)
    else:
        require(classes == setting.classes and width == width_for(low, high, classes) and (width or not way))
        require(below == (-class_at(low, width) if width else 0))
        used = int(class_at(high, width)) + below + 1 if width else 0
    stack = np.frombuffer(body, "<u2", depth, at).astype(np.int32)
    require(is_residue(stack, used))
    memory = CounterMemory(setting, None if classes == setting.classes else (below, classes))
    memory.words[:STATE_WORDS], memory.stack[:depth] = state, stack
    packed = np.frombuffer(body, np.uint8, -1, at + 2 * depth)
    require(0 <= unpack_cells(packed, memory.cells, classes) <= MAX_LOOPS)
    return memory


@functools.lru_cache(256)
def _settings(packed: bytes) -> CounterSettings:
    missing, classes, policy, afnor, lower, upper, gate, scale, bias, *valid = _SETTINGS.unpack_from(packed)
    require(policy < len(_POLICIES))
    grid = None if math.isnan(lower) else Grid(lower, upper, classes, edge_rule="afnor" if afnor else "up")
    values = struct.unpack_from(f"<{missing}d", packed, _SETTINGS.size)
    valid_range = None if math.isnan(valid[0]) else valid
    return CounterSettings.checked(grid, gate, scale, bias, values, valid_range, _POLICIES[policy], classes)
