"""A channel's runs: their list, and the changes that a user makes to them."""

from collections.abc import Callable
from contextlib import suppress
from itertools import groupby
from typing import Any, Self

from pydantic import model_validator

from rainstream.channels.status import curve_of
from rainstream.errors import ServiceError
from rainstream.ledger.clock import rfc3339
from rainstream.ledger.entries import JOINED, Part, Run
from rainstream.ledger.ledger import Ledger
from rainstream.ledger.selection import named_runs
from rainstream.schema import Body, StreamName, library_errors
from rainstream.sources.channel import count_of_parts
from rainstream_kernels import Count


class RunChange(Body):
    excluded: bool | None = None
    name: StreamName | None = None

    @model_validator(mode="after")
    def _something(self) -> Self:
        if self.excluded is None and self.name is None:
            raise ValueError("give excluded or name")
        return self

    def apply(self, stream: str, ledger: Ledger) -> None:
        for run in named_runs(ledger, [stream]):
            if self.name is not None:
                run.name = self.name
                ledger.shelves.put("runs", run.key, run)
            if self.excluded is not None:
                ledger.exclude(run, self.excluded)


def page_of_runs(runs: list[Run], after: str | None, size: int) -> tuple[list[Run], str | None]:
    """`after` holds a run's place, so that the next page starts rightly even if that run is gone."""
    if after:
        start, _, number = after.rpartition("_")
        runs = [run for run in runs if run.place > (bool(start), int(start or 0), int(number))]
    last = runs[size - 1] if len(runs) > size else None
    return runs[:size], f"{'' if last.start is None else last.start}_{last.number}" if last else None


def parts_by_run(parts: list[Part]) -> dict[int, list[Part]]:
    return {run: list(group) for run, group in groupby(parts, lambda part: part.run)}


def run_items(
    ledger: Ledger, runs: list[Run], parts: dict[int, list[Part]], whole: Count
) -> list[dict[str, Any]]:
    rater = None
    with suppress(ServiceError), library_errors():
        rater = request.rater(whole) if (request := curve_of(ledger)) else None
    return [_item(ledger, run, count_of_parts(ledger, parts[run.number]), rater) for run in runs]


def _item(ledger: Ledger, run: Run, count: Count, rater: Callable[[Count], float] | None) -> dict[str, Any]:
    damage = None
    with suppress(ServiceError), library_errors():  # The channel's status says why a curve cannot be used.
        damage = rater(count) if rater else None
    return {
        "stream": run.stream,
        "name": run.name,
        "start_time": rfc3339(run.start),
        **{
            name: getattr(count, name)
            for name in ("duration", "samples", "missing", "clipped", "loops", "min", "max")
        },
        "excluded": run.number in ledger.head.excluded,
        "joined": JOINED[run.age],
        "damage": damage,
    }
