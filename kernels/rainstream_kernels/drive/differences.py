"""How the load that a drive plays differs from the load that was asked for."""

import numpy as np

from rainstream_kernels._arrays import Floats
from rainstream_kernels.count import Count
from rainstream_kernels.methods.doubts import missing_warnings
from rainstream_kernels.methods.residue import occupied_cells
from rainstream_kernels.methods.spikes import spike_warnings
from rainstream_kernels.methods.unbinned import four_point_loops

SLOPE = 5
_SLOPES = np.array([3, SLOPE, 8])
_MATTERS = 0.05  # Of the damage.
_MAY_MATTER = 0.25  # The same for an upper bound, which is about four times the true figure for noise.


def damage_sums(count: Count, slopes: Floats, rest: float | None = None) -> Floats:
    """Σ (range in classes)^slope of a load that repeats, and goes to `rest` between its passes."""
    rows, columns, loops = occupied_cells(count.matrix)
    points = count.residue.astype(np.float64)
    if rest is not None:
        points = np.append(points, np.clip((rest - count.grid.lower) / count.grid.width - 0.5, -1e30, 1e30))
    closing = four_point_loops(points, residue="repeat").ranges
    ranges, cycles = np.append(np.abs(rows - columns), closing), np.append(loops, np.ones(closing.size))
    return np.array([(cycles * ranges**slope).sum() for slope in slopes])


def differences(
    source: Count, asked: Count, played: Count, rest: float | None
) -> tuple[float, tuple[str, ...], tuple[str, ...]]:
    """The damage played over the damage asked for, then notes, then warnings. `asked` repeats `source`."""
    wanted, bare, whole = (
        damage_sums(count, _SLOPES, level) for count, level in ((asked, None), (played, None), (played, rest))
    )
    notes: list[str] = []
    warnings = [*source.warnings, *spike_warnings(source), *missing_warnings(source.samples, source.missing)]
    if rest is not None:
        first, last = played.grid.centres[played.residue[[0, -1]]]
        ratios = whole / bare
        said = f"The drive rests at {rest:g}, and its load starts at {first:g} and ends at {last:g}. "
        if ratios.max() < 1.005:
            said += "The ways between them add less than 0.5% to the damage."
        else:
            said += f"With the ways between them it does {_by_slope(ratios)}."
        notes.append(said)
        if ratios.max() > 1 + _MATTERS:
            warnings.append(f'{said} Set `rest` to "start" to rest at the load\'s own start.')
    ratios = bare / np.maximum(wanted, 1e-300)
    if np.abs(ratios - 1).max() > _MATTERS:
        warnings.append(
            f"Once it is rounded to whole loops inside a residue, the count does {_by_slope(ratios)}. "
            "More `repeats`, or a count of a longer load, make that matter less."
        )
    if source.missing:
        notes.append(f"The source lacked {source.missing:,} samples. Their load is not in the drive.")
    if source.swallowed and source.swallowed_range:
        with np.errstate(all="ignore"):
            hidden = source.swallowed * np.float64(source.swallowed_range / source.grid.width) ** _SLOPES
            shares = hidden / np.maximum(damage_sums(source, _SLOPES), 1e-300)
        said = (
            f"The drive leaves out {source.swallowed:,} loops a pass that the gate or a class hid, with "
            f"ranges up to {source.swallowed_range:g}. They would add at most {100 * shares[0]:.3g}% to its "
            f"damage at a slope of {_SLOPES[0]}."
        )
        notes.append(said)
        if shares[0] > _MAY_MATTER:
            warnings.append(f"{said} To keep them, count with more `classes` or a smaller `gate`.")
    if source.clipped:
        ends = " and ".join("unknown" if end is None else f"{end:g}" for end in (source.min, source.max))
        notes.append(f"The count clipped: its true extremes were {ends}.")
        warnings.append(
            f"{source.clipped:,} samples lay beyond the grid, so the drive's largest loops are too small: "
            f"the true extremes were {ends}. Count again with a wider `lower` and `upper`."
        )
    return float(whole[1] / max(wanted[1], 1e-300)), tuple(notes), tuple(warnings)


def _by_slope(ratios: Floats) -> str:
    return "{:.3g}, {:.3g} and {:.3g} times the damage at slopes of {}, {} and {}".format(*ratios, *_SLOPES)
