"""A channel's settings, as a request gives them and as they are stored."""

import functools
from typing import Annotated, Literal

import orjson
from pydantic import Field

from rainstream.schema import GridFields, Text
from rainstream_kernels.counting.settings import CounterSettings


class ChannelSettings(GridFields):
    """A load is `sample * scale + bias`. `gate` is one class width unless given."""

    gate: float | None = None
    unit: Text | None = ""
    scale: float = 1.0
    bias: float = 0.0
    missing_values: Annotated[list[float], Field(max_length=16)] | None = None
    valid_range: tuple[float, float] | None = None
    out_of_range: Literal["clip", "reject", "extend"] = "clip"

    def counter_settings(self) -> CounterSettings:
        scaling = (self.gate, self.scale, self.bias)
        return CounterSettings.checked(
            self.grid(), *scaling, self.missing_values or (), self.valid_range, self.out_of_range
        )

    def stored(self) -> bytes:
        """With every default spelt out, so that equal settings are equal whichever way they were written."""
        spelt_out = {"gate": self.counter_settings().gate, "unit": self.unit or ""}
        return orjson.dumps(
            self.model_dump() | spelt_out | {"missing_values": sorted(set(self.missing_values or ()))}
        )


@functools.lru_cache(maxsize=4096)
def counter_settings(stored: bytes) -> CounterSettings:
    return ChannelSettings.model_validate_json(stored).counter_settings()
