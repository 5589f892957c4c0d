"""Commands that look at the service's channels and counts."""

from typing import Annotated

from typer import Argument, Option

from rainstream.cli.options import Form, Json, MatrixFiles, Residue, Server, grouped
from rainstream.cli.output import check_matrix_paths, report, save_matrix

Channel = Annotated[str | None, Argument(help="A channel's id.", show_default=False)]
FrozenCount = Annotated[str | None, Option(help="A frozen count's id, instead of a channel.")]


def check_source(channel: str | None, count: str | None) -> None:
    if (channel is None) == (count is None):
        raise ValueError("name either a CHANNEL or a --count")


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
    check_source(channel, count)
    check_matrix_paths(output or ())
    with server.client() as client:
        document = client.matrix(channel, count=count, form=form, residue=residue)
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
