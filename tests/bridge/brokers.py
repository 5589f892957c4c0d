"""Real processes on loopback: mosquitto, a publisher, and the bridge."""

import getpass
import json
import socket
import subprocess
import sys
import threading
from contextlib import suppress

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.parts import program
from tests.services import clean_environment, eventually, free_port

START = 1_767_225_600_000_000  # 2026-01-01, in microseconds.


def opendaq(first, rows, step=1000):
    """`rows` maps each field to its values. The first of them is the row number `first`."""
    times = [START + (first + row) * step for row in range(len(next(iter(rows.values()))))]
    return json.dumps({name: list(values) for name, values in rows.items()} | {"timestamp": times})


class Process:
    def start(self):
        with self.log_file.open("ab") as log:
            self.process = subprocess.Popen(self.command, stdout=log, stderr=log, env=self.environment)
        return self

    @property
    def log(self):
        return self.log_file.read_text()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.kill()


class Mosquitto(Process):
    def __init__(self, folder, *settings):
        self.port, self.log_file, self.environment = free_port(), folder / "mosquitto.log", None
        self.url = f"mqtt://127.0.0.1:{self.port}"
        lines = [f"user {getpass.getuser()}", f"listener {self.port} 127.0.0.1"]
        (folder / "mosquitto.conf").write_text(
            "\n".join([*lines, *(settings or ["allow_anonymous true"]), ""])
        )
        self.command = [program("mosquitto"), "-c", folder / "mosquitto.conf"]

    def start(self):
        super().start()
        eventually(self._listens)
        return self

    def _listens(self):
        assert self.process.poll() is None, self.log
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True

    def publish(self, messages, retain=False, login=None, ca_file=None):
        """Pairs of a topic and a payload, at QoS 1. It returns when the broker has them all."""
        client, connected = Client(CallbackAPIVersion.VERSION2), threading.Event()
        client.on_connect = lambda *_: connected.set()
        if login:
            client.username_pw_set(*login)
        if ca_file:
            client.tls_set(ca_file)
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        try:
            assert connected.wait(30)
            sent = [client.publish(topic, payload, 1, retain) for topic, payload in messages]
            sent[-1].wait_for_publish(60)
            assert sent[-1].is_published()
        finally:
            client.disconnect()
            client.loop_stop()


class BridgeProcess(Process):
    def __init__(self, folder, broker_url, service_url, *options, **variables):
        self.log_file, self.environment = folder / "bridge.log", clean_environment(**variables)
        self.command = [sys.executable, "-m", "rainstream", "bridge", "mqtt", "--broker", broker_url]
        self.command += ["--url", service_url, *map(str, options)]
        self.log_file.write_text("")

    def start(self):
        before = self.log.count("subscribed to")
        super().start()
        self.subscribed(before + 1)
        return self

    def subscribed(self, times):
        eventually(lambda: self.log.count("subscribed to") >= times or self.process.poll() is not None, 60)
        assert self.process.poll() is None, self.log

    def stop(self):
        """The last line that it printed."""
        self.process.terminate()
        assert self.process.wait(30) == 0, self.log
        assert "Traceback" not in self.log
        return self.log.splitlines()[-1]
