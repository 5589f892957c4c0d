from pathlib import Path

import numpy as np
import pytest

from tests.loads import band
from tests.rest import channel, drive, new_count

LOAD = 9 + band(2000)
WAVEFORM = ("--sample-rate", 1024, "--frequency", 40)
LIMITS = ("--max-rate", 200, "--max-acceleration", 30_000)


@pytest.fixture(autouse=True)
def lap(cli):
    np.savetxt("lap.csv", LOAD, header="Fz (kN)", comments="")


@pytest.fixture
def samples(cli):
    cli("reconstruct", "lap.csv", *WAVEFORM, "--seed", 1, "-o", "a.f32")
    return np.fromfile("a.f32", "<f4")


def verify(cli, samples, *options, status=0):
    samples.astype("<f4").tofile("b.f32")
    return cli("verify", "b.f32", "--against", "lap.csv", "--json", *options, status=status)


@pytest.mark.parametrize("name", ["a.f32", "a.csv", "a.drv"])
@pytest.mark.parametrize("rest", [(), ("--rest", 0), ("--rest", "start"), ("--rest", 9.01)])
def test_every_drive_file_holds_its_sources_loops_and_limits(cli, name, rest):
    made = cli("reconstruct", "lap.csv", *WAVEFORM, *LIMITS, *rest, "--seed", 2, "-o", name, "--json")
    result = cli("verify", name, "--against", "lap.csv", "--sample-rate", 1024, *LIMITS, "--json")
    assert (result["verified"], result["differences"], result["damage_ratio"]) == (True, [], 1)
    assert [row["kept"] for row in result["limits"]] == [None, None, True, True]
    assert bool(result["warnings"]) == bool(made["warnings"]) == (rest == ("--rest", 0))
    assert "rate of" in cli(
        "verify", name, "--against", "lap.csv", *WAVEFORM[:2], "--max-rate", 190, status=1
    )


def test_a_changed_drive_fails(cli, samples):
    middle, highest = samples.size // 2, samples.max()
    wiggle = np.insert(samples, middle, samples[middle] + [0.3, -0.3])
    for changed in (
        samples[:-400],
        samples * 1.02,
        np.minimum(samples, highest - 0.2),
        np.where(samples == highest, highest + 5, samples),
        wiggle,
        np.tile(samples, 2),
        np.full(9, 9),
    ):
        assert "times the damage" in verify(cli, changed, status=1)
    assert "max of" in verify(cli, samples, "--load-limits", 0, highest - 0.001, status=1)


def test_a_response_passes_only_within_its_tolerance(cli, samples):
    response = samples + np.random.default_rng(1).uniform(-0.15, 0.15, samples.size)
    assert "--tolerance" in verify(cli, response, status=1)
    result = verify(cli, response, "--tolerance", 0.15, "--plot", "v.png")
    assert result["differences"]
    assert result["damage_ratio"] > 1
    assert Path("v.png").read_bytes().startswith(b"\x89PNG")
    verify(cli, 9 + 0.8 * (response - 9), "--tolerance", 0.15, status=1)


def test_the_passes_of_a_saved_count_are_named(cli):
    cli("count", "lap.csv", "--classes", 20, "-o", "m.csv")
    cli("reconstruct", "m.csv", "--repeats", 7, "-o", "a.csv")
    assert "--repeats 7" in cli("verify", "a.csv", "--against", "m.csv", status=1)
    assert cli("verify", "a.csv", "--against", "m.csv", "--repeats", 7).endswith("\nverified\n")


def test_sources_in_the_service(cli, service, name, monkeypatch):
    monkeypatch.setenv("RAINSTREAM_URL", service.url)
    new_count(service, channel=channel(service, name, LOAD - 9), name=f"{name} frozen")
    waveform = {"sample_rate": 512, "max_rate": 300, "rest": 0}
    id = drive(service, channel=name, waveform=waveform)["id"]
    cli("drive", "download", id, "-o", "a.drv")
    for source in (name, f"{name} frozen", f"drive:{id}"):
        result = cli("verify", "a.drv", "--against", source, "--json")
    assert (result["limits"][2]["limit"], result["limits"][2]["kept"]) == (300, True)
    assert "--classes" in cli("verify", "a.drv", "--against", id, "--classes", 9, status=2)
    assert "is no file" in cli("verify", "a.drv", "--against", "absent.csv", status=2)


def test_a_drive_from_a_spike_warns(cli):
    np.savetxt("spike.csv", np.insert(LOAD, 700, 999.9))
    assert "Sample 700" in cli("reconstruct", "spike.csv", "-o", "a.f32", "--json")["warnings"][0]
    assert not cli("reconstruct", "spike.csv", "--valid-range", 0, 20, "-o", "a.f32", "--json")["warnings"]
    cli("count", "spike.csv", "-o", "spike.json")
    assert "999.9" in cli("reconstruct", "spike.json", "-o", "a.f32", "--json")["warnings"][0]


def test_a_drive_of_an_omitted_count_is_pointed_to_that_count(cli):
    cli("count", "lap.csv", "-o", "lap.json")
    life = cli("repeat", "lap.json", "--times", 20_000, "-o", "life.json", "--json")
    largest = 0.9 * (life["max"] - life["min"])
    test = cli("omit", "life.json", "--below-range", largest, "-o", "test.json", "--json")
    cli("reconstruct", "test.json", "-o", "a.f32")
    assert "the count that `omit` made" in cli("verify", "a.f32", "--against", "life.json", status=1)
    assert life["loops"] - test["loops"] > 10**6
    assert f"lacks {life['loops'] - test['loops']:,} of" in cli.err
    assert f" {life['loops'] - test['loops']:,} " in cli.out
