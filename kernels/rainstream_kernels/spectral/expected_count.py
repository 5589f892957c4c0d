"""Expected counts, from a spectrum or from a measured trough-peak matrix."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Floats
from rainstream_kernels.count import MAX_LOOPS, Count
from rainstream_kernels.errors import ParameterError, finite, one_of, positive, whole
from rainstream_kernels.grid import Grid
from rainstream_kernels.methods.checks import finite_array
from rainstream_kernels.methods.histograms import range_pairs
from rainstream_kernels.reconstruction.chance import MAX_SEED
from rainstream_kernels.spectral.choice import SLOPES, Trial
from rainstream_kernels.spectral.kowalewski import trough_peak_shares
from rainstream_kernels.spectral.markov import rainflow_matrix
from rainstream_kernels.spectral.spectrum import Spectrum, gaussian_assumptions

SpectralMethod = Literal["auto", "markov", "simulation"]

# Relative to the fullest cell. Even a count of MAX_LOOPS would never see such a pair.
_NEGLIGIBLE = 1e-40
_COARSE = 0.5  # A class width, in RMS.
_FAR_OFF = 0.1  # In damage.
_CHAIN = "Turning points form a Markov chain on the classes, which falls as it rises with time reversed."


@dataclass(frozen=True, eq=False)
class ExpectedCount:
    """A symmetric count with fractional weights and no residue, and the density of its loops' ranges.

    `range_density` is per load unit at each of `ranges`, and integrates to 1 if there are loops.
    `share_beyond_grid` is the part of all turning points that was moved into the first or last class.
    `method` is the one that gave the count. `warnings` are the doubts about it, which it carries too.
    """

    count: Count
    ranges: Floats
    range_density: Floats
    share_beyond_grid: float
    assumptions: tuple[str, ...]
    method: Literal["markov", "simulation"] = "markov"
    warnings: tuple[str, ...] = ()


def count_from_spectrum(
    spectrum: Spectrum,
    grid: Grid,
    *,
    duration: float,
    mean: float = 0.0,
    method: SpectralMethod = "auto",
    seed: int = 0,
) -> ExpectedCount:
    """The loops expected on `grid` in `duration` seconds of a Gaussian load about the load `mean`.

    `method` "simulation" synthesizes the load from `seed` and counts it, in time and memory that do not
    depend on `duration`. "markov" is smooth out to the rarest loops, but can be far off for a wide spectrum,
    and then warns. "auto" takes the Markov count if a simulation agrees with it, and else the simulated one.

    The count's `samples` and `clipped` are the expected turning points, in all and beyond the grid.
    """
    duration, mean = positive("duration", duration), finite("mean", mean)
    one_of("method", method, ("auto", "markov", "simulation"))
    peaks, seed = duration * spectrum.peak_rate, whole("seed", seed, 0, MAX_SEED)
    if peaks > MAX_LOOPS / 2:
        raise ParameterError("duration", f"gives {peaks:.3g} peaks; a count holds {MAX_LOOPS / 2:.3g}")
    sentences, warnings = list(gaussian_assumptions(spectrum)), list(spectrum.warnings)
    loops, beyond, simulated = np.zeros((grid.classes, grid.classes)), 0.0, method == "simulation"
    if spectrum.peak_rate and spectrum.rms:
        with np.errstate(over="ignore"):
            shares, beyond = trough_peak_shares((grid.edges - mean) / spectrum.rms, spectrum.irregularity)
        trial = Trial(spectrum, grid, mean, seed)
        if not simulated:
            ratios, agreed = trial.markov_ratios()
            simulated = method == "auto" and not agreed
            comparison = f"The Markov count has {_by_slope(ratios)} of a simulated load."
            if not agreed and not simulated:
                warnings.append(f'{comparison} Set `method` to "auto" or "simulation".')
            sentences += [comparison] * (agreed and bool((ratios != 1).any()))
        loops = (trial.loops_a_peak() if simulated else _loops(shares)) * peaks
        sentences += _method_sentences(trial, simulated)
        warnings += _doubts(trial, simulated, spectrum.rms, mean)
        if grid.width > _COARSE * spectrum.rms:
            sentences.append(f"The grid is coarse: a class is {grid.width / spectrum.rms:.3g} times the RMS.")
    if beyond:
        sentences.append(
            f"A share of {beyond:.3g} of the turning points lies beyond the grid and is clipped."
        )
    count = Count(grid, loops, [], True, samples=round(2 * peaks), clipped=round(2 * peaks * beyond))
    within_a_class = max(round(peaks - count.loops), 0)
    count = count.replace(duration=duration, swallowed=within_a_class, swallowed_range=grid.width)
    expected = _expected(count.warned(*warnings), beyond, sentences)
    return replace(expected, method="simulation" if simulated else "markov", warnings=tuple(warnings))


def _by_slope(ratios: Floats) -> str:
    return "{:.3g}, {:.3g} and {:.3g} times the damage, at slopes of {}, {} and {},".format(*ratios, *SLOPES)


def _method_sentences(trial: Trial, simulated: bool) -> list[str]:
    if not simulated:
        return ["A trough and the next peak follow Kowalewski's approximate density.", _CHAIN]
    return [
        "The loops are those of a simulated load, scaled to the duration, so rarer ones are left out. "
        f"The standard error of their damage is {trial.scatter[-1]:.1%} at a slope of {SLOPES[-1]}."
    ]


def _doubts(trial: Trial, simulated: bool, rms: float, mean: float) -> list[str]:
    doubts = []
    if not trial.resolved or (simulated and trial.scatter.max() > _FAR_OFF / 2):
        doubts.append(
            "The spectrum spans too many decades for the simulation to hold enough of its slowest loops: the "
            f"damage is uncertain by {2 * trial.scatter.max():.0%} or more. Leave out frequencies that have "
            "no whole period within the duration, and any faint noise at the top."
        )
    if np.abs(trial.grid_ratios - 1).max() > _FAR_OFF:
        doubts.append(
            f"On this grid the loops do {_by_slope(trial.grid_ratios)} that they do without classes. "
            f"Use more `classes`, from {mean - 6 * rms:.4g} to {mean + 6 * rms:.4g}."
        )
    return doubts


def count_from_trough_peak(matrix: ArrayLike, grid: Grid) -> ExpectedCount:
    """The loops expected of a load that rose `matrix[i, j]` times from a trough in class i to a peak in j.

    `matrix` has shape (classes, classes), as `grid` has, and is 0 below its diagonal.
    """
    rises = finite_array("matrix", matrix, dimensions=2)
    if rises.shape != (grid.classes, grid.classes):
        raise ParameterError("matrix", f"must have {grid.classes} rows of {grid.classes}, not {rises.shape}")
    if rises.min() < 0 or rises.sum() > MAX_LOOPS / 2:
        raise ParameterError(
            "matrix", f"must hold no negative number, and at most {MAX_LOOPS / 2:.3g} in all"
        )
    if np.tril(rises, -1).any():
        raise ParameterError("matrix", "must be 0 below the diagonal: rows are troughs and columns are peaks")
    return _expected(Count(grid, _loops(rises), [], True), 0.0, [_CHAIN])


def _loops(rises: Floats) -> Floats:
    return rainflow_matrix(np.where(rises > _NEGLIGIBLE * rises.max(), rises, 0.0))


def _expected(count: Count, beyond: float, sentences: list[str]) -> ExpectedCount:
    pairs = range_pairs(count, "keep")
    return ExpectedCount(
        count=count,
        ranges=pairs.ranges,
        range_density=pairs.cycles / (count.loops or 1) / count.grid.width,
        share_beyond_grid=beyond,
        assumptions=(
            *sentences,
            "Every loop closes, so there is no residue. Loops within one class are left out.",
        ),
    )
