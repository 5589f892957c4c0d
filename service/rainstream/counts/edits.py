"""Edits of counts together with their name, unit, origin and notes. They need no service."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

from pydantic import Field, model_validator

from rainstream.counts.names import edited_name, figure, joined_name, superposed_name
from rainstream.documents.count import MIXED_UNITS, About
from rainstream.names import unit_spelling
from rainstream.rating.damage import CurveFields, DamageRequest, MeanStressFields
from rainstream.schema import Body, GridFields, Seed, Text, library_errors
from rainstream_kernels import Count, editing
from rainstream_kernels.methods.spikes import spike_warnings

Described = tuple[Count, About]

_EDITS = ("repeat", "scale", "regrid", "omit", "extrapolate")
_COPIES = (
    "The source was repeated or weighted, which makes its rare loops look common, so fewer large loops were "
    "added than a longer measurement would hold. Extrapolate first, and repeat or weight the result."
)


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
    stress_factor: float | None = Field(None, gt=0, description="The stress is the load times this")

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        given = {name for name, value in self if value is not None}
        if given != {"below_range"} and given - {"mean_stress", "stress_factor"} != {"keep_damage", "curve"}:
            raise ValueError("give either below_range, or keep_damage and curve")
        return self

    @property
    def in_words(self) -> str:
        if self.curve is None:
            return f"without ranges below {figure(self.below_range or 0)}"
        return f"with {figure(100 * (self.keep_damage or 0))}% of its damage"

    def apply(self, count: Count, unit: str) -> editing.Edit:
        if self.curve is None:
            return editing.omit_below(count, self.below_range or 0)
        rating = DamageRequest.model_validate(self.model_dump(exclude={"below_range", "keep_damage"}))
        options = {name: value for name, value in rating.options().items() if name != "residue"}
        edit = editing.omit_keeping_damage(count, self.keep_damage or 0, self.curve.build(), **options)
        return _warned(edit, *rating.unit_warnings(unit))


class Extrapolation(Body):
    factor: float
    load_limits: tuple[float, float]
    seed: Seed = 0
    bandwidth: float = 1


class OneEdit(Body):
    """At most one edit. With none, the count stays as it is."""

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

    def apply(self, count: Count, about: About) -> Described:
        operation = next((name for name in _EDITS if getattr(self, name) is not None), "freeze")
        scaling = Scaling(factor=self.scale) if isinstance(self.scale, float) else self.scale
        changes: About = {}
        with library_errors(within=operation):
            if self.repeat:
                edit, what = editing.repeat(count, self.repeat), f"× {figure(self.repeat)}"
            elif scaling:
                edit = editing.scale(count, scaling.factor, bias=scaling.bias)
                what = f"scaled by {figure(scaling.factor)}"
                what += f" and shifted by {figure(scaling.bias)}" if scaling.bias else ""
                changes = {"gate": about["gate"] and about["gate"] * abs(scaling.factor)}
                changes |= {} if scaling.unit is None else {"unit": scaling.unit}
            elif self.regrid:
                edit, what = editing.regrid(count, self.regrid.grid()), f"in {self.regrid.classes} classes"
            elif self.omit:
                edit, what = self.omit.apply(count, about["unit"] or ""), self.omit.in_words
            elif self.extrapolate:
                edit = editing.extrapolate(count, **self.extrapolate.model_dump())
                edit = _warned(edit, *[_COPIES] * _holds_copies(about.get("origin")))
                what = f"extrapolated × {figure(self.extrapolate.factor)}"
            else:
                edit, what = editing.Edit(count), ""
        # A spike would rule the first two edits, and others can hide it.
        if self.extrapolate or (self.omit and self.omit.keep_damage) or not spike_warnings(edit.count):
            edit = _warned(edit, *spike_warnings(count))
        parameters = self.model_dump(mode="json", exclude={"name"}, exclude_none=True)
        return edit.count, about | changes | {
            "name": self.name or (edited_name(about, what) if what else about["name"]),
            "origin": {"operation": operation, **parameters, **_figures(edit), **_inherited([about])},
            "notes": [*about["notes"], *edit.notes],
        }


def superposed(
    sources: Sequence[Described],
    weights: Sequence[float],
    common_grid: bool = False,
    name: str | None = None,
    origin: Mapping[str, Any] | None = None,
) -> Described:
    """The sources one after another, each as often as its weight says. `origin` says what they are."""
    counts, abouts = zip(*sources, strict=True)
    edit = editing.superpose(counts, weights, common_grid=common_grid)
    name = name or superposed_name(abouts, weights)
    played = [about for about, weight in zip(abouts, weights, strict=True) if weight]
    return _combined(edit, played, name, {"operation": "superpose", **(origin or {})})


def joined(
    sources: Sequence[Described], name: str | None = None, origin: Mapping[str, Any] | None = None
) -> Described:
    """The sources as one uncut load. `origin` says what they are."""
    counts, abouts = zip(*sources, strict=True)
    name = name or joined_name(abouts)
    return _combined(editing.join(counts), abouts, name, {"operation": "join", **(origin or {})})


def _combined(edit: editing.Edit, abouts: Sequence[About], name: str, origin: dict[str, Any]) -> Described:
    units, gates = ({about[field] for about in abouts} for field in ("unit", "gate"))
    if len({unit_spelling(unit) for unit in units if unit}) > 1:
        edit = _warned(
            edit,
            f"{MIXED_UNITS}{', '.join(sorted(units - {''}))[:1500]}. Their numbers were put together as they "
            "are, so this count's loads and damage mean nothing. First `scale` the runs to one unit.",
        )
    notes = list(dict.fromkeys(note for about in abouts for note in about["notes"])) + list(edit.notes)
    about = {"name": name, "unit": max(units), "gate": gates.pop() if len(gates) == 1 else None}
    return edit.count, about | {"origin": origin | _figures(edit) | _inherited(abouts), "notes": notes}


def _warned(edit: editing.Edit, *warnings: str) -> editing.Edit:
    """They are notes too, for programs that read only those."""
    return replace(edit, count=edit.count.warned(*warnings), notes=(*edit.notes, *warnings))


def _inherited(sources: Sequence[About]) -> dict[str, bool]:
    """An origin describes only the last edit, so it must hand on that an earlier one made copies."""
    return {"copies": True} if any(_holds_copies(about.get("origin")) for about in sources) else {}


def _holds_copies(origin: Any) -> bool:
    """Whether an edit of the count played a load more than once. An imported origin can hold anything."""
    if isinstance(origin, dict) and origin.get("operation") == "import":
        origin = origin.get("origin")
    if not isinstance(origin, dict):
        return False
    runs = origin["superpose"] if isinstance(origin.get("superpose"), list) else []
    passes = [origin.get("repeat"), *(run.get("weight") for run in runs if isinstance(run, dict))]
    return origin.get("copies") is True or any(isinstance(n, int | float) and n >= 2 for n in passes)


def _figures(edit: editing.Edit) -> dict[str, float]:
    return {"mirrored": edit.mirrored, "dropped": edit.dropped}
