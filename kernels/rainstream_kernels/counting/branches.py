"""The tally of a signal's true branches, from which follows how many loops the gate and the classes hid.

A branch runs from one reversal to the next, however small. A plateau is no reversal.
"""

from typing import Any

from rainstream_kernels._arrays import Array
from rainstream_kernels._jit import inlined, stage
from rainstream_kernels.grid import Grid


@stage
def tally_branches(extremes: Array, length: int, state: Any) -> int:
    """Add the branches of a block, as `find_extremes` leaves it, and the step to it. Return its plateaus."""
    first, last = extremes[0] * 1.0, extremes[length - 1] * 1.0
    if state.min > state.max:
        state.start = first + 0.0
    elif first != state.end:
        _step(state, 1 if first > state.end else -1)
    state.end = last + 0.0  # Not -0.0, which would let the saved bytes depend on the pushes.
    if length == 1 or (length == 2 and first == last):
        return 0
    # `find_extremes` takes a plateau for a fall, so each pair of equal neighbours lies between two rises.
    plateaus = 0
    for index in range(length - 1):
        plateaus += extremes[index] == extremes[index + 1]
    at_the_ends = int(first == extremes[1]) + int(last == extremes[length - 2])
    _step(state, 1 if extremes[1] >= first else -1)
    state.branches += length - 2 - 2 * plateaus + at_the_ends
    state.end_way = 1 if last >= extremes[length - 2] else -1
    return plateaus


@inlined
def _step(state: Any, way: int) -> None:
    state.branches += way != state.end_way
    state.end_way = way
    if state.start_way == 0:
        state.start_way = way


def largest_swallowed(grid: Grid, gate: float, low: float, high: float) -> float:
    """The largest range that the gate or a class can hide. An edge class reaches to the clipped loads."""
    largest = grid.width
    if low < grid.lower or high > grid.upper:
        largest += max(grid.lower - low, high - grid.upper)
    return min(largest if largest > gate else gate, high - low, 1.7e308)
