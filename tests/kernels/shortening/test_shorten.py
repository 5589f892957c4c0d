import numpy as np
import pytest
import rainflow

from rainstream_kernels.shortening import shorten
from tests.kernels.methods.loads import refused_field
from tests.loads import bumpy

RECORD, RATE = bumpy(), 200


def damage(load, slope):
    return sum(size**slope * cycles for size, cycles in rainflow.count_cycles(load))


def shares(short, slope):
    """By an independent counter: each channel, then the sum and the difference of each pair."""
    weights = [
        (1, 0, 0),
        (0, 1, 0),
        (0, 0, 1),
        (1, 1, 0),
        (1, -1, 0),
        (1, 0, 1),
        (1, 0, -1),
        (0, 1, 1),
        (0, 1, -1),
    ]
    directions = np.array(weights) / RECORD.std(axis=0)
    return np.array([damage(short.samples @ d, slope) / damage(RECORD @ d, slope) for d in directions])


def largest(samples, order):
    return np.abs(np.diff(samples.astype(float), order, axis=0)).max(axis=0)


def assert_within_extremes(samples, record):
    assert (samples.min(axis=0) >= record.min(axis=0)).all()
    assert (samples.max(axis=0) <= record.max(axis=0)).all()
    assert np.array_equal(samples[[0, -1]], record[[0, -1]])


@pytest.mark.parametrize(("keep", "slope", "dtype"), [(0.95, 5, "f8"), (0.7, 3.5, "f4"), (0.999, 8, "f8")])
def test_stretches_keep_the_damage_the_samples_and_the_measured_bounds(keep, slope, dtype):
    record = RECORD.astype(dtype)
    short = shorten(record, RATE, keep_damage=keep, slope=slope)
    found = shares(short, slope)
    assert keep <= found.min() < keep + 0.06
    assert (short.watched_damage <= found + 1e-5).all()
    assert short.watched_damage == pytest.approx(found, abs=0.02)
    assert short.time_saved == 1 - len(short.samples) / len(record) > 0.3
    assert (short.samples.dtype, short.warnings, short.unwatched_damage.size) == (dtype, (), 60)
    assert_within_extremes(short.samples, record)
    assert all((largest(short.samples, order) <= largest(record, order)).all() for order in (1, 2))
    assert all(record[start:stop].tobytes() in short.samples.tobytes() for start, stop in short.kept)


def test_turning_points_keep_the_damage_under_each_channels_limits():
    rates, acceleration = np.array([40, 9e4, 2]), 4e6
    short = shorten(RECORD, RATE, method="turning-points", max_rate=rates, max_acceleration=acceleration)
    found = shares(short, 5)
    assert 0.95 <= found.min() <= found.max() <= 1 + 1e-9
    assert short.watched_damage == pytest.approx(found, abs=0.01)
    assert_within_extremes(short.samples, RECORD)
    used = np.append(
        largest(short.samples, 1) * RATE / rates, largest(short.samples, 2) * RATE**2 / acceleration
    )
    assert 0.98 < used.max() <= 1
    assert {row.tobytes() for row in RECORD[short.kept[:, 0]]} <= {row.tobytes() for row in short.samples}


def test_constant_and_repeated_channels_and_gaps_do_not_stand_in_the_way():
    load = np.ma.masked_array(RECORD[:, 0], np.arange(len(RECORD)) % 997 == 5)
    short = shorten(np.ma.column_stack([load, 3 * load + 7, 0 * load + 2]), RATE)
    assert short.time_saved == pytest.approx(shorten(load, RATE).time_saved, abs=0.02)
    assert short.time_saved > 0.5
    assert (short.samples[:, 2] == 2).all()
    assert "bridged" in short.warnings[0]


def test_a_record_with_nothing_to_spare_stays_whole_and_says_so():
    sine = np.sin(np.arange(200) / 3)
    short = shorten(sine, RATE, keep_damage=1)
    assert np.array_equal(short.samples[:, 0], sine)
    assert "No time was saved" in short.warnings[0]
    assert shorten([0, 1], RATE).samples.tolist() == [[0], [1]]


def test_a_spike_is_named():
    spiked = RECORD.copy()
    spiked[1234, 2] = 99
    assert "Channel 3: Sample 1234" in shorten(spiked, RATE).warnings[0]
    assert shorten(spiked[:, 2], RATE, valid_range=(-9, 9)).samples.max() < 0


@pytest.mark.parametrize(
    ("field", "samples", "options"),
    [
        ("samples", RECORD.T, {}),
        ("samples", np.ones((9, 2)), {}),
        ("samples", [[1, np.nan], [2, np.nan]], {}),
        ("keep_damage", RECORD, {"keep_damage": 95}),
        ("max_rate", np.arange(99.0), {"method": "turning-points"}),
        ("slope", RECORD, {"slope": 0}),
        ("max_rate", RECORD, {"max_rate": 1}),
        ("stretch", RECORD, {"method": "turning-points", "stretch": 1}),
        ("max_rate", RECORD, {"method": "turning-points", "max_rate": [1, 2]}),
        ("max_rate", RECORD, {"method": "turning-points", "max_rate": 1e-6}),
    ],
)
def test_impossible_parameters_are_named(field, samples, options):
    assert refused_field(lambda: shorten(samples, RATE, **options)) == field
