import itertools

import numpy as np
import pytest
from hypothesis import given

from rainstream_kernels import Grid
from rainstream_kernels.fatigue import MeanStress, SNCurve, damage
from rainstream_kernels.hysteresis import memory_curve, play, preisach, preisach_weights, relay, stop
from tests.kernels.methods.loads import count_of, refused_field, tied_loads

GRID = Grid(-4.5, 4.5, 9)


def test_by_hand():
    load = [0, 3, 2, -2, -1.5, 1]
    assert play(load, 1).tolist() == [0, 2, 2, -1, -1, 0]
    assert stop(load, 1).tolist() == [0, 1, 0, -1, -0.5, 1]
    assert play([0, 3], 1, periodic=True).tolist() == play([0, 3], 1, initial=9).tolist() == [1, 2]
    assert relay(load, -1, 1).tolist() == [0, 1, 1, 0, 0, 1]
    assert relay(load, -1, 1, periodic=True)[0] == relay(load, -1, 1, initial=1)[0] == 1


@given(tied_loads)
def test_a_relay_is_on_where_the_play_is_above_its_middle(load):
    for middle, radius in itertools.product([-1.3, 0.2, 2.1], [0.5, 2]):  # Lemma A.1
        assert np.array_equal(relay(load, middle - radius, middle + radius), play(load, radius) > middle)


@given(tied_loads)
def test_preisach_is_the_sum_of_its_relays(load):
    levels, weights = [-3, -1, 0.5, 1, 4], np.triu(np.arange(25.0).reshape(5, 5) - 7, 1)
    for periodic in (False, True):
        relays = (
            weights[i, j] * relay(load, levels[i], levels[j], periodic=periodic)
            for i, j in itertools.combinations(range(5), 2)
        )
        assert np.array_equal(preisach(load, levels, weights, periodic=periodic), sum(relays))


@given(tied_loads)
def test_damage_is_the_variation_of_the_preisach_output(load):
    load, curve, swt = load + load[:1], SNCurve(1, 100, 4, miner="haibach"), MeanStress("swt")
    low, high = GRID.centres[:, None], GRID.centres
    amplitudes = swt.equivalent_amplitude(np.maximum(high - low, 0) / 2, (high + low) / 2)
    output = preisach(load, GRID.centres, preisach_weights(curve.damage_per_cycle(amplitudes)), periodic=True)
    expected = damage(count_of(load, GRID), curve, mean_stress=swt).damage
    assert np.abs(np.diff(output)).sum() == pytest.approx(expected)  # Corollary 2.13


@given(tied_loads)
def test_memory_curve_is_the_last_output_of_every_play(load):
    curve, radii = memory_curve(load), np.arange(0, 5, 0.25)
    assert (np.diff(curve.radii) > 0).all()
    assert np.interp(radii, curve.radii, curve.values).tolist() == [play([0, *load], r)[-1] for r in radii]


@pytest.mark.parametrize(
    ("field", "call"),
    [
        ("radius", lambda: play([1], -1)),
        ("samples", lambda: stop([1, np.nan], 1)),
        ("lower", lambda: relay([1], 2, 2)),
        ("initial", lambda: relay([1], 0, 2, initial=2)),
        ("thresholds", lambda: preisach([1], [1, 0], [[0, 1], [0, 0]])),
        ("weights", lambda: preisach([1], [0, 1], [[0, 0], [1, 0]])),
        ("weights", lambda: preisach([1], [0, 1, 2], [[0, 1], [0, 0]])),
    ],
)
def test_impossible_parameters_are_named(field, call):
    assert refused_field(call) == field
