import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rainstream_kernels import Count, Grid, ParameterError, check_reconstructible, editing
from rainstream_kernels.fatigue import SNCurve, damage
from rainstream_kernels.methods import cycles
from tests import reference
from tests.loads import band, band_count, counted, in_loads, unit_grid

GRID = unit_grid(0, 6)
CURVE = SNCurve(1, 1e6, 5)
signals = st.lists(st.integers(0, 6), min_size=2, max_size=20).filter(lambda s: len(set(s)) > 1)


def ranges_of(count):
    numbers = np.arange(count.grid.classes)
    return np.abs(numbers[:, None] - numbers) * count.grid.width


@given(st.lists(st.tuples(signals, st.integers(1, 4)), min_size=1, max_size=3))
def test_superposing_equals_counting_the_runs_in_sequence(runs):
    edit = editing.superpose([counted(signal, GRID) for signal, _ in runs], [weight for _, weight in runs])
    whole = counted([x for signal, weight in runs for x in signal * weight], GRID)
    assert edit.count.to_symmetric() == whole.to_symmetric()
    assert edit.count.samples == whole.samples
    assert bool(edit.mirrored) == bool(edit.notes)
    check_reconstructible(edit.count)


@given(signals, st.integers(1, 5))
def test_repeating_equals_counting_the_repeated_signal(signal, times):
    edit = editing.repeat(counted(signal, GRID), times)
    assert edit.count.to_symmetric() == counted(signal * times, GRID).to_symmetric()
    check_reconstructible(edit.count)


@pytest.mark.parametrize("weights", [[1, 10, 100], [0.5, 2.25, 40], [0.1, 0.2, 0.3]])
def test_weights_survive_in_the_damage(weights):
    counts = [band_count(20_000, seed=seed) for seed in range(3)]
    expected = sum(
        weight * damage(count, CURVE).damage for weight, count in zip(weights, counts, strict=True)
    )
    assert damage(editing.superpose(counts, weights).count, CURVE).damage == pytest.approx(expected, rel=0.01)


def test_a_small_weight_on_the_largest_run_adds_no_load():
    counts, weights = [counted([0, peak, 1, 2, 0], GRID) for peak in (6, 4, 3)], [0.5, 2.25, 100]
    expected = sum(
        weight * damage(count, CURVE).damage for weight, count in zip(weights, counts, strict=True)
    )
    assert damage(editing.superpose(counts, weights).count, CURVE).damage == pytest.approx(expected)


@given(st.lists(st.tuples(signals, st.floats(0.01, 3)), min_size=1, max_size=3))
def test_rounding_is_within_half_a_loop_above_every_range(runs):
    count = editing.superpose([counted(s, GRID) for s, _ in runs], [weight for _, weight in runs]).count
    edit = editing.make_playable(count)
    check_reconstructible(edit.count)
    assert bool(edit.notes) or edit.count == count
    for least in range(1, 7) if count.residue.size else ():
        above = ranges_of(count) >= least
        assert abs(edit.count.matrix[above].sum() - count.matrix[above].sum()) <= 0.5 + 1e-9


@given(signals, st.sampled_from([2.0, -0.5]), st.booleans())
def test_scaling_equals_counting_the_scaled_signal(signal, factor, symmetric):
    form = Count.to_symmetric if symmetric else lambda count: count
    scaled = editing.scale(form(counted(signal, GRID)), factor, bias=3).count
    direct = form(counted(np.array(signal) * factor + 3, scaled.grid))
    assert (scaled, scaled.min, scaled.max) == (direct, direct.min, direct.max)


@given(signals, st.integers(2, 20))
def test_regridding_equals_counting_on_the_other_grid(signal, classes):
    count, grid = counted(signal, GRID), Grid(-1, 7.3, classes)
    edit = editing.regrid(count, grid)
    assert edit.count.to_symmetric() == counted(signal, grid).to_symmetric()
    assert edit.count.loops + edit.dropped >= count.loops
    check_reconstructible(edit.count)


def test_omitting_below_a_range():
    edit = editing.omit_below(counted([0, 6, 1, 2, 1, 4, 0, 6], GRID), 3)
    assert (in_loads(edit.count), edit.dropped) == (([(1, 4), (6, 0)], [0, 6]), 1)


@pytest.mark.parametrize("share", [0.5, 0.99, 0.9999])
def test_omitting_keeps_the_share_of_damage_and_no_more(share):
    count = band_count(50_000)
    kept = editing.omit_keeping_damage(count, share, CURVE).count
    one_more = CURVE.damage_per_cycle(ranges_of(kept)[kept.matrix > 0].min() / 2)
    assert 0 <= damage(kept, CURVE).damage - share * damage(count, CURVE).damage < one_more
    check_reconstructible(kept)


@pytest.mark.parametrize(
    ("loops", "left", "residue", "added"),
    [([(1, 5), (3, 2)], [(2, 3)], [5, 1, 5], False), ([(1, 3), (5, 2)], [(1, 3), (2, 5)], [5, 1], True)],
)
def test_a_bare_matrix_gets_a_residue_and_added_load_is_reported(loops, left, residue, added):
    edit = editing.make_playable(Count(GRID, reference.matrix_of(loops, 7), []))
    assert (in_loads(edit.count), edit.count.symmetric) == ((left, residue), True)
    assert ("added load" in edit.notes[0]) == added


def test_extrapolation_is_seeded_and_keeps_the_limits():
    count = counted(load := band(20_000), Grid.around(load.min(), load.max(), 40), None)
    limits = (load.min() - 0.3, load.max() + 0.5)
    longer = editing.extrapolate(count, 1000, load_limits=limits, seed=4).count
    check_reconstructible(longer)
    centres = longer.grid.centres[longer.residue]
    assert limits[0] <= centres.min() < load.min()
    assert load.max() < centres.max() <= limits[1]
    assert cycles(longer, "repeat").sum() == pytest.approx(1000 * cycles(count, "repeat").sum(), abs=3)
    assert longer == editing.extrapolate(count, 1000, load_limits=limits, seed=4).count
    assert longer != editing.extrapolate(count, 1000, load_limits=limits, seed=5).count


def test_extrapolation_predicts_large_ranges_better_than_repetition():
    from benchmarks.extrapolation import errors

    extrapolated, repeated = errors(records=30, samples=200_000)
    assert extrapolated < 0.85 * repeated


@pytest.mark.parametrize(
    ("edit", "field"),
    [
        (lambda c: editing.repeat(c, 0), "times"),
        (lambda c: editing.repeat(c, 2**60), "times"),
        (lambda c: editing.superpose([c], [-1]), "weights"),
        (lambda c: editing.superpose([c], [1e300]), "weights"),
        (lambda c: editing.superpose([c, band_count(classes=9)]), "counts"),
        (lambda c: editing.scale(c, 0), "factor"),
        (lambda c: editing.regrid(c, Grid(0, 1)), "grid"),
        (lambda c: editing.omit_keeping_damage(c, 1.5, CURVE), "keep_damage"),
        (lambda c: editing.extrapolate(c, 10, load_limits=(-1, 1)), "load_limits"),
        (lambda c: editing.extrapolate(c, 0.5, load_limits=(-9, 9)), "factor"),
    ],
)
def test_an_impossible_edit_names_its_field(edit, field):
    with pytest.raises(ParameterError) as caught:
        edit(band_count())
    assert caught.value.field == field
