"""The profile `mqtt` of docker-compose.yml and the bridge's unit, run natively."""

import re
import shlex
import subprocess

import pytest

from rainstream.client import Client
from tests.bridge.brokers import Mosquitto, opendaq
from tests.deploy.natively import PREFIX, ROOT, native, running
from tests.deploy.test_compose import COMPOSE, SECRETS, services
from tests.parts import program
from tests.services import eventually

pytestmark = pytest.mark.long

UNIT = native((ROOT / "deploy/rainstream-bridge.service").read_text(), {"/opt/rainstream": PREFIX})


def test_systemd_accepts_the_unit(tmp_path):
    (unit := tmp_path / "rainstream-bridge.service").write_text(UNIT)
    verdict = subprocess.run([program("systemd-analyze"), "verify", unit], capture_output=True, text=True)
    assert (verdict.returncode, "rainstream" in verdict.stderr) == (0, False), verdict.stderr


def test_the_broker_keeps_messages_for_the_bridge_through_a_kill(tmp_path, service, name):
    broker, log = Mosquitto(tmp_path), tmp_path / "bridge.log"
    places = {"0.0.0.0": "127.0.0.1", "//mosquitto:": "//127.0.0.1:", "1883": broker.port}
    places |= {"/tmp": tmp_path, "/mosquitto/config": tmp_path, "/mosquitto/data": tmp_path}
    places |= {"http://rainstream:8000": service.url, "$$": "$"}
    with (tmp_path / "mosquitto.conf").open("r+") as config:
        user = config.readline()
        config.seek(len(user))
        config.write(native((ROOT / "deploy/mosquitto.conf").read_text(), places))
    stack = services(native(COMPOSE, places), SECRETS | {"MQTT_PASSWORD": "sesame"})
    broker.command, broker.environment = stack["mosquitto"]["command"], {"PATH": "/usr/sbin:/usr/bin:/bin"}
    assert subprocess.run(broker.command, env=broker.environment, capture_output=True).returncode
    broker.environment |= stack["mosquitto"]["environment"]
    command, variables = (
        shlex.split(re.search(r"^ExecStart=(.*)", UNIT, re.M)[1]),
        stack["bridge"]["environment"],
    )
    assert command[1:] == stack["bridge"]["command"]
    with broker, Client(service.url) as client:
        client.create_channel(name)
        with running(command, variables, log):
            eventually(lambda: "subscribed to" in log.read_text(), 60)
        broker.publish([("daq", opendaq(0, {name: range(20)}))], login=("rainstream", "sesame"))
        saved = tmp_path / "mosquitto.db"
        eventually(lambda: saved.exists() and name.encode() in saved.read_bytes())
        broker.kill()
        broker.start()
        with running(command, variables, log):
            eventually(lambda: client.channel(name)["samples"] == 20, 60)
