"""A block of samples, cut down to the few loads that any counter needs of it.

A digest holds the block's extremes without the inner loops that the gate drops, and tallies of the rest.
It does not depend on what came before, so one digest feeds several counters that started at different
times. An extreme that passes the gate on both sides matters only by its class, and is kept as that number.
It comes back as the outermost load of its class, which passes the gate as well.
"""

import math
from typing import Any

import numpy as np

from rainstream_kernels._arrays import Array, Floats
from rainstream_kernels._jit import inlined, kernel, stage
from rainstream_kernels._lanes import LANES, lane_type, read_only
from rainstream_kernels.counting.digested import DOUBLE, EXPONENT, INSIDE, PEAK, WIDE, outermost, position
from rainstream_kernels.counting.extremes import find_extremes, range_of
from rainstream_kernels.counting.gate import BLOCK, alternating
from rainstream_kernels.counting.inner_loops import SLACK, remove_inner_loops
from rainstream_kernels.counting.interleaved import separate
from rainstream_kernels.counting.samples import flat_pieces
from rainstream_kernels.counting.settings import CounterSettings
from rainstream_kernels.grid import EDGE_TOLERANCE, MAX_CLASSES, Grid

RULES = np.dtype(
    [
        *((name, "f8") for name in ("gate", "scale", "bias", "valid_low", "valid_high")),
        ("lower", "f8"),  # Of the grid, as are the next two. An automatic one has 0 in all three.
        ("upper", "f8"),
        ("width", "f8"),
        ("lowest", "f8"),  # Of the loads so far. `digest` keeps these two up to date.
        ("highest", "f8"),
        ("classes", "i8"),
        ("afnor", "i8"),
        ("extends", "i8"),
    ]
)

_COLUMNS_AT_ONCE = 16
MOST_ROWS = BLOCK - 1


def rule_of(settings: CounterSettings, grown: Grid | None = None) -> tuple[float, ...]:
    """A record of `RULES`. `grown` is the grid so far of a channel that extends it."""
    grid, seen = settings.grid, (grown.lower, grown.upper) if grown else (math.inf, -math.inf)
    fixed = (grid.lower, grid.upper, grid.width) if grid else (0, 0, 0)
    kind = (settings.classes, bool(grid and grid.edge_rule == "afnor"), settings.out_of_range == "extend")
    return settings.gate, settings.scale, settings.bias, *settings.valid_loads, *fixed, *seen, *kind


def digest(rows: Array, rules: Array, sentinels: Array) -> bytes:
    """The block of `rows`, shape (rows, channels). `sentinels` has a row for each channel."""
    assert 0 < len(rows) <= MOST_ROWS
    pieces = list(flat_pieces(rows))
    samples = pieces[0] if len(pieces) == 1 else next(flat_pieces(np.concatenate(pieces)[:, None]))
    return _digest(samples, rules, _as_sent(sentinels, rows)).tobytes()


def loads_of(rows: Array, rules: Array, sentinels: Array) -> Floats:
    """The loads of `rows`, of the same shape. A missing one is NaN."""
    with np.errstate(over="ignore", invalid="ignore"):
        loads: Floats = rows * rules["scale"] + rules["bias"]
    missing = ~((rules["valid_low"] <= loads) & (loads <= rules["valid_high"]))
    for sentinel in _as_sent(sentinels, rows).T:
        missing |= rows == sentinel
    loads[missing] = np.nan
    return loads


def _as_sent(sentinels: Array, rows: Array) -> Array:
    """A float32 logger cannot send -9999.9, only the nearest float32."""
    if not sentinels.size or rows.dtype.kind != "f":
        return sentinels
    with np.errstate(over="ignore"):
        return sentinels.astype(rows.dtype).astype(np.float64)


@kernel
def _digest(samples: Array, rules: Array, sentinels: Array) -> Array:
    channels = rules.size
    rows = samples.size // channels
    block = np.empty(channels * (8 * rows + 128), dtype=np.uint8)
    end = 4 * channels + 4
    bounds = block[:end].view(np.uint32)
    bounds[0] = end
    points, codes = np.empty((2, rows + SLACK)), np.empty(rows, dtype=np.uint16)
    extremes = np.empty(rows + SLACK, dtype=lane_type(samples))
    pitch = rows // 32 * 32 + 48  # An odd number of cache lines.
    apart = np.empty(pitch * (_COLUMNS_AT_ONCE + LANES) if channels > 1 else 0, dtype=samples.dtype)
    for channel in range(channels):
        rule, own, column, loads = rules[channel], sentinels[channel], samples, points[0]
        if channels > 1:
            if channel % _COLUMNS_AT_ONCE == 0:
                width = min(_COLUMNS_AT_ONCE, channels - channel)
                separate(samples, channel, channels, width, rows, apart, pitch)
            column = read_only(apart[channel % _COLUMNS_AT_ONCE * pitch :][:rows])
        length, low, high = find_extremes(column, extremes)
        scale, bias, present = rule.scale, rule.bias, rows
        if _is_plain(low, high, rule, own):
            for index in range(length):
                loads[index] = extremes[index] * scale + bias
        else:
            present = 0
            for sample in column:
                loads[present] = load = sample * scale + bias
                sound = (rule.valid_low <= load) & (load <= rule.valid_high)
                for sentinel in own:
                    sound &= sample != sentinel
                present += sound
            length = present
        if present:
            end = _write(loads, length, present, rule, points[1], codes, block, end)
        bounds[channel + 1] = end
    return block[:end]


@stage
def _is_plain(low: float, high: float, rule: Any, sentinels: Array) -> bool:
    """Whether no sample from `low` to `high` is missing or beyond the grid, so that only extremes matter."""
    for sentinel in sentinels:
        if low <= sentinel <= high:
            return False
    one, other = low * rule.scale + rule.bias, high * rule.scale + rule.bias
    low, high = (one, other) if rule.scale > 0 else (other, one)
    if rule.extends:
        inside = (max(high, rule.highest) - min(low, rule.lowest)) / rule.width <= MAX_CLASSES - 4
    else:
        inside = rule.width == 0 or (rule.lower <= low and high <= rule.upper)
    return bool(inside and rule.valid_low <= low and high <= rule.valid_high)


@stage
def _write(
    points: Array, length: int, present: int, rule: Any, spare: Array, codes: Array, block: Array, end: int
) -> int:
    clipped = _clipped(points, length, rule)
    # Only once a grid can be extended no further does it clip, and then the counters must see every sample.
    whole = rule.extends != 0 and _outgrown(points, length, rule)
    extremes = length = length if whole else _keep_extremes(points, length)
    if not whole and rule.gate > 0:
        length = _drop_gated_loops(points, length, rule.gate, spare)
    low, high = range_of(points, length)

    first, last = 1, length - 1  # The points between two ranges that pass the gate.
    while first < last and not abs(points[first] - points[first - 1]) > rule.gate:
        first += 1
    while first < last and not abs(points[last] - points[last - 1]) > rule.gate:
        last -= 1
    width, flags = rule.width, 0
    if width == 0:  # No counter that has seen this block has narrower classes than these.
        finest = min(high - low, rule.highest - rule.lowest) / rule.classes * (1 - INSIDE)
        exponent = math.frexp(finest)[1] if 0 < finest < math.inf else -1100
        width, flags = math.ldexp(1.0, exponent), (exponent + 1100) * EXPONENT
    rule.lowest, rule.highest = min(rule.lowest, low), max(rule.highest, high)
    most = -1
    if last - first > 4 and not whole and not clipped:
        most = _classify(points[first - 1 : last + 1], low, high, rule, width, spare, codes)
    if most < 0:
        first = last = length
    else:
        flags += WIDE * (most > 255) + PEAK * (points[first] > points[first - 1])

    clipped -= _clipped(points, length, rule)
    exact = first + length - last
    for index in range(length - last):
        points[first + index] = points[last + index]
    points[exact], points[exact + 1] = low, high
    loads = points[: exact + 2 * (last > first)]
    singles = loads.astype(np.float32)
    for index in range(loads.size):
        flags |= DOUBLE * (singles[index] != loads[index])
    for number in (present, clipped, (extremes - length) // 2, first, last - first, length - last, flags):
        while number > 127:
            block[end], end, number = number & 127 | 128, end + 1, number >> 7
        block[end], end = number, end + 1
    end = _copy(loads.view(np.uint8) if flags & DOUBLE else singles.view(np.uint8), block, end)
    if flags & WIDE:
        return _copy(codes[: last - first].view(np.uint8), block, end)
    for index in range(last - first):
        block[end + index] = codes[index]
    return end + last - first


@inlined
def _copy(source: Array, target: Array, start: int) -> int:
    for index in range(source.size):
        target[start + index] = source[index]
    return start + source.size


@stage
def _clipped(points: Array, length: int, rule: Any) -> int:
    lower, upper, total = rule.lower, rule.upper, 0
    if rule.width and not rule.extends:
        for index in range(length):
            total += (points[index] < lower) | (points[index] > upper)
    return total


@stage
def _outgrown(points: Array, length: int, rule: Any) -> bool:
    low, high = range_of(points, length)
    return bool((max(high, rule.highest) - min(low, rule.lowest)) / rule.width > MAX_CLASSES - 4)


@stage
def _keep_extremes(points: Array, length: int) -> int:
    """Keep the first load, the reversals and the last load, with no branch on the data."""
    sign, turns = 1.0 if length > 1 and points[1] > points[0] else -1.0, 0
    for index in range(length - 1):  # As a rule all are reversals already, and this loop is vectorised.
        turns += (points[index + 1] - points[index]) * alternating(sign, index) > 0
    if turns == length - 1:
        return length
    top, direction, before = 0, 0, points[0]
    for index in range(1, length):
        load = points[np.uint64(index)]
        step = int(load > before) - int(load < before)
        top += (step != 0) & (step != direction)
        points[np.uint64(top)] = before = load
        direction = step + direction * (step == 0)
    return top + 1


@stage
def _drop_gated_loops(points: Array, length: int, gate: float, spare: Array) -> int:
    """The four-point rule, for loops no larger than the gate. What is left of those lies at the two ends."""
    sign = -1.0 if length > 1 and points[1] > points[0] else 1.0
    for index in range(length):
        points[index] *= alternating(sign, index)
    left, length, _ = remove_inner_loops(points, length, gate, spare, None)  # Nearly all, with no branch.
    depth = 0
    for index in range(length):
        d = left[index] * alternating(sign, index)
        while depth >= 3 and abs(points[depth - 1] - points[depth - 2]) <= gate:
            a, b, c = points[depth - 3], points[depth - 2], points[depth - 1]
            if min(b, c) < min(a, d) or max(b, c) > max(a, d):
                break
            depth -= 2
        points[depth] = d
        depth += 1
    return depth


@stage
def _classify(
    points: Array, low: float, high: float, rule: Any, width: float, backs: Array, codes: Array
) -> int:
    """Write the class numbers and return the largest, or -1 unless their loads count just as the points do.

    The first and the last point get none. The numbers start one class below `low`.
    """
    lower, gate, tolerance = rule.lower, rule.gate, EDGE_TOLERANCE if rule.width else 0.0
    least = np.floor(position(low, lower, width)) - 1
    most = np.floor(position(high, lower, width)) + 1 - least
    if not most < 65_000:
        return -1
    sign, afnor, wrong = 1.0 if points[1] > points[0] else -1.0, float(rule.afnor), 0
    for index in range(points.size - 2):  # With no branch, so that it is vectorised.
        load, way = points[index + 1], alternating(sign, index)
        edge = 1 + (way - 1) * afnor
        number = np.floor(position(load, lower, width) * edge + tolerance) * edge + (edge - 1) / 2
        backs[index + 1] = back = outermost(number, way, lower, width, low, high)
        again = np.floor(position(back, lower, width) * edge + tolerance) * edge + (edge - 1) / 2
        codes[index] = code = np.int32(number - least)
        wrong += (
            (again != number) | (least + code != number) | ((back != load) & ((load == low) | (load == high)))
        )
    backs[0], backs[points.size - 1] = points[0], points[-1]
    for index in range(points.size - 1):
        wrong += not (backs[index + 1] - backs[index]) * alternating(sign, index) > gate
    return -1 if wrong else int(most)
