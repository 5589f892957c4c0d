import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rainstream_kernels.fatigue import MeanStress, SignalRating, SNCurve, damage_of_signal
from rainstream_kernels.methods import RESIDUE_METHODS, four_point_loops
from tests.kernels.methods.loads import refused_field, tied_loads, wandering

CURVES = [SNCurve(2, 1e3, 5), SNCurve(2, 1e3, 3.5, miner="haibach", cutoff_amplitude=0.5)]


def assert_rated_as_its_loops(load, cuts, curve, residue, gate, correction=None):
    rating = SignalRating(
        curve, [4, 2.5], residue=residue, gate=gate, mean_stress=correction, stress_factor=2
    )
    for piece in np.split(load, sorted(cuts)):
        rating.push(piece)
    loops = four_point_loops(load, residue=residue, gate=gate)
    stresses = correction.equivalent_amplitude(loops.ranges, 2 * loops.means) if correction else loops.ranges
    expected = (loops.cycles * curve.damage_per_cycle(stresses)).sum()
    assert rating.damage().damage == pytest.approx(expected, rel=1e-12, abs=0)
    for slope in (4, 2.5):
        expected = ((loops.cycles * stresses**slope).sum() / 7) ** (1 / slope)
        assert rating.equivalent_load(slope, cycles=7).range == pytest.approx(expected, rel=1e-12)
    assert rating.tallies["missing"] == (~np.isfinite(load)).sum()


@given(
    tied_loads,
    st.lists(st.integers(0, 30), max_size=3),
    st.sampled_from(CURVES),
    st.sampled_from(RESIDUE_METHODS),
    st.sampled_from([0, 1, 2]),
)
def test_any_cuts_give_the_damage_of_the_listed_loops(load, cuts, curve, residue, gate):
    assert_rated_as_its_loops(np.array(load, dtype=float), cuts, curve, residue, gate)


@pytest.mark.parametrize("correction", [None, MeanStress("goodman", ultimate_strength=50)])
@pytest.mark.parametrize("dtype", ["f4", "f8", "i2"])
def test_a_long_signal_with_ties_and_gaps(dtype, correction):
    load = (3 * wandering(120_000)).round(0 if dtype == "i2" else 1).astype(dtype)
    if dtype != "i2":
        load[[5, 50_000]], load[70_000:90_000] = np.inf, np.nan
    assert_rated_as_its_loops(load, [33_333], CURVES[0], "repeat", 0, correction)


def test_a_residue_longer_than_a_block():
    swings = np.arange(30_000.0, 0, -1) * np.resize([1e-4, -1e-4], 30_000)
    assert_rated_as_its_loops(np.append(swings, [9, -9]), [], CURVES[1], "half", 0)


def test_ripples_on_a_preload_do_their_damage_in_little_memory():
    load, curve = np.concatenate(([0], np.tile([100, 98.5], 300_000), [100, 0])), SNCurve(50, 1, 3)
    damage_of_signal(load[:9], curve)
    tracemalloc.start()
    result = damage_of_signal(load, curve)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (result.damage, result.warnings) == (pytest.approx(1 + 300_000 * 0.015**3), ())
    assert peak < load.nbytes / 3
    gated = damage_of_signal(load, curve, gate=2)
    assert (gated.damage, gated.damage_upper) == (1, result.damage)
    assert "`gate`" in gated.warnings[0]


def test_a_rate_gives_time():
    rating = SignalRating(SNCurve(2, 100, 3), [3], sample_rate=0.5)
    rating.push([0, 4, np.nan, 0])
    assert (rating.damage().duration, rating.damage(0.49).remaining_seconds) == (8, pytest.approx(400))
    assert rating.equivalent_load(3, frequency=1).range == pytest.approx(2)


@pytest.mark.parametrize(
    ("field", "load", "options"),
    [
        ("samples", [[1, 2]], {}),
        ("samples", [1e308, -1e308], {}),
        ("curve", [1e299, 0], {}),
        ("valid_range", [1], {"valid_range": (1, 0)}),
        ("ultimate_strength", [0, 9, 7, 9], {"mean_stress": MeanStress("gerber", ultimate_strength=7)}),
    ],
)
def test_impossible_input_is_named(field, load, options):
    assert refused_field(lambda: damage_of_signal(load, CURVES[0], **options)) == field
