"""A rig's longest wait from credit to samples, beside each kind of load. The rigs run in another process.

`python -m benchmarks.rig_wait [SECONDS] [--tls] [OPTION…]` passes further options to `rainstream serve`.
"""

import asyncio
import gc
import json
import multiprocessing
import ssl
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import redis
import uvloop
from websockets.asyncio.client import connect

from tests.loads import band
from tests.rest import STEEL, channel, drive, ok, signal
from tests.services import Service
from tests.store.servers import certificate

GRID = {"lower": -8, "upper": 8, "classes": 64}
LOGGERS, CHANNELS, RATE, FRAME_SECONDS = 64, 64, 5000, 0.05
RIGS, RIG_RATE, RIG_STEP = 8, 2048, 64
TARGET_SECONDS = 0.1


def opened(url, cert):
    trust = cert and ssl.create_default_context(cafile=cert)
    return connect("ws" + url[4:], ssl=trust, compression=None, proxy=None, close_timeout=0, open_timeout=60)


async def rig(url, cert, began, seconds):
    waits, blocks = [], []
    async with opened(url, cert) as link:
        await link.send(json.dumps({"type": "start", "offset": 0}))
        await link.recv()
        for step in range(round(seconds * RIG_RATE / RIG_STEP)):
            await asyncio.sleep(began + step * RIG_STEP / RIG_RATE - time.monotonic())
            asked = time.monotonic()
            await link.send(json.dumps({"type": "ack", "offset": step * RIG_STEP}))
            await link.send(json.dumps({"type": "credit", "samples": RIG_STEP}))
            blocks.append(await link.recv())
            waits.append(time.monotonic() - asked)
            if time.monotonic() > began + seconds:
                break
    return waits, b"".join(block[8:] for block in blocks)


def rigs(urls, cert, began, seconds):
    async def together():
        return await asyncio.gather(*(rig(url, cert, began + n / 300, seconds) for n, url in enumerate(urls)))

    gc.disable()
    return uvloop.run(together())


async def logger(service, cert, ids, rows, began, end, paced):
    """It sends `rows` again and again, and returns the samples that were acknowledged."""
    data, acknowledged = rows.tobytes(), 0
    async with opened(service.url + "/v1/ingest", cert) as link:
        hello = {"type": "hello", "stream": str(began), "channels": ids, "dtype": "f32", "take_over": True}
        await link.send(json.dumps(hello))
        assert json.loads(await link.recv())["type"] == "ready"

        async def send():
            for number in range(10**9):
                await asyncio.sleep(began + paced * number * FRAME_SECONDS - time.monotonic())
                await link.send((number * len(rows)).to_bytes(8, "little") + data)

        async def hear():
            nonlocal acknowledged
            async for message in link:
                acknowledged = json.loads(message).get("offset", acknowledged)

        tasks = [asyncio.create_task(send()), asyncio.create_task(hear())]
        await asyncio.sleep(end - time.monotonic())
        for task in tasks:
            task.cancel()
        link.transport.abort()
    return acknowledged * len(ids)


def analyses(service, end):
    while time.monotonic() < end:
        body = {"material": STEEL, "notch_factor": 100, "nestings": 2_000_000}
        ok(service.http.post("/v1/channels/source/local-strain", json=body))


def rewrites(service, end):
    with redis.Redis(unix_socket_path=str(service.folder / "data/store.sock"), socket_timeout=60) as store:
        while time.monotonic() < end:
            if not store.info("persistence")["aof_rewrite_in_progress"]:
                store.bgrewriteaof()
            time.sleep(0.5)


def stalls(service, end):
    store = service.store()
    while time.monotonic() + 2 < end:
        store.suspend()
        time.sleep(2)
        store.resume()
        time.sleep(0.5)


def main(seconds=10, tls=False, options=()):
    print(f"{RIGS} rigs' wait from credit to samples, {seconds} s beside each load{', with TLS' * tls}")
    rows = band(CHANNELS * 32_768).reshape(CHANNELS, -1).T.astype("<f4", order="C")
    fleet = (LOGGERS, rows[: round(RATE * FRAME_SECONDS)], True)
    loads = {
        "nothing": ((0, None, True), []),
        f"{LOGGERS * CHANNELS:,} channels at 5 kHz, and analyses": (fleet, [analyses, analyses]),
        "… and rewrites of the log": (fleet, [rewrites]),
        "a store that stalls for 2 s": ((1, *fleet[1:]), [stalls]),
        "16 loggers flat out, frames of 256 KiB": ((16, rows[:1024], False), []),
        "4 loggers flat out, frames of 8 MiB": ((4, rows, False), []),
    }
    with tempfile.TemporaryDirectory() as folder:
        files = certificate(Path(folder)) if tls else None
        cert = files and files[0]
        with (
            Service(folder, "--log-level", "warning", *options, tls=files) as service,
            ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as rig_process,
            ThreadPoolExecutor(8) as threads,
        ):
            rig_process.submit(rigs, [], None, 0, 0).result()
            groups = [[f"l{n}.c{c}" for c in range(CHANNELS)] for n in range(LOGGERS)]
            list(threads.map(lambda id: channel(service, id, **GRID), np.ravel(groups).tolist()))
            channel(service, "source", rows[:, 0], **GRID)
            waveform = {"sample_rate": RIG_RATE, "frequency": 30, "max_rate": 300}
            ids = [
                drive(service, channel="source", repeats=100, waveform=waveform)["id"] for _ in range(RIGS)
            ]
            urls = [f"{service.url}/v1/drives/{id}/stream" for id in ids]

            async def log(count, rows, paced, began):
                starts = began + np.linspace(0, FRAME_SECONDS, count)
                return await asyncio.gather(
                    *(
                        logger(service, cert, group, rows, start, began + seconds, paced)
                        for group, start in zip(groups, starts, strict=False)
                    )
                )

            for name, (loggers, others) in loads.items():
                began = time.monotonic() + 0.5
                playing = rig_process.submit(rigs, urls, cert, began, seconds)
                time.sleep(0.3)
                beside = [threads.submit(other, service, began + seconds) for other in others]
                counted = sum(uvloop.run(log(*loggers, began)))
                waits, played = zip(*playing.result(), strict=True)
                for other in beside:
                    other.result()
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
    words = [word for word in sys.argv[1:] if word != "--tls"]
    length = int(words.pop(0)) if words and words[0].isdigit() else 10
    main(length, "--tls" in sys.argv, words)
