"""Memory in the service and in Redis as samples add up, and how soon a second start is ready."""

import tempfile
import time

import numpy as np
import psutil
import redis

from benchmarks.measuring import filtered
from rainstream.client import Client
from tests.services import Service

LOGGERS, CHANNELS, ROWS, FRAME_ROWS = 4, 64, 1_000_000, 1000


def main():
    total = LOGGERS * CHANNELS
    print(f"Memory with {total} open channels of 64 classes, band signal")
    rows = np.column_stack([filtered(0.2, ROWS, seed) for seed in range(CHANNELS)])
    with tempfile.TemporaryDirectory() as folder, Service(folder, "--log-level", "warning") as service:
        worker = psutil.Process(service.process.pid)
        with (
            Client(service.url) as client,
            redis.Redis(unix_socket_path=f"{folder}/data/store.sock") as store,
        ):
            groups = [[f"l{n}.c{c}" for c in range(CHANNELS)] for n in range(LOGGERS)]
            for id in np.ravel(groups):
                client.create_channel(id, -3, 3)
            print(f"  idle: service {worker.memory_info().rss / 1e6:.0f} MB")
            loggers = [client.logger(ids, dtype="f32", buffer_bytes=1 << 20) for ids in groups]
            for lap in range(1, 11):
                used = []  # Redis's memory swings, as journals grow and are folded in.
                for start in range(0, ROWS, FRAME_ROWS):
                    for logger in loggers:  # Each lap is rolled, so that new cells keep coming.
                        logger.send(np.roll(rows[start : start + FRAME_ROWS], lap, axis=1))
                    if start % (20 * FRAME_ROWS) == 0:
                        used.append(store.info("memory")["used_memory"] / 1e6)
                for logger in loggers:
                    logger.flush()
                if lap in (1, 10):
                    assert {channel["samples"] for channel in client.channels()} == {lap * ROWS}
                    stored = sum(store.memory_usage(key) for key in store.scan_iter("rs:channel:*")) / total
                    print(
                        f"  {lap} M samples each: service {worker.memory_info().rss / 1e6:.0f} MB, "
                        f"Redis at most {max(used):.1f} MB in the last million, "
                        f"{stored / 1e3:.0f} kB a channel now"
                    )
        times = []
        for _ in range(3):
            service.stop()
            began = time.perf_counter()
            service.start()
            times.append(time.perf_counter() - began)
        print(f"A later start on that store is ready in {np.median(times):.2f} s")
