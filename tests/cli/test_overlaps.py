"""Files that repeat some rows of earlier ones."""

import os
import random
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from rainstream.cli.sending import lanes
from rainstream.cli.sending.marks import Content, Mark, step_sizes
from rainstream.cli.sending.probes import Comparison, Probes, fingerprints
from tests.loads import band
from tests.rest import assert_counted, matrix

LOAD = band(3000).round(4)
START = datetime(2026, 3, 14, 10, tzinfo=UTC)


def dated(start, end, load=LOAD, outage=3000, hours=1):
    """A row a second. The clock jumps by `hours` before row `outage`."""
    times = (START + timedelta(seconds=n + 3600 * hours * (n >= outage)) for n in range(start, end))
    return "Time,Fz\n" + "".join(
        f"{t:%Y-%m-%d %H:%M:%S},{x}\n" for t, x in zip(times, load[start:], strict=False)
    )


def undated(start, end, load=LOAD):
    return "Fz\n" + "".join(f"{x}\n" for x in load[start:end])


@pytest.fixture
def push(remote, name):
    def run(file, content, *options, status=0, changed=None):
        Path(file).write_text(content)
        os.utime(file, changed and (changed, changed))
        result = remote("push", file, "--to", name, "--json", *options, status=status)
        run.said = remote.err
        return result if status else result[0]["new"]

    return run


@pytest.mark.parametrize("table", [dated, undated])
def test_rolling_exports_count_once_in_any_repeat(push, service, name, table):
    spans = [(0, 500), (100, 600), (590, 1000), (1000, 1200), (300, 1300)]
    assert [push(f"{a}.csv", table(a, b)) for a, b in spans] == [500, 100, 400, 200, 100]
    assert ("first 900 rows were counted before" in push.said) == (table is undated)
    assert [push(f"{a}.csv", table(a, b)) for a, b in spans] == [0] * 5
    assert push("300.csv", table(300, 1400)) == 100
    assert_counted(matrix(service, name), LOAD[:1400])


@pytest.mark.parametrize("table", [dated, undated])
def test_rotated_files_that_are_collected_again_as_one(push, service, name, table):
    assert [push(f"{a}.csv", table(a, a + 300)) for a in (0, 300, 600)] == [300] * 3
    assert push("part.csv", table(50, 850)) == 0
    assert "give --assume-new" in push.said
    assert [push("all.csv", table(0, end)) for end in (1000, 1000, 1100)] == [100, 0, 100]
    assert_counted(matrix(service, name), LOAD[:1100])
    assert push("part.csv", table(50, 850), "--assume-new") == 800


@pytest.mark.parametrize(
    "load", [np.zeros(3000), np.resize([1.0, -1.0], 3000), LOAD], ids=["idle", "sine", "noise"]
)
def test_times_tell_what_the_values_cannot(push, service, name, load):
    spans = [(0, 600), (599, 900), (900, 1200), (950, 1500), (1497, 1600)]
    new = [push("ring.csv", dated(a, b, load, outage=1100), "--window", "10min") for a, b in spans]
    assert (new, push.said) == ([600, 300, 300, 300, 100], "")
    assert_counted(matrix(service, name), load[:1600])
    runs = service.http.get(f"/v1/channels/{name}/runs").json()["items"]
    assert [run["start_time"][11:19] for run in runs] == [
        "10:00:00",
        "10:10:00",
        "10:15:00",
        "11:20:00",
        "11:25:00",
    ]
    windows = service.http.post(f"/v1/channels/{name}/history", json={"by": "window"}).json()["items"]
    assert [item["samples"] for item in windows if item["samples"]] == [600, 500, 100, 400]


@pytest.mark.parametrize("file", ["ring.csv", "{}.csv"])
def test_a_clock_that_is_set_back_within_a_ring_buffer(push, service, name, file):
    starts = range(0, 1400, 200)
    new = [push(file.format(a), dated(a, a + 500, outage=750, hours=-1)) for a in starts]
    assert new == [500, *[200] * 6]
    assert_counted(matrix(service, name), LOAD[:1700])


def test_the_latest_version_is_found_whatever_the_times_of_change(push):
    for start in range(0, 1000, 100):
        assert push("ring.csv", undated(start, start + 150), changed=5000 - start) == (100 if start else 150)


def test_what_cannot_be_known_is_said(push):
    sine = np.resize(LOAD[:20], 3000)
    assert [push("ring.csv", undated(a, a + 500, sine)) for a in (0, 105)] == [500, 500]
    assert "some perhaps twice" in push.said
    assert [push("ring.csv", undated(a, a + 500)) for a in (1000, 1497)] == [500, 500]
    assert "some perhaps twice" in push.said
    assert (push("ring.csv", undated(2000, 2500)), push.said) == (500, "")


def test_other_values_at_the_same_times_count_with_a_warning(push):
    push("a.csv", dated(0, 1000))
    assert push("rounded.csv", dated(500, 1500, LOAD.round(2))) == 1000
    assert "499 s of its times are in the stream" in push.said
    assert push("mended.csv", dated(0, 1000, np.where(np.arange(3000) == 77, 0, LOAD))) == 1000
    assert "its rows do not match" in push.said


def test_a_file_that_cannot_be_cut_to_its_new_rows_is_refused(push, service, name):
    push("late.csv", dated(1000, 2500))
    assert "its rows 1,001 to 2,500 are in the stream" in push("all.csv", dated(0, 3000), status=2)
    assert "too short to be compared" in push("bit.csv", dated(1002, 1012), status=2)
    assert (push("early.csv", dated(0, 1000)), push.said) == (1000, "")
    assert push("all.csv", dated(0, 3000)) == 500
    assert matrix(service, name)["samples"] == 3000


def test_the_same_times_under_another_heading_and_name(push):
    push("a.csv", dated(0, 500))
    assert push("b.csv", "Collected again\n" + dated(0, 700)) == 200
    assert push("a.csv", dated(0, 500)) == 0


def test_each_socket_of_a_wide_file_passes_over_its_own_rows(remote, service, name, monkeypatch):
    monkeypatch.setattr(lanes, "CHANNELS_PER_SOCKET", 1)
    ids = [word for column in range(6) for word in ("--to", f"{name}.{column}")]
    for start, new in [(0, 1000), (700, 700), (700, 0)]:
        np.save("ring.npy", np.outer(LOAD[start : start + 1000], range(1, 7)))
        assert [item["new"] for item in remote("push", "ring.npy", *ids, "--json")] == [new] * 6
    assert_counted(matrix(service, f"{name}.5"), 6 * LOAD[:1700])


def test_a_binary_ring_buffer(remote, service, name):
    for start in (0, 700, 900):
        np.save("ring.npy", LOAD[start : start + 1000])
        remote("push", "ring.npy", "--to", name)
    assert_counted(matrix(service, name), LOAD[:1900])


@pytest.mark.parametrize("count", [8, 32, 33, 64, 65, 1000, 2049])
def test_probes_do_not_depend_on_how_the_rows_are_cut(count):
    rows, probes, whole = np.c_[LOAD, -LOAD][:count], Probes(), Probes()
    cuts = [0, *sorted(random.Random(count).sample(range(count), 5)), count]
    for start, end in zip(cuts, cuts[1:], strict=False):  # noqa: RUF007
        probes.take(rows[start:end], start)
    whole.take(rows, 0)
    assert probes.text() == whole.text()
    assert Comparison(probes.text(), count, fingerprints(np.r_[rows[:3] + 1, rows])).search() == ([3], True)


def test_the_stored_fingerprints_stay_the_same_and_fit_into_a_cursor():
    assert fingerprints(np.array([[0.5, -2.0], [-2.0, 0.5]])).tolist() == [60147, 21029]
    probes, most = Probes(), 2**32 - 1
    probes.take(LOAD[:2048, None], 0)
    steps, time = "abcdef" * len(step_sizes(2**40)), 1773483300.123456
    numbers = (*[most] * 5, False, most, 2**40, time, time)
    assert len(Mark(2**40, Content().digest, steps, "table-100", *numbers, probes.text()).text()) <= 1024
