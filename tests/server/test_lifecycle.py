"""Starting, stopping and killing the service with its embedded store."""

import json
import signal as signals

import numpy as np
import psutil
import pytest
import rpc3

from tests.loads import band
from tests.rest import assert_counted, channel, drive, matrix, ok, signal
from tests.services import Service, eventually, frame, hear, hello, run_cli, say, until_ack


def gone(process):
    return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE


@pytest.mark.filterwarnings("ignore:Partially filled")
@pytest.mark.long
def test_measured_wheel_loads_survive_kill_9_and_come_back_from_a_rig(data, tmp_path):
    wheels = np.column_stack(
        [c.data for c in rpc3.read(str(data / "belgian_road_wheel_accel.rsp"), strip=False)[0]]
    )
    wheels, ids, rng = (
        wheels[:76_800].astype(np.float32),
        [f"wheel{n}" for n in range(6)],
        np.random.default_rng(0),
    )

    def send(socket, offset, end):
        while offset < end:
            rows = wheels[offset : min(offset + int(rng.integers(1, 3000)), end)]
            socket.send(frame(offset, rows))
            offset += len(rows)

    with Service(tmp_path) as service:
        for id in ids:
            channel(service, id, lower=-14, upper=14, classes=64)
        with service.socket("/v1/ingest") as socket:
            send(socket, hello(socket, ids)["offset"], 35_000)
            until_ack(socket, 35_000)
            send(socket, 35_000, 42_000)
            orphan = service.store()
            service.kill()
        assert not gone(orphan)
        service.start()
        assert gone(orphan)
        with service.socket("/v1/ingest") as socket:
            offset = hello(socket, ids)["offset"]
            assert 35_000 <= offset <= 42_000
            send(socket, offset, len(wheels))
            until_ack(socket, len(wheels))
        for column, id in enumerate(ids):
            assert_counted(measured := matrix(service, id), wheels[:, column])
            with (
                service.socket(f"/v1/drives/{drive(service, channel=id)['id']}/stream") as rig,
                service.socket("/v1/ingest") as back,
            ):
                hello(back, [channel(service, id + ".rig", lower=-14, upper=14, classes=64, gate=0)])
                say(rig, "start", credit=10**6)
                hear(rig)
                while not isinstance(message := hear(rig), dict):
                    back.send(frame(*message))
                until_ack(back, message["offset"])
            again = matrix(service, id + ".rig")
            assert (again["counts"], again["residue"]) == (measured["counts"], measured["residue"])


@pytest.mark.long
def test_acknowledged_rows_and_a_drives_position_are_on_disk(tmp_path):
    """The folder's path is too long for a socket, and both processes die at once."""
    load = band(3000).astype(np.float32)
    with Service(tmp_path / ("long folder é " * 9)) as service:
        id = drive(
            service, channel=channel(service, "c", load), waveform={"sample_rate": 100, "frequency": 3}
        )["id"]
        expected, played = signal(service, id), 0
        for step in (1234, 77):
            with service.socket(f"/v1/drives/{id}/stream") as rig:
                say(rig, "start", credit=step + 50)
                assert hear(rig)["offset"] == played
                assert np.array_equal(hear(rig)[1], expected[played : played + step + 50])
                say(rig, "ack", offset=(played := played + step))
                eventually(lambda at=played: ok(service.http.get(f"/v1/drives/{id}"))["acknowledged"] == at)
                store = service.store()
                store.kill()
                if step == 1234:
                    service.kill()
                    service.start()
        eventually(service.is_ready)  # The second time only the store died, and the service starts it again.
        assert_counted(matrix(service, "c"), load)
        assert ok(service.http.get(f"/v1/drives/{id}"))["acknowledged"] == played


@pytest.mark.parametrize("number", [signals.SIGTERM, signals.SIGINT])
@pytest.mark.long
def test_a_signal_acknowledges_what_was_stored_and_stops_the_store(tmp_path, number):
    load = band(200_000).astype(np.float32)
    with Service(tmp_path) as service:
        store, acknowledged = service.store(), 0
        with (
            service.socket("/v1/ingest") as socket,
            service.http.stream("GET", f"/v1/channels/{channel(service, 'c')}/events"),
        ):
            hello(socket, ["c"])
            for offset in range(0, len(load), 1000):
                socket.send(frame(offset, load[offset : offset + 1000]))
            service.process.send_signal(number)
            while (message := hear(socket))["type"] == "ack":
                acknowledged = message["offset"]
            assert message["code"] == "shutting_down"
            assert service.process.wait(30) == 0
        assert gone(store)
        assert {json.loads(line)["level"] for line in service.log.splitlines()} == {"info"}
        assert_counted(matrix(service.start(), "c"), load[:acknowledged])


@pytest.mark.long
def test_what_keeps_the_service_from_starting_is_said_plainly(service, tmp_path):
    (tmp_path / "file").touch()
    for options, status, words in [
        (["--port", 0, "--data-dir", service.folder / "data"], 1, "another Rainstream is using"),
        (["--port", service.port, "--data-dir", tmp_path], 1, "cannot listen"),
        (["--data-dir", tmp_path / "file"], 1, "cannot use the data folder"),
        (["--host", "0.0.0.0", "--data-dir", tmp_path], 1, "--open-to-anyone"),
        (["--redis-url", "mysql://user:secret@localhost", "--port", 0], 2, "no Redis URL"),
        (["--scoped-token", "secret"], 2, "SCOPE:SECRET"),
        (["--limit", "chanels=3"], 2, "no limit"),
    ]:
        result = run_cli("serve", *options)
        assert (result.returncode, result.stderr.count(b"\n")) == (status, 1), result.stderr
        assert words.encode() in result.stderr
        assert b"secret" not in result.stderr.replace(b"a secret", b"")
    assert service.is_ready()
