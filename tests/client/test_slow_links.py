"""Peers behind a throttling proxy, on a service that bears a silence of only 2 s."""

import json
import time

import numpy as np
import pytest
from websockets.sync.client import connect

from rainstream.client import Client
from rainstream.client.outbox import Outbox
from tests.client.slow_link import SlowLink
from tests.loads import band
from tests.rest import assert_counted, channel, drive, matrix, ok, signal
from tests.services import Service, eventually, frame, hear, hello, say, until_ack

SILENCE = 2
long = pytest.mark.long


@pytest.fixture(scope="module")
def strict(tmp_path_factory):
    limits = f"silence_seconds={SILENCE} handshake_seconds={SILENCE}"
    with Service(tmp_path_factory.mktemp("strict"), RAINSTREAM_LIMIT=limits) as service:
        yield service
        assert "Traceback" not in service.log


def through(link, path, **options):
    return connect(f"ws{link.url[4:]}{path}", proxy=None, ping_interval=None, close_timeout=0, **options)


def a_drive(service, name, rate):
    source = channel(service, name, band(20_000))
    id = drive(service, channel=source, waveform={"sample_rate": rate, "frequency": rate / 100})["id"]
    return id, signal(service, id)


def connected(service, path):
    return ok(service.http.get(path))["connected"]


@pytest.mark.parametrize(
    ("rate", "least", "most"), [(4000, 4096, 8000), (125_000, 90_000, 150_000), (1e8, 2**18, 2**18)]
)
def test_frames_settle_at_a_second_of_the_link(rate, least, most):
    """On a made-up clock. The link is fast at first, and every row arrives once, in order."""
    now, sent, sizes, flying = 0.0, b"", [], []
    outbox, rows = Outbox(1, "f64", 1 << 30, lambda: now), np.arange(3_000_000.0)
    outbox.resume({"offset": 0, "window": 32 << 20, "max_frame": 32 << 20})
    for piece in outbox.pieces(rows):
        outbox.add(piece)
    while not outbox.settled and len(sizes) < 150:
        flying += iter(outbox.next_message, None)
        message = flying.pop(0)
        assert int.from_bytes(message[:8], "little") * 8 == len(sent)
        sent += message[8:]
        sizes.append(len(message) - 8)
        now += len(message) / (1e8 if len(sizes) < 10 else rate)
        outbox.acknowledge(len(sent) // 8)
    assert sent == rows.tobytes()[: len(sent)]
    assert sizes[0] == 4096
    assert least - 8 <= np.median(sizes[-20:]) <= most


@long
def test_our_logger_works_off_a_backlog_at_32_kbit(strict, name):
    load = band(100_000)
    with SlowLink(strict.port, 4000, 4000) as link, Client(link.url) as client:
        with client.logger(channel(strict, name), silence_seconds=SILENCE) as logger:
            logger.send(load)
            eventually(lambda: logger.acknowledged >= 2500)  # That takes 5 s.
            assert logger.acknowledged < 20_000
            link.up = link.down = 1e9
        assert link.connections == 1
    assert_counted(matrix(strict, name), load)


@long
def test_a_hello_and_a_frame_may_take_longer_than_the_limits(strict, name):
    load = band(125_000).astype(np.float32)
    with SlowLink(strict.port, 4000) as link, through(link, "/v1/ingest") as socket:
        greeting = {"type": "hello", "stream": "s", "dtype": "f32", "channels": [channel(strict, name)]}
        socket.send(json.dumps(greeting).ljust(14_000))
        assert hear(socket)["type"] == "ready"
        link.up = 125_000
        socket.send(frame(0, load))
        until_ack(socket, load.size)
    assert_counted(matrix(strict, name), load)


@long
def test_a_rig_that_reads_as_it_plays_and_says_nothing_is_kept(strict, name):
    id, expected = a_drive(strict, name, 16_384)
    with SlowLink(strict.port) as link, through(link, f"/v1/drives/{id}/stream", max_queue=1) as rig:
        say(rig, "start", credit=5 * 16_384)
        hear(rig)
        for _ in range(5):
            time.sleep(hear(rig)[1].size / 16_384)
        say(rig, "credit", samples=10)
        assert np.array_equal(hear(rig)[1], expected[5 * 16_384 :][:10])


@long
def test_our_rig_is_kept_on_a_slow_link(strict, name):
    id, expected = a_drive(strict, name, 10**6)
    with (
        SlowLink(strict.port, down=60_000) as link,
        Client(link.url) as client,
        client.rig(id, buffer=10**6, auto_ack=False, silence_seconds=SILENCE) as rig,
    ):
        played = np.concatenate([block for block, _ in zip(rig, range(70), strict=False)])
        assert link.connections == 1
        link.down = 1e9
    assert np.array_equal(played, expected[: played.size])


@long
def test_dead_peers_are_noticed_and_idle_ones_are_kept(strict, name):
    id, _ = a_drive(strict, name, 1024)
    paths = [f"/v1/channels/{name}", f"/v1/drives/{id}"]
    with (
        SlowLink(strict.port) as link,
        through(link, "/v1/ingest") as logger,
        through(link, f"/v1/drives/{id}/stream", max_queue=None) as rig,
    ):
        hello(logger, [name])
        say(rig, "start", credit=1024)
        time.sleep(2 * SILENCE)
        assert [connected(strict, path) for path in paths] == [True, True]
        link.fall_silent()
        eventually(lambda: not any(connected(strict, path) for path in paths))


@long
def test_our_logger_notices_a_dead_link_and_connects_again(service, name):
    load = band(2000)
    with SlowLink(service.port) as link, Client(link.url) as client:
        with client.logger(channel(service, name), silence_seconds=1) as logger:
            link.fall_silent()
            logger.send(load)
            logger.flush(15)
        assert link.connections >= 2
    assert_counted(matrix(service, name), load)
