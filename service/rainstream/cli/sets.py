"""`rainstream sets`: make, list and delete the service's sets of combined channels."""

from dataclasses import asdict, dataclass
from typing import Annotated, Any, Literal

from typer import Argument, Option, Typer

from rainstream.cli.channels.settings import Timing
from rainstream.cli.options import Json, Server, grouped
from rainstream.cli.output import note, report_with_warnings

app = Typer(no_args_is_help=True, help="Make, list and delete sets of directions.", rich_markup_mode=None)

SetId = Annotated[str, Argument(help="The set's id.", show_default=False)]


@dataclass
class SetOptions:
    kind: Annotated[
        Literal["rosette", "rose", "projections"] | None,
        Option(help="A rosette of three gauges, a load rose of two loads, or the projections of three."),
    ] = None
    step: Annotated[int | None, Option(help="Degrees between directions: 10, or 15 for projections.")] = None
    modulus: Annotated[float | None, Option(help="Of a rosette: Young's modulus in MPa.")] = None
    poisson: Annotated[float | None, Option(help="Of a rosette: Poisson's ratio.")] = None
    layout: Annotated[int | None, Option(help="Of a rosette: 45 (0/45/90°) unless it is 60.")] = None
    strain_unit: Annotated[
        str | None, Option(help="Of a rosette's gauges, such as um/m; their own unit unless given.")
    ] = None
    factors: Annotated[
        str | None, Option(metavar="X,Y[,Z]", help="Multiply the inputs by these, to bring them to one unit.")
    ] = None
    both_signs: Annotated[
        bool, Option("--both-signs", help="Add the opposite directions, for a mean-stress correction.")
    ] = False

    def fields(self) -> dict[str, Any]:
        if self.kind is None:
            raise ValueError("give --kind: rosette, rose or projections")
        return asdict(self) | {"factors": self.factors and self.factors.split(",")}


@app.command()
@grouped
def make(
    id: SetId,
    inputs: Annotated[
        list[str], Argument(help="Channels, in the order of their angles.", show_default=False)
    ],
    options: SetOptions,
    timing: Timing,
    server: Server,
    classes: Annotated[
        int | None, Option(min=2, max=1024, help="Of each direction; 128 unless given.")
    ] = None,
    gate: Annotated[float | None, Option(help="Smaller reversals of a direction's load are ignored.")] = None,
    json: Json = False,
) -> None:
    """Make a combined channel for each direction. Loggers feed them from their next connection on."""
    settings = asdict(timing) | {"classes": classes, "gate": gate}
    given = {name: value for name, value in settings.items() if value is not None}
    with server.client() as client:
        made = client.create_set(id, inputs=inputs, channel=given, **options.fields())
    _report(made, json)


@app.command("list")
@grouped
def show(server: Server, json: Json = False) -> None:
    """List the sets. `rainstream directions --set ID` rates one."""
    with server.client() as client:
        _report(client.sets(), json)


@app.command()
@grouped
def delete(
    id: SetId, server: Server, yes: Annotated[bool, Option("--yes", help="It cannot be undone.")] = False
) -> None:
    """Delete a set with the counts of all its directions. Its inputs stay."""
    with server.client() as client:
        number = len(client.channel_set(id)["directions"])
        if not yes:
            raise ValueError(f"this deletes the counts of {number} directions for good; add --yes to do it")
        client.delete_set(id)
    note(f"deleted the set {id} and its {number} channels")


def _report(content: Any, json: bool) -> None:
    rows = [
        each | {"inputs": " ".join(each["inputs"]), "directions": len(each["directions"])}
        for each in (content if isinstance(content, list) else [content])
    ]
    report_with_warnings(content if json else rows, ["id", "kind", "inputs", "directions", "unit"], json)
