import io
from urllib.parse import quote

import numpy as np
import pytest
import redis
import rpc3
from websockets.exceptions import ConnectionClosedOK

from rainstream_kernels import Drive, Grid, Waveform
from tests.loads import band, counted
from tests.rest import GRID, channel, drive, matrix, ok, refused, signal
from tests.services import eventually, hear, say, until_error

LOAD = band(1500)
WAVEFORM = {"sample_rate": 1024, "frequency": 10, "max_rate": 100, "max_acceleration": 4000}


@pytest.fixture
def made(service, name):
    """A drive's id, and its samples as the library makes them."""
    id = drive(service, channel=channel(service, name, LOAD, unit="kN"), seed=5, waveform=WAVEFORM)["id"]
    return id, Drive(counted(LOAD, Grid(**GRID), None), 5, waveform=Waveform(**WAVEFORM)).signal().take(10**7)


def progress(service, id):
    return ok(service.http.get(f"/v1/drives/{id}"))


def start(socket, **fields):
    say(socket, "start", **fields)
    return hear(socket)


def samples_until(socket, offset, end):
    blocks = []
    while offset < end:
        at, block = hear(socket)
        assert at == offset
        blocks.append(block)
        offset += block.size
    return np.concatenate(blocks)


def test_samples_come_only_as_far_as_the_credit(service, made):
    id, expected = made
    with service.socket(f"/v1/drives/{id}/stream") as socket:
        assert start(socket, offset=0, credit=100)["samples"] == expected.size
        assert np.array_equal(hear(socket)[1], expected[:100])
        say(socket, "ack", offset=60)
        eventually(lambda: progress(service, id)["acknowledged"] == 60)
        with pytest.raises(TimeoutError):
            socket.recv(timeout=0)
        say(socket, "credit", samples=10**9)
        assert np.array_equal(samples_until(socket, 100, expected.size), expected[100:])
        assert hear(socket) == {"type": "end", "offset": expected.size}
        assert progress(service, id)["state"] == "running"
        say(socket, "ack", offset=expected.size)
        with pytest.raises(ConnectionClosedOK):
            hear(socket)
    assert [progress(service, id)[key] for key in ("state", "played")] == ["finished", 1]


def test_a_stream_that_is_cut_at_random_equals_the_uncut_one(service, made):
    (id, expected), rng, played = made, np.random.default_rng(0), []
    while len(played) < expected.size:
        with service.socket(f"/v1/drives/{id}/stream") as socket:
            assert start(socket, credit=3000)["offset"] == len(played)
            played += hear(socket)[1][: rng.integers(1, 3000)].tolist()
            say(socket, "ack", offset=len(played))
    assert np.array_equal(played, expected)


def test_a_new_controller_fences_the_old_one(service, made):
    url = f"/v1/drives/{made[0]}/stream"
    with (
        service.socket(url) as old,
        service.socket(url) as other,
        service.socket(url) as bad,
        service.socket(url) as new,
    ):
        start(old, controller="rig-1")
        assert start(other, controller="rig-2")["code"] == "drive_busy"
        assert start(bad, controller="rig-1", offset=made[1].size + 1)["field"] == "offset"
        say(old, "credit", samples=5)
        assert hear(old)[1].size == 5
        assert start(new, controller="rig-2", take_over=True, offset=3)["offset"] == 3
        say(old, "credit", samples=5)
        assert hear(old)["code"] == "fenced"


@pytest.mark.parametrize(
    "bad", ['{"type": "ack", "offset": 11}', '{"type": "credit", "samples": -1}', '{"type": "x"}', b"1"]
)
def test_a_bad_message_moves_nothing(service, made, bad):
    with service.socket(f"/v1/drives/{made[0]}/stream") as socket:
        start(socket, credit=10)
        hear(socket)
        socket.send(bad)
        assert until_error(socket)["code"] == "bad_message"
    assert progress(service, made[0])["acknowledged"] == 0


@pytest.mark.parametrize("over_rest", [True, False])
def test_pause_and_stop_take_hold_at_a_turning_point(service, made, over_rest):
    id, expected = made
    turns = 2 + np.flatnonzero(np.diff(expected)[1:] * np.diff(expected)[:-1] < 0)
    with service.socket(f"/v1/drives/{id}/stream") as socket:
        start(socket, credit=10)
        hear(socket)
        for action, state, end in [("pause", "paused", turns[0]), ("stop", "stopped", turns[1])]:
            ok(service.http.post(f"/v1/drives/{id}/{action}")) if over_rest else say(socket, action)
            eventually(lambda state=state: progress(service, id)["state"] == state)
            say(socket, "credit", samples=int(turns[0]) - 7 if action == "pause" else 10**6)
            offset, block = hear(socket)
            assert np.array_equal(block, expected[offset:end])
            assert hear(socket) == {"type": state, "offset": end}
            if action == "pause":
                ok(service.http.post(f"/v1/drives/{id}/resume")) if over_rest else say(socket, "resume")
                assert (hear(socket)["type"], hear(socket)[1].size) == ("resumed", 3)
    refused(service.http.post(f"/v1/drives/{id}/resume"), 409, "drive_stopped")
    with service.socket(f"/v1/drives/{id}/stream") as socket:
        assert start(socket)["code"] == "drive_stopped"


def test_a_parked_rig_gets_a_lead_in_apart_from_the_numbered_samples(service, made):
    id, expected = made
    with service.socket(f"/v1/drives/{id}/stream") as socket:
        ready = start(socket, offset=777, level=5.5, credit=5000)
        (mark, lead_in), (offset, block) = hear(socket), hear(socket)
    assert (mark, lead_in.size, offset) == (2**64 - 1, ready["lead_in"], 777)
    assert np.array_equal(block, expected[777 : 777 + 5000 - lead_in.size])
    way = np.concatenate([[5.5, 5.5], lead_in, block])
    assert np.abs(np.diff(way)).max() * 1024 <= 100
    assert np.abs(np.diff(way, 2)).max() * 1024**2 <= 4000


@pytest.mark.filterwarnings("ignore:Partially filled")
def test_downloads(service, made, tmp_path):
    id, expected = made
    assert np.array_equal(signal(service, id), expected)
    assert np.array_equal(signal(service, id, offset=99, limit=500), expected[99:599])
    table = np.loadtxt(
        io.BytesIO(ok(service.http.get(f"/v1/drives/{id}/signal?format=csv&offset=7"))),
        delimiter=",",
        skiprows=1,
    )
    assert np.array_equal(table, np.column_stack([np.arange(7, expected.size) / 1024, expected[7:]]))
    (tmp_path / "a.drv").write_bytes(
        ok(service.http.get(f"/v1/drives/{id}/signal?format=rpc3&full_scale=10"))
    )
    (read,), _ = rpc3.read(str(tmp_path / "a.drv"), strip=False)
    assert (read.unit, read.dt) == ("kN", 1 / 1024)
    assert np.abs(read.data[: expected.size] - expected).max() <= 10 / 32752
    refused(service.http.get(f"/v1/drives/{id}/signal?offset={expected.size + 1}"), 422, "invalid")
    assert progress(service, id)["state"] == "ready"


def test_a_drive_freezes_its_source_and_reports_what_it_plays(service, name):
    made = drive(service, channel=channel(service, name, LOAD), repeats=3)
    samples = signal(service, made["id"])
    ok(service.http.delete(f"/v1/channels/{name}"))
    assert np.array_equal(signal(service, made["id"]), samples)
    assert (made["samples"], made["min"], made["max"]) == (samples.size, samples.min(), samples.max())
    assert counted(samples, Grid(**GRID)).matrix.tolist() == matrix(service, made["id"], "drive")["counts"]
    refused(service.http.get(f"/v1/drives/{made['id']}/signal?format=rpc3"), 422, "invalid")


def test_unsafe_drives_are_refused(service, name):
    for body, field in [
        ({"channel": channel(service, name + "flat", [0, 0, 0])}, "count"),
        ({"channel": channel(service, name, LOAD), "load_limits": [-1, 1]}, "load_limits"),
        ({"channel": name, "waveform": WAVEFORM | {"shape": "linear"}}, "waveform.max_acceleration"),
        ({"channel": name, "waveform": WAVEFORM | {"max_rat": 1}}, "waveform.max_rat"),
    ]:
        assert refused(service.http.post("/v1/drives", json=body), 422, "invalid")["field"] == field


def test_a_late_seek_starts_from_a_nearby_checkpoint(service, name):
    """Seen from outside: once the store has no other way to the start, late offsets still come out right."""
    waveform = {"sample_rate": 100, "frequency": 50, "max_rate": 200}
    made = drive(service, channel=channel(service, name, LOAD), seed=1, repeats=4000, waveform=waveform)
    expected = (
        Drive(counted(LOAD, Grid(**GRID), None), 1, repeats=4000, waveform=Waveform(**waveform))
        .signal()
        .take(10**8)
    )
    assert made["estimated"]
    assert np.array_equal(signal(service, made["id"], offset=expected.size - 50), expected[-50:])
    refused(service.http.get(f"/v1/drives/{made['id']}/signal?offset={expected.size + 1}"), 422, "invalid")
    with redis.Redis.from_url(f"unix://{quote(str(service.folder / 'data/store.sock'))}") as store:
        key = f"rs:drive:{{{made['id']}}}"
        offsets = sorted(map(int, store.hvals(key + ":offsets")))
        assert (
            np.diff([0, *offsets, expected.size]).max() < 1.6 * 2**17 * expected.size / made["turning_points"]
        )
        store.set(key + ":cells", "gone")
    for offset in (offsets[0], offsets[2] + 12_345, expected.size - 1000):
        assert np.array_equal(
            signal(service, made["id"], offset=offset, limit=999), expected[offset : offset + 999]
        )


def test_a_stalled_controller_costs_bounded_memory_and_delays_no_one(service, name, made):
    endless = drive(service, channel=name, repeats=5_000_000, waveform={"sample_rate": 1000, "frequency": 1})

    def sent():
        return float(
            next(
                line
                for line in service.http.get("/metrics").text.splitlines()
                if line.startswith("rainstream_drive_samples_total")
            ).split()[1]
        )

    before = sent()
    with service.socket(f"/v1/drives/{endless['id']}/stream", max_queue=1, close_timeout=0) as socket:
        start(socket, credit=2**53)
        eventually(
            lambda: (
                before < (now := sent())
                and np.array_equal(signal(service, made[0]), made[1])
                and sent() == now
            )
        )
        assert 4 * (sent() - before) < 50e6  # What the sockets' own buffers hold.


def test_a_very_long_rpc3_file_is_refused_with_its_size_and_comes_in_parts(service, name):
    waveform = WAVEFORM | {"rest": "start"}
    long = drive(service, channel=channel(service, name, LOAD), repeats=10**7, waveform=waveform)
    url = f"/v1/drives/{long['id']}/signal"
    assert " GB" in refused(service.http.get(url, params={"format": "rpc3"}), 422, "invalid")["detail"]
    assert b"SAMPLES".ljust(32, b"\0") + b"5000\0" in ok(service.http.get(f"{url}?format=rpc3&limit=5000"))
    assert signal(service, long["id"], limit=1)[0] == long["waveform"]["rest"]
    assert long["warnings"] == []
    refused(service.http.get(f"{url}?limit=1&full_scale=9"), 422, "invalid")
