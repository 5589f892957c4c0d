import os
import re
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from rainstream.files import FileError, ReadOptions, open_recording
from rainstream.files.text import lines
from tests.files.reading import read, samples_of

CLEAN = "time,force\n0,1.5\n0.1,-2.25\n0.2,1000\n"
FORCE = [1.5, -2.25, 1000]


def rows(count, delimiter=",", start=0):
    return "".join(f"{n / 10}{delimiter}{n % 7 - 3.5}\n" for n in range(start, start + count))


def forces(count):
    return [n % 7 - 3.5 for n in range(count)]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\r\n"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t").replace(".", ","),
        CLEAN.replace(",", "   ").replace(".", ","),
        CLEAN.replace(",", ", "),
        CLEAN.replace(",", "|"),
        CLEAN.replace("-", "\u2212"),
        CLEAN.replace("\n", ",\n") + ",,\n",
        CLEAN.replace("1000", '"1,000.0"'),
        CLEAN.replace("1000", "1.0D+03"),
        CLEAN.rstrip() + "\x1a",
        CLEAN + "Total,999.25\n",
        "sep=,\n" + CLEAN,
        "# " + CLEAN,
        f"```csv\n{CLEAN}```\n",
        "Test 7; left wheel\nRate,10\nOperator,AB\n\n" + CLEAN,
        ",Loads\n" + CLEAN.replace("force", "force\ns,kN"),
        CLEAN.replace("force", '"force\n(kN)"'),
        '"time","force"\n"0","1,5"\n"0,1","-2,25"\n"0,2","1000"\n',
        "time;force\n0;1,5\n0,1;-2,25\n0,2;1.000,0\n",
        "force\n1,5\n-2,25\n1000\n",
        "force\n1.5\n-2.25\n1,000.0\n",
        "force\n1,5\n-2,25\n1.000,0\n",
        "Year,Month,force\n2023,12,1.5\n2024,1,-2.25\n2024,2,1000\n",
        "Rate,10\nrun,force\nleft,1.5\nleft,-2.25\nright,1000\n",
        "Date,force\n31 Jan 2024,1.5\n1 Feb 2024,-2.25\n2 Feb 2024,1000\n",
        "date time force\n2024-01-31 10:00:00 1.5\n2024-01-31 10:00:01 -2.25\n2024-01-31 10:00:02 1000\n",
        "index,force,state\n1,1.5,ok\n2,-2.25,\n3,1000,not ok\n",
        ",,\n,time,force\n,0,1.5\n,0.1,-2.25\n,0.2,1000\n",
    ],
)
def test_text_as_people_save_it_gives_the_same_loads(tmp_path, content):
    assert read(tmp_path, content)[0] == {"force": FORCE}


@settings(max_examples=20)
@given(
    style=st.sampled_from([(",", "."), (";", ","), ("\t", ","), ("\t", "."), ("  ", "."), (" ", ",")]),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-16", "cp1252"]),
    chunk=st.sampled_from([61, 3001, 1 << 20]),
    seed=st.integers(0, 1000),
)
def test_every_digit_survives_wherever_the_reads_end(tmp_path_factory, style, end, encoding, chunk, seed):
    random = np.random.default_rng(seed)
    values = random.normal(size=(300, 2)) * 10.0 ** random.integers(-8, 8, (300, 2))
    values[random.random(values.shape) < 0.02] = np.nan
    body = [style[0].join(map(repr, row)).replace(".", style[1]) for row in values.tolist()]
    path = tmp_path_factory.mktemp("text") / "run.txt"
    path.write_bytes(end.join([f"Fü{style[0]}Mö", *body]).encode(encoding))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lines, "_CHUNK", chunk)
        with open_recording(path) as recording:
            for _ in range(2):
                loads = samples_of(recording)
                np.testing.assert_array_equal(np.column_stack([loads["Fü"], loads["Mö"]]), values)


def test_names_units_and_rate(tmp_path):
    _, recording = read(tmp_path, "t [ms];Dehnung (µm/m)\n0;1\n2;5\n4;2\n".encode("cp1252"))
    described = [(c.name, c.unit, c.role, c.rate) for c in recording.channels]
    assert described == [("t", "ms", "time", 500), ("Dehnung", "µm/m", "load", 500)]
    assert "--encoding" in recording.warnings[0]
    assert list(read(tmp_path, "Сила\n1\n".encode("cp1251"), encoding="cp1251")[0]) == ["Сила"]


@pytest.mark.parametrize("before", [0, 2, 2500])
@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("5;about 12", "'about 12'.*--missing"),
        ("5;1,5", "'1,5'.*--decimal"),
        ("5;1,500", "'1,500'.*--decimal"),
        ("5;1;2", "column 3.*--delimiter"),
        ("oops;12.5", "'oops'"),
        ("5x;12.5", "'5x'"),
        ("ERR;ERR", "'ERR'.*--missing"),
        ("5;0x1F", "'0x1F'"),
        ("5;1_0", "'1_0'"),
        ("5;\0", "not text"),
    ],
)
def test_a_bad_line_is_named_however_deep_it_lies(tmp_path, before, line, message):
    if before == 0 and ("," in line or line == "ERR;ERR"):
        before = 1  # As the first row, these would set the decimal mark or name the columns.
    with pytest.raises(FileError, match=rf"run\.dat, line {before + 2}: .*{message}"):
        read(tmp_path, f"time;force\n{rows(before, ';')}{line}\n{rows(300, ';', before)}")


@pytest.mark.parametrize(
    ("content", "option", "options", "expected"),
    [
        ("1,5\n2,25\n", "--decimal", {"decimal": ","}, [[1.5, 2.25]]),
        ("1,5\n2,25\n", "--delimiter", {"delimiter": ","}, [[1, 2], [5, 25]]),
        ("a\tb\n1,234\t5\n2,500\t3\n", "--decimal", {"decimal": "."}, [[1234, 2500], [5, 3]]),
        ("a;b\n1.234;5\n987;3\n", "--decimal", {"decimal": ","}, [[1234, 987], [5, 3]]),
        ("Force, kN\n1,5\n3\n", "--decimal", {"decimal": ","}, [[1.5, 3]]),
        ("force\n1\nOVER\n3\n4\n", "--missing", {"missing": ["over"]}, [[1, None, 3, 4]]),
        ("7;Fz\n4;2\n3;1\n", "--header-line", {"header_line": 1}, [[4, 3], [2, 1]]),
        ("2\n4 2\n3 1\n", "--skip", {"skip": 1}, [[4, 3], [2, 1]]),
    ],
)
def test_the_option_that_a_message_names_settles_it(tmp_path, content, option, options, expected):
    with pytest.raises(FileError, match=rf"line \d: .*{option}"):
        read(tmp_path, content)
    assert list(read(tmp_path, content, **options)[0].values()) == expected


def test_a_row_that_equals_a_header_of_numbers_is_still_a_row(tmp_path):
    assert read(tmp_path, "0;1\n5;2\n0;1\n1;0\n", header_line=1)[0] == {"0": [5, 0, 1], "1": [2, 1, 0]}


def test_commas_cannot_be_both_delimiter_and_decimal_mark(tmp_path):
    with pytest.raises(FileError, match="commas cannot both"):
        read(tmp_path, "time,force\n0,0,1,5\n0,1,2,25\n")


def test_a_decimal_mark_that_first_shows_deep_in_the_file(tmp_path):
    loads, _ = read(tmp_path, "a;b\n" + "0;0\n" * 3000 + "1,5;2\n" * 500)
    assert loads["a"] == [0] * 3000 + [1.5] * 500


@pytest.mark.parametrize("count", [3, 700])
def test_repeated_acquisition_blocks_are_one_table_and_others_are_reported(tmp_path, count):
    title = "\nData Acquisition\t\tTime:\t4.5\ts\n"
    swapped = "".join("\t".join(row.split()[::-1]) + "\n" for row in rows(count, " ", 2 * count).splitlines())
    content = (
        f"MTS793|MPT|ENU|1|2|.|/|:|1|0|0|A\n{title}Time\t1470\ns\tkN\n{rows(count, chr(9))}"
        f"{title}Peak\tValley\nkN\tkN\n9\t-9\n"
        f"{title}Time\t1470\ns\tkN\n{rows(count, chr(9), count)}"
        f"{title}1470\tTime\nkN\ts\n{swapped}"
        f"{title}Peak\tValley\nkN\tkN\n8\t-8\n"
    )
    loads, recording = read(tmp_path, content)
    assert loads == {"1470": forces(3 * count)}
    assert ["--table 2" in warning for warning in recording.warnings] == [True]
    assert read(tmp_path, content, table=2)[0] == {"Peak": [9, 8], "Valley": [-9, -8]}
    with pytest.raises(FileError, match="no --table 3; the file has 2"):
        read(tmp_path, content, table=3)
    with pytest.raises(FileError, match="from 'kN' to 'N'"):
        read(tmp_path, content.replace("kN\ts\n", "N\ts\n"))


def test_labview_segments_are_joined(tmp_path):
    segment = (
        "\t\nChannels\t1\t\nSamples\t2\t\nY_Unit_Label\tN\t\nX0\t0,0E+0\t\nDelta_X\t0,010000\t\n"
        "***End_of_Header***\t\t\nX_Value\tFx\tComment\n\t1,250\tfirst\n\t-2,500\n"
    )
    loads, recording = read(tmp_path, "LabVIEW Measurement\t\nDecimal_Separator\t,\n" + 3 * segment)
    assert loads == {"Fx": [1.25, -2.5] * 3}
    assert [(c.unit, c.rate) for c in recording.choose()] == [("N", 100)]
    assert recording.warnings == []


def test_rows_past_the_end_of_a_shorter_time_base_are_not_missing(tmp_path):
    loads, recording = read(tmp_path, "Time 1;F;Time 2;M\n0;4;0;7\n0,5;;1;8\n1;6;;\n")
    assert loads == {"F": [4, None, 6], "M": [7, 8]}
    assert [channel.rate for channel in recording.choose()] == [2, 1]


@pytest.mark.parametrize("name", ["force", "Fz", "x (mm)", "T", "T [°C]", "Last"])
def test_a_named_load_that_rises_steadily_is_never_dropped_in_silence(tmp_path, name):
    loads, recording = read(tmp_path, f"{name},other\n1,5\n2,3\n3,4\n4,1\n")
    assert len(loads) == 2 or (name == "T" and "--time-column none" in recording.warnings[0])


def test_a_guessed_time_column_is_reported_and_can_be_overruled(tmp_path):
    content = "0.5 5\n1.0 3\n1.5 4\n"
    loads, recording = read(tmp_path, content)
    assert list(loads) == ["column 2"]
    assert "--time-column none" in recording.warnings[0]
    assert list(read(tmp_path, content, time_columns=["none"])[0]) == ["column 1", "column 2"]
    assert list(read(tmp_path, content, time_columns=[2])[0]) == ["column 1"]
    assert read(tmp_path, "1\n2\n3\n4\n")[0] == {"column 1": [1, 2, 3, 4]}


@pytest.mark.parametrize(
    ("content", "force", "warning"),
    [
        ("time,force,b\n0,1,1\n1,2,2\n2,3", [1, 2], "line 4: .*cut off"),
        ("time;force\n0;1\n1\n2;3\n", [1, None, 3], "line 3: .*missing"),
        ("time,force\n0,1\nPaused\n2,3\n", [1, 3], "line 3: 'Paused'"),
        ("time,force,b\n0,1,2 kN\n1,3,4 kN\n", [1, 3], "column 3 is no load"),
        ("time,force\n0,1\n1,-9999\n", [1, -9999], "--missing=-9999"),
    ],
)
def test_what_is_passed_over_or_doubtful_is_reported(tmp_path, content, force, warning):
    loads, recording = read(tmp_path, content)
    assert loads["force"] == force
    assert len(recording.warnings) == 1
    assert re.search(warning, recording.warnings[0])


def test_missing_samples(tmp_path):
    loads, recording = read(
        tmp_path, 'time,force\n0,\n1,"NAN"\n2,#N/A\n3,inf\n4,-9999.0\n5,7\n', missing=["-9999"]
    )
    assert loads == {"force": [None] * 5 + [7]}
    assert read(tmp_path, "run;force\na;1\nb;\nc;3\n")[0] == {"force": [1, None, 3]}
    assert recording.warnings == []


@pytest.mark.parametrize("content", ["", "time,force\n", "just\nwords\n", "time\n0\n1\n"])
def test_a_file_with_no_load_says_so(tmp_path, content):
    with pytest.raises(FileError, match="no load signal"):
        read(tmp_path, content)


def test_channels_are_chosen_by_name_or_number(tmp_path):
    _, recording = read(tmp_path, "time,Force (kN),3,x,x,note\n0,1,2,3,4,a\n1,0,1,2,3,b\n")
    assert [c.number for c in recording.choose(["3", "force", 5, "Force (kN)", "1"])] == [3, 2, 5, 1]
    for key, message in [("Forse", "Did you mean 'Force'"), ("x", "numbers: 4, 5"), ("note", "holds text")]:
        with pytest.raises(FileError, match=message):
            recording.choose([key])


@pytest.fixture
def pipe(monkeypatch):
    """The writing end of standard input."""
    out, into = os.pipe()
    with os.fdopen(out, "rb") as reader, os.fdopen(into, "wb", buffering=0) as writer:
        monkeypatch.setattr(sys, "stdin", SimpleNamespace(buffer=reader))
        yield writer


def test_a_live_pipe_gives_rows_as_they_come(pipe):
    pipe.write(b"time,force\n0,1.5\n1,2\n2,3")
    with open_recording("-") as recording:
        blocks = recording.blocks()
        assert next(blocks).samples.tolist() == [[1.5], [2]]
        pipe.write(b".5\n")
        assert next(blocks).samples.tolist() == [[3.5]]
        pipe.close()
        assert list(blocks) == []
        assert not recording.repeatable
        with pytest.raises(FileError, match="only once"):
            recording.blocks()


def test_a_live_pipe_of_raw_samples(pipe):
    pipe.write(b"\x01\x00\xfe\xff\x03")
    with open_recording("-", ReadOptions(dtype="i16", columns=2)) as recording:
        blocks = recording.blocks()
        assert next(blocks).samples.tolist() == [[1, -2]]
        pipe.close()
        with pytest.raises(FileError, match="1 of 4 bytes"):
            next(blocks)


def test_a_pipe_can_be_kept_for_two_passes(pipe):
    pipe.write(CLEAN.encode())
    pipe.close()
    with open_recording("-", repeatable=True) as recording:
        assert [samples_of(recording)["force"].tolist() for _ in range(2)] == [FORCE, FORCE]
        assert [block.progress for block in recording.blocks()] == [1]


def test_two_passes_agree_while_a_logger_appends(tmp_path):
    path = tmp_path / "run.csv"
    path.write_text(CLEAN)
    with open_recording(path) as recording:
        samples_of(recording)
        path.write_text(CLEAN + "0.3,5000\n")
        assert samples_of(recording)["force"].tolist() == FORCE


def test_choosing_the_time_column_by_its_number_warns(tmp_path):
    (tmp_path / "run.csv").write_text("time,Fz\n0,1\n0.1,-1\n0.2,2\n")
    for number, warnings in ((2, []), (1, ["channel 1, 'time', holds time, not a load"])):
        with open_recording(tmp_path / "run.csv") as recording:
            list(recording.blocks(recording.choose([number])))
        assert [warning.rpartition(": ")[2] for warning in recording.warnings] == warnings
