"""Commands that would be wrong in silence warn or refuse."""

from pathlib import Path

import numpy as np
import pytest

from tests.loads import band
from tests.rest import channel

CURVE = ("--amplitude", 2, "--cycles", 1e6, "--slope", 5)
LOADS = np.random.default_rng(1).normal(size=(300, 3))


def write(file, names="x [kN],y [kN],z [kN]", loads=LOADS, rate=128):
    rows = np.column_stack((np.arange(len(loads)) / rate, loads))
    np.savetxt(file, rows, delimiter=",", header=f"time [s],{names}", comments="")
    return file


@pytest.mark.parametrize("every", [10, 50, 5000])
def test_a_code_that_recurs_is_a_spike_and_its_saved_count_names_the_sample(cli, every):
    load = band(5000) + 500
    load[7::every] = 0
    (rated,) = cli("damage", write("f.csv", "F [kN]", load), *CURVE, "--json")
    (said,) = rated["warnings"]
    assert said.startswith("Sample 7 (counted from 0) is 0.")
    assert every == 5000 or f"{5000 // every - 1} more" in said
    cli("count", "f.csv", "-o", "saved.csv")
    (rated,) = cli("damage", "saved.csv", *CURVE, "--json")
    assert [warning for warning in rated["warnings"] if "spike" in warning] == [said]


def test_a_spectrum_keeps_its_duration_and_its_warning(cli):
    Path("psd.csv").write_text("f,psd\n20,0.01\n80,4\n350,4\n2000,0.007\n")
    cli("spectral", "psd.csv", "--duration", "2h", "-o", "count.json")
    (rated,) = cli("damage", "count.json", *CURVE, "--json")
    assert (rated["duration"], "log-log" in rated["warnings"][0]) == (7200, True)
    assert "--sample-rate gives no" in cli("damage", "count.json", *CURVE, "--sample-rate", 100, status=2)


@pytest.mark.parametrize(
    "command",
    [
        ("shorten", "f.csv", "-o", "short.csv"),
        ("directions", "f.csv", "--kind", "projections", *CURVE),
        ("verify", "f.csv", "--against", "f.csv"),
    ],
)
def test_an_option_for_another_format_is_refused(cli, command):
    write("f.csv")
    assert "--keep-padding is for RPC III" in cli(*command, "--keep-padding", status=2)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"names": "x [KN],y [kN],z [kN]"}, None),
        ({"names": "x [N],y [kN],z [kN]"}, "'x' is in 'N', and its source in 'kN'"),
        ({"names": "x [kN],y [kN]", "loads": LOADS[:, :2]}, "lacks 1 of the source's channels"),
        ({"rate": 64}, "0.5 times the measured"),
    ],
)
def test_verify_says_how_a_shortened_record_differs_beside_its_damage(cli, changes, words):
    result = cli("verify", write("short.csv", **changes), "--against", write("f.csv"), "--json")
    assert [words in said for said in result["warnings"]] == [True] * bool(words)


@pytest.mark.parametrize(("step", "words"), [(30, None), (90, "only 18% of the damage")])
def test_directions_that_are_far_apart_warn(cli, step, words):
    file = write("f.csv", "x [kN],y [KN]", LOADS[:, [0, 0]])
    rating = cli("directions", file, "--kind", "rose", "--step", step, *CURVE, "--json")
    assert [words in said for said in rating["warnings"]] == [True] * bool(words)


@pytest.mark.parametrize(("unit", "compared"), [("KN", True), ("N", False)])
def test_one_curve_compares_the_runs_of_one_unit_only(remote, service, name, unit, compared):
    ids = [channel(service, f"{name}{at}", band(500), unit=each) for at, each in enumerate(("kN", unit))]
    runs = remote("runs", *ids, *CURVE, "--json")
    assert [run["relative_damage"] for run in runs] == [1 if compared else None] * 2
    assert ("different units" in remote.err) != compared


@pytest.mark.parametrize(("limit", "warns"), [(2.2, True), (20, False)])
@pytest.mark.parametrize("command", [("damage", *CURVE), ("count",)])
def test_a_valid_range_that_cuts_real_peaks_warns(cli, command, limit, warns):
    load = np.append(np.random.default_rng(1).normal(size=5000), 999)
    (result,) = cli(*command, write("f.csv", "F [kN]", load), "--valid-range", -limit, limit, "--json")
    assert ["real peaks" in said for said in result["warnings"]] == [True] * warns


def test_the_grid_of_a_spectrum_holds_a_whole_life(cli):
    Path("psd.csv").write_text("f,psd\n490,1\n510,1\n")
    assert cli("spectral", "psd.csv", "--duration", "20y", "--json")["clipped"] == 0


def test_a_set_that_has_no_samples_says_so(remote, service, name):
    inputs = [channel(service, name + axis, band(100)) for axis in "xy"]
    remote("sets", "make", name, *inputs, "--kind", "rose")
    (said,) = remote("directions", "--set", name, *CURVE, "--json")["warnings"]
    assert "no samples" in said
