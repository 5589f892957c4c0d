"""The local strain approach the direct way: follow a load through the notch and rate each loop."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Floats, Ints
from rainstream_kernels.count import Count
from rainstream_kernels.errors import ParameterError, positive
from rainstream_kernels.fatigue.material import Material, neuber, swt_damage
from rainstream_kernels.fatigue.results import repeats_to_failure
from rainstream_kernels.hysteresis.memory import Branches
from rainstream_kernels.methods.checks import gapless, one_channel, representable
from rainstream_kernels.methods.doubts import count_warnings
from rainstream_kernels.methods.loop_stream import sample_warnings
from rainstream_kernels.methods.residue import ResidueMethod, count_assumptions
from rainstream_kernels.methods.turning_points import turning_points
from rainstream_kernels.methods.unbinned import four_point_loops
from rainstream_kernels.reconstruction.online import Reconstruction

# The direct way holds a few hundred bytes for each loop.
MAX_RECONSTRUCTED_LOOPS = 5_000_000


@dataclass(frozen=True, eq=False)
class NotchResponse:
    """The stress and the strain at the notch root, at each sample.

    Both have the shape (samples,). `stress` is in the unit of the material's `E`, and `strain` is in m/m.
    """

    stress: Floats
    strain: Floats
    assumptions: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class NotchDamage:
    """The damage of one pass of a signal. The arrays have one entry for each loop.

    `by_loop` is each loop's damage. `start_index` and `turn_index` are the samples at which it opens and
    turns. `stress_amplitude` and `stress_mean` are those at the notch root, in the unit of the material's
    `E`, and `strain_amplitude` is in m/m.
    """

    damage: float
    repeats_to_failure: float
    by_loop: Floats
    start_index: Ints
    turn_index: Ints
    stress_amplitude: Floats
    stress_mean: Floats
    strain_amplitude: Floats
    assumptions: tuple[str, ...]
    warnings: tuple[str, ...] = ()


def notch_response(samples: ArrayLike, material: Material, *, notch_factor: float = 1.0) -> NotchResponse:
    """Follow a load from the unloaded state. The elastic notch stress is load · `notch_factor`.

    Args:
        samples: Loads, of shape (n,). At a masked one the load stays where it was.
        material: Its stresses are in the unit of the elastic notch stress.
        notch_factor: The elastic notch stress for a load of 1.
    """
    stress, strain = follow(elastic_stress(gapless(samples), notch_factor), material)
    return NotchResponse(stress, strain, notch_assumptions(notch_factor, "keep")[:-1])


def local_strain_damage_of_signal(
    samples: ArrayLike,
    material: Material,
    *,
    notch_factor: float = 1.0,
    residue: ResidueMethod = "repeat",
    gate: float = 0.0,
) -> NotchDamage:
    """The P_SWT damage of a signal, at its true loads.

    Args:
        samples: Loads, of shape (n,). NaN, ±inf and masked ones are skipped.
        material: Its stresses are in the unit of the elastic notch stress.
        notch_factor: The elastic notch stress for a load of 1.
        residue: "keep", "half", "full" or "repeat". The last gives the damage of any pass but the first.
        gate: Reversals of this range or less, in the load's unit, are removed first.
    """
    signal = one_channel(samples)
    points, loops = turning_points(signal, gate), four_point_loops(signal, residue=residue, gate=gate)
    passes = 2 if residue == "repeat" else 1
    stress, strain = follow(np.tile(elastic_stress(points.loads, notch_factor), passes), material)
    ends = np.searchsorted(points.indices, np.stack((loops.start_index, loops.turn_index)))
    ends += (passes - 1) * points.loads.size
    stresses, strains = stress[ends] / 2, strain[ends] / 2
    strain_amplitude = np.abs(strains[0] - strains[1])
    by_loop = loops.cycles * swt_damage(material, stress[ends].max(axis=0), strain_amplitude)
    with np.errstate(over="ignore"):
        total = representable("material", by_loop.sum())
    return NotchDamage(
        damage=total,
        repeats_to_failure=repeats_to_failure(total),
        by_loop=by_loop,
        start_index=loops.start_index,
        turn_index=loops.turn_index,
        stress_amplitude=np.abs(stresses[0] - stresses[1]),
        stress_mean=stresses.sum(axis=0),
        strain_amplitude=strain_amplitude,
        assumptions=(*notch_assumptions(notch_factor, residue), *loops.assumptions),
        warnings=sample_warnings(signal),
    )


def local_strain_damage_of_reconstruction(
    count: Count,
    material: Material,
    *,
    notch_factor: float = 1.0,
    residue: ResidueMethod = "repeat",
    seed: int = 0,
) -> NotchDamage:
    """The damage of one full reconstruction of a count. Indices count its turning points.

    Args:
        count: The load's count, of at most 5,000,000 loops.
        material: Its stresses are in the unit of the elastic notch stress.
        notch_factor: The elastic notch stress for a load of 1.
        residue: How the residue counts: "keep", "half", "full" or "repeat".
        seed: Chooses the order of the loops.
    """
    if count.loops > MAX_RECONSTRUCTED_LOOPS:
        raise ParameterError(
            "count", f"has more than {MAX_RECONSTRUCTED_LOOPS} loops to reconstruct; use local_strain_damage"
        )
    points = Reconstruction(count, seed=seed).take(2 * int(count.loops) + count.residue.size + 1)
    result = local_strain_damage_of_signal(
        count.grid.centres[points], material, notch_factor=notch_factor, residue=residue
    )
    order = f"The loops come in the order of the reconstruction with the seed {seed}."
    return replace(
        result,
        assumptions=(*result.assumptions, *count_assumptions(count), order),
        warnings=count_warnings(count),
    )


def elastic_stress(loads: Floats, notch_factor: float) -> Floats:
    factor = positive("notch_factor", notch_factor)
    representable("notch_factor", 4 * factor * float(np.abs(loads).max(initial=0)))
    return loads * factor


def follow(elastic: Floats, material: Material) -> tuple[Floats, Floats]:
    """The stress and the strain along a path of elastic notch stresses."""
    branches = Branches(elastic)
    stress, strain = neuber(material, branches.amplitudes)
    return branches.follow(stress), branches.follow(strain)


def notch_assumptions(notch_factor: float, residue: ResidueMethod) -> tuple[str, ...]:
    return (
        f"The elastic notch stress is {float(notch_factor):g} times the load, and Neuber's rule holds.",
        "The material is cyclically stable: a Ramberg-Osgood curve, and Masing branches with memory.",
        "The material remembers an earlier pass." if residue == "repeat" else "The material starts unloaded.",
        "Each loop is rated by P_SWT with no endurance limit, and damage adds up linearly.",
    )
