"""`rainstream demo`: the whole job once, through a real server and real sockets."""

import io
import os
import shlex
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import chdir, contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Context, Exit, Option

from rainstream.cli.output import print_table, progress
from rainstream.cli.samples import write_samples
from rainstream.errors import ServiceError, SetupError

if TYPE_CHECKING:
    from rainstream.client import Client

_FORCES = ("wheel.Fx", "wheel.Fy", "wheel.Fz")
_STEPS = {
    "Six laps of a wheel's forces. A spike in one of them seems to do nearly all the damage": [
        "push laps --prefix wheel. --amplitude 2.5 --cycles 2e6 --slope 5",
        "runs wheel.* --top 3",
    ],
    "Without that lap, the rough road does": ["exclude lap3", "runs wheel.Fz"],
    "A week of a bridge's strain, rated as the stress in a welded detail": [
        "push bridge --prefix bridge. --scale 0.21 --unit MPa --window 1h --curve EN1993-1-9:2005/71",
        "history bridge.girder --by run",
        "damage bridge.girder --no-assumptions",
    ],
}


def demo(
    context: Context,
    port: Annotated[
        int | None, Option(min=0, max=65535, envvar="RAINSTREAM_PORT", help="8000, or a free one.")
    ] = None,
    exit: Annotated[bool, Option("--exit", help="Stop at once, instead of serving until Ctrl-C.")] = False,
) -> None:
    """Show laps, a bridge's history and a simulated rig.

    What the rig played is counted again and compared. Its data lives in a temporary folder.
    """
    from rainstream.client import Client

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    port = port or _free_port(8000 if port is None else 0)
    with _service(port) as service, Client(f"http://127.0.0.1:{port}") as client:
        _wait_until_ready(client, service)
        _show_laps_and_history(context, client.url)
        print("\nA simulated rig plays a drive of each force, and what it played is counted:\n", flush=True)
        rows = [_play_and_count_again(client, channel) for channel in _FORCES]
        print_table(rows, list(rows[0]))
        if not all(row["counts_agree"] for row in rows):
            print("\nThe counts DIFFER.")
            raise Exit(1)
        print(
            "\nThe counts agree: each rig played exactly the loops and the residue that were measured.",
            flush=True,
        )
        if not exit:
            print(
                f"The live page is at {client.url}, the API reference at {client.url}/docs. Ctrl-C stops.",
                flush=True,
            )
            with suppress(KeyboardInterrupt):
                raise Exit(service.wait())


def _free_port(wanted: int) -> int:
    try:
        with socket.create_server(("127.0.0.1", wanted)) as probe:
            return int(probe.getsockname()[1])
    except OSError:
        return _free_port(0) if wanted else 8000


@contextmanager
def _service(port: int) -> Iterator["subprocess.Popen[bytes]"]:
    # Settings meant for a real service, above all its store, must not reach the demo's.
    settings = {name: value for name, value in os.environ.items() if not name.startswith("RAINSTREAM_")}
    settings["RAINSTREAM_TOKEN"] = os.environ.get("RAINSTREAM_TOKEN", "")
    with suppress(OSError), socket.create_connection(("127.0.0.1", port), 1):
        raise SetupError(f"the port {port} is in use; choose another --port")
    with tempfile.TemporaryDirectory(prefix="rainstream-demo-") as folder:
        options = [
            "--port",
            str(port),
            "--data-dir",
            str(Path(folder)),
            "--log-level",
            "warning",
            "--log-format",
            "text",
        ]
        with subprocess.Popen(
            [sys.executable, "-m", "rainstream", "serve", *options], env=settings
        ) as service:
            try:
                yield service
            finally:
                service.terminate()
                service.wait()


def _wait_until_ready(client: "Client", service: "subprocess.Popen[bytes]") -> None:
    print(
        "Starting the service. The first start compiles its kernels, which takes about half a minute.",
        flush=True,
    )
    with progress("Starting"):
        while service.poll() is None:
            with suppress(ServiceError):
                client.ready()
                return
            time.sleep(0.1)
    raise SetupError("the service did not start")


def _show_laps_and_history(context: Context, url: str) -> None:
    """By the commands that a user would type, on the files of `rainstream samples`."""
    with tempfile.TemporaryDirectory(prefix="rainstream-demo-") as folder, chdir(folder):
        for kind in ("laps", "bridge"):
            write_samples(kind, Path(kind))
        for title, commands in _STEPS.items():
            print(f"\n{title}:", flush=True)
            for words in map(str.split, commands):
                print(f"\n$ rainstream {shlex.join(words)}", flush=True)
                # What `push` prints is long, and `runs` and `history` say it better.
                with redirect_stdout(io.StringIO() if words[0] == "push" else sys.stdout):
                    context.find_root().command.main(
                        [*words, "--url", url], "rainstream", standalone_mode=False, windows_expand_args=False
                    )


def _play_and_count_again(client: "Client", channel: str) -> dict[str, Any]:
    measured = client.matrix(channel)
    frozen = client.create_count(channel, name=f"{channel}, good laps")
    drive = client.create_drive(
        count=frozen["id"], seed=1, waveform={"sample_rate": 1024, "frequency": 20, "max_rate": 150}
    )
    # A reconstruction has loops exactly one class wide, so it is counted with no gate.
    grid = (measured[name] for name in ("lower", "upper", "classes"))
    client.create_channel(played := f"rig.{channel}", *grid, gate=0, unit="kN", sample_rate=1024)
    with client.rig(drive["id"], block=8192) as rig, client.logger(played, dtype="f32") as load_cell:
        for block in rig:
            load_cell.send(block)
    again = client.matrix(played)
    return {
        "channel": channel,
        "samples": measured["samples"],
        "loops": measured["loops"],
        "damage": client.channel(channel)["damage"],
        "rig_samples": again["samples"],
        "rig_loops": again["loops"],
        "counts_agree": all(measured[part] == again[part] for part in ("counts", "residue")),
    }
