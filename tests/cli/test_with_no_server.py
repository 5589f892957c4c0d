import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import rpc3

from rainstream_kernels import Grid
from tests.loads import band, counted
from tests.rest import assert_counted
from tests.services import run_cli

LOAD = band(3000).round(4)
CURVE = ("--amplitude", 2, "--cycles", 1e6, "--slope", 5)


@pytest.fixture(autouse=True)
def lap(cli):
    rows = [f"{n / 100};{x};{-2 * x};".replace(".", ",") for n, x in enumerate(LOAD)]
    Path("lap.csv").write_text("\n".join(["Zeit;Kraft [b];Weg;leer", "s;kN;mm;mm", *rows]), encoding="utf-16")


def test_count_takes_its_grid_from_the_data(cli):
    (empty,) = cli("count", "lap.csv", "--json", "--channel", "leer")
    force, travel = cli("count", "lap.csv", "--json")
    assert "'leer' (no value)" in cli.err
    assert (travel["name"], travel["unit"], travel["clipped"], travel["max"]) == (
        "Weg",
        "mm",
        0,
        -2 * LOAD.min(),
    )
    assert_counted(force, LOAD)
    assert_counted(travel, -2 * LOAD)
    assert (empty["missing"], empty["loops"], empty["min"]) == (3000, 0, None)


def test_count_with_a_grid_says_that_it_clipped(cli):
    (document,) = cli(
        "count",
        "lap.csv",
        "--channel",
        "Weg",
        "--lower",
        -3,
        "--upper",
        3,
        "--classes",
        8,
        "--gate",
        0,
        "--json",
    )
    assert_counted(document, -2 * LOAD)
    assert f"{(abs(2 * LOAD) > 3).sum()} samples beyond the grid" in cli.err


def test_count_writes_a_file_for_each_channel_and_format(cli):
    assert "3,000" in cli("count", "lap.csv", "-o", "m.csv", "-o", "m.json", "-o", "m.png")
    assert len(list(Path().glob("m.*"))) == 6
    assert Path("m.Weg.png").read_bytes().startswith(b"\x89PNG")
    (direct,) = cli("damage", "lap.csv", "--channel", "Weg", "--classes", 64, *CURVE, "--json")
    for saved in ("m.Weg.csv", "m.Weg.json"):
        assert cli("damage", saved, *CURVE, "--json") == [direct | {"file": saved}]


def test_damage_of_a_constant_amplitude(cli):
    np.savetxt("sine.txt", [-1, 1] * 500)
    (result,) = cli("damage", "sine.txt", *CURVE, "--json")
    assert result["damage"] == pytest.approx(500 / (1e6 * 2**5))
    assert result["equivalent_range"] == pytest.approx(2 * (500 / 1e6) ** 0.2)


def test_an_assumption_of_one_load_alone_names_it(cli):
    np.savetxt("two.csv", [[-1, -9], [1, 9]] * 5, delimiter=",", header="inside,beyond", comments="")
    cli("damage", "two.csv", *CURVE, "--lower", -2, "--upper", 2, "--assumptions")
    said = cli.err.splitlines()
    assert sum(line.startswith("Damage adds up") for line in said) == 1
    assert any(line.startswith("beyond: ") and "clipped" in line for line in said), said
    assert not any(line.startswith("inside: ") for line in said)


@pytest.mark.filterwarnings("ignore:Partially filled")
def test_reconstruct_from_a_file_and_from_its_matrix(cli):
    grid = ("--lower", -9, "--upper", 9, "--channel", "Weg")
    drive = ("--seed", 1, "--sample-rate", 512, "--frequency", 20, "--max-rate", 300)
    report = cli("reconstruct", "lap.csv", *grid, *drive, "-o", "a.f32", "--json")
    samples = np.fromfile("a.f32", "<f4")
    assert report["samples"] == samples.size
    assert counted(samples, Grid(-9, 9)) == counted(-2 * LOAD, Grid(-9, 9), None)
    cli("count", "lap.csv", *grid, "-o", "m.csv")
    cli("reconstruct", "m.csv", *drive, "-o", "b.csv")
    assert np.array_equal(np.loadtxt("b.csv", delimiter=",", skiprows=1)[:, 1], samples)
    cli("reconstruct", "m.csv", *drive, "-o", "c.drv")
    assert np.abs(rpc3.read("c.drv", strip=False)[0][0].data[: samples.size] - samples).max() <= 9 / 32752
    Path("bare.csv").write_text("0,0,2\n0,0,0\n0,0,0\n")
    cli("reconstruct", "bare.csv", "--matrix", "--lower", 0, "--upper", 3, "-o", "d.f32")
    assert np.fromfile("d.f32", "<f4").tolist() == [2.5, 0.5, 2.5, 0.5, 2.5]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("count absent.csv", "absent.csv"),
        ("count lap.csv --channel Wge", "'Weg'"),
        ("count lap.csv --lower 1 --upper 0", "--lower must be below"),
        ("count lap.csv --gate nan", "--gate"),
        ("count lap.csv -o m.xlsx", ".csv"),
        ("count lap.csv -o lap.csv --channel Weg", "is the input file"),
        ("count lap.csv -o absent/m.csv --channel Weg", "absent/m.csv"),
        ("count lap.csv --lower 0 --upper 1 --out-of-range reject", "beyond the grid"),
        ("damage lap.csv --amplitude 1 --cycles 1 --slope -1", "--slope"),
        ("reconstruct lap.csv -o d.f32", "--channel"),
        ("reconstruct lap.csv -o d.f32 --channel leer", "no load"),
        ("reconstruct lap.csv -o d.drv --channel Weg", "--sample-rate"),
        ("reconstruct lap.csv -o d.f32 --channel Weg --max-rate 5", "--sample-rate"),
        ("reconstruct lap.csv -o d.f32 --channel Weg --lower -1 --upper 1", "--allow-clipped"),
        ("reconstruct lap.csv -o d.f32 --channel Weg --load-limits -1 1", "--load-limits"),
    ],
)
def test_a_mistake_is_named_and_writes_nothing(cli, arguments, words):
    assert words in cli(*arguments.split(), status=2)
    assert [path.name for path in Path().iterdir()] == ["lap.csv"]


def test_an_empty_list_of_counts_is_refused(cli):
    Path("none.json").write_text("[]")
    assert "holds no count" in cli("damage", "none.json", "--matrix", *CURVE, status=2)
    assert "holds no count" in cli("reconstruct", "none.json", "--matrix", "-o", "a.f32", status=2)


def test_every_measured_file_counts_or_says_that_it_holds_no_load(cli, data):
    for entry in json.loads((data / "manifest.json").read_text(encoding="utf-8")):
        if entry["file"].startswith("canedge"):
            assert "no load" in cli("count", data / entry["file"], status=2)
            continue
        for document in cli("count", data / entry["file"], "--classes", 8, "--json"):
            assert document["clipped"] == 0
            found, *known = (
                (c["samples"], c["min"] or 0, c["max"] or 0) for c in [document, *entry["channels"]]
            )
            assert pytest.approx(found, rel=1e-5) in known


def test_count_reads_a_pipe():
    (document,) = json.loads(run_cli("count", "-", "--json", input=Path("lap.csv").read_bytes()).stdout)[:1]
    assert_counted(document, LOAD)


def test_help_loads_nothing_heavy():
    program = "import sys, rainstream.cli.app; assert not {'numpy', 'httpx', 'pydantic'} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", program], check=True)
    assert b"reconstruct" in run_cli("--help").stdout
