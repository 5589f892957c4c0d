"""The bodies of `POST /v1/counts` that make a count from others."""

from collections.abc import Sequence
from typing import Self

from pydantic import Field, model_validator

from rainstream.rating.damage import CurveFields, MeanStressFields
from rainstream.schema import Body, GridFields, Seed, Text, library_errors
from rainstream.sources.reference import Reference
from rainstream.sources.source import Frozen, Source, freeze
from rainstream_kernels import Count, editing

_EDITS = ("repeat", "scale", "regrid", "omit", "extrapolate")


class Run(Reference):
    weight: float = Field(1, ge=0)


class Superposition(Body):
    """The runs one after another, each as often as its weight says."""

    superpose: list[Run] = Field(min_length=1, max_length=256)
    name: Text | None = None

    @property
    def references(self) -> Sequence[Reference]:
        return self.superpose

    def derive(self, sources: Sequence[Source]) -> Frozen:
        counts, abouts = zip(*(source.load() for source in sources), strict=True)
        edit = editing.superpose(counts, [run.weight for run in self.superpose])
        notes = list(dict.fromkeys(note for about in abouts for note in about["notes"])) + list(edit.notes)
        units, gates = ({about[name] for about in abouts} for name in ("unit", "gate"))
        if len(units - {""}) > 1:
            notes.append(f"The runs have different units: {', '.join(sorted(units - {''}))}."[:2000])
        origin = {"operation": "superpose", **self.model_dump(include={"superpose"}, exclude_none=True)}
        about = {
            "name": self.name or "",
            "unit": max(units),
            "gate": gates.pop() if len(gates) == 1 else None,
        }
        return freeze(edit.count, about | {"origin": origin | _figures(edit), "notes": notes})


class Scaling(Body):
    factor: float
    bias: float = 0
    unit: Text | None = None


class Omission(Body):
    """Drop the loops `below_range`, or as many as still `keep_damage` (a share) by a `curve`."""

    below_range: float | None = None
    keep_damage: float | None = None
    curve: CurveFields | None = None
    mean_stress: MeanStressFields | None = None

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        given = {name for name, value in self if value is not None}
        if given != {"below_range"} and given - {"mean_stress"} != {"keep_damage", "curve"}:
            raise ValueError("give either below_range, or keep_damage and curve")
        return self

    def apply(self, count: Count) -> editing.Edit:
        if self.curve is None:
            return editing.omit_below(count, self.below_range or 0)
        mean_stress = self.mean_stress.build() if self.mean_stress else None
        return editing.omit_keeping_damage(
            count, self.keep_damage or 0, self.curve.build(), mean_stress=mean_stress
        )


class Extrapolation(Body):
    factor: float
    load_limits: tuple[float, float]
    seed: Seed = 0
    bandwidth: float = 1


class Derivation(Reference):
    """The source with at most one edit. With none, this freezes a channel."""

    repeat: int | None = Field(None, ge=1)
    scale: float | Scaling | None = None
    regrid: GridFields | None = None
    omit: Omission | None = None
    extrapolate: Extrapolation | None = None
    name: Text | None = None

    @model_validator(mode="after")
    def _one_edit(self) -> Self:
        if sum(getattr(self, name) is not None for name in _EDITS) > 1:
            raise ValueError(f"give at most one of {', '.join(_EDITS)}, since their order matters")
        return self

    @property
    def references(self) -> Sequence[Reference]:
        return [self]

    def derive(self, sources: Sequence[Source]) -> Frozen:
        count, about = sources[0].load()
        operation = next((name for name in _EDITS if getattr(self, name) is not None), "freeze")
        scaling = Scaling(factor=self.scale) if isinstance(self.scale, float) else self.scale
        with library_errors(within=operation):
            if self.repeat:
                edit = editing.repeat(count, self.repeat)
            elif scaling:
                edit = editing.scale(count, scaling.factor, bias=scaling.bias)
                about |= {"gate": about["gate"] and about["gate"] * abs(scaling.factor)}
                about |= {} if scaling.unit is None else {"unit": scaling.unit}
            elif self.regrid:
                edit = editing.regrid(count, self.regrid.grid())
            elif self.omit:
                edit = self.omit.apply(count)
            elif self.extrapolate:
                edit = editing.extrapolate(count, **self.extrapolate.model_dump())
            else:
                edit = editing.Edit(count)
        origin = {
            "operation": operation,
            **self.model_dump(exclude={"name"}, exclude_none=True),
            **_figures(edit),
        }
        about |= {
            "name": self.name or about["name"],
            "origin": origin,
            "notes": [*about["notes"], *edit.notes],
        }
        return freeze(edit.count, about)


def _figures(edit: editing.Edit) -> dict[str, float]:
    return {"mirrored": edit.mirrored, "dropped": edit.dropped}
