"""The commands in their groups, and how a failure becomes a message and an exit code."""

import os
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from rainstream.cli import (
    bridge,
    counting,
    damage,
    demo,
    directions,
    drives,
    equivalent_load,
    push,
    reconstruct,
    remote,
    samples,
    service,
    sets,
    shorten,
    spectral,
)
from rainstream.cli.channels import history, runs, settings
from rainstream.cli.compiling import announce_compiling
from rainstream.cli.editing import commands as edits
from rainstream.cli.output import complain
from rainstream.cli.verify.command import verify
from rainstream.cli.wording import about_field, know_options
from rainstream.errors import ServiceError, SetupError

FAILED, BAD_INPUT, UNAVAILABLE = 1, 2, 3

app = typer.Typer(
    no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None
)

_COMMANDS: list[Callable[..., Any]] = [
    *(demo.demo, samples.samples, service.serve),
    *(counting.count, damage.damage, equivalent_load.equivalent_load, directions.directions, damage.curves),
    *(reconstruct.reconstruct, shorten.shorten, verify),
    spectral.spectral,
    *(push.push, settings.channels, runs.runs, runs.exclude, runs.include, runs.rename, history.history),
    *(remote.matrix, edits.freeze, edits.superpose, edits.join, edits.repeat, edits.scale, edits.regrid),
    *(edits.extrapolate, edits.omit, remote.counts, remote.delete),
    *(service.backup, service.restore, service.compile),
]
for command in _COMMANDS:
    app.command()(command)
app.add_typer(settings.app, name="channel")
app.add_typer(sets.app, name="sets")
app.add_typer(drives.app, name="drive")
app.add_typer(bridge.app, name="bridge")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"rainstream {version('rainstream')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show it.")
    ] = False,
) -> None:
    """Rainflow counting, fatigue life and drive signals.

    Exit codes: 0 done, 1 failed, 2 bad input, 3 the service or its store cannot be reached.
    """


def run() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):  # A Windows pipe cannot hold every channel's name.
            stream.reconfigure(errors="backslashreplace")
    know_options(())
    announce_compiling()
    try:
        app(prog_name="rainstream")
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        sys.exit(FAILED)
    except ServiceError as error:
        hints = {
            "unreachable": " (is `rainstream serve` running? see --url)",
            "unauthorized": " (see --token)",
        }
        complain(about_field(error.detail, error.extra.get("field")) + hints.get(error.code, ""))
        sys.exit(UNAVAILABLE if error.temporary else BAD_INPUT if error.status in (400, 404, 422) else FAILED)
    except SetupError as error:
        complain(str(error))
        sys.exit(FAILED)
    except OSError as error:
        complain(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        sys.exit(BAD_INPUT if isinstance(error, FileNotFoundError | IsADirectoryError) else FAILED)
    except ValueError as error:  # What the library, the file readers and the client raise for bad input.
        complain(about_field(str(error), getattr(error, "field", None)))
        sys.exit(BAD_INPUT)
