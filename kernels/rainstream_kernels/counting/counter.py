"""The incremental rainflow counter, for one channel or for interleaved ones."""

import json
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._envelope import is_format_1, seal, unseal, unwrap
from rainstream_kernels.count import Count
from rainstream_kernels.counting import saved_state
from rainstream_kernels.counting.counter_arrays import CounterArrays
from rainstream_kernels.counting.packed_counter import pack_counter, unpack_counter
from rainstream_kernels.counting.samples import as_samples
from rainstream_kernels.counting.settings import CounterSettings, OutOfRange
from rainstream_kernels.errors import ParameterError, whole
from rainstream_kernels.grid import Grid

_KIND = b"RSCT"


class RainflowCounter:
    """Counts a load as it arrives, in memory that does not grow. How it is cut up never changes the count.

    With no `grid` the counter finds its own, of `classes` classes (128 unless given). It never clips: its
    class width is a power of two, which doubles whenever the loads so far need more classes.

    A load is `sample * scale + bias`. A turning point counts once the load has come back from it by more
    than `gate`, in load units. 0 keeps every reversal. None is one class width, or 0 on an automatic grid.

    NaN, ±inf, samples among `missing_values` (compared before scaling) and loads outside `valid_range` are
    skipped and tallied as missing. `out_of_range` says what becomes of a load beyond a fixed grid: "clip"
    counts it in the edge class and tallies it, "reject" refuses the whole push, and "extend" adds classes of
    the same width, up to 1,024 in all, and clips from then on.

    Counting releases the GIL, so counters can run on a thread each. One counter is for one thread at a time.
    """

    def __init__(
        self,
        grid: Grid | None = None,
        gate: float | None = None,
        *,
        classes: int | None = None,
        scale: float = 1.0,
        bias: float = 0.0,
        missing_values: Sequence[float] = (),
        valid_range: Sequence[float] | None = None,
        out_of_range: OutOfRange = "clip",
    ) -> None:
        settings = CounterSettings.checked(
            grid, gate, scale, bias, missing_values, valid_range, out_of_range, classes
        )
        self._channels = CounterArrays([settings])

    @property
    def grid(self) -> Grid:
        """The grid as it is now, if it is automatic or "extend" has added classes."""
        return self._channels.grid(0)

    @property
    def gate(self) -> float:
        return self._channels.settings[0].gate

    def push(self, samples: ArrayLike) -> None:
        """Count a sample, or a 1-D array or list of samples of any real type."""
        array = as_samples(samples)
        if array.ndim > 1 and array.shape[1:] != (1,):
            raise ParameterError("samples", f"must be one channel, not shape {array.shape}; see CounterBank")
        rows = array.reshape(array.size, 1)
        self._channels.check(rows)
        self._channels.push(rows)

    def skip(self, samples: int) -> None:
        """Tally samples that were lost as missing."""
        self._channels.skip(0, whole("samples", samples, 0, 2**53))

    def count(self) -> Count:
        """The count so far, with the pending extreme as the last turning point. It changes nothing."""
        return self._channels.count(0)

    def save(self) -> bytes:
        """The settings and the whole state, for `restore` in this or any later release."""
        return seal(_KIND, pack_counter(self._channels))

    @classmethod
    def restore(cls, saved: bytes) -> Self:
        """A counter that goes on from the bytes of `save`. Damaged bytes raise `ParameterError`."""
        counter = cls.__new__(cls)
        if is_format_1(saved):
            encoded, head, cells = unwrap(_KIND, saved)
            fields = json.loads(encoded)
            settings = CounterSettings.checked(Grid(**fields.pop("grid")), **fields)
            counter._channels = saved_state.restore([settings], [(head, cells)])
        else:
            counter._channels = unpack_counter(unseal(_KIND, saved))
        return counter

    @property
    def _width(self) -> float:
        """The class width now. An automatic grid has none, 0, until two loads differ."""
        return float(self._channels.states[0]["width"])

    def _tally(self, samples: int, missing: int, clipped: int, swallowed: int) -> None:
        """Add to the tallies what a caller has left out of its pushes. `samples` includes the missing."""
        self._channels.tally(0, samples, missing, clipped, swallowed)


def from_format_1(settings: CounterSettings, head: bytes, cells: bytes) -> RainflowCounter:
    """A counter that goes on from a channel as format 1 of the store holds it."""
    counter = RainflowCounter.__new__(RainflowCounter)
    counter._channels = saved_state.restore([settings], [(head, cells)])
    return counter


class CounterBank:
    """Counts interleaved channels in one pass. It starts from copies of the given counters."""

    def __init__(self, counters: Sequence[RainflowCounter]) -> None:
        if not counters:
            raise ParameterError("counters", "must hold at least one counter")
        parts = [counter._channels for counter in counters]
        states = np.concatenate([part.states for part in parts])
        self._channels = CounterArrays([part.settings[0] for part in parts], states)
        for channel, part in enumerate(parts):
            self._channels.matrix(channel)[:] = part.matrix(0)
            self._channels.stack(channel)[:] = part.stack(0)

    def push(self, rows: ArrayLike) -> None:
        """Count samples of shape (rows, channels). If one channel rejects them, none counts them."""
        array, columns = as_samples(rows), len(self._channels.settings)
        if array.ndim != 2 or array.shape[1] != columns:
            raise ParameterError("rows", f"must have shape (rows, {columns}), not {array.shape}")
        self._channels.check(array)
        self._channels.push(array)

    def counts(self) -> list[Count]:
        return [self._channels.count(channel) for channel in range(len(self._channels.settings))]
