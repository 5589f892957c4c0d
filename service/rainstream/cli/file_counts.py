"""From a file to counts: by counting its channels, or by reading the matrix that it holds."""

import json
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from rainstream.cli.options import Classing, MatrixInput, Reading
from rainstream.cli.output import progress, warn
from rainstream.documents.count import About, CountDocument
from rainstream.files import Channel, FileError, Recording, open_recording, read_count_csv
from rainstream.files.recording import find_channel
from rainstream.schema import library_errors
from rainstream_kernels import Count, CounterBank, Grid, OutOfRangeError, RainflowCounter


def grids_for(recording: Recording, channels: Sequence[Channel], classing: Classing) -> dict[Channel, Grid]:
    """An end that is not given lies half a class beyond the channel's extreme, which takes a pass."""
    lows, highs = dict.fromkeys(channels, np.nan), dict.fromkeys(channels, np.nan)
    if not classing.complete:
        with progress(f"Finding the extremes of {recording.name}") as show:
            for block in recording.blocks(channels):
                for channel, samples in zip(block.channels, block.samples.T, strict=True):
                    lows[channel] = np.fmin.reduce(samples, initial=lows[channel])
                    highs[channel] = np.fmax.reduce(samples, initial=highs[channel])
                show(block.progress)
    grids = {}
    for channel in channels:
        low, high = np.nan_to_num([lows[channel], highs[channel]])
        around = Grid.around(low, high, classing.classes or 64)
        lower = around.lower if classing.lower is None else classing.lower
        upper = around.upper if classing.upper is None else classing.upper
        grids[channel] = Grid(lower, upper, around.classes, edge_rule=classing.edge_rule)
    return grids


def count_channels(
    file: str, reading: Reading, classing: Classing, single: bool = False
) -> list[tuple[Count, About]]:
    with open_recording(file, reading.options(), repeatable=not classing.complete) as recording:
        try:
            channels = recording.choose(reading.channel or ())
            if single:
                _check_single([channel.name for channel in channels], file)
            counted = _count(recording, channels, classing)
        finally:
            warn(recording.warnings)
    warn(
        f"{about['name']!r} has {count.clipped} samples beyond the grid; "
        f"its loads run from {count.min:g} to {count.max:g}, and those were counted in the edge classes"
        for count, about in counted
        if count.clipped
    )
    return counted


def _count(recording: Recording, channels: list[Channel], classing: Classing) -> list[tuple[Count, About]]:
    counters = {
        channel: RainflowCounter(grid, classing.gate, out_of_range=classing.out_of_range or "clip")
        for channel, grid in grids_for(recording, channels, classing).items()
    }
    banks: dict[tuple[Channel, ...], CounterBank] = {}
    with progress(f"Counting {recording.name}") as show:
        for block in recording.blocks(channels):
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
            show(block.progress)
    counts = {
        channel: count
        for group, bank in banks.items()
        for channel, count in zip(group, bank.counts(), strict=True)
    }
    return [
        (
            counts.get(channel) or counter.count(),
            {"name": channel.name, "unit": channel.unit, "gate": counter.gate},
        )
        for channel, counter in counters.items()
    ]


def counts_in(
    file: str, reading: Reading, classing: Classing, given: MatrixInput, single: bool = False
) -> list[tuple[Count, About]]:
    """Our own exports are known by their start. Another program's matrix needs --matrix."""
    start = b""
    if file != "-" and Path(file).is_file():
        with Path(file).open("rb") as stream:
            start = stream.read(4096).translate(None, b"\0\xff\xfe\xef\xbb\xbf \t\r\n").lower()
    is_json = start.startswith((b'{"', b'[{"')) and not reading.dtype
    if not (given.matrix or given.symmetric or is_json or b"#rainstreamcount" in start):
        return count_channels(file, reading, classing, single)
    data = sys.stdin.buffer.read() if file == "-" else Path(file).read_bytes()
    grid: dict[str, Any] = {"lower": classing.lower, "upper": classing.upper, "classes": classing.classes}
    if is_json or data.lstrip().startswith((b"{", b"[")):
        if given.symmetric or any(value is not None for value in grid.values()):
            raise FileError("a count document has its own grid and form; leave those options out", file=file)
        documents = _json_documents(data, file)
    else:
        text = {name: getattr(reading, name) for name in ("encoding", "delimiter", "decimal", "skip")}
        documents = [read_count_csv(data, symmetric=given.symmetric or None, file=file, **grid, **text)]
    with library_errors():
        parsed = [CountDocument.model_validate(document) for document in documents]
        names = [
            Channel(number=n, name=document.name or Path(file).stem) for n, document in enumerate(parsed, 1)
        ]
        chosen = [find_channel(names, key, file) for key in reading.channel or ()] or names
        if single:
            _check_single([channel.name for channel in chosen], file)
        return [
            (parsed[c.number - 1].count(), parsed[c.number - 1].about() | {"name": c.name}) for c in chosen
        ]


def _json_documents(data: bytes, file: str) -> list[Any]:
    try:
        content = json.loads(data)
    except (ValueError, RecursionError) as error:
        raise FileError(f"this is not valid JSON: {error}", file=file) from None
    if content == []:
        raise FileError("this list holds no count", file=file)
    return content if isinstance(content, list) else [content]


def _check_single(names: list[str], file: str) -> None:
    if len(names) != 1:
        listed = ", ".join(map(repr, names[:20]))
        raise FileError(
            f"choose one of {listed} with --channel; or if this is a matrix, give --matrix", file=file
        )
