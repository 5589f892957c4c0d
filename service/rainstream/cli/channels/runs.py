"""`rainstream runs`, `exclude`, `include` and `rename`."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from rainstream.cli.channels.history import Files, check_files, save_file, whole_history
from rainstream.cli.channels.settings import SomeIds
from rainstream.cli.damage import Curve, OwnResidue, StressFactor, rating_fields
from rainstream.cli.lookup import find_channels, find_runs, runs_called, runs_of
from rainstream.cli.options import Correction, Json, Server, grouped
from rainstream.cli.output import note, progress, report, report_with_warnings, save_table
from rainstream.cli.remote_rating import of_a_channel, span_of, with_line, with_own
from rainstream.cli.times import readable
from rainstream.names import unit_spelling

if TYPE_CHECKING:
    from rainstream.client import Client

Run = dict[str, Any]
Names = Annotated[
    list[str],
    Argument(metavar="RUN", help="Names or streams of runs; * is a wildcard.", show_default=False),
]
Where = Annotated[
    list[str] | None,
    Option(
        help="Only in this channel; * is a wildcard. In all that have the run unless given. May be repeated."
    ),
]

_USUAL_SLOPE = 5.0
_FIGURES = (
    "start_time",
    "duration",
    "samples",
    "missing",
    "clipped",
    "min",
    "max",
    "damage",
    "relative_damage",
    "share",
)


@grouped
def runs(
    curve: Curve,
    correction: Correction,
    server: Server,
    ids: SomeIds = None,
    stress_factor: StressFactor = None,
    residue: OwnResidue = None,
    top: Annotated[
        int | None, Option(min=1, help="Only this many, those with the most damage first.")
    ] = None,
    output: Files = None,
    json: Json = False,
) -> None:
    """List channels' runs, with their shares of the damage.

    The damage is by the channel's own curve unless one is given. Shares need no curve: --slope is enough,
    and it is 5 where a channel has none.
    """
    check_files(output)
    given = rating_fields(curve, correction, residue=residue, stress_factor=stress_factor)
    found, said = [], []
    with server.client() as client, progress("Rating the runs") as show:
        channels = find_channels(client, ids or ())
        widest = {channel["unit"]: channel for channel in sorted(channels, key=span_of)}
        for done, channel in enumerate(channels, 1):
            of_channel, warnings = _rated_runs(client, channel, given, widest[channel["unit"]])
            found += of_channel
            said.append({"id": channel["id"], "warnings": of_a_channel(warnings)})
            show(done / len(channels))
    converted = any((channel["curve"] or {}).get("stress_factor") for channel in channels)
    comparable = _compare(found, one_curve="curve" in given and not converted)
    order = "relative_damage" if comparable else "share"
    ranked = sorted((run for run in found if run["share"]), key=lambda run: -run[order])
    listed = ranked[:top] if top else found
    for path in output or ():
        _save(listed, path)
    if json or not output:
        report(listed if json else [_row(run) for run in listed], _columns(listed, found), json)
    for slope in sorted({run["slope"] for run in found if run["slope"]}):
        note(f"Without a curve, the shares are for a straight S-N line of --slope {slope:g}.")
    if ranked and not json:
        first = _row(ranked[0])
        most = f"{first['name']} in {first['channel']}, with {first['share'].strip()} of that channel's"
        note(f"Most damage: {most}." if comparable else "To compare these channels, give each an S-N curve.")
    if not comparable and given.get("curve", {}).keys() - {"slope"}:
        said.append({"warnings": ["One curve rates channels of different units, so it cannot fit them all."]})
    report_with_warnings(said, [], False)


def _rated_runs(
    client: "Client", channel: Mapping[str, Any], given: Mapping[str, Any], widest: Mapping[str, Any]
) -> tuple[list[Run], list[str]]:
    """With no curve, channels of one unit are rated on one line, which is placed by the `widest` of them."""
    line = given.get("curve", {}).keys() == {"slope"} or not (given.get("curve") or channel["curve"])
    slope = given.get("curve", {}).get("slope", _USUAL_SLOPE) if line else None
    body = with_own(channel, given) if slope is None else with_line(widest, given, slope)
    history = whole_history(client, {"channel": channel["id"]}, body | {"by": "run"})
    total = sum(item["damage"] or 0 for item in history["items"] if not item["excluded"])
    found = [
        {
            "channel": channel["id"],
            "unit": channel["unit"],
            **{name: value for name, value in item.items() if name != "equivalent_ranges"},
            "share": item["damage"] / total if total and not item["excluded"] else None,
            "slope": slope,
        }
        for item in history["items"]
    ]
    return found, [said for said in history["warnings"] if not (line and said.startswith("The damage is"))]


def _compare(found: Sequence[Run], one_curve: bool) -> bool:
    """Give each run its damage relative to the worst run's, if they can be compared at all.

    One curve or line fits only one unit. The damage on a mere line means nothing, and is taken out.
    """
    scales = {(run["slope"], unit_spelling(run["unit"] or "")) for run in found}
    comparable = len(scales) <= 1 or not (one_curve or any(slope for slope, _ in scales))
    worst = max((run["damage"] for run in found if run["share"]), default=0)
    for run in found:
        run["relative_damage"] = run["damage"] / worst if comparable and worst else None
        run["damage"] = None if run["slope"] else run["damage"]
    return comparable


def _row(run: Run) -> Run:
    share = None if run["share"] is None else f"{run['share']:6.1%}"
    name = run["name"] or run["stream"] or f"({run['joined']}, joined)"
    return readable(run) | {"name": name, "share": share}


def _columns(listed: Sequence[Run], every: Sequence[Run]) -> list[str]:
    """The stream is shown where a name alone would not tell a run from another."""
    names = Counter(name for name, _ in {(run["name"], run["stream"]) for run in every})
    columns = ["channel", "name", *["stream"] * any(names[run["name"]] > 1 for run in listed), *_FIGURES]
    idle = [name for name in ("missing", "clipped") if not any(run[name] for run in listed)]
    idle += [name for name in ("duration", "damage") if all(run[name] is None for run in listed)]
    alone = len({run["channel"] for run in every}) < 2
    if alone or "damage" not in idle or every[0]["relative_damage"] is None:
        idle.append("relative_damage")
    return [name for name in columns if name not in idle] + ["excluded"]


def _save(listed: Sequence[Run], path: Path) -> None:
    if path.suffix.lower() == ".csv":
        save_table(listed, ["channel", "unit", "name", "stream", *_FIGURES, "excluded"], path)
    else:
        from rainstream.documents.run_plots import shares_png

        save_file(shares_png(listed), path)


@grouped
def exclude(names: Names, server: Server, channel: Where = None, json: Json = False) -> None:
    """Leave runs out of their channels' counts. Nothing is lost: `include` takes them back."""
    _change(names, channel, server, json, excluded=True)


@grouped
def include(names: Names, server: Server, channel: Where = None, json: Json = False) -> None:
    """Take excluded runs back."""
    _change(names, channel, server, json, excluded=False)


@grouped
def rename(
    run: Annotated[str, Argument(help="The run's name or stream.", show_default=False)],
    name: Annotated[str, Argument(help="Its new name.", show_default=False)],
    server: Server,
    channel: Where = None,
    json: Json = False,
) -> None:
    """Give a run another name."""
    _change([run], channel, server, json, name=name)


def _change(
    keys: Sequence[str], ids: Sequence[str] | None, server: Server, json: bool, **change: Any
) -> None:
    """Every name is looked up before anything changes."""
    with server.client() as client:
        with progress("Finding the runs"):
            held = [runs_of(client, channel["id"]) for channel in find_channels(client, ids or ())]
        every, chosen = [run for of_channel in held for run in of_channel], []
        for key in keys:
            # Channels that are named each have a run of their own, which need not be of one stream.
            having = [of_channel for of_channel in held if ids and runs_called(key, of_channel)]
            for candidates in having or [every]:
                chosen += find_runs(key, candidates, ", ".join(ids or ["the service"]))
        places = list(dict.fromkeys((run["channel"] if ids else None, run["stream"]) for run in chosen))
        if "name" in change and len(chosen) > len({run["channel"] for run in chosen}):
            raise ValueError(f"{keys[0]!r} fits several runs of one channel; rename them one at a time")
        for id, stream in places:
            client.change_run(id, stream, **change)
    streams = {stream for _, stream in places}
    changed = [
        run | change
        for run in every
        if ((run["channel"], run["stream"]) in places if ids else run["stream"] in streams)
    ]
    rows = [{name: run[name] for name in ("channel", "name", "stream", "excluded")} for run in changed]
    report(rows, ["channel", "name", "excluded"], json)
