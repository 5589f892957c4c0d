"""`rainstream channels` and `rainstream channel`: list, make and change them."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Annotated, Any, Literal

from typer import Argument, Option, Typer

from rainstream.cli.damage import Curve, Life, OwnResidue, rating_fields
from rainstream.cli.lookup import find_channels
from rainstream.cli.options import Correction, Json, Server, grouped
from rainstream.cli.output import readable_time, report, report_with_warnings, shown, warn
from rainstream.cli.remote_rating import NO_CURVE, checked, of_a_channel, with_own
from rainstream.cli.times import readable, seconds
from rainstream.cli.wording import flag

app = Typer(no_args_is_help=True, help="Make, change and show channels.", rich_markup_mode=None)

Ids = Annotated[list[str], Argument(help="Ids of channels; * is a wildcard.", show_default=False)]
SomeIds = Annotated[
    list[str] | None, Argument(help="Ids of channels; * is a wildcard. All unless given.", show_default=False)
]


@dataclass
class Fixed:
    """What a channel keeps for life, since its count depends on it."""

    unit: Annotated[str | None, Option(help="Of the load, after --scale.")] = None
    scale: Annotated[float | None, Option(help="The load is the sample times this, plus --bias.")] = None
    bias: Annotated[float | None, Option(help="See --scale.")] = None
    lower: Annotated[float | None, Option(help="With --upper, a fixed grid; else it is automatic.")] = None
    upper: Annotated[float | None, Option(help="See --lower.")] = None
    classes: Annotated[int | None, Option(min=2, max=1024, help="128, or 64 on a fixed grid.")] = None
    gate: Annotated[
        float | None, Option(help="Smaller reversals are ignored; 0, or one class width on a fixed grid.")
    ] = None
    edge_rule: Annotated[
        Literal["up", "afnor"] | None, Option(help="Where a load on a fixed grid's class edge goes.")
    ] = None
    out_of_range: Annotated[
        Literal["clip", "reject", "extend"] | None, Option(help="What becomes of a load beyond a fixed grid.")
    ] = None
    valid_range: Annotated[
        tuple[float, float] | None,
        Option(metavar="LOW HIGH", help="Loads beyond these are spikes, and are taken as missing."),
    ] = None
    missing: Annotated[
        list[float] | None, Option(help="A value that stands for a lost sample. May be repeated.")
    ] = None
    combine: Annotated[
        list[str] | None,
        Option(metavar="ID=FACTOR", help="Count the sum of other channels' loads. Give it for each input."),
    ] = None

    def fields(self) -> dict[str, Any]:
        if (self.lower is None) != (self.upper is None):
            raise ValueError("give both --lower and --upper, or neither for an automatic grid")
        for name in ("edge_rule", "out_of_range"):
            if self.lower is None and getattr(self, name):
                raise ValueError(f"{flag(name)} needs a fixed grid; give --lower and --upper")
        given = _given(self) | ({"combine": _terms(self.combine)} if self.combine else {})
        return {"missing_values" if name == "missing" else name: value for name, value in given.items()}


def _terms(given: Sequence[str]) -> dict[str, float]:
    terms: dict[str, float] = {}
    for term in given:
        id, _, factor = term.partition("=")
        if id in terms:
            raise ValueError(f"--combine names {id!r} twice")
        try:
            terms[id] = float(factor)
        except ValueError:
            raise ValueError(f"--combine takes ID=FACTOR, such as fx=0.6, not {term!r}") from None
    return terms


@dataclass
class Timing:
    sample_rate: Annotated[float | None, Option(help="In Hz, for the files and loggers that name none.")] = (
        None
    )
    window: Annotated[
        float | None,
        Option(
            parser=seconds, metavar="TIME", help="Keep a count for each such stretch, such as 10min or 1h."
        ),
    ] = None


def _given(group: Any) -> dict[str, Any]:
    return {name: value for name, value in asdict(group).items() if value is not None}


@grouped
def channels(server: Server, ids: SomeIds = None, json: Json = False) -> None:
    """List the service's channels."""
    with server.client() as client:
        found = find_channels(client, ids or ())
    columns = ["id", "unit", "samples", "missing", "clipped", "min", "max", "loops", "damage"]
    rows = [readable(channel) for channel in found]
    columns += [name for name in ("life_left", "excluded_runs") if any(row[name] for row in rows)]
    report(found if json else rows, [*columns, "rate", "connected"], json)
    _warn(found)


@app.command()
@grouped
def make(
    ids: Annotated[list[str], Argument(help="An id for each new channel.", show_default=False)],
    fixed: Fixed,
    timing: Timing,
    curve: Curve,
    life: Life,
    correction: Correction,
    server: Server,
    residue: OwnResidue = None,
    json: Json = False,
) -> None:
    """Make channels ahead of their first samples. No option is needed, and the same again is fine."""
    from rainstream.schema import ID_PATTERN

    settings, rating = (
        fixed.fields() | _given(timing),
        rating_fields(curve, correction, residue=residue, **asdict(life)),
    )
    body = _curve({}, rating)
    for id in ids:
        if not re.fullmatch(ID_PATTERN, id):
            raise ValueError(
                f"{id!r} is no id: use up to 128 of A-Z a-z 0-9 . _ -, with no mark at the start"
            )
    with server.client() as client:
        made = [client.create_channel(id, **settings) for id in dict.fromkeys(ids)]
        if body:
            made = [client.set_curve(each["id"], **_curve(each, rating)) for each in made]
    _report(made, json)


@app.command("set")
@grouped
def change(
    ids: Ids,
    timing: Timing,
    curve: Curve,
    life: Life,
    correction: Correction,
    server: Server,
    residue: OwnResidue = None,
    remove: Annotated[
        list[str] | None,
        Option(metavar="curve|window|sample-rate", help="Take this away. May be repeated."),
    ] = None,
    unit: Annotated[str | None, Option(hidden=True)] = None,
    scale: Annotated[str | None, Option(hidden=True)] = None,
    json: Json = False,
) -> None:
    """Change the sample rate, the window or the S-N curve of channels. What is not given stays.

    The grid, the unit and the scale are fixed when a channel is made.
    """
    if unit is not None or scale is not None:
        raise ValueError(
            "a channel keeps the --unit and --scale that it was made with; "
            "to rate its loads as a stress, give --stress-factor"
        )
    times, rating = _given(timing), rating_fields(curve, correction, residue=residue, **asdict(life))
    removed = {name.replace("-", "_") for name in remove or ()}
    for name in removed - {"curve", "window", "sample_rate"}:
        raise ValueError(f"--remove takes curve, window or sample-rate, not {name!r}")
    for name in removed & times.keys():
        raise ValueError(f"give either {flag(name)} or --remove {name.replace('_', '-')}")
    if not (times or rating or removed):
        raise ValueError("give something to change, such as --curve, --window or --sample-rate")
    times |= dict.fromkeys(removed - {"curve"})
    with server.client() as client:
        found = find_channels(client, ids)
        bodies = [_curve(each | {"curve": None} if "curve" in removed else each, rating) for each in found]
        for channel, body in zip(found, bodies, strict=True):
            if times:
                client.set_timing(channel["id"], **times)
            if body or "curve" in removed:
                client.set_curve(channel["id"], **body or {"curve": None})
        _report([client.channel(channel["id"]) for channel in found], json)
    for channel in found:
        if timing.window and channel["samples"] and timing.window != channel["window"]:
            warn([f"The window is for new samples, not the {channel['samples']:,} so far."], channel["id"])


@app.command()
@grouped
def show(server: Server, ids: SomeIds = None, json: Json = False) -> None:
    """Show the settings of channels, with their damage and the life that is left."""
    with server.client() as client:
        _report(find_channels(client, ids or ()), json)


def _curve(channel: Mapping[str, Any], rating: Mapping[str, Any]) -> dict[str, Any]:
    """The channel's curve with these changes, checked before anything is changed. It is empty with none."""
    if not rating:
        return {}
    if "curve" not in (body := with_own(channel, rating)):
        raise ValueError(f"{flag(next(iter(rating)))} needs an S-N curve; {NO_CURVE}")
    checked(body)
    return body


def _report(found: Sequence[dict[str, Any]], json: bool) -> None:
    rows = [_settings(channel) for channel in found]
    optional = ["combine", "scale", "bias", "sample_rate", "window", "curve", "stress_factor", "prior_damage"]
    optional += ["mean_stress", "residue", "damage", "life_left"]
    columns = ["id", "unit", "grid", *(name for name in optional if any(r[name] is not None for r in rows))]
    report(list(found) if json else rows, columns, json)
    _warn(found)


def _settings(channel: Mapping[str, Any]) -> dict[str, Any]:
    rating, fixed = channel["curve"] or {}, channel["lower"] is not None
    curve = rating.get("curve", {})
    line = " ".join(f"{flag(name)} {shown(value)}" for name, value in curve.items() if value)
    return readable(channel) | {
        "grid": f"{channel['lower']:g} to {channel['upper']:g}" if fixed else "automatic",
        "combine": " ".join(f"{id}={factor:g}" for id, factor in (channel["combine"] or {}).items()) or None,
        "scale": None if channel["scale"] == 1 else channel["scale"],
        "bias": channel["bias"] or None,
        "window": readable_time(channel["window"]),
        "curve": curve.get("standard") or line or None,
        "stress_factor": rating.get("stress_factor"),
        "prior_damage": rating.get("prior_damage"),
        "mean_stress": (rating.get("mean_stress") or {}).get("method"),
        "residue": None if rating.get("residue") == "repeat" else rating.get("residue"),
        **({} if channel["samples"] else {"damage": None, "life_left": None}),
    }


def _warn(found: Sequence[Mapping[str, Any]]) -> None:
    said = [
        {
            "id": each["id"],
            "warnings": [*filter(None, [each["damage_error"]]), *of_a_channel(each["warnings"])],
        }
        for each in found
    ]
    report_with_warnings(said, [], False)
