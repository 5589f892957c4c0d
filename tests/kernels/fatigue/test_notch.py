import dataclasses

import numpy as np
import pytest
from hypothesis import given, settings

from rainstream_kernels import Reconstruction
from rainstream_kernels.fatigue import (
    local_strain_damage_of_reconstruction,
    local_strain_damage_of_signal,
    notch_response,
)
from rainstream_kernels.methods import RESIDUE_METHODS
from tests import reference
from tests.kernels.fatigue.plain_notch import STEEL, plain_damage, state_after
from tests.kernels.methods.loads import count_of, refused_field, tied_loads, wandering


@given(tied_loads)
def test_path_follows_the_deletion_rules(load):
    response = notch_response(load, STEEL, notch_factor=250)
    states = np.array([state_after([250 * x for x in load[: end + 1]]) for end in range(len(load))])
    np.testing.assert_allclose(response.stress, states.real, atol=1e-7)
    np.testing.assert_allclose(response.strain, states.imag, atol=1e-12)


@settings(max_examples=40)
@given(tied_loads)
def test_damage_is_that_of_plain_python(load):
    points = [250 * x + 100 for x in reference.turning(load)]
    for residue in RESIDUE_METHODS:
        ours = local_strain_damage_of_signal(250 * np.array(load) + 100, STEEL, residue=residue).damage
        assert ours == pytest.approx(plain_damage(points, residue), rel=1e-7, abs=1e-17)


def test_an_overload_in_tension_protects_and_one_in_compression_harms():
    def small_loop(overload):
        return local_strain_damage_of_signal([overload, 0, 300, 0, 300, 0], STEEL, residue="keep")

    after_tension, after_compression = small_loop(1200), small_loop(-1200)
    assert after_tension.stress_mean[0] < 0 < after_compression.stress_mean[0]
    assert after_tension.stress_amplitude[0] == pytest.approx(after_compression.stress_amplitude[0])
    assert after_tension.by_loop[0] < after_compression.by_loop[0]


def test_a_full_reconstruction_is_rated_as_a_signal():
    count = count_of(2 * wandering(150))
    points = 100 * count.grid.centres[Reconstruction(count, seed=4).take(1000)]
    ours = local_strain_damage_of_reconstruction(count, STEEL, notch_factor=100, residue="half", seed=4)
    assert ours.damage == pytest.approx(plain_damage(points, "half"), rel=1e-7)
    huge = count.replace(matrix=count.matrix * 10**9)
    assert refused_field(lambda: local_strain_damage_of_reconstruction(huge, STEEL)) == "count"


@pytest.mark.parametrize(
    ("field", "value"),
    [("E", 0), ("K", -1), ("n", 0), ("n", 2), ("sigma_f", np.inf), ("epsilon_f", "1"), ("b", 0.1), ("c", 0)],
)
def test_impossible_materials_are_named(field, value):
    assert refused_field(lambda: dataclasses.replace(STEEL, **{field: value})) == field
