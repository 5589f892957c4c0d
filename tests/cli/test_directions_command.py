import csv
from pathlib import Path

import numpy as np
import pytest

from rainstream.client import Client
from tests.gauges import MODULUS, POISSON, cycles, microstrains, tension

CURVE = ["--amplitude", 100, "--cycles", 1e6, "--slope", 5]
ROSETTE = ["--kind", "rosette", "--modulus", MODULUS, "--poisson", POISSON, *CURVE]


def write(name, rows, header="a [µm/m],b [µm/m],c [µm/m]"):
    times = np.arange(len(rows)) / 10
    np.savetxt(
        name,
        np.column_stack([times, rows]),
        delimiter=",",
        header=f"time [s],{header}",
        comments="",
        encoding="utf-8",
    )
    return name


def test_a_rosette_in_a_file_is_rated_and_plotted(cli):
    gauges = microstrains(tension(cycles(200, 50), 30))
    file = write("pull.csv", gauges[:, ::-1], "c [µm/m],b [µm/m],a [µm/m]")
    order = ["--channel", "a", "--channel", "b", "--channel", "c"]
    assert "The critical direction is 30°." in cli(
        "directions", file, *ROSETTE, *order, "-o", "p.png", "-o", "p.csv"
    )
    assert Path("p.png").read_bytes()[1:4] == b"PNG"
    table = list(csv.DictReader(Path("p.csv").read_text().splitlines()))
    assert (len(table), float(table[3]["damage"])) == (18, pytest.approx(50 * 2**5 / 1e6))


def test_the_damages_of_several_files_are_added_up(cli):
    gauges = [microstrains(tension(cycles(200, 50), angle)) for angle in (30, 50)]
    gauges[0] = np.vstack([gauges[0], [0, 1e5, 0]])
    files = [write(f"{n}.csv", rows) for n, rows in enumerate(gauges)]
    critical = cli("directions", *files, *ROSETTE, "--valid-range", -2e3, 2e3, "--json")["critical"]
    damage = 100 * 2**5 / 1e6 * np.cos(np.radians(10)) ** 10
    assert (critical["angle"], critical["missing"], critical["damage"]) == (40, 1, pytest.approx(damage))
    assert critical["remaining_seconds"] == pytest.approx((1 - damage) * 20.1 / damage)
    other = write("other.csv", gauges[1], "x [µm/m],y [µm/m],z [µm/m]")
    assert "holds x, y, z" in cli("directions", *files, other, *ROSETTE, status=2)


def test_mistakes_are_named_by_their_options(cli):
    file = write("f.csv", np.outer(cycles(1, 9), [1, 2, 3]), "x [kN],y [kNm],z [kN]")
    rose = ["directions", file, "--kind", "rose", *CURVE]
    assert "takes 2 channels, not 3" in cli(*rose, status=2)
    rose += ["--channel", "x", "--channel", "y"]
    assert "--factors" in cli(*rose, status=2)
    assert cli(*rose, "--factors", "2,-1", "--step", 45, "--json")["critical"]["angle"] == 135
    assert "--strain-unit" in cli("directions", file, *ROSETTE, status=2)
    cli("directions", file, *ROSETTE, "--strain-unit", "um/m", "--modulus", 210)
    assert "warning: The --modulus is 210 MPa" in cli.err
    assert "--run" in cli(*rose, "--run", "a", status=2)


def test_combinations_are_made_rated_and_deleted_in_the_service(cli, service, name, monkeypatch):
    monkeypatch.setenv("RAINSTREAM_URL", service.url)
    x, y = f"{name}-x", f"{name}-y"
    cli("channel", "make", x, y)
    assert f"{x}=2 {y}=-0.5" in cli("channel", "make", name, "--combine", f"{x}=2", "--combine", f"{y}=-0.5")
    cli("sets", "make", name, x, y, "--kind", "rose", "--step", 45, "--factors", "1,1", "--window", "1h")
    assert name in cli("sets", "list")
    with Client(service.url) as client:
        for stream, way in (("up", [1, 1]), ("down", [0.5, -0.5])):
            with client.logger([x, y], stream=stream) as logger:
                logger.send(np.outer(cycles(100, 9), way))
        assert client.channel(name)["max"] == 150
    assert "The critical direction is 45°." in cli("directions", "--set", name, *CURVE)
    assert "The critical direction is 135°." in cli("directions", "--set", name, "--run", "down", *CURVE)
    assert "--yes" in cli("sets", "delete", name, status=2)
    cli("sets", "delete", name, "--yes")
    assert "no set" in cli("directions", "--set", name, *CURVE, status=2)
