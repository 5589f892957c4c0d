"""Requests for stress-life damage. A channel stores one as its curve, and the command line uses them too."""

import dataclasses
from typing import Any, Literal

from rainstream.schema import Body, library_errors
from rainstream_kernels import Count
from rainstream_kernels.fatigue import Damage, MeanStress, SNCurve, damage, damage_equivalent_load
from rainstream_kernels.methods import ResidueMethod


class CurveFields(Body):
    """An S-N curve through `amplitude` at `cycles`. With only these and `slope` it has no knee."""

    amplitude: float
    cycles: float
    slope: float
    miner: Literal["elementary", "original", "haibach"] | None = None
    knee_cycles: float | None = None
    slope_below_knee: float | None = None
    cutoff_amplitude: float = 0

    def build(self) -> SNCurve:
        with library_errors(within="curve"):
            return SNCurve(**self.model_dump())


class MeanStressFields(Body):
    method: Literal["goodman", "gerber", "swt", "fkm"]
    ultimate_strength: float | None = None
    sensitivity: float | None = None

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

    def check(self) -> None:
        self.curve.build()
        self.options()

    def rate(self, count: Count) -> Damage:
        return damage(count, self.curve.build(), **self.options())

    def run(self, count: Count) -> dict[str, Any]:
        return fields_of(self.rate(count)) | {"residue_method": self.residue}


class EquivalentLoadRequest(_StressLife):
    slope: float
    cycles: float

    def run(self, count: Count) -> dict[str, Any]:
        load = damage_equivalent_load(count, slope=self.slope, cycles=self.cycles, **self.options())
        return fields_of(load) | {"residue_method": self.residue}


def fields_of(result: Any) -> dict[str, Any]:
    return {field.name: getattr(result, field.name) for field in dataclasses.fields(result)}
