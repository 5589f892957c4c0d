import asyncio
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

from rainstream.client import AsyncClient, Client, ServiceError
from tests.loads import band
from tests.rest import CURVE, GRID, STEEL, assert_counted, channel, matrix, signal
from tests.services import Service, eventually, free_port

LOAD = band(20_000)
WAVEFORM = {"sample_rate": 500, "frequency": 20, "max_rate": 200}


@pytest.fixture
def client(service):
    with Client(service.url) as opened:
        yield opened


@pytest.mark.long
def test_nothing_is_lost_or_doubled_through_restarts(tmp_path):
    rows, rng = np.column_stack([LOAD, -LOAD]), np.random.default_rng(0)
    with Service(tmp_path) as service, Client(service.url) as client:
        for id in "ab":
            client.create_channel(id, **GRID)
        drive = client.create_drive(channel(service, "source", LOAD), waveform=WAVEFORM)["id"]
        expected, played = signal(service, drive), []
        with (
            client.logger(["a", "b"], buffer_bytes=50_000) as logger,
            client.rig(drive, block=300, buffer=1000) as rig,
        ):
            for number, piece in enumerate(np.split(rows, np.sort(rng.integers(0, len(rows), 60)))):
                logger.send(piece)
                played.append(next(rig))
                if number in (15, 40):
                    service.kill() if number == 15 else service.stop()
                    service.launch()
            played += rig
        assert np.array_equal(np.concatenate(played), expected)
        assert (client.drive(drive)["state"], rig.state, logger.acknowledged) == (
            "finished",
            "finished",
            len(rows),
        )
        assert_counted(client.matrix("a"), LOAD)
        assert_counted(client.matrix("b"), -LOAD)

        # While the service is away the buffer fills, `send` waits, and `close` does not pretend.
        logger = client.logger("a", buffer_bytes=8000)
        service.stop()
        sending = ThreadPoolExecutor(1).submit(logger.send, LOAD)
        eventually(lambda: logger.offset)
        with pytest.raises(TimeoutError):
            logger.close(timeout=0.1)
        assert "closed" in str(sending.exception(30))
        assert np.array_equal(logger.unacknowledged()[:, 0], LOAD[:1000])


def test_asyncio(service, name):
    async def run():
        async with AsyncClient(service.url) as client:
            await client.create_channel(name, **GRID)
            async with client.logger(name) as logger:
                for sample in LOAD[:500]:
                    await logger.send(sample)
                await logger.skip(7)
                await logger.send(LOAD[500:])
            assert_counted(await anext(client.events(name)), [*LOAD[:500], *[np.nan] * 7, *LOAD[500:]])
            drive = (await client.create_drive(name))["id"]
            async with client.rig(drive) as rig:
                return drive, np.concatenate([block async for block in rig])

    drive, played = asyncio.run(run())
    assert np.array_equal(played, signal(service, drive))


def test_a_named_stream_replays_or_appends(client, service, name):
    channel(service, name)
    for rows, append in [(LOAD[:100], False), (LOAD[:300], False), (LOAD[:50], False), (LOAD[300:400], True)]:
        with client.logger(name, stream="lap", append=append) as logger:
            logger.send(rows)
    assert_counted(client.matrix(name), LOAD[:400])


def test_the_buffer_is_a_copy_and_a_lossy_cast_is_refused(client, service, name):
    raw = np.array([0, 5, -(2**23), 3])
    with client.logger(channel(service, name), dtype="i24") as logger:
        logger.send(raw)
        raw[:] = 0
        for bad in ([1.5], [2**23], [np.nan], [[1, 2]], ["1"]):
            with pytest.raises(ValueError, match="sample"):
                logger.send(bad)
    assert_counted(client.matrix(name), [0, 5, -(2**23), 3])


def test_a_refusal_reaches_the_caller_with_the_rows(client, service, name):
    with pytest.raises(ServiceError, match="no channel"):
        client.logger("nowhere")
    logger = client.logger(channel(service, name, out_of_range="reject"))
    logger.send([1, 99])
    with pytest.raises(ServiceError) as caught:
        logger.close()
    assert (caught.value.code, logger.unacknowledged().tolist()) == ("out_of_range", [[1], [99]])
    with Client(f"127.0.0.1:{free_port()}") as lost, pytest.raises(ServiceError, match="cannot reach"):
        lost.logger("a", connect_timeout=0)


def test_a_rig_acknowledges_only_what_it_played(client, service, name):
    drive = client.create_drive(channel(service, name, LOAD), waveform=WAVEFORM)["id"]
    with client.rig(drive, block=100) as rig:
        assert [next(rig).size for _ in range(3)] == [100] * 3
    eventually(lambda: not client.drive(drive)["connected"])
    assert client.drive(drive)["acknowledged"] == 200
    with client.rig(drive, level=5.0, auto_ack=False, buffer=7) as rig:
        lead_in = []
        while rig.offset == 200:
            lead_in.append(next(rig))
        assert np.array_equal(lead_in[-1], signal(service, drive)[200 : rig.offset])
        assert np.abs(np.diff([5.0, *np.concatenate(lead_in)])).max() <= 200 / 500
        rig.played(203)
        eventually(lambda: client.drive(drive)["acknowledged"] == 203)
        with pytest.raises(ServiceError, match="another controller"):
            client.rig(drive)
        with client.rig(drive, take_over=True) as second:
            with pytest.raises(ServiceError, match="taken over"):
                list(rig)
            client.stop_drive(drive)
            assert 203 + sum(map(len, second)) == second.offset < second.samples
            assert second.state == "stopped"


def test_rest_calls(client, service, name, tmp_path):
    channel(service, name, LOAD)
    damage = client.set_curve(name, CURVE)["damage"]
    count = client.import_count(client.export(name))["id"]
    assert client.damage(count=count, curve=CURVE)["damage"] == damage
    assert client.import_count(client.matrix(count=count))["loops"] == client.channel(name)["loops"]
    assert client.local_strain(name, material=STEEL, notch_factor=100, nestings=100)["damage"] > 0
    assert client.equivalent_load(name, slope=5, cycles=1e6)["amplitude"] == pytest.approx(2 * damage**0.2)
    assert (
        client.stress_strain(name, model={"gamma": 1, "kappa": 2})["stress"][-1]
        == client.memory_curve(name)["values"][0]
    )
    assert client.energy(name, model={"gamma": 1, "kappa": 2})["energy"] > 0
    assert (
        sum(client.histogram("range-pairs", name, residue="keep")["cycles"]) == client.count(count)["loops"]
    )
    assert client.spectral(np.array([1, 2]), np.ones(2), duration=60, **GRID)["loops"] > 60
    drive = client.create_drive(count=client.create_count(count=count, scale=2)["id"])["id"]
    assert client.download_drive(drive, tmp_path / "d")["bytes"] == signal(service, drive).nbytes
    assert [client.pause_drive(drive)["state"], client.resume_drive(drive)["state"]] == ["paused", "ready"]
    for items, delete, id in [
        (client.channels, client.delete_channel, name),
        (client.counts, client.delete_count, count),
        (client.drives, client.delete_drive, drive),
    ]:
        assert id in [item["id"] for item in items()]
        delete(id)
        assert id not in [item["id"] for item in items()]


def test_a_program_that_forgets_to_close_loses_nothing_and_loads_no_numba(service, name):
    program = f"""
import sys
from rainstream.client import Client
Client({service.url!r}).logger({channel(service, name)!r}).send([0, 3, 1] * 100_000)
assert not {{"numba", "fastapi", "redis", "rainstream_kernels"}} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", program], check=True)
    assert matrix(service, name)["samples"] == 300_000


def test_the_plain_examples(client, service):
    def example(name, *arguments):
        command = [
            sys.executable,
            Path(__file__).parents[2] / "examples" / name,
            *arguments,
            "ws" + service.url[4:],
        ]
        return subprocess.run(command, check=True, capture_output=True, text=True).stdout

    for id in ("fx", "fz"):
        channel(service, id)
    assert example("plain_logger.py") == example("plain_logger.py") == "10000 rows are stored\n"
    assert_counted(matrix(service, "fx"), np.sin(0.3 * np.arange(10_000)).astype(np.float32))
    drive = client.create_drive("fx", waveform=WAVEFORM)["id"]
    assert np.array_equal(
        np.array(example("plain_rig.py", drive).split(), dtype=float), signal(service, drive)
    )
