import gzip
import hashlib
import os
import random
import subprocess
import sys
from contextlib import ExitStack
from types import SimpleNamespace

import pytest

from rainstream.cli.options import Classing, Reading
from rainstream.cli.sending import folders, watch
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


def undated(start, end):
    return "".join(f"{x}\r\n" for x in LOAD[start:end])


@pytest.mark.parametrize(
    ("heading", "lines"), [(HEADING, rows), ("Fz\r\n", undated)], ids=["dated", "undated"]
)
def test_a_ring_buffer_counts_once_through_restarts_and_half_written_states(
    started, folder, service, name, heading, lines
):
    look, counted = started(), 0
    for step, end in enumerate([400, 401, 450, 800, 1190, 1200, 1333]):
        look = started() if step % 3 == 2 else look
        for written in (end - 190, end):
            (folder / "pier.dat").write_bytes((heading + lines(end - 400, written)).encode())
            os.utime(folder / "pier.dat", (written, written))
            counted += look()
        assert counted == end
    assert started()() == 0
    assert_counted(matrix(service, name), LOAD[:1333])


def test_a_short_start_of_a_rewritten_file_with_no_times_waits(started, folder, monkeypatch):
    monkeypatch.setattr(watch, "time", SimpleNamespace(monotonic=lambda: 100.0))
    look = started(settle=2)
    for start, end, new in [(0, 2000, 2000), (100, 200, 0), (100, 2100, 100)]:
        (folder / "pier.dat").write_bytes(f"Fz\r\n{undated(start, end)}".encode())
        assert look() == new


def test_a_ring_buffer_that_is_rewritten_while_it_is_sent(started, folder, service, name, monkeypatch):
    def write(start):
        (folder / "pier.dat").write_bytes((HEADING + rows(start, start + 2500)).encode())

    look, prepare = started(), Targets.prepare
    write(0)
    assert look() == 2500
    write(100)
    with monkeypatch.context() as patch:
        patch.setattr(Targets, "prepare", lambda *given: write(300) or prepare(*given))
        assert look() == 100
    assert look() == 200
    assert_counted(matrix(service, name), LOAD[:2800])


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("export", [(150, 300), (200, 300)])
def test_a_table_that_grows_into_the_rows_of_another_file(started, folder, service, name, export, restart):
    look = started()
    append(folder / "pier.dat", HEADING + rows(0, 200))
    assert look() == 200
    append(folder / "export.dat", HEADING + rows(*export))
    assert eventually(look) == 100
    look = started() if restart else look
    for start, end, new in [(200, 200, 0), (200, 250, 0), (250, 400, 100), (400, 500, 100)]:
        append(folder / "pier.dat", rows(start, end))
        assert look() == new
    assert_counted(matrix(service, name), LOAD[:500])


def test_a_table_that_is_collected_again_slowly(started, folder, service, name):
    look = started()
    for day, start in enumerate((0, 300, 600)):
        append(folder / f"day{day}.dat", HEADING + rows(start, start + 300))
        assert eventually(look) == 300
    look = started()
    append(folder / "all.dat", HEADING + rows(0, 300))
    assert look() == 0
    for start in range(300, 1000, 140):
        append(folder / "all.dat", rows(start, start + 140))
        assert look() == (100 if start == 860 else 0)
    assert_counted(matrix(service, name), LOAD[:1000])


def test_an_idle_ring_buffer_with_no_times_is_warned_of_once(started, folder, capsys):
    look = started()
    for version in range(4):
        (folder / "pier.dat").write_text(f"Export {version}\nFz\n" + "0.5\n" * (200 - version))
        assert look() == 200 - version
    (said,) = capsys.readouterr().err.splitlines()
    assert "some perhaps twice" in said


def test_a_spike_in_new_rows_is_reported_once(started, folder, capsys):
    look = started()
    for text in (undated(0, 500), "900\r\n" + undated(500, 600), undated(600, 700)):
        append(folder / "pier.dat", text)
        assert look()
    (said,) = capsys.readouterr().err.splitlines()
    assert "Sample 500 (counted from 0) is 900." in said


def test_a_file_with_no_last_line_end_that_the_last_release_has_pushed(started, folder, service, name):
    append(folder / "pier.dat", content := (HEADING + rows(0, 200)).encode()[:-2])
    with Client(service.url) as client:
        client.create_channel(name)
        with client.logger(name, stream=f"file-{hashlib.sha256(content).hexdigest()[:32]}") as logger:
            logger.send(LOAD[:200])
    look = started()
    assert look() == 0
    append(folder / "pier.dat", "\r\n" + rows(200, 300))
    assert look() == 100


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
    append(folder / "500.csv", HEADING + rows(60, 120).replace("03-14", "03-15"))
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
