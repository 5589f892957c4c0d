import numpy as np
import pytest
import rpc3
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from rainstream.files import FileError, Rpc3Writer
from tests.files.reading import read
from tests.files.samples import rpc3_file

pytestmark = pytest.mark.filterwarnings("ignore:Partially filled last group")


def writer(**changes):
    settings = {"samples": 2, "sample_rate": 204.8, "name": "Fz", "unit": "kN", "lowest": -1, "highest": 3}
    return Rpc3Writer(**settings | changes)


@settings(max_examples=40)
@given(st.floats(-1e6, 1e6), st.floats(1e-3, 1e6), st.integers(2, 5000), st.sampled_from([None, 1, 1.7]))
def test_an_independent_reader_gets_the_drive_back_within_one_step(
    tmp_path_factory, start, span, length, room
):
    assume(span > abs(start) / 1000)
    loads = np.random.default_rng(length).uniform(start, start + span, length).astype(np.float32)
    lowest, highest = float(loads.min()), float(loads.max())
    assume(highest - lowest > span / 10)
    full_scale = room and room * max(-lowest, highest)
    out = writer(samples=length, lowest=lowest, highest=highest, full_scale=full_scale)
    content = out.header() + b"".join(map(out.write, np.array_split(loads, 3))) + out.finish()
    assert len(content) == out.size
    assert out.warnings == []
    folder = tmp_path_factory.mktemp("drive")
    ours = np.array(read(folder, content)[0]["Fz"])
    (theirs,), _ = rpc3.read(str(folder / "run.dat"), strip=False)
    assert (theirs.name, theirs.unit, theirs.dt) == ("Fz", "kN", pytest.approx(1 / 204.8))
    for back in (ours, theirs.data.astype(float)):
        assert np.abs(back - loads).max() <= out.step * 1.01
        assert lowest <= back.min() <= back.max() <= highest
    stored = np.frombuffer(content[len(out.header()) :], "<i2")
    assert len(stored) % 2048 == 0
    assert set(stored[length - 1 :]) == {stored[length - 1]}


def test_the_writer_refuses_what_it_would_have_to_clip_or_make_up():
    with pytest.raises(FileError, match="--full-scale"):
        writer(full_scale=2.9)
    for block, message in [([0, 3.1], "sample 1"), ([np.nan], "sample 0"), ([0, 0, 0], "more were written")]:
        with pytest.raises(FileError, match=message):
            writer().write(block)
    with pytest.raises(FileError, match="0 were written"):
        writer().finish()


def test_the_writer_warns_of_a_rate_or_name_that_does_not_fit():
    assert "not 1000 Hz" in writer(sample_rate=1000).warnings[0]
    assert "'?'" in writer(name="力").warnings[0]


@pytest.mark.parametrize("dtype", ["<i2", ">i2", "<f4", ">f4"])
def test_groups_byte_orders_and_data_types(tmp_path, dtype):
    loads = np.arange(1, 25).reshape(2, 12)
    scale = 0.5 if "i" in dtype else 1
    assert list(read(tmp_path, rpc3_file(loads, dtype))[0].values()) == (loads * scale).tolist()


def test_a_file_of_the_independent_writer(tmp_path):
    loads = np.sin(np.arange(3000) / 7).astype(np.float32)
    rpc3.write(str(tmp_path / "a.rsp"), [rpc3.Channel("Fx", "N", 0.01, loads)])
    np.testing.assert_allclose(
        read(tmp_path, (tmp_path / "a.rsp").read_bytes())[0]["Fx"], loads, atol=1 / 32000
    )


def test_padding_is_no_load(tmp_path):
    content = rpc3_file([[20, 24, 20, 24, 20, 0, 0, 0]])
    loads, recording = read(tmp_path, content)
    assert loads == {"load 1": [10, 12, 10, 12, 10]}
    assert "--keep-padding" in recording.warnings[0]
    assert len(read(tmp_path, content, keep_padding=True)[0]["load 1"]) == 8
    assert read(tmp_path, rpc3_file([[2, -2, 2, 0]]))[0] == {"load 1": [1, -1, 1, 0]}


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"FRAMES": 10**9}, "cut off"),
        ({"CHANNELS": -1}, "CHANNELS"),
        ({"FILE_TYPE": "HISTOGRAM"}, "FILE_TYPE"),
    ],
)
def test_a_header_that_does_not_fit_is_refused(tmp_path, keys, message):
    with pytest.raises(FileError, match=message):
        read(tmp_path, rpc3_file([[1, 2, 3, 4]], **keys))


@pytest.mark.parametrize(
    ("unit", "spelled"),
    [("µε", "microstrain"), ("με", "microstrain"), ("kΩ", "kOhm"), ("Δσ č", "Deltasigma c")],
)
def test_letters_beyond_latin_1_are_spelled_out(unit, spelled):
    assert b"UNITS.CHAN_1".ljust(32, b"\0") + spelled.encode() + b"\0" in writer(unit=unit).header()
