"""Requests for a set of directions, and its rating. The service and the command line share them."""

import math
import re
from collections.abc import Mapping, Sequence
from typing import Any, Literal

from pydantic import Field

from rainstream.names import unit_spelling
from rainstream.rating.damage import DamageRequest
from rainstream.schema import Body, Text
from rainstream_kernels import ParameterError
from rainstream_kernels.combining import Directions, load_rose, projections, rosette
from rainstream_kernels.combining.critical import leading

_MICRO = "(u|μ|micro-?)"
_STRAINS = {
    rf"{_MICRO}(m/m|in/in|e|ε|eps|epsilon|strains?|str|st|def)": 1e-6,
    r"mm/m|‰|millistrains?": 1e-3,
    r"%(strain)?": 1e-2,
    r"m/m|mm/mm|in/in|strain|ε": 1.0,
}
_OF_A_ROSETTE = ("modulus", "poisson", "layout", "strain_unit")
# In MPa. Diamond has 1.2e6, and a modulus in GPa is always below the second figure but for diamond's.
_STIFFEST, _SOFT = 2e6, 1000
# In steps. A rosette's shear stress turns twice as fast as its planes do.
_WORST_MISS, _COARSE = {"rose": 0.5, "projections": 0.5**0.5, "rosette": 1.0}, 0.75
_ASSUMPTIONS = {
    "rosette": "The surface is free and elastic. Only the normal stress on each plane does damage.",
    "rose": "Each direction is rated alone, as if the part felt only that sum of its loads.",
}


class SetFields(Body):
    """A `rosette` of three gauges, a load `rose` of two loads, or the `projections` of three."""

    kind: Literal["rosette", "rose", "projections"]
    step: int | None = Field(None, description="Degrees between directions: 10, or 15 for projections")
    modulus: float | None = Field(None, description="Of a rosette: Young's modulus in MPa")
    poisson: float | None = Field(None, description="Of a rosette: Poisson's ratio")
    layout: Literal[45, 60] | None = Field(None, description="Of a rosette: 0/45/90° unless it is 60")
    strain_unit: Text | None = Field(None, description="Of a rosette's gauges, in place of their own unit")
    factors: list[float] | None = Field(None, max_length=3, description="They bring the inputs to one unit")
    both_signs: bool = Field(False, description="Add the opposite directions, for a mean-stress correction")

    @property
    def inputs_needed(self) -> int:
        return 2 if self.kind == "rose" else 3

    def build(self, units: Sequence[str]) -> tuple[Directions, str]:
        """The directions for inputs that have these units, and the unit of their loads."""
        if len(units) != self.inputs_needed:
            raise ParameterError("inputs", f"must be {self.inputs_needed} channels, not {len(units)}")
        given = self.model_dump(include=set(SetFields.model_fields) - {"kind"}, exclude_defaults=True)
        for name in given:
            if name != "step" and (name in _OF_A_ROSETTE) != (self.kind == "rosette"):
                raise ParameterError(name, f"is {'not' if self.kind == 'rosette' else 'only'} for a rosette")
        if self.kind == "rosette":
            return self._rosette(given, units), "MPa"
        known = sorted({unit for unit in units if unit})
        if len(set(map(unit_spelling, known))) > 1 and self.factors is None:
            listed = " and ".join(map(repr, known))
            raise ParameterError("factors", f"must be given, to bring inputs in {listed} to one unit")
        unit = known[0] if known and self.factors is None else ""
        return (load_rose if self.kind == "rose" else projections)(**given), unit

    def warnings(self) -> list[str]:
        said = []
        if self.modulus is not None and self.modulus < _SOFT:
            said.append(
                f"The `modulus` is {self.modulus:g} MPa, as of a soft plastic. Steel has 210000, not 210."
            )
        seen = max(math.cos(math.radians((self.step or 0) * _WORST_MISS[self.kind])), 0) ** 5
        if seen < _COARSE:
            said.append(
                f"The directions are {self.step}° apart, so at a slope of 5 the worst of them may have only "
                f"{seen:.0%} of the damage of one between them. Give a smaller `step`."
            )
        return said

    def _rosette(self, given: dict[str, Any], units: Sequence[str]) -> Directions:
        for name in ("modulus", "poisson"):
            if name not in given:
                raise ParameterError(name, "is missing: a rosette needs `modulus`, in MPa, and `poisson`")
        if given["modulus"] > _STIFFEST:
            raise ParameterError("modulus", f"is in MPa, and no material has {given['modulus']:g}")
        units = [given.pop("strain_unit")] if self.strain_unit is not None else units
        strains = set(map(_strain_of, units))
        if len(strains) > 1 or not (strain := strains.pop()):
            listed = ", ".join(map(repr, dict.fromkeys(units)))
            found = f"it is {listed}" if self.strain_unit is not None else f"their units are {listed}"
            raise ParameterError(
                "strain_unit", f"must say what the gauges are in: um/m, mm/m, % or m/m; {found}"
            )
        return rosette(strain_factor=strain, **given)


def _strain_of(unit: str) -> float | None:
    spelt = unit.replace(" ", "").casefold()
    return next((strain for pattern, strain in _STRAINS.items() if re.fullmatch(pattern, spelt)), None)


def ranking(
    fields: SetFields, directions: Directions, request: DamageRequest, results: Sequence[Mapping[str, Any]]
) -> dict[str, Any]:
    """A set's rating, from the result of `DamageRequest.run` for each of its directions."""
    damages = [result["damage"] for result in results]
    most, first = max(damages), leading(damages)
    items = [
        {"label": direction.label, "angle": direction.angle, "elevation": direction.elevation}
        | {name: value for name, value in result.items() if name not in ("by_cell", "assumptions")}
        | {"share": 1.0 if result["damage"] == most > 0 else result["damage"] / (most or 1)}
        for direction, result in zip(directions.items, results, strict=True)
    ]
    shown = results[first[0] if first else 0]
    warnings = [*fields.warnings(), *shown["warnings"]]
    if not any(item["samples"] for item in items):
        warnings.append(
            "The directions have no samples. A set counts only the rows that come after it was made."
        )
    if clipped := [item["label"] for item in items if item.get("clipped")]:
        warnings.append(
            f"Samples were clipped in {len(clipped)} of the directions, such as {clipped[0]}, "
            "so another direction may be the critical one."
        )
    if request.mean_stress and fields.kind != "rosette" and not fields.both_signs:
        warnings.append(
            "With a mean-stress correction, the opposite of a direction may do more damage than any that "
            "was rated. Set `both_signs` to rate those too."
        )
    return {
        "kind": fields.kind,
        "both_signs": fields.both_signs,
        "critical": items[first[0]] if first else None,
        "ties": [items[at]["label"] for at in first[1:]],
        "items": items,
        "assumptions": [_ASSUMPTIONS.get(fields.kind, _ASSUMPTIONS["rose"]), *shown["assumptions"]],
        "warnings": warnings,
    }
