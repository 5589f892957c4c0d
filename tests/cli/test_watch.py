import gzip
import random
import subprocess
import sys
from contextlib import ExitStack

import pytest

from rainstream.cli.options import Classing, Reading
from rainstream.cli.sending import folders
from rainstream.cli.sending.options import Pushing, Scaling
from rainstream.cli.sending.sender import Sender
from rainstream.cli.sending.targets import Targets
from rainstream.cli.sending.watch import Watch
from rainstream.client import Client
from rainstream.files.source import Source
from tests.files.samples import dac_file
from tests.loads import band
from tests.rest import assert_counted, matrix
from tests.services import Service, clean_environment, eventually

LOAD = band(3000).round(2).astype("f4").astype("f8")
HEADING = '"TOA5","pier","CR6"\r\n"TIMESTAMP","RECORD","Fz"\r\n"TS","RN","kN"\r\n"","","Smp"\r\n'


def rows(start, end):
    return "".join(f'"2026-03-14 10:{n // 60:02}:{n % 60:02}",{n},{LOAD[n]}\r\n' for n in range(start, end))


def append(path, content):
    with path.open("ab") as file:
        file.write(content.encode() if isinstance(content, str) else content)


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "logs").mkdir()
    return tmp_path / "logs"


@pytest.fixture
def started(service, folder, name):
    """Starts a watch that knows nothing of earlier ones. It gives a function that looks once."""

    def start(settle=0.0):
        client = stack.enter_context(Client(service.url))
        targets = Targets(client, Classing(), Scaling(), None, None)
        items = []
        watch = Watch(
            [str(folder)], Sender(client, Reading(), Pushing(to=[name]), targets), settle, items.extend
        )

        def look():
            items.clear()
            watch.look()
            return sum(item["new"] for item in items)

        return look

    with ExitStack() as stack:
        yield start


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_table_counts_once_wherever_its_writes_end_and_the_watch_restarts(
    started, folder, service, name, encoding
):
    content, chance, look = (HEADING + rows(0, 600)).encode(encoding), random.Random(4), started()
    cuts = [0, 30, 140, *sorted(chance.sample(range(150, len(content)), 16)), len(content)]
    for start, end in zip(cuts, cuts[1:], strict=False):  # noqa: RUF007
        append(folder / "pier.dat", content[start:end])
        look = started() if chance.random() < 0.25 else look
        look()
    assert_counted(matrix(service, name), LOAD[:600])
    (run,) = service.http.get(f"/v1/channels/{name}/runs").json()["items"]
    assert (run["name"], run["start_time"], run["duration"]) == ("pier.dat", "2026-03-14T10:00:00Z", 600)


def test_a_file_that_is_renamed_rotated_packed_or_rewritten(started, folder, service, name, capsys):
    log, look = folder / "pier.dat", started()
    append(log, HEADING + rows(0, 200))
    assert look() == 200
    append(log, rows(200, 250))
    log.rename(folder / "pier.dat.1")
    append(log, HEADING + rows(250, 400))
    assert eventually(look) + look() == 200
    append(folder / "pier.dat.2.gz", gzip.compress((folder / "pier.dat.1").read_bytes()))
    (folder / "pier.dat.1").unlink()
    assert look() == 0
    log.write_bytes((HEADING + rows(400, 900)).encode())
    assert look() == 500
    log.write_bytes((HEADING + rows(400, 1000)).encode())
    assert look() == 100
    log.write_bytes((HEADING + rows(1000, 1005)).encode())
    assert look() == 5
    assert started()() == 0
    assert_counted(matrix(service, name), LOAD[:1005])
    assert capsys.readouterr().err == ""


def test_a_copy_that_goes_on_differently_takes_no_rows_from_its_original(started, folder):
    look = started()
    append(folder / "a.dat", HEADING + rows(0, 200))
    assert look() == 200
    append(folder / "b.dat", HEADING + rows(0, 200) + rows(900, 950))
    assert eventually(look) == 50
    append(folder / "a.dat", rows(200, 300))
    assert eventually(look) == 300


def test_a_binary_file_is_taken_once_it_is_whole_and_a_bad_one_is_reported_once(
    started, folder, service, name, capsys
):
    content, look = dac_file(LOAD), started(settle=0.05)
    (folder / "day 2").mkdir()
    append(folder / "day 2" / "lap.dac", content[:5000])
    append(folder / "bad.csv", "a,b\n1,2\n2,1\n3,broken\n4,4\n")
    said = []
    eventually(lambda: look() or said.extend(capsys.readouterr().err.splitlines()) or len(said) >= 2)
    append(folder / "day 2" / "lap.dac", content[5000:])
    append(folder / "bad.csv", "5,1\n")
    assert eventually(look) == 3000
    said += capsys.readouterr().err.splitlines()
    assert [sum(file in line for line in said) for file in ("bad.csv", "lap.dac")] == [1, 1]
    assert_counted(matrix(service, name), LOAD)


def test_the_work_grows_with_the_new_rows_only(started, folder, monkeypatch):
    for number in range(1000):
        (folder / f"{number}.csv").touch()
    append(folder / "pier.dat", HEADING + rows(0, 2900) * 30)
    look = started()
    assert look() == 87_000
    read, looked = [], []
    source_read, look_at = Source.read, folders.Folders._look_at
    monkeypatch.setattr(Source, "read", lambda *given: read.append(data := source_read(*given)) or data)
    monkeypatch.setattr(folders.Folders, "_look_at", lambda *given: looked.append(1) or look_at(*given))
    append(folder / "pier.dat", rows(2900, 3000))
    assert look() == 100
    assert (sum(map(len, read)) < 300_000, len(looked) < 250) == (True, True)
    append(folder / "500.csv", HEADING + rows(60, 120))
    assert sum(look() for _ in range(11)) == 60


@pytest.mark.long
def test_the_command_goes_on_exactly_after_kills_of_itself_and_of_the_service(tmp_path, folder):
    with Service(tmp_path) as service:
        command = [sys.executable, "-m", "rainstream", "push", str(folder), "--watch", "--url", service.url]

        def has(count):
            return service.http.get("/v1/channels/Fz").json().get("samples", 0) >= count

        append(folder / "pier.dat", HEADING)
        for start in (0, 1000, 2000):
            with subprocess.Popen([*command, "--rate", "2000"], env=clean_environment()) as watching:
                try:
                    append(folder / "pier.dat", rows(start, start + 500))
                    eventually(lambda start=start: has(start + 500))
                    if start == 1000:
                        service.kill()
                        append(folder / "pier.dat", rows(1500, 2000))
                        service.start()
                    else:
                        append(folder / "pier.dat", rows(start + 500, start + 1000))
                    eventually(lambda start=start: has(3000 if start == 2000 else start + 501))
                finally:
                    watching.kill()
        assert_counted(matrix(service, "Fz"), LOAD)
