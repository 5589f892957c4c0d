"""A power spectral density and its moments."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Array, Floats
from rainstream_kernels.errors import ParameterError, one_of
from rainstream_kernels.methods.checks import finite_array

Interpolation = Literal["linear", "log"]

_FEW_POINTS = 64  # More are a measured spectrum, and fewer may be the breakpoints of a profile.
_DOUBT = 0.1  # In the narrow-band damage at a slope of 5.


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A one-sided `psd`, in load² / Hz, at rising `frequency` points in hertz, both of shape (points,).

    `interpolation` says on which axes the lines between the points are straight: "linear", or "log" for
    log-log axes. A line that ends at 0 Hz or at a density of 0 is always linear. None means linear, with an
    entry in `warnings` if the points look like breakpoints and "log" would change the damage.

    With the moments m, `rms` is √m0, `mean_frequency` is m1 / m0, `crossing_rate` (upward through the mean)
    is √(m2 / m0) and `peak_rate` is √(m4 / m2), each a second. All are 0 if the PSD is.
    """

    frequency: Floats
    psd: Floats
    interpolation: Interpolation | None = None
    rms: float = field(init=False, default=0.0)
    mean_frequency: float = field(init=False, default=0.0)
    crossing_rate: float = field(init=False, default=0.0)
    peak_rate: float = field(init=False, default=0.0)
    warnings: tuple[str, ...] = field(init=False, default=())

    if TYPE_CHECKING:  # The constructor takes lists too.

        def __init__(
            self, frequency: ArrayLike, psd: ArrayLike, interpolation: Interpolation | None = None
        ) -> None: ...

    def __post_init__(self) -> None:
        frequency, psd = finite_array("frequency", self.frequency), finite_array("psd", self.psd)
        if frequency.size < 2 or frequency[0] < 0 or (np.diff(frequency) <= 0).any():
            raise ParameterError("frequency", "must be two or more points that rise from 0 or above")
        if psd.size != frequency.size:
            raise ParameterError(
                "psd", f"must have {frequency.size} values, as frequency has, not {psd.size}"
            )
        if psd.min() < 0:
            raise ParameterError("psd", f"must not be negative, but psd[{psd.argmin()}] is {psd.min()}")
        if self.interpolation is not None:
            one_of("interpolation", self.interpolation, ("linear", "log"))
        frequency.flags.writeable = psd.flags.writeable = False
        statistics = _statistics(frequency, psd, self.interpolation == "log") if psd.any() else {}
        if psd.any() and not statistics:
            raise ParameterError("frequency", "reaches too far beyond the part of the PSD that has power")
        for name, value in {"frequency": frequency, "psd": psd, **statistics}.items():
            object.__setattr__(self, name, value)
        if self.interpolation is None and self.rms and psd.size <= _FEW_POINTS:
            object.__setattr__(self, "warnings", _doubt(self, _statistics(frequency, psd, log=True)))

    @property
    def irregularity(self) -> float:
        """Crossings of the mean for each peak: near 1 for a narrow band."""
        return min(self.crossing_rate / self.peak_rate, 1.0) if self.rms else 1.0


def gaussian_assumptions(spectrum: Spectrum) -> tuple[str, ...]:
    axes = " on log-log axes" if spectrum.interpolation == "log" else ""
    return (
        "The load is stationary and Gaussian.",
        f"The PSD is one-sided, in hertz, straight between its points{axes} and 0 outside them.",
    )


def share_below(spectrum: Spectrum, frequencies: Floats) -> Floats:
    """The share of the power that lies below each of `frequencies`, which are in units of the last point."""
    f, density = spectrum.frequency / spectrum.frequency[-1], spectrum.psd / spectrum.psd.max()
    log = spectrum.interpolation == "log"
    before = np.append(0, _integrals(f[:-1], f[1:], density[:-1], density[1:], 0, log).cumsum())
    at = np.clip(frequencies, f[0], 1)
    line = np.minimum(np.searchsorted(f, at, side="right") - 1, f.size - 2)
    start, end, first, last = f[line], f[line + 1], density[line], density[line + 1]
    curved = _curved(start, first, last, log)
    with np.errstate(all="ignore"):
        on_curve = np.exp(np.log(first) + np.log(last / first) * np.log(at / start) / np.log(end / start))
        reached = np.nan_to_num(np.where(curved, on_curve, np.interp(at, f, density)))
    return np.asarray((before[line] + _integrals(start, at, first, reached, 0, curved)) / before[-1])


def _curved(start: Floats, first: Floats, last: Floats, log: bool | Array) -> Array:
    return np.asarray(log & (start > 0) & (first > 0) & (last > 0))


def _integrals(
    start: Floats, end: Floats, first: Floats, last: Floats, order: int, log: bool | Array
) -> Floats:
    """∫ f^order · density over each line, which runs from `first` at `start` to `last` at `end`."""
    # Three Gauss points integrate f⁴ times a straight line exactly, however coarse the points are.
    nodes, weights = np.polynomial.legendre.leggauss(3)
    along = (nodes[:, None] + 1) / 2
    power = weights[:, None] / 2 * (end - start) * (first + along * (last - first))
    straight: Floats = (power * (start + along * (end - start)) ** order).sum(axis=0)
    if not np.any(log):
        return straight
    with np.errstate(all="ignore"):  # Over ln f, a power law times f^(order + 1) is an exponential.
        ends = np.log([first, last]) + (order + 1) * np.log([start, end])
        fall = np.maximum(np.ptp(ends, axis=0), 1e-300)
        curved = np.log1p((end - start) / start) * np.exp(ends.max(axis=0)) * (-np.expm1(-fall) / fall)
    return np.where(_curved(start, first, last, log) & np.isfinite(curved), curved, straight)


def _statistics(frequency: Floats, psd: Floats, log: bool) -> dict[str, float]:
    """Empty if no float can hold the moments."""
    top, height = float(frequency[-1]), float(psd.max())
    f, density = frequency / top, psd / height
    m0, m1, m2, m4 = (
        float(_integrals(f[:-1], f[1:], density[:-1], density[1:], order, log).sum())
        for order in (0, 1, 2, 4)
    )
    if m4 < 1e-200:
        return {}
    return {
        "rms": math.sqrt(m0) * math.sqrt(top) * math.sqrt(height),
        "mean_frequency": top * m1 / m0,
        "crossing_rate": top * math.sqrt(m2 / m0),
        "peak_rate": top * math.sqrt(m4 / m2),
    }


def _doubt(linear: Spectrum, log: dict[str, float]) -> tuple[str, ...]:
    if not log or not linear.crossing_rate:
        return ()
    with np.errstate(all="ignore"):
        factor = np.float64(log["rms"] / linear.rms) ** 5 * log["crossing_rate"] / linear.crossing_rate
    if abs(factor - 1) <= _DOUBT:
        return ()
    return (
        f"The {linear.psd.size} points were joined on linear axes, which gives an RMS of {linear.rms:.4g}. "
        f"As the breakpoints of a log-log profile they give {log['rms']:.4g}, and about {factor:.2g} times "
        'the damage at a slope of 5. Set `interpolation` to "log" or "linear".',
    )
