"""The bodies of `POST /v1/spectral`, which make the expected count of a random load."""

from typing import Annotated, Any, Literal

from pydantic import Field, TypeAdapter

from rainstream.errors import ServiceError
from rainstream.files.tables.spectrum_csv import read_spectrum_csv
from rainstream.limits import SPECTRUM_POINTS
from rainstream.rating.damage import CurveFields, DamageRequest
from rainstream.schema import GridFields, Seed, Text, parse
from rainstream.sources.source import Frozen, freeze
from rainstream_kernels.fatigue import damage
from rainstream_kernels.spectral import (
    ExpectedCount,
    Spectrum,
    count_from_spectrum,
    count_from_trough_peak,
    spectral_damage,
)

_Points = Annotated[list[float], Field(max_length=SPECTRUM_POINTS, fail_fast=True)]
_Row = Annotated[list[float], Field(max_length=1024, fail_fast=True)]
_OBJECT = TypeAdapter(dict[str, Any])


def spectral_origin(spectrum: Spectrum, expected: ExpectedCount, mean: float, seed: int) -> dict[str, Any]:
    return {
        "operation": "spectral",
        "duration": expected.count.duration,
        "mean": mean,
        "method": expected.method,
        "seed": seed,
        "interpolation": spectrum.interpolation or "linear",
        **{name: getattr(spectrum, name) for name in ("rms", "irregularity", "crossing_rate", "peak_rate")},
    }


class _Expectation(GridFields):
    curve: CurveFields | None = Field(None, description="With it, the answer has the damage")
    name: Text = ""
    unit: Text = ""

    def _result(self, expected: ExpectedCount, origin: dict[str, Any]) -> tuple[Frozen, dict[str, Any]]:
        about = {
            "name": self.name,
            "unit": self.unit,
            "origin": origin,
            "notes": expected.assumptions + expected.warnings,
        }
        extra = {
            name: getattr(expected, name)
            for name in ("ranges", "range_density", "share_beyond_grid", "method", "assumptions", "warnings")
        }
        if self.curve:
            # Programs read the count's damage as "markov", so that name has it whatever the method.
            extra["damage"] = dict.fromkeys(
                ("count", "markov"), damage(expected.count, self.curve.build()).damage
            )
            extra["warnings"] += DamageRequest.model_validate({"curve": self.curve}).unit_warnings(self.unit)
        return freeze(expected.count, about), extra


class SpectrumRequest(_Expectation):
    """A one-sided power spectral density, in hertz, of a Gaussian load that lasts `duration` seconds."""

    frequency: _Points
    psd: _Points
    duration: float
    mean: float = 0
    method: Literal["auto", "markov", "simulation"] = Field(
        "auto", description="auto takes the Markov count where a simulation agrees with it"
    )
    interpolation: Literal["linear", "log"] | None = Field(
        None, description="The axes on which the points are joined; linear unless given"
    )
    seed: Seed = Field(0, description="Of the simulation")

    def run(self) -> tuple[Frozen, dict[str, Any]]:
        spectrum = Spectrum(self.frequency, self.psd, self.interpolation)
        options = self.model_dump(include={"duration", "mean", "method", "seed"})
        expected = count_from_spectrum(spectrum, self.grid(), **options)
        frozen, extra = self._result(expected, spectral_origin(spectrum, expected, self.mean, self.seed))
        if self.curve:
            closed = spectral_damage(spectrum, self.curve.build(), duration=self.duration)
            extra["damage"] |= {"narrow_band": closed.narrow_band, "dirlik": closed.dirlik}
            extra["assumptions"] = list(dict.fromkeys(expected.assumptions + closed.assumptions))
        return frozen, extra


class TroughPeakRequest(_Expectation):
    """How often the load rose from a trough in class i to a peak in class j, as `trough_peak[i][j]`."""

    trough_peak: list[_Row] = Field(min_length=2, max_length=1024, fail_fast=True)

    def run(self) -> tuple[Frozen, dict[str, Any]]:
        if "classes" not in self.model_fields_set:
            self.classes = len(self.trough_peak)
        return self._result(
            count_from_trough_peak(self.trough_peak, self.grid()), {"operation": "trough_peak"}
        )


def from_json(body: bytes) -> tuple[Frozen, dict[str, Any]]:
    content = parse(_OBJECT, body)
    return (TroughPeakRequest if "trough_peak" in content else SpectrumRequest).model_validate(content).run()


def from_csv(body: bytes, fields: dict[str, Any]) -> tuple[Frozen, dict[str, Any]]:
    text = {
        name: fields.pop(name)
        for name in ("encoding", "delimiter", "decimal", "skip", "column")
        if name in fields
    }
    frequency, psd = read_spectrum_csv(body, **text)
    if frequency.size > SPECTRUM_POINTS:
        raise ServiceError("too_large", f"a spectrum may have at most {SPECTRUM_POINTS} points")
    return SpectrumRequest.model_validate(
        {**fields, "frequency": frequency.tolist(), "psd": psd.tolist()}
    ).run()
