import itertools

import numpy as np
import pytest
from hypothesis import given, settings

from rainstream_kernels import Grid
from rainstream_kernels.hysteresis import (
    PrandtlIshlinskii,
    dissipated_energy,
    dissipated_energy_of_signal,
    extended_count,
    stress_strain_response,
)
from tests.kernels.methods.loads import count_of, refused_field, tied_loads

PLAIN = [PrandtlIshlinskii(0.3, 2), PrandtlIshlinskii(0.02, 4.5, 0.7, E=3)]
SOFTENING = PrandtlIshlinskii(0.1, 3, 0.4, E=5, softening_stress=3, softening_exponent=1.5)
TURNS = [0, 2, 1, 3, -1, 2, 0, 1, -4, 3, -2, 1, 0, 4, 1]


def finely(points):
    return np.concatenate([np.linspace(a, b, 400) for a, b in itertools.pairwise(points)])


@pytest.mark.parametrize("model", [*PLAIN, SOFTENING])
def test_response_is_that_of_a_chain_of_springs_and_sliders(model):
    edges = np.linspace(model.r0, 4, 801)
    radii = np.append(0, (edges[1:] + edges[:-1]) / 2)
    compliance = np.append(
        1 / model.E if model.E else model.gamma, model.gamma * radii[1:] ** (model.kappa - 2)
    )
    compliance[1:] *= np.diff(edges)
    stress, springs, carried, strain, stored = finely(TURNS), 0 * radii, 0 * radii, [], []
    for load in stress:
        springs = np.clip(springs, load - radii, load + radii)
        carried = np.maximum(carried, np.abs(springs))
        strains = compliance * springs * (1 + (carried / (model.softening_stress or np.inf)) ** 1.5)
        strain.append(strains.sum())
        stored.append(strains @ springs / 2)
    work = np.append(0, np.cumsum(np.diff(strain) * (stress[1:] + stress[:-1]) / 2))
    response = stress_strain_response(stress, model)
    np.testing.assert_allclose(response.strain, strain, atol=1e-4)
    np.testing.assert_allclose(response.energy, work - stored, atol=1e-4 * work[-1])


@pytest.mark.parametrize("model", PLAIN)
def test_energy_is_the_integrated_loop_area(model):
    cycle = finely([*TURNS, 0])
    strain = stress_strain_response(np.tile(cycle, 2), model).strain[cycle.size :]
    result = dissipated_energy(count_of(TURNS), model)
    assert result.energy == result.by_cell.sum() == pytest.approx(np.trapezoid(cycle, strain), rel=1e-4)
    assert result.energy_lower < result.energy < result.energy_upper


def test_ramberg_osgood_loop_has_the_area_of_morrow():
    model = PrandtlIshlinskii.from_ramberg_osgood(206_000, 1184, 0.187)
    plastic = (500 / 1184) ** (1 / 0.187)
    assert stress_strain_response([500], model).strain[0] == pytest.approx(500 / 206_000 + plastic)
    energy = dissipated_energy(count_of([-5, 5]), model, stress_factor=100).energy
    assert energy == pytest.approx((1 - 0.187) / (1 + 0.187) * 1000 * 2 * plastic)


@settings(max_examples=60)
@given(tied_loads.filter(len))
def test_counts_give_the_energy_of_the_path(load):
    for model in (PLAIN[1], SOFTENING):  # Equation 5.77 against 5.76.
        path = stress_strain_response(load, model).energy[-1]
        assert dissipated_energy_of_signal(load, model).energy == pytest.approx(path)
    if len(set(load)) > 1:
        first_pass = dissipated_energy(count_of(load).to_symmetric(), PLAIN[1]).first_pass_energy
        assert first_pass == pytest.approx(stress_strain_response(load, PLAIN[1]).energy[-1])


@pytest.mark.parametrize(("shift", "grid"), [(0, None), (0.2, Grid(-9.5, 9.5, 19))])
def test_extended_count_splits_a_cell_by_the_largest_load_so_far(shift, grid):
    count = extended_count(np.array([0, 2, 1, 3, -8, 2, 1, 2, 1, 4]) + shift, grid=grid)
    assert np.column_stack((count.largest, count.low, count.high, count.loops)).tolist() == [
        [2, 1, 2, 1],
        [8, 1, 2, 2],
    ]
    assert count.residue.tolist() == [0, 3, -8, 4]


def test_nothing_dissipates_nothing():
    assert dissipated_energy(count_of([]), PLAIN[0]).first_pass_energy == 0
    assert dissipated_energy_of_signal([], SOFTENING).energy == 0
    assert stress_strain_response([], SOFTENING).energy.size == 0


def test_weights_and_clipping_carry_over():
    count = count_of([0, 5, 1, 6])
    result = dissipated_energy(count.replace(matrix=count.matrix / 4, clipped=2), PLAIN[0], residue="keep")
    assert result.energy == pytest.approx(0.3 * 4**3 / 2 / 6 / 4)
    assert "clipped" in " ".join(result.assumptions)


@pytest.mark.parametrize(
    ("field", "call"),
    [
        ("gamma", lambda: PrandtlIshlinskii(0, 2)),
        ("kappa", lambda: PrandtlIshlinskii(1, 1)),
        ("r0", lambda: PrandtlIshlinskii(1, 2, -1)),
        ("E", lambda: PrandtlIshlinskii(1, 2, E=0)),
        ("K", lambda: PrandtlIshlinskii.from_ramberg_osgood(2e11, 1e9, 0.01)),
        ("softening_stress", lambda: dissipated_energy(count_of(TURNS), SOFTENING)),
        ("model", lambda: dissipated_energy(count_of(TURNS), PrandtlIshlinskii(1, 900))),
    ],
)
def test_impossible_parameters_are_named(field, call):
    assert refused_field(call) == field
