"""Commands that look at the service's channels and counts."""

from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from rainstream.cli.lookup import Found, find
from rainstream.cli.options import Form, Json, MatrixFiles, Residue, Server, grouped
from rainstream.cli.output import check_matrix_paths, report, save_matrix

if TYPE_CHECKING:
    from rainstream.client import Client

Channel = Annotated[
    str | None,
    Argument(metavar="SOURCE", help="A channel's id, or a frozen count's name or id.", show_default=False),
]
FrozenCount = Annotated[str | None, Option(help="A frozen count's name or id, instead of SOURCE.")]


def source_of(client: "Client", source: str | None, count: str | None) -> Found:
    if source is not None and count is None:
        return find(client, source, "channel", "count")
    if count is not None and source is None:
        return find(client, count, "count")
    raise ValueError("name either a SOURCE or a --count")


@grouped
def channels(server: Server, json: Json = False) -> None:
    """List the service's channels."""
    columns = [
        "id",
        "unit",
        "samples",
        "missing",
        "clipped",
        "min",
        "max",
        "loops",
        "damage",
        "rate",
        "connected",
    ]
    with server.client() as client:
        report(client.channels(), columns, json)


@grouped
def counts(server: Server, json: Json = False) -> None:
    """List the service's frozen counts."""
    with server.client() as client:
        report(client.counts(), ["id", "name", "unit", "created", "loops", "clipped", "min", "max"], json)


@grouped
def matrix(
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
        document = client.matrix(**source_of(client, channel, count).reference, form=form, residue=residue)
    for path in output or ():
        save_matrix(document, path)
    report(
        document,
        ["id", "unit", "lower", "upper", "classes", "samples", "clipped", "min", "max", "loops"],
        json,
    )


@grouped
def freeze(
    channel: Annotated[str, Argument(help="A channel's id.", show_default=False)],
    server: Server,
    name: Annotated[str | None, Option(help="Of the frozen count.")] = None,
    json: Json = False,
) -> None:
    """Freeze a channel's count as it is now."""
    with server.client() as client:
        report(
            client.create_count(channel, name=name), ["id", "name", "loops", "clipped", "min", "max"], json
        )
