"""Whole records of several channels in memory, for `shorten` and for `verify` of its result."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rainstream.cli.output import progress
from rainstream.files import Channel, FileError, Recording
from rainstream_kernels.shortening.record import MAX_CHANNELS, MAX_VALUES

_EXACT_VALUES = 2**24  # A longer record is held as float32.


class Record(NamedTuple):
    """`samples` has shape (rows, channels). `rate` is in hertz, if it is known."""

    channels: list[Channel]
    samples: NDArray[np.floating]
    rate: float | None

    @property
    def labels(self) -> list[str]:
        return [channel.name + (channel.unit and f" [{channel.unit}]") for channel in self.channels]


def read_record(recording: Recording, channels: list[Channel]) -> Record:
    check_in_step(channels, recording.name)
    blocks: list[NDArray[np.floating]] = []
    values, kind = 0, "f8"
    with progress(f"Reading {recording.name}") as show:
        for block in recording.blocks(channels):
            if (values := values + block.samples.size) > MAX_VALUES:
                problem = f"more than {MAX_VALUES:,} samples are too many; choose fewer with --channel"
                raise FileError(problem, file=recording.name)
            if values > _EXACT_VALUES and kind == "f8":
                kind = "f4"
                blocks = [earlier.astype(kind) for earlier in blocks]
            blocks.append(block.samples.astype(kind, copy=False))
            show(block.progress)
    if values < 2 * len(channels):
        raise FileError("this holds fewer than two rows of samples", file=recording.name)
    return Record(channels, np.concatenate(blocks), channels[0].rate)


def check_in_step(channels: Sequence[Channel], file: str | None) -> None:
    if len(channels) > MAX_CHANNELS:
        problem = f"{len(channels)} channels are more than {MAX_CHANNELS}; choose some with --channel"
        raise FileError(problem, file=file)
    first = channels[0]
    for other in channels:
        if other.time_base != first.time_base:
            rates = " and ".join(f"{c.rate:g} Hz" if c.rate else "an unknown rate" for c in (first, other))
            cause = "at different rates" if first.rate != other.rate else "at different times"
            raise FileError(
                f"{first.name!r} and {other.name!r} were sampled {cause} ({rates}), so they cannot be kept "
                "in phase; choose channels of one rate with --channel, or resample them first",
                file=file,
            )
