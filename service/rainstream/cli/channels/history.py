"""`rainstream history`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option

from rainstream.cli.damage import Curve, OwnResidue, StressFactor, rating_fields
from rainstream.cli.lookup import Found, find_channels
from rainstream.cli.options import Correction, Json, Server, grouped
from rainstream.cli.output import note, print_json, print_table, warn
from rainstream.cli.remote_rating import NO_CURVE, of_a_channel, with_own
from rainstream.cli.sources import Part
from rainstream.cli.times import readable
from rainstream.cli.wording import flag
from rainstream.whole_file import whole_file

if TYPE_CHECKING:
    from rainstream.client import Client

Files = Annotated[
    list[Path] | None,
    Option("--output", "-o", help="Write a .csv table or a .png plot, and not the screen. May be repeated."),
]


@dataclass
class CurveAndSlopes(Curve):
    slope: Annotated[
        list[float] | None,
        Option(
            help="Give equivalent ranges for this exponent. May be repeated; your own curve has the first."
        ),
    ] = None  # type: ignore[assignment]

    def of_damage(self) -> Curve:
        bare = Curve(**vars(replace(self, slope=None)))
        return replace(bare, slope=self.slope[0]) if self.slope and bare.fields() and not self.curve else bare


@grouped
def history(
    channel: Annotated[str, Argument(help="A channel's id.", show_default=False)],
    part: Part,
    curve: CurveAndSlopes,
    correction: Correction,
    server: Server,
    by: Annotated[
        Literal["run", "window"] | None, Option(help="By window if the channel has one, and else by run.")
    ] = None,
    frequency: Annotated[
        float | None, Option(help="Of the equivalent ranges, in Hz; 1 unless given.")
    ] = None,
    stress_factor: StressFactor = None,
    residue: OwnResidue = None,
    output: Files = None,
    json: Json = False,
) -> None:
    """Show a channel's trend, by run or by window.

    Each --slope adds an equivalent range. The damage is by the channel's own curve unless one is given.
    """
    check_files(output)
    slopes = list(dict.fromkeys(curve.slope or ()))
    if not all(0 < slope <= 100 for slope in slopes) or len(slopes) > 16:
        raise ValueError("--slope must be above 0 and at most 100, and can be given 16 times")
    if frequency is not None and not slopes:
        raise ValueError("--frequency is that of the equivalent ranges, which need a --slope")
    given = rating_fields(curve.of_damage(), correction, residue=residue, stress_factor=stress_factor)
    with server.client() as client:
        status, *others = find_channels(client, [channel])
        if others:
            raise ValueError(f"{channel} fits {len(others) + 1:,} channels, and a history is of one")
        if "curve" not in (body := with_own(status, given)):
            for name in body.keys() - ({"residue", "mean_stress"} if slopes else set()):
                raise ValueError(f"{flag(name)} needs an S-N curve; {NO_CURVE}")
        body |= {"by": by or ("window" if status["window"] else "run"), "slopes": slopes}
        body |= {} if frequency is None else {"frequency": frequency}
        chosen = part.of(client, Found("channel", status["id"]))
        found = whole_history(client, chosen, body)
        for path in output or ():
            if path.suffix.lower() == ".csv":
                save_file(client.export_history(**chosen, **_for_history(body)), path)
            else:
                from rainstream.documents.run_plots import history_png

                save_file(history_png(found, status["id"]), path)
    if json:
        print_json(found)
    else:
        _show(found, with_items=not output)
    warn(of_a_channel(found["warnings"]), status["id"])


def whole_history(client: "Client", chosen: Mapping[str, Any], body: Mapping[str, Any]) -> dict[str, Any]:
    """With the items of all its pages."""
    found = client.history(**chosen, **_for_history(body))
    while after := found.pop("next"):
        page = client.history(**chosen, **_for_history(body), after=after)
        found |= {"items": found["items"] + page["items"], "next": page["next"]}
    return found


def _for_history(body: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in body.items() if name != "prior_damage"}


def _show(found: Mapping[str, Any], with_items: bool) -> None:
    ranges = [f"range at slope {slope:g}" for slope in found["slopes"]]
    items = found["items"] if with_items else []
    first = "start_time" if found["by"] == "window" and with_items else "name"
    rows = [
        readable(item) | dict(zip(ranges, item["equivalent_ranges"], strict=True))
        for item in [*items, found["total"]]
    ]
    rows[-1][first] = "all together"
    columns = [*dict.fromkeys([first, *["start_time"] * with_items]), "duration", "min", "max"]
    columns += [
        name for name in ("missing", "clipped", "joined", "excluded") if any(r.get(name) for r in rows)
    ]
    print_table(rows, [*columns, *["damage"] * (found["total"]["damage"] is not None), *ranges])
    if ranges:
        unit = f"in {found['unit']}, " if found["unit"] else ""
        residue = f"--residue {found['residue_method']}"
        note(f"The equivalent ranges are {unit}at {found['frequency']:g} Hz, with {residue}.")
    if (slow := found["slow_share"] or 0) >= 0.0005:
        note(f"{slow:.1%} of the damage is from slow loops that lie within no single {found['by']}.")


def check_files(paths: Sequence[Path] | None) -> None:
    for path in paths or ():
        if path.suffix.lower() not in (".csv", ".png"):
            raise ValueError(f"--output {path} must end in .csv or .png")


def save_file(content: bytes, path: Path) -> None:
    with whole_file(path) as file:
        file.write(content)
    note(f"wrote {path}")
