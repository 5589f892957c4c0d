import subprocess
import sys

import numpy as np
import pytest

from rainstream.files import FileError, open_recording
from rainstream.files.measurements import arrays, sliced
from tests.files.reading import read, samples_of
from tests.files.samples import npy_file

TABLE = np.array([[5, 1], [2, 7], [4, -3]])


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(arrays, "BLOCK_SAMPLES", 4)
    monkeypatch.setattr(sliced, "BLOCK_SAMPLES", 4)


@pytest.mark.parametrize("array", [TABLE, np.asfortranarray(TABLE), TABLE.astype(">f4"), TABLE.astype("i1")])
def test_npy_in_any_order_and_type(tmp_path, array):
    assert read(tmp_path, npy_file(array))[0] == {"column 1": [5, 2, 4], "column 2": [1, 7, -3]}


def test_npy_with_a_row_for_each_channel_or_with_fields(tmp_path):
    wide = np.arange(600).reshape(2, 300) % 7
    loads, recording = read(tmp_path, npy_file(wide))
    assert list(loads.values()) == wide.tolist()
    assert "each of its rows" in recording.warnings[0]
    records = np.array([(0, 3, "a"), (0.5, 1, "b")], [("time", "f8"), ("Fz", "i2"), ("note", "U1")])
    loads, recording = read(tmp_path, npy_file(records))
    assert (loads, recording.choose()[0].rate) == ({"Fz": [3, 1]}, 2)


@pytest.mark.parametrize("array", [np.array([{}]), np.zeros((2, 2, 2)), np.zeros(0), np.ones(3, complex)])
def test_npy_without_a_signal(tmp_path, array):
    with pytest.raises(FileError, match="no load signal"):
        read(tmp_path, npy_file(array))


def test_raw_samples(tmp_path):
    values = [-(2**23), -1, 2**23 - 1]
    content = b"".join(value.to_bytes(3, "little", signed=True) for value in values)
    assert read(tmp_path, content, dtype="i24")[0] == {"column 1": values}
    assert read(tmp_path, np.float32([1, -9999.9]).tobytes(), dtype="f32", missing=[-9999.9])[0] == {
        "column 1": [1, None]
    }
    with pytest.raises(FileError, match="--dtype"):
        read(tmp_path, content, dtype="f32")


@pytest.mark.filterwarnings("ignore:Exception ignored in.*MDF")
@pytest.mark.parametrize("version", ["3.30", "4.10"])
def test_mdf_groups_conversions_and_invalid_samples(tmp_path, capfd, version):
    from asammdf import MDF, Signal

    invalid = np.arange(9) == 6 if version == "4.10" else None
    with MDF(version=version) as mdf:
        raw = np.arange(9, dtype="i2")
        mdf.append(
            [Signal(raw, raw / 100, "kN", "Fz", conversion={"a": 2, "b": 1}, invalidation_bits=invalid)]
        )
        mdf.append([Signal(np.array([4.0, -4, 2]), np.arange(3) / 10, name="My")])
        content = mdf.save(tmp_path / "run").read_bytes()
    loads, recording = read(tmp_path, content)
    assert loads == {"Fz": [1, 3, 5, 7, 9, 11, 13 if invalid is None else None, 15, 17], "My": [4, -4, 2]}
    assert [(c.unit, c.rate, c.samples) for c in recording.choose()] == [("kN", 100, 9), ("", 10, 3)]
    with pytest.raises(FileError, match="damaged"):
        read(tmp_path, content[:100])
    assert "Traceback" not in "".join(capfd.readouterr())


def test_tdms_segments_and_time_bases(tmp_path):
    from nptdms import ChannelObject, TdmsWriter

    with TdmsWriter(tmp_path / "run.tdms") as out:
        for start in (0, 3):
            force = ChannelObject(
                "rig", "Fz", np.arange(start, start + 3.0), {"wf_increment": 0.01, "unit_string": "N"}
            )
            out.write_segment([force, ChannelObject("rig", "Time", np.array([start / 6]))])
            out.write_segment([ChannelObject("rig", "slow", np.array([7 - start]))])
    with open_recording(tmp_path / "run.tdms") as recording:
        assert {name: load.tolist() for name, load in samples_of(recording).items()} == {
            "rig/Fz": [0, 1, 2, 3, 4, 5],
            "rig/slow": [7, 4],
        }
        assert [(c.unit, c.rate) for c in recording.choose(["Fz", "slow"])] == [("N", 100), ("", 2)]
    assert "cut off" in read(tmp_path, (tmp_path / "run.tdms").read_bytes()[:-3])[1].warnings[0]


@pytest.mark.parametrize(
    ("module", "start", "extra"), [("asammdf", b"MDF     ", "mdf"), ("nptdms", b"TDSm", "tdms")]
)
def test_a_missing_extra_gives_the_install_command(tmp_path, monkeypatch, module, start, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(FileError, match=rf'pip install "\.\[{extra}\]"'):
        read(tmp_path, start)


def test_what_is_no_recording_is_named(tmp_path):
    with pytest.raises(FileError, match="workbook"):
        read(tmp_path, b"PK\x03\x04...")
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(FileError, match="cannot be opened"):
            open_recording(path)


def test_importing_the_package_loads_nothing_heavy():
    heavy = {"numba", "rainstream_kernels", "fastapi", "pyarrow", "asammdf", "nptdms"}
    code = (
        f"import sys, rainstream.files; sys.exit(str({heavy} & set(sys.modules)).replace('set()', '') or 0)"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
