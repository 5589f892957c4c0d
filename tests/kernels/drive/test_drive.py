import math
import tracemalloc

import numpy as np
import pytest

from rainstream_kernels import Count, Drive, DriveSignal, Grid, ParameterError, Waveform, editing
from rainstream_kernels.methods import three_point_loops
from tests.loads import band_count, counted, unit_grid


def whole(drive):
    return np.concatenate(list(drive.signal()))


def random_drive(rng, rest):
    """Some lie far from zero, where float32 is coarse."""
    count = editing.scale(
        band_count(300, int(rng.integers(6, 40)), int(rng.integers(99))), 100, bias=rng.choice([0, 3e4])
    ).count
    shape = str(rng.choice(["cosine", "linear"]))
    maybe = lambda low, high: float(10 ** rng.uniform(low, high)) if rng.random() < 0.7 else None  # noqa: E731
    waveform = Waveform(
        float(rng.choice([102.4, 500, 2048])),
        float(rng.uniform(5, 51)),
        shape,
        max_rate=maybe(3.5, 5),
        max_acceleration=maybe(4.6, 7) if shape == "cosine" else None,
        rest=float(rng.choice(count.grid.centres)) if rest else None,
    )
    return Drive(count, int(rng.integers(2**63)), waveform=waveform)


def assert_within_limits(samples, waveform):
    standing = np.concatenate([samples[:1], samples, samples[-1:]]).astype(float)
    assert np.abs(np.diff(standing)).max() * waveform.sample_rate <= (waveform.max_rate or math.inf)
    assert np.abs(np.diff(standing, 2)).max() * waveform.sample_rate**2 <= (
        waveform.max_acceleration or math.inf
    )


@pytest.mark.parametrize("rest", [False, True])
def test_drives_keep_their_limits_their_report_and_their_count(rest):
    rng = np.random.default_rng(rest)
    for _ in range(60):
        drive = random_drive(rng, rest)
        samples, report = whole(drive), drive.report
        assert_within_limits(samples, drive.waveform)
        assert (samples.size, samples.min(), samples.max()) == (report.samples, report.min, report.max)
        assert report.duration == samples.size / drive.waveform.sample_rate
        if rest:
            assert samples[0] == samples[-1] == np.float32(drive.waveform.rest)
            continue
        assert counted(samples, drive.count.grid) == drive.count
        moving = samples[np.concatenate([[True], np.diff(samples) != 0])]
        peaks = moving[1:-1][np.diff(np.sign(np.diff(moving))) != 0]
        assert np.array_equal(peaks, whole(Drive(drive.count, drive.seed))[1:-1])


@pytest.mark.parametrize(
    ("waveform", "length"),
    [
        (Waveform(204.8, 0.2), 512),
        (Waveform(100, 3), 17),
        (Waveform(100, 3, max_rate=10), math.ceil(100 * math.pi * 8 / 20)),
        (Waveform(10, max_acceleration=2), math.ceil(10 * math.pi * math.sqrt(8 / 4))),
        (Waveform(100, 3, "linear", max_rate=7), math.ceil(100 * 8 / 7)),
    ],
)
def test_one_segment(waveform, length):
    share = np.arange(length + 1) / length
    expected = 8 * share if waveform.shape == "linear" else 4 - 4 * np.cos(np.pi * share)
    assert whole(Drive(counted([0, 8], unit_grid(0, 8)), waveform=waveform)) == pytest.approx(
        expected, abs=5e-7
    )


def test_any_mix_of_taking_skipping_and_saving_gives_the_same_samples():
    rng = np.random.default_rng(2)
    for drive in [Drive(band_count(), repeats=9), *(random_drive(rng, rest) for rest in (True, False) * 5)]:
        samples, signal, played = whole(drive), drive.signal(), 0
        while not signal.finished:
            signal.skip(int(rng.integers(samples.size // 9)))
            signal = DriveSignal.restore(signal.save())
            offset, wanted = signal.offset, int(rng.integers(50))
            assert np.array_equal(signal.take(wanted), samples[offset : offset + wanted])
            assert played <= (played := signal.share_played)
        assert (signal.offset, played) == (samples.size, 1)


def test_a_parked_rig_is_led_in_within_the_limits():
    rng = np.random.default_rng(3)
    for trial in range(60):
        drive = random_drive(rng, trial % 2)
        signal = drive.signal()
        offset = signal.skip(int(rng.integers(drive.report.samples)) if trial > 5 else trial // 2)
        level = np.float32(rng.uniform(drive.report.min - 500, drive.report.max + 500))
        lead_in, rest = signal.lead_in(float(level)), signal.take(10**7)
        assert np.array_equal(rest, whole(drive)[offset:])
        assert_within_limits(np.concatenate([[level], lead_in, rest]), drive.waveform)
        assert min(level, drive.report.min) <= lead_in.min() <= lead_in.max() <= max(level, drive.report.max)


def test_repeats_play_the_repeated_count():
    count = band_count(500)
    assert counted(whole(Drive(count, repeats=7)), count.grid) == editing.repeat(count, 7).count


def test_a_billion_loops_take_no_more_memory_than_a_hundred_thousand():
    count, peaks = band_count(), []
    for loops in (10**5, 10**5, 10**9):  # The first run loads the kernels.
        tracemalloc.start()
        drive = Drive(count, repeats=loops // count.loops + 1, waveform=Waveform(1024, 20, max_rate=300))
        assert drive.signal().take(8192).size == 8192
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert drive.report.loops >= 10**9
    assert peaks[2] < 1.1 * peaks[1]


def test_a_long_drive_has_a_close_estimate():
    drive = Drive(band_count(), repeats=1000, waveform=Waveform(1024, 20, max_rate=300))
    assert drive.report.estimated
    assert drive.report.samples == pytest.approx(drive.signal().skip(2**62), rel=0.005)


TRIANGLE = counted([0, 8, 0], unit_grid(0, 8))
CLIPPED = counted([0, 20, 0], unit_grid(0, 8))


@pytest.mark.parametrize(
    ("make", "field"),
    [
        (lambda: Drive(counted([0, 0], Grid(-1, 1))), "count"),
        (lambda: Drive(CLIPPED), "allow_clipped"),
        (lambda: Drive(editing.superpose([TRIANGLE, CLIPPED], [5, 0.01]).count), "allow_clipped"),
        (lambda: Drive(TRIANGLE, load_limits=(0, 7.99)), "load_limits"),
        (lambda: Drive(TRIANGLE, load_limits=(0, 8), waveform=Waveform(100, 1, rest=-1)), "load_limits"),
        (lambda: Drive(TRIANGLE, repeats=10**11), "repeats"),
        (lambda: Drive(TRIANGLE, seed=-1), "seed"),
        (lambda: Drive(editing.scale(TRIANGLE, 1, bias=1e9).count), "count"),
        (lambda: Drive(editing.scale(TRIANGLE, 1e50).count), "count"),
        (lambda: Drive(TRIANGLE, waveform=Waveform(2048, max_acceleration=1)), "max_acceleration"),
        (lambda: Drive(TRIANGLE, waveform=Waveform(2048, 1e-300)), "frequency"),
        (lambda: Waveform(100, 51), "frequency"),
        (lambda: Waveform(100), "frequency"),
        (lambda: Waveform(100, 1, "linear", max_acceleration=5), "max_acceleration"),
        (lambda: Drive(TRIANGLE).signal().lead_in(3), "level"),
    ],
)
def test_an_unsafe_drive_is_refused(make, field):
    with pytest.raises(ParameterError) as caught:
        make()
    assert caught.value.field == field


def test_a_clipped_count_plays_with_a_yes_and_a_note():
    assert "clipped" in Drive(CLIPPED, allow_clipped=True, load_limits=(0, 8)).report.notes[0]


def damage_of(samples, slope=5):
    return (three_point_loops(samples).ranges ** slope).sum()


@pytest.mark.parametrize(("rest", "warned"), [(0, True), (100.5, False), ("start", False)])
def test_the_report_has_the_damage_that_a_rest_adds(rest, warned):
    count = editing.scale(band_count(300), 1, bias=100).count
    drive = Drive(count, repeats=2, waveform=Waveform(100, 10, rest=rest))
    samples, report = whole(drive), drive.report
    assert report.damage_ratio == pytest.approx(
        damage_of(samples) / (2 * damage_of(whole(Drive(count)))), rel=1e-3
    )
    assert bool(report.warnings) == warned == (report.damage_ratio > 1.05)
    assert any("rest" in note for note in report.notes)
    level = count.grid.centres[count.residue[0]] if rest == "start" else rest
    assert samples[0] == samples[-1] == np.float32(level) == np.float32(drive.waveform.rest)
    assert samples.size == report.samples


def test_a_drive_warns_of_rounded_and_of_hidden_loops():
    bare = Count(unit_grid(0, 8), np.eye(9, k=8) * 0.6, [], True)
    assert Drive(bare).report.damage_ratio == pytest.approx(1 / 0.6)
    assert "1.67" in Drive(bare).report.warnings[0]
    assert not Drive(bare, repeats=100).report.warnings
    rippled = counted([0, 8, 0], unit_grid(0, 8)).replace(swallowed=512, swallowed_range=1.0)
    assert "100%" in Drive(rippled).report.warnings[-1]
    assert not Drive(rippled.replace(swallowed=5)).report.warnings
