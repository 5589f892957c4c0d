"""The incremental rainflow counter, for one channel or for interleaved ones."""

import dataclasses
import json
from collections.abc import Sequence
from typing import Self

from numpy.typing import ArrayLike

from rainstream_kernels._envelope import unwrap, wrap
from rainstream_kernels.count import Count
from rainstream_kernels.counting.counter_arrays import CounterArrays
from rainstream_kernels.counting.samples import as_samples
from rainstream_kernels.counting.saved_state import Saved, all_cells, heads, restore
from rainstream_kernels.counting.settings import CounterSettings, OutOfRange
from rainstream_kernels.errors import ParameterError, whole
from rainstream_kernels.grid import Grid

_KIND = b"RSCT"


class RainflowCounter:
    """Counts a load as it arrives, in memory that does not grow. How it is cut up never changes the count.

    A load is `sample * scale + bias`. A turning point counts once the load has come back from it by more
    than `gate`: None is one class width, and 0 keeps every reversal.

    NaN, ±inf, samples among `missing_values` (compared before scaling) and loads outside `valid_range` are
    skipped and tallied as missing. `out_of_range` says what becomes of a load beyond the grid: "clip" counts
    it in the edge class and tallies it, "reject" refuses the whole push, and "extend" adds classes of the
    same width, up to 1,024 in all, and clips from then on.

    Counting releases the GIL, so counters can run on a thread each. One counter is for one thread at a time.
    """

    def __init__(
        self,
        grid: Grid,
        gate: float | None = None,
        *,
        scale: float = 1.0,
        bias: float = 0.0,
        missing_values: Sequence[float] = (),
        valid_range: Sequence[float] | None = None,
        out_of_range: OutOfRange = "clip",
    ) -> None:
        settings = CounterSettings.checked(grid, gate, scale, bias, missing_values, valid_range, out_of_range)
        self._channels = CounterArrays([settings])

    @property
    def grid(self) -> Grid:
        """The grid as it is now, with the classes that "extend" has added."""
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
        settings = json.dumps(dataclasses.asdict(self._channels.settings[0])).encode()
        return wrap(_KIND, settings, *self._saved())

    @classmethod
    def restore(cls, saved: bytes) -> Self:
        encoded, head, cells = unwrap(_KIND, saved)
        fields = json.loads(encoded)
        counter = cls(Grid(**fields.pop("grid")), **fields)
        counter._channels = restore(counter._channels.settings, [(head, cells)])
        return counter

    def _saved(self) -> Saved:
        return heads(self._channels)[0], all_cells(self._channels, 0)


class CounterBank:
    """Counts interleaved channels in one pass. It starts from copies of the given counters."""

    def __init__(self, counters: Sequence[RainflowCounter]) -> None:
        if not counters:
            raise ParameterError("counters", "must hold at least one counter")
        settings = [counter._channels.settings[0] for counter in counters]
        self._channels = restore(settings, [counter._saved() for counter in counters])

    def push(self, rows: ArrayLike) -> None:
        """Count samples of shape (rows, channels). If one channel rejects them, none counts them."""
        array, columns = as_samples(rows), len(self._channels.settings)
        if array.ndim != 2 or array.shape[1] != columns:
            raise ParameterError("rows", f"must have shape (rows, {columns}), not {array.shape}")
        self._channels.check(array)
        self._channels.push(array)

    def counts(self) -> list[Count]:
        return [self._channels.count(channel) for channel in range(len(self._channels.settings))]
