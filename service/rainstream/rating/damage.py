"""Requests for stress-life damage. A channel stores one as its curve."""

import dataclasses
import re
from collections.abc import Callable
from functools import partial
from typing import Any, Literal

from pydantic import Field, SerializerFunctionWrapHandler, model_serializer

from rainstream.schema import Body, Text, library_errors
from rainstream_kernels import Count, ParameterError
from rainstream_kernels.fatigue import (
    STANDARD_CURVES,
    Damage,
    MeanStress,
    SNCurve,
    damage,
    damage_equivalent_load,
    standard_curve,
)
from rainstream_kernels.fatigue.mean_stress import MeanStressMethod
from rainstream_kernels.fatigue.stress_life import miner_sum
from rainstream_kernels.methods import ResidueMethod

_MEGAPASCAL = re.compile(r"mpa|n/mm(2|²|\^2|\*\*2)|mn/m(2|²|\^2)", re.IGNORECASE)


class CurveFields(Body):
    """The name of a `standard` curve, or a line of `slope` through `amplitude` or `range` at `cycles`."""

    amplitude: float | None = None
    cycles: float | None = None
    slope: float | None = None
    miner: Literal["elementary", "original", "haibach"] | None = None
    knee_cycles: float | None = None
    slope_below_knee: float | None = None
    cutoff_amplitude: float = 0
    range: float | None = Field(None, description="In place of amplitude")
    cutoff_range: float = Field(0, description="In place of cutoff_amplitude")
    standard: Text | None = Field(None, description="In place of all other fields; GET /v1/curves lists them")

    def _given(self) -> dict[str, Any]:
        fields = type(self).model_fields
        return {name: value for name, value in self if value != fields[name].default}

    @model_serializer(mode="wrap")
    def _in_its_own_terms(self, handler: SerializerFunctionWrapHandler) -> Any:
        """A curve is shown and stored without the fields of the other ways to give one."""
        usual = () if self.standard else ("cycles", "slope", "miner", "knee_cycles", "slope_below_knee")
        kept = {*self._given(), *usual, *(["cutoff_amplitude"] if self.amplitude is not None else [])}
        return {name: value for name, value in handler(self).items() if name in kept}

    def build(self) -> SNCurve:
        given = self._given()
        with library_errors(within="curve"):
            if (name := given.pop("standard", None)) is not None:
                for field in given:
                    raise ParameterError(field, "cannot be given with a standard curve, which sets it")
                return standard_curve(name)
            for size in ("", "cutoff_"):
                if f"{size}range" in given:
                    if f"{size}amplitude" in given:
                        raise ParameterError(f"{size}range", f"cannot be given with `{size}amplitude`")
                    if (value := given.pop(f"{size}range")) <= 0:
                        raise ParameterError(f"{size}range", f"must be above 0, not {value}")
                    given[f"{size}amplitude"] = value / 2
            for field in ("amplitude", "cycles", "slope"):
                if field not in given:
                    needs = "`amplitude` or `range`, `cycles` and `slope`"
                    raise ParameterError(field, f"is missing: a curve needs {needs}, or a standard's name")
            return SNCurve(**given)


def standard_curves() -> list[dict[str, Any]]:
    """Each standard curve, in the terms of its standard."""
    return [
        {
            "standard": curve.standard,
            "unit": "MPa",
            "range": 2 * curve.amplitude,
            **{name: getattr(curve, name) for name in ("cycles", "slope", "knee_cycles", "slope_below_knee")},
            "knee_range": curve.knee_cycles and 2 * curve.knee_amplitude,
            "cutoff_range": 2 * curve.cutoff_amplitude,
        }
        for curve in map(standard_curve, STANDARD_CURVES)
    ]


class MeanStressFields(Body):
    method: MeanStressMethod
    ultimate_strength: float | None = None
    sensitivity: float | None = None
    yield_strength: float | None = Field(None, exclude_if=lambda value: value is None)
    gamma: float | None = Field(None, exclude_if=lambda value: value is None, description="Walker's exponent")

    def build(self) -> MeanStress:
        with library_errors(within="mean_stress"):
            return MeanStress(**self.model_dump())


class _StressLife(Body):
    residue: ResidueMethod = "repeat"
    mean_stress: MeanStressFields | None = None

    def options(self) -> dict[str, Any]:
        return {
            "residue": self.residue,
            "mean_stress": self.mean_stress.build() if self.mean_stress else None,
        }


class DamageRequest(_StressLife):
    curve: CurveFields
    stress_factor: float | None = Field(
        None, gt=0, exclude_if=lambda value: value is None, description="The stress is the load times this"
    )
    prior_damage: float = Field(
        0, ge=0, exclude_if=lambda value: not value, description="What the part had before this load"
    )
    by_cell: bool = Field(True, exclude=True, description="Whether the answer has the damage of each cell")

    def options(self) -> dict[str, Any]:
        return super().options() | {"stress_factor": self.stress_factor or 1.0}

    def check(self) -> None:
        self.rater()

    def rater(self, whole: Count | None = None) -> Callable[[Count], float]:
        """From a count to its damage alone, for rating many quickly. They may be parts of the load `whole`.

        Once the whole passes a curve's fatigue limit, its small loops do damage in every part.
        """
        curve = self.curve.build()
        if whole and curve.fatigue_limit and miner_sum(whole, curve, **self.options()):
            curve = dataclasses.replace(curve, fatigue_limit=0)
        return partial(miner_sum, curve=curve, **self.options())

    def rate(self, count: Count) -> Damage:
        return damage(count, self.curve.build(), prior_damage=self.prior_damage, **self.options())

    def unit_warnings(self, unit: str) -> tuple[str, ...]:
        """A standard curve is in MPa. A load whose unit is not known is taken to be so too."""
        if (
            not self.curve.standard
            or self.stress_factor
            or _MEGAPASCAL.fullmatch(unit.replace(" ", "") or "MPa")
        ):
            return ()
        return (
            f"The curve is in MPa, but the load is in {unit!r} and was rated as if it were MPa. "
            "Set `stress_factor` to the MPa that a load of 1 gives.",
        )

    def fields(self, result: Damage, unit: str) -> dict[str, Any]:
        warnings = (*self.unit_warnings(unit), *result.warnings)
        answer = fields_of(result) | {"warnings": warnings, "residue_method": self.residue}
        return {name: value for name, value in answer.items() if self.by_cell or name != "by_cell"}

    def run(self, count: Count, unit: str = "") -> dict[str, Any]:
        return self.fields(self.rate(count), unit)


class EquivalentLoadRequest(_StressLife):
    slope: float
    cycles: float | None = None
    frequency: float | None = Field(None, description="In Hz, in place of cycles: they are this · duration")

    def run(self, count: Count) -> dict[str, Any]:
        load = damage_equivalent_load(
            count, slope=self.slope, cycles=self.cycles, frequency=self.frequency, **self.options()
        )
        return fields_of(load) | {"residue_method": self.residue}


def fields_of(result: Any) -> dict[str, Any]:
    return {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
