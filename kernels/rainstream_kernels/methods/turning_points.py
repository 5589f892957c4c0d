"""The turning points of a whole array, with their sample indices and with no grid."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Floats, Ints
from rainstream_kernels._jit import kernel
from rainstream_kernels.errors import not_negative
from rainstream_kernels.methods.checks import real_array
from rainstream_kernels.methods.residue import missing_assumptions


@dataclass(frozen=True, eq=False)
class TurningPoints:
    loads: Floats
    indices: Ints
    assumptions: tuple[str, ...]


def turning_points(samples: ArrayLike, gate: float = 0.0) -> TurningPoints:
    """The turning points, both ends included. A plateau turns at its first sample."""
    gate = not_negative("gate", gate)
    loads = real_array("samples", samples)
    present = np.flatnonzero(np.isfinite(loads))
    found = np.empty(present.size, dtype=np.int64)
    indices = present[found[: _find_turns(loads[present], gate, found)]]
    gated = (f"Reversals of {gate:.6g} or less were removed.",) if gate else ()
    return TurningPoints(loads[indices], indices, (*gated, *missing_assumptions(loads.size - present.size)))


@kernel
def _find_turns(loads: Floats, gate: float, found: Ints) -> int:
    length = low = high = 0
    direction = 0.0
    for index in range(loads.size):
        load = loads[index]
        if length == 0:
            low = index if load < loads[low] else low
            high = index if load > loads[high] else high
            if loads[high] - loads[low] > gate:
                direction = 1.0 if high == index else -1.0
                found[0] = low if high == index else high
                found[1] = index
                length = 2
            continue
        advance = (load - loads[found[length - 1]]) * direction
        if advance > 0:
            found[length - 1] = index
        elif -advance > gate:
            found[length] = index
            length += 1
            direction = -direction
    return length
