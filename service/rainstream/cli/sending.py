"""A file on its way to the service: its stream's name, its channels, and its rows at their pace."""

import hashlib
import math
import shutil
import signal
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from rainstream.cli.ids import ids_for
from rainstream.cli.options import Classing, Pushing, Reading
from rainstream.cli.output import note, progress, warn
from rainstream.client import Client, Logger, ServiceError
from rainstream.files import Block, Channel, Recording, open_recording
from rainstream.limits import CHANNELS_PER_SOCKET

_PACE_SECONDS = 0.05


def send_file(
    client: Client, file: str, reading: Reading, classing: Classing, pushing: Pushing
) -> list[dict[str, Any]]:
    with ExitStack() as stack:
        if file == "-" and not pushing.stream and not classing.complete:
            file = stack.enter_context(_saved_pipe())
        recording = stack.enter_context(open_recording(file, reading.options()))
        stack.callback(lambda: warn(recording.warnings))
        channels = recording.choose(reading.channel or ())
        ids = _ids(recording, channels, pushing)
        rates = {
            channel: pushing.rate or (channel.rate if pushing.realtime else math.inf) for channel in channels
        }
        if None in rates.values():
            raise ValueError(f"{recording.name} does not say how fast it was sampled; give --rate")
        _create_channels(client, recording, ids, classing)
        stream = pushing.stream or _name_of(file, reading)

        lanes = []
        for time_base in {channel.time_base for channel in channels}:
            group = [channel for channel in channels if channel.time_base == time_base]
            for start in range(0, len(group), CHANNELS_PER_SOCKET):
                part = group[start : start + CHANNELS_PER_SOCKET]
                logger = client.logger([ids[c] for c in part], stream=stream, take_over=pushing.take_over)
                lanes.append(_Lane(stack.enter_context(logger), part, start, rates[part[0]] or math.inf))
        with progress(f"Sending {recording.name}") as show:
            for block in recording.blocks(channels):
                for lane in lanes:
                    lane.send(block)
                show(block.progress)
    rows = {channel: lane for lane in lanes for channel in lane.channels}
    return [{"id": ids[channel], "name": channel.name, **rows[channel].result()} for channel in channels]


class _Lane:
    """One socket, and the columns that it carries of the blocks of one time base."""

    def __init__(self, logger: Logger, channels: list[Channel], first: int, rate: float) -> None:
        self._logger, self.channels, self._first, self._rate = logger, channels, first, rate
        self._known, self._began = logger.acknowledged, 0.0

    def send(self, block: Block) -> None:
        if block.channels[0].time_base != self.channels[0].time_base:
            return
        rows, logger = block.samples[:, self._first : self._first + len(self.channels)], self._logger
        while len(rows):
            size = self._known - logger.offset  # What the service has already is passed at full speed.
            if size <= 0:
                size = max(int(min(self._rate * _PACE_SECONDS, len(rows))), 1)
                self._began = self._began or time.monotonic()
                time.sleep(
                    max(self._began + (logger.offset - self._known) / self._rate - time.monotonic(), 0)
                )
            logger.send(rows[:size])
            rows = rows[size:]

    def result(self) -> dict[str, Any]:
        logger = self._logger
        if logger.lost:
            raise ServiceError(
                "rows_lost", f"the store lost {logger.lost} rows, which are now tallied as missing"
            )
        return {"samples": logger.offset, "new": max(logger.offset - self._known, 0), "stream": logger.stream}


@contextmanager
def _saved_pipe() -> Iterator[str]:
    note("reading standard input to its end; give --stream, or --lower and --upper, to send it as it arrives")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "standard-input"
        # The first Ctrl-C ends the program that feeds the pipe. What it has measured is still sent.
        before = signal.signal(
            signal.SIGINT, lambda *_: signal.signal(signal.SIGINT, signal.default_int_handler)
        )
        with path.open("wb") as copy:
            shutil.copyfileobj(sys.stdin.buffer, copy)
        signal.signal(signal.SIGINT, before)
        yield str(path)


def _name_of(file: str, reading: Reading) -> str | None:
    """Stored offsets are found by this name, so it must stay the same in every release."""
    if file == "-" or not Path(file).is_file():
        return None
    with Path(file).open("rb") as content:
        digest = hashlib.file_digest(content, "sha256").hexdigest()[:32]
    return f"file-{digest}" + (f"-table-{reading.table}" if (reading.table or 1) > 1 else "")


def _ids(recording: Recording, channels: list[Channel], pushing: Pushing) -> dict[Channel, str]:
    if pushing.to and len(pushing.to) != len(channels):
        raise ValueError(
            f"--to was given {len(pushing.to)} times, for {len(channels)} channels; see --channel"
        )
    # From all the file's names, so that an id does not depend on which channels are sent.
    named = dict(
        zip(recording.channels, ids_for([channel.name for channel in recording.channels]), strict=True)
    )
    ids = pushing.to or [named[channel] for channel in channels]
    return {channel: pushing.prefix + id for channel, id in zip(channels, ids, strict=True)}


def _create_channels(
    client: Client, recording: Recording, ids: dict[Channel, str], classing: Classing
) -> None:
    """Channels that exist are used as they are, unless an option asks for something else."""
    asked = {name: value for name, value in vars(classing).items() if value != vars(Classing())[name]}
    new = [channel for channel, id in ids.items() if not _exists(client, id, asked, channel)]
    if not new:
        return
    if not classing.complete and not recording.repeatable:
        raise ValueError(
            f"the channel {ids[new[0]]!r} needs a grid, and a pipe is read once; give --lower and --upper"
        )
    from rainstream.cli.file_counts import grids_for  # It loads numba.

    settings = {"gate": classing.gate, "edge_rule": classing.edge_rule, "valid_range": classing.valid_range}
    policy = classing.out_of_range or ("clip" if classing.complete else "extend")
    for channel, grid in grids_for(recording, new, classing).items():
        try:
            client.create_channel(
                ids[channel],
                grid.lower,
                grid.upper,
                grid.classes,
                unit=channel.unit[:256],
                out_of_range=policy,
                **settings,
            )
        except ServiceError as error:
            if error.code != "channel_exists" or asked:
                raise


def _exists(client: Client, id: str, asked: dict[str, Any], channel: Channel) -> bool:
    try:
        found = client.channel(id)
    except ServiceError as error:
        if error.code in ("unknown_channel", "forbidden"):  # A logger's token may not read.
            return False
        raise
    for name, value in asked.items():
        if found[name] != (list(value) if isinstance(value, tuple) else value):
            problem = f"the channel {id!r} exists, and its {name} is {found[name]}, not {value}"
            raise ServiceError("channel_exists", f"{problem}; leave the option out, or see --to and --prefix")
    if channel.unit and found["unit"] and channel.unit != found["unit"]:
        warn([f"{channel.name!r} is in {channel.unit}, but the channel {id!r} is in {found['unit']}"])
    if (found["scale"], found["bias"]) != (1, 0):
        warn([f"the channel {id!r} takes each value times {found['scale']} plus {found['bias']}"])
    return True
