"""`rainstream push`: its options. `sending.py` does the work."""

from rainstream.cli.options import Classing, File, Json, Pushing, Reading, Server, grouped
from rainstream.cli.output import report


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
