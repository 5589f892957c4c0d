import numpy as np
import pytest

from rainstream_kernels import Count, Grid, ImpossibleCountError, RainflowCounter
from rainstream_kernels.editing import make_playable, repeat
from rainstream_kernels.fatigue import (
    local_strain_damage,
    local_strain_damage_of_reconstruction,
    local_strain_damage_of_signal,
)
from rainstream_kernels.methods import RESIDUE_METHODS
from rainstream_kernels.spectral import Spectrum, count_from_spectrum
from tests import reference
from tests.kernels.fatigue.plain_notch import STEEL, plain_damage
from tests.kernels.methods.loads import count_of, refused_field, wandering

COUNT = count_of(100 + 200 * wandering(2000), Grid(-800, 1000, 32))


@pytest.mark.parametrize("symmetric", [False, True])
def test_mean_over_all_reconstructions_of_small_counts(symmetric):
    grid = Grid(-1100, 1400, 5)
    groups = [group for group in reference.enumerate_counts(5, 8, symmetric).items() if len(group[1]) > 1]
    errors = []
    for index in np.random.default_rng(1).choice(len(groups), 120, replace=False).tolist():
        (loops, points), strings = groups[index]
        count, residue = (
            Count(grid, reference.matrix_of(loops, 5), points, symmetric),
            RESIDUE_METHODS[index % 4],
        )
        exact = np.mean([plain_damage(grid.centres[list(string)].tolist(), residue) for string in strings])
        result = local_strain_damage(count, STEEL, residue=residue, seed=index, samples=4000, threads=1)
        assert result.damage == pytest.approx(exact, rel=1e-8, abs=4 * result.standard_error)
        if result.standard_error > 1e-7 * exact:
            errors.append((result.damage - exact) / result.standard_error)
    assert len(errors) > 25
    assert 0.6 < np.sqrt(np.mean(np.square(errors))) < 1.4


@pytest.mark.parametrize("symmetric", [False, True])
def test_mean_over_many_reconstructions_of_a_deeply_nested_count(symmetric):
    count = COUNT.to_symmetric() if symmetric else COUNT
    direct = [local_strain_damage_of_reconstruction(count, STEEL, seed=seed).damage for seed in range(150)]
    result = local_strain_damage(count, STEEL)
    error = np.hypot(result.standard_error, np.std(direct) / np.sqrt(len(direct)))
    assert abs(result.damage - np.mean(direct)) < 3 * error < 0.003 * result.damage


def test_agrees_with_the_direct_way_on_a_measured_channel(data):
    load = np.loadtxt(data / "munich_bridge_strain_100Hz.csv", delimiter=",", skiprows=1, usecols=1)
    counter = RainflowCounter(Grid.around(load.min(), load.max(), 128))
    counter.push(load)
    factor = 900 / np.abs(load).max()
    direct = local_strain_damage_of_signal(load, STEEL, notch_factor=factor)
    result = local_strain_damage(counter.count(), STEEL, notch_factor=factor)
    assert result.damage == pytest.approx(direct.damage, rel=0.02, abs=0)


def test_a_seed_fixes_the_result_whatever_the_threads():
    one, three = (local_strain_damage(COUNT, STEEL, seed=7, threads=threads) for threads in (1, 3))
    assert (one.damage, one.standard_error) == (three.damage, three.standard_error)
    assert np.array_equal(one.by_cell, three.by_cell)
    assert one.damage == one.by_cell.sum() != local_strain_damage(COUNT, STEEL, seed=8).damage


def test_a_million_repeats_need_no_more_samples():
    once, often = (local_strain_damage(repeat(COUNT, times).count, STEEL) for times in (1, 10**6))
    assert often.samples <= 100_000
    assert often.damage == pytest.approx(10**6 * once.damage, rel=0.02)


def test_fractional_weights_with_no_residue():
    bare = count_of([]).replace(matrix=reference.matrix_of([(8, 18)], 25) * 2.5, clipped=1)
    result = local_strain_damage(bare, STEEL, notch_factor=100)
    assert result.damage == result.by_cell[8, 18] == pytest.approx(2.5 * plain_damage([600, -400], "repeat"))
    assert all(word in " ".join(result.assumptions) for word in ("no residue", "clipped"))


def test_the_unlikely_tail_of_a_spectral_count_is_no_overload():
    def count(reach):
        grid = Grid(-40 * reach, 40 * reach, 2 * reach)
        return count_from_spectrum(Spectrum([0, 50], [800, 800]), grid, duration=300).count

    near, far = (local_strain_damage(count(reach), STEEL).damage for reach in (30, 60))
    played = local_strain_damage(make_playable(count(30)).count, STEEL).damage
    assert near == pytest.approx(far, rel=0.003)
    assert near == pytest.approx(played, rel=0.02)


def test_an_empty_count_does_no_damage():
    result = local_strain_damage(count_of([]), STEEL)
    assert (result.damage, result.standard_error, result.repeats_to_failure) == (0, 0, np.inf)


def test_a_loop_with_no_slot_is_named():
    with pytest.raises(ImpossibleCountError, match=r"cell \(0, 24\)"):
        local_strain_damage(count_of([0, 1]).replace(matrix=reference.matrix_of([(0, 24)], 25)), STEEL)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("notch_factor", 0),
        ("notch_factor", 1e308),
        ("residue", "x"),
        ("seed", -1),
        ("samples", 0),
        ("threads", 0),
    ],
)
def test_impossible_options_are_named(field, value):
    assert refused_field(lambda: local_strain_damage(COUNT, STEEL, **{field: value})) == field
