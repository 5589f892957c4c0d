"""Ingest, acknowledged from disk, against a socket that discards the same frames from the same sender."""

import asyncio
import json
import socket
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import numpy as np
import uvloop
from websockets.asyncio.client import connect

from benchmarks.measuring import count_of, filtered, line
from rainstream_kernels import Grid
from tests.rest import channel, matrix
from tests.services import Service, eventually, frame, free_port

GRID = {"lower": -3, "upper": 3, "classes": 64}


async def send(port, frames, rows, channel_id=None):
    """Seconds from the first frame until the last is acknowledged, or for the bare socket, read."""
    async with connect(f"ws://127.0.0.1:{port}/v1/ingest", compression=None, proxy=None) as link:
        await link.send(
            json.dumps({"type": "hello", "stream": "run", "channels": [channel_id], "dtype": "f32"})
        )
        window = json.loads(await link.recv()).get("window", np.inf) // len(frames[0])
        began, acknowledged = time.perf_counter(), 0
        for number, data in enumerate(frames):
            while channel_id and number - acknowledged // rows >= window:
                acknowledged = json.loads(await link.recv())["offset"]
            await link.send(data)
        if not channel_id:
            await link.send("done")
            await link.recv()
        while channel_id and acknowledged < rows * len(frames):
            acknowledged = json.loads(await link.recv())["offset"]
        return time.perf_counter() - began


def listening(port):
    with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
        return True


def main():
    print("Ingest of the band signal, against a bare FastAPI WebSocket")
    port, band = free_port(), filtered(0.2)
    with tempfile.TemporaryDirectory() as folder, Service(folder) as service:
        bare = subprocess.Popen([sys.executable, "-m", "benchmarks.bare_socket", str(port)])
        try:
            eventually(lambda: listening(port))
            for rows, number in ((65_536, 2000), (100, 60_000)):
                samples = np.resize(band, (number, rows))
                frames = [frame(index * rows, block) for index, block in enumerate(samples)]
                ids = [channel(service, f"frames-of-{rows}.{run}", **GRID) for run in range(5)]
                with asyncio.Runner(loop_factory=uvloop.new_event_loop) as runner:
                    times = [
                        [
                            runner.run(send(port, frames, rows)),
                            runner.run(send(service.port, frames, rows, id)),
                        ]
                        for id in ids
                    ]
                expected = count_of(samples.ravel(), Grid(**GRID)).matrix.tolist()
                assert all(matrix(service, id)["counts"] == expected for id in ids)
                discarded, counted = np.median(times, axis=0)
                details = f"{samples.size / counted / 1e6:.1f} M samples/s, {number / counted:,.0f} frames/s"
                line(f"frames of {rows:,} samples", discarded / counted, 0.6, details)
        finally:
            bare.terminate()
            bare.wait()
