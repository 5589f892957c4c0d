"""A fleet on one worker: loggers of 64 channels at 5 kHz, 8 rigs, matrix reads and a local-strain analysis.

Latencies count from the moment a frame or read was due, so a stalled sender hides nothing.
`python -m benchmarks.fleet SECONDS CHANNELS…` runs other sizes.
"""

import asyncio
import gc
import json
import sys
import tempfile
import time
from collections import deque
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import numpy as np
import psutil
import uvloop
from websockets.asyncio.client import connect

from benchmarks.measuring import count_of, filtered
from rainstream.client import AsyncClient
from rainstream_kernels import Grid
from tests.rest import STEEL, channel, drive, matrix, ok, signal
from tests.services import Service, eventually

GRID = {"lower": -3, "upper": 3, "classes": 64}
CHANNELS, FRAME_ROWS, FRAME_SECONDS = 64, 250, 0.05
RIGS, RIG_RATE, RIG_BUFFER, RIG_STEP = 8, 2048, 512, 128
READS_A_SECOND = 20


async def until(moment):
    await asyncio.sleep(max(moment - time.monotonic(), 0))


async def logger(url, ids, frames, began):
    due, latencies = deque(), []
    async with connect(url + "/v1/ingest", compression=None, proxy=None) as link:
        await link.send(json.dumps({"type": "hello", "stream": "run", "channels": ids, "dtype": "f32"}))
        await link.recv()

        async def hear():
            while len(latencies) < len(frames):
                offset = json.loads(await link.recv())["offset"]
                while len(latencies) < offset // FRAME_ROWS:
                    latencies.append(time.monotonic() - due.popleft())

        hearing = asyncio.create_task(hear())
        for number, data in enumerate(frames):
            due.append(began + number * FRAME_SECONDS)
            await until(due[-1])
            await link.send(data)
        await hearing
    return latencies


async def rig(url, id, began, seconds):
    """The samples, and the least that its buffer held, in seconds. It plays by the clock."""
    blocks, received, least = [], 0, np.inf
    async with connect(f"{url}/v1/drives/{id}/stream", compression=None, proxy=None) as link:
        await link.send(json.dumps({"type": "start", "offset": 0, "credit": RIG_BUFFER}))
        await link.recv()
        steps = range(RIG_STEP, seconds * RIG_RATE, RIG_STEP)

        async def hear():
            nonlocal received, least
            while received < steps[-1] + RIG_BUFFER:
                blocks.append(np.frombuffer(await link.recv(), "<f4", offset=8))
                least = min(least, received / RIG_RATE - (time.monotonic() - began))
                received += blocks[-1].size

        hearing = asyncio.create_task(hear())
        for played in steps:
            await until(began + played / RIG_RATE)
            await link.send(json.dumps({"type": "credit", "samples": RIG_STEP}))
            await link.send(json.dumps({"type": "ack", "offset": min(played, received)}))
        await hearing
    return np.concatenate(blocks), least


async def reader(client, ids, began, seconds):
    async def read(id, due):
        await client.matrix(id)
        return time.monotonic() - due

    await client.matrix(ids[0])  # The client's first call imports half of its library.
    reads = []
    for number in range(seconds * READS_A_SECOND):
        await until(due := began + number / READS_A_SECOND)
        reads.append(asyncio.create_task(read(ids[number * 37 % len(ids)], due)))
    return await asyncio.gather(*reads)


async def analyst(client, end):
    done = 0
    while time.monotonic() < end:
        await client.local_strain("source", material=STEEL, notch_factor=200, nestings=2_000_000)
        done += 1
    return done


async def exercise(service, groups, drives, frames, seconds):
    url, began = "ws" + service.url[4:], time.monotonic() + 3 + len(groups) / 32
    phases = np.random.default_rng(0).uniform(0, FRAME_SECONDS, len(groups))
    async with AsyncClient(service.url) as client:
        return await asyncio.gather(
            asyncio.gather(
                *(logger(url, ids, frames, began + phase) for ids, phase in zip(groups, phases, strict=True))
            ),
            asyncio.gather(*(rig(url, id, began + 0.007 * n, seconds) for n, id in enumerate(drives))),
            reader(client, [id for ids in groups for id in ids], began, seconds),
            analyst(client, began + seconds),
        )


class Outcome(NamedTuple):
    """`cores` has the CPU of the worker, the store and the rig process. `written` is bytes a second."""

    held: bool
    cores: tuple
    written: float


def _used(processes):
    return (
        np.array([[sum(p.cpu_times()[:2]), p.io_counters().write_bytes] for p in processes])
        .reshape(-1, 2)
        .sum(0)
    )


def holds(loggers, seconds, nodes=(), settings=None, release=None):
    """On the embedded store, or on the `nodes` of a cluster. `release` runs another version."""
    options = ["--log-level", "warning", *(["--redis-url", nodes[0].url] if nodes else [])]
    rows = np.column_stack(
        [filtered(0.2, round(seconds / FRAME_SECONDS) * FRAME_ROWS, seed) for seed in range(CHANNELS)]
    )
    frames = [
        at.to_bytes(8, "little") + rows[at : at + FRAME_ROWS].tobytes()
        for at in range(0, len(rows), FRAME_ROWS)
    ]
    with (
        tempfile.TemporaryDirectory() as folder,
        Service(folder, *options, **release or {}) as service,
        ThreadPoolExecutor(4) as threads,
    ):
        groups = [[f"l{n}.c{c}" for c in range(CHANNELS)] for n in range(loggers)]
        ids = np.ravel(groups).tolist()
        list(threads.map(lambda id: channel(service, id, **GRID, **settings or {}), ids))
        waveform = {"sample_rate": RIG_RATE, "frequency": 30, "max_rate": 100}
        channel(service, "source", rows[:, 0], **GRID)
        drives = [
            drive(service, channel="source", repeats=1000, waveform=waveform)["id"] for _ in range(RIGS)
        ]
        stores = [psutil.Process(node.process.pid) for node in nodes] or [service.store()]
        # The processes of the analyses are left out: they take whatever time remains.
        others = [c for c in service.children() if c not in stores and "to_process" not in str(c.cmdline())]
        parties = [[psutil.Process(service.process.pid)], stores, others]
        before = np.array([_used(processes) for processes in parties])
        gc.collect()
        gc.freeze()  # A pause of the load generator's own would count against the service.
        psutil.cpu_times_percent()
        acks, rigs, reads, analyses = uvloop.run(exercise(service, groups, drives, frames, seconds))
        stolen = getattr(psutil.cpu_times_percent(), "steal", 0)
        eventually(lambda: not ok(service.http.get(f"/v1/channels/{ids[-1]}"))["connected"])
        time.sleep(1)  # The last folds belong to the cost.
        cores, written = (np.array([_used(processes) for processes in parties]) - before).T / seconds

        expected = [count_of(column, Grid(**GRID)).matrix.tolist() for column in rows.T]
        for number, document in enumerate(threads.map(partial(matrix, service), ids)):
            assert (document["counts"], document["samples"]) == (expected[number % CHANNELS], len(rows))
        for id, (samples, _) in zip(drives, rigs, strict=True):
            assert np.array_equal(samples, signal(service, id, limit=samples.size))

    ack, read, least = np.percentile(acks, 99), np.percentile(reads, 99), min(least for _, least in rigs)
    held = ack <= 0.2 and read <= 0.05 and least > 0
    print(
        f"  {loggers * CHANNELS:5,} channels: {'holds' if held else 'FAILS'}; nothing lost; "
        f"99% of acks in {ack * 1e3:.0f} ms, of reads in {read * 1e3:.0f} ms; "
        f"rigs kept {least * 1e3:.0f} of 250 ms; {analyses} analyses; "
        f"CPU: worker {cores[0]:.0%}, store {cores[1]:.0%}, rigs {cores[2]:.0%}; "
        f"{written.sum() / len(ids) / 1e3:.1f} kB/s a channel to disk; "
        f"the host withheld {stolen:.1f}% of the cores",
        flush=True,
    )
    return Outcome(held, tuple(cores), written.sum())


def main(seconds=60, sizes=(4096,)):
    print(f"The fleet, for {seconds} s at each size (acks within 200 ms, reads within 50 ms, no rig dry)")
    for channels in sizes:
        holds(channels // CHANNELS, seconds)


if __name__ == "__main__":
    main(int(sys.argv[1]), map(int, sys.argv[2:])) if sys.argv[2:] else main()
