"""A channel's settings, as a request gives them and as they are stored."""

import functools
from typing import Annotated, Literal, Self

import orjson
from pydantic import Field, model_validator

from rainstream.ledger.clock import SampleRate, Window
from rainstream.limits import COMBINED_INPUTS
from rainstream.schema import Body, Id, Text
from rainstream_kernels import Grid, RainflowCounter
from rainstream_kernels.counting.settings import CounterSettings, OutOfRange

_FIXED_CLASSES, _AUTOMATIC_CLASSES = 64, 128


class Timing(Body):
    """What a channel can be given later. `sample_rate` is for the streams that name none."""

    sample_rate: SampleRate | None = None
    window: Window | None = None


class ChannelSettings(Body):
    """A load is `sample * scale + bias`. Without `lower` and `upper` the grid is automatic.

    `classes` is 64 and `gate` one class width unless given, or 128 and 0 on an automatic grid.
    With `combine`, a sample is the sum of these channels' loads, each times its factor.
    """

    lower: float | None = None
    upper: float | None = None
    classes: int = Field(_FIXED_CLASSES, ge=2, le=1024)
    edge_rule: Literal["up", "afnor"] = "up"
    gate: float | None = None
    unit: Text | None = ""
    scale: float = 1.0
    bias: float = 0.0
    missing_values: Annotated[list[float], Field(max_length=16)] | None = None
    valid_range: tuple[float, float] | None = None
    out_of_range: Literal["clip", "reject", "extend"] = "clip"
    combine: Annotated[dict[Id, float], Field(min_length=1, max_length=COMBINED_INPUTS)] | None = None

    @model_validator(mode="after")
    def _one_kind_of_grid(self) -> Self:
        if (self.lower is None) != (self.upper is None):
            raise ValueError("give both lower and upper, or neither for an automatic grid")
        if self.combine and self.out_of_range == "reject":
            raise ValueError("a combined channel cannot reject, since its inputs would lose those samples")
        if self.lower is None:
            if (self.edge_rule, self.out_of_range) != ("up", "clip"):
                raise ValueError("edge_rule and out_of_range need a grid with lower and upper")
            if "classes" not in self.model_fields_set:
                self.classes = _AUTOMATIC_CLASSES
        return self

    @functools.cached_property
    def grid(self) -> Grid | None:
        if self.lower is None or self.upper is None:
            return None
        return Grid(self.lower, self.upper, self.classes, edge_rule=self.edge_rule)

    @functools.cached_property
    def checked(self) -> CounterSettings:
        scaling = (self.gate, self.scale, self.bias, self.missing_values or (), self.valid_range)
        return CounterSettings.checked(self.grid, *scaling, self.out_of_range, self.classes)

    @functools.cached_property
    def of_loads(self) -> CounterSettings:
        """For the channel's counters. Scaling, missing samples and rejections are dealt with before them."""
        policy: OutOfRange = "extend" if self.out_of_range == "extend" else "clip"
        return CounterSettings.checked(self.grid, self.gate, 1, 0, (), None, policy, self.classes)

    def counter(self) -> RainflowCounter:
        own = self.of_loads
        return RainflowCounter(own.grid, own.gate, classes=own.classes, out_of_range=own.out_of_range)

    def stored(self) -> bytes:
        """With every default spelt out, so that equal settings are equal whichever way they were written."""
        missing_values = sorted(set(self.missing_values or ()))
        spelt_out = {"gate": self.checked.gate, "unit": self.unit or "", "missing_values": missing_values}
        names = set(ChannelSettings.model_fields) - (set() if self.combine else {"combine"})
        return orjson.dumps(self.model_dump(include=names) | spelt_out)


class NewChannel(ChannelSettings, Timing):
    """Without `lower` and `upper` the grid is automatic. A load is `sample * scale + bias`."""


@functools.lru_cache(maxsize=4096)
def settings_of(stored: bytes) -> ChannelSettings:
    return ChannelSettings.model_validate_json(stored)


@functools.lru_cache(maxsize=256)
def timing_of(stored: bytes) -> Timing:
    return Timing.model_validate_json(stored or b"{}")
