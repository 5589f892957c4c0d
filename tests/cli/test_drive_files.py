import json
from pathlib import Path

import numpy as np
import pytest

from tests.loads import band

WAVEFORM = ("--sample-rate", 1024, "--frequency", 20)


@pytest.fixture(autouse=True)
def preloaded(cli):
    np.savetxt("lap.csv", 40 + band(2000), header="Fz (kN)", comments="")


def test_a_far_rest_warns_and_the_loads_own_start_does_not(cli):
    far = cli("reconstruct", "lap.csv", *WAVEFORM, "--rest", 0, "-o", "a.drv", "--json")
    assert far["damage_ratio"] > 10
    assert cli.err.splitlines()[-1].startswith("warning: The drive rests at 0,")
    assert "--rest" in cli.err
    table = cli("reconstruct", "lap.csv", *WAVEFORM, "--rest", "start", "--seed", 1234567, "-o", "a.drv")
    assert "warning" not in cli.err
    assert " 1234567 " in table


def test_a_part_of_an_endless_drive_is_written_and_the_whole_is_refused_with_its_size(cli):
    endless = ("reconstruct", "lap.csv", *WAVEFORM, "--max-rate", 0.5, "--repeats", 10**7, "--seed", 1)
    assert " TB" in cli(*endless, "-o", "a.drv", status=1)
    assert cli(*endless, "--limit", 3000, "-o", "a.drv", "--json")["samples"] == 3000
    cli(*endless, "--limit", 3000, "-o", "a.f32")
    cli(*endless, "--offset", 1000, "--limit", 500, "-o", "b.f32")
    assert np.array_equal(np.fromfile("b.f32", "<f4"), np.fromfile("a.f32", "<f4")[1000:1500])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("reconstruct lap.csv -o a.f32 --full-scale 99", "--full-scale applies only"),
        ("reconstruct lap.csv -o a.f32 --offset 99999", "--offset 99999 is past"),
        ("reconstruct lap.csv -o a.f32 --sample-rate 9 --frequency 1 --rest zero", "--rest must be"),
        ("reconstruct lap.csv -o a.f32 --sample-rate 9", "--frequency is needed unless --max-rate"),
        ("drive play a -o - --json", "--json"),
    ],
)
def test_an_option_that_cannot_take_effect_is_refused(cli, arguments, words):
    assert words in cli(*arguments.split(), status=2)
    assert not Path("a.f32").exists()


def test_a_spectrum_becomes_a_count_for_the_other_commands(cli, service):
    Path("psd.csv").write_text("Hz,PSD\n10,1\n20,4\n40,1\n")
    made = cli("spectral", "psd.csv", "--duration", 600, "--interpolation", "log", "-o", "m.json", "--json")
    assert (made["rms"], made["warnings"]) == (pytest.approx((70 / 3 + 40) ** 0.5), [])
    assert json.loads(Path("m.json").read_text())["loops"] == made["loops"]
    assert cli("reconstruct", "m.json", "-o", "a.f32", "--json")["loops"] == pytest.approx(
        made["loops"], abs=2
    )
    frozen = cli("spectral", "psd.csv", "--duration", 600, "--freeze", "--url", service.url, "--json")
    assert "Set --interpolation" in cli.err
    assert service.http.get(f"/v1/counts/{frozen['id']}").json()["name"] == "psd"


def test_the_duration_has_its_unit_and_a_drive_with_no_ramp_says_so(cli):
    for options, ramp in (((), False), (("--rest", "start"), True)):
        command = ("reconstruct", "lap.csv", *WAVEFORM, *options, "--seed", 1, "-o", "a.f32")
        seconds = cli(*command, "--json")["duration"]
        assert f" {seconds:.3g} seconds " in cli(*command)
        assert ("with no ramp" in cli.err) != ramp
