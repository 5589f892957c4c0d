"""Some of a channel's runs, or a span of its time."""

from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from rainstream.errors import ServiceError
from rainstream.ledger.clock import Time, microseconds, rfc3339
from rainstream.ledger.entries import Part, Run
from rainstream.ledger.ledger import Ledger
from rainstream.schema import Body, Text

Streams = Annotated[list[Text], Field(min_length=1, max_length=2000)]


class Selection(Body):
    """The runs of the streams `run`, excluded or not, and the windows that overlap `since` to `until`."""

    run: Streams | None = None
    since: Time | None = None
    until: Time | None = None

    @model_validator(mode="after")
    def _forward(self) -> Self:
        if self.since and self.until and self.since >= self.until:
            raise ValueError("since must be before until")
        return self

    @property
    def given(self) -> bool:
        return bool(self.run or self.since or self.until)

    def parts_of(self, ledger: Ledger, excluded_too: bool = False) -> list[Part]:
        """In the order in which they are joined: that of the runs, or for a span that of time."""
        parts = ledger.parts()
        if self.run:
            numbers = {run.number for run in named_runs(ledger, self.run)}
            parts = [part for part in parts if part.run in numbers]
        elif not excluded_too:
            excluded = set(ledger.head.excluded)
            parts = [part for part in parts if part.run not in excluded]
        if not self.since and not self.until:
            return parts
        rate = ledger.timing.sample_rate
        return sorted(
            (part for part in parts if self._overlaps(part, rate)), key=lambda part: part.start or 0
        )

    def coverage(self, ledger: Ledger, parts: list[Part]) -> dict[str, Any]:
        """What these parts really cover, and warnings where that is not what was asked for."""
        if not self.since and not self.until:
            return {}
        since, until = span_of(parts, ledger.timing.sample_rate)
        warnings = []
        if since is None:
            warnings.append("The channel has no samples in this span.")
        elif (self.since and since < microseconds(self.since)) or (
            self.until and (until is None or until > microseconds(self.until))
        ):
            end = rfc3339(until) or "an unknown time, since some samples have no rate"
            warnings.append(
                "The span cuts a window or a run, which is counted whole: "
                f"the result covers {rfc3339(since)} to {end}."
            )
        candidates = Selection(run=self.run).parts_of(ledger)
        if timeless := sum(part.samples for part in candidates if part.start is None):
            warnings.append(f"{timeless:,} samples from before the upgrade have no time, and are in no span.")
        if self.since and not ledger.timing.sample_rate:
            since_time, taken = microseconds(self.since), {part.number for part in parts}
            earlier = (p for p in candidates if p.start is not None and p.start < since_time)
            if endless := sum(part.untimed for part in earlier if part.number not in taken):
                warnings.append(
                    f"{endless:,} samples that began before the span are left out, but have no rate and may "
                    "reach into it. Give the channel a `sample_rate`."
                )
        return {"covers": {"since": rfc3339(since), "until": rfc3339(until)}, "warnings": warnings}

    def _overlaps(self, part: Part, rate: float | None) -> bool:
        if part.start is None or (self.until and part.start >= microseconds(self.until)):
            return False
        return not self.since or max(part.until(rate) or part.start, part.start + 1) > microseconds(
            self.since
        )


def span_of(parts: list[Part], rate: float | None) -> tuple[int | None, int | None]:
    ends = [part.until(rate) for part in parts]
    return (
        min((part.start for part in parts if part.start is not None), default=None),
        None if None in ends else max((end for end in ends if end is not None), default=None),
    )


def named_runs(ledger: Ledger, streams: list[str]) -> list[Run]:
    wanted = set(streams)
    runs = [run for run in ledger.runs() if run.stream in wanted]
    if unknown := wanted - {run.stream for run in runs}:
        detail = f"the channel {ledger.id!r} has no run of the stream {min(unknown)!r}"
        raise ServiceError("unknown_run", f"{detail}; an old run may have been joined with others of its day")
    return runs
