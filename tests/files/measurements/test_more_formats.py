import bz2
import gzip
import lzma
import sys
import tracemalloc
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from rainstream.files import FileError, open_recording
from rainstream.files.measurements import archives, sliced, tdms_slices
from tests.files import samples
from tests.files.reading import read, samples_of

LOAD = [1.5, -2.25, 7, 0.25, -4, 3, 1.234]
QUARTERS = [1.5, -2.25, 7, 0.25, -4]
CSV = b"time,force\n" + b"".join(b"%d,%r\n" % pair for pair in enumerate(LOAD))
NOON = datetime(2024, 3, 4, 12)


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(sliced, "BLOCK_SAMPLES", 4)


def described(recording):
    return [(channel.unit, channel.rate, channel.start_time) for channel in recording.choose()]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("counted", [None, 4])
def test_dac(tmp_path, order, counted):
    loads, recording = read(tmp_path, samples.dac_file(QUARTERS, order, 204.8, counted))
    assert (loads, described(recording)) == ({"Wheel force": QUARTERS}, [("kN", 204.8, None)])


@pytest.mark.parametrize("kind", [1, 2, 3, 4])
def test_openfast(tmp_path, kind):
    loads, recording = read(tmp_path, samples.openfast_file(np.c_[QUARTERS, QUARTERS[::-1]], kind))
    assert loads == {"Fx": QUARTERS, "My": QUARTERS[::-1]}
    assert described(recording) == [("kN", 20, None), ("kN-m", 20, None)]


def test_catman_with_every_sample_size_and_two_rates(tmp_path):
    content = samples.catman_file(
        [
            ("Zeit 1 - Standardmeßrate", "s", 20, 8, np.arange(5) / 50),
            ("Kraft", "kN", 20, 4, QUARTERS),
            ("unused", "", 20, 8, []),
            ("DMS", "µm/m", 100, 2, [-100, 7, 900]),
            ("Weg", "mm", 20, 8, QUARTERS[::-1]),
        ]
    )
    loads, recording = read(tmp_path, content)
    assert loads == {"Kraft": QUARTERS, "DMS": [-100, 7, 900], "Weg": QUARTERS[::-1]}
    assert described(recording) == [("kN", 50, NOON), ("µm/m", 10, NOON), ("mm", 50, NOON)]


def test_imc(tmp_path):
    loads, recording = read(tmp_path, gzip.compress(samples.imc_file([2, -4, 6, 0, 8, 3])))
    assert loads == {"Fz": [2, -1, 4, 1, 5, 2.5]}
    assert described(recording) == [("kN", 200, datetime(2024, 3, 4, 10, 15))]


def test_dewesoft_names_what_it_cannot_read_and_keeps_the_locale(data):
    import locale

    before = locale.setlocale(locale.LC_ALL)
    with open_recording(data / "dewesoft_drive.d7d") as recording:
        assert "'ENG_RPM'" in recording.warnings[0]
        assert (recording.channels[0].rate, recording.start_time.year) == (100, 2003)
    assert locale.setlocale(locale.LC_ALL) == before


def test_a_damaged_dewesoft_file_does_not_crash_the_process(data, tmp_path):
    content = (data / "dewesoft_drive.d7d").read_bytes()
    for damaged in (content[:700_000], content[:300], content[:2000] + bytes(len(content) - 2000)):
        with pytest.raises(FileError, match="cut off"):
            read(tmp_path, damaged)


def test_a_workbook_goes_through_the_rules_of_text(tmp_path):
    midnight = datetime(2024, 3, 4)
    rows = [[None, midnight + timedelta(seconds=n / 2), load, 987] for n, load in enumerate(LOAD)]
    rows[2][3] = "#N/A"
    heading = [['Rig "4"'], [], [None, "Time", "Force", "Torque"], [None, None, "kgf", "Nmm"]]
    content = samples.workbook_file(
        {
            "Notes": [["Mass", 12]],
            "Run": [*heading, *rows],
            "Peaks": [["a", "b"], *[[4, 5], [2, 1]] * 3],
            "Blank": [],
        }
    )
    loads, recording = read(tmp_path, content)
    assert loads == {"Force": LOAD, "Torque": [987, 987, None, 987, 987, 987, 987]}
    assert described(recording) == [("kgf", 2, midnight), ("Nmm", 2, midnight)]
    assert ["'Peaks' (12 numbers)" in warning for warning in recording.warnings] == [True]
    assert read(tmp_path, content, sheet="peaks")[0]["b"] == [5, 1] * 3
    with pytest.raises(FileError, match="no --sheet 'x', only 'Notes'"):
        read(tmp_path, content, sheet="x")


@pytest.mark.parametrize(
    "rows",
    [
        [[line] for line in CSV.decode().split()],
        [["force", "b"], *([str(load).replace(".", ","), 1] for load in LOAD)],
        [["force"], *([load] for load in LOAD)],
    ],
)
def test_numbers_as_a_sheet_may_hold_them(tmp_path, rows):
    assert read(tmp_path, samples.workbook_file({"s": rows}))[0]["force"] == LOAD


def test_a_fault_in_a_sheet_is_named_by_its_row_and_a_stray_cell_fills_no_memory(tmp_path):
    with pytest.raises(FileError, match="line 6: 'broken'"):
        read(
            tmp_path,
            samples.workbook_file({"s": [[], [], ["a", "b"], [1, 2], [4, 1], [2, "broken"], [1, 1]]}),
        )
    with pytest.raises(FileError, match="16384 columns"):
        read(tmp_path, samples.workbook_file({"s": [[1], *[[]] * 4000, {"XFD": 1}]}))


@pytest.mark.parametrize("compressed", [False, True])
def test_matlab_vectors_matrices_and_structures(tmp_path, compressed):
    long = np.resize(LOAD, 40)
    variables = {
        "t": np.arange(40) / 50,
        "Fz": long[:, None],
        "gain": [1, 2, 3],
        "z": long * 1j,
        "rig": {"fs": 256, "unit": "kN", "pair": np.array([long[:20], -long[:20]])},
    }
    loads, recording = read(tmp_path, samples.matlab_file(variables, do_compression=compressed))
    assert loads == {"Fz": list(long), "rig.pair 1": list(long[:20]), "rig.pair 2": list(-long[:20])}
    assert described(recording) == [("", 50, None), ("kN", 256, None), ("kN", 256, None)]
    assert ["'gain'" in recording.warnings[0], "'z'" in recording.warnings[1]] == [True, True]


def test_matlab_7_3(tmp_path):
    import h5py

    with h5py.File(tmp_path / "run.mat", "w", userblock_size=512) as file:
        file["rig/loads"] = np.array([LOAD, LOAD[::-1]])
        file["rig/dt"] = [[0.004]]
        file["rig/unit"] = np.array([[107], [78]], "u2")
        for name, kind in {"loads": "double", "dt": "double", "unit": "char"}.items():
            file["rig"][name].attrs["MATLAB_class"] = np.bytes_(kind)
    loads, recording = read(
        tmp_path, b"MATLAB 7.3 MAT".ljust(512) + (tmp_path / "run.mat").read_bytes()[512:]
    )
    assert loads == {"rig.loads 1": LOAD, "rig.loads 2": LOAD[::-1]}
    assert described(recording) == [("kN", 250, None)] * 2


def test_parquet(tmp_path):
    start = NOON.replace(tzinfo=UTC)
    columns = {
        "when": [start + timedelta(milliseconds=10 * n) for n in range(7)],
        "Force (kN)": [None, *LOAD[1:]],
        "note": list("abcdefg"),
        "raw": np.array([3, 1, 4, 1, 5, 9, 2], "i2"),
    }
    loads, recording = read(tmp_path, samples.parquet_file(columns))
    assert loads == {"Force": [None, *LOAD[1:]], "raw": [3, 1, 4, 1, 5, 9, 2]}
    assert described(recording) == [("kN", 100, start), ("", 100, start)]


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(CSV, mtime=0),
        bz2.compress(CSV),
        lzma.compress(CSV),
        samples.zip_file({"../run.csv.zip": CSV}),
        samples.zip_file(
            {"README.txt": "1\n2\n" * 99, "a/run.gz": gzip.compress(CSV, mtime=0), "x.png": CSV}
        ),
        samples.zip_file(
            {"setup.txt": "Who measured what, and why.\n" * 20, "run": CSV, "__MACOSX/._run": CSV}
        ),
    ],
    ids=range(6),
)
def test_packed_files(tmp_path, content):
    assert read(tmp_path, content)[0] == {"force": LOAD}
    assert [path.name for path in tmp_path.iterdir()] == ["run.dat"]


def test_an_archive_of_several_measurements_needs_a_choice(tmp_path):
    content = samples.zip_file({"a.csv": CSV + CSV[11:], "laps/b.dac": samples.dac_file(QUARTERS)})
    with pytest.raises(FileError, match=r"--member: 'laps/b\.dac', 'a\.csv'"):
        read(tmp_path, content)
    assert read(tmp_path, content, member="b.dac")[0] == {"Wheel force": QUARTERS}
    with pytest.raises(FileError, match=r"b\.dac.*cut off"):
        read(tmp_path, samples.zip_file({"a.csv": CSV, "b.dac": samples.dac_file(QUARTERS)[:520]}))


def test_limits_on_unpacking(tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "_ANY_RATIO_BYTES", 1 << 20)
    zeros = b"0\n" * 2_000_000
    matlab = samples.matlab_file({"x": np.zeros(500_000)}, do_compression=True)
    for content in (gzip.compress(zeros), samples.zip_file({"a": zeros}), matlab):
        with pytest.raises(FileError, match="200 times its size"):
            read(tmp_path, content)
    with pytest.raises(FileError, match="nested"):
        read(tmp_path, gzip.compress(gzip.compress(gzip.compress(gzip.compress(CSV)))))


@pytest.mark.parametrize(
    "make",
    [
        lambda: samples.dac_file(LOAD * 99),
        lambda: samples.openfast_file(np.ones((99, 2)), 4),
        lambda: samples.catman_file([("F", "N", 1, 8, LOAD * 99)]),
        lambda: samples.imc_file([1, 2] * 999),
        lambda: samples.matlab_file({"x": LOAD * 99}),
        lambda: samples.parquet_file({"x": LOAD}),
        lambda: samples.workbook_file({"s": [LOAD]}),
        lambda: samples.zip_file({"a": CSV}),
        lambda: gzip.compress(CSV),
    ],
)
def test_a_file_that_is_cut_off_is_refused(tmp_path, make):
    content = make()
    for share in (0.3, 0.6, 0.9):
        with pytest.raises(FileError, match="cut off"):
            read(tmp_path, content[: int(share * len(content))])


@pytest.mark.parametrize(
    ("module", "start", "extra"),
    [
        ("imctermite", b"|CF,2,1,1;", "imc"),
        ("dwdatareader", b"MULTI_STREAM_FILE_VER", "dewesoft"),
        ("python_calamine", b"\xd0\xcf\x11\xe0", "excel"),
        ("scipy.io", b"MATLAB 5.0 MAT", "matlab"),
        ("h5py", b"MATLAB 7.3 MAT", "matlab"),
    ],
)
def test_a_missing_extra_gives_the_install_command(tmp_path, monkeypatch, module, start, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(FileError, match=rf'pip install "\.\[{extra}\]"'):
        read(tmp_path, start)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (b"    -1\n    58\nWheel force\nNONE\n 1.0 2.0\n", "UFF 58"),
        (b"\0\0k\0+\0UniversalDataBinFile - Gantner\0", "UDBF"),
        (b"\x89HDF\r\n\x1a\n\0\0\0\0", "HDF5"),
        (b'"TOB3","station"\r\n\0\0', "TOB3"),
        (b"@\0\0\0\0\0\0\0\x48\x34\0\0\x10\x50\0\0", "MoTeC"),
    ],
)
def test_other_formats_are_refused_by_name(tmp_path, content, name):
    with pytest.raises(FileError, match=name) as refusal:
        read(tmp_path, content)
    assert "--" not in refusal.value.problem
    assert name in read(tmp_path, content + bytes(len(content) % 2), dtype="i16")[1].warnings[0]


def test_a_hawc2_result_is_known_by_its_description_and_padded_numbers_are_no_uff(tmp_path):
    assert read(tmp_path, "    -1\n    58\n    12\n")[0] == {"column 1": [-1, 58, 12]}
    (tmp_path / "run.sel").touch()
    with pytest.raises(FileError, match="HAWC2"):
        read(tmp_path, np.arange(300, 900, dtype="<i2").tobytes())


def test_raw_samples_that_cannot_be_right_get_a_warning(tmp_path):
    load = np.random.default_rng(1).normal(size=500)
    assert read(tmp_path, load.astype("<f4").tobytes(), dtype="f32")[1].warnings == []
    assert "little-endian" in read(tmp_path, load.astype(">f4").tobytes(), dtype="f32")[1].warnings[0]
    assert "DAC" in read(tmp_path, samples.dac_file(load), dtype="f32")[1].warnings[0]


@pytest.mark.parametrize("frames", [2, 3, 4, 5])
@pytest.mark.parametrize("counts_them", [False, True])
def test_the_half_frames_of_rpc3_are_no_load(tmp_path, frames, counts_them):
    load = [10 + n % 3 for n in range(4 * frames)]
    content = samples.rpc3_file([[0, 0, *load, 0, 0]], HALF_FRAMES=1, FRAMES=frames + counts_them)
    loads, recording = read(tmp_path, content)
    assert (loads, recording.warnings) == ({"load 1": [value / 2 for value in load]}, [])
    assert recording.header["HALF_FRAMES"] == "1"


@pytest.mark.parametrize(
    "codes", [{"val_0": 255, "text_0": "SNA"}, {"lower_0": 251, "upper_0": 255, "text_0": "SNA"}]
)
def test_mdf_codes_for_not_available_invalid_channels_and_clocks(tmp_path, codes):
    from asammdf import MDF, Signal

    raw, seconds = np.array([255] * 600 + [4, 255, 6] + [255] * 9, "u1"), 2 + np.arange(612) / 100
    with MDF(version="4.10") as mdf:
        mdf.header.start_time = NOON.replace(tzinfo=UTC)
        mdf.append(
            [
                Signal(raw, seconds, "kN", "Fz", conversion={**codes, "default_addr": {"a": 2, "b": 1}}),
                Signal(raw, seconds, "kN", "dead"),
                Signal((seconds * 1e9).astype("i8"), seconds, "ns", "abs_time"),
            ]
        )
        mdf.groups[0].channels[2].flags |= 1
        content = mdf.save(tmp_path / "run", compression=2).read_bytes()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(sliced, "BLOCK_SAMPLES", 250)
        loads, recording = read(tmp_path, content)
    assert loads == {"Fz": [None] * 600 + [9, None, 13] + [None] * 9}
    assert described(recording) == [("kN", 100, datetime(2024, 3, 4, 12, 0, 2, tzinfo=UTC))]
    assert "'dead' (no value)" in recording.warnings[0]


def tdms_file(path, *segments):
    from nptdms import ChannelObject, TdmsWriter

    with TdmsWriter(path / "run.tdms") as out:
        for channels in segments:
            out.write_segment([ChannelObject("g", *channel) for channel in channels])
    return (path / "run.tdms").read_bytes()


def test_tdms_steps_time_channels_and_scales(tmp_path):
    load = np.array(LOAD)
    timing = {"wf_increment": 10.0, "wf_xunit_string": "ms", "wf_start_time": np.datetime64(NOON)}
    recording = read(tmp_path, tdms_file(tmp_path, [("F", load, timing)]))[1]
    assert described(recording) == [("", 100, NOON.replace(tzinfo=UTC))]
    unset = {"wf_increment": 1.0, "wf_samples": 1}
    loads, recording = read(
        tmp_path, tdms_file(tmp_path, [("Time", np.arange(7) / 50, unset), ("F", load, unset)])
    )
    assert (loads, described(recording)) == ({"g/F": LOAD}, [("", 50, None)])
    with pytest.raises(FileError, match=r"'g/F'.*'Reciprocal'"):
        read(tmp_path, tdms_file(tmp_path, [("F", load, {"NI_Scale[0]_Scale_Type": "Reciprocal"})]))


@pytest.mark.parametrize("interleaved", [False, True])
@pytest.mark.parametrize("cut", [0, 21])
def test_large_tdms_chunks_read_as_the_library_reads_them(tmp_path, monkeypatch, interleaved, cut):
    from nptdms import TdmsFile

    monkeypatch.setattr(tdms_slices, "_LARGE", 64)
    scale = {"NI_Scale[0]_Scale_Type": "Linear", "NI_Scale[0]_Linear_Slope": 2.0}
    scale |= {"NI_Scale[0]_Linear_Y_Intercept": 1.0}
    random = np.random.default_rng(2)
    segments = [
        [("a", random.integers(0, 99, n, "i2"), scale), ("b", random.integers(0, 99, n, "i4"))]
        for n in (30, 2, 41)
    ]
    content = bytearray(tdms_file(tmp_path, *segments))
    content[4] |= 32 * interleaved
    loads, _ = read(tmp_path, bytes(content[: len(content) - cut]))
    assert loads == {f"g/{c.name}": list(c[:]) for c in TdmsFile.read(tmp_path / "run.dat")["g"].channels()}


def test_one_large_tdms_segment_takes_little_memory(tmp_path, monkeypatch):
    monkeypatch.setattr(sliced, "BLOCK_SAMPLES", 1 << 14)
    tdms_file(tmp_path, [("F", np.arange(2e6))])
    tracemalloc.start()
    try:
        with open_recording(tmp_path / "run.tdms") as recording:
            assert sum(block.samples.sum() for block in recording.blocks()) == 1e6 * (2e6 - 1)
        assert tracemalloc.get_traced_memory()[1] < 4e6
    finally:
        tracemalloc.stop()


def test_the_binary_output_of_openfast_agrees_with_its_text(data):
    with (
        open_recording(data / "openfast_AOC_WSt.out") as text,
        open_recording(data / "openfast_AOC_WSt.outb") as binary,
    ):
        np.testing.assert_allclose(*(samples_of(r, r.choose([14]))["RootFxb3"] for r in (text, binary)), 1e-3)
