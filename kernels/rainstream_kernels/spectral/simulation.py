"""The loops of a Gaussian load, found by synthesizing it and counting it, one periodic stretch at a time.

A wide spectrum needs a high sample rate for its ripple and a long time for its slow, large loops. Both at
once would take too long, so such a load is synthesized twice. The fine stretch has every sample, and gives
the small loops. The coarse one lasts `step` times as long, and keeps only the lowest and highest load of each
`step` samples. Both ends of a loop that is larger than the range within any step are among those, so it gives
the large loops.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rainstream_kernels._arrays import Array, Floats
from rainstream_kernels.methods.unbinned import four_point_loops
from rainstream_kernels.spectral.spectrum import Spectrum, share_below

_SAMPLES = 1 << 19
_LEAST_STEP, _MOST_STEP = 4, 4096
# Each line is spread either way by this share of the slow loops' frequency. An envelope then still outlasts
# those loops, but that of a sharp resonance takes many values within one stretch.
_SPREAD = 0.05


class Stretch(NamedTuple):
    """Loops between the loads `low` and `high`, in RMS, each of which comes `rate` times in a unit of time.

    That unit is the period of the spectrum's last frequency.
    """

    low: Floats
    high: Floats
    rate: Floats


class Simulation:
    """An endless series of independent stretches. `resolved` is false if they miss the slowest loops."""

    def __init__(self, spectrum: Spectrum, seed: int) -> None:
        self._spectrum, self._random = spectrum, np.random.default_rng(seed)
        slow, top = self._quantile(0.1), self._quantile(1 - 1e-7)
        self._slow = slow
        crossings, peaks = (
            min(rate / spectrum.frequency[-1], top) for rate in (spectrum.crossing_rate, spectrum.peak_rate)
        )
        # The highest sample then misses a large peak by about 0.15 % of its height.
        self._rate = max(32 * math.sqrt(crossings * peaks), 16 * peaks, 2.56 * top)
        step = min(2 ** int(math.log2(max(self._rate / slow / 64, 1))), _MOST_STEP)
        self._step = step if step >= _LEAST_STEP else 1
        self.resolved = slow * self._step * _SAMPLES / self._rate > 30
        self._fine = self._lines(self._rate, _SAMPLES // 2)
        # The slow part changes little within a step: a period of its highest frequency has 16 of them.
        self._slow_lines = _SAMPLES // 16 // self._step
        edge = (self._slow_lines - 0.5) * self._step
        self._coarse = self._lines(self._rate / self._step, round(edge)) if self._step > 1 else self._fine
        self._coarse = self._coarse * (
            np.linalg.norm(self._fine[: self._slow_lines]) / (np.linalg.norm(self._coarse) or 1)
        )

    def __iter__(self) -> Iterator[Stretch]:
        while True:
            lines = self._drawn(self._fine)
            fine = _signal(lines)
            low, high = _loops(fine, 0.0)
            rate = np.full(low.size, self._rate / _SAMPLES)
            if self._step > 1:
                small = float(np.ptp(fine.reshape(-1, self._step).T.copy(), axis=0).max())
                lines[: self._slow_lines] = 0
                ripple = _signal(lines).reshape(-1, self._step)
                lows, highs = _loops(_with_extremes(_signal(self._drawn(self._coarse)), ripple), small)
                kept, large = high - low <= small, highs - lows > small
                low, high = np.append(low[kept], lows[large]), np.append(high[kept], highs[large])
                rate = np.append(rate[kept], np.full(large.sum(), self._rate / _SAMPLES / self._step))
            yield Stretch(low, high, rate)

    def _quantile(self, share: float) -> float:
        frequencies = np.geomspace(1e-60, 1, 8192)
        return float(frequencies[np.argmax(share_below(self._spectrum, frequencies) >= share)])

    def _lines(self, rate: float, lines: int) -> Array:
        """The RMS of the first `lines` of the Fourier series of a stretch, scaled to an RMS of 1 in all."""
        numbers = np.arange(lines, dtype=np.float64)
        reach = np.maximum(_SPREAD * np.minimum(numbers, self._slow * _SAMPLES / rate), 0.5)
        below, above = (share_below(self._spectrum, (numbers + r) * rate / _SAMPLES) for r in (-reach, reach))
        power = np.trim_zeros(np.maximum(above - below, 0) / reach, "b")
        return np.sqrt(power / (power.sum() or 1)).astype(np.float32)

    def _drawn(self, rms: Array) -> Array:
        lines: Array = self._random.standard_normal(2 * rms.size, dtype=np.float32).view(np.complex64) * rms
        lines[:1] *= 2  # The constant term has no mirror image.
        return lines


def _signal(lines: Array) -> Array:
    padded = np.zeros(_SAMPLES // 2 + 1, dtype=np.complex64)
    padded[: lines.size] = lines * (_SAMPLES / 2)
    return np.fft.irfft(padded)


def _with_extremes(slow: Array, ripple: Array) -> Array:
    """Two loads for each sample of `slow`: at the extremes of a row of `ripple`, which repeats."""
    step, ends = ripple.shape[1], (ripple.argmin(axis=1), ripple.argmax(axis=1))
    slope = ((np.roll(slow, -1) - np.roll(slow, 1)) / (2 * step)).reshape(step, -1)
    loads = np.empty((step, len(ripple), 2), dtype=np.float32)
    for column, places in enumerate((np.minimum(*ends), np.maximum(*ends))):
        from_middle = (places - (step - 1) / 2).astype(np.float32)
        extremes = ripple[np.arange(len(ripple)), places]
        loads[:, :, column] = slow.reshape(step, -1) + slope * from_middle + extremes
    return loads.ravel()


def _loops(periodic: Array, gate: float) -> tuple[Floats, Floats]:
    loops = four_point_loops(periodic, residue="repeat", gate=gate)
    return np.minimum(loops.start, loops.turn), np.maximum(loops.start, loops.turn)
