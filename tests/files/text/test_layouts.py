"""Headings, clocks and tables as instruments write them."""

from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pytest

from rainstream.files import FileError
from tests.files.reading import read

LOAD = [round(12 * np.sin(1.4 * n) + n / 50, 2) for n in range(30)]
START = datetime(2024, 3, 14, 10, 15)


def rows(pattern, count=30):
    """In `pattern`, {x} is the load, {n} the row's number and {t} its time at 100 Hz."""
    return "".join(pattern.format(x=LOAD[n % 30], n=n, t=n / 100) + "\n" for n in range(count))


def clocked(clock):
    return "".join(f"{clock(n)},{x}\n" for n, x in enumerate(LOAD))


def only_load(folder, content, **options):
    loads, recording = read(folder, content, **options)
    assert list(loads.values()) == [LOAD]
    return recording.choose()[0], " ".join(recording.warnings)


@pytest.mark.parametrize(
    "unit",
    "G uE kgf Nmm ue daN mV/V tonf kip-ft N·m Pascal microstrain gf inHg Grad mils RPM lb-in ustrain "  # noqa: SIM905
    "Strain t Umdr/min kgf/cm2 mmH2O psig µST Ohm bits EU N_m".split(),
)
def test_a_row_of_units_is_known_by_its_place(tmp_path, unit):
    for heading, pattern in [
        (f"Time,Gauge left\ns,{unit}", "{t},{x}"),
        (f"Rig 4\n\nZeit;Gauge left\n;{unit}", "{t};{x}"),
        (f"Timestamp\tGauge left\nhh:mm:ss\t{unit}", "10:00:{n:02}\t{x}"),
        *[(f"Gauge left\n{unit}", "{x}")] * (unit not in ("Strain", "N_m")),
    ]:
        channel, _ = only_load(tmp_path, f"{heading}\n{rows(pattern)}")
        assert (channel.name, channel.unit) == ("Gauge left", unit)


@pytest.mark.parametrize(
    ("heading", "names", "units"),
    [
        ("front,rear\nkgf,kgf", ["front", "rear"], ["kgf", "kgf"]),
        ("Gauge 1,Gauge 2\nStrain,Strain", ["Gauge 1", "Gauge 2"], ["Strain", "Strain"]),
        ("CH1,CH2\nG,uE", ["CH1", "CH2"], ["G", "uE"]),
        ("Operator,AB\nleft,right", ["left", "right"], ["", ""]),
        ("Rig A,second run\nFx,Fy", ["Fx", "Fy"], ["", ""]),
        ("Date,2024-03-04\na,b", ["a", "b"], ["", ""]),
        ("Force,Force\nleft,right", ["left", "right"], ["", ""]),
        ("Site,Pier 4\nCH1,CH2", ["CH1", "CH2"], ["", ""]),
        ("Name,Fx,Fy\nUnit,kN,G\nGain,1,2", ["Fx", "Fy"], ["kN", "G"]),
    ],
)
def test_names_are_not_taken_for_units(tmp_path, heading, names, units):
    loads, recording = read(tmp_path, f"{heading}\n{rows('{x},{x}')}")
    assert loads == dict.fromkeys(names, LOAD)
    assert [channel.unit for channel in recording.choose()] == units


BESIDE = ["Record Length,30,", "Sample Interval,0.01,", ",,", "Source,F,", "Vertical Units,kN,"]
BESIDE += ["Horizontal Units,s,"] + [",,"] * 24
SPACED = [f"{'-' if x < 0 else '+'}{abs(x):7.2f}" for x in LOAD]


@pytest.mark.parametrize(
    "content",
    [
        "".join(f"{side},{n / 100},{x},\n" for n, (side, x) in enumerate(zip(BESIDE, LOAD, strict=True))),
        "F (kN),,Operator,AB\n" + rows("{x}").replace("\n", ",,Sample rate,100\n", 1),
        "Size,9\nTraceName,F\nVUnit,kN\nSampleRate,100\nHOffset,0\nTime,10:15.0\n,\n" + rows(",{x}"),
        "Channel name,F\nUnit,kN\nRange,20\nSensor,U9C\n" + rows("{t},{x}"),
        "F,Start,Increment,\nkN,-0.2,1.0e-02\n" + rows("{x},"),
        "X,F,Start,Increment,\nSequence,kN,-0.2,1.0e-02\n" + rows("{n},{x},"),
        '"Time","F"\n"Time","F"\n"sec","kN"\n"","1"\n\n' + rows("{t},{x}"),
        "# Sampling rate: 0.1 kHz\nF (kN)\n" + rows("{x}"),
        "Sampling interval,10ms\nNo.,F (kN)\n" + clocked(str),
        "Time,F (kN)\n" + "".join(f"{n / 100},{x}\n" for n, x in enumerate(SPACED)),
        "Time  F (kN)\n" + "".join(f"{n / 100}  {x}\n" for n, x in enumerate(SPACED)),
        "Time  F (kN)\n" + "".join(f"{n / 100}  {x.strip('+')}\n" for n, x in enumerate(SPACED)),
        "Time,unused (N),F (kN),broken\n" + rows("{t},,{x},NAN"),
        "Peak,Valley\n12,-12\n11,-11\n\nTime,F (kN)\n" + rows("{t},{x}"),
        "SCOPE,1234,Waveform\nSegments,1,Size,30\nSegment,Trigger,Since\nTime,F (kN)\n" + rows("{t},{x}"),
        "Time,F (kN),,Max,Min\n" + rows("{t},{x}").replace("\n", ",,12,-12\n", 1),
        "Sample rate: 100\n\nEvent,Second\n1,0\n2,4\n\nScan,F (kN)\n" + rows("{n},{x}"),
    ],
    ids=range(17),
)
def test_what_stands_around_the_samples_is_not_counted(tmp_path, content):
    channel, _ = only_load(tmp_path, content)
    assert (channel.name, channel.unit, channel.rate) == ("F", "kN", 100)


def test_a_row_of_channel_numbers_is_passed_over_and_a_row_of_small_samples_is_not(tmp_path):
    loads, recording = read(tmp_path, "a,b,c\n1,2,3\n" + rows("{x},{x},{x}"))
    assert (loads["c"], "'1,2,3'" in recording.warnings[0]) == (LOAD, True)
    assert read(tmp_path, "a,b,c\n1,2,3\n4,1,0\n2,2,7\n")[0]["c"] == [3, 0, 7]


def test_signs_apart_in_a_long_file_and_dashes_that_are_missing(tmp_path):
    assert read(tmp_path, "F,M\n" + "".join(f"{x},{x}\n" for x in SPACED * 99))[0]["M"] == LOAD * 99
    assert read(tmp_path, "a b c\n4 - 2\n1 5 3\n2 1 1\n")[0]["b"] == [None, 5, 1]


def test_a_column_that_starts_late_is_a_channel(tmp_path):
    loads, _ = read(tmp_path, "F,late,never\n" + rows("{x},,", 2400) + "1,5,\n")
    assert {name: load[-2:] for name, load in loads.items()} == {"F": [LOAD[-1], 1], "late": [None, 5]}


def test_a_small_part_of_a_file_is_never_taken_for_the_whole(tmp_path):
    late = "Peak,Valley\n" + rows("{x},{x}", 2100) + "\nTime,F\n" + rows("{t},{x}", 9000)
    with pytest.raises(FileError, match=r"--table \(1: 2100 rows of 'Peak, Valley'; 2: 9000 rows"):
        read(tmp_path, late)
    assert read(tmp_path, late, table=2)[0] == {"F": LOAD * 300}
    with pytest.raises(FileError, match="left to right"):
        read(tmp_path, "".join(f"{name},{','.join(map(str, LOAD))}\n" for name in ("Fx", "Fy", "Fz")))
    with pytest.raises(FileError, match="only 12 numbers"):
        read(tmp_path, "a,b,c,d\n" + rows("{x},1,2,3", 3) + "\n" + rows("row {n},{x},{x}", 40))


@pytest.mark.parametrize("clock", ["{t}", "2024-03-04 10:00:{n:02}"])
def test_time_that_starts_again_under_a_repeated_header(tmp_path, clock):
    table = "Time,F\n" + rows(clock + ",{x}")
    loads, recording = read(tmp_path, f"{table}\n{table}")
    assert loads == {"F": LOAD * 2}
    assert ["line 33: time starts again" in warning for warning in recording.warnings] == [True]


@pytest.mark.parametrize(
    ("name", "value"),
    [
        *((name, lambda n: n // 4) for name in ("Total Cycles", "Cycle No.", "CycleCount", "Zyklenzahl")),
        *((name, lambda n: n // 4) for name in ("Lastwechsel", "Load cycles", "Messwert Nr.", "Zähler")),
        *((name, lambda n: n % 3) for name in ("Step", "Schritt", "Segment ID", "Step (-)")),
        ("Axial Count (cycles)", lambda n: n / 2),
        ("Ch 1 Zählung (Segmente)", lambda n: n),
        ("ms", lambda n: n % 4 * 250),
        ("Millisekunden", lambda n: n * 20),
        ("Cycle Time (s)", lambda n: n % 5 / 10),
        ("Versuchszeit", lambda n: n**1.5),
    ],
)
def test_counters_and_clocks_are_no_loads(tmp_path, name, value):
    loads, recording = read(
        tmp_path, f"F,{name}\n" + "".join(f"{x},{value(n)}\n" for n, x in enumerate(LOAD))
    )
    assert loads == {"F": LOAD}
    assert recording.channels[1].role == "time" or name[:4] in recording.warnings[0].partition("left out")[2]


@pytest.mark.parametrize("name", ["Step force (N)", "Counts", "Sample 1", "Block load", "ms", "Lastzelle"])
def test_loads_with_names_like_counters(tmp_path, name):
    assert len(read(tmp_path, f"F,{name}\n" + "".join(f"{x},{round(x) + 20}\n" for x in LOAD))[0]) == 2


@pytest.mark.parametrize("names", ["Extension,Load", "Traverse,Kraft", "e,Stress", "kN,mm", "a,b"])
def test_the_rising_columns_of_a_tensile_test_are_loads(tmp_path, names):
    power = 1.2 if names == "a,b" else 1
    content = "".join(f"{(n / 100) ** power},{min(n, 20) ** 0.5 - (n > 27)}\n" for n in range(30))
    assert list(read(tmp_path, f"{names}\n{content}")[0]) == names.split(",")


def test_uneven_time_beside_a_swinging_load(tmp_path):
    channel, warnings = only_load(tmp_path, clocked(lambda n: n // 3 * 0.02 + n % 3 // 2 * 0.003))
    assert (channel.rate, "--time-column none" in warnings) == (None, True)


def at(pattern, step=1.0):
    return lambda n: (START + timedelta(seconds=n * step)).strftime(pattern)


@pytest.mark.parametrize(
    ("heading", "clock", "rate", "start"),
    [
        ("Time", at("%Y-%m-%d %H:%M:%S.%f", 0.01), 100, START),
        ("Time", at("%Y-%m-%dT%H:%M:%SZ"), 1, START.replace(tzinfo=UTC)),
        ("Time", at("%Y-%m-%dT%H:%M:%S-05:00"), 1, START.replace(tzinfo=timezone(timedelta(hours=-5)))),
        ("Time", at("%d.%m.%Y %H:%M", 600), 1 / 600, START),
        ("Time", at("%m/%d/%y %I:%M:%S %p", 3600), 1 / 3600, START),
        ("Time", at("03/04/2024 %H:%M:%S"), 1, None),
        ("Time", at("%d-%b-%Y %H:%M:%S", 0.25), 4, START),
        ("Time", at("%H:%M:%S"), 1, None),
        ("Date,Time", at("%d/%m/%Y,%H:%M:%S", 2), 0.5, START),
        ("Timestamp", lambda n: f"{45365.42708333333 + n / 86400:.10f}", 1, START),
        ("Time", lambda n: f"{45365.42708333333 + n / 144:.8f}", 1 / 600, START),
        ("Time", lambda n: 45365 + n / 100, 100, None),
        ("epoch", lambda n: 1710411300 + n / 2, 2, START.replace(tzinfo=UTC)),
        ("timestamp", lambda n: 1710411300000 + 20 * n, 50, START.replace(tzinfo=UTC)),
        ("time_ms", lambda n: 5 * n, 200, None),
        ("Zeit in ms", lambda n: 5 * n, 200, None),
        ("millis", lambda n: 5 * n, 200, None),
        ("t/ms", lambda n: 5 * n, 200, None),
        ("Start time:,2024-03-14,10:14:58\nTime", lambda n: 2 + n, 1, START),
        ("Datum,14.03.2024\nUhrzeit,10:15:00\nZeit", lambda n: n, 1, START),
    ],
)
def test_rate_and_start_time(tmp_path, heading, clock, rate, start):
    channel, _ = only_load(tmp_path, f"{heading},F\n{clocked(clock)}")
    assert (channel.rate, channel.start_time) == (rate, start)
