"""The hysteresis gate, and the classes of the turning points that pass it."""

from typing import Any

import numpy as np

from rainstream_kernels._arrays import Array
from rainstream_kernels._jit import inlined, stage
from rainstream_kernels._lanes import ALL_LANES, LANES, above, load, plus, spread, store
from rainstream_kernels.counting.automatic import class_at
from rainstream_kernels.grid import EDGE_TOLERANCE

# Samples that go through the stages together: whole groups of 64 steps, and few enough for the cache.
BLOCK = 32_768 + 1
# A table, because loading the sign of a point is vectorised and working it out from the index is not.
_SIGNS = np.resize([1.0, -1.0], BLOCK + 2)


@stage
def confirm(points: Array, length: int, sign: float, gate: float, state: Any, confirmed: Array) -> int:
    """Pass alternating extremes through the gate, and return how many turning points that gives.

    Both arrays hold valleys negated; `sign` is 1 if the first point is a peak and -1 if not. The turning
    points alternate. The last is the pending extreme, which the next call gives again, or one further out.
    """
    direction, pending = float(state.direction), state.pending
    low, high = state.min, state.max
    total = index = 0
    while direction == 0 and index < length:
        value = points[index] * sign
        low, high = min(low, value), max(high, value)
        if high - low > gate:
            direction, pending = (1.0, high) if value == high else (-1.0, low)
            confirmed[0] = -low if value == high else high
            state.first, state.first_way = (low if value == high else high) + 0.0, -int(direction)
            total = 1
        sign = -sign
        index += 1
    if direction == 0:
        return 0
    pending *= direction
    while index < length:
        # With the inner loops gone nearly every range passes, so try eight at once.
        if index > 0 and sign != direction and pending == points[index - 1]:
            while index + LANES <= length:
                before = load(points, index - 1)
                if above(plus(before, load(points, index)), spread(gate, before)) != ALL_LANES:
                    break
                store(confirmed, total, before)
                total, index = total + LANES, index + LANES
            pending = points[index - 1]
            if index == length:
                break
        # Not by the point's own sign: where a block starts or ends, the signal need not turn.
        value = points[index] * sign * direction
        if pending - value > gate:
            confirmed[total] = pending
            total += 1
            direction, pending = -direction, -value
        else:
            pending = max(pending, value)
        sign = -sign
        index += 1
    state.direction, state.pending = int(direction), pending * direction + 0.0
    confirmed[total] = pending
    return total + 1


@inlined
def alternating(sign: float, index: int) -> float:
    return sign * float(_SIGNS[index])


@inlined
def class_from_origin(value: float, origin: float, width: float, way: float) -> float:
    """The class number, not yet held to the grid. A load on an edge goes up if `way` is 1, down if -1."""
    return float(np.floor((value - origin) / width * way + EDGE_TOLERANCE) * way + (way - 1) * 0.5)


@stage
def classify(points: Array, length: int, sign: float, settings: Any, state: Any, numbers: Array) -> None:
    """Turn alternating points into class numbers. Valleys are negated in both arrays."""
    origin, width, afnor = settings.origin, state.width, float(settings.afnor)
    below, last = float(state.below), state.classes - 1.0
    if settings.automatic:
        for index in range(length):
            own = alternating(sign, index)
            numbers[index] = np.int32(min(max(class_at(points[index] * own, width) + below, 0.0), last) * own)
        return
    for index in range(length):  # With no branch, so that it is vectorised.
        own = alternating(sign, index)
        number = class_from_origin(points[index] * own, origin, width, 1 + (own - 1) * afnor) + below
        numbers[index] = np.int32(min(max(number, 0.0), last) * own)
