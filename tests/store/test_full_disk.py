"""The embedded store on a disk that fills up."""

import os
import re
import shutil
import subprocess
from contextlib import suppress

import numpy as np
import pytest

from rainstream.errors import ServiceError
from rainstream.store import disk
from rainstream.store.embedded import embedded_store
from tests.loads import band
from tests.rest import GRID, assert_counted, channel, drive, matrix, ok, refused, signal
from tests.services import Service, eventually, hear, say
from tests.store.servers import with_store

MIB = 1 << 20


def test_writes_are_refused_while_room_is_left_and_resume_by_themselves(tmp_path, monkeypatch):
    def add():
        try:
            return with_store(url, lambda store: store.counts.add({"summary": "{}"}, b"cells"), embedded=True)
        except ServiceError as error:
            refusals.append((error.code, error.detail))

    refusals, usage = [], shutil.disk_usage(tmp_path)
    with embedded_store(tmp_path) as url:
        id = add()
        monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(total=10**10, free=50 * MIB))
        eventually(lambda: not add())
        assert refusals == [("store_full", disk.FULL)]
        assert with_store(url, lambda store: store.counts.read(id, "cells")).parts == {"cells": b"cells"}
        with_store(url, lambda store: store.counts.delete(id))
        monkeypatch.setattr(shutil, "disk_usage", lambda _: usage._replace(total=10**10, free=10**9))
        eventually(add)


@pytest.fixture
def small_disk(tmp_path):
    """The data folder of a `Service(tmp_path)`, as a file system of 32 MiB."""
    (folder := tmp_path / "data").mkdir()
    if subprocess.run(
        ["mount", "-t", "tmpfs", "-o", "size=32m", "tmpfs", folder], capture_output=True
    ).returncode:
        pytest.skip("this user may not mount a file system")
    yield folder
    subprocess.run(["umount", "--lazy", folder], check=True)


def fill(folder):
    with suppress(OSError), (folder / "filler").open("ab", buffering=0) as file:
        while True:
            file.write(bytes(MIB))


@pytest.mark.long
def test_another_program_takes_the_last_byte(tmp_path, small_disk):
    load = band(3000)
    with Service(tmp_path) as service:
        id = drive(
            service, channel=channel(service, "c", load), waveform={"sample_rate": 99, "frequency": 3}
        )["id"]
        expected, store = signal(service, id), service.store()
        spare = [channel(service, f"spare{number}", load) for number in range(2)]
        for other in spare:  # The second time, the service starts on the full disk.
            fill(small_disk)
            eventually(lambda: service.http.put("/v1/channels/new", json=GRID).status_code == 503)
            refusal = refused(service.http.post("/v1/channels/c/samples", json=[1]), 503, "store_full")
            assert "disk" in refusal["detail"]
            assert (
                float(
                    re.search(r"^rainstream_disk_free_bytes (.*)", service.http.get("/metrics").text, re.M)[1]
                )
                < MIB
            )
            assert_counted(matrix(service, "c"), load)
            ok(service.http.delete(f"/v1/channels/{other}"))
            with service.socket(f"/v1/drives/{id}/stream") as rig:
                say(rig, "start", offset=0)
                hear(rig)
                for at in range(0, 5000, 100):
                    say(rig, "credit", samples=100)
                    assert np.array_equal(hear(rig)[1], expected[at : at + 100])
                    say(rig, "ack", offset=at + 100)
            eventually(lambda: ok(service.http.get(f"/v1/drives/{id}"))["acknowledged"] == 5000)
            assert service.store() == store
            assert service.stop() == 0
            store = service.start().store()
        (small_disk / "filler").unlink()
        eventually(lambda: service.http.post("/v1/channels/c/samples", json=[1]).is_success)
        assert "the disk is full" in service.log
        assert "died" not in service.log


@pytest.mark.long
def test_our_own_data_fill_the_disk_and_deleting_makes_room(small_disk):
    def add():
        with suppress(ServiceError):
            return with_store(url, lambda store: store.counts.add({"summary": "{}"}, os.urandom(50_000)))

    with embedded_store(small_disk) as url:
        pid = (small_disk / "store.pid").read_text()
        added = 0
        while added * 50_000 < 64 * MIB:  # Twice what the disk holds.
            ids = [eventually(add), *iter(add, None)]
            added += len(ids)
            for id in ids:
                with_store(url, lambda store, id=id: store.counts.delete(id))
        assert (small_disk / "store.pid").read_text() == pid


@pytest.mark.long
def test_with_no_byte_set_aside_the_store_serves_reads_and_stays_up(small_disk):
    with embedded_store(small_disk) as url:
        id = with_store(url, lambda store: store.counts.add({"summary": "{}"}, b"cells"))
    for file in (small_disk / "appendonlydir").glob("*.incr.aof"):
        os.truncate(file, file.stat().st_size)
    fill(small_disk)
    with embedded_store(small_disk) as url:
        with pytest.raises(ServiceError, match="disk"):
            with_store(url, lambda store: store.counts.delete(id), embedded=True)
        assert with_store(url, lambda store: store.counts.read(id, "cells")).parts == {"cells": b"cells"}
