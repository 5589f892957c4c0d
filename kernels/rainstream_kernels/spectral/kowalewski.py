"""How often a trough in one class is followed by a peak in another, for a Gaussian load.

Kowalewski's approximation takes their half difference as Rayleigh with the scale γ, the irregularity, and
their mean as normal with the variance 1 - γ², in units of the RMS. Its integral over a class has a closed
form, so even a spectrum far narrower than a class is binned exactly.
"""

import math

import numpy as np

from rainstream_kernels._arrays import Floats
from rainstream_kernels.spectral.markov import cells_from_spans

_FAR = 40.0  # In RMS. No float can hold the chance of a peak out there.
_ERFC = np.vectorize(math.erfc, otypes=[np.float64])


def trough_peak_shares(edges: Floats, irregularity: float) -> tuple[Floats, float]:
    """The share of each `[trough, peak]` pair of classes, and that of the turning points beyond the grid.

    `edges` are in RMS from the mean. The first and last classes take everything beyond them.
    """
    gamma = irregularity
    spread = max(math.sqrt(1 - gamma**2), 1e-8)
    edges = np.clip(edges, -_FAR, _FAR)

    def rice(level: Floats, middle: Floats) -> Floats:
        """The chance of a peak above `level` together with a mean below `middle`."""
        return gamma * np.exp(-(level**2) / 2) * _normal((middle - level * spread**2) / (spread * gamma))

    def peak_above(level: Floats) -> Floats:
        return _normal(-level / spread) + rice(level, level)

    def peak_below(level: Floats) -> Floats:
        return _normal(level / spread) - rice(level, level)

    beyond = float(peak_above(edges[-1:])[0] + peak_below(edges[:1])[0])
    beyond += float(peak_above(-edges[:1])[0] + peak_below(-edges[-1:])[0])  # Troughs mirror peaks.
    bottoms, tops = np.append(-_FAR, edges[1:-1]), np.append(edges[1:-1], _FAR)
    # Of two equal forms, the one that subtracts small chances keeps its digits.
    within = np.where(
        bottoms + tops < 0, peak_above(-tops) - peak_below(bottoms), peak_above(bottoms) - peak_below(-tops)
    )
    spans = np.diag(within)
    troughs, peaks = np.triu_indices(bottoms.size, 1)
    middle = (tops[troughs] + bottoms[peaks]) / 2
    spans[troughs, peaks] = rice(bottoms[peaks], middle) + rice(-tops[troughs], -middle)
    return cells_from_spans(spans), min(max(beyond / 2, 0.0), 1.0)


def _normal(z: Floats) -> Floats:
    return np.asarray(_ERFC(-z / math.sqrt(2)) / 2)
