"""Workers that share nothing but Redis: in one service with `--workers 2`, and in a second service."""

import re

import numpy as np
import psutil
import pytest

from rainstream.client import Client
from tests.faults.traffic import differences, noise
from tests.services import Service, eventually, frame, hear, hello, say, until_ack, until_error

pytestmark = pytest.mark.long


def ready_workers(service):
    ready = re.findall(r'"message": "ready", "pid": (\d+)', service.log)
    return [child for child in service.children() if str(child.pid) in ready]


@pytest.fixture(scope="module")
def double(redis, tmp_path_factory):
    with Service(tmp_path_factory.mktemp("double"), "--redis-url", redis.url, "--workers", 2) as running:
        yield running
        assert "Traceback" not in running.log


@pytest.fixture
def services(external, double):
    if double.process.poll() is not None:
        double.start()
    eventually(lambda: len(ready_workers(double)) == 2, 240)
    return double, external


def test_a_writer_is_fenced_from_another_service(services, channel):
    samples = noise(900, 0)
    with services[0].socket("/v1/ingest") as old, services[1].socket("/v1/ingest") as new:
        hello(old, [channel])
        old.send(frame(0, samples[:300]))
        until_ack(old, 300)
        with services[1].socket("/v1/ingest") as stranger:
            assert hello(stranger, [channel], "other")["code"] == "channel_busy"
        assert hello(new, [channel])["offset"] == 300
        old.send(frame(300, samples[300:600]))
        assert hear(old)["code"] == "fenced"
        new.send(frame(200, samples[200:]))
        until_ack(new, 900)
    for service in services:
        assert differences(service.http.get(f"/v1/channels/{channel}/matrix").json(), samples) == []


def test_a_drive_moves_to_another_service(services, channel):
    here, there = services
    here.http.post(f"/v1/channels/{channel}/samples", json=noise(2000, 1).tolist())
    path = "/v1/drives/" + here.http.post("/v1/drives", json={"channel": channel}).json()["id"]
    signal = np.frombuffer(there.http.get(f"{path}/signal").content, "<f4")
    with here.socket(f"{path}/stream") as old, Client(there.url) as client:
        say(old, "start", credit=500, controller="old")
        assert hear(old)["type"] == "ready"
        first = hear(old)[1]
        say(old, "ack", offset=300)
        eventually(lambda: there.http.get(path).json()["acknowledged"] == 300)
        with client.rig(path.rpartition("/")[2], take_over=True) as rig:
            assert until_error(old)["code"] == "fenced"
            assert np.array_equal(np.concatenate([first[:300], *rig]), signal)


def test_metrics_add_up_and_a_killed_worker_is_replaced(services, channel):
    service = services[0]
    workers = ready_workers(service)

    def committed():
        text = service.http.get("/metrics", headers={"Connection": "close"}).text
        return float(re.search(r"^rainstream_samples_total (\S+)", text, re.MULTILINE)[1])

    def log(rows):
        with Client(service.url) as client, client.logger(channel) as logger:
            logger.send(noise(rows, 2))
        # A worker that is suspended before it has let go keeps the channel until its lease ends.
        eventually(lambda: not services[1].http.get(f"/v1/channels/{channel}").json()["connected"])

    before = committed()
    for idle, rows in zip(workers, (100, 20), strict=True):  # So that each serves one logger.
        idle.suspend()
        try:
            log(rows)
        finally:
            idle.resume()
    assert committed() == before + 120

    workers[0].kill()
    eventually(lambda: set(ready_workers(service)) - set(workers), 240)
    workers[1].suspend()
    try:
        log(3)
        assert committed() == before + 123
    finally:
        workers[1].resume()


def test_no_worker_outlives_a_killed_service(services):
    children = services[0].children()
    assert len(children) >= 2
    services[0].kill()

    def has_ended(child):
        try:
            return child.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    eventually(lambda: all(map(has_ended, children)))
