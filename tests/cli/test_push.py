import gzip
import hashlib
import io
import os
import sys
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from rainstream.cli.sending import spikes
from rainstream.client import Client
from tests.files.samples import workbook_file
from tests.loads import band
from tests.rest import assert_counted, matrix
from tests.services import Service

LOAD = band(3000).round(4)


def table(load, unit="kN", heading=""):
    return f"{heading}time [s],Fz [{unit}]\n" + "".join(f"{n / 100},{x}\n" for n, x in enumerate(load))


@pytest.fixture
def push(cli, service, name, monkeypatch):
    """Write a file, unless it is None, and push it to the test's channel. Gives the number of new rows."""
    monkeypatch.setenv("RAINSTREAM_URL", service.url)

    def run(file, content, *options, status=0):
        if content is not None:
            Path(file).write_bytes(content.encode() if isinstance(content, str) else content)
        result = cli("push", file, "--to", name, "--json", *options, status=status)
        return result if status else result[0]["new"]

    return run


@pytest.fixture
def client(service):
    with Client(service.url) as client:
        yield client


def test_a_folder_becomes_runs_in_natural_order_past_a_bad_file(cli, push, client, name):
    Path("laps").mkdir()
    for number in (1, 2, 10):
        heading = f"Start time,2026-03-14 10:{number:02}:00\n"
        Path(f"laps/lap{number}.csv").write_text(table(number * LOAD[:500], heading=heading))
    Path("laps/lap3.csv").write_text("no numbers")
    complaint = push("laps", None, "--time-zone", "Europe/Berlin", status=2)
    assert "1 of 4 files failed: laps/lap3.csv" in complaint.replace(os.sep, "/")
    assert [(run["name"], run["start_time"], run["duration"]) for run in client.runs(name)] == [
        (f"lap{number}.csv", f"2026-03-14T09:{number:02}:00Z", 5) for number in (1, 2, 10)
    ]
    Path("laps/lap3.csv").unlink()
    items = cli("push", "laps", "--to", name, "--json")
    assert [(Path(item["file"]).name, item["new"]) for item in items][-2:] == [
        ("lap2.csv", 0),
        ("lap10.csv", 0),
    ]
    assert "--stream is for one file" in push("laps", None, "--stream", "s", status=2)


def test_an_idle_first_file_does_not_fix_the_grid(push, service, name):
    push("idle.csv", table([0] * 50))
    push("lap.csv", table(1000 * LOAD))
    assert_counted(matrix(service, name), [*[0] * 50, *1000 * LOAD])


@pytest.mark.parametrize("options", [(), ("--stream", "day")])
def test_of_a_file_that_has_grown_only_the_new_rows_count(push, service, client, name, options):
    assert push("log.csv", table(LOAD[:1]), *options) == 1
    assert push("log.csv", table(LOAD[:1000]), *options) == 999
    assert push("renamed.csv", table(LOAD[:2000]), *options) == 1000
    assert push("log.csv.gz", gzip.compress(table(LOAD).encode()), *options) == 1000
    assert push("log.csv", table(LOAD), *options) == 0
    refusal = push("log.csv", table(LOAD[:1500]), *options, status=2)
    assert ("does not start with" if options else "shorter copy") in refusal
    assert_counted(matrix(service, name), LOAD)
    assert len(list(client.runs(name))) == 1


def test_formats_that_are_written_anew_when_they_grow(push, service, name):
    for rows in (1000, 2000):
        np.save("log.npy", LOAD[:rows])
        assert push("log.npy", None) == 1000
    np.save("log.npy", LOAD[:2000].astype(">f8"))
    assert push("log.npy", None) == 0
    for rows in (20, 40):
        assert push("log.xlsx", workbook_file({"s": [[x] for x in LOAD[:rows]]})) == 20
    assert_counted(matrix(service, name), [*LOAD[:2000], *LOAD[:40]])


def test_files_that_only_start_alike_both_count(cli, push):
    assert push("a.csv", table(LOAD)) == 3000
    assert push("b.csv", table([*LOAD[:1000], *-LOAD[:1000]])) == 2000
    assert push("c.csv", table(LOAD, heading="Second try\n")) == 3000
    assert cli.err == ""
    assert push("a.csv", table([*LOAD[:2900], *-LOAD[:100]])) == 3000
    assert "starts like an earlier file" in cli.err
    assert push("d.csv", table(LOAD[:1500]), "--assume-new") == 1500


@pytest.mark.parametrize("other", [-LOAD, [*LOAD[:999], 0, *LOAD[1000:]], LOAD[:10]])
def test_another_file_under_a_used_stream_is_refused(push, service, name, other, monkeypatch):
    push("a.csv", table(LOAD[:1000]), "--stream", "s")
    assert "give another --stream" in push("b.csv", table(other), "--stream", "s", status=2)
    pipe = io.BytesIO(table(other).encode())
    pipe.seekable = lambda: False
    monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=pipe))
    assert "give another --stream" in push("-", None, "--stream", "s", status=2)
    assert_counted(matrix(service, name), LOAD[:1000])


def test_a_half_written_line_is_reported_when_the_rest_of_it_comes(cli, push):
    assert push("log.csv", table(LOAD[:100])[:-3]) == 100
    assert push("log.csv", table(LOAD[:200])) == 100
    assert "row 100 may have been counted with a wrong value" in cli.err


def test_streams_of_the_last_release_are_recognised(cli, push, client, service, name):
    """It named a stream after its file's bytes, and left no cursor."""
    client.create_channel(name, -9, 9)
    old = table(LOAD[:1000])
    for stream, load in {f"file-{hashlib.sha256(old.encode()).hexdigest()[:32]}": LOAD, "own": -LOAD}.items():
        with client.logger(name, stream=stream) as logger:
            logger.send(load[:1000])
    assert push("log.csv", old) == 0
    assert push("log.csv", table(LOAD)) == 2000
    assert push("own.csv", table(-LOAD), "--stream", "own") == 2000
    assert "cannot be compared" in cli.err
    assert matrix(service, name)["samples"] == 6000


@pytest.mark.parametrize(
    ("content", "options", "said"),
    [
        (lambda load: table(load)[:-1].encode(), (), ""),
        (lambda load: table(load)[:-3].encode(), (), "row 1,000 may have been counted with a wrong value"),
        (lambda load: table(load).replace("\n", "\r").encode(), (), ""),
        (lambda load: table(load).replace("\n", "\n\n").encode(), (), ""),
        (lambda load: table(load).replace("\n", "\r\n").encode("utf-16"), (), ""),
        (lambda load: ("a,b\n" + "1,2\n" * 300 + "\n" + table(load)).encode(), ("--table", 2), ""),
        (lambda load: load.astype("<f4").tobytes(), ("--dtype", "f32"), ""),
    ],
    ids=["no line end", "half a line", "CR", "blank lines", "UTF-16", "second table", "raw"],
)
def test_any_file_of_the_last_release_may_be_appended_to(cli, push, client, name, content, options, said):
    client.create_channel(name, -9, 9)
    stream = f"file-{hashlib.sha256(content(LOAD[:1000])).hexdigest()[:32]}" + "-table-2" * (
        "--table" in options
    )
    with client.logger(name, stream=stream) as logger:
        logger.send(LOAD[:1000])
    assert push("other.csv", table(-LOAD[:100])) == 100
    assert "files from release 1.0" in cli.err
    assert push("log.dat", content(LOAD), *options) == 2000
    assert said in cli.err if said else not cli.err


def test_a_unit_that_differs_is_refused_unless_it_is_converted(push, service, name):
    push("a.csv", table(LOAD, "µm/m"))
    assert push("b.csv", table(-LOAD, "microstrain")) == 3000
    assert "is in mm/m, but the channel" in push("c.csv", table(LOAD / 1024, "mm/m"), status=2)
    assert push("c.csv", None, "--scale", 1024) == 3000
    assert push("d.csv", table(LOAD, "Dehnung"), "--unit", "um/m") == 3000
    assert_counted(matrix(service, name), [*LOAD, *-LOAD, *LOAD, *LOAD])


def test_a_new_channel_gets_a_scale_a_window_and_a_curve(push, client, name):
    options = ("--scale", 0.25, "--unit", "MPa", "--window", 10, "--curve", "EN1993-1-9:2005/71")
    for minute in (0, 1):
        start = ("--start-time", f"2026-03-14T10:0{minute}:00Z")
        push("a.csv", table((400 + minute) * LOAD, "µm/m"), *options, *start)
    status = client.channel(name)
    assert (status["unit"], status["max"]) == ("MPa", 401 * LOAD.max() / 4)
    assert 0 < status["remaining_seconds"] < np.inf
    assert [item["samples"] for item in client.history(name, by="window")["items"]] == [1000] * 6
    for changed, problem in [(1, "its scale is 0.25"), (5, "its window is 10")]:
        assert problem in push("a.csv", None, *options[:changed], 20, *options[changed + 1 :], status=1)
    assert "another curve" in push("a.csv", None, *options[:-1], "EN1993-1-9:2005/80", status=1)
    assert "give --sample-rate" in push("b.csv", "Fz\n1\n2\n", "--window", 10, status=2)


def test_clipping_is_reported(cli, push, name):
    push("a.csv", table(LOAD), "--lower", -1, "--upper", 1)
    assert f"{(np.abs(LOAD) > 1).sum():,} samples were clipped" in cli.err
    push("b.csv", table(LOAD / 100))
    assert cli.err == ""


@pytest.mark.parametrize("held", [1 << 22, 100])
def test_a_spike_is_named_as_the_load_that_the_channel_counts(cli, push, name, held, monkeypatch):
    monkeypatch.setattr(spikes, "_MOST_HELD", held)
    spiked = np.where(np.arange(3000) == 1234, 500, LOAD)
    push("a.csv", table(spiked), "--scale", 2, "--valid-range", -2000, 2000)
    assert "a.csv: 'Fz': Sample 1234 (counted from 0) is 1000. It lies far beyond" in cli.err
    assert "`rainstream exclude`, or push the file to a new channel with --valid-range" in cli.err
    for file, load in {"a.csv": spiked, "invalid.csv": 3 * spiked, "plain.csv": -LOAD}.items():
        push(file, table(load), "--scale", 2)
        assert cli.err == ""


@pytest.mark.parametrize("clock", ["%Y-%m-%d %H:%M:%S", "%d.%m.%Y,%H:%M:%S", "since 1970"])
def test_rows_after_a_gap_are_in_the_windows_of_their_own_time(push, client, service, name, clock):
    start = datetime(2026, 3, 14, 23, tzinfo=UTC)
    times = [start + timedelta(seconds=n) for n in (*range(1200), *range(7200, 7500), *range(9000, 9010))]
    lines = [
        f"{time.timestamp() if '%' not in clock else time.strftime(clock)},{x}\n"
        for time, x in zip(times, LOAD, strict=False)
    ]
    heading = "Date,Time,Fz\n" if "," in clock else "Time,Fz\n"
    for rows in (1300, 1505, 1510):
        push("pier.csv", heading + "".join(lines[:rows]), "--window", "10min")
    windows = client.history(name, by="window")["items"]
    assert [(item["start_time"][11:16], item["samples"]) for item in windows if item["samples"]] == [
        ("23:00", 600),
        ("23:10", 600),
        ("01:00", 300),
        ("01:30", 10),
    ]
    assert [(run["start_time"], run["duration"]) for run in client.runs(name)] == [
        ("2026-03-14T23:00:00Z", 1510)
    ]
    assert_counted(matrix(service, name), LOAD[:1510])


@pytest.mark.long
def test_a_logger_token_and_a_channel_that_has_forgotten_streams(cli, tmp_path):
    token = "a-token-for-loggers-0123456789"
    limits = ("--limit", "streams=10", "--limit", "runs=10")
    with Service(tmp_path, "--scoped-token", f"ingest:{token}", *limits) as service:
        Path("laps").mkdir()
        for number in range(30):
            Path(f"laps/{number}.csv").write_text(table(LOAD[30 * number :][:20]))
            os.utime(f"laps/{number}.csv", (1e9 + number, 1e9 + number))
        command = ("push", "--url", service.url, "--token", token, "--json")
        assert sum(item["new"] for item in cli(*command, "laps")) == 600
        assert "may have counted and forgotten it" in cli(*command, "laps/0.csv", status=2)
        Path("laps/29.csv").write_text(table(LOAD[30 * 29 :][:25]))
        assert cli(*command, "laps/29.csv")[0]["new"] == 5
        Path("new.csv").write_text(table(-LOAD, "N"))
        assert "is in N" in cli(*command, "new.csv", status=2)
        assert cli(*command, "new.csv", "--scale", 0.001)[0]["new"] == 3000
