"""`count`, `damage` and `equivalent-load` on many files, and their warnings."""

import csv
import json
from pathlib import Path

import fatpack
import numpy as np
import pytest

from rainstream.cli import inputs
from rainstream_kernels.methods import astm_loops, three_point_loops
from tests.loads import band

CURVE = ("--amplitude", 3, "--cycles", 1e6, "--slope", 5)
LOADS = {f"laps/lap{number}.csv": (number * band(1000 + 100 * number)).round(4) for number in (1, 2, 10)}


def write(name, load, header="Fz (kN)", rate=10):
    Path(name).parent.mkdir(exist_ok=True)
    rows = np.column_stack((np.arange(len(load)) / rate, load))
    np.savetxt(name, rows, "%.10g", ",", header=f"Time (s),{header}", comments="")


@pytest.fixture(autouse=True)
def laps(cli):
    for name, load in LOADS.items():
        write(name, load)
    Path("laps/README.md").write_text("Three laps")


def powers(load, slope):
    return (three_point_loops(load).ranges ** slope).sum()


def test_files_come_in_natural_order_unless_another_is_given(cli):
    def files(*names):
        return [Path(item["file"]).as_posix() for item in cli("count", *names, "--json")]

    assert files("laps") == files(*sorted(LOADS)) == files("laps", "laps/lap2.csv") == list(LOADS)
    assert files("laps/lap2.csv", "laps/lap1.csv") == ["laps/lap2.csv", "laps/lap1.csv"]
    cli("count", "laps", "-o", "m.json")
    assert json.loads(Path("m.lap10.json").read_text())["duration"] == 200


@pytest.mark.parametrize("command", [("count",), ("damage", *CURVE), ("equivalent-load", "--slope", 3)])
def test_a_bad_file_is_reported_and_the_rest_go_on(cli, command):
    Path("laps/lap3.csv").write_bytes(b"PK\x03\x04")
    said = cli(*command, "laps", "--json", status=2)
    assert f"error: {Path('laps/lap3.csv')}: " in said
    assert "1 of 4 files failed" in said
    assert len(json.loads(cli.out)) == 3


@pytest.mark.long
def test_several_processes_give_the_same(cli, monkeypatch):
    Path("laps/lap3.csv").write_bytes(b"PK\x03\x04")
    for command in (("count",), ("damage", *CURVE), ("equivalent-load", "--slope", 3)):
        answers = []
        for worth in (0, 1e9):
            monkeypatch.setattr(inputs, "_WORTH_PROCESSES", worth)
            answers.append((cli(*command, "laps", "--json", status=2), cli.out))
        assert answers[0] == answers[1]


def test_a_file_is_rated_with_no_classes_unless_a_grid_is_asked_for(cli):
    write("blocks.csv", [200, -200] * 10 + [150.2, -150.2] * 2000)
    curve = ("--amplitude", 150, "--cycles", 1e6, "--slope", 5, "--miner", "original")
    (exact,) = cli("damage", "blocks.csv", *curve, "--json")
    assert exact["damage"] == pytest.approx((10 * 200**5 + 2000 * 150.2**5) / 150**5 / 1e6)
    assert cli.err == ""
    (binned,) = cli("damage", "blocks.csv", *curve, "--classes", 64, "--json")
    assert binned["damage"] < exact["damage"] / 40 < exact["damage"] < binned["damage_upper"]
    assert binned.keys() == exact.keys()
    assert cli.err.startswith("warning: Fz: The damage is")
    assert "more --classes" in cli.err


@pytest.mark.parametrize(
    "command",
    [
        ("count", "--json"),
        ("damage", *CURVE, "--json"),
        ("damage", *CURVE, "--classes", 99, "--json"),
        ("reconstruct", "-o", "a.f32"),
    ],
)
def test_a_spike_is_named_and_can_be_left_out(cli, command):
    write("spike.csv", np.insert(band(5000), 2500, 999.9))
    cli(*command, "spike.csv")
    assert "Sample 2500 (counted from 0) is 999.9" in cli.err
    assert "--valid-range" in cli.err
    cli(*command, "spike.csv", "--valid-range", -9, 9)
    assert "spike" not in cli.err


def test_a_standard_curve_gives_the_life_that_is_left(cli):
    arguments = ("damage", "laps/lap10.csv", "--curve", "EN1993-1-9:2005/71")
    (result,) = cli(*arguments, "--stress-factor", 4, "--prior-damage", 0.25, "--json")
    theirs = fatpack.TriLinearEnduranceCurve(71).find_miner_sum(
        4 * three_point_loops(LOADS["laps/lap10.csv"]).ranges
    )
    assert (result["damage"], result["warnings"]) == (pytest.approx(theirs), [])
    assert result["remaining_seconds"] == pytest.approx((0.75 - theirs) * 200 / theirs)
    assert "life left" in cli(*arguments)
    assert "the load is in 'kN'" in cli.err
    assert "EN1993-1-9:2005/71" in cli("curves")


def test_equivalent_loads_as_a_table(cli):
    write("laps/lap1.csv", LOADS["laps/lap1.csv"], header="=Fz (kN)")
    for _ in range(2):  # The second run must not take its own table for a record.
        cli(
            "equivalent-load",
            "laps",
            "--slope",
            3,
            "--slope",
            9.5,
            "--residue",
            "half",
            "-o",
            "laps/table.csv",
        )
    rows = list(csv.DictReader(Path("laps/table.csv").read_text().splitlines()))
    assert [row["name"] for row in rows] == ["'=Fz"] * 2 + ["Fz"] * 4
    for row in rows:
        load, slope = LOADS[Path(row["file"]).as_posix()], float(row["slope"])
        loops = astm_loops(load)
        expected = ((loops.cycles * loops.ranges**slope).sum() / (load.size / 10)) ** (1 / slope)
        assert (float(row["range"]), row["residue_method"]) == (pytest.approx(expected), "half")


@pytest.mark.parametrize(
    ("options", "repeats", "cycles"),
    [
        ("laps --weights w.csv --cycles 1e7", [2, 0.5, 0], 1e7),
        ("laps --weight 3 --frequency 2", [3, 3, 3], 2 * 3 * 430),
        ("laps/lap1.csv laps/lap10.csv laps/lap2.csv --weight 1 --weight 2 --weight 3", [1, 3, 2], 870),
        ("laps --weights w.csv --lifetime 1000", [800 / 110, 200 / 120, 0], 1000),
    ],
)
def test_files_are_weighted_to_a_lifetime(cli, options, repeats, cycles):
    Path("w.csv").write_text("file;weight\nlap1.csv;2\nlaps/lap2.csv;0,5\nlap10;0\n")
    *files, life = cli("equivalent-load", *options.split(), "--slope", 4, "--json")
    total = sum(times * powers(load, 4) for times, load in zip(repeats, LOADS.values(), strict=True))
    assert [item["repeats"] for item in files] == pytest.approx(repeats)
    assert life["file"] == "lifetime"
    assert (life["cycles"], life["range"]) == pytest.approx((cycles, (total / cycles) ** 0.25))


def test_a_lifetime_is_not_given_for_other_units_or_with_a_file_lost(cli):
    write("laps/lap3.csv", [0, 1], header="Fz (N)")
    assert "'N' in" in cli("equivalent-load", "laps", "--slope", 4, "--weight", 1, status=2)
    Path("laps/lap3.csv").write_text("")
    cli("equivalent-load", "laps", "--slope", 4, "--weight", 1, status=2)
    assert "lap10" in cli.out
    assert "lifetime" not in cli.out


def test_a_flood_of_one_warning_hides_no_other(cli):
    for number in range(14):
        write(f"ramps/{number}.csv", np.arange(40.0) * (number + 1))
    write("ramps/99.csv", np.insert(band(500), 7, 99))
    cli("equivalent-load", "ramps", "--slope", 4, "--no-assumptions")
    assert cli.err.count("with half cycles") == 10
    assert "4 more warnings" in cli.err
    assert "Sample 7 " in cli.err


def test_count_shows_a_saved_count(cli):
    (direct,) = cli("count", "laps/lap1.csv", "-o", "m.csv", "--json")
    Path("m.json").write_text(cli.out)
    for saved in ("m.csv", "m.json"):
        (shown,) = cli("count", saved, "--json")
        assert all(
            shown[key] == direct[key] for key in ("name", "counts", "residue", "duration", "swallowed")
        )
    assert "cycles" in cli("count", "m.csv", "--residue", "half")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        *(
            (f"count m.csv {option}", option.split()[0])
            for option in (
                "--gate 1",
                "--edge-rule afnor",
                "--out-of-range clip",
                "--valid-range 0 1",
                "--classes 9",
                "--missing 0",
                "--table 1",
                "--keep-padding",
                "--form symmetric",
            )
        ),
        ("count bare.txt --columns 2", "--columns needs --dtype"),
        ("count bare.txt --keep-padding", "--keep-padding"),
        ("count bare.txt --sheet 2", "--sheet"),
        ("count bare.npy --skip 1", "--skip"),
        ("count other.json", "other.json: this is no count document"),
        ("count m.json --skip 1", "--skip"),
        ("count m.json --lower 0", "--lower"),
        ("reconstruct m.csv -o a.f32 --gate 1", "--gate"),
        ("count laps --valid-range 1 0", "--valid-range"),
        ("count laps --sample-rate 0", "--sample-rate"),
        ("count empty", "holds no measurement file"),
        ("damage laps", "--amplitude is missing"),
        ("damage laps --curve EN1993-1-9/71", "--curve must name a known curve"),
        ("damage laps --curve EN1993-1-9:2005/71 --slope 3", "--slope cannot"),
        ("damage laps --curve EN1993-1-9:2005/71 --gamma 1", "--gamma needs --mean-stress"),
        ("damage laps --curve EN1993-1-9:2005/71 --stress-factor 0", "--stress-factor"),
        ("equivalent-load bare.txt --slope 3", "give --cycles, or the --sample-rate"),
        ("equivalent-load laps --slope 3 --cycles 1 --frequency 1", "--frequency"),
        ("equivalent-load laps --slope 3 -o laps/lap1.csv", "is the input file"),
        ("equivalent-load laps --slope 3 --weight 1 --weight 2", "--weight once"),
        ("equivalent-load laps --slope 3 --weights w.csv", "no weight for"),
    ],
)
def test_an_option_takes_effect_or_is_refused(cli, arguments, words):
    cli("count", "laps/lap1.csv", "-o", "m.csv", "-o", "m.json")
    Path("empty").mkdir()
    Path("other.json").write_text('{"title": 1}')
    np.save("bare.npy", [1.0, 3, 2])
    Path("bare.txt").write_text("1\n3\n2\n")
    Path("w.csv").write_text("lap1.csv,2\n")
    assert words in cli(*arguments.split(), status=2)


@pytest.mark.parametrize(
    "command",
    [
        ("count",),
        ("damage", *CURVE),
        ("damage", *CURVE, "--classes", 64),
        ("equivalent-load", "--slope", 3, "--slope", 10),
    ],
)
def test_a_road_record_raises_no_warning(cli, data, command):
    results = cli(*command, data / "belgian_road_wheel_accel.rsp", "--json")
    assert (cli.err, [warning for result in results for warning in result["warnings"]]) == ("", [])


@pytest.mark.parametrize(
    "content",
    [
        "file,note,weight\nlap1,,2\nlap2,,0.5\nlap10,,0\n",
        ",file,weight,\n,lap1,2,\n,lap2,0.5,\n,lap10,0,\n",
        "weight,wind,file\n2,4,lap1\n0.5,6,lap2\n0,8,lap10\nTotal,,\n",
        "file;weight\nlap1;2\nlap2;0,5\nlap10;0\nSumme;2,5\n",
    ],
)
def test_weights_as_a_spreadsheet_saves_them(cli, content):
    Path("w.csv").write_text(content)
    *files, _ = cli("equivalent-load", "laps", "--weights", "w.csv", "--slope", 4, "--json")
    assert [item["repeats"] for item in files] == [2, 0.5, 0]


@pytest.mark.parametrize(("name", "said"), [("wind", True), ("weight", False), ("repeats", False)])
def test_weights_under_another_name_are_pointed_out(cli, name, said):
    Path("w.csv").write_text(f"file,{name}\nlap1,4\nlap2,6\nlap10,8\n")
    cli("equivalent-load", "laps", "--weights", "w.csv", "--slope", 4)
    assert (f"{name!r} was taken for the weights" in cli.err) == said


def test_an_empty_column_of_weights_is_named(cli):
    Path("w.csv").write_text("file,weight\nlap1,\nlap2,\nlap10,\n")
    said = cli("equivalent-load", "laps", "--weights", "w.csv", "--slope", 4, status=2)
    assert "line 2: a row needs one weight of 0 or more, and this one's is empty" in said
