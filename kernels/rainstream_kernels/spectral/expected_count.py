"""Expected counts, from a spectrum or from a measured trough-peak matrix."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Floats
from rainstream_kernels.count import MAX_LOOPS, Count
from rainstream_kernels.errors import ParameterError, finite, positive
from rainstream_kernels.grid import Grid
from rainstream_kernels.methods.checks import finite_array
from rainstream_kernels.methods.histograms import range_pairs
from rainstream_kernels.spectral.kowalewski import trough_peak_shares
from rainstream_kernels.spectral.markov import rainflow_matrix
from rainstream_kernels.spectral.spectrum import GAUSSIAN_ASSUMPTIONS, Spectrum

# Relative to the fullest cell. Even a count of MAX_LOOPS would never see such a pair.
_NEGLIGIBLE = 1e-40
_COARSE = 0.5  # A class width, in RMS.


@dataclass(frozen=True, eq=False)
class ExpectedCount:
    """A symmetric count with fractional weights and no residue, and the density of its loops' ranges.

    `range_density` is per load unit at each of `ranges`, and integrates to 1 if there are loops.
    `share_beyond_grid` is the part of all turning points that was moved into the first or last class.
    """

    count: Count
    ranges: Floats
    range_density: Floats
    share_beyond_grid: float
    assumptions: tuple[str, ...]


def count_from_spectrum(
    spectrum: Spectrum, grid: Grid, *, duration: float, mean: float = 0.0
) -> ExpectedCount:
    """The loops expected in `duration` seconds of a Gaussian load about `mean`.

    The count's `samples` and `clipped` are the expected turning points, in all and beyond the grid.
    """
    peaks, mean = positive("duration", duration) * spectrum.peak_rate, finite("mean", mean)
    if peaks > MAX_LOOPS / 2:
        raise ParameterError("duration", f"gives {peaks:.3g} peaks; a count holds {MAX_LOOPS / 2:.3g}")
    sentences = [*GAUSSIAN_ASSUMPTIONS, "A trough and the next peak follow Kowalewski's approximate density."]
    loops, beyond = np.zeros((grid.classes, grid.classes)), 0.0
    if spectrum.rms:
        with np.errstate(over="ignore"):
            shares, beyond = trough_peak_shares((grid.edges - mean) / spectrum.rms, spectrum.irregularity)
        loops = _loops(shares) * peaks
        if grid.width > _COARSE * spectrum.rms:
            sentences.append(f"The grid is coarse: a class is {grid.width / spectrum.rms:.3g} times the RMS.")
    if beyond:
        sentences.append(
            f"A share of {beyond:.3g} of the turning points lies beyond the grid and is clipped."
        )
    count = Count(grid, loops, [], True, samples=round(2 * peaks), clipped=round(2 * peaks * beyond))
    return _expected(count, beyond, sentences)


def count_from_trough_peak(matrix: ArrayLike, grid: Grid) -> ExpectedCount:
    """The loops expected of a load that rose `matrix[i, j]` times from a trough in class i to a peak in j."""
    rises = finite_array("matrix", matrix, dimensions=2)
    if rises.shape != (grid.classes, grid.classes):
        raise ParameterError("matrix", f"must have {grid.classes} rows of {grid.classes}, not {rises.shape}")
    if rises.min() < 0 or rises.sum() > MAX_LOOPS / 2:
        raise ParameterError(
            "matrix", f"must hold no negative number, and at most {MAX_LOOPS / 2:.3g} in all"
        )
    if np.tril(rises, -1).any():
        raise ParameterError("matrix", "must be 0 below the diagonal: rows are troughs and columns are peaks")
    return _expected(Count(grid, _loops(rises), [], True), 0.0, [])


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
            "Turning points form a Markov chain on the classes, which falls as it rises with time reversed.",
            "Every loop closes, so there is no residue. Loops within one class are left out.",
        ),
    )
