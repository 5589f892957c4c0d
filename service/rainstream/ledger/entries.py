"""The entries of a channel's ledger. They are stored as JSON, so a new field needs a default."""

import secrets
from dataclasses import dataclass, field
from typing import Any, Self

import orjson

from rainstream.ledger.clock import later

# How far a run or a part has aged: not at all, into a day, or into one with all that is older.
FRESH, DAY_OLD, OLDEST = 0, 1, 2
JOINED = {FRESH: None, DAY_OLD: "day", OLDEST: "all"}


@dataclass
class Position:
    """Where a stream stands. Its row `row` was taken at `time`, and `used` orders the streams by last use."""

    offset: int = 0
    time: int | None = None
    row: int = 0
    rate: float | None = None
    cursor: str | None = None
    cursor_offset: int = 0
    used: int = 0


@dataclass
class Run:
    """What one stream gave the channel, or several old runs joined. `key` is its field in the store."""

    key: str
    number: int
    stream: str
    name: str
    start: int | None
    age: int = FRESH

    @property
    def place(self) -> tuple[bool, int, int]:
        """Runs are listed and joined by their start. One from before there were runs comes first."""
        return self.start is not None, self.start or 0, self.number


@dataclass
class Part:
    """The samples that one run gave one window without a break. Each is counted alone.

    `window` is the start of that window or day, and `order` the part's place in its run. `seconds` is the
    time taken by the samples that had a rate, and `untimed` the number of the others.
    """

    number: int
    run: int
    order: int
    window: int | None
    start: int | None
    end: int | None = None
    samples: int = 0
    seconds: float = 0
    untimed: int = 0
    age: int = FRESH

    def until(self, rate: float | None) -> int | None:
        """Its end, which samples with no rate have only by the channel's `rate`."""
        if self.untimed and rate and self.start is not None:
            return max(self.end or self.start, later(self.start, self.seconds + self.untimed / rate))
        return self.end


def duration(seconds: float, untimed: int, rate: float | None) -> float | None:
    """Samples that came with no rate are timed by the channel's `rate`, once it has one."""
    if untimed:
        return round(seconds + untimed / rate, 9) if rate else None
    return round(seconds, 9) if seconds or rate else None


@dataclass
class Head:
    """The present stream, its run and its open part, and totals of the closed parts.

    `birth` tells the parts of this channel from those of a deleted one with the same id.
    """

    birth: str = field(default_factory=lambda: secrets.token_hex(3))
    stream: str = ""
    name: str | None = None
    position: Position = field(default_factory=Position)
    run: Run | None = None
    part: Part | None = None
    part_rate: float | None = None
    samples: int = 0  # With those of the open part.
    seconds: float = 0
    untimed: int = 0
    numbers: int = 0
    fresh_runs: int = 0
    streams: int = 0
    untidy: int = 0
    latest: tuple[bool, int, int] | None = None
    excluded: list[int] = field(default_factory=list)
    kept: list[float] | None = None  # The `seconds` and `untimed` of the ledger's `kept`, while that holds.

    @classmethod
    def read(cls, stored: bytes) -> Self:
        fields: dict[str, Any] = orjson.loads(stored)
        for name, kind in (("position", Position), ("run", Run), ("part", Part)):
            fields[name] = fields[name] and kind(**fields[name])
        fields["latest"] = fields["latest"] and tuple(fields["latest"])
        return cls(**fields)

    def next_number(self) -> int:
        self.numbers += 1
        return self.numbers
