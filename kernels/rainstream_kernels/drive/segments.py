"""The samples between turning points. Any change here changes the samples of stored drives."""

import math

from rainstream_kernels._arrays import Array
from rainstream_kernels._jit import kernel


@kernel
def segment_samples(start: float, end: float, least: float, by_rate: float, by_acceleration: float) -> int:
    distance = abs(end - start)
    if distance == 0:  # The rest level is the first or last turning point.
        return 0
    return math.ceil(max(least, by_rate * distance, by_acceleration * math.sqrt(distance)))


@kernel
def _eased(share: float) -> float:
    """(1 - cos(π share)) / 2 for a share up to ½, by Taylor's series, since libm differs between machines."""
    angle = share * (math.pi / 2)
    square, sine = angle * angle, 1.0
    for order in range(16, 0, -2):
        sine = 1 - sine * square * (1 / (order * (order + 1)))
    return square * sine * sine


@kernel
def render(levels: Array, phase: int, timing: Array, wanted: int, samples: Array) -> tuple[int, int, int]:
    """Go up to `wanted` samples along `levels`, from `phase` samples into the first segment.

    Return the segments finished, the new phase and the samples gone. They are written to `samples`, unless
    that is empty. A segment's samples leave out its start and end exactly on its end.
    """
    total = 0
    for index in range(levels.size - 1):
        start, end = levels[index], levels[index + 1]
        length = segment_samples(start, end, timing[0], timing[1], timing[2])
        steps = min(length - phase, wanted - total)
        if samples.size:
            for step in range(steps):
                # Measured from the nearer end, so that no rounding carries a sample past a peak.
                gone = phase + step + 1
                share = min(gone, length - gone) / length
                way = (end - start) * (_eased(share) if timing[3] else share)
                samples[total + step] = start + way if 2 * gone < length else end - way
        total += steps
        if phase + steps < length:
            return index, phase + steps, total
        phase = 0
    return levels.size - 1, 0, total
