"""A block of samples, cut down to the few loads that any counter needs of it.

A digest holds the block's extremes without the inner loops that the gate drops, and tallies of the rest.
It does not depend on what came before, so one digest feeds several counters that started at different
times. An extreme that passes the gate on both sides matters only by its class, and is kept as that number.
It comes back as the outermost load of its class, which passes the gate as well.

This is a stored format. A block is the bounds of the channels' digests as "<u4", counted from any number, and
then the digests. Each is seven numbers in LEB128 (see `_NUMBERS`), the exact loads, and the class numbers.
An empty one has no sample.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from rainstream_kernels._arrays import Array, Floats
from rainstream_kernels._jit import inlined, kernel
from rainstream_kernels.counting.samples import flat_pieces
from rainstream_kernels.counting.settings import CounterSettings
from rainstream_kernels.errors import ParameterError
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

# Present samples, dropped clipped ones, dropped loops, exact loads before the class numbers, class numbers,
# exact loads after them, and flags. With class numbers, the block's least and greatest load come last.
_NUMBERS = 7
# The flags: loads as f8; classes as u2; the first class is a peak; an automatic width's exponent + 1100.
_DOUBLE, _WIDE, _PEAK, _EXPONENT = 1, 2, 4, 8
_INSIDE = 1e-6  # In class widths: how far inside its class a load comes back.


class Loads(NamedTuple):
    """What is left of some digests, and how many samples were present, were dropped as clipped, and so on."""

    loads: Floats
    present: int
    clipped: int
    swallowed: int


def rule_of(settings: CounterSettings, grown: Grid | None = None) -> tuple[float, ...]:
    """A record of `RULES`. `grown` is the grid so far of a channel that extends it."""
    grid, seen = settings.grid, (grown.lower, grown.upper) if grown else (math.inf, -math.inf)
    fixed = (grid.lower, grid.upper, grid.width) if grid else (0, 0, 0)
    kind = (settings.classes, bool(grid and grid.edge_rule == "afnor"), settings.out_of_range == "extend")
    return settings.gate, settings.scale, settings.bias, *settings.valid_loads, *fixed, *seen, *kind


def digest(rows: Array, rules: Array, sentinels: Array) -> bytes:
    """The block of `rows`, shape (rows, channels). `sentinels` has a row for each channel."""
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


def expand(data: Array, blocks: Array, channels: int, channel: int, lower: float, width: float) -> Loads:
    """One channel's loads from the blocks that start at the indices `blocks` of the bytes `data`."""
    loads, present, clipped, swallowed = _expand(data, blocks, channels, channel, lower, width)
    if present < 0:
        raise ParameterError("saved", "is not a digest of samples, or is damaged")
    return Loads(loads, present, clipped, swallowed)


@kernel
def _digest(samples: Array, rules: Array, sentinels: Array) -> Array:
    channels = rules.size
    rows = samples.size // channels
    block = np.empty(channels * (8 * rows + 128), dtype=np.uint8)
    end = 4 * channels + 4
    bounds = block[:end].view(np.uint32)
    bounds[0] = end
    points, codes = np.empty(rows + 3), np.empty(rows, dtype=np.uint16)
    for channel in range(channels):
        rule, own = rules[channel], sentinels[channel]
        scale, bias, valid_low, valid_high = rule.scale, rule.bias, rule.valid_low, rule.valid_high
        present = 0
        for row in range(rows):
            sample = samples[np.uint64(row * channels + channel)]
            load = sample * scale + bias
            sound = (valid_low <= load) & (load <= valid_high)
            for index in range(own.size):
                sound &= sample != own[index]
            points[np.uint64(present)] = load
            present += sound
        if present:
            end = _write(points, present, rule, codes, block, end)
        bounds[channel + 1] = end
    return block[:end]


@kernel
def _write(points: Array, present: int, rule: Any, codes: Array, block: Array, end: int) -> int:
    clipped = _clipped(points, present, rule)
    # Only once a grid can be extended no further does it clip, and then the counters must see every sample.
    whole = rule.extends != 0 and _outgrown(points, present, rule)
    extremes = present if whole else _keep_extremes(points, present)
    length = extremes if whole else _drop_gated_loops(points, extremes, rule.gate)
    low = high = points[0]
    for index in range(length):
        low, high = min(low, points[index]), max(high, points[index])

    first, last = 1, length - 1  # The points between two ranges that pass the gate.
    while first < last and not abs(points[first] - points[first - 1]) > rule.gate:
        first += 1
    while first < last and not abs(points[last] - points[last - 1]) > rule.gate:
        last -= 1
    width, flags = rule.width, 0
    if width == 0:  # No counter that has seen this block has narrower classes than these.
        finest = min(high - low, rule.highest - rule.lowest) / rule.classes * (1 - _INSIDE)
        exponent = math.frexp(finest)[1] if 0 < finest < math.inf else -1100
        width, flags = math.ldexp(1.0, exponent), (exponent + 1100) * _EXPONENT
    rule.lowest, rule.highest = min(rule.lowest, low), max(rule.highest, high)
    most = -1
    if last - first > 4 and not whole and not clipped:
        most = _classify(points, first, last, low, high, rule, width, codes)
    if most < 0:
        first = last = length
    else:
        flags += _WIDE * (most > 255) + _PEAK * (points[first] > points[first - 1])

    clipped -= _clipped(points, length, rule)
    exact = first + length - last
    for index in range(length - last):
        points[first + index] = points[last + index]
    points[exact], points[exact + 1] = low, high
    loads = points[: exact + 2 * (last > first)]
    singles = loads.astype(np.float32)
    for index in range(loads.size):
        flags |= _DOUBLE * (singles[index] != loads[index])
    for number in (present, clipped, (extremes - length) // 2, first, last - first, length - last, flags):
        while number > 127:
            block[end], end, number = number & 127 | 128, end + 1, number >> 7
        block[end], end = number, end + 1
    end = _copy(loads.view(np.uint8) if flags & _DOUBLE else singles.view(np.uint8), block, end)
    if flags & _WIDE:
        return _copy(codes[: last - first].view(np.uint8), block, end)
    for index in range(last - first):
        block[end + index] = codes[index]
    return end + last - first


@inlined
def _copy(source: Array, target: Array, start: int) -> int:
    for index in range(source.size):
        target[start + index] = source[index]
    return start + source.size


@kernel
def _clipped(points: Array, length: int, rule: Any) -> int:
    lower, upper, total = rule.lower, rule.upper, 0
    if rule.width and not rule.extends:
        for index in range(length):
            total += (points[index] < lower) | (points[index] > upper)
    return total


@kernel
def _outgrown(points: Array, length: int, rule: Any) -> bool:
    low, high = rule.lowest, rule.highest
    for index in range(length):
        low, high = min(low, points[index]), max(high, points[index])
    return bool((high - low) / rule.width > MAX_CLASSES - 4)


@kernel
def _keep_extremes(points: Array, length: int) -> int:
    """Keep the first load, the reversals and the last load, with no branch on the data."""
    top, direction, before = 0, 0, points[0]
    for index in range(1, length):
        load = points[np.uint64(index)]
        step = int(load > before) - int(load < before)
        top += (step != 0) & (step != direction)
        points[np.uint64(top)] = before = load
        direction = step + direction * (step == 0)
    return top + 1


@kernel
def _drop_gated_loops(points: Array, length: int, gate: float) -> int:
    """The four-point rule, for loops no larger than the gate. What is left of those lies at the two ends."""
    depth = 0
    for index in range(length):
        d = points[index]
        while depth >= 3 and abs(points[depth - 1] - points[depth - 2]) <= gate:
            a, b, c = points[depth - 3], points[depth - 2], points[depth - 1]
            if min(b, c) < min(a, d) or max(b, c) > max(a, d):
                break
            depth -= 2
        points[depth] = d
        depth += 1
    return depth


@inlined
def _position(load: float, lower: float, width: float) -> float:
    return (load - lower) / width


@inlined
def _outermost(number: float, peak: bool, lower: float, width: float, low: float, high: float) -> float:
    return min(max(lower + (number + (1 - _INSIDE if peak else _INSIDE)) * width, low), high)


@kernel
def _classify(
    points: Array, first: int, last: int, low: float, high: float, rule: Any, width: float, codes: Array
) -> int:
    """Write the class numbers and return the largest, or -1 unless their loads count just as the points do.

    The numbers start one class below `low`.
    """
    lower, gate, tolerance = rule.lower, rule.gate, EDGE_TOLERANCE if rule.width else 0.0
    least = np.floor(_position(low, lower, width)) - 1
    most = np.floor(_position(high, lower, width)) + 1 - least
    if not most < 65_000:
        return -1
    peak, before, sound = points[first] > points[first - 1], points[first - 1], True
    for index in range(first, last):
        load, way = points[index], -1.0 if rule.afnor and not peak else 1.0
        number = np.floor(_position(load, lower, width) * way + tolerance) * way + (way - 1) / 2
        back = _outermost(number, peak, lower, width, low, high)
        sound &= np.floor(_position(back, lower, width) * way + tolerance) * way + (way - 1) / 2 == number
        sound &= (back - before if peak else before - back) > gate
        sound &= (back == load) | ((load != low) & (load != high))
        codes[index - first] = code = np.uint16(number - least)
        sound &= least + code == number
        peak, before = not peak, back
    sound &= (points[last] - before if peak else before - points[last]) > gate
    return int(most) if sound else -1


@inlined
def _unsigned(data: Array, start: int) -> int:
    return int(data[start] | data[start + 1] << 8 | data[start + 2] << 16 | data[start + 3] << 24)


@kernel
def _expand(
    data: Array, blocks: Array, channels: int, channel: int, lower: float, width: float
) -> tuple[Array, int, int, int]:
    if not 0 <= channel < channels:
        return np.empty(0), -1, 0, 0
    spans, size = np.empty((blocks.size, 2), dtype=np.int64), 0
    for index in range(blocks.size):
        block = blocks[index]
        if block + 4 * channels + 4 > data.size:
            return np.empty(0), -1, 0, 0
        base = block + 4 * channels + 4 - _unsigned(data, block)
        start, end = (
            base + _unsigned(data, block + 4 * channel),
            base + _unsigned(data, block + 4 * channel + 4),
        )
        if not 0 <= start <= end <= data.size:
            return np.empty(0), -1, 0, 0
        spans[index, 0], spans[index, 1], size = start, end, size + end - start
    loads, numbers, scratch = np.empty(size), np.empty(_NUMBERS, dtype=np.int64), np.empty(8, dtype=np.uint8)
    double, single = scratch.view(np.float64), scratch.view(np.float32)
    length = present = clipped = swallowed = 0
    for index in range(blocks.size):
        at, end = spans[index, 0], spans[index, 1]
        if at == end:
            continue
        for place in range(_NUMBERS):
            numbers[place], shift, more = 0, 0, True
            while more and at < end and shift < 32:
                numbers[place] |= np.int64(data[at] & 127) << shift
                at, shift, more = at + 1, shift + 7, data[at] > 127
        head, coded, tail, flags = numbers[3], numbers[4], numbers[5], numbers[6]
        load_bytes, wide = 8 if flags & _DOUBLE else 4, int(flags & _WIDE != 0)
        exact = head + tail + 2 * (coded > 0)
        if end - at != exact * load_bytes + (coded << wide):
            return np.empty(0), -1, 0, 0
        for place in range(exact):
            for byte in range(load_bytes):
                scratch[byte] = data[at + byte]
            loads[length + place + coded * (place >= head)] = double[0] if flags & _DOUBLE else single[0]
            at += load_bytes
        if coded:
            low, high = loads[length + head + coded + tail], loads[length + head + coded + tail + 1]
            step = width if width else math.ldexp(1.0, flags // _EXPONENT - 1100)
            least, peak = np.floor(_position(low, lower, step)) - 1, flags & _PEAK != 0
            for place in range(coded):
                code = data[at + (place << wide)] + (data[at + (place << wide) + wide] << 8) * wide
                loads[length + head + place] = _outermost(least + code, peak, lower, step, low, high)
                peak = not peak
        length += head + coded + tail
        present, clipped, swallowed = present + numbers[0], clipped + numbers[1], swallowed + numbers[2]
    return loads[:length], present, clipped, swallowed
