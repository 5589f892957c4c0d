"""Rigs have a process of their own behind the service's port, with and without TLS."""

import re
import signal as signals
from contextlib import ExitStack, contextmanager, suppress

import httpx
import numpy as np
import psutil
import pytest
from websockets.exceptions import ConnectionClosed

from tests.loads import band
from tests.rest import assert_counted, channel, drive, matrix, ok, signal
from tests.services import Service, eventually, frame, hear, hello, say, until_ack, until_error
from tests.store.servers import certificate

WAVEFORM = {"sample_rate": 1000, "frequency": 50}


@contextmanager
def suspended(*processes):
    for process in processes:
        process.suspend()
    try:
        yield
    finally:
        for process in processes:
            process.resume()


@contextmanager
def playing(service, id):
    with service.socket(f"/v1/drives/{id}/stream", open_timeout=60) as rig:
        say(rig, "start", offset=0)
        assert hear(rig)["type"] == "ready"
        yield rig


def take(rig, samples):
    say(rig, "credit", samples=samples)
    return hear(rig)[1]


def made(service, name):
    id = drive(service, channel=channel(service, name, band(1500)), waveform=WAVEFORM)["id"]
    return id, signal(service, id)


def has_ticket(service):
    """A TLS session ticket makes `websockets.sync` hang in about one handshake of a few hundred."""
    with service.socket("/v1/ingest") as logger:
        return logger.socket.session.has_ticket


def metric(service, name):
    found = re.search(
        rf"^rainstream_{re.escape(name)} (\S+)", service.http.get("/metrics").text, re.MULTILINE
    )
    return float(found[1]) if found else 0


def test_a_rig_plays_while_the_worker_and_the_store_stand_still(service, name):
    id, expected = made(service, name)
    with playing(service, id) as rig:
        blocks = [take(rig, 100)]
        with suspended(psutil.Process(service.process.pid), service.store()):
            say(rig, "ack", offset=100)
            blocks += [take(rig, 100) for _ in range(3)]
            say(rig, "pause")
            blocks.append(take(rig, 1000))
        assert hear(rig) == {"type": "paused", "offset": 400 + blocks[-1].size}
    assert blocks[-1].size <= 10  # A half cycle.
    played = np.concatenate(blocks)
    assert np.array_equal(played, expected[: played.size])
    shown = ok(service.http.get(f"/v1/drives/{id}"))
    assert (shown["state"], shown["acknowledged"]) == ("paused", 100)


def test_the_metrics_include_the_rig_process(service, name):
    names = ("drive_samples_total", 'errors_total{code="bad_message"}', 'sockets{kind="drive"}')
    eventually(lambda: metric(service, names[2]) == 0)
    before = np.array([metric(service, name) for name in names])
    with playing(service, made(service, name)[0]) as rig:
        take(rig, 77)
        eventually(lambda: [metric(service, name) for name in names] == list(before + np.array([77, 0, 1])))
        rig.send("?")
        until_error(rig)
    eventually(lambda: [metric(service, name) for name in names] == list(before + np.array([77, 1, 0])))


@pytest.mark.long
@pytest.mark.parametrize("workers", [1, 2])
def test_tls_and_the_death_of_each_process(tmp_path, workers):
    load = band(2_000_000).astype(np.float32)
    with Service(tmp_path, "--workers", workers, tls=certificate(tmp_path), token="t") as service:
        id, expected = made(service, "source")
        assert "Secure" in service.http.post("/v1/login").headers["set-cookie"]
        assert '"client": "127.0.0.1"' in service.log
        assert not has_ticket(service)
        with service.socket("/v1/ingest") as logger:
            hello(logger, [channel(service, "large")])
            logger.send(frame(0, load))
            until_ack(logger, load.size)
        assert_counted(matrix(service, "large"), load)

        def logged(message):
            pids = re.findall(rf'"message": "{message}", "pid": (\d+)', service.log)
            return [psutil.Process(int(pid)) for pid in pids if psutil.pid_exists(int(pid))]

        eventually(lambda: len(logged("ready")) == workers, 240)
        with playing(service, id) as rig, suspended(*logged("ready")):
            assert np.array_equal(take(rig, 500), expected[:500])
        known = [*logged("ready"), *logged("ready for rigs"), service.store()]
        relays = [c for c in service.children() if c not in known and "spawn_main" in str(c.cmdline())]
        assert len(relays) == workers
        for victims in (logged("ready for rigs"), relays):
            with playing(service, id) as rig:
                for victim in victims:
                    victim.kill()
                with pytest.raises(ConnectionClosed):
                    hear(rig)
            with playing(service, id) as rig:
                assert np.array_equal(take(rig, 500), expected[:500])

        children = service.children()
        with playing(service, id) as rig:
            take(rig, 500)
            say(rig, "ack", offset=321)
            service.process.send_signal(signals.SIGINT)
            assert until_error(rig)["code"] == "shutting_down"
        assert service.process.wait(30) == 0
        eventually(lambda: not any(c.is_running() and c.status() != psutil.STATUS_ZOMBIE for c in children))
        assert "Traceback" not in service.log


@pytest.mark.long
def test_the_log_says_ready_only_once_rigs_are_served_too(tmp_path):
    def rig_process():
        return next((c for c in service.children() if "spawn_main" in str(c.cmdline())), None)

    def takes_samples():
        with suppress(httpx.TransportError):
            service.http.put("/v1/channels/fx", json={})
            return service.http.post("/v1/channels/fx/samples", json=[0, 1, 0]).is_success

    with ExitStack() as stack:
        service = stack.push(Service(tmp_path).launch())
        with suspended(eventually(rig_process)):
            eventually(takes_samples, 240)
            assert (service.is_ready(), '"message": "ready"' in service.log) == (False, False)
        eventually(lambda: '"message": "ready"' in service.log, 240)
        assert service.is_ready()


@pytest.mark.long
def test_without_a_rig_process_the_worker_serves_rigs(tmp_path):
    with Service(tmp_path, "--rig-processes", 0, tls=certificate(tmp_path)) as service:
        id, expected = made(service, "source")
        with playing(service, id) as rig:
            assert np.array_equal(take(rig, 500), expected[:500])
        assert service.children() == [service.store()]
        assert not has_ticket(service)
        assert metric(service, "drive_samples_total") == 500
