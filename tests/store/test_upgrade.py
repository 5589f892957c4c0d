"""What the first release wrote, also as a crash left it, opens whole and goes on."""

import gzip
import re
import shutil
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

from rainstream.client import Client
from rainstream.store.journals import JOURNAL
from rainstream.store.log_files import command_files
from rainstream.store.records import CHANNEL
from rainstream_kernels import Grid, RainflowCounter
from tests.faults.traffic import GRID, differences, joined_differences, noise
from tests.released import COMMIT, first_release
from tests.rest import CURVE, matrix, ok, signal
from tests.services import RedisServer, Service, eventually, frame, hear, hello, run_cli, say, until_ack

pytestmark = pytest.mark.long

ROWS = noise((4000, 2), 0)
SCALED = {"lower": -1, "upper": 1, "classes": 8, "out_of_range": "extend", "scale": -2, "missing_values": [3]}
RAW = np.round(2 * ROWS[:, 0])


def crash(service):
    processes = [psutil.Process(service.process.pid), *service.children()]
    for process in processes:
        with suppress(psutil.Error):
            process.kill()
    service.process.wait()
    psutil.wait_procs(processes, 5)


def fill(service):
    """Channels of one stream, of several and of none, a count and a drive. Then the service dies."""
    for id, settings in {"one": GRID, "two": GRID, "scaled": SCALED, "empty": GRID}.items():
        ok(service.http.put(f"/v1/channels/{id}", json=settings))
    ok(service.http.put("/v1/channels/two/curve", json={"curve": CURVE}))
    ok(service.http.post("/v1/channels/two/samples?stream=early&offset=0", json=ROWS[3000:3500, 1].tolist()))
    ok(service.http.post("/v1/channels/scaled/samples", json=RAW[:900].tolist()))
    count = ok(service.http.post("/v1/counts", json={"channel": "two"}))["id"]
    waveform = {"sample_rate": 100, "frequency": 5, "rest": 0}
    drive = ok(service.http.post("/v1/drives", json={"count": count, "waveform": waveform}))["id"]
    with service.socket("/v1/ingest") as logger, service.socket(f"/v1/drives/{drive}/stream") as rig:
        hello(logger, ["one", "two"])
        for start in range(0, 2000, 100):
            logger.send(frame(start, ROWS[start : start + 100]))
            until_ack(logger, start + 100)
        say(rig, "start", credit=700)
        hear(rig), hear(rig)
        say(rig, "ack", offset=500)
        eventually(lambda: ok(service.http.get(f"/v1/drives/{drive}"))["acknowledged"] == 500)
        documents = {id: matrix(service, id) for id in ("one", "two", "scaled", "empty")}
        seen = {"count": matrix(service, count, "count"), "signal": signal(service, drive), "drive": drive}
        damage = ok(service.http.get("/v1/channels/two"))["damage"]
        crash(service)
    return SimpleNamespace(documents=documents, damage=damage, **seen)


def assert_goes_on(service, old):
    with Client(service.url) as client:
        for id, document in old.documents.items():
            assert document.items() <= client.matrix(id).items()
        assert old.count.items() <= client.matrix(count=old.count["id"]).items()
        assert client.channel("two")["damage"] == pytest.approx(old.damage)
        client.create_channel("scaled", **SCALED)
        runs = {id: [(run["stream"], run["samples"]) for run in client.runs(id)] for id in old.documents}
        assert runs == {
            "one": [("run", 2000)],
            "two": [("(earlier)", 2500)],
            "scaled": [("(earlier)", 900)],
            "empty": [],
        }

        assert client.change_run(None, "run", name="lap")["channels"] == ["one"]
        with client.logger(["one", "two"], stream="run") as logger:
            assert logger.acknowledged == 2000
            logger.send(ROWS[:3000])
        with client.logger("two", stream="early") as logger:
            logger.send(ROWS[3000:, 1])
        with client.logger("scaled") as logger:
            logger.send(RAW[900:])
        assert differences(client.matrix("one"), ROWS[:3000, 0]) == []
        assert differences(client.matrix("one", run="run"), ROWS[:3000, 0]) == []
        in_order = np.concatenate([ROWS[3000:3500, 1], ROWS[:3000, 1], ROWS[3500:, 1]])
        assert differences(client.matrix("two"), in_order) == []
        client.change_run("two", "early", excluded=True)
        assert joined_differences(client.matrix("two"), in_order[:3500]) == []
        assert client.set_timing("two", sample_rate=100)["duration"] == 35
        counter = RainflowCounter(Grid(-1, 1, 8), out_of_range="extend", scale=-2, missing_values=[3])
        counter.push(RAW)
        assert client.matrix("scaled")["counts"] == counter.count().matrix.tolist()
        with client.rig(old.drive, take_over=True) as rig:
            assert np.concatenate(list(rig)).tobytes() == old.signal[500:].tobytes()


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    return first_release(tmp_path_factory.mktemp("release")) or pytest.skip(f"this clone lacks {COMMIT}")


def test_a_data_folder_and_its_backup(release, tmp_path):
    with Service(tmp_path / "old", **release) as service:
        old = fill(service)
    shutil.copytree(tmp_path / "old/data", tmp_path / "new/data", ignore=shutil.ignore_patterns("*.sock"))
    assert (
        run_cli("backup", tmp_path / "1.gz", "--data-dir", tmp_path / "old/data", **release).returncode == 0
    )
    assert run_cli("restore", tmp_path / "1.gz", "--data-dir", tmp_path / "restored/data").returncode == 0
    for name in ("new", "restored"):
        with Service(tmp_path / name) as service:
            assert_goes_on(service, old)

    def backup(file):
        assert run_cli("backup", file, "--data-dir", tmp_path / "new/data").returncode == 0
        return gzip.decompress(file.read_bytes())

    before = backup(tmp_path / "2.gz")
    for command in (["serve", "--port", 0], ["backup", tmp_path / "no.gz"], ["restore", tmp_path / "1.gz"]):
        refused = run_cli(*command, "--data-dir", tmp_path / "new/data", **release)
        assert (refused.returncode, b"the store has format 2" in refused.stderr) == (1, True)
    refused = run_cli("restore", tmp_path / "2.gz", "--data-dir", tmp_path / "old/data", **release)
    assert (refused.returncode, b"needs a newer Rainstream" in refused.stderr) == (1, True)
    assert backup(tmp_path / "3.gz") == before


def test_a_redis_that_is_killed_with_only_some_channels_in_the_new_form(release, tmp_path):
    """Each channel takes the new form in one write, so this is all that a kill can leave."""
    with RedisServer(tmp_path / "redis") as redis:
        with Service(tmp_path / "old", "--redis-url", redis.url, **release) as service:
            old = fill(service)
        with Service(tmp_path / "new", "--redis-url", redis.url) as service:
            with service.socket("/v1/ingest") as logger:
                assert hello(logger, ["two"])["offset"] == 2000
                crash(service)
                redis.kill()
            redis.start()
            assert [redis.client.hget(CHANNEL.key(id), "format") for id in ("one", "two")] == [b"1", b"2"]
            assert_goes_on(service.start(), old)
        assert redis.client.keys(CHANNEL.key("*", "cells")) == []


def test_the_upgrade_is_cut_off_after_every_write(release, tmp_path):
    """A kill of the service or of Redis leaves some beginning of the log. Each one is tried."""
    with RedisServer(tmp_path / "redis") as redis:
        with Service(tmp_path / "old", "--redis-url", redis.url, **release) as service:
            old = fill(service)
        (file,) = command_files(redis.folder)
        upgrade_begins = file.stat().st_size
        with Service(tmp_path / "new", "--redis-url", redis.url) as service:
            with service.socket("/v1/ingest") as logger:
                assert hello(logger, ["one", "two"])["offset"] == 2000
            eventually(lambda: not redis.client.scard(JOURNAL.index))
            log, seen = file.read_bytes(), set()
            commands = re.compile(rb"\*\d+\r\n\$\d+\r\n[A-Za-z]+\r\n").finditer(log, upgrade_begins)
            for end in [*(command.start() for command in commands), len(log)]:
                redis.kill()
                file.write_bytes(log[:end])
                redis.start()
                eventually(lambda: service.http.get("/v1/channels/one").is_success)
                seen.add(b"".join(redis.client.hget(CHANNEL.key(id), "format") for id in old.documents))
                for id, document in old.documents.items():
                    assert document.items() <= matrix(service, id).items()
                with service.socket("/v1/ingest") as logger:
                    assert hello(logger, ["one", "two"], take_over=True)["offset"] == 2000
                    logger.send(frame(2000, ROWS[2000:3000]))
                    until_ack(logger, 3000)
                assert differences(matrix(service, "one"), ROWS[:3000, 0]) == []
                eventually(lambda: not redis.client.hexists(CHANNEL.key("two"), "journal"))
            assert seen == {b"1111", b"2211"}
