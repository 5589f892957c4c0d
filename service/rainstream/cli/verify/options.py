"""The groups of options that only `verify` has."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

_EACH = "For a shortened record, give it once for all channels or once for each."


@dataclass
class Limits:
    sample_rate: Annotated[float | None, Option(help="Of DRIVE, in Hz, in place of its own.")] = None
    max_rate: Annotated[list[float] | None, Option(help=f"In load a second. {_EACH}")] = None
    max_acceleration: Annotated[list[float] | None, Option(help=f"In load a second squared. {_EACH}")] = None
    load_limits: Annotated[
        tuple[float, float] | None, Option(metavar="LOW HIGH", help="The loads must stay within these.")
    ] = None


@dataclass
class Matching:
    drive_channel: Annotated[str | None, Option(help="Which channel of DRIVE, by name or number.")] = None
    repeats: Annotated[int, Option(min=1, help="Passes of the source that DRIVE should hold.")] = 1
    tolerance: Annotated[
        float, Option(min=0, help="How far a rig's response may miss a peak, in the load's unit.")
    ] = 0.0
