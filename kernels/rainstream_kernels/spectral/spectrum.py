"""A power spectral density, and the statistics of the Gaussian load that has it."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._arrays import Floats
from rainstream_kernels.errors import ParameterError
from rainstream_kernels.methods.checks import finite_array

GAUSSIAN_ASSUMPTIONS = (
    "The load is stationary and Gaussian.",
    "The PSD is one-sided, in hertz, straight between its points and 0 outside them.",
)


@dataclass(frozen=True, eq=False)
class Spectrum:
    """A one-sided `psd`, in load² / Hz, at rising `frequency` points in hertz, joined by straight lines.

    With the moments m, `rms` is √m0, `mean_frequency` is m1 / m0, `crossing_rate` (upward through the mean)
    is √(m2 / m0) and `peak_rate` is √(m4 / m2), each a second. All are 0 if the PSD is.
    """

    frequency: Floats
    psd: Floats
    rms: float = field(init=False, default=0.0)
    mean_frequency: float = field(init=False, default=0.0)
    crossing_rate: float = field(init=False, default=0.0)
    peak_rate: float = field(init=False, default=0.0)

    if TYPE_CHECKING:  # The constructor takes lists too.

        def __init__(self, frequency: ArrayLike, psd: ArrayLike) -> None: ...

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
        frequency.flags.writeable = psd.flags.writeable = False
        statistics = _statistics(frequency, psd) if psd.any() else {}
        for name, value in {"frequency": frequency, "psd": psd, **statistics}.items():
            object.__setattr__(self, name, value)

    @property
    def irregularity(self) -> float:
        """Crossings of the mean for each peak: near 1 for a narrow band."""
        return min(self.crossing_rate / self.peak_rate, 1.0) if self.rms else 1.0


def _statistics(frequency: Floats, psd: Floats) -> dict[str, float]:
    # Three Gauss points integrate f⁴ times a straight line exactly, however coarse the points are.
    nodes, weights = np.polynomial.legendre.leggauss(3)
    along = (nodes[:, None] + 1) / 2
    top, height = float(frequency[-1]), float(psd.max())
    f, density = frequency / top, psd / height
    at = f[:-1] + along * np.diff(f)
    power = weights[:, None] / 2 * (np.diff(frequency) / top) * (density[:-1] + along * np.diff(density))
    m0, m1, m2, m4 = (float((power * at**order).sum()) for order in (0, 1, 2, 4))
    if m4 < 1e-200:
        raise ParameterError("frequency", "reaches too far beyond the part of the PSD that has power")
    return {
        "rms": math.sqrt(m0) * math.sqrt(top) * math.sqrt(height),
        "mean_frequency": top * m1 / m0,
        "crossing_rate": top * math.sqrt(m2 / m0),
        "peak_rate": top * math.sqrt(m4 / m2),
    }
