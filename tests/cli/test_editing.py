import json
from pathlib import Path

import numpy as np
import pytest

from rainstream.client import Client
from tests.loads import band
from tests.rest import assert_counted

pytestmark = pytest.mark.usefixtures("remote")

LAPS = {"road": band(1500), "rough": 1.5 * band(1000)[::-1]}
STANDARD = ("--curve", "EN1993-1-9:2005/71")


@pytest.fixture
def fz(cli, service, name):
    """A channel of two runs, which are saved as road.json and rough.csv too."""
    cli("channel", "make", name, "--lower", -8, "--upper", 8, "--unit", "kN", "--sample-rate", 10)
    with Client(service.url) as client:
        for lap, load in LAPS.items():
            with client.logger(name, stream=lap) as logger:
                logger.send(load)
    cli("matrix", name, "--run", "road", "-o", "road.json")
    cli("matrix", name, "--run", "rough", "-o", "rough.csv")
    return name


def saved(file="new.json"):
    return json.loads(Path(file).read_text())


@pytest.mark.long
def test_each_edit_is_the_same_in_the_service_and_on_a_saved_count(cli, fz):
    for command, *options in [
        ("repeat", "--times", 1000),
        ("scale", "--factor", -2, "--bias", 1, "--unit", "MPa"),
        ("regrid", "--lower", -10, "--upper", 10, "--classes", 32),
        ("omit", "--below-range", 2),
        ("omit", "--keep-damage", 0.9, "--slope", 4),
        ("omit", "--keep-damage", 0.9, *STANDARD, "--stress-factor", 20),
        ("extrapolate", "--factor", 50, "--load-limits", -9, 9, "--seed", 2**63),
    ]:
        offline = cli(command, "road.json", *options, "--json")
        made = cli(command, fz, "--run", "road", *options, "-o", "new.json", "--json")
        assert made["id"] == saved()["id"]
        assert offline["counts"] != saved("road.json")["counts"] or command == "scale"
        for field in ("name", "unit", "counts", "residue", "lower", "upper", "duration"):
            assert offline[field] == saved()[field], (command, field)


def test_a_join_is_the_count_of_the_joined_samples(cli, fz):
    for sources in ((fz, "--run", "rough", "--run", "road"), ("rough.csv", "road.json")):
        cli("join", *sources, "-o", "new.json")
        assert_counted(saved(), np.concatenate([LAPS["rough"], LAPS["road"]]))


def test_weights_follow_their_sources(cli, fz):
    cli("freeze", fz, "--run", "road", "--name", f"{fz} smooth")
    rough = cli("freeze", "rough.csv", "--json")["id"]
    for sources in (
        (f"{fz} smooth", rough),
        (fz, "--run", "road", "--run", "rough"),
        ("road.json", "rough.csv"),
    ):
        made = cli("superpose", *sources, "--weight", 1000, "--weight", 3, "--json")
        assert (made["samples"], made["duration"]) == (1_503_000, 150_300)
        assert made["name"].endswith(f"× 1,000 + {fz} rough × 3")
        life = cli("superpose", *sources, "--weight", 3, "--weight", 1, "--lifetime", "10h", "--json")
        assert [each["weight"] for each in life["origin"]["superpose"]] == [27_000 / 150, 9000 / 100]
    assert f"superpose {fz} (1 run)" in cli("counts")
    assert "each of the 2" in cli("superpose", fz, rough, *["--weight", 1] * 3, status=2)


def test_omitting_keeps_the_damage_by_a_standard_curve(cli, fz):
    rating = (*STANDARD, "--stress-factor", 20)
    cli("channel", "set", fz, *rating)
    short = cli("omit", fz, "--keep-damage", 0.9, "--json")["id"]
    whole, kept = (result["damage"] for result in cli("damage", fz, short, *rating, "--json"))
    assert 0.9 <= kept / whole < 0.91
    cli("scale", "road.json", "--factor", 20, "-o", "large.json")
    cli("omit", "large.json", "--keep-damage", 0.9, *STANDARD, "-o", "new.json")
    assert "Set --stress-factor" in cli.err


def test_refusals_name_the_options(cli, fz):
    Path("lap.csv").write_text("0\n1\n0\n")
    cli("regrid", "road.json", "--lower", -9, "--upper", 9, "-o", "other.json")
    for words, arguments in [
        ("give --output", ("repeat", "road.json", "--times", 2)),
        ("is the input file", ("repeat", "road.json", "--times", 2, "-o", "road.json")),
        ("rainstream count lap.csv", ("repeat", "lap.csv", "--times", 2, "-o", "new.json")),
        ("--run is for a channel", ("repeat", "road.json", "--times", 2, "--run", "road")),
        ("--times would give", ("repeat", fz, "--times", 2**60)),
        ("--factor", ("scale", fz, "--factor", 0)),
        ("--factor", ("scale", fz, "--factor", "nan")),
        (
            "--load-limits must hold",
            ("extrapolate", "road.json", "--factor", 2, "--load-limits", 0, 1, "--json"),
        ),
        ("--keep-damage must be", ("omit", fz, "--keep-damage", 99, "--slope", 5)),
        ("--slope is for --keep-damage", ("omit", fz, "--below-range", 1, "--slope", 5)),
        ("needs an S-N curve", ("omit", fz, "--keep-damage", 0.9)),
        ("--common-grid", ("superpose", "road.json", "other.json", "--json")),
        ("is a file", ("superpose", "road.json", fz, "--json")),
    ]:
        assert words in cli(*arguments, status=2)
    assert not Path("new.json").exists()


def test_extrapolating_copies_says_so(cli, fz):
    longer = ("--factor", 10, "--load-limits", -9, 9, "--json")
    cli("repeat", "road.json", "--times", 100, "-o", "new.json")
    weighted = cli("superpose", fz, "--weight", 100, "--json")["id"]
    cli("scale", "new.json", "--factor", 0.9, "-o", "scaled.json")
    joined = cli("join", cli("omit", weighted, "--below-range", 1, "--json")["id"], fz, "--json")["id"]
    plain = cli("omit", fz, "--below-range", 1, "--json")["id"]
    for source in ("new.json", weighted, "scaled.json", joined, fz, plain):
        cli("extrapolate", source, *longer)
        assert ("warning: The source was repeated" in cli.err) == (source not in (fz, plain))


def test_scaling_says_when_the_old_unit_stays(cli, fz):
    for source in (fz, "road.json"):
        for options, stays in (((1000,), True), ((1000, "--unit", "N"), False), ((-1,), False)):
            cli("scale", source, "--factor", *options, "--json")
            assert ("The unit stays kN" in cli.err) == stays


@pytest.mark.parametrize("command", ["superpose", "join"])
def test_loads_in_different_units_are_not_put_together(cli, fz, command):
    for unit, status in (("N", 2), ("kilonewton", 0), ("", 0)):
        other = cli("scale", fz, "--factor", 1, "--unit", unit, "-o", "other.json", "--json")["id"]
        for sources in ((fz, other), ("road.json", "other.json")):
            cli(command, *sources, "--json", status=status)
            assert ("is in kN, but" in cli.err) == bool(status)
