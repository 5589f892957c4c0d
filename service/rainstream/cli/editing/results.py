"""An edit of what is in the service or of saved counts. The result goes where its sources are."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from rainstream.cli.lookup import Found
from rainstream.cli.options import Classing, Json, MatrixFiles, MatrixInput, Reading, Server
from rainstream.cli.output import check_matrix_paths, check_not_input, note, report, save_matrix, warn
from rainstream.cli.remote_rating import described
from rainstream.cli.sources import Part, in_service, looked_up
from rainstream.cli.times import readable
from rainstream.cli.wording import with_options
from rainstream.errors import ServiceError
from rainstream.names import unit_spelling

if TYPE_CHECKING:
    from rainstream.client import Client
    from rainstream.counts.edits import Described

Fields = dict[str, Any]
_COLUMNS = ["name", "unit", "duration", "loops", "clipped", "min", "max"]


@dataclass
class Result:
    name: Annotated[str | None, Option(help="Of the new count. Unless given, it says what was done.")] = None
    output: MatrixFiles = None
    json: Json = False


def edit(
    source: str, part: Part, result: Result, server: Server, fields: Callable[[Mapping[str, Any]], Fields]
) -> None:
    """`fields` gives the edit, as in the body of a request. It is given the source's status or summary."""
    check_matrix_paths(result.output or ())
    if not in_service([source], part, folders=False):
        from rainstream.counts.edits import OneEdit
        from rainstream.schema import library_errors

        ((count, about),) = _saved([source], result)
        with library_errors():
            made = OneEdit(**fields(about), name=result.name).apply(count, about)
        _keep_in_files(made, result, [about])
        return
    with looked_up(server, [source]) as (client, found):
        if len(found) > 1:
            raise ValueError(f"{source} fits {len(found):,} channels, and this command takes one")
        about = described(client, found[0])
        body = part.of(client, found[0]) | fields(about)
        keep_in_service(client, client.create_count(**body, name=result.name), result, [about])


def combine(
    sources: Sequence[str],
    part: Part,
    result: Result,
    server: Server,
    weights: Callable[[int, Callable[[], list[float | None]]], list[float]] | None = None,
    common_grid: bool = False,
) -> None:
    """Join the sources, or with `weights` superpose them. That is given their number and their durations."""
    check_matrix_paths(result.output or ())
    if not in_service(sources, part, folders=False):
        from rainstream.counts.edits import joined, superposed

        saved = _saved(sources, result)
        abouts = [about for _, about in saved]
        _check_units(sources, abouts)
        files: list[Fields] = [{"file": Path(source).name} for source in sources]
        if weights is None:
            return _keep_in_files(joined(saved, result.name, {"join": files}), result, abouts)
        each = weights(len(saved), lambda: [count.duration for count, _ in saved])
        origin = {"superpose": [file | {"weight": weight} for file, weight in zip(files, each, strict=True)]}
        return _keep_in_files(superposed(saved, each, common_grid, result.name, origin), result, abouts)
    with looked_up(server, sources) as (client, found):
        abouts = [described(client, source) for source in found]
        _check_units([about.get("name") or about["id"] for about in abouts], abouts)
        parts = [each for source in found for each in _parts(client, source, part)]
        if weights is None:
            body: Fields = {"join": parts}
        else:
            each = weights(len(parts), lambda: [client.matrix(**one)["duration"] for one in parts])
            weighted = [one | {"weight": weight} for one, weight in zip(parts, each, strict=True)]
            body = {"superpose": weighted, "common_grid": common_grid}
        return keep_in_service(client, client.create_count(**body, name=result.name), result, abouts)


def _check_units(names: Sequence[str], sources: Sequence[Fields]) -> None:
    """A source with no unit fits any."""
    known = [(name, about["unit"]) for name, about in zip(names, sources, strict=True) if about["unit"]]
    for name, unit in known[1:]:
        first, wanted = known[0]
        if unit_spelling(unit) != unit_spelling(wanted):
            raise ValueError(
                f"{first!r} is in {wanted}, but {name!r} is in {unit}, so they cannot be put together; "
                f"convert one with `rainstream scale SOURCE --factor F --unit '{wanted}'`"
            )


def _parts(client: "Client", source: Found, part: Part) -> list[Fields]:
    """Each --run is a part of its own, so that it has its own weight and place."""
    chosen = [Part([run], part.since, part.until) for run in part.run or ()] or [part]
    return [each.of(client, source) for each in chosen]


def saved_count(file: str) -> "Described":
    from rainstream.cli.saved_counts import holds_counts, saved_counts

    if file != "-":
        Path(file).stat()
    if not holds_counts(file, Reading(), MatrixInput()):
        raise ValueError(f"{file} is no saved count; make one with `rainstream count {file} -o count.json`")
    first, *others = saved_counts(file, Reading(), Classing(), MatrixInput())
    if others:
        raise ValueError(
            f"{file} holds {len(others) + 1:,} counts; "
            f"save one with `rainstream count {file} --channel NAME -o count.json`"
        )
    return first


def _saved(files: Sequence[str], result: Result) -> list["Described"]:
    for name in files:
        if in_service([name], Part(), folders=False):
            raise ValueError(
                f"{name} is no file, but another source is a file; "
                "to use a saved count with what is in the service, freeze it first"
            )
    saved = [saved_count(file) for file in files]
    if not (result.output or result.json):
        raise ValueError("give --output: the edit of a saved count goes to a file, such as -o new.json")
    check_not_input(result.output or (), *files)
    return saved


def _keep_in_files(made: "Described", result: Result, sources: Sequence[Fields]) -> None:
    from rainstream.documents.count import MOST_NOTES, count_document

    document = count_document(made[0], made[1] | {"notes": made[1]["notes"][-MOST_NOTES:]})
    for path in result.output or ():
        save_matrix(document, path)
    _report(document, _COLUMNS, result.json, sources)


def keep_in_service(client: "Client", made: Fields, result: Result, sources: Sequence[Fields] = ()) -> None:
    """Report a count that the service has just made. Its id comes first, in case a file cannot be written."""
    _report(made, ["id", *_COLUMNS], result.json, sources)
    for path in result.output or ():
        save_matrix(client.matrix(count=made["id"]), path)
    with suppress(ServiceError):  # The token may not be allowed to read.
        namesakes = sum(count["name"] == made["name"] for count in client.counts())
        if result.name and namesakes > 1:
            warn([f"{namesakes:,} counts now have the name {made['name']!r}, so give this one by its id."])


def _report(made: Fields, columns: list[str], json: bool, sources: Sequence[Fields]) -> None:
    """A count keeps the notes of its sources. Only those of this edit are printed, but all warnings."""
    report(made if json else readable(made), columns, json)
    earlier: set[str] = {said for source in sources for said in source.get("notes", ())}
    for said in dict.fromkeys(made["notes"]):
        if said not in earlier and said not in made["warnings"]:
            note(f"note: {with_options(said)}")
    warn(made["warnings"])
