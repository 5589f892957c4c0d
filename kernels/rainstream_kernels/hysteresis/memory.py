"""Masing's memory: which earlier reversal the present branch starts from.

A branch that closes a loop goes on along the branch that the loop left. Past the largest load so far, in
either sign, the path is on the initial curve. Every material law here is a sum of steps along these branches.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Floats, Ints
from rainstream_kernels._jit import kernel
from rainstream_kernels.methods.checks import gapless


class Branches:
    """The branch that each load lies on, for a material that starts unloaded."""

    def __init__(self, loads: Floats) -> None:
        self.origins: Ints = np.empty(loads.size, dtype=np.int64)  # -1 on the initial curve.
        _find_origins(loads, self.origins)
        initial = self.origins < 0
        # A Masing branch is the initial curve enlarged twice, so half its range is the load on that curve.
        signed = np.where(initial, loads, (loads - loads[self.origins]) / 2)
        self.amplitudes: Floats = np.abs(signed)
        self._factors = np.where(initial, 1.0, 2.0) * np.sign(signed)

    def follow(self, on_initial_curve: Floats) -> Floats:
        """A quantity at each load, given its value on the initial curve at each of `amplitudes`."""
        path: Floats = self._factors * on_initial_curve
        _add_origins(self.origins, path)
        return path


@dataclass(frozen=True, eq=False)
class MemoryCurve:
    """The corners of the curve that gives the last output of the play operator for every radius.

    It is straight between corners, starts at radius 0 with the last load, and is 0 beyond the last corner.
    """

    radii: Floats
    values: Floats
    assumptions: tuple[str, ...]


def memory_curve(samples: ArrayLike) -> MemoryCurve:
    """What a material remembers of a load (Brokate, Dreßler and Krejčí, equation 4.5).

    Args:
        samples: Finite loads, of shape (n,). At a masked one the load stays where it was.

    Returns:
        The corners of the curve, as `radii` and `values` in the load's unit.
    """
    loads = np.append(0.0, gapless(samples))
    origins = Branches(loads).origins
    chain = [loads.size - 1]
    while origins[chain[-1]] >= 0:
        chain.append(int(origins[chain[-1]]))
    reversals = loads[chain]
    before = np.append(reversals[1:], -reversals[-1])
    radii = np.append(0.0, np.abs(reversals - before) / 2)
    values = np.append(reversals[0], (reversals + before) / 2)
    corners = slice(None if radii[-1] else 1)
    return MemoryCurve(radii[corners], values[corners], ("The material starts unloaded, with no memory.",))


@kernel
def _find_origins(loads: Floats, origins: Ints) -> None:
    origin = -1
    last = 0.0
    for index in range(loads.size):
        load = loads[index]
        start = loads[origin] if origin >= 0 else 0.0
        if (load < last and last > start) or (load > last and last < start):
            origin = index - 1
        while origin >= 0:
            outer = origins[origin]
            end = loads[outer] if outer >= 0 else -loads[origin]
            if (load < end) if end > loads[origin] else (load > end):
                break
            origin = origins[outer] if outer >= 0 else -1
        origins[index] = origin
        last = load


@kernel
def _add_origins(origins: Ints, path: Floats) -> None:
    for index in range(path.size):
        if origins[index] >= 0:
            path[index] += path[origins[index]]
