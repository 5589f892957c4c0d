"""Damage and equivalent loads for each run or window, by a curve and slopes that are chosen afterwards."""

import csv
import io
import math
from collections.abc import Callable
from itertools import groupby
from typing import Annotated, Any, Literal

from pydantic import Field

from rainstream.channels.runs import parts_by_run
from rainstream.channels.status import curve_of
from rainstream.errors import ServiceError
from rainstream.ledger.clock import rfc3339
from rainstream.ledger.entries import JOINED, OLDEST, Part
from rainstream.ledger.ledger import Ledger
from rainstream.ledger.selection import Selection, span_of
from rainstream.rating.damage import CurveFields, DamageRequest, MeanStressFields
from rainstream.sources.channel import count_of_parts
from rainstream_kernels import Count
from rainstream_kernels.fatigue.stress_life import equivalent_ranges
from rainstream_kernels.methods import ResidueMethod
from rainstream_kernels.methods.doubts import count_warnings

Item = dict[str, Any]
_Positive = Annotated[float, Field(gt=0)]
_FIGURES = ("duration", "samples", "missing", "clipped", "min", "max")


class HistoryRequest(Selection):
    """Without a `curve` the damage is by the channel's own, if it has one."""

    by: Literal["run", "window"] = "run"
    slopes: list[Annotated[float, Field(gt=0, le=100)]] = Field([], max_length=16)
    frequency: _Positive = Field(1, description="In Hz: an item's equivalent load has this · duration cycles")
    curve: CurveFields | None = None
    mean_stress: MeanStressFields | None = None
    stress_factor: _Positive | None = None
    residue: ResidueMethod = "repeat"

    def history(self, ledger: Ledger, parts: list[Part]) -> dict[str, Any]:
        """`total` is the join of the items. `slow_share` is the share of its damage that no item holds."""
        request = self._damage_request(ledger)
        groups = self._runs(ledger, parts) if self.by == "run" else self._windows(ledger, parts)
        counted = [index for index, (label, _) in enumerate(groups) if self.run or not label.get("excluded")]
        kept = [part for index in counted for part in groups[index][1]]
        rate = self._rating(request, count := count_of_parts(ledger, kept))
        items = [label | rate(count_of_parts(ledger, group)) for label, group in groups]
        total, alone = rate(count), [items[index] for index in counted]
        coverage = self.coverage(ledger, kept)
        warnings = coverage.get("warnings", []) + self._warnings(items, parts)
        unit = ledger.settings.unit
        warnings += request.run(count, unit or "")["warnings"] if request else count_warnings(count)
        since, until = span_of(kept, ledger.timing.sample_rate)
        return {
            "by": self.by,
            "unit": unit,
            "slopes": self.slopes,
            "frequency": self.frequency,
            "residue_method": (request or self).residue,
            "covers": {"since": rfc3339(since), "until": rfc3339(until)},
            "total": total,
            "slow_share": _rest(total["damage"], [item["damage"] for item in alone]),
            "slow_shares": [_slow_share(total, alone, *numbered) for numbered in enumerate(self.slopes)],
            "warnings": warnings,
            "items": items,
        }

    def _damage_request(self, ledger: Ledger) -> DamageRequest | None:
        given = {
            name: getattr(self, name) for name in self.model_fields_set & DamageRequest.model_fields.keys()
        }
        if self.curve:
            return DamageRequest(**given, by_cell=False)
        stored = curve_of(ledger)
        return stored and stored.model_copy(update=given | {"curve": stored.curve, "by_cell": False})

    def _rating(self, request: DamageRequest | None, whole: Count) -> Callable[[Count], Item]:
        rater = request.rater(whole) if request else None
        residue, factor = (request or self).residue, (request or self).stress_factor or 1.0
        # The ranges are loads, and the correction's strength is a stress.
        mean_stress = self.mean_stress.build().for_loads(factor) if self.mean_stress else None

        def rate(count: Count) -> Item:
            ranges: list[Any] = [None] * len(self.slopes)
            if self.slopes and count.duration:
                cycles = self.frequency * count.duration
                ranges = equivalent_ranges(
                    count, self.slopes, cycles, residue=residue, mean_stress=mean_stress
                )
            figures = {name: getattr(count, name) for name in _FIGURES}
            return figures | {"damage": rater(count) if rater else None, "equivalent_ranges": ranges}

        return rate

    def _runs(self, ledger: Ledger, parts: list[Part]) -> list[tuple[Item, list[Part]]]:
        grouped = parts_by_run(sorted(parts, key=lambda part: (part.run, part.order)))
        return [
            (
                {
                    "stream": run.stream,
                    "name": run.name,
                    "excluded": run.number in ledger.head.excluded,
                    "joined": JOINED[run.age],
                    "start_time": rfc3339(span_of(grouped[run.number], None)[0]),
                },
                grouped[run.number],
            )
            for run in ledger.runs()
            if run.number in grouped
        ]

    def _windows(self, ledger: Ledger, parts: list[Part]) -> list[tuple[Item, list[Part]]]:
        timed = [part for part in parts if part.window is not None]
        if not timed and not ledger.timing.window:
            detail = f"the channel {ledger.id!r} has no `window`; give it one, or ask for the history by run"
            raise ServiceError("invalid", detail, field="by")
        timed.sort(key=lambda part: (part.age != OLDEST, part.window, -part.age, part.start))
        groups = [list(group) for _, group in groupby(timed, lambda part: (part.age, part.window))]
        starts = [group[0].start if group[0].age == OLDEST else group[0].window for group in groups]
        return [
            ({"joined": JOINED[group[0].age], "start_time": rfc3339(start)}, group)
            for start, group in zip(starts, groups, strict=True)
        ]

    def _warnings(self, items: list[Item], parts: list[Part]) -> list[str]:
        warnings = []
        if self.by == "window" and (left := sum(part.samples for part in parts if part.window is None)):
            warnings.append(
                f"{left:,} samples came with no sample rate, or before the channel had a window. "
                "They are in its runs, but in no window."
            )
        if self.slopes and (untimed := sum(item["duration"] is None for item in items)):
            warnings.append(
                f"{untimed:,} of the runs have no sample rate, and so no equivalent load. "
                "Give the channel a `sample_rate`."
            )
        return warnings


def _rest(whole: float | None, shares: list[float]) -> float | None:
    return 1 - sum(shares) / whole if whole and math.isfinite(whole) else None


def _slow_share(total: Item, items: list[Item], index: int, slope: float) -> float | None:
    """On a line of this slope, damage goes with the duration times the equivalent range to its power."""
    if not (whole := total["equivalent_ranges"][index]):
        return None
    timed = [item for item in items if item["duration"]]
    return _rest(
        total["duration"], [i["duration"] * (i["equivalent_ranges"][index] / whole) ** slope for i in timed]
    )


def history_csv(history: dict[str, Any]) -> bytes:
    names = ["stream", "name", "excluded"] if history["by"] == "run" else []
    names += ["start_time", *_FIGURES, "joined", "damage"]
    table = csv.writer(text := io.StringIO(), quoting=csv.QUOTE_MINIMAL)
    table.writerow([*names, *(f"equivalent_range_m{slope:g}" for slope in history["slopes"])])
    for item in history["items"]:
        table.writerow([*(as_cell(item[name]) for name in names), *item["equivalent_ranges"]])
    return text.getvalue().encode()


def as_cell(value: Any) -> Any:
    """A user's text must not start a formula, also where a spreadsheet splits lines at other delimiters."""
    if not isinstance(value, str):
        return value
    plain = "".join(" " if letter in ";|" or not letter.isprintable() else letter for letter in value)
    return f"'{plain}" if plain.lstrip().startswith(("=", "+", "-", "@")) else plain
