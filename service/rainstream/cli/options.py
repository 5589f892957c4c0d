"""Options that several commands share, as groups. A command takes a group as one parameter."""

import dataclasses
import functools
import inspect
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from typer import Argument, Option
from typer.models import ArgumentInfo

from rainstream.cli.wording import flag, know_options

if TYPE_CHECKING:
    from rainstream.client import Client
    from rainstream.files import ReadOptions

File = Annotated[str, Argument(help="A measurement file, or - for standard input.", show_default=False)]
Files = Annotated[
    list[str],
    Argument(help="Measurement files, folders of them, or - for standard input.", show_default=False),
]
SampleRate = Annotated[float | None, Option(help="In Hz, in place of the file's own. It gives the duration.")]
Json = Annotated[bool, Option("--json", help="Print JSON.")]
Assumptions = Annotated[
    bool | None,
    Option(
        "--assumptions/--no-assumptions",
        help="Show all that the results rest on, or none of it. What they share is shown unless given.",
        show_default=False,
    ),
]
Residue = Annotated[Literal["keep", "half", "full", "repeat"], Option(help="How the residue counts.")]
Form = Annotated[Literal["from_to", "symmetric", "range_mean"] | None, Option(help="The matrix's form.")]
MatrixFiles = Annotated[
    list[Path] | None, Option("--output", "-o", help="Write a .csv, a .json or a .png plot. May be repeated.")
]
DriveFormat = Annotated[
    Literal["f32", "csv", "rpc3"] | None, Option(help="Of the drive file; by its suffix unless given.")
]
FullScale = Annotated[float | None, Option(help="The load at the full scale of an RPC III file.")]


def grouped(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer the fields of each dataclass parameter as options, and hand the command the dataclass."""
    parameters = inspect.signature(command).parameters.values()
    groups: dict[str, Any] = {
        p.name: p.annotation for p in parameters if dataclasses.is_dataclass(p.annotation)
    }
    flat = [p for p in parameters if p.name not in groups]
    flat += [p for group in groups.values() for p in inspect.signature(group).parameters.values()]

    @functools.wraps(command)
    def run(**given: Any) -> None:
        know_options(p.name for p in flat if not _is_argument(p))
        for name, group in groups.items():
            given[name] = group(**{field.name: given.pop(field.name) for field in dataclasses.fields(group)})
        command(**given)

    vars(run)["__signature__"] = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in flat])
    run.__annotations__ = {p.name: p.annotation for p in flat}
    return run


def _is_argument(parameter: inspect.Parameter) -> bool:
    return any(isinstance(mark, ArgumentInfo) for mark in getattr(parameter.annotation, "__metadata__", ()))


def refuse_given(group: Any, reason: str, but: Collection[str] = ()) -> None:
    """Refuse the first option of a group that is not at its default, since it would have no effect."""
    for field in dataclasses.fields(group):
        if field.name not in but and getattr(group, field.name) != field.default:
            raise ValueError(f"{flag(field.name)} {reason}")


@dataclass
class Server:
    url: Annotated[str, Option(envvar="RAINSTREAM_URL", help="Of the service.")] = "http://127.0.0.1:8000"
    token: Annotated[str | None, Option(envvar="RAINSTREAM_TOKEN", help="If the service asks for one.")] = (
        None
    )
    ca_file: Annotated[str | None, Option(envvar="RAINSTREAM_CA_FILE", help="Certificates to trust.")] = None

    def client(self) -> "Client":
        from rainstream.client import Client

        return Client(self.url, token=self.token, ca_file=self.ca_file)


@dataclass
class Reading:
    channel: Annotated[
        list[str] | None, Option(help="By name or number; every load unless given. May be repeated.")
    ] = None
    missing: Annotated[
        list[str] | None, Option(help="A value that stands for a lost sample. May be repeated.")
    ] = None
    encoding: Annotated[str | None, Option(help="Of a text file, such as cp1252.")] = None
    delimiter: Annotated[str | None, Option(help="One character, tab or space.")] = None
    decimal: Annotated[str | None, Option(help="The decimal mark: . or ,")] = None
    skip: Annotated[int, Option(help="Lines to pass over at the top.")] = 0
    header_line: Annotated[int | None, Option(help="The line of column names; 0 for none.")] = None
    time_column: Annotated[list[str] | None, Option(help="A column that is no load, or none.")] = None
    table: Annotated[int | None, Option(help="Which table of a text file that holds several.")] = None
    sheet: Annotated[str | None, Option(help="Which sheet of a workbook, by name or number.")] = None
    member: Annotated[str | None, Option(help="Which file in a zip archive, by name or number.")] = None
    dtype: Annotated[str | None, Option(help="Read raw samples: f32, f64, i16, i24 or i32.")] = None
    columns: Annotated[int, Option(help="Channels in a row of raw samples.")] = 1
    keep_padding: Annotated[
        bool, Option("--keep-padding", help="Count the zeros that end an RPC III file.")
    ] = False

    def options(self) -> "ReadOptions":
        from rainstream.files import ReadOptions

        fields = dataclasses.asdict(self)
        del fields["channel"]
        return ReadOptions(
            time_columns=fields.pop("time_column") or (), missing=fields.pop("missing") or (), **fields
        )


@dataclass
class Classing:
    lower: Annotated[float | None, Option(help="The grid's lower end; from the data unless given.")] = None
    upper: Annotated[float | None, Option(help="The grid's upper end; from the data unless given.")] = None
    classes: Annotated[int | None, Option(min=2, max=1024, help="64 unless given.")] = None
    gate: Annotated[
        float | None,
        Option(help="Smaller reversals are ignored; one class width unless given, or 0 with no grid."),
    ] = None
    edge_rule: Annotated[Literal["up", "afnor"], Option(help="Where a load on a class edge goes.")] = "up"
    out_of_range: Annotated[
        Literal["clip", "reject", "extend"] | None, Option(help="What becomes of a load beyond the grid.")
    ] = None
    valid_range: Annotated[
        tuple[float, float] | None,
        Option(metavar="LOW HIGH", help="Samples beyond these loads are spikes, and are taken as missing."),
    ] = None

    @property
    def asks_for_grid(self) -> bool:
        return dataclasses.replace(self, gate=None, valid_range=None) != Classing()

    @property
    def complete(self) -> bool:
        return self.lower is not None and self.upper is not None


@dataclass
class Correction:
    mean_stress: Annotated[
        Literal["goodman", "goodman_magnitude", "gerber", "soderberg", "swt", "walker", "fkm"] | None,
        Option(help="The mean-stress correction."),
    ] = None
    ultimate_strength: Annotated[float | None, Option(help="For goodman, goodman_magnitude and gerber.")] = (
        None
    )
    yield_strength: Annotated[float | None, Option(help="For soderberg.")] = None
    gamma: Annotated[float | None, Option(help="The exponent for walker.")] = None
    sensitivity: Annotated[float | None, Option(help="For fkm.")] = None

    def fields(self) -> dict[str, Any] | None:
        """The `mean_stress` of a request."""
        fields = dataclasses.asdict(self)
        if (method := fields.pop("mean_stress")) is None:
            refuse_given(self, "needs --mean-stress")
            return None
        return {"method": method, **fields}


@dataclass
class MatrixInput:
    matrix: Annotated[bool, Option("--matrix", help="FILE is another program's rainflow matrix, as CSV.")] = (
        False
    )
    symmetric: Annotated[bool, Option("--symmetric", help="That matrix's loops have no orientation.")] = False


@dataclass
class Driving:
    seed: Annotated[int | None, Option(min=0, help="Of the shuffle; random unless given.")] = None
    repeats: Annotated[int, Option(min=1, help="Passes of the count.")] = 1
    sample_rate: Annotated[
        float | None, Option(help="In Hz. Without it the drive is its turning points.")
    ] = None
    frequency: Annotated[float | None, Option(help="Of whole cycles, in Hz, where no limit slows them.")] = (
        None
    )
    shape: Annotated[
        Literal["cosine", "linear"] | None, Option(help="Of a segment; cosine unless given.")
    ] = None
    max_rate: Annotated[float | None, Option(help="In load a second.")] = None
    max_acceleration: Annotated[float | None, Option(help="In load a second squared.")] = None
    rest: Annotated[
        str | None,
        Option(metavar="LOAD|start", help="Start and end at this load, or at the load's own start."),
    ] = None
    load_limits: Annotated[
        tuple[float, float] | None, Option(metavar="LOW HIGH", help="Refuse a drive that would pass these.")
    ] = None
    allow_clipped: Annotated[bool, Option("--allow-clipped", help="Play a count that clipped.")] = False

    def waveform(self) -> dict[str, Any] | None:
        names = ("sample_rate", "frequency", "shape", "max_rate", "max_acceleration", "rest")
        given = {name: value for name in names if (value := getattr(self, name)) is not None}
        if given and self.sample_rate is None:
            raise ValueError(f"{flag(next(iter(given)))} needs --sample-rate")
        if self.rest not in (None, "start"):
            try:
                given["rest"] = float(given["rest"])
            except ValueError:
                raise ValueError(f"--rest must be a load or start, not {self.rest!r}") from None
        return given or None

    def options(self) -> dict[str, Any]:
        return {"repeats": self.repeats, "load_limits": self.load_limits, "allow_clipped": self.allow_clipped}


def drive_format(path: Path, given: Literal["f32", "csv", "rpc3"] | None) -> Literal["f32", "csv", "rpc3"]:
    suffix = path.suffix.lower()
    if given or suffix in (".f32", ".bin", ".csv", ".drv", ".rsp", ".rpc", ".tim"):
        return given or ("f32" if suffix in (".f32", ".bin") else "csv" if suffix == ".csv" else "rpc3")
    raise ValueError(f"--output {path} must end in .f32, .csv or .drv; or give --format")
