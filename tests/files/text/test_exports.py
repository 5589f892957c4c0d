"""Exports that could pass for a signal with a wrong rate, a wrong unit, or a counter among its loads."""

from datetime import timedelta

import pytest

from rainstream.files import FileError
from tests.files.reading import read
from tests.files.text.test_layouts import LOAD, START, clocked, only_load, rows


@pytest.mark.parametrize(
    ("heading", "step", "rate"),
    [
        *((name, 1 / 3600, 1) for name in ("Time (hours)", "Elapsed hours", "Betriebsstunden")),
        *((name, 10, 100) for name in ("timems", "time_ms_rel", "Time (ms) - Plot 0", "Time (in ms)")),
        *((name, 10, 100) for name in ("Time unit: ms\nTime", "Sample rate: 100 Hz\nTime")),
        *(
            (name, 0.01, 100)
            for name in ("Zeit [Sek.]", "TIME (S)", "Time (relative)", "Time of day", "Time day 1")
        ),
        *((name, 1, None) for name in ("", "Reading")),
        ("N", 100, None),
    ],
)
def test_the_unit_of_a_clock(tmp_path, heading, step, rate):
    channel, _ = only_load(tmp_path, f"{heading},F\n{clocked(lambda n: n * step)}")
    assert channel.rate == rate


@pytest.mark.parametrize("rate", [600, 750, 800, 950, 960, 1024, 2048])
def test_a_clock_with_too_few_digits(tmp_path, rate):
    content = "Time,F\n" + "".join(f"{n / rate:.3f},{LOAD[n % 30]}\n" for n in range(600))
    _, recording = read(tmp_path, content)
    assert (recording.choose()[0].rate, recording.warnings) == (rate, [])


@pytest.mark.parametrize(
    ("heading", "clock", "rate", "start"),
    [
        ("Datum,Uhrzeit", lambda n: f"45365,{(36900 + n) / 86400:.10f}", 1, START),
        ("Time", lambda n: f"{45365.42708333333 + 3 * n / 86400:.10f}", 1 / 3, START),
        ("Date,Time", lambda n: f"{START + timedelta(minutes=5 * n):%Y%m%d,%H%M%S}", None, None),
        ("Messbeginn,14.03.2024,10:15:00\nDatum,20.03.2024 08:00\nZeit", lambda n: n, 1, START),
        ("Start time: 2024-03-14 10:15:00\nTime", lambda n: 36900 + n / 100, 100, START),
        ("YY,MM,DD,Min", lambda n: f"24,3,14,{n // 7}", None, None),
    ],
)
def test_days_and_times_of_day(tmp_path, heading, clock, rate, start):
    channel, _ = only_load(tmp_path, f"{heading},F\n{clocked(clock)}")
    assert (channel.rate, channel.start_time) == (rate, start)


@pytest.mark.parametrize(
    ("heading", "rate"),
    [
        ("Sample rate;1,200 Hz", 1200),
        ("Sample rate;1.125;kHz", 1125),
        ("Sample rate;2;kS/s", 2000),
        ("Sample interval;0.5;ms;fixed", 2000),
        ("Messrate: 100 Hz\nMesszeit: 6 s", 100),
    ],
)
def test_the_rate_in_a_heading(tmp_path, heading, rate):
    _, recording = read(tmp_path, f"{heading}\nF (kN);s (mm)\n{rows('{x};{x}')}")
    assert [channel.rate for channel in recording.choose()] == [rate] * 2


def test_a_rate_for_each_column_and_one_that_a_delimiter_cuts(tmp_path):
    _, recording = read(tmp_path, "Name;F;s\nUnit;kN;mm\nSample rate;100;50\n" + rows(";{x};{x}"))
    assert [channel.rate for channel in recording.choose()] == [100, 50]
    _, recording = read(tmp_path, "Sample rate: 1,200 Hz\nF (kN),s (mm)\n" + rows("{x},{x}"))
    assert recording.choose()[0].rate is None


@pytest.mark.parametrize("later", [lambda n: n / 100 - 6, lambda n: n / 100 + 60, lambda n: n / 10 - 54])
def test_a_clock_that_leaves_its_rate_after_the_first_rows(tmp_path, later):
    content = "".join(f"{n / 100 if n < 600 else later(n):.2f},{LOAD[n % 30]}\n" for n in range(1200))
    _, recording = read(tmp_path, "Time,F\n" + content)
    assert ["1200 rows at the 100 Hz" in warning for warning in recording.warnings] == [True]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *((name, lambda n: n // 4) for name in ("Ch 1 Count", "Cycles completed", "Zyklen gesamt", "Cyc")),
        ("Total Cycle Count(Linear Waveform)", lambda n: n / 20),
        ('"Total Cycle Count(8800 (0,1) Waveform)"', lambda n: n // 4 + 0.25),
        ("AliveCounter", lambda n: n % 15),
        ("RECNBR", lambda n: n + 7),
        ("", lambda n: n),
    ],
)
def test_counters_beside_a_clock(tmp_path, name, value):
    channel, warnings = only_load(tmp_path, f"{name},Time,F\n" + clocked(lambda n: f"{value(n)},{n / 100}"))
    assert (channel.rate, "a counter" in warnings) == (100, True)


@pytest.mark.parametrize(("name", "step"), [("CH1", 0.02), ("SG1 (uS)", 1.5), ("Load cell no 1", 3)])
def test_a_slow_load_beside_a_clock_stays_a_load(tmp_path, name, step):
    loads, _ = read(tmp_path, f"Time,{name},F\n" + clocked(lambda n: f"{n / 100},{n * step}"))
    assert list(loads.values()) == [[n * step for n in range(30)], LOAD]


def test_unnamed_clocks_after_a_counter_and_after_a_load(tmp_path):
    loads, recording = read(tmp_path, rows("{n},{t},{x},{t},{x}"))
    assert loads == {"column 3": LOAD, "column 5": LOAD}
    assert [channel.rate for channel in recording.choose()] == [100, 100]


@pytest.mark.parametrize(
    ("heading", "footer"),
    [
        ("t / ms,F / kN", ""),
        ("Zeit in ms,F in kN", ""),
        ("ms,kN\nTime,F", ""),
        ("Time,F\nms,kN\nclock,load cell", ""),
        ("Time,F\nms,kN\n-----,-----", ""),
        ("Time,F\nms,kN\nMax,14\nMin,-14", ""),
        ("#TITLES\nTime,F\n#UNITS\nms,kN\n#DATATYPES\nFloat,Float\n#DATA", ""),
        (",F\n,14.03.2024 10:15:00\nms,kN", ""),
        ("Time,F\nms,kN\n,2.05", ""),
        ("Time,F\nms,kN", "\n,99.5\n,-99.5\n"),
    ],
)
def test_rows_around_the_names_and_units(tmp_path, heading, footer):
    body = "".join(f"{10 * n},{LOAD[n % 30]}\n" for n in range(300))
    loads, recording = read(tmp_path, f"{heading}\n{body}{footer}")
    assert list(loads.values()) == [LOAD * 10]
    assert [name.split()[0] for name in loads] == ["F"]
    assert [(channel.unit, channel.rate) for channel in recording.choose()] == [("kN", 100)]


def test_clocks_with_a_unit_and_no_name(tmp_path):
    loads, recording = read(tmp_path, ";F;;s\ns;kN;ms;mm\n" + rows("{t};{x};{n};{x}"))
    assert loads == {"F": LOAD, "s": LOAD}
    assert [(channel.unit, channel.rate) for channel in recording.choose()] == [("kN", 100), ("mm", 1000)]


def test_a_name_keeps_a_unit_that_is_not_in_plain_brackets(tmp_path):
    units = {"s [N/(mm^2)]": "N/(mm^2)", "Load in bolt": "", "F in kN": "kN", "F in N": "N", "F / kN": "kN"}
    _, recording = read(tmp_path, ",".join(units) + "\n" + rows("{x}," * 5))
    assert {channel.name: channel.unit for channel in recording.choose()} == units


def test_notes_and_codes_among_the_rows(tmp_path):
    loads, recording = read(tmp_path, "Time,F\n" + rows("{t},{x}") + "0.3,NOVALUE,,Width,5\n0.31,9.9E+37\n")
    assert loads == {"F": [*LOAD, None, 9.9e37]}
    assert ["beside" in recording.warnings[0], "--missing=9.9e+37" in recording.warnings[1]] == [True, True]


SEGMENT = "\t\nY_Unit_Label\t{}\t\nDelta_X\t0.01\t\n***End_of_Header***\t\t\nX_Value\tF\tComment\n" + rows(
    "\t{x}"
)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("Time,Name,Value\n" + rows("{t},Fx,{x}\n{t},Fy,0"), "several channels.*'Fx, Fy'"),
        ("Time,Sensor ID,Value\n" + rows("{t},1,{x}\n{t}5,2,0"), "several channels"),
        ("".join(f"Time,F{n}\n{rows('{t},{x}')}\n" for n in range(5)), "under a quarter.*--table"),
        ("LabVIEW Measurement\t\n" + SEGMENT.format("kN") + SEGMENT.format("N"), "from 'kN' to 'N'"),
        ("Zeit;F\n0,0;350,5\n" + "0,1;1 234,5\n0,2;12,5\n" * 9, "'1 234,5'"),
        ("LabVIEW Measurement\t\nX_Dimension\tFrequency\n" + SEGMENT.format("g"), "spectrum"),
        ("DIAEXTENDED  {@:ENGLISH\n200,Time\n220,600\n", "DIAdem"),
    ],
    ids=range(7),
)
def test_what_cannot_be_one_signal_is_refused(tmp_path, content, cause):
    with pytest.raises(FileError, match=cause):
        read(tmp_path, content)


def test_a_first_sample_that_lost_its_time_is_kept(tmp_path):
    only_load(tmp_path, "Time,F\n" + clocked(lambda n: n / 100 or ""))


@pytest.mark.parametrize("time", [lambda n: n / 10, lambda n: n // 2])
def test_peaks_and_valleys_are_one_signal(tmp_path, time):
    only_load(tmp_path, "Time,Type,F\n" + clocked(lambda n: f"{time(n)},{('Peak', 'Valley')[n % 2]}"))


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *((name, lambda n: n // 4) for name in ("gear", "CH1", "ADC count", "Tout", "t1", "Power (PS)")),
        *((name, lambda n: n) for name in ("CH1", "bolt (counts)")),
        ("N", lambda n: 5 * n),
        *((name, lambda n: n * 7 % 11) for name in ("Step (N mm)", "Day shaft", "Step force")),
    ],
)
def test_staircases_and_ramps_of_whole_numbers_are_loads(tmp_path, name, value):
    loads, recording = read(tmp_path, f"Time,{name},F\n" + clocked(lambda n: f"{n / 100},{value(n)}"))
    assert (list(loads.values()), recording.warnings) == ([[value(n) for n in range(30)], LOAD], [])


def test_a_year_alone_makes_no_date_of_its_neighbours(tmp_path):
    loads, _ = read(tmp_path, "Year,mm,F\n" + clocked(lambda n: f"2024,{n * 7 % 11}"))
    assert list(loads) == ["mm", "F"]


@pytest.mark.parametrize(
    ("dropped", "doubled"),
    [((10, 14, 19), ()), ((100, 200, 301), ()), (range(49, 600, 50), ()), ((), (50, 55, 59))],
)
def test_a_few_dropped_or_doubled_rows_leave_the_rate(tmp_path, dropped, doubled):
    kept = sorted([*doubled, *(n for n in range(600) if n not in dropped)])
    _, recording = read(tmp_path, "Time,F\n" + "".join(f"{n / 100},{LOAD[n % 30]}\n" for n in kept))
    assert (recording.choose()[0].rate, recording.warnings) == (100, [])


def test_a_first_row_of_0_and_1_is_a_sample(tmp_path):
    loads, recording = read(tmp_path, "Time,F\n0,1\n0.1,2.5\n0.2,-1.5\n0.3,0.5\n")
    assert (loads, recording.warnings) == ({"F": [1, 2.5, -1.5, 0.5]}, [])


def test_a_semicolon_in_a_note_is_no_delimiter(tmp_path):
    assert read(tmp_path, "Time,F,Place\n" + rows("{t},{x},48;11"))[0] == {"F": LOAD}


@pytest.mark.parametrize(("names", "loads"), [("No,Peak", ["F"]), ("Time,Peak", ["F", "Peak"])])
def test_a_short_table_beside_the_signal_is_no_load_unless_it_has_a_clock(tmp_path, names, loads):
    body = "".join(f"{n / 100},{x}" + f",,{n},{x}" * (n < 6) + "\n" for n, x in enumerate(LOAD))
    assert list(read(tmp_path, f"Time,F,,{names}\n{body}")[0]) == loads
