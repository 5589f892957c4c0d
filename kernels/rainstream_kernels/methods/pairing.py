"""The stack that pairs turning points into loops, in the order in which they close.

The four-point and three-point rules are as in McInnes and Meehan, "Equivalence of four-point and three-point
rainflow cycle counting algorithms". Loads are compared, never ranges, so rounding cannot break a tie.
"""

import numpy as np

from rainstream_kernels._arrays import Array, Floats, Ints
from rainstream_kernels._jit import leaf

FOUR_POINT, THREE_POINT, ASTM = range(3)
# The stack stands on so many keys below any load's. They lead to the seldom case, which tests its depth.
_FLOOR = 4
_KEY, _LOAD, _INDEX = range(3)


class Pairing:
    """Pairs alternating points by a rule. Its room for `most` loops takes memory only once it is used."""

    def __init__(self, rule: int, most: int) -> None:
        self._rule, self._found, self._depth = rule, 0, _FLOOR
        self._stack = np.zeros((_FLOOR, 3), dtype=np.int64)
        self._stack[:, _KEY] = np.arange(_FLOOR) - (2**63 - 1)
        self._columns: tuple[Array, ...] = tuple(
            np.empty(most + 1, dtype=kind) for kind in ("f8", "f8", "f8", "i8", "i8")
        )

    def push(self, loads: Floats, indices: Ints, first_is_peak: bool) -> None:
        if len(self._stack) <= self._depth + loads.size:
            self._stack = np.concatenate(
                (self._stack, np.empty((self._depth + loads.size, 3), dtype=np.int64))
            )
        starts, turns, cycles, start_indices, turn_indices = self._columns
        keys, stack = np.empty(loads.size + 1, dtype=np.int64), self._stack.reshape(-1)
        loops = self._found, starts.view(np.int64), turns.view(np.int64), cycles, start_indices, turn_indices
        self._found, self._depth = _close(
            self._rule, loads.view(np.int64), indices, keys, int(first_is_peak), stack, self._depth, *loops
        )

    def push_all(self, loads: Floats, indices: Ints) -> None:
        if loads.size:
            self.push(loads, indices, loads[0] > loads[1])

    def take_residue(self) -> tuple[Floats, Ints]:
        """The loads and indices of the points that are in no loop. The stack is empty afterwards."""
        rest, self._depth = self._stack[_FLOOR : self._depth], _FLOOR
        return rest[:, _LOAD].copy().view(np.float64), rest[:, _INDEX].copy()

    def add_branches(self, loads: Floats, indices: Ints, worth: float) -> None:
        """List each step from one of these points to the next as `worth` cycles."""
        end = self._found + loads[1:].size
        values = loads[:-1], loads[1:], worth, indices[:-1], indices[1:]
        for column, value in zip(self._columns, values, strict=True):
            column[self._found : end] = value
        self._found = end

    def finish(self) -> tuple[Array, ...]:
        """Each loop's start, turn, cycles, start index and turn index."""
        for column in self._columns:
            column.resize(self._found, refcheck=False)  # Gives back the room that was not used, with no copy.
        return self._columns


@leaf
def _close(
    rule: int,
    loads: Ints,
    indices: Ints,
    keys: Ints,
    first_is_peak: int,
    stack: Ints,
    depth: int,
    found: int,
    starts: Ints,
    turns: Ints,
    cycles: Floats,
    start_indices: Ints,
    turn_indices: Ints,
) -> tuple[int, int]:
    """Loads come and go as their bits. A key orders as the load does, and is negated for a valley.

    With the keys a b c on the stack, the next point d closes b c if d >= b and c <= a. On a random load,
    whether d reaches b cannot be predicted, so nothing branches on it. Each step writes both a loop and a new
    top, and keeps one of them. It also makes the next comparison for both outcomes.
    """
    u = np.uint64  # Unsigned, or numba tests each index for being negative.
    for at in range(loads.size):
        negated = (loads[at] >> 63) ^ -((at ^ first_is_peak ^ 1) & 1)
        keys[at] = ((loads[at] & (2**63 - 1)) ^ negated) - negated
    top, at = 3 * depth, 0
    reaches = int(keys[0] >= stack[top - 6])
    while at < loads.size:
        b, c, key = top - 6, top - 3, keys[u(at)]
        starts[u(found)], turns[u(found)], cycles[u(found)] = stack[u(b + _LOAD)], stack[u(c + _LOAD)], 1.0
        start_indices[u(found)], turn_indices[u(found)] = stack[u(b + _INDEX)], stack[u(c + _INDEX)]
        if_not = int(keys[u(at + 1)] >= stack[u(c)])
        if stack[u(c)] > stack[u(b - 3)]:  # Seldom: b c is the largest range so far.
            # Without a store here, as to the spare key, the compiler makes the last line a random branch.
            keys[u(loads.size)] = 0
            if rule == FOUR_POINT or b < 3 * _FLOOR:
                reaches = 0
            elif rule == ASTM and reaches:
                cycles[u(found)] = 0.5
                for field in range(3):
                    stack[u(b + field)] = stack[u(c + field)]
                found, top, reaches = found + 1, c, 0
        if_closed = int(key >= stack[u(top - 12)])
        stack[u(top)], stack[u(top + _LOAD)], stack[u(top + _INDEX)] = key, loads[u(at)], indices[u(at)]
        found, at, top = found + reaches, at + 1 - reaches, top + 3 - 9 * reaches
        reaches = if_not ^ ((if_not ^ if_closed) & reaches)
    return found, top // 3
