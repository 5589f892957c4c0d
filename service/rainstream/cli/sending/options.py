"""The options of `push`."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option


@dataclass
class Pushing:
    to: Annotated[
        list[str] | None, Option(help="The id for each channel, in order; from its name unless given.")
    ] = None
    prefix: Annotated[str, Option(help="Put before each id.")] = ""
    stream: Annotated[
        str | None, Option(help="The recording's name; from the file's content unless given.")
    ] = None
    name: Annotated[str | None, Option(help="The run's name; the file's unless given.")] = None
    sample_rate: Annotated[float | None, Option(min=1e-6, max=1e9, help="In Hz, in place of the file's.")] = (
        None
    )
    start_time: Annotated[
        str | None, Option(help="Of the first row, such as 2026-03-14T10:15:00Z, in place of the file's.")
    ] = None
    time_zone: Annotated[
        str,
        Option(help="Of times that name none: a name like Europe/Berlin, an offset like +01:00, or local."),
    ] = "UTC"
    realtime: Annotated[bool, Option("--realtime", help="Send no faster than the samples were taken.")] = (
        False
    )
    rate: Annotated[float | None, Option(min=1e-6, help="Send this many rows a second.")] = None
    take_over: Annotated[bool, Option("--take-over", help="Cut off another stream on these channels.")] = (
        False
    )
    assume_new: Annotated[
        bool, Option("--assume-new", help="Count a file that only seems to have been counted before.")
    ] = False


@dataclass
class Scaling:
    scale: Annotated[float | None, Option(help="A load is the file's value times this, plus --bias.")] = None
    bias: Annotated[float | None, Option(help="Added after --scale.")] = None
    unit: Annotated[str | None, Option(help="Of the loads; the file's unless given, or scaled.")] = None

    @property
    def conversion(self) -> tuple[float, float] | None:
        if self.scale is None and self.bias is None:
            return None
        return 1.0 if self.scale is None else self.scale, self.bias or 0.0
