"""The numbered samples of a drive, from any offset."""

import dataclasses
import json
import struct
from collections.abc import Iterator
from typing import Self

import numpy as np
from numpy.typing import NDArray

from rainstream_kernels._arrays import Floats
from rainstream_kernels._envelope import unwrap, wrap
from rainstream_kernels.count import Count
from rainstream_kernels.drive.segments import render, segment_samples
from rainstream_kernels.drive.waveform import Waveform, rest_level, timing
from rainstream_kernels.errors import ParameterError, finite, whole
from rainstream_kernels.reconstruction.online import Reconstruction

Samples = NDArray[np.float32]

MAX_LEAD_IN_SAMPLES = 2**22
_KIND = b"RSDS"
_POINTS_AHEAD = 1024
_NOWHERE = np.empty(0, dtype=np.float32)
_LARGEST = float(np.finfo(np.float32).max) / 2


def as_sample(field: str, load: float) -> float:
    """The load as float32 holds it."""
    if abs(finite(field, load)) > _LARGEST:
        raise ParameterError(field, f"must fit into float32, and {load:g} does not")
    return float(np.float32(load))


class DriveSignal:
    """A drive's float32 samples; `Drive.signal()` makes one. `offset` is the number of the next sample.

    The samples are loads, in the unit of `count`. `seed` fixes the order of the loops. With no `waveform`,
    each sample is one turning point.
    """

    offset: int
    _phase: int

    def __init__(self, count: Count, seed: int, waveform: Waveform | None) -> None:
        self._points, self._waveform = Reconstruction(count, seed), waveform
        self._centres: Floats = (
            np.clip(count.grid.centres, -_LARGEST, _LARGEST).astype(np.float32).astype(float)
        )
        rest = rest_level(waveform, count)
        self._rest = [] if rest is None else [as_sample("rest", rest)]
        extremes = self._centres[count.residue].tolist() + self._rest
        self._extremes = min(extremes), max(extremes)
        self._timing = timing(waveform, *self._extremes)
        # The levels from the last one that was reached onward, and how far past that one the signal is.
        self._levels: Floats = np.array(self._rest, dtype=np.float64)
        self.offset = self._phase = 0
        self._look_ahead(_POINTS_AHEAD)

    @property
    def share_played(self) -> float:
        """The share of the turning points, and so of the loops, that lies before `offset`."""
        ahead = self._levels.size - (self.offset > 0)
        if self._points.position == self._points.length:
            ahead = max(ahead - len(self._rest), 0)
        return max(self._points.position - ahead, 0) / self._points.length

    @property
    def finished(self) -> bool:
        """Whether the last sample has been taken."""
        return self._levels.size == 1 and self._points.position == self._points.length

    @property
    def samples_to_turning_point(self) -> int:
        """How many more samples it takes until the rig is at a turning point, where it can stand still."""
        if not self._phase:
            return 0
        return segment_samples(self._levels[0], self._levels[1], *self._timing[:3]) - self._phase

    def take(self, samples: int) -> Samples:
        """The next `samples` loads, as float32 of shape (n,): fewer at the end, and then none."""
        left, blocks = whole("samples", samples, 0, 2**63 - 1), [_NOWHERE]
        while left and not self.finished:
            block = np.empty(min(left, 1 << 20), dtype=np.float32)
            blocks.append(block[: self._advance(block.size, block)])
            left -= block.size
        return np.concatenate(blocks)

    def skip(self, samples: int) -> int:
        """Pass over so many `samples` without working them out, and return how many there were."""
        return self._advance(whole("samples", samples, 0, 2**63 - 1), _NOWHERE)

    def __iter__(self) -> Iterator[Samples]:
        """The remaining samples, in blocks."""
        while (block := self.take(1 << 16)).size:
            yield block

    def lead_in(self, level: float) -> Samples:
        """Samples that bring a rig parked at `level` to where the next sample follows, within the limits.

        `level` is a load. The result is float32 of shape (n,), at the drive's sample rate.
        Under an acceleration limit the rig cannot join a segment at speed. It is then brought to the turning
        point that it last passed, and from there along the drive's own samples.
        """
        if self._waveform is None:
            raise ParameterError(
                "level", "needs a drive with a waveform, which says how fast the rig may move"
            )
        start, turning_point = as_sample("level", level), float(self._levels[0])
        if self.finished:
            return _NOWHERE
        try:
            way = timing(self._waveform, min(start, self._extremes[0]), max(start, self._extremes[1]))
        except ParameterError as error:
            raise ParameterError("level", f"is too far from the drive's loads: {error}") from None
        run_up = self._phase if self._waveform.max_acceleration else 0
        target = turning_point
        if self._phase and not run_up:
            target = float(_rendered(self._levels, self._phase - 1, self._timing, 1)[0])
        length = segment_samples(start, target, *way[:3])
        if length + run_up > MAX_LEAD_IN_SAMPLES:
            raise ParameterError("level", f"would need a lead-in of over {MAX_LEAD_IN_SAMPLES} samples")
        approach = _rendered(np.array([start, target]), 0, way, length)
        return np.concatenate([approach, _rendered(self._levels, 0, self._timing, run_up)])

    def save(self) -> bytes:
        """The whole state, for `restore` in this or any later release."""
        waveform = json.dumps(self._waveform and dataclasses.asdict(self._waveform)).encode()
        arrays = (self._centres, self._rest, self._extremes, self._timing, self._levels)
        floats = (np.array(array, dtype="<f8").tobytes() for array in arrays)
        return wrap(
            _KIND, self._points.save(), waveform, struct.pack("<qq", self.offset, self._phase), *floats
        )

    @classmethod
    def restore(cls, saved: bytes) -> Self:
        """The signal that gave the bytes `saved`, at the same offset."""
        points, waveform, place, *floats = unwrap(_KIND, saved)
        signal, fields = cls.__new__(cls), json.loads(waveform)
        signal._points, signal._waveform = Reconstruction.restore(points), fields and Waveform(**fields)
        signal.offset, signal._phase = struct.unpack("<qq", place)
        arrays = [np.frombuffer(part, "<f8").copy() for part in floats]
        signal._centres, rest, (lowest, highest), signal._timing, signal._levels = arrays
        signal._rest, signal._extremes = rest.tolist(), (float(lowest), float(highest))
        return signal

    def _look_ahead(self, points: int) -> None:
        if (taken := self._points.take(points)).size:
            ending = self._rest if self._points.position == self._points.length else []
            self._levels = np.concatenate([self._levels, self._centres[taken], ending])

    def _advance(self, wanted: int, samples: Samples) -> int:
        total = 0
        if wanted and self.offset == 0:  # The first sample belongs to no segment.
            samples[:1], total = self._levels[0], 1
        while total < wanted and not self.finished:
            reached, self._phase, gone = render(
                self._levels, self._phase, self._timing, wanted - total, samples[total:]
            )
            self._levels, total = self._levels[reached:], total + gone
            if self._levels.size == 1:
                at_most = (wanted - total) / self._timing[0]
                self._look_ahead(_POINTS_AHEAD * (32 if at_most > 1 << 20 else 1))
        self.offset += total
        return total


def _rendered(levels: Floats, phase: int, way: Floats, length: int) -> Samples:
    samples = np.empty(length, dtype=np.float32)
    render(levels, phase, way, length, samples)
    return samples
