"""What the 18 planes of a rosette cost the service, against the same 18 loads sent as plain channels."""

import tempfile

import numpy as np
import psutil

from benchmarks.measuring import filtered
from rainstream.client import Client
from rainstream_kernels.combining import rosette
from tests.services import Service, eventually, frame, hello, until_ack

STEEL = {"modulus": 210e3, "poisson": 0.3}
TARGET, ROUNDS = 1.5, 3


def cost(service, client, ids, rows, frame_rows, waits, stream):
    """CPU seconds of the service and its store, from connecting until all is folded into the channels."""
    processes = [psutil.Process(service.process.pid), *service.children()]
    frames = [frame(at, rows[at : at + frame_rows]) for at in range(0, len(rows), frame_rows)]
    before = sum(sum(each.cpu_times()[:2]) for each in processes)
    with service.socket("/v1/ingest", compression=None, max_queue=None) as socket:
        hello(socket, ids, stream)
        for number, data in enumerate(frames, 1):
            socket.send(data)
            if waits or number == len(frames):
                until_ack(socket, min(number * frame_rows, len(rows)))
    eventually(lambda: not client.channel(ids[-1])["connected"])
    return sum(sum(each.cpu_times()[:2]) for each in processes) - before


def main():
    print("CPU time of 3 gauges with 18 planes, over that of the planes' loads as 18 plain channels")
    gauges = 300 * np.column_stack([filtered(0.2, 2_000_000, seed) for seed in range(3)])
    loads = rosette(**STEEL, strain_factor=1e-6).loads(gauges)
    with tempfile.TemporaryDirectory() as folder, Service(folder) as service, Client(service.url) as client:
        inputs = [client.create_channel(f"gauge-{n}", unit="um/m")["id"] for n in range(3)]
        planes = [
            each["channel"] for each in client.create_set("r", "rosette", inputs, **STEEL)["directions"]
        ]
        plain = [client.create_channel(f"plain-{n}")["id"] for n in range(18)]
        for what, rows, frame_rows, waits in (
            ("frames of 4,096 rows", len(gauges), 4096, False),
            ("frames of 100 rows, each acknowledged", 60_000, 100, True),
        ):
            seconds = [
                [
                    cost(service, client, ids, samples[:rows], frame_rows, waits, f"{what} {round}")
                    for ids, samples in ((inputs, gauges), (plain, loads))
                ]
                for round in range(ROUNDS)
            ]
            combined, alone = np.median(seconds, axis=0)
            verdict = f"target at most {TARGET:g}x: {'met' if combined / alone <= TARGET else 'MISSED'}"
            print(f"  {what:42}{combined / alone:7.2f}x  {verdict:30}{combined:.2f} s against {alone:.2f} s")
        for ours, theirs in zip(map(client.channel, planes), map(client.channel, plain), strict=True):
            # The plain channels got the loads as float32, which moves a few of the smallest loops.
            assert ours["samples"] == theirs["samples"]
            assert abs(ours["loops"] / theirs["loops"] - 1) < 1e-3
