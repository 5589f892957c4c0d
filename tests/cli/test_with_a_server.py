import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.loads import band
from tests.rest import assert_counted, channel, matrix, signal
from tests.services import clean_environment, eventually, free_port, run_cli

LOAD = band(3000).round(4)
TEXT = "time [s],Fz vorn/links [kN]\n" + "".join(f"{n / 1000},{x}\n" for n, x in enumerate(LOAD))


@pytest.fixture(autouse=True)
def lap(cli, service, monkeypatch):
    monkeypatch.setenv("RAINSTREAM_URL", service.url)
    Path("lap.csv").write_text(TEXT)


def samples_of(service, id):
    return service.http.get(f"/v1/channels/{id}").json().get("samples", 0)


def test_a_file_counts_once_and_a_larger_one_extends_the_grid(cli, service, name):
    (first,), (again,) = (cli("push", "lap.csv", "--prefix", f"{name}.", "--json") for _ in range(2))
    assert (first["id"], first["new"], again["new"]) == (f"{name}.Fz_vorn_links", 3000, 0)
    assert_counted(matrix(service, first["id"]), LOAD)
    np.save("rough.npy", 2 * LOAD)
    cli("push", "rough.npy", "--to", first["id"])
    document = cli("matrix", first["id"], "--json")
    assert (document["samples"], document["clipped"], document["unit"]) == (6000, 0, "kN")
    assert first["id"] in cli("channels")
    assert "its classes is 128" in cli("push", "lap.csv", "--to", first["id"], "--classes", 8, status=1)


def test_a_paced_push_that_is_killed_resumes(cli, service, name):
    command = [
        sys.executable,
        "-m",
        "rainstream",
        "push",
        "lap.csv",
        "--to",
        channel(service, name),
        "--rate",
        "100",
    ]
    with subprocess.Popen(command, env=clean_environment(RAINSTREAM_URL=service.url)) as pushing:
        eventually(lambda: samples_of(service, name))
        pushing.kill()
    assert 0 < cli("push", "lap.csv", "--to", name, "--json")[0]["new"] < 3000
    assert_counted(matrix(service, name), LOAD)


def test_a_pipe_is_sent_as_it_arrives_or_once_as_a_whole(service, name):
    command = [
        sys.executable,
        "-m",
        "rainstream",
        "push",
        "-",
        "--to",
        channel(service, name),
        "--stream",
        "live",
    ]
    with subprocess.Popen(
        command, env=clean_environment(RAINSTREAM_URL=service.url), stdin=subprocess.PIPE
    ) as pushing:
        pushing.stdin.write(TEXT.encode())
        pushing.stdin.flush()
        eventually(lambda: samples_of(service, name) == 3000)
    for new in (3000, 0):
        result = run_cli("push", "-", "--to", name, "--url", service.url, "--json", input=TEXT.encode())
        assert json.loads(result.stdout)[0]["new"] == new
    assert_counted(matrix(service, name), [*LOAD, *LOAD])


def test_make_play_and_download_a_drive(cli, service, name):
    count = cli("freeze", channel(service, name, LOAD), "--name", "[red]lap", "--json")["id"]
    assert "[red]lap" in cli("counts")
    id = cli(
        "drive", "make", "--count", count, "--sample-rate", 100, "--frequency", 10, "--rest", 0, "--json"
    )["id"]
    assert cli("drive", "pause", id, "--json")["state"] == "paused"
    cli("drive", "resume", id)
    assert cli("drive", "play", id, "-o", "played.f32", "--json")["state"] == "finished"
    cli("drive", "download", id, "-o", "saved.f32")
    assert Path("played.f32").read_bytes() == Path("saved.f32").read_bytes() == signal(service, id).tobytes()
    assert "finished" in cli("drive", "list")


def test_exit_codes(cli):
    assert "no channel 'absent'" in cli("matrix", "absent", status=2)
    assert "rainstream serve" in cli("channels", "--url", f"http://127.0.0.1:{free_port()}", status=3)
    assert "URL" in cli("channels", "--url", "ftp://127.0.0.1", status=2)
