"""Strain and dissipated energy of a Prandtl-Ishlinskii material. Energies are per volume, in stress units."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Floats, Ints
from rainstream_kernels.count import Count
from rainstream_kernels.errors import ParameterError, positive
from rainstream_kernels.grid import Grid
from rainstream_kernels.hysteresis.memory import Branches
from rainstream_kernels.hysteresis.prandtl_ishlinskii import (
    PrandtlIshlinskii,
    dissipation,
    fatigue_energy,
    loop_energy,
    strain,
)
from rainstream_kernels.methods.bounds import Cells, bounds_assumptions
from rainstream_kernels.methods.checks import gapless, representable
from rainstream_kernels.methods.doubts import bounds_warnings, count_warnings
from rainstream_kernels.methods.loop_stream import sample_warnings
from rainstream_kernels.methods.residue import (
    ResidueMethod,
    count_assumptions,
)
from rainstream_kernels.methods.turning_points import turning_points
from rainstream_kernels.methods.unbinned import four_point_loops

_FROM_REST = "The load is the stress, and the material starts unloaded."


@dataclass(frozen=True, eq=False)
class Response:
    """The stress, the strain and the energy dissipated so far, at each sample.

    The arrays are 1-D and of one length. `energy` is per volume: a stress in MPa gives MJ/m³.
    """

    stress: Floats
    strain: Floats
    energy: Floats
    assumptions: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Energy:
    """What the cycles of a count dissipate, with its share in each cell of the count's matrix.

    `first_pass_energy` needs no residue method: it follows the residue from the unloaded state.
    """

    energy: float
    energy_lower: float
    energy_upper: float
    first_pass_energy: float
    by_cell: Floats
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class SignalEnergy:
    """`energy` is the sum of what closed loops, the residue and softening dissipate.

    These parts are `loop_energy`, `residue_energy` and `fatigue_energy`. All are per volume: a stress in MPa
    gives MJ/m³.
    """

    energy: float
    loop_energy: float
    residue_energy: float
    fatigue_energy: float
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class ExtendedCount:
    """`loops[i]` loops ran between `low[i]` and `high[i]` while the largest |load| so far was `largest[i]`.

    `residue` is loads. Rows are sorted by `largest`, `low` and `high`.
    """

    largest: Floats
    low: Floats
    high: Floats
    loops: Ints
    residue: Floats
    assumptions: tuple[str, ...]


def stress_strain_response(samples: ArrayLike, model: PrandtlIshlinskii) -> Response:
    """Follow a stress signal through the material. The energy is equation 5.76.

    Args:
        samples: Finite stresses, of shape (n,). At a masked one the stress stays where it was.
        model: The material, in the unit of the stress.

    Returns:
        The stress, the strain and the energy per volume so far, each of shape (n,).
    """
    stress = gapless(samples)
    largest, branches = np.maximum.accumulate(np.abs(stress)), Branches(stress)
    with np.errstate(all="ignore"):
        strains = branches.follow(strain(model, branches.amplitudes, largest))
        energy = _variation_steps(model, stress).cumsum() + fatigue_energy(model, largest)
    for path in (strains, energy):
        representable("model", np.abs(path).max(initial=0))
    return Response(stress, strains, energy, (*model.assumptions, _FROM_REST))


def dissipated_energy(
    count: Count, model: PrandtlIshlinskii, *, residue: ResidueMethod = "repeat", stress_factor: float = 1.0
) -> Energy:
    """The energy per volume of one pass of a counted load, in the unit of the stress: MPa gives MJ/m³.

    Args:
        count: The load's count: from-to or symmetric, whole or fractional.
        model: The material, in the unit of the stress. It must not soften.
        residue: How the residue counts: "keep", "half", "full" or "repeat".
        stress_factor: The stress is the load times this.
    """
    factor = positive("stress_factor", stress_factor)
    if model.softening_stress is not None:
        raise ParameterError("softening_stress", "needs the signal: a count has lost the order of its loops")
    grid = count.grid
    cells = Cells(count, residue)
    rows, columns, weights, most = cells.rows, cells.columns, cells.weights, cells.most()
    widths = np.abs(rows - columns)
    by_cell = np.zeros(count.matrix.shape)
    with np.errstate(all="ignore"):
        representable("stress_factor", 2 * factor * max(-grid.lower, grid.upper))
        ranges = np.arange(grid.classes + 1.0) * grid.width * factor
        per_loop = loop_energy(model, ranges, ranges)
        by_cell[rows, columns] = weights * per_loop[widths]
        closed = (count.matrix[rows, columns] * per_loop[widths]).sum()
        first_pass = closed + _variation_steps(model, grid.centres[count.residue] * factor).sum()
        narrowest, widest = 2 * factor * cells.least().amplitudes, 2 * factor * most.amplitudes
        figures = (
            representable("model", by_cell.sum()),
            float((weights * loop_energy(model, narrowest, narrowest)).sum()),
            float((most.weights * loop_energy(model, widest, widest)).sum()),
        )
        return Energy(
            *figures,
            first_pass_energy=representable("model", first_pass),
            by_cell=by_cell,
            assumptions=(
                *model.assumptions,
                f"The stress is {factor:g} times the load.",
                *count_assumptions(count, residue),
                *bounds_assumptions(count, residue),
            ),
            warnings=(*count_warnings(count), *bounds_warnings(count, "energy", figures)),
        )


def extended_count(samples: ArrayLike, *, grid: Grid | None = None) -> ExtendedCount:
    """The symmetric count, split by the largest |load| so far.

    Args:
        samples: Loads, of shape (n,). NaN, ±inf and masked ones are skipped.
        grid: If given, each load stands at the centre of its class.
    """
    points = turning_points(samples)
    loads, sentences = points.loads, points.assumptions
    if grid is not None:
        if outside := int(((loads < grid.lower) | (loads > grid.upper)).sum()):
            sentences += (f"The count was clipped: {outside} turning points lay beyond the grid.",)
        loads = grid.centres[grid.class_of(loads)]
    loops = four_point_loops(loads)
    # A loop's own opening point counts as "so far": the material has carried it when the loop begins.
    largest = np.maximum.accumulate(np.abs(loads))[loops.start_index]
    keys = np.column_stack(
        (largest, np.minimum(loops.start, loops.turn), np.maximum(loops.start, loops.turn))
    )
    rows, numbers = np.unique(keys, axis=0, return_counts=True)
    residue = loops.residue if loops.residue.size else loads[:1]
    return ExtendedCount(
        rows[:, 0], rows[:, 1], rows[:, 2], numbers, residue, (*loops.assumptions, *sentences)
    )


def dissipated_energy_of_signal(samples: ArrayLike, model: PrandtlIshlinskii) -> SignalEnergy:
    """The energy per volume of one pass of a stress signal, from its extended count (equation 5.77).

    Args:
        samples: Finite stresses, of shape (n,). At a masked one the stress stays where it was.
        model: The material, in the unit of the stress.
    """
    signal = gapless(samples)
    count = extended_count(signal)
    with np.errstate(all="ignore"):
        loops = float((count.loops * loop_energy(model, count.high - count.low, count.largest)).sum())
        residue = float(_variation_steps(model, count.residue if count.residue.size else signal[:1]).sum())
        fatigue = float(fatigue_energy(model, np.abs(signal).max(initial=0, keepdims=True))[0])
    total = representable("model", loops + residue + fatigue)
    return SignalEnergy(
        total, loops, residue, fatigue, (*model.assumptions, _FROM_REST), sample_warnings(samples)
    )


def _variation_steps(model: PrandtlIshlinskii, stress: Floats) -> Floats:
    """How far the dissipation operator moves on the way to each stress."""
    branches = Branches(stress)
    path = branches.follow(dissipation(model, branches.amplitudes, np.maximum.accumulate(np.abs(stress))))
    return np.abs(np.diff(path, prepend=0.0))
