"""The MQTT bridge's share of a core under a steady load, and how many single-row messages it takes."""

import json
import shutil
import tempfile
import time
from pathlib import Path

import psutil

from benchmarks.measuring import filtered, line
from rainstream.client import Client
from tests.bridge.brokers import START, BridgeProcess, Mosquitto, opendaq
from tests.services import Service, eventually

CHANNELS, ROWS, SECONDS, SINGLE_ROWS = 64, 100, 8, 10_000


def cpu_seconds(bridge):
    return sum(psutil.Process(bridge.process.pid).cpu_times()[:2])


def until_stored(client, id, samples):
    eventually(lambda: client.channel(id)["samples"] == samples, 120)


def steady(broker, bridge, client):
    loads = filtered(0.2, CHANNELS * ROWS * (10 * SECONDS + 1)).reshape(CHANNELS, -1)
    messages = [
        ("fast", opendaq(at, {f"c{n}": load[at : at + ROWS].tolist() for n, load in enumerate(loads)}))
        for at in range(0, loads.shape[1], ROWS)
    ]
    broker.publish(messages[:1])
    eventually(lambda: len(client.channels()) == CHANNELS)
    until_stored(client, "c0", ROWS)
    began, used = time.perf_counter(), cpu_seconds(bridge)
    for number, message in enumerate(messages[1:], 1):
        time.sleep(max(began + number / 10 - time.perf_counter(), 0))
        broker.publish([message])
    until_stored(client, f"c{CHANNELS - 1}", loads.shape[1])
    share = (cpu_seconds(bridge) - used) / (time.perf_counter() - began)
    line("64 channels at 1 kHz, in a quarter core", 0.25 / share, 1, f"{share:.1%} of a core")


def single_rows(broker, bridge, client):
    """The messages wait in the broker while the bridge is paused, so that the publisher sets no limit."""
    messages = [
        ("slow", json.dumps({"timestamp": START + row * 1000} | {f"s{n}": load for n in range(4)}))
        for row, load in enumerate(filtered(0.2, SINGLE_ROWS + 20).tolist())
    ]
    broker.publish(messages[:20])
    eventually(lambda: any(channel["id"] == "s3" for channel in client.channels()))
    until_stored(client, "s3", 20)
    (process := psutil.Process(bridge.process.pid)).suspend()
    broker.publish(messages[20:])
    began, used = time.perf_counter(), cpu_seconds(bridge)
    process.resume()
    until_stored(client, "s3", len(messages))
    rate, cost = SINGLE_ROWS / (time.perf_counter() - began), (cpu_seconds(bridge) - used) / SINGLE_ROWS
    print(
        f"  single rows of 4 fields: {rate:,.0f} messages/s, at {cost * 1e6:.0f} µs of the bridge's CPU each"
    )


def main():
    print("The MQTT bridge, with mosquitto and the service on this machine")
    if not shutil.which("mosquitto"):
        return print("  (left out: mosquitto is not installed)")
    with (
        tempfile.TemporaryDirectory() as name,
        Service(folder := Path(name)) as service,
        Mosquitto(folder, "allow_anonymous true", "max_queued_messages 100000") as broker,
        BridgeProcess(folder, broker.url, service.url, "--topic", "#") as bridge,
        Client(service.url) as client,
    ):
        steady(broker, bridge, client)
        single_rows(broker, bridge, client)
