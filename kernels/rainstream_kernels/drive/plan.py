"""A drive: a count, checked and made playable, with all that can be known before it runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from rainstream_kernels.count import Count
from rainstream_kernels.drive.differences import differences
from rainstream_kernels.drive.segments import segment_samples
from rainstream_kernels.drive.signal import DriveSignal, as_sample
from rainstream_kernels.drive.waveform import Waveform, rest_level, timing
from rainstream_kernels.editing.combine import repeat
from rainstream_kernels.editing.playable import make_playable
from rainstream_kernels.errors import ParameterError, interval, whole
from rainstream_kernels.reconstruction.chance import MAX_SEED
from rainstream_kernels.reconstruction.slots import check_slots

MAX_DRIVE_LOOPS = 10**10
# A drive whose length depends on the shuffle is run through if it is no longer than this.
_MEASURED_LOOPS = 100_000


@dataclass(frozen=True)
class DriveReport:
    """`loops` are the closed ones; `min` and `max` are those of the samples, the rest level included.

    `samples` and `duration` (seconds; None with no waveform) are exact unless `estimated`. `notes` names
    every way in which the played load differs from the one that was asked for, and `warnings` those that
    matter. `damage_ratio` is the damage played over the damage asked for, at a slope of 5, with the residue
    closed as for a load that repeats.
    """

    loops: int
    turning_points: int
    min: float
    max: float
    samples: int
    duration: float | None
    estimated: bool
    notes: tuple[str, ...]
    damage_ratio: float = 1.0
    warnings: tuple[str, ...] = ()


class Drive:
    """A signal for a test rig that has the loops of `repeats` passes of `count`, shuffled by `seed`.

    With no waveform the samples are the turning points, as class centres. A drive that would pass
    `load_limits` is refused, never clipped. So is one from a count that clipped, unless `allow_clipped`.
    `load_limits` is the lowest and highest load allowed. On the drive, `count` is what it plays, `report`
    describes it, and `waveform` has its rest as a load.
    """

    def __init__(
        self,
        count: Count,
        seed: int = 0,
        *,
        repeats: int = 1,
        waveform: Waveform | None = None,
        load_limits: Sequence[float] | None = None,
        allow_clipped: bool = False,
    ) -> None:
        self.seed, self.waveform = whole("seed", seed, 0, MAX_SEED), waveform
        if count.clipped and not allow_clipped:
            problem = f"{count.clipped} samples lay beyond its grid, so its largest loops are too small"
            raise ParameterError("allow_clipped", f"is needed to play this count: {problem}")
        if count.residue.size:
            check_slots(count)
        if whole("repeats", repeats, 1, MAX_DRIVE_LOOPS) * count.loops > MAX_DRIVE_LOOPS:
            raise ParameterError("repeats", f"would give more than {MAX_DRIVE_LOOPS:,} loops")
        repeated = repeat(count, repeats)
        playable = make_playable(repeated.count)
        self.count = playable.count
        if not self.count.residue.size:
            raise ParameterError("count", "holds no load: it has no whole loop and no residue")

        rest = rest_level(waveform, self.count)
        self.waveform = waveform = waveform and replace(waveform, rest=rest)
        lowest, highest = _extremes(self.count, rest)
        if load_limits is not None:
            lower, upper = interval("load_limits", load_limits)
            if lowest < lower or highest > upper:
                problem = f"would be passed: the drive runs from {lowest!r} to {highest!r}"
                raise ParameterError("load_limits", f"of {lower!r} to {upper!r} {problem}")
        samples, estimated = self._length(lowest, highest, rest)
        if samples > 2**53:
            raise ParameterError("repeats", "would give more than 2^53 samples")
        ratio, notes, warnings = differences(count, repeated.count, self.count, rest)
        notes = repeated.notes + playable.notes + notes
        loops, duration = int(self.count.loops), samples / waveform.sample_rate if waveform else None
        points = 2 * loops + self.count.residue.size
        self.report = DriveReport(
            loops, points, lowest, highest, samples, duration, estimated, notes, ratio, warnings
        )

    def signal(self) -> DriveSignal:
        """A new `DriveSignal` at offset 0. Each call gives the same samples."""
        return DriveSignal(self.count, self.seed, self.waveform)

    def _length(self, lowest: float, highest: float, rest: float | None) -> tuple[int, bool]:
        count, way = self.count, timing(self.waveform, lowest, highest)[:3]
        segments = 2 * int(count.loops) + count.residue.size - 1
        each = int(np.ceil(way[0]))
        if segment_samples(lowest, highest, *way) == each:  # No limit ever binds.
            ends = [] if rest is None else count.grid.centres[count.residue[[0, -1]]].tolist()
            return 1 + each * (
                segments + sum(bool(np.float32(end) != np.float32(rest)) for end in ends)
            ), False
        if count.loops <= _MEASURED_LOOPS:
            return self.signal().skip(2**62), False
        small = make_playable(count.replace(matrix=count.matrix * (_MEASURED_LOOPS / count.loops))).count
        samples = DriveSignal(small, self.seed, self.waveform).skip(2**62)
        return round(samples * segments / (2 * small.loops + small.residue.size - 1)), True


def _extremes(count: Count, rest: float | None) -> tuple[float, float]:
    used = np.arange(count.residue.min(), count.residue.max() + 1)
    centres = count.grid.centres[used]
    ends = [as_sample("count", centres[0]), as_sample("count", centres[-1])]
    if np.abs(centres.astype(np.float32) - centres).max() > count.grid.width / 4:
        raise ParameterError("count", "has classes too narrow for float32 samples at these loads")
    if rest is not None:
        ends.append(as_sample("rest", rest))
    return min(ends), max(ends)
