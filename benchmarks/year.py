"""A monitored structure: a year of ten-minute windows, a week's history, and a scrape of 1,000 channels."""

import tempfile
import time
from datetime import UTC, datetime, timedelta

import numpy as np
import redis

from benchmarks.measuring import fastest, filtered
from rainstream.client import Client
from rainstream_kernels import Grid, RainflowCounter
from tests.rest import CURVE
from tests.services import Service

RATE, DAYS, START = 10, 365, datetime(2025, 1, 1, tzinfo=UTC)
GRID = Grid(-3, 3, 64)


def year(service, client):
    client.create_channel("gauge", GRID.lower, GRID.upper, window=600, sample_rate=RATE)
    rows, uncut, began = 86_400 * RATE, RainflowCounter(GRID), time.perf_counter()
    traffic, daily = filtered(0.2, 3 * rows), np.sin(np.linspace(0, 2 * np.pi, rows, dtype=np.float32))
    with client.logger("gauge", stream="year", dtype="f32", start_time=START) as logger:
        for day in range(DAYS):
            load = traffic[day * 4001 :][:rows] + daily * np.float32(0.2 + 0.3 * np.sin(day / 9) ** 2)
            logger.send(load)
            uncut.push(load)
    print(f"  {DAYS * rows:,} samples in {DAYS * 144:,} windows took {time.perf_counter() - began:.0f} s")
    expected, joined = uncut.count(), np.array(client.matrix("gauge", since=START)["counts"])
    assert client.matrix("gauge")["counts"] == expected.matrix.tolist()
    assert np.array_equal(joined + joined.T, expected.matrix + expected.matrix.T)
    with redis.Redis(unix_socket_path=str(service.folder / "data/store.sock")) as store:
        used = sum(store.memory_usage(key, samples=0) for key in store.scan_iter("rs:*"))
    print(f"  the total and the join of all windows equal one uncut count; {used / 1e6:.1f} MB in Redis")

    week = {"by": "window", "since": START + timedelta(DAYS - 7), "curve": CURVE, "slopes": [3, 5, 8]}
    assert [item["duration"] for item in client.history("gauge", **week)["items"]] == [600] * 1008
    seconds = fastest({"week": lambda: client.history("gauge", **week)})["week"]
    print(f"  a week's history, with damage and three slopes: {seconds:.2f} s")


def scrape(service, client):
    ids, rows = [f"c{number}" for number in range(1000)], filtered(0.2, 1000 * 20_000).reshape(1000, -1).T
    for id in ids:
        client.create_channel(id, sample_rate=RATE)
        client.set_curve(id, CURVE)
    with client.logger(ids, dtype="f32") as logger:
        logger.send(rows)
        logger.flush()
        assert service.http.get("/metrics").text.count("rainstream_channel_damage{") == len(ids)
        seconds = fastest({"scrape": lambda: service.http.get("/metrics")})["scrape"]
    print(f"  a scrape of 1,000 connected channels with curves, on automatic grids: {seconds:.2f} s")


def main():
    print(f"A channel of 64 classes at {RATE} Hz with windows of ten minutes, for a year")
    with tempfile.TemporaryDirectory() as folder, Service(folder) as service, Client(service.url) as client:
        year(service, client)
        scrape(service, client)


if __name__ == "__main__":
    main()
