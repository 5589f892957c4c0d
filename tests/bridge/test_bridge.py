"""The command against a real mosquitto and a real service."""

import json
import subprocess
from contextlib import suppress

import numpy as np
import pytest

from rainstream.client import Client, ServiceError
from tests.bridge.brokers import BridgeProcess, Mosquitto, opendaq
from tests.faults.traffic import GRID, differences, noise
from tests.parts import program
from tests.services import Service, eventually, run_cli
from tests.store.servers import certificate


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as running:
        yield running


@pytest.fixture
def client(service):
    with Client(service.url) as client:
        yield client


def having(client, id, samples):
    def status():
        with suppress(ServiceError):
            return (found := client.channel(id))["samples"] >= samples and found

    found = eventually(status, 60)
    assert found["samples"] == samples
    return found


def campbell(seconds, values, unit="ue"):
    fields = [{"name": "s(1)", "type": "xsd:float", "units": unit}, {"name": "note", "type": "xsd:string"}]
    data = [
        {"time": f"2026-01-01T00:00:{s:02}", "vals": [v, "7"]} for s, v in zip(seconds, values, strict=True)
    ]
    return json.dumps({"head": {"fields": fields}, "data": data})


def test_every_kind_of_message_has_its_stated_result(tmp_path, broker, service, client, name):
    broker.publish([("site/old", "5")], retain=True)
    options = ["--topic", "site/#", "--prefix", f"{name}.", "--window", "10s", "--json"]
    options += ["--max-payload", 2000, "--max-channels", 5]
    beckhoff = {"Timestamp": "2026-01-01T00:00:00.000", "Values": {"force": 1.5}}
    with BridgeProcess(tmp_path, broker.url, service.url, *options) as bridge:
        pier = [([0], [1]), ([1], [9]), ([1], [9]), ([2, 3], ["NAN", 2]), ([], []), ([12], [8]), ([5], [99])]
        broker.publish(
            [
                *(("site/pier", campbell(*message)) for message in pier),
                ("site/pier", campbell([13], [99], "mm")),
                ("site/pier", "{oops"),
                ("site/pier", " " * 2001),
                ("site/plc", json.dumps(beckhoff | {"MetaData": {"force": {"iot.Unit": "kN"}}})),
                ("site/daq", opendaq(0, {"a": range(10), "b": range(10)})),
                ("site/daq", opendaq(10, {"a": [3, 4]})),
                ("site/daq", opendaq(12, {"a": [5], "b": [6]})),
                ("site/other", opendaq(50, {"a": [99] * 10})),
                *(("site/bare", text) for text in ("1.5", "1.5", "-2")),
            ]
        )
        strain, force = having(client, f"{name}.s_1", 13), having(client, f"{name}.force", 1)
        broker.publish([("site/sixth", "1"), ("site/bare", "0")])
        assert having(client, f"{name}.bare", 4)["duration"] is None
        tally = json.loads(bridge.stop())
    shown = [strain[key] for key in ("unit", "missing", "max", "duration", "window")]
    assert (shown, force["unit"]) == (["ue", 9, 9, 13, 10], "kN")
    assert [(having(client, f"{name}.{id}", 13)["missing"]) for id in "ab"] == [0, 2]
    assert client.runs(f"{name}.a")[0]["start_time"] == "2026-01-01T00:00:00Z"
    windows = client.history(f"{name}.s_1", by="window", slopes=[5])["items"]
    assert [window["samples"] for window in windows] == [10, 3]
    skipped = {"repeated": 1, "late": 1, "refused": 12, "retained": 1, "bad": 1, "oversized": 1}
    assert tally == {"messages": 21, "counted": 34, "missing": 10, "timeless": 4, "unsure": 0} | skipped


@pytest.mark.long
def test_a_combined_channel_is_missing_wherever_an_input_is_absent(tmp_path, broker, service, client, name):
    samples, ids = noise((200, 2), 5).astype(float), [f"{name}a", f"{name}b"]
    for id in ids:
        client.create_channel(id, **GRID)
    client.create_channel(name, combine=dict.fromkeys(ids, 0.5), **GRID)
    messages = []
    for at, fields in zip(
        range(0, 200, 20), ["ab", "a", "ab", "b", "b", "ab", "a", "b", "", "ab"], strict=True
    ):
        samples[at : at + 20, [field not in fields for field in "ab"]] = np.nan
        rows = {field: samples[at : at + 20, "ab".index(field)] for field in fields}
        messages += [("daq", opendaq(at, rows))] if rows else []
    with BridgeProcess(
        tmp_path, broker.url, service.url, "--topic", "#", "--prefix", name, "--json"
    ) as bridge:
        broker.publish([*messages, *messages[1:3]])
        for id, loads in zip([*ids, name], [*samples.T, samples @ [0.5, 0.5]], strict=True):
            assert having(client, id, 200)["missing"] == np.isnan(loads).sum()
            assert differences(client.matrix(id), loads) == []
            assert client.channel(id)["duration"] == pytest.approx(0.2)
        assert "combined channel" not in bridge.log
        broker.publish([("daq", opendaq(200, {"a": [1], "c": [1]}))])
        eventually(lambda: "a combined channel of both gets none of these rows" in bridge.log)
        assert json.loads(bridge.stop())["missing"] == np.isnan(samples).sum()


@pytest.mark.long
def test_fields_in_messages_of_their_own_have_their_own_rate(tmp_path, broker, service, client, name):
    with BridgeProcess(tmp_path, broker.url, service.url, "--topic", "#", "--prefix", name) as bridge:
        bridge.stop()  # The broker then has all messages ready.
        broker.publish([("plc", opendaq(row, {field: [row]})) for row in range(30) for field in "ab"])
        bridge.start()
        for field in "ab":
            status = having(client, name + field, 30)
            assert (status["missing"], status["duration"]) == (0, pytest.approx(0.03))


@pytest.mark.long
def test_a_dry_run_prints_and_leaves_the_messages_to_the_real_bridge(tmp_path, broker, service, client, name):
    mapping = tmp_path / "map.toml"
    mapping.write_text(f'[[source]]\ntopic = "+/fast"\nprefix = "{name}.{{1}}_"\n')
    with BridgeProcess(tmp_path, broker.url, service.url, "--mapping", mapping) as bridge:
        bridge.stop()
    with BridgeProcess(tmp_path, broker.url, service.url, "--mapping", mapping, "--dry-run") as dry:
        broker.publish(
            [(f"{station}/fast", campbell(range(10), range(3, 13))) for station in ("east", "west")]
        )
        line = f"west/fast (CSIJSON): 10 rows from 2026-01-01T00:00:00Z at 1 Hz: {name}.west_s_1 = 3 ue"
        eventually(lambda: line in dry.log)
        assert dry.stop().startswith("2 messages, 20 samples counted")
    assert not [channel for channel in client.channels() if channel["id"].startswith(name)]
    with bridge:
        having(client, f"{name}.east_s_1", 10)
        having(client, f"{name}.west_s_1", 10)


@pytest.mark.long
def test_a_channel_stays_with_its_station_and_its_first_row_gets_a_duration(
    tmp_path, broker, service, client, name
):
    with BridgeProcess(tmp_path, broker.url, service.url, "--topic", "#", "--prefix", name) as bridge:
        broker.publish([("east", campbell([0], [1]))])
        assert having(client, f"{name}s_1", 1)["duration"] is None
        bridge.kill()
        broker.publish([("west", campbell(range(20, 40), [99] * 20)), ("east", campbell([2], [3]))])
        bridge.start()
        status = having(client, f"{name}s_1", 2)
        assert (status["max"], status["duration"]) == (3, 4)
        assert "takes east" in bridge.log


@pytest.mark.long
@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_each_sample_counts_once_through_kills(tmp_path, broker, protocol):
    samples = noise((9000, 2), 3).astype(float)
    messages = [
        ("daq", opendaq(at, {"a": samples[at : at + 10, 0], "b": samples[at : at + 10, 1]}))
        for at in range(0, len(samples), 10)
    ]
    options = ["--topic", "daq", "--protocol", protocol]
    with Service(tmp_path / "service") as service, Client(service.url) as client:
        for id in "ab":
            client.create_channel(id, **GRID)
        with BridgeProcess(tmp_path, broker.url, service.url, *options) as bridge:
            for start in (0, 100, 200):
                broker.publish(messages[start : start + 100])
                eventually(lambda start=start: client.channel("a")["samples"] > 10 * start)
                bridge.kill()
                bridge.start()
            broker.publish(messages[300:400])
            service.kill()
            broker.publish(messages[400:500])
            bridge.kill()  # It holds messages that the service never had.
            bridge.start()
            broker.publish(messages[500:600])
            service.start()
            having(client, "a", 6000)
            broker.publish(messages[600:700])
            subscriptions = bridge.log.count("subscribed to")
            broker.kill()
            broker.start()
            bridge.subscribed(subscriptions + 1)
            broker.publish(messages[550:])  # The logger sends again what the broker may have lost.
            for column, id in enumerate("ab"):
                assert having(client, id, len(samples))["duration"] == pytest.approx(9)
                assert differences(client.matrix(id), samples[:, column]) == []
            assert "has lost the session" in bridge.log
            bridge.stop()


@pytest.mark.long
def test_it_waits_for_a_busy_channel_and_makes_a_deleted_one_anew(tmp_path, broker, service, client, name):
    client.create_channel(name)
    with BridgeProcess(tmp_path, broker.url, service.url, "--topic", "#") as bridge:
        with client.logger(name, stream="other"):
            broker.publish([("daq", opendaq(0, {name: range(20)}))])
            eventually(lambda: "is writing" in bridge.log)
        having(client, name, 20)
        client.delete_channel(name)
        broker.publish([("daq", opendaq(20, {name: range(30)}))])
        having(client, name, 30)


@pytest.mark.long
def test_login_and_tls_with_a_loggers_token(tmp_path):
    (cert, key), passwords = certificate(tmp_path), tmp_path / "passwords"
    subprocess.run([program("mosquitto_passwd"), "-b", "-c", passwords, "site", "sesame"], check=True)
    token, admin = "i" * 32, "a" * 32
    with (
        Mosquitto(tmp_path, f"certfile {cert}", f"keyfile {key}", f"password_file {passwords}") as broker,
        Service(tmp_path / "service", token=admin, RAINSTREAM_SCOPED_TOKEN=f"ingest:{token}") as service,
        Client(service.url, token=admin) as client,
    ):
        url, login = f"mqtts://127.0.0.1:{broker.port}", ["--topic", "#", "--username", "site"]
        command, trust = (
            ["bridge", "mqtt", "--broker", url, "--url", service.url, *login],
            ["--broker-ca-file", cert],
        )
        for more, password, complaint in [
            ([], "sesame", b"--broker-ca-file"),
            (trust, "no", b"Not authorized"),
        ]:
            refused = run_cli(*command, *more, RAINSTREAM_MQTT_PASSWORD=password)
            assert (refused.returncode, complaint in refused.stderr) == (1, True), refused.stderr
        secrets = {"RAINSTREAM_MQTT_PASSWORD": "sesame", "RAINSTREAM_TOKEN": token}
        with BridgeProcess(tmp_path, url, service.url, *login, *trust, **secrets) as bridge:
            broker.publish([("daq", opendaq(0, {"a": range(20)}))], login=("site", "sesame"), ca_file=cert)
            having(client, "a", 20)
            assert "sesame" not in bridge.log
