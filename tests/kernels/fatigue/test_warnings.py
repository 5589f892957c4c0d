"""A doubtful figure says so, and a sound one says nothing."""

import dataclasses

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rainstream_kernels import Count, Grid, RainflowCounter, fatigue, hysteresis, methods
from rainstream_kernels.fatigue import MeanStress, SNCurve, damage, damage_equivalent_load, damage_of_signal
from rainstream_kernels.methods.spikes import spike_warnings
from tests.kernels.methods.loads import count_of, wandering

LOAD, CURVE = wandering(5000), SNCurve(3, 1e6, 5)
STEEL = fatigue.Material(2e5, 1200, 0.2, 900, 0.5, -0.09, -0.55)
MODEL = hysteresis.PrandtlIshlinskii(1e-4, 3)


def tallied(load, grid=None):
    """The count by the reference, with the loops that its classes hid."""
    grid = grid or Grid.around(load.min(), load.max())
    count = count_of(load, grid)
    hidden = len(methods.three_point_loops(load).cycles) - int(methods.cycles(count, "repeat").sum())
    beyond = max(0, load.max() - grid.upper, grid.lower - load.min())
    clipped = int(((load < grid.lower) | (load > grid.upper)).sum())
    tallies = {"samples": load.size, "clipped": clipped, "min": load.min(), "max": load.max()}
    return count.replace(swallowed=hidden, swallowed_range=grid.width + beyond, **tallies)


def with_values(values):
    load = LOAD.copy()
    load[list(values)] = list(values.values())
    return load


def test_a_sound_load_raises_no_warning():
    count = tallied(LOAD)
    for result in (
        damage(count, CURVE),
        damage_of_signal(LOAD, CURVE),
        damage_equivalent_load(count, slope=4, cycles=600),
        hysteresis.dissipated_energy(count, MODEL),
        fatigue.local_strain_damage(count, STEEL, samples=10),
        fatigue.local_strain_damage_of_signal(LOAD, STEEL),
    ):
        assert result.warnings == ()


@pytest.mark.parametrize(
    "spikes",
    [
        {2500: 999.9},
        {0: -999.9},
        {4999: 1e30},
        {17: 999.9, 18: 700, 3000: -500},
        dict.fromkeys(range(40, 4000, 400), 999.9),
    ],
)
def test_a_spike_is_named(spikes):
    load, (index, value) = with_values(spikes), next(iter(spikes.items()))
    for result in (
        damage_of_signal(load, CURVE),
        fatigue.local_strain_damage_of_signal(load / abs(value), STEEL),
    ):
        assert f"Sample {index} " in result.warnings[0]
    assert f"reaches {value:g}" in damage(tallied(load), CURVE).warnings[0]
    without = damage_of_signal(load, CURVE, valid_range=(-9, 9))
    assert without.warnings == ()
    assert without.damage == pytest.approx(damage_of_signal(np.delete(LOAD, list(spikes)), CURVE).damage)


def test_a_dropout_to_zero_under_a_preload_is_a_spike():
    assert "Sample 9 " in damage_of_signal(100 + with_values({9: -100}), CURVE).warnings[0]


def test_a_real_event_is_no_spike():
    strike = LOAD + 300 * np.exp(-(((np.arange(LOAD.size) - 900) / 6) ** 2))
    for load in (strike, np.linspace(0, 1, 999), np.tile([0, 1], 99), np.ones(99)):
        assert damage_of_signal(load, CURVE).warnings == ()
    assert spike_warnings(tallied(np.linspace(0, 1, 999))) == ()


@pytest.mark.parametrize(
    "correction",
    [
        None,
        MeanStress("goodman", ultimate_strength=130),
        MeanStress("goodman_magnitude", ultimate_strength=130),
        MeanStress("walker", gamma=0.4),
        MeanStress("fkm", sensitivity=0.4),
    ],
)
@pytest.mark.parametrize("sign", [1, -1])
def test_bounds_cover_swallowed_and_clipped_loops(correction, sign):
    ripples, curve = sign * np.concatenate(([0], np.tile([100, 91], 2000), [0])), SNCurve(50, 1, 3)
    for load, grid in (
        (ripples, Grid(-104, 104, 8)),
        (ripples, Grid(-60, 60, 64)),
        (25 * LOAD[:900], Grid(-50, 40, 9)),
    ):
        true = damage_of_signal(load, curve, mean_stress=correction).damage
        result = damage(tallied(load, grid), curve, mean_stress=correction)
        assert result.damage_lower <= true <= result.damage_upper
        assert "may be anything" in result.warnings[-1]


def test_bounds_of_ranges_and_energy_cover_swallowed_loops():
    load = np.concatenate(([0], np.tile([100, 91], 2000), [0]))
    count, loops = tallied(load, Grid(0, 104, 4)), methods.three_point_loops(load)
    assert damage_equivalent_load(count, slope=3, cycles=1).range_upper > (loops.ranges**3).sum() ** (1 / 3)
    true = hysteresis.dissipated_energy_of_signal(load, hysteresis.PrandtlIshlinskii(1, 2)).loop_energy
    assert hysteresis.dissipated_energy(count, hysteresis.PrandtlIshlinskii(1, 2)).energy_upper > true


@given(
    st.binary(min_size=2, max_size=40),
    st.sampled_from([None, Grid(-130, 130, 5), Grid(-130, 130, 32), Grid(-40, 90, 7, edge_rule="afnor")]),
    st.sampled_from([None, 0, 20, 100]),
    st.sampled_from(["half", "repeat"]),
    st.sampled_from([None, MeanStress("swt"), MeanStress("goodman_magnitude", ultimate_strength=150)]),
)
def test_the_counters_bounds_hold_the_unbinned_damage(drawn, grid, gate, residue, correction):
    load, counter = np.frombuffer(drawn, np.int8), RainflowCounter(grid, gate, classes=None if grid else 8)
    counter.push(load)
    options = {"curve": SNCurve(30, 1, 2, miner="haibach"), "residue": residue, "mean_stress": correction}
    true, result = damage_of_signal(load, **options).damage, damage(counter.count(), **options)
    assert result.damage_lower * (1 - 1e-9) <= true <= result.damage_upper * (1 + 1e-9)


def test_an_unknown_tally_is_said():
    (warning,) = damage(Count(Grid(0, 64), np.zeros((64, 64)), [0, 63]), CURVE).warnings
    assert "does not say how many loops" in warning


def test_a_peak_past_the_strength_is_said():
    load, options = np.array([-600.0, 600]), {"mean_stress": MeanStress("goodman", ultimate_strength=1000)}
    for rate, rated in ((damage_of_signal, load), (damage, tallied(load))):
        assert rate(rated, CURVE, **options).warnings == ()
        assert "1200 passes the ultimate" in rate(rated, CURVE, stress_factor=2, **options).warnings[0]


def test_a_residue_that_matters_is_said():
    ramp = np.array([0.0, 10])
    assert "8.409 with half" in damage_equivalent_load(tallied(ramp), slope=4, cycles=1).warnings[0]
    assert damage_equivalent_load(tallied(ramp), slope=4, cycles=1, residue="half").warnings == ()
    for rate, rated in ((damage_of_signal, ramp), (damage, tallied(ramp))):
        assert "is left out" in rate(rated, CURVE, residue="keep").warnings[0]


def test_many_missing_samples_are_said():
    assert "(20%)" in damage_of_signal(np.append(LOAD[:80], [np.nan] * 20), CURVE).warnings[0]
    assert "All 2" in damage_of_signal([np.nan] * 2, CURVE).warnings[0]


@pytest.mark.parametrize(
    "function",
    [
        lambda load: methods.four_point_loops(load).ranges,
        lambda load: methods.three_point_loops(load).ranges,
        lambda load: methods.astm_loops(load).ranges,
        lambda load: damage_of_signal(load, CURVE).damage,
        lambda load: fatigue.local_strain_damage_of_signal(load, STEEL, notch_factor=99).damage,
        lambda load: fatigue.notch_response(load, STEEL, notch_factor=99).strain[-1],
        lambda load: hysteresis.dissipated_energy_of_signal(load, MODEL).energy,
        lambda load: hysteresis.stress_strain_response(load, MODEL).energy[-1],
        lambda load: hysteresis.extended_count(load).high,
        lambda load: dataclasses.astuple(hysteresis.memory_curve(load))[:2],
        lambda load: hysteresis.play(load, 9)[-1],
        lambda load: hysteresis.stop(load, 9)[-1],
        lambda load: hysteresis.relay(load, -9, 9)[-1],
        lambda load: hysteresis.preisach(load, [-9, 9], [[0, 1], [0, 0]])[-1],
    ],
)
def test_masked_samples_are_skipped(function):
    load = np.ma.masked_greater(with_values({0: 999, 70: 999, 71: 999})[:200], 99)
    np.testing.assert_allclose(function(load), function(load.compressed()), rtol=1e-12)
