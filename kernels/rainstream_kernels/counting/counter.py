"""The incremental rainflow counter, for one channel or for interleaved ones."""

import copy
import functools
import json
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from rainstream_kernels._envelope import is_format_1, seal, unseal, unwrap
from rainstream_kernels.count import Count
from rainstream_kernels.counting.format_1 import migrated
from rainstream_kernels.counting.interleaved import Interleaved
from rainstream_kernels.counting.memory import CounterMemory
from rainstream_kernels.counting.packed_counter import pack_counter, unpack_counter
from rainstream_kernels.counting.samples import KERNEL_DTYPES, as_samples, flat_pieces, read_only_flat
from rainstream_kernels.counting.settings import CounterSettings, OutOfRange
from rainstream_kernels.errors import ParameterError, whole
from rainstream_kernels.grid import Grid

_KIND = b"RSCT"
# Checking the settings takes longer than counting a short record.
_known_settings = functools.lru_cache(256, typed=True)(CounterSettings.checked)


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
        given = (grid, gate, scale, bias, missing_values, valid_range, out_of_range, classes)
        try:
            settings = _known_settings(*given)
        except TypeError:  # A list cannot be looked up.
            settings = None
        self._memory = CounterMemory(settings or CounterSettings.checked(*given))

    @property
    def grid(self) -> Grid:
        """The grid as it is now, if it is automatic or "extend" has added classes."""
        return self._memory.grid

    @property
    def gate(self) -> float:
        """In load units. A reversal of this size or less is ignored."""
        return self._memory.settings.gate

    def push(self, samples: ArrayLike) -> None:
        """Count a sample, or a 1-D array or list of samples of any real type."""
        memory = self._memory
        if type(samples) is np.ndarray and samples.ndim == 1 and not memory.needs_preparing:
            flags = samples.flags
            if flags.c_contiguous and flags.aligned and samples.dtype in KERNEL_DTYPES:
                return memory.count_flat(read_only_flat(samples))
        array = as_samples(samples)
        if array.ndim > 1 and array.shape[1:] != (1,):
            raise ParameterError("samples", f"must be one channel, not shape {array.shape}; see CounterBank")
        array = array.reshape(array.size)
        memory.check(array)
        memory.prepare(array)
        for piece in flat_pieces(array[:, None]):
            memory.count_flat(piece)

    def skip(self, samples: int) -> None:
        """Tally samples that were lost as missing."""
        lost = whole("samples", samples, 0, 2**53)
        self._memory.tally(lost, lost, 0, 0)

    def count(self) -> Count:
        """The count so far, with the pending extreme as the last turning point. It changes nothing."""
        return self._memory.count()

    def save(self) -> bytes:
        """The settings and the whole state, for `restore` in this or any later release."""
        return seal(_KIND, pack_counter(self._memory))

    @classmethod
    def restore(cls, saved: bytes) -> Self:
        """A counter that goes on from the bytes of `save`. Damaged bytes raise `ParameterError`."""
        counter = cls.__new__(cls)
        if is_format_1(saved):
            encoded, head, cells = unwrap(_KIND, saved)
            fields = json.loads(encoded)
            settings = CounterSettings.checked(Grid(**fields.pop("grid")), **fields)
            counter._memory = migrated(settings, head, cells)
        else:
            counter._memory = unpack_counter(unseal(_KIND, saved))
        return counter

    @property
    def _width(self) -> float:
        """The class width now. An automatic grid has none, 0, until two loads differ."""
        return float(self._memory.state["width"])

    def _tally(self, samples: int, missing: int, clipped: int, swallowed: int) -> None:
        """Add to the tallies what a caller has left out of its pushes. `samples` includes the missing."""
        self._memory.tally(samples, missing, clipped, swallowed)


def from_format_1(settings: CounterSettings, head: bytes, cells: bytes) -> RainflowCounter:
    """A counter that goes on from a channel as format 1 of the store holds it."""
    counter = RainflowCounter.__new__(RainflowCounter)
    counter._memory = migrated(settings, head, cells)
    return counter


class CounterBank:
    """Counts interleaved channels in one pass. It starts from copies of the given counters."""

    def __init__(self, counters: Sequence[RainflowCounter]) -> None:
        if not counters:
            raise ParameterError("counters", "must hold at least one counter")
        self._interleaved = Interleaved([copy.copy(counter._memory) for counter in counters])

    def push(self, rows: ArrayLike) -> None:
        """Count samples of shape (rows, channels). If one channel rejects them, none counts them."""
        array, columns = as_samples(rows), len(self._interleaved.channels)
        if array.ndim != 2 or array.shape[1] != columns:
            raise ParameterError("rows", f"must have shape (rows, {columns}), not {array.shape}")
        self._interleaved.push(array)

    def counts(self) -> list[Count]:
        """Each channel's count so far, in the order of the columns."""
        return [channel.count() for channel in self._interleaved.channels]
