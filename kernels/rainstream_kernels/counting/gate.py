"""The hysteresis gate, and the classes of the turning points that pass it."""

from typing import Any

import numpy as np

from rainstream_kernels._arrays import Array
from rainstream_kernels._jit import inlined, kernel
from rainstream_kernels.grid import EDGE_TOLERANCE


@kernel
def confirm(points: Array, length: int, sign: float, gate: float, state: Any, confirmed: Array) -> int:
    """Pass alternating extremes through the gate, and return how many turning points that confirms.

    Both arrays hold valleys negated; `sign` is 1 if the first point is a peak and -1 if not. The confirmed
    points alternate, and the last is the opposite of the new `state.direction`.
    """
    direction, pending = float(state.direction), state.pending
    low, high = state.min, state.max
    total = index = 0
    while direction == 0 and index < length:
        load = points[index] * sign
        low, high = min(low, load), max(high, load)
        if high - low > gate:
            direction, pending = (1.0, high) if load == high else (-1.0, low)
            confirmed[0] = -low if load == high else high
            total = 1
        sign = -sign
        index += 1
    if direction == 0:
        return 0
    pending *= direction
    for rest in range(index, length):
        if sign == direction:
            pending = max(pending, points[rest])
        elif pending + points[rest] > gate:
            confirmed[total] = pending
            total += 1
            direction, pending = sign, points[rest]
        elif -points[rest] > pending:  # A block can start with a "valley" that is still on the way up.
            pending = -points[rest]
        sign = -sign
    state.direction, state.pending = int(direction), pending * direction
    return total


@inlined
def class_from_origin(load: float, origin: float, width: float, downward: bool) -> float:
    """The class number, not yet held to the grid. With `downward`, a load on an edge goes down."""
    position = (load - origin) / width
    return float(np.ceil(position - EDGE_TOLERANCE) - 1.0 if downward else np.floor(position + EDGE_TOLERANCE))


@kernel
def classify(points: Array, length: int, sign: float, settings: Any, state: Any, numbers: Array) -> None:
    """Turn alternating points into class numbers. Valleys are negated in both arrays."""
    origin, width, afnor = settings.origin, settings.width, settings.afnor != 0
    below, last = float(state.below), state.classes - 1.0
    for index in range(length):
        own = -sign if index & 1 else sign
        number = class_from_origin(points[index] * own, origin, width, afnor & (own < 0)) + below
        numbers[index] = np.int32(min(max(number, 0.0), last) * own)
