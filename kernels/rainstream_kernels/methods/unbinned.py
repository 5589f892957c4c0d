"""The loops of an array at their true loads, with the samples at which they open and turn.

The four-point and three-point rules are as in McInnes and Meehan, "Equivalence of four-point and three-point
rainflow cycle counting algorithms". Loads are compared, never ranges, so rounding cannot break a tie.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Floats, Ints
from rainstream_kernels._jit import kernel
from rainstream_kernels.errors import one_of
from rainstream_kernels.methods.residue import RESIDUE_ASSUMPTION, RESIDUE_METHODS, ResidueMethod
from rainstream_kernels.methods.turning_points import TurningPoints, turning_points

_FOUR_POINT, _THREE_POINT, _ASTM = range(3)


@dataclass(frozen=True, eq=False)
class Loops:
    """Loop `i` opens at the load `start[i]`, turns at `turn[i]` and is worth `cycles[i]`, 1 or 0.5.

    Loops are in the order in which they were counted. Indices count samples, missing ones included.
    `residue` is the loads of the turning points that are in no loop.
    """

    start: Floats
    turn: Floats
    cycles: Floats
    start_index: Ints
    turn_index: Ints
    residue: Floats
    residue_index: Ints
    assumptions: tuple[str, ...]

    @property
    def ranges(self) -> Floats:
        return np.abs(self.turn - self.start)

    @property
    def means(self) -> Floats:
        return (self.start + self.turn) / 2


def four_point_loops(samples: ArrayLike, *, residue: ResidueMethod = "keep", gate: float = 0.0) -> Loops:
    """The loops by the four-point rule, then the cycles that the residue method adds."""
    one_of("residue", residue, RESIDUE_METHODS)
    points = turning_points(samples, gate)
    pairs, cycles, rest = _pair_up(points, np.arange(points.loads.size), _FOUR_POINT)
    if residue == "repeat":
        more, worth, _ = _pair_up(points, _rejoined(points, np.tile(rest, 2)), _FOUR_POINT)
    else:
        more, worth = _branches(rest[:0] if residue == "keep" else rest, 0.5 if residue == "half" else 1.0)
    sentences = "Loops close by the four-point rule.", RESIDUE_ASSUMPTION[residue]
    rest = rest if residue == "keep" else rest[:0]
    return _loops(points, np.vstack((pairs, more)), np.append(cycles, worth), rest, sentences)


def three_point_loops(samples: ArrayLike, *, gate: float = 0.0) -> Loops:
    """The loops of a repeating load: the three-point rule, from the highest peak round to it again."""
    points = turning_points(samples, gate)
    order = np.arange(points.loads.size)
    if order.size:
        highest = int(points.loads.argmax())
        order = _rejoined(points, np.append(order[highest:], order[: highest + 1]))
    pairs, cycles, _ = _pair_up(points, order, _THREE_POINT)
    sentence = "The load repeats. Loops close by the three-point rule, starting at the highest peak."
    return _loops(points, pairs, cycles, order[:0], (sentence,))


def astm_loops(samples: ArrayLike, *, gate: float = 0.0) -> Loops:
    """The cycles and half cycles of ASTM E1049 rainflow counting."""
    points = turning_points(samples, gate)
    pairs, cycles, rest = _pair_up(points, np.arange(points.loads.size), _ASTM)
    more, worth = _branches(rest, 0.5)
    sentence = "Counted by ASTM E1049: a range that holds the starting point, or stays open, is half a cycle."
    return _loops(points, np.vstack((pairs, more)), np.append(cycles, worth), rest[:0], (sentence,))


def _rejoined(points: TurningPoints, order: Ints) -> Ints:
    """`order` without the points that no longer turn where the end meets the start."""
    return order[turning_points(points.loads[order]).indices]


def _branches(order: Ints, worth: float) -> tuple[Ints, Floats]:
    pairs = np.column_stack((order[:-1], order[1:]))
    return pairs, np.full(len(pairs), worth)


def _loops(points: TurningPoints, pairs: Ints, cycles: Floats, rest: Ints, rule: tuple[str, ...]) -> Loops:
    start, turn = pairs.T
    return Loops(
        start=points.loads[start],
        turn=points.loads[turn],
        cycles=cycles,
        start_index=points.indices[start],
        turn_index=points.indices[turn],
        residue=points.loads[rest],
        residue_index=points.indices[rest],
        assumptions=(*rule, *points.assumptions),
    )


def _pair_up(points: TurningPoints, order: Ints, rule: int) -> tuple[Ints, Floats, Ints]:
    """Count the points taken in `order`: the pairs, their cycles, and the points that are left."""
    pairs = np.empty((order.size, 2), dtype=np.int64)
    cycles = np.empty(order.size)
    stack = np.empty(order.size, dtype=np.int64)
    found, depth = _close(points.loads[order], rule, pairs, cycles, stack)
    return order[pairs[:found]], cycles[:found], order[stack[:depth]]


@kernel
def _close(loads: Floats, rule: int, pairs: Ints, cycles: Floats, stack: Ints) -> tuple[int, int]:
    found = depth = 0
    for index in range(loads.size):
        d = loads[index]
        while depth >= (3 if rule == _FOUR_POINT else 2):
            b, c = loads[stack[depth - 2]], loads[stack[depth - 1]]
            if (d < b) if b > c else (d > b):
                break
            if rule == _FOUR_POINT:
                a = loads[stack[depth - 3]]
                if (c < a) if b > c else (c > a):
                    break
            pairs[found, 0], pairs[found, 1] = stack[depth - 2], stack[depth - 1]
            if rule == _ASTM and depth == 2:
                cycles[found] = 0.5
                stack[0] = stack[1]
                depth = 1
            else:
                cycles[found] = 1.0
                depth -= 2
            found += 1
        stack[depth] = index
        depth += 1
    return found, depth
