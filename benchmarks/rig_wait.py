"""A rig's longest wait from credit to samples, beside each kind of load. The rigs run in another process.

They also play while the loggers connect.
`python -m benchmarks.rig_wait [SECONDS] [--tls] [--cluster] [OPTION…]` passes further options to
`rainstream serve`. A cluster has three nodes, and gets half as many channels.
"""

import asyncio
import gc
import itertools
import json
import multiprocessing
import ssl
import sys
import tempfile
import time
import uuid
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext, suppress
from pathlib import Path

import numpy as np
import redis
import uvloop
from websockets.asyncio.client import connect

from tests.loads import band
from tests.rest import STEEL, channel, drive, ok, signal
from tests.services import Service
from tests.store.servers import certificate, cluster

GRID = {"lower": -8, "upper": 8, "classes": 64}
LOGGERS, CHANNELS, RATE, FRAME_SECONDS = 64, 64, 5000, 0.05
RIGS, RIG_RATE, RIG_STEP = 8, 2048, 64
TARGET_SECONDS = 0.1


def opened(url, cert):
    trust = cert and ssl.create_default_context(cafile=cert)
    return connect("ws" + url[4:], ssl=trust, compression=None, proxy=None, close_timeout=0, open_timeout=60)


async def rig(url, cert, began, stop):
    """It plays until the file `stop` exists."""
    waits, blocks = [], []
    async with opened(url, cert) as link:
        await link.send(json.dumps({"type": "start", "offset": 0}))
        await link.recv()
        while not stop.exists():
            await asyncio.sleep(began + len(blocks) * RIG_STEP / RIG_RATE - time.monotonic())
            asked = time.monotonic()
            await link.send(json.dumps({"type": "ack", "offset": len(blocks) * RIG_STEP}))
            await link.send(json.dumps({"type": "credit", "samples": RIG_STEP}))
            blocks.append(await link.recv())
            waits.append(time.monotonic() - asked)
    return waits, b"".join(block[8:] for block in blocks)


def rigs(urls, cert, stop):
    async def together():
        began = time.monotonic() + 0.1
        return await asyncio.gather(*(rig(url, cert, began + n / 300, stop) for n, url in enumerate(urls)))

    gc.disable()
    return uvloop.run(together())


async def logger(service, cert, ids, rows, paced, seconds, connected):
    """Once all are `connected`, it sends `rows` again and again. Returns the samples acknowledged."""
    data, acknowledged = rows.tobytes(), 0
    async with opened(service.url + "/v1/ingest", cert) as link:
        hello = {"type": "hello", "stream": uuid.uuid4().hex, "channels": ids, "dtype": "f32"}
        await link.send(json.dumps(hello | {"take_over": True}))
        assert (ready := json.loads(await link.recv()))["type"] == "ready", ready
        began = await connected.wait() / connected.parties * FRAME_SECONDS + time.monotonic()

        async def send():
            for number in range(10**9):
                await asyncio.sleep(began + paced * number * FRAME_SECONDS - time.monotonic())
                await link.send((number * len(rows)).to_bytes(8, "little") + data)

        sending = asyncio.create_task(send())
        with suppress(TimeoutError):
            async with asyncio.timeout(seconds):
                while (message := json.loads(await link.recv()))["type"] == "ack":
                    acknowledged = message["offset"]
                raise AssertionError(message)
        sending.cancel()
        link.transport.abort()
    return acknowledged * len(ids)


def analyses(service, _, end):
    while time.monotonic() < end:
        body = {"material": STEEL, "notch_factor": 100, "nestings": 2_000_000}
        ok(service.http.post("/v1/channels/source/local-strain", json=body))


def rewrites(service, nodes, end):
    for url in itertools.cycle([node.url for node in nodes] or [f"unix://{service.folder}/data/store.sock"]):
        with redis.Redis.from_url(url, socket_timeout=60) as store:
            if not store.info("persistence")["aof_rewrite_in_progress"]:
                store.bgrewriteaof()
        time.sleep(0.5)
        if time.monotonic() > end:
            return


def stalls(service, _, end):
    store = service.store()
    while time.monotonic() + 2 < end:
        store.suspend()
        time.sleep(2)
        store.resume()
        time.sleep(0.5)


def main(seconds=10, tls=False, clustered=False, options=()):
    how = ", with TLS" * tls + ", on a cluster" * clustered
    print(f"{RIGS} rigs' wait from credit to samples, {seconds} s beside each load{how}")
    rows = band(CHANNELS * 32_768).reshape(CHANNELS, -1).T.astype("<f4", order="C")
    fleet = (LOGGERS // (1 + clustered), rows[: round(RATE * FRAME_SECONDS)], True)
    loads = {
        "nothing": ((0, None, True), []),
        f"{fleet[0] * CHANNELS:,} channels at 5 kHz, and analyses": (fleet, [analyses, analyses]),
        "… and rewrites of the log": (fleet, [rewrites]),
        "16 loggers flat out, frames of 256 KiB": ((16, rows[:1024], False), []),
        "4 loggers flat out, frames of 8 MiB": ((4, rows, False), []),
    }
    if not clustered:  # Only the embedded store's last word to a rig holds for that long.
        loads["a store that stalls for 2 s"] = ((1, *fleet[1:]), [stalls])
    with (
        tempfile.TemporaryDirectory() as folder,
        cluster(Path(folder), spare=0) if clustered else nullcontext([]) as nodes,
    ):
        options = [*options, *(["--redis-url", nodes[0].url] if nodes else [])]
        files = certificate(Path(folder)) if tls else None
        cert, stop = files and files[0], Path(folder) / "stop"
        with (
            Service(folder, "--log-level", "warning", *options, tls=files) as service,
            ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as rig_process,
            ThreadPoolExecutor(8) as threads,
        ):
            rig_process.submit(rigs, [], None, None).result()
            groups = [[f"l{n}.c{c}" for c in range(CHANNELS)] for n in range(LOGGERS)]
            list(threads.map(lambda id: channel(service, id, **GRID), np.ravel(groups).tolist()))
            channel(service, "source", rows[:, 0], **GRID)
            waveform = {"sample_rate": RIG_RATE, "frequency": 30, "max_rate": 300}
            ids = [
                drive(service, channel="source", repeats=1000, waveform=waveform)["id"] for _ in range(RIGS)
            ]
            urls = [f"{service.url}/v1/drives/{id}/stream" for id in ids]

            async def log(count, rows, paced, others):
                connected = asyncio.Barrier(count + 1)

                async def beside():
                    await connected.wait()
                    end = time.monotonic() + seconds
                    await asyncio.gather(*(asyncio.to_thread(other, service, nodes, end) for other in others))
                    await asyncio.sleep(end - time.monotonic())
                    return 0

                logging = (
                    logger(service, cert, ids, rows, paced, seconds, connected) for ids in groups[:count]
                )
                return sum(await asyncio.gather(beside(), *logging))

            for name, (loggers, others) in loads.items():
                stop.unlink(missing_ok=True)
                playing = rig_process.submit(rigs, urls, cert, stop)
                try:
                    counted = uvloop.run(log(*loggers, others))
                finally:
                    stop.touch()
                waits, played = zip(*playing.result(), strict=True)
                for id, data in zip(ids, played, strict=True):
                    assert signal(service, id, limit=len(data) // 4).tobytes() == data
                waits = np.concatenate(waits)
                print(
                    f"  {name:42} longest {waits.max() * 1e3:5.0f} ms: "
                    f"{'met' if waits.max() < TARGET_SECONDS else 'MISSED':7}"
                    f"median {np.median(waits) * 1e3:3.0f} ms; "
                    f"{counted / seconds / 1e6:5.1f} M samples/s counted",
                    flush=True,
                )


if __name__ == "__main__":
    words = [word for word in sys.argv[1:] if word not in ("--tls", "--cluster")]
    length = int(words.pop(0)) if words and words[0].isdigit() else 10
    main(length, "--tls" in sys.argv, "--cluster" in sys.argv, words)
