"""The loops of an array at their true loads, with the samples at which they open and turn."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Floats, Ints
from rainstream_kernels.errors import not_negative, one_of
from rainstream_kernels.methods.pairing import ASTM, FOUR_POINT, THREE_POINT, Pairing
from rainstream_kernels.methods.residue import (
    RESIDUE_ASSUMPTION,
    RESIDUE_METHODS,
    ResidueMethod,
    missing_assumptions,
)
from rainstream_kernels.methods.turning_points import Turns, turning_points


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
        """Each loop's range, in load units. Shape (loops,)."""
        return np.abs(self.turn - self.start)

    @property
    def means(self) -> Floats:
        """Each loop's mean, in load units. Shape (loops,)."""
        return (self.start + self.turn) / 2


def four_point_loops(samples: ArrayLike, *, residue: ResidueMethod = "keep", gate: float = 0.0) -> Loops:
    """The loops by the four-point rule, then the cycles that the residue method adds.

    Args:
        samples: Loads, of shape (n,). NaN, ±inf and masked ones are skipped, but keep their index.
        residue: How the residue counts: "keep", "half", "full" or "repeat".
        gate: Reversals of this range or less, in the load's unit, are removed first.
    """
    one_of("residue", residue, RESIDUE_METHODS)
    pairing, assumptions = _paired(samples, gate, FOUR_POINT)
    rest = pairing.take_residue()
    if residue == "repeat":
        pairing.push_all(*_rejoined(np.tile(rest[0], 2), np.tile(rest[1], 2)))
    elif residue != "keep":
        pairing.add_branches(*rest, 0.5 if residue == "half" else 1.0)
    sentences = "Loops close by the four-point rule.", RESIDUE_ASSUMPTION[residue], *assumptions
    return _loops(pairing, sentences, rest if residue == "keep" else None)


def three_point_loops(samples: ArrayLike, *, gate: float = 0.0) -> Loops:
    """The loops of a repeating load: the three-point rule, from the highest peak round to it again.

    Args:
        samples: Loads, of shape (n,). NaN, ±inf and masked ones are skipped, but keep their index.
        gate: Reversals of this range or less, in the load's unit, are removed first.
    """
    points = turning_points(samples, gate)
    pairing = Pairing(THREE_POINT, points.loads.size + 1)
    if points.loads.size:
        order = np.arange(points.loads.size + 1) + points.loads.argmax()
        pairing.push_all(
            *_rejoined(points.loads.take(order, mode="wrap"), points.indices.take(order, mode="wrap"))
        )
    sentence = "The load repeats. Loops close by the three-point rule, starting at the highest peak."
    return _loops(pairing, (sentence, *points.assumptions))


def astm_loops(samples: ArrayLike, *, gate: float = 0.0) -> Loops:
    """The cycles and half cycles of ASTM E1049 rainflow counting.

    Args:
        samples: Loads, of shape (n,). NaN, ±inf and masked ones are skipped, but keep their index.
        gate: Reversals of this range or less, in the load's unit, are removed first.
    """
    pairing, assumptions = _paired(samples, gate, ASTM)
    pairing.add_branches(*pairing.take_residue(), 0.5)
    sentence = "Counted by ASTM E1049: a range that holds the starting point, or stays open, is half a cycle."
    return _loops(pairing, (sentence, *assumptions))


def _paired(samples: ArrayLike, gate: float, rule: int) -> tuple[Pairing, tuple[str, ...]]:
    if not_negative("gate", gate):
        points = turning_points(samples, gate)
        pairing = Pairing(rule, points.loads.size)
        pairing.push_all(points.loads, points.indices)
        return pairing, points.assumptions
    turns = Turns(samples)
    pairing = Pairing(rule, turns.signal.size)
    for block in turns:
        pairing.push(*block)
    return pairing, missing_assumptions(turns.missing)


def _rejoined(loads: Floats, indices: Ints) -> tuple[Floats, Ints]:
    """Without the points that no longer turn where the end meets the start."""
    points = turning_points(loads)
    return points.loads, indices[points.indices]


def _loops(pairing: Pairing, assumptions: tuple[str, ...], rest: tuple[Floats, Ints] | None = None) -> Loops:
    start, turn, cycles, start_index, turn_index = pairing.finish()
    residue, residue_index = rest or (np.empty(0), np.empty(0, dtype=np.int64))
    return Loops(start, turn, cycles, start_index, turn_index, residue, residue_index, assumptions)
