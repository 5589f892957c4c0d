"""From a file to its loads: as counts, or rated at their true values."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from rainstream.cli.options import Classing, MatrixInput, Reading
from rainstream.cli.output import progress, warn
from rainstream.cli.saved_counts import holds_counts, saved_counts
from rainstream.cli.unused_options import refuse_unused
from rainstream.documents.count import TALLIES, About
from rainstream.files import Block, Channel, FileError, Recording, open_recording
from rainstream_kernels import Count, CounterBank, Grid, OutOfRangeError, RainflowCounter
from rainstream_kernels.errors import interval, positive
from rainstream_kernels.fatigue import SignalRating
from rainstream_kernels.methods.doubts import count_warnings
from rainstream_kernels.methods.loop_stream import SampleWatch
from rainstream_kernels.methods.spikes import spike_warnings


class Counted(NamedTuple):
    """If the count was just made `from_samples`, its `warnings` have what those say of spikes."""

    counted: Count
    about: About
    from_samples: bool = False

    @property
    def tallies(self) -> dict[str, Any]:
        return {name: getattr(self.counted, name) for name in TALLIES}

    def warnings(self, of_result: Sequence[str] | None = None) -> list[str]:
        """Those of a result, or else of the count. The samples tell a spike better than their count does."""
        said = count_warnings(self.counted) if of_result is None else of_result
        guessed = spike_warnings(self.counted) if self.from_samples else ()
        return [warning for warning in said if warning not in guessed]


@dataclass
class Loads:
    """How a command reads the loads of its files. The methods append the readers' warnings to `said`."""

    reading: Reading
    classing: Classing
    given: MatrixInput
    sample_rate: float | None = None

    def __post_init__(self) -> None:
        """Refuse once what would be wrong for every file."""
        classing = self.classing
        self.reading.options()
        grid = Grid(classing.lower or 0.0, classing.upper or 0.0) if classing.complete else Grid(0, 1)
        RainflowCounter(grid, classing.gate, valid_range=classing.valid_range)
        if self.sample_rate is not None:
            positive("sample_rate", self.sample_rate)

    def unbinned(self, file: str) -> bool:
        return not self.classing.asks_for_grid and not holds_counts(file, self.reading, self.given)

    def counts(self, file: str, said: list[str], single: bool = False) -> list[Counted]:
        if holds_counts(file, self.reading, self.given):
            saved = saved_counts(file, self.reading, self.classing, self.given)
            _check_single([about["name"] for _, about in saved], file, single)
            if self.sample_rate and not all(count.samples and count.min is not None for count, _ in saved):
                # The `samples` of a spectrum's count are its turning points, and it has no extremes.
                raise FileError("--sample-rate gives no duration to a count that has no samples", file=file)
            return [Counted(_timed(count, self.sample_rate), about) for count, about in saved]
        with self._open(file, said, repeatable=not self.classing.complete) as (recording, channels):
            _check_single([channel.name for channel in channels], file, single)
            return self._count(recording, channels)

    def ratings(
        self, file: str, said: list[str], make: Callable[..., SignalRating]
    ) -> list[tuple[SignalRating, About]]:
        """`make` is given the `gate`, the `valid_range` and the `sample_rate` of each load."""
        options = {"gate": self.classing.gate or 0.0, "valid_range": self.classing.valid_range}
        with self._open(file, said, repeatable=False) as (recording, channels):
            ratings = {c: make(sample_rate=self.sample_rate or c.rate, **options) for c in channels}
            for block in _blocks(recording, channels, "Rating"):
                for channel, samples in zip(
                    block.channels, np.ascontiguousarray(block.samples.T), strict=True
                ):
                    ratings[channel].push(samples)
        return [(rating, {"name": channel.name, "unit": channel.unit}) for channel, rating in ratings.items()]

    @contextmanager
    def _open(
        self, file: str, said: list[str], repeatable: bool
    ) -> Iterator[tuple[Recording, list[Channel]]]:
        with open_recording(file, self.reading.options(), repeatable=repeatable) as recording:
            try:
                refuse_unused(self.reading, recording, file)
                yield recording, recording.choose(self.reading.channel or ())
            finally:
                said += recording.warnings

    def _count(self, recording: Recording, channels: list[Channel]) -> list[Counted]:
        classing, valid = self.classing, self.classing.valid_range
        counters = {
            channel: RainflowCounter(
                grid, classing.gate, valid_range=valid, out_of_range=classing.out_of_range or "clip"
            )
            for channel, grid in grids_for(recording, channels, classing).items()
        }
        watches = {channel: SampleWatch(valid) for channel in channels}
        banks: dict[tuple[Channel, ...], CounterBank] = {}
        for block in _blocks(recording, channels, "Counting"):
            if block.channels not in banks:
                banks[block.channels] = CounterBank([counters[channel] for channel in block.channels])
            try:
                banks[block.channels].push(block.samples)
            except OutOfRangeError as error:
                problem = (
                    f"{block.channels[error.column].name!r} has the load {error.load:g}, beyond the grid"
                )
                raise FileError(
                    f"{problem} from {error.lower:g} to {error.upper:g}", file=recording.name
                ) from None
            for channel, samples in zip(block.channels, block.samples.T, strict=True):
                watches[channel].push(samples)
        counts = {
            channel: count
            for group, bank in banks.items()
            for channel, count in zip(group, bank.counts(), strict=True)
        }
        loads = []
        for channel, counter in counters.items():
            count = _timed(counts.get(channel) or counter.count(), self.sample_rate or channel.rate)
            count = count.warned(*watches[channel].warnings(count.missing))
            about = {"name": channel.name, "unit": channel.unit, "gate": counter.gate}
            loads.append(Counted(count, about, from_samples=True))
        return loads


def counts_in(
    file: str, reading: Reading, classing: Classing, given: MatrixInput, single: bool = False
) -> list[tuple[Count, About]]:
    """The counts of one file's loads, or those that it holds. What its samples raise is printed."""
    said: list[str] = []
    try:
        loads = Loads(reading, classing, given).counts(file, said, single)
    finally:
        warn(said)
    for load in loads:
        warn(load.warnings(), load.about["name"])
    return [(load.counted, load.about) for load in loads]


def grids_for(recording: Recording, channels: Sequence[Channel], classing: Classing) -> dict[Channel, Grid]:
    """An end that is not given lies half a class beyond the channel's extreme, which takes a pass."""
    lows, highs = dict.fromkeys(channels, np.nan), dict.fromkeys(channels, np.nan)
    for block in () if classing.complete else _blocks(recording, channels, "Finding the extremes of"):
        samples = block.samples
        if classing.valid_range:
            low, high = interval("valid_range", classing.valid_range)
            samples = np.where((samples >= low) & (samples <= high), samples, np.nan)
        for channel, column in zip(block.channels, samples.T, strict=True):
            lows[channel] = np.fmin.reduce(column, initial=lows[channel])
            highs[channel] = np.fmax.reduce(column, initial=highs[channel])
    grids = {}
    for channel in channels:
        low, high = np.nan_to_num([lows[channel], highs[channel]])
        around = Grid.around(low, high, classing.classes or 64)
        lower = around.lower if classing.lower is None else classing.lower
        upper = around.upper if classing.upper is None else classing.upper
        grids[channel] = Grid(lower, upper, around.classes, edge_rule=classing.edge_rule)
    return grids


def _blocks(recording: Recording, channels: Sequence[Channel], doing: str) -> Iterator[Block]:
    with progress(f"{doing} {recording.name}") as show:
        for block in recording.blocks(channels):
            yield block
            show(block.progress)


def _timed(count: Count, rate: float | None) -> Count:
    return count.replace(duration=count.samples / rate) if rate else count


def _check_single(names: list[str], file: str, single: bool) -> None:
    if single and len(names) != 1:
        listed = ", ".join(map(repr, names[:20]))
        raise FileError(
            f"choose one of {listed} with --channel; or if this is a matrix, give --matrix", file=file
        )
