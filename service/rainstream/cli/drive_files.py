"""What the commands that make or write a drive share."""

import shutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, Literal

from typer import Option

from rainstream.cli.options import Driving
from rainstream.cli.output import check_not_input, note, readable_time, report, warn
from rainstream.cli.wording import with_options
from rainstream.errors import SetupError

DriveOutput = Annotated[
    Path, Option("--output", "-o", help="The drive file: .f32, .csv, or .drv for RPC III.")
]
Offset = Annotated[int, Option(min=0, help="Start the file at this sample.")]
Limit = Annotated[int | None, Option(min=1, help="Write at most this many samples.")]
Plot = Annotated[Path | None, Option(help="Draw the result into this .png file.")]

_LARGE_BYTES = 10**8
_NO_REST = (
    "The drive starts on its first turning point and ends on its last, with no ramp. "
    "Bring the rig to the first sample before you play it, or give --rest."
)


def check_room(output: Path, format: Literal["f32", "csv", "rpc3"], samples: int) -> None:
    """Say the size of a large file before any work is done, and refuse one that cannot fit."""
    from rainstream.files.drives.formats import file_bytes, size_text

    size = file_bytes(format, samples)
    if size < _LARGE_BYTES:
        return
    said = f"{output} will hold about {samples:.3g} samples, in {size_text(size)}"
    free = shutil.disk_usage(output.absolute().parent).free
    if size > free and (output.is_file() or not output.exists()):
        raise SetupError(
            f"{said}, but only {size_text(free)} are free; write a part with --offset and --limit"
        )
    note(said)


def check_plot(plot: Path | None, *inputs: str) -> None:
    if plot and plot.suffix.lower() != ".png":
        raise ValueError(f"--plot {plot} must end in .png")
    for file in inputs:
        check_not_input([plot] if plot else [], file)


def report_drive(drive: Mapping[str, Any], driving: Driving, columns: Sequence[str], json: bool) -> None:
    """The drive's report, with a seed that can be pasted back; then its notes, and last its warnings."""
    in_words = {"seed": str(drive["seed"]), "duration": readable_time(drive["duration"])}
    report(drive if json else {**drive, **in_words}, columns, json)
    for said in drive["notes"]:
        if not any(said in warning for warning in drive["warnings"]):
            note(f"note: {with_options(said)}")
    if driving.sample_rate and driving.rest is None:
        note(f"note: {_NO_REST}")
    warn(drive["warnings"])
