"""The name that an edited count gets if it is given none. It says what the count is: "good laps × 1,000"."""

from collections.abc import Sequence

from rainstream.documents.count import About

_LONGEST = 256
_LISTED = 4


def figure(number: float) -> str:
    return f"{number:,.0f}" if number == int(number) and abs(number) < 1e15 else f"{number:,.6g}"


def edited_name(about: About, what: str) -> str:
    """The source's name, followed by `what` was done to it."""
    return f"{_operand(about, _LONGEST - len(what) - 1)} {what}"


def superposed_name(abouts: Sequence[About], weights: Sequence[float]) -> str:
    played = [(about, weight) for about, weight in zip(abouts, weights, strict=True) if weight]
    parts = [
        _operand(about, 32) + (f" × {figure(weight)}" if weight != 1 else "") for about, weight in played
    ]
    return _listed(parts, " + ")


def joined_name(abouts: Sequence[About]) -> str:
    return _listed([_operand(about, 48) for about in abouts], ", then ")


def _listed(parts: list[str], between: str) -> str:
    if len(parts) > _LISTED:
        parts = [*parts[: _LISTED - 1], f"{len(parts) - _LISTED + 1:,} more"]
    return between.join(parts)


def _operand(about: About, longest: int) -> str:
    """A source's name, in brackets if it is a list itself."""
    name = str(about.get("name") or about.get("id") or "count")
    listed = (" + " in name or ", then " in name) and not name.startswith("(")
    longest -= 2 * listed
    name = name if len(name) <= longest else name[: longest - 1] + "…"
    return f"({name})" if listed else name
