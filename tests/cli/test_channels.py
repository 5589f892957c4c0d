import csv
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from rainstream.client import Client
from tests.loads import band
from tests.services import free_port

pytestmark = pytest.mark.usefixtures("remote")

START = datetime(2026, 6, 1, tzinfo=UTC)
# Twenty cycles of one range in ten seconds, whose damage can be worked out by hand.
RANGES = {"lap1.csv": 2, "lap2.csv": 6, "lap3.csv": 4}
CURVE = ("--range", 2, "--cycles", 1000, "--slope", 3)
GRID = ("--lower", -0.5, "--upper", 15.5, "--classes", 16)


@pytest.fixture
def laps(cli, service, name):
    """Two channels. The second has twice the loads of the first."""
    ids = [f"{name}.a", f"{name}.b"]
    cli("channel", "make", *ids, *GRID, "--unit", "kN", "--window", "10s")
    with Client(service.url) as client:
        for number, (lap, size) in enumerate(RANGES.items()):
            clock = {"sample_rate": 4, "start_time": START + timedelta(seconds=10 * number)}
            with client.logger(ids, stream=f"{name}-{number}", name=f"{name}/{lap}", **clock) as logger:
                logger.send(np.outer(np.tile([0, size], 20), [1, 2]))
    return ids


def test_runs_say_which_lap_and_channel_did_most_damage(cli, laps, name):
    runs = cli("runs", f"{name}.*", *CURVE, "--json")
    assert [run["damage"] for run in runs] == pytest.approx([0.02, 0.54, 0.16, 0.16, 4.32, 1.28])
    assert [run["share"] for run in runs] == pytest.approx([1 / 36, 27 / 36, 8 / 36] * 2)
    assert cli("runs", *laps, *CURVE, "--top", 2, "--json") == runs[4:]
    assert "75.0%" in cli("runs", *laps, *CURVE)
    assert f"Most damage: {name}/lap2.csv in {laps[1]}" in cli.err

    shares = cli("runs", laps[0], "--json")
    assert [(run["damage"], round(276 * run["share"], 6)) for run in shares] == [
        (None, 1),
        (None, 243),
        (None, 32),
    ]
    assert "--slope 5" in cli.err
    worst = cli("runs", *laps, "--slope", 3, "--top", 3, "--json")
    assert [run["relative_damage"] for run in worst] == pytest.approx([1, 8 / 27, 1 / 8])
    assert "relative damage" in cli("runs", *laps)
    cli("channel", "set", laps[0], *CURVE)
    cli("runs", *laps)
    assert "To compare these channels" in cli.err
    cli("channel", "set", laps[0], "--remove", "curve")
    assert "changes no share" in cli("runs", laps[0], "--stress-factor", 2, status=2)

    cli("runs", *laps, "--slope", 3, "-o", "runs.csv", "-o", "runs.png")
    assert float(
        list(csv.DictReader(Path("runs.csv").read_text().splitlines()))[1]["share"]
    ) == pytest.approx(0.75)
    assert Path("runs.png").read_bytes().startswith(b"\x89PNG")


def test_a_run_is_excluded_taken_back_and_renamed(cli, laps, name):
    def largest():
        return [channel["max"] for channel in cli("channels", *laps, "--json")]

    assert [row["channel"] for row in cli("exclude", f"{name}/lap2.csv", "--json")] == laps
    assert largest() == [4, 8]
    assert [run["share"] for run in cli("runs", laps[0], *CURVE, "--json")] == pytest.approx(
        [1 / 9, None, 8 / 9]
    )
    assert cli("matrix", laps[0], "--run", "lap*", "--json")["max"] == 4
    assert cli("matrix", laps[0], "--run", "lap2", "--json")["max"] == 6
    cli("include", "lap2", "--channel", laps[1])
    assert largest() == [4, 12]
    assert "no run 'lap9'" in cli("exclude", "lap3", "lap9", "--channel", f"{name}.*", status=2)
    assert largest() == [4, 12]

    cli("rename", f"{name}-0", "rough")
    assert "one at a time" in cli("rename", "lap*", "x", "--channel", laps[0], status=2)
    cli("rename", "lap3", "rough", "--channel", laps[0])
    assert [run["name"] for run in cli("runs", laps[1], "--json")][::2] == ["rough", f"{name}/lap3.csv"]
    refusal = cli("exclude", "rough", "--channel", laps[0], status=2)
    assert f"'{name}-0'" in refusal
    assert f"'{name}-2'" in refusal
    assert f"{name}-2" in cli("runs", laps[0])


def test_a_channel_keeps_what_is_not_changed(cli, laps):
    a = laps[0]
    assert "needs an S-N curve" in cli("channel", "set", a, "--prior-damage", 0.1, status=2)
    cli("channel", "set", a, *CURVE, "--stress-factor", 0.5)
    (shown,) = cli("channel", "set", a, "--prior-damage", 0.1, "--window", "1h", "--json")
    assert "for new samples" in cli.err
    assert (shown["damage"], shown["window"]) == (pytest.approx(0.09), 3600)
    assert shown["remaining_seconds"] == pytest.approx(30 * (1 - 0.1 - 0.09) / 0.09)
    assert "4.5 minutes" in cli("channel", "show", a)
    assert "4.5 minutes" in cli("channels", a)
    assert "4.5 minutes" in cli("damage", a)

    (other,) = cli("damage", a, "--range", 1, "--cycles", 1000, "--slope", 3, "--prior-damage", 0, "--json")
    assert "keeps its own --stress-factor 0.5 for" in cli.err
    assert other["remaining_seconds"] == pytest.approx(30 * 0.28 / 0.72)
    (bare,) = cli("channel", "set", a, "--remove", "curve", "--remove", "window", "--json")
    assert (bare["curve"], bare["window"]) == (None, None)
    assert "has no S-N curve" in cli("damage", a, status=2)
    assert "--stress-factor" in cli("channel", "set", a, "--scale", 2, status=2)


def test_a_bad_curve_makes_no_channel(cli, name):
    assert "--curve" in cli("channel", "make", name, "--curve", "EN1993-1-9:2005/72", status=2)
    assert "no channel" in cli("channel", "show", name, status=2)
    assert "--upper" in cli("channel", "make", name, "--lower", 0, status=2)
    assert "is no duration" in cli("channel", "make", name, "--window", "10ms", status=2)
    assert "automatic" in cli("channel", "make", name, "--scale", 0.21, "--curve", "EN1993-1-9:2005/71")
    assert cli("channels", name, "--json")[0]["scale"] == 0.21


def test_parts_of_a_channel_are_rated(cli, laps):
    def damage(*part):
        return cli("damage", laps[0], *CURVE, *part, "--json")[0]["damage"]

    assert damage("--run", "lap1", "--run", "lap3") == pytest.approx(0.18)
    assert damage("--since", "2026-06-01T00:00:10", "--until", "2026-06-01T02:00:20+02:00") == pytest.approx(
        0.54
    )
    assert damage("--since", "2026-06-01T00:00:25") == pytest.approx(0.16)
    assert "warning:" in cli.err
    loads = cli("equivalent-load", *laps, "--run", "lap3", "--slope", 3, "--slope", 5, "--json")
    assert [load["range"] for load in loads] == pytest.approx(
        [r * 2 ** (1 / m) for r in (4, 8) for m in (3, 5)]
    )
    assert "unlimited" in cli("damage", laps[0], *CURVE, "--cutoff-range", 1.9, "--stress-factor", 0.1)


def test_a_channel_is_rated_as_its_saved_count_is(cli, service, name):
    with Client(service.url) as client:
        client.create_channel(name, sample_rate=100)
        with client.logger(name) as logger:
            logger.send(band(2000) + 3)
    cli("matrix", name, "-o", "saved.json")
    options = (*CURVE, "--stress-factor", 2, "--mean-stress", "goodman", "--ultimate-strength", 90, "--json")
    (here,), (there,) = cli("damage", "saved.json", *options), cli("damage", name, *options)
    for field in ("damage", "damage_upper", "remaining_seconds", "equivalent_range"):
        assert there[field] == pytest.approx(here[field])


def test_history_as_a_table_a_file_and_a_plot(cli, laps):
    found = cli("history", laps[0], *CURVE, "--slope", 5, "--frequency", 2, "--json")
    assert (found["by"], found["slopes"]) == ("window", [3, 5])
    assert [item["damage"] for item in found["items"]] == pytest.approx([0.02, 0.54, 0.16])
    assert [item["equivalent_ranges"][1] for item in found["items"]] == pytest.approx([2, 6, 4])
    assert "2026-06-01T00:00:20Z" in cli("history", laps[0])
    assert "lap2.csv" in cli("history", laps[0], "--by", "run", "--slope", 3)
    cli("history", laps[0], *CURVE, "--since", "2026-06-01T00:00:10Z", "-o", "trend.csv", "-o", "trend.png")
    assert [
        float(row["damage"]) for row in csv.DictReader(Path("trend.csv").read_text().splitlines())
    ] == pytest.approx([0.54, 0.16])
    assert Path("trend.png").read_bytes().startswith(b"\x89PNG")


def test_an_option_that_would_do_nothing_is_refused(cli, laps):
    a = laps[0]
    Path("lap.csv").write_text("0\n1\n0\n")
    for option, arguments in [
        ("--frequency", ("history", a, "--frequency", 2)),
        ("--stress-factor", ("history", a, "--stress-factor", 2, "--slope", 3)),
        ("--classes", ("damage", a, *CURVE, "--classes", 8)),
        ("--sample-rate", ("equivalent-load", a, "--slope", 3, "--sample-rate", 8)),
        ("--weight", ("equivalent-load", a, "--slope", 3, "--weight", 8)),
        ("--run", ("damage", "lap.csv", *CURVE, "--run", "lap1")),
        ("--since", ("damage", a, *CURVE, "--since", "yesterday")),
        ("either files", ("damage", "lap.csv", f"channel:{a}", *CURVE)),
    ]:
        assert option in cli(*arguments, status=2)


def test_a_mistyped_source_is_said_to_be_neither(cli, laps):
    assert f"is no file, and there is no channel '{laps[0]}x'" in cli("damage", f"{laps[0]}x", status=2)
    nowhere = ("--url", f"http://127.0.0.1:{free_port()}")
    assert "no service answers" in cli("damage", "laps", *CURVE, *nowhere, status=2)
    assert "service" not in cli("damage", "absent.csv", *CURVE, *nowhere, status=2)


def test_deleting_needs_a_yes(cli, laps, name):
    cli("freeze", laps[0], "--name", name)
    cli("drive", "make", name)
    assert "120 samples" in cli("delete", "channel", f"{name}.*", status=2)
    for kind in ("drive", "count"):
        assert [row["name"] for row in cli("delete", kind, name, "--yes", "--json")] == [name]
        assert f"no {kind}" in cli("delete", kind, name, "--yes", status=2)
    assert "no channel" in cli("delete", "channel", laps[0], "absent", "--yes", status=2)
    assert [row["id"] for row in cli("delete", "channel", f"{name}.*", "--yes", "--json")] == laps
    assert name not in cli("channels")


def test_a_warning_about_a_channel_names_the_command_that_mends_it(remote, name):
    Path("lap.csv").write_text("F (kN)\n" + "1\n-1\n2\n-2\n" * 500 + "999\n0\n")
    remote("push", "lap.csv", "--to", name, "--curve", "EN1993-1-9:2005/71")
    remote("channels", name)
    assert "`rainstream push --valid-range`" in remote.err
    assert "`rainstream channel set --stress-factor`" in remote.err
