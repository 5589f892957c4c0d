"""What a count tells of a material's state. A closed loop restores the memory, so the residue says all."""

from dataclasses import replace

import numpy as np

from rainstream_kernels.count import Count
from rainstream_kernels.errors import positive
from rainstream_kernels.hysteresis.energy import Response, stress_strain_response
from rainstream_kernels.hysteresis.memory import MemoryCurve, memory_curve
from rainstream_kernels.hysteresis.prandtl_ishlinskii import PrandtlIshlinskii
from rainstream_kernels.methods.residue import count_assumptions

_STEPS_A_BRANCH = 16


def residue_memory(count: Count) -> MemoryCurve:
    """The memory curve at the end of any signal with this count.

    Args:
        count: The load's count: from-to or symmetric, whole or fractional.

    Returns:
        The corners of the curve, as `radii` and `values` in the load's unit.
    """
    curve = memory_curve(count.grid.centres[count.residue])
    return replace(curve, assumptions=(*curve.assumptions, *count_assumptions(count)))


def residue_response(count: Count, model: PrandtlIshlinskii, *, stress_factor: float = 1.0) -> Response:
    """The way from the unloaded state along the residue, in 16 steps a branch.

    Args:
        count: The load's count: from-to or symmetric, whole or fractional.
        model: The material, in the unit of the stress.
        stress_factor: The stress is the load times this.

    Returns:
        The stress, the strain and the energy per volume so far, at each step.
    """
    corners = np.append(0.0, count.grid.centres[count.residue]) * positive("stress_factor", stress_factor)
    steps = np.arange((corners.size - 1) * _STEPS_A_BRANCH + 1) / _STEPS_A_BRANCH
    response = stress_strain_response(np.interp(steps, np.arange(corners.size), corners), model)
    left_out = "The way follows the residue, so its energy leaves out the closed loops."
    return replace(response, assumptions=(*response.assumptions, left_out, *count_assumptions(count)))
