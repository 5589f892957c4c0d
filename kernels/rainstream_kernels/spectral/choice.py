"""Whether the Markov count of a spectrum can be trusted, and the simulated count for when it cannot."""

import numpy as np

from rainstream_kernels._arrays import Floats
from rainstream_kernels.grid import Grid
from rainstream_kernels.spectral.kowalewski import trough_peak_shares
from rainstream_kernels.spectral.markov import rainflow_matrix
from rainstream_kernels.spectral.simulation import Simulation
from rainstream_kernels.spectral.spectrum import Spectrum

SLOPES = np.array([3, 5, 8])
_REFERENCE = Grid(-6, 6, 96)  # In RMS. The methods are compared here, since a fine Markov count is slow.
_QUICK, _LEAST, _MOST = 8, 16, 96  # Stretches.
_PRECISE = 0.012  # The standard error at which the simulation may stop.
_NARROW = 0.999  # Above this irregularity the Markov count is more precise than the simulation.
_AGREED = 0.09  # The Markov count's error, with two standard errors added.


class Trial:
    """A simulation of `spectrum` about `mean`, counted on `grid`, which goes on for as long as is needed."""

    def __init__(self, spectrum: Spectrum, grid: Grid, mean: float, seed: int) -> None:
        self._spectrum, self._grid, self._mean = spectrum, grid, mean
        simulation = Simulation(spectrum, seed)
        self.resolved, self._stretches = simulation.resolved, iter(simulation)
        self._loops = np.zeros((grid.classes, grid.classes))
        self._sums: list[Floats] = []  # For each stretch: unbinned, on the reference, and on the grid.
        self._peaks = spectrum.peak_rate / float(spectrum.frequency[-1])
        self._run(_QUICK)

    def markov_ratios(self) -> tuple[Floats, bool]:
        """The Markov count's damage over the simulated one for `SLOPES`, and whether the two agree."""
        if self._spectrum.irregularity > _NARROW:
            return np.ones(SLOPES.size), True
        loops = rainflow_matrix(trough_peak_shares(_REFERENCE.edges, self._spectrum.irregularity)[0])
        low, high = np.nonzero(loops)
        markov = _sums((high - low) * _REFERENCE.width, loops[low, high] * self._peaks)

        def miss(errors: float) -> float:
            return float((np.abs(markov / self._mean_sums()[1] - 1) + errors * self.scatter).max())

        if miss(-2) <= _AGREED < miss(2):
            self._finish()
        return markov / self._mean_sums()[1], miss(2) <= _AGREED

    def loops_a_peak(self) -> Floats:
        """The simulated matrix `[low, high]`, for each peak of the load."""
        self._finish()
        return np.triu(self._loops, 1) / len(self._sums) / self._peaks

    @property
    def scatter(self) -> Floats:
        """The relative standard error of the simulated damage, for `SLOPES`."""
        unbinned = np.array(self._sums)[:, 0]
        return np.asarray(unbinned.std(axis=0, ddof=1) / np.sqrt(len(unbinned)) / self._mean_sums()[0])

    @property
    def grid_ratios(self) -> Floats:
        """The damage on the grid over that of the unbinned loops, for `SLOPES`."""
        return np.asarray(self._mean_sums()[2] / self._mean_sums()[0])

    def _mean_sums(self) -> Floats:
        return np.asarray(np.maximum(np.mean(self._sums, axis=0), 1e-300))

    def _finish(self) -> None:
        self._run(_LEAST)
        while self.scatter.max() > _PRECISE and len(self._sums) < _MOST:
            self._run(len(self._sums) + _QUICK)

    def _run(self, stretches: int) -> None:
        grid, rms = self._grid, self._spectrum.rms
        while len(self._sums) < stretches:
            low, high, rate = next(self._stretches)
            with np.errstate(over="ignore"):
                lows, highs = (grid.class_of(self._mean + rms * ends) for ends in (low, high))
                on_grid = np.minimum((highs - lows) * grid.width / rms, 1e9)
            np.add.at(self._loops, (lows, highs), rate)
            on_reference = (_REFERENCE.class_of(high) - _REFERENCE.class_of(low)) * _REFERENCE.width
            self._sums.append(np.array([_sums(r, rate) for r in (high - low, on_reference, on_grid)]))


def _sums(ranges: Floats, cycles: Floats) -> Floats:
    return np.array([(cycles * ranges**slope).sum() for slope in SLOPES])
