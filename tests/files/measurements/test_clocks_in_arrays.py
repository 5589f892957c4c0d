"""Where workbooks, MATLAB and Parquet files keep their clocks and units, and what they hold beside loads."""

from datetime import datetime, timedelta

import numpy as np
import pytest

from rainstream.files import FileError
from tests.files import samples
from tests.files.reading import read

LOAD = np.round(12 * np.sin(1.4 * np.arange(600)), 2)
TIME = np.arange(600) / 100
START = datetime(2024, 3, 14, 10, 15)


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"out": {"time": TIME, "signals": {"values": LOAD}}}, [("", 100)]),
        ({"F": LOAD, "tout": TIME}, [("", 100)]),
        ({"F": LOAD, "Ts": 0.01}, [("", 100)]),
        ({"F": LOAD, "t": 1000 * TIME, "fs": 100}, [("", 100)]),
        ({"F": LOAD, "F_unit": "kN", "time": 1000 * TIME, "time_unit": "ms"}, [("kN", 100)]),
        ({"run": {"Zeit": TIME, "F": LOAD, "unit": "kN"}}, [("kN", 100)]),
        ({"data": np.c_[TIME, LOAD], "fs": 100}, [("", 100)]),
        ({"data": np.c_[LOAD, LOAD], "units": np.array(["kN", "mm"], object)}, [("kN", None), ("mm", None)]),
        ({"a": np.c_[TIME, LOAD], "b": np.c_[2 * TIME, LOAD]}, [("", 100), ("", 50)]),
        ({"a": {"Zeit": TIME, "F": LOAD}, "b": {"Zeit": 2 * TIME, "F": LOAD}}, [("", 100), ("", 50)]),
        ({"t1": TIME, "t2": 2 * TIME, "F1": LOAD, "F2": LOAD}, [("", None)] * 2),
        ({"Data1_F": LOAD, "Data1_time_s": 2 * TIME, "Sample_rate": 100}, [("", 50)]),
    ],
)
def test_clocks_and_units_in_matlab(tmp_path, variables, expected):
    loads, recording = read(tmp_path, samples.matlab_file(variables))
    assert list(loads.values()) == [list(LOAD)] * len(expected)
    assert [(channel.unit, channel.rate) for channel in recording.choose()] == expected


def test_a_time_vector_with_a_pause(tmp_path):
    _, recording = read(tmp_path, samples.matlab_file({"t": TIME + 100 * (TIME > 5.5), "F": LOAD}))
    assert "'t' spans 105.99 s" in recording.warnings[0]


def test_a_day_and_a_time_of_day_in_two_cells(tmp_path):
    times = [START + timedelta(seconds=n) for n in range(20)]
    beside = [
        ["Datum", "Uhrzeit", "F"],
        *([t.date(), t.time(), x] for t, x in zip(times, LOAD, strict=False)),
    ]
    above = [["Date", START.date()], ["Time", START.time()], ["t", "F"], *enumerate(LOAD[:20])]
    for rows in (beside, above):
        _, recording = read(tmp_path, samples.workbook_file({"s": rows}))
        assert [(channel.rate, channel.start_time) for channel in recording.choose()] == [(1, START)]


def test_parquet_with_an_index_of_seconds_lists_or_stacked_channels(tmp_path):
    columns = {"F": LOAD[:20], "burst": [[1.0, 2.0]] * 20, "__index_level_0__": TIME[:20]}
    loads, recording = read(tmp_path, samples.parquet_file(columns))
    assert (list(loads), recording.choose()[0].rate) == (["F"], 100)
    assert "'burst' is no load" in recording.warnings[0]
    with pytest.raises(FileError, match="several channels"):
        read(tmp_path, samples.parquet_file({"channel": ["a", "b"] * 10, "value": LOAD[:20]}))


def test_a_short_array_with_a_channel_in_each_row(tmp_path):
    assert list(read(tmp_path, samples.npy_file(np.array([TIME, LOAD])[:, :99]))[0].values()) == [
        list(LOAD[:99])
    ]


def test_settings_beside_an_unreadable_measurement_are_not_counted(tmp_path):
    with pytest.raises(FileError, match=r"run\.bin"):
        read(
            tmp_path,
            samples.zip_file({"run.bin": b"\7\0\0\0\0\xff\1" * 9000, "setup.txt": "Gain\n2.5\n1.5\n"}),
        )


@pytest.mark.parametrize("pause", [0, 100])
@pytest.mark.parametrize("clock", ["records", "seconds", "datetime64[ms]", "timedelta64[ms]"])
def test_a_pause_in_parquet_and_numpy(tmp_path, clock, pause):
    time = TIME + pause * (TIME > 5.5)
    if clock == "records":
        content = samples.npy_file(np.rec.fromarrays([time, LOAD], names="t,F"))
    else:
        ticks = np.rint(1000 * time + 1.7e12).astype(int)
        content = samples.parquet_file({"t": time if clock == "seconds" else ticks.astype(clock), "F": LOAD})
    _, recording = read(tmp_path, content)
    assert recording.choose()[0].rate == 100
    assert ["'t' spans 105.99 s" in warning for warning in recording.warnings] == [True] * bool(pause)


def test_an_empty_parquet_column_is_no_load_but_a_late_one_is(tmp_path):
    columns = {"F": LOAD, "spare": LOAD * np.nan, "late": [None] * 599 + [2.0]}
    loads, recording = read(tmp_path, samples.parquet_file(columns))
    assert list(loads) == ["F", "late"]
    assert "'spare' (no value)" in recording.warnings[0]


def test_matlab_says_why_there_is_only_a_clock(tmp_path):
    with pytest.raises(FileError, match="only real vectors"):
        read(tmp_path, samples.matlab_file({"t": TIME, "F": 1j * LOAD}))


def test_mdf_with_milliseconds_and_a_load_that_is_all_text(tmp_path):
    from asammdf import MDF, Signal

    codes = {"val_0": 255, "text_0": b"not available"}
    with MDF(version="4.10") as file:
        coded = Signal(np.ones(600, "u1"), 1000 * TIME, name="G", unit="kN", conversion=codes)
        file.append([Signal(LOAD, 1000 * TIME, name="F"), coded])
        file.groups[0].channels[0].unit = "ms"
        content = file.save(tmp_path / "saved.mf4").read_bytes()
    loads, recording = read(tmp_path, content)
    assert (loads, recording.choose()[0].rate) == ({"F": list(LOAD)}, 100)
    assert "left out: 'G'" in recording.warnings[0]


def test_an_mdf_3_load_that_is_not_available_at_first(tmp_path):
    from asammdf import MDF, Signal

    raw = np.array([255] * 598 + [4, 8], "u1")
    codes = {"lower_0": 251, "upper_0": 256, "text_0": b"not available"}
    with MDF(version="3.30") as file:
        file.append([Signal(raw, TIME, name="F", unit="kN", conversion=codes)])
        file.groups[0].channels[1].conversion.referenced_blocks["default_addr"] = b'LINEAR_CONV "0.5*{X}+1"'
        content = file.save(tmp_path / "saved.mdf").read_bytes()
    assert read(tmp_path, content)[0] == {"F": [None] * 598 + [3, 5]}
