"""`rainstream push`: its options. `sending.py` does the work."""

from dataclasses import dataclass
from typing import Annotated

from typer import Option

from rainstream.cli.options import Classing, File, Json, Reading, Server, grouped
from rainstream.cli.output import report


@dataclass
class Pushing:
    to: Annotated[
        list[str] | None, Option(help="The id for each channel, in order; from its name unless given.")
    ] = None
    prefix: Annotated[str, Option(help="Put before each id.")] = ""
    stream: Annotated[
        str | None, Option(help="The recording's name; from the file's content unless given.")
    ] = None
    realtime: Annotated[bool, Option("--realtime", help="Send no faster than the samples were taken.")] = (
        False
    )
    rate: Annotated[float | None, Option(min=1e-6, help="Send this many rows a second.")] = None
    take_over: Annotated[bool, Option("--take-over", help="Cut off another stream on these channels.")] = (
        False
    )


@grouped
def push(
    file: File, pushing: Pushing, classing: Classing, server: Server, reading: Reading, json: Json = False
) -> None:
    """Send a file's loads to the service, creating channels as needed.

    A file counts once however often it is sent, and a broken push goes on where it stopped. A grid that
    comes from the data extends for later files. A pipe is sent as it arrives if --stream, or --lower and
    --upper, are given; then only the same --stream makes a second push count nothing.
    """
    from rainstream.cli.sending import send_file

    with server.client() as client:
        report(
            send_file(client, file, reading, classing, pushing),
            ["id", "name", "samples", "new", "stream"],
            json,
        )
