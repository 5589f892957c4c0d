from pathlib import Path

import nptdms
import numpy as np
import pytest
import rpc3

from rainstream_kernels.shortening import shorten
from tests.loads import bumpy

RECORD = np.column_stack([bumpy(), np.full(8000, 2.5)])


@pytest.fixture(autouse=True)
def lap(cli):
    header = "time [s],Fx [kN],=Fz [N],strain [µε],still [V]"
    table = np.column_stack([np.arange(8000) / 256, RECORD])
    np.savetxt("lap.csv", table, delimiter=",", header=header, comments="", encoding="utf-8")


@pytest.mark.filterwarnings("ignore:Partially filled")
def test_both_formats_hold_the_librarys_result_and_verify(cli):
    expected = shorten(RECORD, 256).samples
    result = cli("shorten", "lap.csv", "-o", "a.csv", "--plot", "a.png", "--json")
    assert np.array_equal(np.loadtxt("a.csv", delimiter=",", skiprows=1, encoding="utf-8")[:, 1:], expected)
    assert (result["duration"], result["warnings"]) == (len(expected) / 256, [])
    assert b",=" not in Path("a.csv").read_bytes()
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")
    assert "time saved" in cli("shorten", "lap.csv", "-o", "a.rsp")
    channels, _ = rpc3.read("a.rsp", strip=False)
    assert [(c.name, c.unit) for c in channels][1:3] == [("=Fz", "N"), ("strain", "microstrain")]
    for channel, loads in zip(channels, expected.T, strict=True):
        assert channel.dt == 1 / 256
        assert np.abs(channel.data[: loads.size] - loads).max() <= np.abs(loads).max() / 32000
    for name in ("a.csv", "a.rsp"):
        checked = cli("verify", name, "--against", "lap.csv", "--json")
        assert checked["least_watched"] == pytest.approx(result["least_watched"], abs=1e-3)
    assert "should have 0.99" in cli(
        "verify", "a.rsp", "--against", "lap.csv", "--keep-damage", 0.99, status=1
    )


def test_verify_notices_a_channel_out_of_phase_and_a_jump(cli):
    cli("shorten", "lap.csv", "-o", "a.csv")
    header, table = (
        Path("a.csv").read_text("utf-8").split("\n")[0],
        np.loadtxt("a.csv", delimiter=",", skiprows=1),
    )
    shifted, jumping = table.copy(), table.copy()
    shifted[:, 1] = shifted[::-1, 1]
    jumping[9, 1] = RECORD[:, 0].max()
    for changed, words in ((shifted, " of 'Fx' and "), (jumping, "the rate of 'Fx'")):
        np.savetxt("b.csv", changed, delimiter=",", header=header, comments="", encoding="utf-8")
        assert words in cli("verify", "b.csv", "--against", "lap.csv", status=1)


def test_turning_points_of_one_channel_verify_by_their_header(cli):
    options = ("--method", "turning-points", "--keep-damage", 0.8, "--channel", "Fx", "--max-rate", 900)
    cli("shorten", "lap.csv", *options, "-o", "a.drv")
    assert cli("verify", "a.drv", "--against", "lap.csv", "--max-rate", 900, "--json")["keep_damage"] == 0.8


def test_channels_of_different_rates_are_refused_with_the_cause(cli):
    with nptdms.TdmsWriter("two.tdms") as writer:
        writer.write_segment(
            [
                nptdms.ChannelObject("g", name, RECORD[::step, 0].copy(), {"wf_increment": step / 100})
                for name, step in (("fast", 1), ("slow", 2))
            ]
        )
    assert "different rates (100 Hz and 50 Hz)" in cli("shorten", "two.tdms", "-o", "a.rsp", status=2)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("-o a.f32", ".rsp"),
        ("-o lap.csv", "is the input file"),
        ("-o a.csv --max-rate 5", "--max-rate has no effect with the --method stretches"),
        ("-o a.csv --full-scale 5", "--full-scale"),
        ("-o a.rsp --full-scale 5", "--full-scale"),
        ("-o a.csv --sample-rate 0", "--sample-rate"),
        ("-o a.csv --keep-damage 95", "--keep-damage"),
        ("-o a.csv --plot a.pdf", "--plot"),
    ],
)
def test_a_mistake_is_named_and_writes_nothing(cli, arguments, words):
    assert words in cli("shorten", "lap.csv", *arguments.split(), status=2)
    assert [path.name for path in Path().iterdir()] == ["lap.csv"]
