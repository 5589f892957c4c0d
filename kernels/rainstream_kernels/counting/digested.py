"""From digests back to loads. `digest.py` says what a digest is.

This is a stored format. A block is the bounds of the channels' digests as "<u4", counted from any number, and
then the digests. Each is seven numbers in LEB128 (see `_NUMBERS`), the exact loads, and the class numbers.
An empty one has no sample.
"""

import math
from typing import NamedTuple

import numpy as np

from rainstream_kernels._arrays import Array, Floats
from rainstream_kernels._jit import inlined, kernel
from rainstream_kernels.errors import ParameterError

# Present samples, dropped clipped ones, dropped loops, exact loads before the class numbers, class numbers,
# exact loads after them, and flags. With class numbers, the block's least and greatest load come last.
_NUMBERS = 7
# The flags: loads as f8; classes as u2; the first class is a peak; an automatic width's exponent + 1100.
DOUBLE, WIDE, PEAK, EXPONENT = 1, 2, 4, 8
INSIDE = 1e-6  # In class widths: how far inside its class a load comes back.


class Loads(NamedTuple):
    """What is left of some digests, and how many samples were present, were dropped as clipped, and so on."""

    loads: Floats
    present: int
    clipped: int
    swallowed: int


def expand(data: Array, blocks: Array, channels: int, channel: int, lower: float, width: float) -> Loads:
    """One channel's loads from the blocks that start at the indices `blocks` of the bytes `data`."""
    loads, present, clipped, swallowed = _expand(data, blocks, channels, channel, lower, width)
    if present < 0:
        raise ParameterError("saved", "is not a digest of samples, or is damaged")
    return Loads(loads, present, clipped, swallowed)


@inlined
def position(load: float, lower: float, width: float) -> float:
    return (load - lower) / width


@inlined
def outermost(number: float, way: float, lower: float, width: float, low: float, high: float) -> float:
    """`way` is 1 for a peak and -1 for a valley."""
    return min(max(lower + (number + (0.5 + way * (0.5 - INSIDE))) * width, low), high)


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
        load_bytes, wide = 8 if flags & DOUBLE else 4, int(flags & WIDE != 0)
        exact = head + tail + 2 * (coded > 0)
        if end - at != exact * load_bytes + (coded << wide):
            return np.empty(0), -1, 0, 0
        for place in range(exact):
            for byte in range(load_bytes):
                scratch[byte] = data[at + byte]
            loads[length + place + coded * (place >= head)] = double[0] if flags & DOUBLE else single[0]
            at += load_bytes
        if coded:
            low, high = loads[length + head + coded + tail], loads[length + head + coded + tail + 1]
            step = width if width else math.ldexp(1.0, flags // EXPONENT - 1100)
            least, way = np.floor(position(low, lower, step)) - 1, 1.0 if flags & PEAK else -1.0
            for place in range(coded):
                code = data[at + (place << wide)] + (data[at + (place << wide) + wide] << 8) * wide
                loads[length + head + place] = outermost(least + code, way, lower, step, low, high)
                way = -way
        length += head + coded + tail
        present, clipped, swallowed = present + numbers[0], clipped + numbers[1], swallowed + numbers[2]
    return loads[:length], present, clipped, swallowed
