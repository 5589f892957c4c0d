"""What the readers share that can fetch any rows of any channel."""

from abc import abstractmethod
from collections.abc import Container, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from types import ModuleType

import numpy as np

from rainstream.files.clocks import drift, seconds_per_unit, timed
from rainstream.files.measurements.extras import damage_reported, library
from rainstream.files.recording import BLOCK_SAMPLES, Block, Channel, Floats, Recording, find_channel
from rainstream.files.roles import with_roles

# Roles and rates are judged from this many samples.
FIRST_ROWS = 500


class SlicedRecording(Recording):
    _FORMAT: str

    @abstractmethod
    def _rows(self, channels: tuple[Channel, ...], first: int, rows: int) -> Floats:
        """Shape (rows, len(channels))."""

    def _read(self, groups: list[tuple[Channel, ...]]) -> Iterator[Block]:
        total, done = sum(group[0].samples or 0 for group in groups), 0
        for group in groups:
            # Each channel of a block costs a call, so blocks of many channels are up to 8 times as large.
            at_once = max(1, BLOCK_SAMPLES // min(len(group), max(128, len(group) // 8)))
            length = group[0].samples or 0
            for first in range(0, length, at_once):
                rows = min(at_once, length - first)
                with self._damage_reported():
                    samples = self._rows(group, first, rows)
                if len(samples) != rows:
                    held = first + len(samples)
                    raise self._error(
                        f"{group[0].name!r} ends after {held} of {length} samples: the file is cut off"
                    )
                done += rows
                yield Block(group, samples, done / total)

    def _with_roles(
        self,
        channels: Sequence[Channel],
        starts: Sequence[Floats] | None = None,
        *,
        guess: Container[int] = (),
        stated: Mapping[int, float | None] | None = None,
    ) -> list[Channel]:
        """With the roles, rates and start times that each time base's own clocks give.

        A time base in `guess`, if it has no rate, may have a clock that is known only by its shape.
        `stated` has the rates of time bases that hold only where no clock gives one.
        """
        keys = self._options.time_columns
        clocks = {find_channel(channels, key, self.name).number for key in keys if key != "none"}
        bases: dict[int, list[int]] = {}
        for at, channel in enumerate(channels):
            bases.setdefault(channel.time_base, []).append(at)
        result = []
        for base, places in bases.items():
            members = [channels[at] for at in places]
            firsts = [self._start_of(channels[at]) if starts is None else starts[at] for at in places]
            own: list[str | int] = [
                *(c.number for c in members if c.number in clocks),
                *(key for key in keys if key == "none"),
            ]
            options = replace(self._options, time_columns=own)
            members = with_roles(
                members, firsts, options, self.name, self._warn, guess=base in guess and not members[0].rate
            )
            has_rate = members[0].rate
            members = timed(members, firsts, self._warn, (stated or {}).get(base))
            if not has_rate:
                self._check_rate(members, firsts)
            result += members
        return sorted(result, key=lambda channel: channel.number)

    def _check_rate(self, members: Sequence[Channel], firsts: Sequence[Floats]) -> None:
        """Against the last sample of the first clock."""
        for clock, start in zip(members, firsts, strict=True):
            if clock.role == "time" and clock.rate and clock.samples and len(start):
                with self._damage_reported():
                    last = self._rows((clock,), clock.samples - 1, 1).sum()
                seconds = (float(last) - float(start[0])) * seconds_per_unit(clock, start)
                if doubt := drift(clock.name, seconds, clock.samples, clock.rate):
                    self._warn(doubt)
                return

    def _start_of(self, channel: Channel) -> Floats:
        if channel.role == "text":
            return np.empty(0)
        with self._damage_reported():
            return self._rows((channel,), 0, min(channel.samples or 0, FIRST_ROWS))[:, 0]

    def _pass_over(self, names: Sequence[str], why: str) -> None:
        if names:
            more = f" and {len(names) - 20} more" if len(names) > 20 else ""
            self._warn(f"left out: {', '.join(map(repr, names[:20]))}{more}; {why}")

    def _library(self, module: str) -> ModuleType:
        return library(module, self._FORMAT, self.name)

    def _damage_reported(self) -> AbstractContextManager[None]:
        return damage_reported(self._FORMAT, self.name)
