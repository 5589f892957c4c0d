import math

import fatpack
import numpy as np
import pandas as pd
import pytest
import rfcnt
from pylife.materiallaws import WoehlerCurve
from pylife.strength.meanstress import five_segment_correction

from rainstream_kernels import Grid
from rainstream_kernels.editing import superpose
from rainstream_kernels.fatigue import MeanStress, SNCurve, damage, damage_equivalent_load, standard_curve
from rainstream_kernels.fatigue.stress_life import equivalent_ranges, miner_sum
from rainstream_kernels.methods import three_point_loops
from tests.kernels.methods.loads import count_of, refused_field, wandering

GRID = Grid(-500, 700, 48)
LOAD = 100 + 100 * wandering(1500)
COUNT = count_of(LOAD, GRID)
LOOPS = three_point_loops(GRID.centres[GRID.class_of(LOAD)])
CURVE = SNCurve(120, 1e3, 5)
CORRECTIONS = [
    MeanStress("goodman", ultimate_strength=900),
    MeanStress("gerber", ultimate_strength=900),
    MeanStress("swt"),
    MeanStress("fkm", sensitivity=0.3),
]


def basquin(amplitudes):
    return ((amplitudes / 120) ** 5 / 1e3).sum()


@pytest.mark.parametrize("miner", ["elementary", "original", "haibach"])
def test_miner_rules_are_those_of_pylife(miner):
    theirs = getattr(WoehlerCurve(pd.Series({"SD": 125.0, "ND": 1e3, "k_1": 5.0})), f"miner_{miner}")()
    expected = (1 / theirs.cycles(LOOPS.ranges / 2)).sum()
    assert 250 in LOOPS.ranges  # Exactly on the knee.
    for curve in (SNCurve(125, 1e3, 5, miner=miner), SNCurve(250, 1e3 / 32, 5, miner=miner, knee_cycles=1e3)):
        assert damage(COUNT, curve).damage == pytest.approx(expected, rel=1e-9)


def test_plain_line_is_that_of_rfcnt():
    theirs = rfcnt.rfc(
        LOAD,
        class_count=48,
        class_width=25,
        class_offset=-500,
        hysteresis=0,
        residual_method=rfcnt.ResidualMethod.NONE,
        wl={"sd": 120, "nd": 1e3, "k": 5},
    )
    assert damage(COUNT, CURVE, residue="keep").damage == pytest.approx(theirs["damage"], rel=1e-9)


def test_knee_and_cutoff_are_those_of_fatpack():
    theirs = fatpack.TriLinearEnduranceCurve(160)
    curve = SNCurve(80, 2e6, 3, knee_cycles=5e6, slope_below_knee=5, cutoff_amplitude=theirs.Sl / 2)
    assert damage(COUNT, curve).damage == pytest.approx(theirs.find_miner_sum(LOOPS.ranges), rel=1e-9)


def test_corrections_are_those_of_fatpack_and_pylife():
    ranges, means = LOOPS.ranges, LOOPS.means
    tensile = means + ranges / 2 > 0
    amplitudes = [
        fatpack.find_goodman_equivalent_stress(ranges, means, 900) / 2,
        # Gerber's parabola is Goodman's line at the mean m² / strength.
        fatpack.find_goodman_equivalent_stress(ranges, np.maximum(means, 0) ** 2 / 900, 900) / 2,
        fatpack.find_swt_equivalent_stress(ranges[tensile], means[tensile]) / 2,
        five_segment_correction(ranges / 2, means, 0.3, 0.1, 0, 0, 0, 0.5, 0.75, -1),
    ]
    for correction, theirs in zip(CORRECTIONS, amplitudes, strict=True):
        ours = correction.equivalent_amplitude(ranges / 2, means)
        np.testing.assert_allclose(ours[ours > 0], theirs)
        # Each cell at its own amplitude: sorting these into classes again would give another sum.
        assert damage(COUNT, CURVE, mean_stress=correction).damage == pytest.approx(basquin(theirs))


@pytest.mark.parametrize("correction", [None, *CORRECTIONS])
def test_bounds_hold_the_unbinned_damage(correction):
    loops, result = three_point_loops(LOAD), damage(COUNT, CURVE, mean_stress=correction)
    amplitudes = loops.ranges / 2
    true = basquin(correction.equivalent_amplitude(amplitudes, loops.means) if correction else amplitudes)
    assert result.damage_lower < min(true, result.damage) <= max(true, result.damage) < result.damage_upper


def test_the_other_corrections_are_those_of_fatpack():
    ranges, means = LOOPS.ranges, LOOPS.means
    tensile = means + ranges / 2 > 0
    for correction, theirs in [
        (
            MeanStress("soderberg", yield_strength=600),
            fatpack.find_goodman_equivalent_stress(ranges, means, 600),
        ),
        (
            MeanStress("goodman_magnitude", ultimate_strength=900),
            fatpack.find_goodman_equivalent_stress(ranges, abs(means), 900),
        ),
        (
            MeanStress("walker", gamma=0.7),
            fatpack.find_walker_equivalent_stress(ranges[tensile], means[tensile], 0.7),
        ),
    ]:
        assert damage(COUNT, CURVE, mean_stress=correction).damage == pytest.approx(basquin(theirs / 2))


def test_a_knee_before_the_given_point_is_that_of_fatpack():
    theirs = fatpack.BiLinearEnduranceCurve(160)
    theirs.Nd = 1e6
    curve = SNCurve.from_range(160, 2e6, 3, knee_cycles=1e6, slope_below_knee=5)
    assert damage(COUNT, curve).damage == pytest.approx(theirs.find_miner_sum(LOOPS.ranges), rel=1e-9)


def test_time_gives_the_remaining_life_and_the_cycles_of_a_frequency():
    count = count_of([0, 4, 0]).replace(duration=10.0)
    result = damage(count, SNCurve(2, 1000, 3), stress_factor=2, prior_damage=0.192)
    assert (result.damage, result.duration, result.remaining_seconds) == (0.008, 10, pytest.approx(1000))
    assert damage(count_of([0, 4, 0]), CURVE).remaining_seconds is None
    assert "no life is left" in damage(count, CURVE, prior_damage=1).warnings[0]
    load = damage_equivalent_load(count, slope=3, frequency=0.8)
    assert (load.cycles, load.range) == (8, pytest.approx(2))


@pytest.mark.parametrize("residue", ["keep", "half", "repeat"])
def test_the_quick_ways_give_the_same_bits(residue):
    options = {"residue": residue, "mean_stress": CORRECTIONS[0]}
    for factor in (0.05, 1.5):
        for curve in (CURVE, standard_curve("EN1993-1-9:2005/71")):
            quick = miner_sum(COUNT, curve, stress_factor=factor, **options)
            assert quick == damage(COUNT, curve, stress_factor=factor, **options).damage
    ranges = [damage_equivalent_load(COUNT, slope=slope, cycles=7, **options).range for slope in (3, 9.5)]
    assert equivalent_ranges(COUNT, (3, 9.5), 7, **options) == ranges


def test_one_loop_by_hand():
    count = count_of([0, 4, 0])
    result = damage(count, SNCurve(1, 1000, 3))
    assert (result.damage_lower, result.damage, result.damage_upper) == (1.5**3 / 1000, 0.008, 2.5**3 / 1000)
    assert result.repeats_to_failure == 125
    assert damage(count.to_symmetric(), SNCurve(1, 1000, 3)).by_cell[12, 16] == result.by_cell.sum() == 0.008


@pytest.mark.parametrize("load", [[], [0, 0, 0]])
@pytest.mark.parametrize("correction", [None, CORRECTIONS[0]])
def test_no_load_does_no_damage(load, correction):
    result = damage(count_of(load), CURVE, mean_stress=correction)
    assert (result.damage, result.damage_upper, result.repeats_to_failure) == (0, 0, math.inf)
    assert damage_equivalent_load(count_of(load), slope=4, cycles=1, mean_stress=correction).range == 0


@pytest.mark.parametrize("weights", [(1, 10, 100), (1.5, 2.25, 0.5)])
def test_weights_survive(weights):
    runs = [count_of([0, size, 1, 2, 0]) for size in (9, 6, 3)]
    expected = sum(
        weight * damage(run, SNCurve(1, 1, 5)).damage for run, weight in zip(runs, weights, strict=True)
    )
    assert damage(superpose(runs, weights).count, SNCurve(1, 1, 5)).damage == pytest.approx(expected)


def test_equivalent_load_does_the_same_damage_and_names_its_terms():
    load = damage_equivalent_load(COUNT, slope=5, cycles=600)
    assert (load.slope, load.cycles, load.range) == (5, 600, 2 * load.amplitude)
    assert load.range == pytest.approx(((LOOPS.ranges**5).sum() / 600) ** 0.2)
    assert load.range_lower < load.range < load.range_upper
    assert damage_equivalent_load(COUNT, slope=1e9, cycles=1).range == pytest.approx(LOOPS.ranges.max())


def test_results_say_that_the_count_clipped():
    count = COUNT.replace(clipped=3)
    for result in (damage(count, CURVE), damage_equivalent_load(count, slope=3, cycles=1)):
        assert "clipped" in " ".join(result.assumptions)


@pytest.mark.parametrize(
    ("field", "call"),
    [
        ("amplitude", lambda: SNCurve(0, 1, 1)),
        ("cycles", lambda: SNCurve(1, math.nan, 1)),
        ("slope", lambda: SNCurve(1, 1, -5)),
        ("slope", lambda: SNCurve(1, 1, 0.5, miner="haibach")),
        ("miner", lambda: SNCurve(1, 1, 5, knee_cycles=2)),
        ("miner", lambda: SNCurve(1, 1, 5, miner="major")),
        ("knee_cycles", lambda: SNCurve(1, 3, 1e-9, knee_cycles=2, miner="original")),
        ("slope_below_knee", lambda: SNCurve(1, 1, 5, miner="haibach", slope_below_knee=9)),
        ("cutoff_amplitude", lambda: SNCurve(1, 1, 5, cutoff_amplitude=-1)),
        ("method", lambda: MeanStress("morrow")),
        ("gamma", lambda: MeanStress("walker", gamma=1.1)),
        ("yield_strength", lambda: MeanStress("soderberg")),
        ("stress_factor", lambda: damage(COUNT, CURVE, stress_factor=0)),
        ("prior_damage", lambda: damage(COUNT, CURVE, prior_damage=-1)),
        ("frequency", lambda: damage_equivalent_load(COUNT, slope=3, frequency=1)),
        (
            "frequency",
            lambda: damage_equivalent_load(COUNT.replace(duration=9), slope=3, frequency=1, cycles=1),
        ),
        ("cycles", lambda: damage_equivalent_load(COUNT, slope=3)),
        ("ultimate_strength", lambda: MeanStress("goodman")),
        ("ultimate_strength", lambda: MeanStress("swt", ultimate_strength=1)),
        ("sensitivity", lambda: MeanStress("fkm", sensitivity=1)),
        (
            "ultimate_strength",
            lambda: damage(COUNT, CURVE, mean_stress=MeanStress("gerber", ultimate_strength=9)),
        ),
        ("curve", lambda: damage(COUNT, SNCurve(1e-300, 1, 5))),
        ("slope", lambda: damage_equivalent_load(COUNT, slope=1e-9, cycles=1)),
        ("cycles", lambda: damage_equivalent_load(COUNT, slope=3, cycles=0)),
    ],
)
def test_impossible_parameters_are_named(field, call):
    assert refused_field(call) == field
