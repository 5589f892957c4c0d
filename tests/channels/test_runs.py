"""Runs, exclusions, time, windows and history, through a real service."""

import csv
import io
import re
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from rainstream.client import Client, ServiceError
from tests import reference
from tests.loads import band
from tests.rest import CURVE, GRID, assert_counted, channel, ok, refused
from tests.services import Service, frame, hear, hello, until_ack

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)


@pytest.fixture
def client(service):
    with Client(service.url) as connected:
        yield connected


def at(seconds):
    return (NOON + timedelta(seconds=seconds)).isoformat().replace("+00:00", "Z")


def log(client, ids, stream, rows, **options):
    with client.logger(ids, stream=stream, **options) as logger:
        logger.send(rows)


def assert_joined(document, *stretches):
    """The document has the reference count of the loads, but for the orientation of its loops."""
    loads = np.concatenate(stretches)
    counts, residue = reference.count(
        loads, *(document[name] for name in ("lower", "upper", "classes", "gate"))
    )
    assert (document["samples"], document["residue"]) == (len(loads), residue)
    assert (document["min"], document["max"]) == (np.nanmin(loads), np.nanmax(loads))
    assert np.array_equal(np.add(document["counts"], np.transpose(document["counts"])), counts + counts.T)


def test_a_spiked_lap_is_found_and_excluded_and_the_resolution_comes_back(client, name):
    ids, laps = [name, f"{name}-b"], [np.column_stack([band(900, n), band(900, n + 9)]) for n in range(5)]
    laps[2][400, 0] = 500
    for id in ids:
        assert client.create_channel(id, unit="kN")["classes"] == 128
        client.set_curve(id, CURVE)
    for number, rows in enumerate(laps):
        log(client, ids, f"{name}-{number}", rows, name=f"lap {number}", sample_rate=100)
    runs, spoilt = client.runs(name), client.matrix(name)
    assert [(run["name"], run["samples"], run["duration"]) for run in runs] == [
        (f"lap {n}", 900, 9) for n in range(5)
    ]
    assert max(runs, key=lambda run: run["damage"]) == runs[2]
    assert (spoilt["clipped"], spoilt["max"], spoilt["upper"] - spoilt["lower"]) == (0, 500, 512)

    assert client.change_run(None, f"{name}-2", excluded=True)["channels"] == ids
    for column, id in enumerate(ids):
        assert_joined(client.matrix(id), *(laps[number][:, column] for number in (0, 1, 3, 4)))
    status = client.channel(name)
    assert (status["samples"], status["duration"], status["excluded_runs"]) == (3600, 36, 1)
    assert status["grid"]["upper"] - status["grid"]["lower"] <= 16
    assert status["remaining_seconds"] == pytest.approx((1 - status["damage"]) * 36 / status["damage"])
    assert client.damage(name, curve=CURVE, run=f"{name}-2")["damage"] == pytest.approx(runs[2]["damage"])
    frozen = client.create_count(name, run=[f"{name}-0", f"{name}-4"])
    assert_joined(client.matrix(count=frozen["id"]), laps[0][:, 0], laps[4][:, 0])
    assert client.create_drive(name, run=f"{name}-1")["loops"] == runs[1]["loops"]

    back = client.change_run(name, f"{name}-2", excluded=False, name="=kerb")
    assert back == runs[2] | {"name": "=kerb"}
    assert client.matrix(name) == spoilt
    table = list(csv.DictReader(io.StringIO(client.export_history(name, slopes=[4]).decode())))
    assert (table[2]["name"], float(table[2]["damage"])) == ("'=kerb", runs[2]["damage"])


def test_an_open_run_is_read_and_excluded_while_it_goes_on(client, name):
    first, second = band(600, 1), band(900, 2)
    client.create_channel(name, **GRID)
    log(client, name, "first", first)
    with client.logger(name, stream=name) as logger:
        for end, excluded in ((300, True), (600, False), (900, True)):
            logger.send(second[end - 300 : end], cursor=f"line {end}")
            logger.flush()
            assert_counted(client.matrix(name, run=name), second[:end])
            client.change_run(None, name, excluded=excluded)
            assert_counted(client.matrix(name), first if excluded else np.concatenate([first, second[:end]]))
        assert client.position(name, name) == {
            "stream": name,
            "offset": 900,
            "cursor": "line 900",
            "cursor_offset": 900,
        }
    log(client, name, "first", np.concatenate([first, first]))
    assert_joined(client.matrix(name), first, first)
    with client.logger(name, stream=name) as logger:
        assert logger.cursor == ("line 900", 900)


def test_windows_hold_their_own_samples_and_a_span_holds_the_slow_cycles(client, name):
    load = 0.2 * band(6000, 3) + 4 * np.sin(np.arange(6000) / 300)
    client.create_channel(name, **GRID, window=60)
    with client.logger(name, sample_rate=10, start_time=NOON + timedelta(seconds=30)) as logger:
        for piece in np.array_split(load, 13):
            logger.send(piece)
            logger.flush()
        history = client.history(name, by="window", slopes=[3, 5], curve=CURVE)
    assert history == client.history(name, by="window", slopes=[3, 5], curve=CURVE)
    assert [(item["start_time"], item["duration"]) for item in history["items"]] == [
        (at(60 * number), 30 if number in (0, 10) else 60) for number in range(11)
    ]
    assert_counted(client.matrix(name), load)
    assert_counted(client.matrix(name, since=at(60), until=at(120)), load[300:900])
    one = client.equivalent_load(name, slope=5, frequency=1, since=at(60), until=at(120))
    assert (one["range"], one["cycles"]) == (pytest.approx(history["items"][1]["equivalent_ranges"][1]), 60)
    whole = client.damage(name, curve=CURVE)["damage"]
    assert history["slow_share"] == pytest.approx(
        1 - sum(item["damage"] for item in history["items"]) / whole
    )
    assert history["slow_shares"][1] == pytest.approx(history["slow_share"])
    assert history["slow_share"] > 0.5

    span = {"since": NOON + timedelta(seconds=70), "until": at(290)}
    assert_joined(client.matrix(name, **span), load[300:2700])
    rated = client.damage(name, curve=CURVE, **span)
    assert (rated["covers"], rated["duration"]) == ({"since": at(60), "until": at(300)}, 240)
    assert "cuts a window" in rated["warnings"][0]
    assert "no samples" in client.matrix(name, since=at(9000))["warnings"][0]
    assert client.import_count(client.matrix(name, **span))["samples"] == 2400


def test_a_gap_a_clock_that_jumps_back_and_late_backfill(client, name):
    before, after, again, late = (band(size, size) for size in (90, 70, 30, 120))
    client.create_channel(name, **GRID, window=60, sample_rate=1)
    with client.logger(name, stream="live", start_time=NOON) as logger:
        logger.send(before)
        logger.skip(3600)
        logger.send(after)
    log(client, name, "live", again, append=True, start_time=NOON - timedelta(seconds=3760))
    log(client, name, "backfill", late, start_time=NOON - timedelta(seconds=120))
    items = client.history(name, by="window")["items"]
    assert [(item["start_time"], item["samples"], item["missing"]) for item in items] == [
        *((at(-120), 60, 0), (at(-60), 60, 0), (at(0), 90, 0), (at(60), 60, 30)),
        *((at(120), 3540, 3540), (at(3660), 60, 30), (at(3720), 40, 0)),
    ]
    assert_joined(client.matrix(name, until=at(60)), late, before[:60], again)
    assert [run["stream"] for run in client.runs(name)] == ["backfill", "live"]
    assert_counted(client.matrix(name), np.concatenate([before, np.full(3600, np.nan), after, again, late]))
    client.change_run(name, "backfill", excluded=True)
    assert client.history(name, by="window")["items"] == items[2:]


def test_time_is_never_guessed_and_can_be_given_later(service, client, name):
    path = f"/v1/channels/{name}"
    ok(service.http.put(path, json={}))
    ok(service.http.post(f"{path}/samples", json=band(500).tolist()))
    rated = client.damage(name, curve=CURVE)
    assert (rated["duration"], rated["remaining_seconds"], client.runs(name)[0]["duration"]) == (None,) * 3
    assert client.history(name, slopes=[4])["items"][0]["equivalent_ranges"] == [None]
    refused(service.http.post(f"{path}/equivalent-load", json={"slope": 4, "frequency": 1}), 422, "invalid")
    refused(service.http.post(f"{path}/history", json={"by": "window"}), 422, "invalid")

    assert ok(service.http.put(path, json={"sample_rate": 50, "window": 4}))["duration"] == 10
    assert ok(service.http.put(path, json={}))["window"] == 4
    refused(service.http.put(path, json={"sample_rate": 60}), 409, "channel_exists")
    ok(
        service.http.post(
            f"{path}/samples?sample_rate=100&start_time=2026-03-01T13:00:00+01:00", json=[1] * 800
        )
    )
    history = ok(service.http.post(f"{path}/history?limit=1&after=1", json={"by": "window"}))
    assert ([item["start_time"] for item in history["items"]], history["next"]) == ([at(4)], None)
    assert "500 samples came with no sample rate" in history["warnings"][0]
    assert client.set_timing(name, sample_rate=25)["duration"] == 28


def test_a_history_s_ranges_follow_the_stress_factor_and_the_residue_method(client, name):
    """One half cycle from 0 to 8 in two seconds. Its mean is a stress of 40, or a fifth of the strength."""
    client.create_channel(name, -0.5, 9.5, classes=10, sample_rate=1)
    with client.logger(name) as logger:
        logger.send([0, 8])
    goodman = {"method": "goodman", "ultimate_strength": 200}

    def range_of(**options):
        return client.history(name, slopes=[2], mean_stress=goodman, **options)["total"]["equivalent_ranges"]

    assert range_of(stress_factor=10) == pytest.approx([8 / 0.8 * (1 / 2) ** 0.5])
    client.set_curve(name, CURVE, stress_factor=10, residue="half")
    assert range_of() == pytest.approx([8 / 0.8 * (0.5 / 2) ** 0.5])


def test_a_history_with_no_curve_warns_of_clipping(client, name):
    client.create_channel(name, -1, 1, sample_rate=1)
    with client.logger(name) as logger:
        logger.send([0, 8, 0])
    (warning,) = client.history(name, slopes=[3])["warnings"]
    assert "clipped" in warning


def test_a_span_warns_of_earlier_samples_that_have_no_end(client, name):
    client.create_channel(name)
    log(client, name, "long", band(900), start_time=NOON)
    log(client, name, "short", band(10), start_time=NOON + timedelta(seconds=60))
    span = client.matrix(name, since=at(30))
    assert (span["samples"], span["warnings"][0][:23]) == (10, "900 samples that began ")
    client.set_timing(name, sample_rate=100)
    assert client.matrix(name, since=at(30))["warnings"] == []


@pytest.mark.long
def test_a_silent_logger_follows_a_new_window(tmp_path):
    with Service(tmp_path, "--limit", "fold_seconds=1e-9") as service, service.socket("/v1/ingest") as socket:
        hello(socket, [channel(service, "gauge")], sample_rate=1, start_time=at(0))
        ok(service.http.patch("/v1/channels/gauge", json={"window": 60}))
        socket.send(frame(0, []))  # It brings the next renewal of the lease forward.
        hear(socket)
        socket.send(frame(0, band(180)))
        until_ack(socket, 180)
        history = ok(service.http.post("/v1/channels/gauge/history", json={"by": "window"}))
        assert [item["samples"] for item in history["items"]] == [60, 60, 60]


def test_runs_come_in_pages(service, client, name):
    client.create_channel(name)
    for number in range(5):
        ok(service.http.post(f"/v1/channels/{name}/samples?stream={number}&offset=0", json=[0, number]))
    first = ok(service.http.get(f"/v1/channels/{name}/runs?limit=3"))
    rest = ok(service.http.get(f"/v1/channels/{name}/runs", params={"after": first["next"]}))
    assert ([run["max"] for run in first["items"] + rest["items"]], rest["next"]) == ([0, 1, 2, 3, 4], None)


@pytest.mark.parametrize(
    ("call", "code"),
    [
        (lambda client, id: client.matrix(id, run="none"), "unknown_run"),
        (lambda client, id: client.change_run(id, "none", excluded=True), "unknown_run"),
        (lambda client, id: client.change_run(None, id, excluded=True), "unknown_run"),
        (lambda client, id: client.change_run(id, "none"), "invalid"),
        (lambda client, id: client.matrix(id, since="2026-03-01T12:00:00"), "invalid"),
        (lambda client, id: client.matrix(id, since=at(1), until=at(0)), "invalid"),
        (lambda client, id: client.matrix(count=client.create_count(id)["id"], run="a"), "invalid"),
        (lambda client, id: client.set_timing(id, window=0), "invalid"),
        (lambda client, id: client.create_channel(id + "x", lower=0), "invalid"),
        (lambda client, id: client.create_channel(id + "x", out_of_range="reject"), "invalid"),
        (lambda client, id: client.logger(id, sample_rate=-1), "bad_message"),
    ],
)
def test_what_cannot_be_done_is_refused(client, name, call, code):
    client.create_channel(name)
    with pytest.raises(ServiceError) as raised:
        call(client, name)
    assert raised.value.code == code


def test_channels_with_a_curve_have_metrics(service, client, name):
    client.create_channel(name, -1, 1, sample_rate=100)
    with client.logger(name) as logger:
        logger.send(band(2000))
        logger.flush()
        assert name not in service.http.get("/metrics").text
        status = client.set_curve(name, CURVE)
        found = dict(
            re.findall(
                rf'rainstream_channel_(\w+)\{{channel="{name}"\}} (\S+)', service.http.get("/metrics").text
            )
        )
    assert float(found["damage"]) == status["damage"] > 0
    assert float(found["remaining_seconds"]) == status["remaining_seconds"]
    assert float(found["clipped_samples"]) == status["clipped"] > 0
    assert 0 <= float(found["age_seconds"]) < 600
    rules = (Path(__file__).parents[2] / "deploy/alerts.yml").read_text()
    assert {*re.findall(r"rainstream_channel_(\w+)", rules)} <= found.keys()
