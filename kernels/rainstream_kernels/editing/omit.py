"""Shorten a test by leaving out its harmless loops. The residue is always kept."""

import numpy as np

from rainstream_kernels._arrays import Array
from rainstream_kernels.count import Count
from rainstream_kernels.editing.edit import Edit, settled
from rainstream_kernels.errors import ParameterError, finite, not_negative
from rainstream_kernels.fatigue.mean_stress import MeanStress
from rainstream_kernels.fatigue.sn_curve import SNCurve
from rainstream_kernels.fatigue.stress_life import damage, equivalent_ranges

_SLOPE, _MATTERS = 5, 0.1


def omit_below(count: Count, below_range: float) -> Edit:
    """Drop the loops whose range, from class centre to class centre, is less than `below_range`.

    `below_range` is in the count's load unit. The result has the new `count`, and the loops `dropped`.
    """
    least = not_negative("below_range", below_range) * (1 - 1e-9)
    numbers = np.arange(count.grid.classes)
    ranges = np.abs(numbers[:, None] - numbers) * count.grid.width
    small = np.where(ranges < least, count.matrix, 0)
    kept = count.replace(matrix=count.matrix - small)
    (before,), (after,) = (equivalent_ranges(each, [_SLOPE], 1) for each in (count, kept))
    lost = 1 - (after / before) ** _SLOPE if before else 0.0
    return _without(count, small, f"of a range below {below_range:g}", lost, f"at a slope of {_SLOPE}")


def omit_keeping_damage(
    count: Count,
    keep_damage: float,
    curve: SNCurve,
    *,
    mean_stress: MeanStress | None = None,
    stress_factor: float = 1.0,
) -> Edit:
    """Drop the least damaging loops, as many as still leave the share `keep_damage` of the damage.

    The damage is that with a repeated residue. The stress is the load times `stress_factor`.
    """
    if not 0 < finite("keep_damage", keep_damage) <= 1:
        raise ParameterError("keep_damage", f"must be a share above 0 and up to 1, not {keep_damage}")
    total = damage(count, curve, mean_stress=mean_stress, stress_factor=stress_factor).damage
    if total == 0:
        raise ParameterError("curve", "gives this count no damage, so every loop would be dropped")
    cells = np.flatnonzero(count.matrix)
    closed = damage(count, curve, residue="keep", mean_stress=mean_stress, stress_factor=stress_factor)
    harm = closed.by_cell.flat[cells]
    order = np.argsort(harm / count.matrix.flat[cells], kind="stable")
    cells, harm = cells[order], harm[order]
    spare = (1 - keep_damage) * total
    whole = int(np.searchsorted(harm.cumsum(), spare, side="right"))
    dropped = np.zeros_like(count.matrix)
    dropped.flat[cells[:whole]] = count.matrix.flat[cells[:whole]]
    if whole < cells.size:
        share = min(max((spare - harm[:whole].sum()) / harm[whole], 0), 1)
        dropped.flat[cells[whole]] = np.floor(share * count.matrix.flat[cells[whole]])
    lost = float((harm * (dropped.flat[cells] / count.matrix.flat[cells])).sum()) / total
    return _without(count, dropped, f"that do {100 * lost:.3g}% of the damage", lost, "on the given curve")


def _without(count: Count, dropped: Array, which: str, lost: float, by: str) -> Edit:
    """The `dropped` loops do the share `lost` of the damage."""
    number = dropped.sum().item()
    note = f"{number:.10g} of {count.loops:.10g} loops, those {which}, were dropped."
    count = count.replace(matrix=count.matrix - dropped)
    if lost > _MATTERS:
        count = count.warned(
            f"Loops were omitted, which left only {100 * (1 - lost):.3g}% of the damage {by}. "
            "For a life, or a test with all of the damage, omit fewer."
        )
    return settled(count, (note,), number)
