"""The service on Debian's Redis, which goes away and comes back."""

import threading
import time

import numpy as np
import psutil
import pytest

from rainstream.limits import MIB
from rainstream.store.records import CHANNEL, FORMAT_KEY
from tests.faults.traffic import GRID, differences, noise
from tests.services import eventually, frame, hello, run_cli, until_ack


def test_the_start_warns_of_eviction(external):
    assert "Redis may evict counts" in external.log


def test_rest_answers_503_until_redis_is_back(external, redis, channel):
    path = f"/v1/channels/{channel}"
    requests = [
        *(("GET", route, None) for route in ("/readyz", "/v1/channels", f"{path}/matrix", f"{path}/events")),
        ("PUT", path, GRID),
        ("POST", f"{path}/samples", [1, 2, 1]),
        ("POST", "/v1/counts", {"channel": channel}),
        ("POST", "/v1/drives", {"channel": channel}),
        ("DELETE", path, None),
    ]
    redis.kill()
    try:
        for method, route, body in requests:
            answer = external.http.request(method, route, json=body)
            assert (answer.status_code, answer.json()["code"]) == (503, "store_unavailable"), route
            assert int(answer.headers["Retry-After"]) > 0
        assert external.http.get("/healthz").is_success
        with external.socket("/v1/ingest") as socket:
            assert hello(socket, [channel])["code"] == "store_unavailable"
    finally:
        redis.start()
    assert external.http.get(path).json()["samples"] == 0


def test_a_flood_is_neither_acknowledged_nor_kept_while_redis_is_away(external, redis, channel):
    rows, frames, sent = MIB // 4, 200, []
    block, process = np.zeros(rows), psutil.Process(external.process.pid)

    def flood():
        for number in range(frames):  # With no regard for the window.
            socket.send(frame(number * rows, block))
            sent.append(number)

    def stalled():
        before = len(sent)
        time.sleep(0.3)
        return len(sent) == before > 0

    with external.socket("/v1/ingest") as socket:
        hello(socket, [channel])
        memory = process.memory_info().rss
        redis.kill()
        try:
            (sender := threading.Thread(target=flood)).start()
            eventually(stalled)
            assert len(sent) < frames / 2
            assert process.memory_info().rss - memory < 64 * MIB
            with pytest.raises(TimeoutError):
                socket.recv(timeout=0)
        finally:
            redis.start()
        until_ack(socket, frames * rows)
        sender.join()
    assert external.http.get(f"/v1/channels/{channel}").json()["samples"] == frames * rows


def test_a_full_redis_can_be_read_and_emptied(external, redis, channel):
    path, samples = f"/v1/channels/{channel}", noise(100, 0)
    external.http.post(f"{path}/samples", json=samples.tolist()).raise_for_status()
    redis.client.config_set("maxmemory", 1)
    try:
        refused = external.http.post(f"{path}/samples", json=[0, 3, 0])
        assert (refused.status_code, refused.json()["code"]) == (503, "store_full")
        assert differences(external.http.get(f"{path}/matrix").json(), samples) == []
        assert external.http.delete(path).status_code == 204
    finally:
        redis.client.config_set("maxmemory", 0)
    assert redis.client.keys(f"*{channel}*") == []


def test_a_record_of_an_unknown_format_is_never_changed(external, redis, channel, tmp_path):
    key, path = CHANNEL.key(channel), f"/v1/channels/{channel}"
    redis.client.hset(key, "format", 3)
    before = redis.client.hgetall(key)
    answers = [
        external.http.get(f"{path}/matrix"),
        external.http.put(path, json=GRID),
        external.http.post(f"{path}/samples", json=[0, 1]),
        external.http.delete(f"{path}/curve"),
        external.http.delete(path),
    ]
    assert [answer.json()["code"] for answer in answers] == ["unknown_format"] * len(answers)
    with external.socket("/v1/ingest") as socket:
        assert hello(socket, [channel], take_over=True)["code"] == "unknown_format"
    backup = run_cli("backup", tmp_path / "backup.gz", "--redis-url", redis.url)
    assert (backup.returncode, b"newer Rainstream" in backup.stderr) == (1, True)
    assert not list(tmp_path.iterdir())
    assert redis.client.hgetall(key) == before
    redis.client.delete(key)


def test_a_store_of_an_unknown_format_is_refused(external, redis):
    redis.client.set(FORMAT_KEY, 3)
    try:
        assert external.http.get("/readyz").status_code == 503
        start = run_cli("serve", "--port", 0, "--redis-url", redis.url)
        assert (start.returncode, b"the store has format 3" in start.stderr) == (1, True)
        assert redis.client.get(FORMAT_KEY) == b"3"
    finally:
        redis.client.set(FORMAT_KEY, 2)
