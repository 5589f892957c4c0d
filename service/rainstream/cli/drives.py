"""`rainstream drive`: make, play and steer the service's drives."""

import sys
import time
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, Typer

from rainstream.cli.drive_files import DriveOutput, Limit, Offset, check_room, report_drive
from rainstream.cli.lookup import find
from rainstream.cli.options import DriveFormat, Driving, FullScale, Json, Server, drive_format, grouped
from rainstream.cli.output import note, progress, report, warn
from rainstream.cli.remote import Channel, FrozenCount, made_from, source_of
from rainstream.cli.sources import Part
from rainstream.cli.times import readable

app = Typer(no_args_is_help=True, help="Make, play and steer the service's drives.", rich_markup_mode=None)

DriveId = Annotated[str, Argument(help="A drive's name or id.", show_default=False)]

_PROGRESS = ["id", "name", "state", "acknowledged", "samples", "estimated", "played"]


@app.command()
@grouped
def make(
    driving: Driving,
    part: Part,
    server: Server,
    channel: Channel = None,
    count: FrozenCount = None,
    name: Annotated[str | None, Option(help="Of the drive.")] = None,
    json: Json = False,
) -> None:
    """Make a drive from a channel or a frozen count."""
    fields: dict[str, Any] = {"name": name, "seed": driving.seed, "waveform": driving.waveform()}
    with server.client() as client:
        source = source_of(client, channel, count, part)
        drive = client.create_drive(**source, **fields, **driving.options())
    columns = ["id", "seed", "loops", "min", "max", "samples", "duration", "estimated", "damage_ratio"]
    report_drive(drive, driving, columns, json)


@app.command("list")
@grouped
def list_drives(server: Server, json: Json = False) -> None:
    """List the drives, newest first, with their progress and what each was made from."""
    with server.client() as client:
        drives = client.drives()
    rows = [readable(drive) | {"seed": str(drive["seed"]), "origin": made_from(drive)} for drive in drives]
    report(drives if json else rows, [*_PROGRESS, "duration", "seed", "origin"], json)


@app.command()
@grouped
def play(
    drive: DriveId,
    output: Annotated[
        Path, Option("--output", "-o", help="Where the float32 samples go; - for standard output.")
    ],
    server: Server,
    offset: Annotated[
        int | None, Option(min=0, help="From the last acknowledged sample unless given.")
    ] = None,
    level: Annotated[float | None, Option(help="The load at which the rig is parked, for a lead-in.")] = None,
    realtime: Annotated[bool, Option("--realtime", help="Write no faster than the sample rate.")] = False,
    take_over: Annotated[bool, Option("--take-over", help="Cut off another controller.")] = False,
    json: Json = False,
) -> None:
    """Play a drive as its controller. A sample counts as played once it is written.

    A file is added to when the drive resumes, and written anew when it starts at 0.
    """
    piped = str(output) == "-"
    if piped and json:
        raise ValueError("--json cannot share standard output with the samples; give --output a file")
    with server.client() as client, ExitStack() as stack:
        drive = find(client, drive, "drive").id
        rig = stack.enter_context(
            client.rig(drive, offset=offset, level=level, take_over=take_over, block=4096)
        )
        if realtime and not rig.sample_rate:
            raise ValueError("--realtime needs a drive with a sample rate")
        sink = sys.stdout.buffer if piped else stack.enter_context(output.open("ab" if rig.offset else "wb"))
        if rig.offset:
            note(f"starting at sample {rig.offset}")
        first, written, began = rig.offset, 0, time.monotonic()
        with progress(f"Playing {drive}") as show:
            for block in rig:
                if realtime and rig.sample_rate:
                    time.sleep(max(began + written / rig.sample_rate - time.monotonic(), 0))
                sink.write(block.tobytes())
                sink.flush()
                written += block.size
                show(rig.offset / rig.samples)
    result = {"id": drive, "state": rig.state, "from": first, "to": rig.offset, "written": written}
    if not piped:
        report(result, list(result), json)


@app.command()
@grouped
def download(
    drive: DriveId,
    output: DriveOutput,
    server: Server,
    format: DriveFormat = None,
    full_scale: FullScale = None,
    offset: Offset = 0,
    limit: Limit = None,
    json: Json = False,
) -> None:
    """Save a drive's signal, without playing it."""
    format, part = drive_format(output, format), {"offset": offset, "limit": limit}
    with server.client() as client:
        described = client.drive(find(client, drive, "drive").id)
        check_room(output, format, min(described["samples"] - offset, limit or 2**62))
        with progress(f"Writing {output}"):
            saved = client.download_drive(described["id"], output, format, full_scale=full_scale, **part)
    warnings = [*described.get("warnings", ()), *filter(None, [saved["warning"]])]
    report({"file": str(output), **saved, "warnings": warnings}, ["file", "bytes"], json)
    warn(warnings)


def _add_command(action: str, summary: str) -> None:
    @app.command(action, help=summary)
    @grouped
    def command(drive: DriveId, server: Server, json: Json = False) -> None:
        with server.client() as client:
            report(getattr(client, f"{action}_drive")(find(client, drive, "drive").id), _PROGRESS, json)


_add_command("pause", "Hold the drive at its next turning point.")
_add_command("resume", "Go on after a pause.")
_add_command("stop", "End the drive for good, at its next turning point.")
