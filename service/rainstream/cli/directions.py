"""`rainstream directions`."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from rainstream.cli.damage import Curve, Life, rating_fields
from rainstream.cli.inputs import expand_files
from rainstream.cli.lookup import Found
from rainstream.cli.options import (
    Assumptions,
    Correction,
    Json,
    Reading,
    Residue,
    SampleRate,
    Server,
    grouped,
    refuse_given,
)
from rainstream.cli.output import (
    as_json,
    check_matrix_paths,
    check_not_input,
    note,
    print_table,
    readable_time,
    report_with_warnings,
    save_table,
)
from rainstream.cli.remote_rating import NO_CURVE
from rainstream.cli.sets import SetOptions
from rainstream.cli.sources import Part
from rainstream.whole_file import whole_file

_TABLE = ["label", "angle", "elevation", "damage", "share", "remaining_seconds", "min", "max", "warnings"]


@dataclass
class OfFiles:
    gate: Annotated[float, Option(help="Smaller reversals of a direction's load are ignored.")] = 0.0
    valid_range: Annotated[
        tuple[float, float] | None,
        Option(
            metavar="LOW HIGH", help="An input's samples beyond these are spikes, and are taken as missing."
        ),
    ] = None
    sample_rate: SampleRate = None


@grouped
def directions(
    options: SetOptions,
    of_files: OfFiles,
    part: Part,
    curve: Curve,
    life: Life,
    correction: Correction,
    reading: Reading,
    server: Server,
    files: Annotated[
        list[str] | None,
        Argument(help="Measurement files or folders, whose damages are added up.", show_default=False),
    ] = None,
    set_id: Annotated[str | None, Option("--set", help="A set in the service, instead of files.")] = None,
    residue: Residue = "repeat",
    output: Annotated[
        list[Path] | None,
        Option("--output", "-o", help="Write a polar plot as .png, or a .csv or a .json. May be repeated."),
    ] = None,
    assumptions: Assumptions = None,
    json: Json = False,
) -> None:
    """Rate a rosette, a load rose or projections in every direction, and name the critical one.

    Give --channel for each input, in the order of their angles, unless the file holds no others.
    """
    body = rating_fields(curve, correction, residue=residue, **asdict(life))
    if "curve" not in body:
        raise ValueError(f"there is no S-N curve; {NO_CURVE}")
    outputs, name = output or [], set_id or ""
    check_matrix_paths(outputs)
    if bool(files) == bool(set_id):
        raise ValueError("name either FILES or a --set")
    if files:
        from rainstream.cli.file_directions import rate_files

        refuse_given(part, "is for a --set")
        found = expand_files(files, outputs)
        check_not_input(outputs, *found)
        name = Path(found[0]).name + (f" and {len(found) - 1} more" if len(found) > 1 else "")
        rating = rate_files(found, options.fields() | asdict(of_files), reading, body)
    else:
        for group in (options, of_files, reading):
            refuse_given(group, "is for files; a --set has its own settings")
        with server.client() as client:
            first = client.channel_set(name)["directions"][0]["channel"]
            chosen = part.of(client, Found("channel", first))
            del chosen["channel"]
            rating = client.set_damage(name, **body, **chosen)
    for path in outputs:
        _save(rating, name, path)
    if not json:
        _print(rating)
    report_with_warnings(rating, [], json, assumptions)


def _print(rating: dict[str, Any]) -> None:
    from rainstream.documents.polar_plot import where

    rows = [
        item
        | {
            "share": f"{item['share']:4.0%}",
            "life_left": item["duration"] and _life(item),
            "unit": rating["unit"],
        }
        for item in rating["items"]
    ]
    columns = ["angle", *["elevation"] * (rating["kind"] == "projections"), "damage", "share"]
    print_table(
        rows, [*columns, *["life_left"] * any(row["life_left"] for row in rows), "min", "max", "unit"]
    )
    if not (critical := rating["critical"]):
        print("No direction has any damage.")
        return
    ties = [where(item) for item in rating["items"] if item["label"] in rating["ties"]]
    close = "; ".join(ties) if len(ties) <= 4 else f"{len(ties)} other directions"
    print(
        f"The critical direction is {where(critical)}." + f" Within 1% of its damage: {close}." * bool(ties)
    )


def _life(item: dict[str, Any]) -> str | None:
    left = item["remaining_seconds"]
    return "unlimited" if left is None else readable_time(left)


def _save(rating: dict[str, Any], name: str, path: Path) -> None:
    from rainstream.documents.polar_plot import polar_png

    if path.suffix.lower() == ".csv":
        save_table(rating["items"], _TABLE, path)
        return
    with whole_file(path) as file:
        file.write(polar_png(rating, name) if path.suffix.lower() == ".png" else as_json(rating))
    note(f"wrote {path}")
