"""A recording: channels with names, units and rates, and their samples in blocks."""

import difflib
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, Self

import numpy as np
from numpy.typing import NDArray

from rainstream.files.errors import FileError, located
from rainstream.files.options import ReadOptions
from rainstream.files.source import Source

Floats = NDArray[np.float64]
Role = Literal["load", "time", "date", "index", "text", "empty"]

# Samples in one block of a binary file: 4 MB as float64.
BLOCK_SAMPLES = 1 << 19
# What loggers write in place of a sample that they lost.
_DROPOUTS = (-7999, -9999, -99999, -999999, -1000000, -2147483648, 9.9e34, 9.9e37, -9.9e37, 9.91e37)
_HELD = {"time": "time", "index": "a counter", "empty": "no value"}


@dataclass(frozen=True, kw_only=True)
class Channel:
    """`number` counts from 1. `rate` (hertz) and `samples` are None where the file does not tell them.

    Channels with the same `time_base` are sampled together. The roles "date" and "text" hold no numbers,
    "index" is a counter, and an "empty" channel has only missing samples.
    `start_time` is that of the first sample, or None. It has a time zone only where the file names one.
    """

    number: int
    name: str
    unit: str = ""
    role: Role = "load"
    rate: float | None = None
    samples: int | None = None
    time_base: int = 0
    start_time: datetime | None = None


@dataclass(frozen=True)
class Block:
    """The next rows of channels that share a time base.

    `samples` is C-contiguous, of shape (rows, len(channels)), with NaN where a sample is missing.
    `progress` is the share of the pass that is done, or None for a pipe.
    """

    channels: tuple[Channel, ...]
    samples: Floats
    progress: float | None


class Recording(ABC):
    """An open measurement file. `warnings` grows while it is read, so show them afterwards too.

    `part` says which table, sheet or member of the file is read, if it holds several.
    `header` has the records of an RPC III header, and is empty for other formats.
    """

    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.name = source.name
        self.channels: tuple[Channel, ...] = ()
        self.warnings: list[str] = []
        self.part = ""
        self.header: Mapping[str, str] = {}
        self._source = source
        self._options = options
        self._missing = [value for value in map(_as_number, options.missing) if value is not None]
        self._warned: set[object] = set()
        self._passes = 0

    @property
    def repeatable(self) -> bool:
        """Whether `blocks` can be called again. A pipe can be read only once."""
        return self._source.size is not None

    @property
    def source(self) -> Source:
        """The bytes that are read: those inside an archive, or a workbook's sheet as text."""
        return self._source

    @property
    def start_time(self) -> datetime | None:
        """When the first load that has a start time began, or None."""
        return next((c.start_time for c in self.channels if c.role == "load" and c.start_time), None)

    def choose(self, wanted: Iterable[str | int] = ()) -> list[Channel]:
        """Channels by name or number, in the order given; with none given, every load."""
        chosen = list(dict.fromkeys(find_channel(self.channels, key, self.name) for key in wanted))
        for channel in chosen:
            if channel.role in ("date", "text"):
                raise self._error(
                    f"{channel.name!r} holds {channel.role}, not numbers; choose another --channel"
                )
            if channel.role != "load":
                held = _HELD[channel.role]
                self._warn(f"channel {channel.number}, {channel.name!r}, holds {held}, not a load")
        if not chosen and (chosen := [channel for channel in self.channels if channel.role == "load"]):
            self._say_what_is_left_out()
        if not chosen:
            held = ", ".join(f"{channel.name!r} ({channel.role})" for channel in self.channels[:20])
            advice = f", only {held}; to count one of them give --channel" if held else ""
            raise self._error(f"the file holds no load signal{advice}")
        return chosen

    def blocks(self, channels: Sequence[Channel] | None = None) -> Iterator[Block]:
        """One pass over `channels` (by default every load), in bounded memory. Run one pass at a time.

        Each channel's blocks come in order. Those of different time bases may alternate.
        """
        groups: dict[int, list[Channel]] = {}
        for channel in self.choose(channel.number for channel in channels or ()):
            groups.setdefault(channel.time_base, []).append(channel)
        if self._passes and not self.repeatable:
            raise self._error("a pipe can be read only once; give --lower and --upper, or save it to a file")
        self._passes += 1
        return (
            self._cleaned(block)
            for block in self._read([tuple(g) for g in groups.values()])
            if len(block.samples)
        )

    def close(self) -> None:
        """Close the file. The end of a `with` block does so too."""
        self._source.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def _read(self, groups: list[tuple[Channel, ...]]) -> Iterator[Block]: ...

    def _warn(self, problem: str, line: int | None = None, *, topic: object = None) -> None:
        """Says a thing once, and only the first thing on a `topic`."""
        if (topic or problem) not in self._warned:
            self._warned.add(topic or problem)
            self.warnings.append(located(problem, self.name, line))

    def _say_what_is_left_out(self) -> None:
        """Names the columns of numbers that are no loads, unless all are plainly time or a record number."""
        left_out = [c for c in self.channels if c.role in _HELD]
        if "left out" in self._warned or all(c.role == "time" or c.unit == "RN" for c in left_out):
            return
        self._warned.add("left out")
        listed = ", ".join(f"{channel.name!r} ({_HELD[channel.role]})" for channel in left_out[:20])
        more = f" and {len(left_out) - 20} more" if len(left_out) > 20 else ""
        self.warnings.append(located(f"left out: {listed}{more}; --channel reads any of them", self.name))

    def _text(self, field: bytes) -> str:
        """A name or unit from a binary header."""
        field = field.partition(b"\0")[0].strip()
        try:
            return field.decode(self._options.encoding or "utf-8")
        except UnicodeError:
            return field.decode("cp1252", "replace")

    def _error(self, problem: str, line: int | None = None) -> FileError:
        return FileError(problem, file=self.name, line=line)

    def _cleaned(self, block: Block) -> Block:
        with np.errstate(all="ignore"):
            samples = np.require(block.samples, np.float64, ["C", "W"])
            samples[np.isinf(samples)] = np.nan
            for value in self._missing:
                # A file of float32 holds -9999.9 as another number than the one that the user types.
                samples[(samples == value) | (samples == float(np.float32(value)))] = np.nan
        if ((samples <= -7999) | (samples >= 9.9e34)).any():
            for value in _DROPOUTS:
                for column in np.flatnonzero((samples == value).any(axis=0)):
                    self._warn(
                        f"{block.channels[column].name!r} holds {value}, which loggers write for "
                        "a lost sample. "
                        f"It was read as a load; if it is none, give --missing={value}"
                    )
        return Block(block.channels, samples, block.progress)


def find_channel(channels: Sequence[Channel], key: str | int, file: str | None) -> Channel:
    """By exact name, then by number, then by name in any case, with its unit or without its group."""
    text = str(key).strip()
    found = [c for c in channels if c.name == text and isinstance(key, str)]
    found = found or [c for c in channels if str(c.number) == text]
    found = found or [c for c in channels if isinstance(key, str) and text.casefold() in _spellings(c)]
    if len(found) == 1:
        return found[0]
    if found:
        numbers = ", ".join(str(channel.number) for channel in found)
        raise FileError(
            f"several channels are named {text!r}; give one of their numbers: {numbers}", file=file
        )
    close = difflib.get_close_matches(text, [channel.name for channel in channels], 1)
    listed = ", ".join(f"{channel.number} {channel.name!r}" for channel in channels[:40])
    raise FileError(
        f"there is no channel {text!r}. "
        + (f"Did you mean {close[0]!r}? " if close else "")
        + f"Give a name or a number: {listed}"
        + (f" and {len(channels) - 40} more" if len(channels) > 40 else ""),
        file=file,
    )


def _spellings(channel: Channel) -> set[str]:
    name, unit = channel.name.casefold(), channel.unit.casefold()
    return {name, f"{name} ({unit})", f"{name} [{unit}]", name.partition("/")[2] or name}


def _as_number(value: str | float) -> float | None:
    try:
        return float(str(value).replace(",", "."))
    except ValueError:
        return None
