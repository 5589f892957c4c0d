"""`rainstream demo`: the whole job once, through a real server and real sockets."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

from rainstream.cli.output import print_table, progress
from rainstream.errors import ServiceError, SetupError

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from rainstream.client import Client

_RATE, _SECONDS = 1024, 300
# The static load and the RMS of each wheel force, in kN.
_WHEELS = {
    "front-left.fz": (4.6, 0.9),
    "front-right.fz": (4.5, 1.0),
    "rear-left.fx": (0.0, 0.6),
    "rear-right.fy": (0.2, 0.4),
}


def demo(
    port: Annotated[
        int | None, Option(min=0, max=65535, envvar="RAINSTREAM_PORT", help="8000, or a free one.")
    ] = None,
    exit: Annotated[bool, Option("--exit", help="Stop at once, instead of serving until Ctrl-C.")] = False,
) -> None:
    """Stream a road load, play it on a simulated rig, and count it again.

    Its data lives in a temporary folder.
    """
    from rainstream.client import Client

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    port = port or _free_port(8000 if port is None else 0)
    with _service(port) as service, Client(f"http://127.0.0.1:{port}") as client:
        _wait_until_ready(client, service)
        print(
            f"Streaming {_SECONDS} s of {len(_WHEELS)} wheel forces at {_RATE} Hz to {client.url}", flush=True
        )
        _log_road_load(client)
        print(
            "Playing a reconstruction of each to a simulated rig, and counting what the rig played\n",
            flush=True,
        )
        rows = [_play_and_count_again(client, channel) for channel in _WHEELS]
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


def _road_load() -> "NDArray[Any]":
    """Noise through a body mode at 1.5 Hz and a wheel mode at 12 Hz, on a road whose roughness varies."""
    import numpy as np

    generator, samples = np.random.default_rng(1), _RATE * _SECONDS
    hertz = np.fft.rfftfreq(samples, 1 / _RATE)[:, None]
    gain = sum(
        weight / (1 - (hertz / mode) ** 2 + 0.5j * hertz / mode) for mode, weight in ((1.5, 2.0), (12, 1.0))
    )
    load = np.fft.irfft(
        np.fft.rfft(generator.standard_normal((samples, len(_WHEELS))), axis=0) * gain, axis=0
    )
    load *= np.interp(np.linspace(0, 29, samples), np.arange(30), generator.uniform(0.4, 1.5, 30))[:, None]
    static, rms = np.array(list(_WHEELS.values())).T
    return np.asarray(static + rms * load / load.std(axis=0), dtype=np.float32)


def _log_road_load(client: "Client") -> None:
    for channel, (static, rms) in _WHEELS.items():
        client.create_channel(channel, round(static - 7 * rms, 1), round(static + 7 * rms, 1), unit="kN")
        client.set_curve(channel, {"amplitude": 2.5, "cycles": 2e6, "slope": 5})
    load = _road_load()
    with client.logger(list(_WHEELS), stream="proving-ground-lap", dtype="f32") as logger:
        for start in range(0, len(load), _RATE):
            logger.send(load[start : start + _RATE])


def _play_and_count_again(client: "Client", channel: str) -> dict[str, Any]:
    measured = client.matrix(channel)
    frozen = client.create_count(channel, name=f"{channel}, one lap")
    drive = client.create_drive(
        count=frozen["id"], seed=1, waveform={"sample_rate": _RATE, "frequency": 20, "max_rate": 150}
    )
    # A reconstruction has loops exactly one class wide, so it is counted with no gate.
    client.create_channel(played := f"rig.{channel}", measured["lower"], measured["upper"], gate=0, unit="kN")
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
