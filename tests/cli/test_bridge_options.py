import sys

import pytest

COMMAND = ["bridge", "mqtt", "--topic", "#", "--broker"]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["127.0.0.1:1"], "must be like mqtt://"),
        (["mqtt://me:sesame@127.0.0.1:1"], "RAINSTREAM_MQTT_PASSWORD"),
        (["mqtt://127.0.0.1:1", "--broker-ca-file", "ca.pem"], "mqtts://"),
        (["mqtts://127.0.0.1:1", "--broker-ca-file", "ca.pem"], "ca.pem cannot be read"),
        (["mqtt://127.0.0.1:1", "--prefix", "a b"], "--prefix"),
        (["mqtt://127.0.0.1:1", "--sample-rate", "0"], "--sample-rate"),
    ],
)
def test_a_wrong_option_is_refused_before_connecting(cli, arguments, complaint):
    said = cli(*COMMAND, *arguments, status=2)
    assert (complaint in said, "sesame" in said) == (True, False), said


def test_a_missing_library_is_named_with_its_command(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "paho", None)
    assert 'pip install ".[mqtt]"' in cli(*COMMAND, "mqtt://127.0.0.1:1", status=1)
