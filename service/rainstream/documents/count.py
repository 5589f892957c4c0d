"""Count documents: a count as plain data, and back. The command line uses them too."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
import orjson
from pydantic import Field, model_validator

from rainstream.schema import Body, GridFields, Text
from rainstream_kernels import Count, Grid, ImpossibleCountError, ParameterError
from rainstream_kernels.count import Ends
from rainstream_kernels.methods import ResidueMethod, cycles, range_mean
from rainstream_kernels.methods.doubts import count_warnings
from rainstream_kernels.reconstruction.slots import check_slots

Form = Literal["from_to", "symmetric", "range_mean"]
# What is known about a count beside its numbers: id, name, unit, gate, origin, notes and created.
About = dict[str, Any]

TALLIES = ("samples", "missing", "clipped", "min", "max")
# What format 1 did not hold, and what such a count has in its place.
_FIGURES = {"duration": None, "swallowed": None, "swallowed_range": 0.0, "moved": 0.0}
_ADDED = _FIGURES | {"automatic": False, "ends": None}
MOST_NOTES = 50
MIXED_UNITS = "The runs have different units: "
_MARKOV = (
    "This is a Markov count that no simulation has checked. For a wide spectrum its damage can be four times "
    "too high or too low. Make it again from its spectrum."
)
_ORIGIN_BYTES = 64 * 1024


def count_summary(count: Count, about: Mapping[str, Any]) -> dict[str, Any]:
    """The document without its matrix."""
    grid = count.grid
    return {
        **about,
        "lower": grid.lower,
        "upper": grid.upper,
        "classes": grid.classes,
        "edge_rule": grid.edge_rule,
        "form": "symmetric" if count.symmetric else "from_to",
        "residue": count.residue.tolist(),
        "loops": count.loops,
        **{name: getattr(count, name) for name in (*TALLIES, *_FIGURES)},
        "automatic": grid.automatic,
        "ends": count.ends and count.ends._asdict(),
        "warnings": list(count.warnings[:MOST_NOTES]),
    }


def complete_summary(summary: Mapping[str, Any]) -> dict[str, Any]:
    """A stored summary of any format, with all of today's fields."""
    added = {name: summary.get(name, unknown) for name, unknown in _ADDED.items()}
    warnings = summary.get("warnings")
    return {**summary, **added, "warnings": _of_format_1(summary) if warnings is None else warnings}


def _of_format_1(summary: Mapping[str, Any]) -> list[str]:
    """The warnings of a count that was stored with none."""
    origin = summary.get("origin") or {}
    unchecked = origin.get("operation") == "spectral" and "method" not in origin
    return [note for note in summary.get("notes", ()) if note.startswith(MIXED_UNITS)] + [_MARKOV] * unchecked


def count_document(
    count: Count, about: Mapping[str, Any], form: Form | None = None, residue: ResidueMethod = "keep"
) -> dict[str, Any]:
    """`counts` holds the loops and the residue method's cycles. The form is the count's own unless given."""
    if form == "from_to" and count.symmetric:
        raise ParameterError(
            "form", "cannot be from_to: this count is symmetric, so its loops have no orientation"
        )
    count = count.to_symmetric() if form == "symmetric" else count
    document = count_summary(count, about) | {"warnings": count_warnings(count), "residue_method": residue}
    if form != "range_mean":
        return document | {"counts": cycles(count, residue)}
    view = range_mean(count, residue)
    return document | {"form": form, "ranges": view.ranges, "means": view.means, "counts": view.matrix}


def count_from_summary(summary: Mapping[str, Any], matrix: Any) -> Count:
    summary = complete_summary(summary)
    grid = Grid(**{name: summary[name] for name in ("lower", "upper", "classes", "edge_rule", "automatic")})
    tallies = {name: summary[name] for name in (*TALLIES, *_FIGURES)}
    tallies["warnings"] = tuple(summary["warnings"])
    tallies["ends"] = summary["ends"] and Ends(**summary["ends"])
    return Count(grid, matrix, summary["residue"], summary["form"] == "symmetric", **tallies)


_Tally = Annotated[int, Field(ge=0, lt=2**63)]
_Row = Annotated[list[int | float], Field(max_length=2047, fail_fast=True)]


_Sentences = Annotated[str, Field(max_length=2000)]
_Way = Literal[-1, 0, 1]


class EndsFields(Body):
    """How the load begins and ends, which makes a join exact. A way is 1 for up and -1 for down."""

    gate: float = Field(ge=0)
    first: float | None = None
    first_way: _Way = 0
    last: float | None = None
    last_way: _Way = 0
    start: float | None = None
    start_way: _Way = 0
    end: float | None = None
    end_way: _Way = 0

    @model_validator(mode="after")
    def _turns_have_ways(self) -> Self:
        if (self.first is None) == bool(self.first_way) or (self.last is None) == bool(self.last_way):
            raise ValueError("first and last each come with a way of 1 or -1, or are left out with it")
        return self


class CountDocument(GridFields):
    """A count to import. With no `residue` it is a bare matrix, and gets one only when it is played."""

    classes: int | None = Field(None, ge=2, le=1024)  # type: ignore[assignment]
    counts: list[_Row] = Field(min_length=2, max_length=1024, fail_fast=True)
    residue: Annotated[list[int], Field(max_length=2047, fail_fast=True)] | None = None
    form: Literal["from_to", "symmetric"] | None = None
    symmetric: bool | None = Field(None, description="The same as form: symmetric")
    residue_method: ResidueMethod = "keep"
    samples: _Tally = 0
    missing: _Tally = 0
    clipped: _Tally = 0
    min: float | None = None
    max: float | None = None
    duration: float | None = Field(None, ge=0, description="Seconds")
    swallowed: _Tally | None = Field(None, description="Loops that the gate or a class hid")
    swallowed_range: float | None = Field(None, ge=0, description="The largest range that they can have")
    moved: float = Field(0, ge=0, le=1e305, description="How far a turning point can lie outside its class")
    automatic: bool = False
    ends: EndsFields | None = None
    name: Text | None = None
    unit: Text | None = None
    gate: float | None = None
    notes: list[_Sentences] = Field([], max_length=MOST_NOTES)
    warnings: list[_Sentences] | None = Field(None, description="Every result from the count repeats them")
    origin: dict[str, Any] | None = None
    # An export has these too. The new count gets its own.
    id: Text | None = None
    created: Text | None = None
    loops: float | None = None
    file: str | None = None
    covers: dict[str, Text | None] | None = None

    def count(self) -> Count:
        if self.form and self.symmetric is not None and self.symmetric != (self.form == "symmetric"):
            raise ParameterError("symmetric", f"contradicts the form {self.form}")
        if self.swallowed and not self.swallowed_range:
            raise ParameterError("swallowed_range", "must be above 0 if there are swallowed loops")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ParameterError("min", f"must not be above max, but {self.min} > {self.max}")
        summary = self.model_dump(include={"lower", "upper", "edge_rule", "warnings", *TALLIES, *_ADDED})
        summary |= {"notes": self.notes, "origin": self.origin}
        summary["swallowed_range"] = self.swallowed_range or 0.0
        form = "symmetric" if self.symmetric else self.form
        summary |= {"classes": self.classes or len(self.counts), "residue": self.residue or [], "form": form}
        try:
            count = count_from_summary(summary, self.counts)
        except ParameterError as error:
            raise ParameterError(error.field.replace("matrix", "counts"), error.problem) from None
        if count.residue.size:
            count = self._without_residue_cycles(count)
            check_slots(count)
        # An export also has the warnings that its numbers give. Each result works those out anew.
        evident = count_warnings(count.replace(warnings=())) if count.warnings else ()
        return count.replace(warnings=tuple(w for w in count.warnings[:MOST_NOTES] if w not in evident))

    def about(self) -> About:
        earlier = self.origin
        if earlier and earlier.get("operation") == "import":  # Going out and in again nests no deeper.
            earlier = earlier.get("origin")
        try:
            fits = (
                len(text := orjson.dumps(earlier)) <= _ORIGIN_BYTES
                and text.count(b"[") + text.count(b"{") < 2000
            )
        except TypeError:
            fits = False
        if not fits:
            raise ParameterError("origin", f"must be plain JSON of at most {_ORIGIN_BYTES} bytes")
        origin = {"operation": "import", "id": self.id, "origin": earlier}
        return {
            "name": self.name or "",
            "unit": self.unit or "",
            "gate": self.gate,
            "origin": origin,
            "notes": self.notes,
        }

    def _without_residue_cycles(self, count: Count) -> Count:
        """An export with a residue method holds the residue twice: as points, and as cycles in the matrix."""
        loops = count.matrix - cycles(count.replace(matrix=np.zeros_like(count.matrix)), self.residue_method)
        if (loops < -1e-9).any():
            cell = tuple(np.argwhere(loops < -1e-9)[0].tolist())
            problem = f"cell {cell} holds fewer cycles than residue_method {self.residue_method} puts there"
            raise ImpossibleCountError(problem, cell=(cell[0], cell[1]))
        return count.replace(matrix=np.maximum(loops, 0))
