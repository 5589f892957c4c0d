"""Keep a ledger's memory bounded: join old runs and windows into days, and old days into one.

`plan` works on the entries alone. It names the parts whose counts `carry_out` then needs.
"""

import dataclasses
import math
import time
from collections.abc import Iterable
from itertools import groupby, pairwise
from typing import NamedTuple

import orjson

from rainstream.ledger.clock import DAY, SECOND, rfc3339
from rainstream.ledger.counters import joined, pack
from rainstream.ledger.entries import DAY_OLD, FRESH, OLDEST, Part, Run
from rainstream.ledger.ledger import Ledger
from rainstream.limits import Limits

# Tidying reads every entry, so it waits until this share of a limit is new.
_SLACK = 1 / 32


class Plan(NamedTuple):
    """Each of `groups` becomes one part. `kept` are those of the runs that are not excluded, if needed."""

    groups: list[list[Part]]
    kept: list[Part] | None

    @property
    def parts(self) -> list[Part]:
        return [part for group in (*self.groups, self.kept or ()) for part in group]


def is_due(ledger: Ledger, limits: Limits) -> bool:
    head = ledger.head
    return head.fresh_runs > limits.runs or head.untidy > min(limits.runs, _windows(ledger, limits)) * _SLACK


def has_too_many_streams(ledger: Ledger, limits: Limits) -> bool:
    return ledger.head.streams > remembered_streams(limits) * (1 + _SLACK)


def forget_streams(ledger: Ledger, limits: Limits) -> None:
    """It needs the shelf "positions"."""
    positions = ledger.shelves.all("positions")
    for key in sorted(positions, key=lambda key: orjson.loads(positions[key])["used"])[
        : -remembered_streams(limits)
    ]:
        ledger.shelves.put("positions", key, None)
    ledger.head.streams = min(len(positions), remembered_streams(limits))


def plan(ledger: Ledger, limits: Limits) -> Plan:
    """It needs the shelves "runs" and "parts"."""
    head = ledger.head
    _age_runs(ledger, limits)
    parts = [part for part in ledger.parts() if part is not head.part]
    for age, most in ((FRESH, _windows(ledger, limits)), (DAY_OLD, limits.days)):
        alike = [part for part in parts if part.age == age and part.window is not None]
        for part in _too_old(alike, most, limits.runs, _horizon(ledger)):
            part.age, part.window = age + 1, (part.window or 0) // DAY * DAY if age == FRESH else 0
            ledger.put_part(part)
    for before, part in pairwise(parts):  # Parts with no window would keep the oldest ones apart for good.
        if part.window is None and (before.run, before.age) == (part.run, OLDEST):
            part.age, part.window = OLDEST, 0
            ledger.put_part(part)
    groups = [list(group) for _, group in groupby(parts, lambda part: (part.run, part.age, part.window))]
    last = not head.part or not head.run or head.run.place == head.latest or head.run.number in head.excluded
    kept = [part for part in parts if part.run not in head.excluded]
    head.untidy = 0
    return Plan([g for g in groups if len(g) > 1], kept if head.excluded and last and not head.kept else None)


def carry_out(ledger: Ledger, plan: Plan) -> None:
    if plan.kept is not None:
        ledger.shelves.put("", "kept", pack(joined(ledger.counts_of(plan.kept))))
        ledger.head.kept = [sum(part.seconds for part in plan.kept), sum(part.untimed for part in plan.kept)]
    for group in plan.groups:
        merged = dataclasses.replace(
            group[0],
            number=ledger.head.next_number(),
            start=min((part.start for part in group if part.start is not None), default=None),
            end=_end_of(group, ledger),
            **{
                name: sum(getattr(part, name) for part in group) for name in ("samples", "seconds", "untimed")
            },
        )
        ledger.put_part(merged, joined(ledger.counts_of(group)))
        for part in group:
            ledger.shelves.put("parts", ledger.key_of(part), None)
            ledger.shelves.put("counts", ledger.key_of(part), None)


def remembered_streams(limits: Limits) -> int:
    return max(limits.streams, limits.runs)


def _windows(ledger: Ledger, limits: Limits) -> int:
    window = ledger.timing.window
    return min(limits.windows, math.ceil(limits.window_days * 86_400 / window)) if window else limits.windows


def _horizon(ledger: Ledger) -> float:
    """Windows after this time came from a wrong clock. There is none while the samples are that far ahead."""
    tomorrow = time.time() * SECOND + DAY  # Local time that was sent as UTC is up to 14 hours ahead.
    return tomorrow if ledger.clock.time_of(ledger.head.position.offset) <= tomorrow else math.inf


def _end_of(group: list[Part], ledger: Ledger) -> int | None:
    """The end of a wrong clock's part would put the whole group into every later span."""
    horizon, rate = _horizon(ledger), ledger.timing.sample_rate
    real = [part for part in group if (part.start or 0) <= horizon] or group
    if all(part.end is None for part in real):
        return None
    ends = (part.until(rate) or (None if part.start is None else part.start + 1) for part in real)
    return max(end for end in ends if end is not None)


def _too_old(parts: list[Part], most: int, runs: int, horizon: float) -> list[Part]:
    """Those before the latest `most` windows. Runs that overlap in time may leave fewer windows.

    Windows after `horizon` are taken for the oldest, or they would never make room for real ones.
    """

    def recency(part: Part) -> tuple[bool, int]:
        return (part.window or 0) <= horizon, part.window or 0

    parts = sorted(parts, key=recency)
    windows = sorted({recency(part) for part in parts[-(most + runs) :]})[-most:]
    surplus = len(parts) - most - runs
    return [part for place, part in enumerate(parts) if place < surplus or recency(part) < windows[0]]


def _age_runs(ledger: Ledger, limits: Limits) -> None:
    """The runs that arrived first are the first to age. Excluded runs are joined only with each other."""
    head, runs = ledger.head, ledger.runs()
    present = head.run.number if head.run else None
    fresh = sorted(
        (run for run in runs if run.age == FRESH), key=lambda run: (run.number == present, run.number)
    )
    head.fresh_runs = min(len(fresh), limits.runs)
    if not (aged := fresh[: -limits.runs]):
        return
    for run in aged:
        _relabel(ledger, run, DAY_OLD)
    parts = {run: list(group) for run, group in groupby(ledger.parts(), lambda part: part.run)}
    for excluded in (False, True):
        alike = [run for run in runs if (run.number in head.excluded) == excluded]
        days = groupby(alike, lambda run: (run.start or 0) // DAY if run.age == DAY_OLD else run.key)
        alike = [_join_runs(ledger, group, parts) for _, group in days]
        for run in [run for run in alike if run.age == DAY_OLD][: -limits.days]:
            _relabel(ledger, run, OLDEST)
        if oldest := [run for run in alike if run.age == OLDEST]:
            _join_runs(ledger, oldest, parts)


def _relabel(ledger: Ledger, run: Run, age: int) -> None:
    """A joined run belongs to no stream. If one of its streams resumes, that starts a new run."""
    ledger.shelves.put("runs", run.key, None)
    day = (rfc3339(run.start) or "an unknown day").partition("T")[0]
    run.key, run.stream, run.age = f"#{run.number}", f"(joined {run.number})", age
    run.name = f"runs of {day}" if age == DAY_OLD else "all earlier runs"
    ledger.shelves.put("runs", run.key, run)


def _join_runs(ledger: Ledger, runs: Iterable[Run], parts: dict[int, list[Part]]) -> Run:
    first, *others = runs
    for run in others:
        for part in parts.pop(run.number):
            part.run, part.order = first.number, ledger.head.next_number()
            parts[first.number].append(part)
            ledger.put_part(part)
        ledger.shelves.put("runs", run.key, None)
        if run.number in ledger.head.excluded:
            ledger.head.excluded.remove(run.number)
    return first
