"""How a drive moves from one turning point to the next, and how long that takes."""

import math
from dataclasses import KW_ONLY, dataclass
from typing import Literal

import numpy as np

from rainstream_kernels._arrays import Floats
from rainstream_kernels.count import Count
from rainstream_kernels.errors import ParameterError, finite, one_of, positive

MAX_SEGMENT_SAMPLES = 2**31


@dataclass(frozen=True)
class Waveform:
    """Evenly sampled segments between turning points, each as short as every given bound allows.

    `sample_rate` and `frequency` (of whole cycles) are in hertz, `max_rate` in load a second and
    `max_acceleration` in load a second squared. With `rest` the drive starts and ends at that load;
    "start" stands for the load's own first turning point.
    """

    sample_rate: float
    frequency: float | None = None
    shape: Literal["cosine", "linear"] = "cosine"
    _: KW_ONLY
    max_rate: float | None = None
    max_acceleration: float | None = None
    rest: float | Literal["start"] | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "sample_rate", positive("sample_rate", self.sample_rate))
        for name in ("frequency", "max_rate", "max_acceleration"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, positive(name, value))
        if isinstance(self.rest, str) and self.rest != "start":
            raise ParameterError("rest", f'must be a load or "start", not {self.rest!r}')
        if not isinstance(self.rest, str | None):
            object.__setattr__(self, "rest", finite("rest", self.rest))
        one_of("shape", self.shape, ("cosine", "linear"))
        if not 1e-9 <= self.sample_rate <= 1e12:
            raise ParameterError("sample_rate", f"must be from 1e-9 to 1e12 Hz, not {self.sample_rate:g}")
        if self.frequency is None and self.max_rate is None and self.max_acceleration is None:
            raise ParameterError(
                "frequency", "is needed unless `max_rate` or `max_acceleration` times the drive"
            )
        if self.frequency is not None and self.frequency > self.sample_rate / 2:
            raise ParameterError(
                "frequency", f"must be at most half the sample rate, {self.sample_rate / 2:g} Hz"
            )
        if self.shape == "linear" and self.max_acceleration is not None:
            raise ParameterError(
                "max_acceleration", "cannot be kept at the corners of linear segments; use cosine"
            )


def rest_level(waveform: Waveform | None, count: Count) -> float | None:
    """The load at which a drive that plays `count` starts and ends, if it has one."""
    rest = waveform.rest if waveform else None
    return float(count.grid.centres[count.residue[0]]) if isinstance(rest, str) else rest


def timing(waveform: Waveform | None, lowest: float, highest: float) -> Floats:
    """(n, v, a, cosine): a segment of range R takes `ceil(max(n, v R, a √R))` samples.

    A half-cosine takes T = max(1 / 2f, π R / 2v, π √(R / 2a)). The limits must hold for the float32 samples
    between `lowest` and `highest`, so what rounding can add to a difference is taken off them first.
    """
    if waveform is None:
        return np.array([1.0, 0.0, 0.0, 0.0])
    rate, cosine = waveform.sample_rate, waveform.shape == "cosine"
    step = float(np.spacing(np.float32(max(abs(lowest), abs(highest))))) * 1.001
    by_frequency = by_rate = by_acceleration = 0.0
    if waveform.frequency is not None:
        by_frequency = rate / (2 * waveform.frequency) * (1 - 1e-12)  # 204.8 / 0.4 must not become 513.
    if waveform.max_rate is not None:
        by_rate = (math.pi / 2 if cosine else 1.0) / _after_rounding(
            "max_rate", waveform.max_rate, rate, step
        )
    if waveform.max_acceleration is not None:
        bend = _after_rounding("max_acceleration", waveform.max_acceleration, rate * rate, 2 * step)
        by_acceleration = math.pi / math.sqrt(2 * bend)
    longest = {
        "frequency": by_frequency,
        "max_rate": by_rate * (highest - lowest),
        "max_acceleration": by_acceleration * math.sqrt(highest - lowest),
    }
    for name, samples in longest.items():
        if samples > MAX_SEGMENT_SAMPLES:
            raise ParameterError(
                name, f"is so low that one segment would take over {MAX_SEGMENT_SAMPLES} samples"
            )
    return np.array([max(by_frequency, 1.0), by_rate, by_acceleration, float(cosine)])


def _after_rounding(name: str, limit: float, per_sample: float, rounding: float) -> float:
    if limit / per_sample < 2 * rounding:
        least = 2 * rounding * per_sample
        raise ParameterError(
            name,
            f"cannot be kept by float32 samples at this load and rate: it must be {least:.3g} or more, "
            "or the sample rate lower",
        )
    return limit / per_sample - rounding
