"""Commands that list, fetch and delete what is in the service."""

import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option, confirm

from rainstream.cli.lookup import find, find_channels, some_of
from rainstream.cli.options import Form, Json, MatrixFiles, Residue, Server, grouped
from rainstream.cli.output import check_matrix_paths, plain, report, save_matrix, warn
from rainstream.cli.sources import Part
from rainstream.cli.times import readable

if TYPE_CHECKING:
    from rainstream.client import Client

Channel = Annotated[
    str | None,
    Argument(metavar="SOURCE", help="A channel's id, or a frozen count's name or id.", show_default=False),
]
FrozenCount = Annotated[str | None, Option(help="A frozen count's name or id, instead of SOURCE.")]


def source_of(client: "Client", source: str | None, count: str | None, part: Part) -> dict[str, Any]:
    """As arguments for the client."""
    if source is not None and count is None:
        return part.of(client, find(client, source, "channel", "count"))
    if count is not None and source is None:
        return part.of(client, find(client, count, "count"))
    raise ValueError("name either a SOURCE or a --count")


def made_from(reference: Mapping[str, Any]) -> str:
    """Such as "fz (2 runs)", from the fields that name a source."""
    runs = len(reference.get("run") or ())
    parts = [f"{runs:,} run{'s' * (runs > 1)}"] * bool(runs)
    parts += [f"{end} {reference[end]}" for end in ("since", "until") if reference.get(end)]
    source = reference.get("channel") or reference.get("count") or ""
    return f"{source} ({' '.join(parts)})" if parts else source


def _origin(origin: Mapping[str, Any] | None) -> str | None:
    if not origin:
        return None
    operation = origin["operation"]
    references = origin[operation] if operation in ("superpose", "join") else [origin]
    sources = list(dict.fromkeys(filter(None, map(made_from, references))))
    listed = ", ".join(sources[:2]) + (f" and {len(sources) - 2:,} more" if sources[2:] else "")
    return f"{operation} {listed}".strip()


@grouped
def counts(server: Server, json: Json = False) -> None:
    """List the frozen counts, and what each was made from."""
    with server.client() as client:
        found = client.counts()
    rows = found if json else [readable(count) | {"origin": _origin(count["origin"])} for count in found]
    columns = ["id", "name", "unit", "created", "duration", "loops", "clipped", "min", "max", "origin"]
    report(rows, columns, json)


@grouped
def matrix(
    part: Part,
    server: Server,
    channel: Channel = None,
    count: FrozenCount = None,
    output: MatrixFiles = None,
    form: Form = None,
    residue: Residue = "keep",
    json: Json = False,
) -> None:
    """Fetch the matrix of a channel or a frozen count."""
    check_matrix_paths(output or ())
    with server.client() as client:
        document = client.matrix(**source_of(client, channel, count, part), form=form, residue=residue)
    for path in output or ():
        save_matrix(document, path)
    report(
        document,
        ["id", "unit", "lower", "upper", "classes", "samples", "clipped", "min", "max", "loops"],
        json,
    )
    warn(document.get("warnings", ()))


@grouped
def delete(
    kind: Annotated[Literal["channel", "count", "drive"], Argument(help="What to delete.")],
    names: Annotated[
        list[str], Argument(help="Names or ids; for channels, * is a wildcard.", show_default=False)
    ],
    server: Server,
    yes: Annotated[bool, Option("--yes", help="Do not ask.")] = False,
    json: Json = False,
) -> None:
    """Delete channels, counts or drives for good. What was made from them stays.

    It asks first, unless --yes is given.
    """
    with server.client() as client:
        if kind == "channel":
            found = find_channels(client, names)
        else:
            ids = dict.fromkeys(find(client, name, kind).id for name in names)
            found = [getattr(client, kind)(id) for id in ids]
        if not yes:
            what = f"the {kind}{'s' * (len(found) > 1)} {some_of([_at_stake(kind, each) for each in found])}"
            if not sys.stdin.isatty():
                raise ValueError(f"add --yes to delete {what} for good")
            confirm(plain(f"Delete {what} for good?"), abort=True, err=True)
        for each in found:
            getattr(client, f"delete_{kind}")(each["id"])
    rows = [{"deleted": kind, "id": each["id"], "name": each.get("name")} for each in found]
    report(rows, ["deleted", "id", *["name"] * (kind != "channel")], json)


def _at_stake(kind: str, item: Mapping[str, Any]) -> str:
    if kind == "channel":
        return f"{item['id']} ({item['samples']:,} samples)"
    return repr(item["name"] or item["id"]) + (f" ({item['state']})" if kind == "drive" else "")
