"""The S-N curves of standards, by name. The standards give them as stress ranges in MPa.

The figures are those of open packages (fatpack, openrainflow and sncurves), not of the standards' own text.
"""

import difflib

from rainstream_kernels.errors import ParameterError
from rainstream_kernels.fatigue.sn_curve import SNCurve

# The range at 2·10⁶ cycles.
_EN_CATEGORIES = (160, 140, 125, 112, 100, 90, 80, 71, 63, 56, 50, 45, 40, 36)
# log N = log a - m log S. The slope m, then log a in air, with cathodic protection, past the knee (m = 5),
# and for free corrosion (m = 3).
_DNV = {
    "B1": (4, 15.117, 14.917, 17.146, 12.436),
    "B2": (4, 14.885, 14.685, 16.856, 12.262),
    "C": (3, 12.592, 12.192, 16.320, 12.115),
    "C1": (3, 12.449, 12.049, 16.081, 11.972),
    "C2": (3, 12.301, 11.901, 15.835, 11.824),
    "D": (3, 12.164, 11.764, 15.606, 11.687),
    "E": (3, 12.010, 11.610, 15.350, 11.533),
    "F": (3, 11.855, 11.455, 15.091, 11.378),
    "F1": (3, 11.699, 11.299, 14.832, 11.222),
    "F3": (3, 11.546, 11.146, 14.576, 11.068),
    "G": (3, 11.398, 10.998, 14.330, 10.921),
    "W1": (3, 11.261, 10.861, 14.101, 10.784),
    "W2": (3, 11.107, 10.707, 13.845, 10.630),
    "W3": (3, 10.970, 10.570, 13.617, 10.493),
}
_CYCLES = 2e6


def _eurocode(category: int) -> SNCurve:
    knee = category / 2 * (_CYCLES / 5e6) ** (1 / 3)
    return SNCurve(
        category / 2,
        _CYCLES,
        3,
        knee_cycles=5e6,
        slope_below_knee=5,
        cutoff_amplitude=knee * (5e6 / 1e8) ** (1 / 5),
        fatigue_limit=knee,
        standard=f"EN1993-1-9:2005/{category}",
    )


def _dnv(name: str, slope: int, log_a: float, past_knee: float | None) -> SNCurve:
    amplitude, standard = (10**log_a / _CYCLES) ** (1 / slope) / 2, f"DNV-RP-C203:2016/{name}"
    if past_knee is None:
        return SNCurve(amplitude, _CYCLES, slope, standard=standard)
    # The table is rounded. With the knee where its two lines meet, both are kept exactly.
    knee_cycles = 10 ** (log_a - slope * (past_knee - log_a) / (5 - slope))
    return SNCurve(amplitude, _CYCLES, slope, knee_cycles=knee_cycles, slope_below_knee=5, standard=standard)


_ALL = [_eurocode(category) for category in _EN_CATEGORIES] + [
    curve
    for name, (slope, air, cathodic, past_knee, corrosion) in _DNV.items()
    for curve in (
        _dnv(f"{name}/air", slope, air, past_knee),
        _dnv(f"{name}/cathodic", slope, cathodic, past_knee),
        _dnv(f"{name}/corrosion", 3, corrosion, None),
    )
]
STANDARD_CURVES = tuple(str(curve.standard) for curve in _ALL)
_BY_NAME = {str(curve.standard).casefold(): curve for curve in _ALL}


def standard_curve(name: str) -> SNCurve:
    """The curve of a standard, for stresses in MPa.

    Args:
        name: One of `STANDARD_CURVES`, such as "EN1993-1-9:2005/71" or "DNV-RP-C203:2016/D/air".
    """
    key = str(name).replace(" ", "").casefold()
    if key not in _BY_NAME:
        close = [_BY_NAME[near].standard for near in difflib.get_close_matches(key[:80], _BY_NAME, 1)]
        raise ParameterError(
            "standard",
            f"must name a known curve with its edition, such as {(close or [STANDARD_CURVES[7]])[0]}, "
            f"not {str(name)[:80]!r}",
        )
    return _BY_NAME[key]
