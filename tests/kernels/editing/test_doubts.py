"""An edit hides nothing: its result's bounds hold, and it keeps and adds warnings."""

import numpy as np
import pytest

from rainstream_kernels import Count, Drive, Grid, editing
from rainstream_kernels.fatigue import MeanStress, SNCurve, damage, damage_of_signal
from rainstream_kernels.spectral import Spectrum, count_from_spectrum
from tests.loads import band, counted, unit_grid

CURVE = SNCurve(1, 1, 5)


def test_finer_classes_do_not_narrow_the_bounds():
    coarse = counted([0.6, 2.4, 0.6], unit_grid(0, 3))  # The range of 1.8 is counted as 1.
    fine = editing.regrid(coarse, Grid(-0.505, 3.505, 401)).count
    assert fine.moved == pytest.approx(0.495)
    for count, factor in ((fine, 1), (editing.scale(fine, -2).count, 32), (editing.repeat(fine, 3).count, 3)):
        result = damage(count, CURVE)
        assert (result.damage_lower, result.damage_upper) == pytest.approx((0, factor), abs=1e-9)
        assert "change of grid" in result.warnings[0]


def test_classes_that_only_merge_move_nothing():
    assert editing.regrid(counted(band(500), Grid(-8, 8, 64)), Grid(-8, 8, 16)).count.moved == 0


@pytest.mark.parametrize("seed", range(30))
def test_the_bounds_hold_on_a_common_grid_even_after_clipping(seed):
    random = np.random.default_rng(seed)
    loads = random.normal(size=(2, 60))
    grids = [Grid(-random.uniform(1, 5), random.uniform(1, 5), int(random.integers(4, 40))) for _ in loads]
    both = editing.superpose(list(map(counted, loads, grids)), common_grid=True).count
    options = {"mean_stress": MeanStress("swt") if seed % 2 else None}
    result = damage(editing.regrid(both, Grid(-9, 9, 200)).count, CURVE, **options)
    assert (
        result.damage_lower <= damage_of_signal(loads.ravel(), CURVE, **options).damage <= result.damage_upper
    )


def test_omitting_much_of_the_damage_warns():
    count = counted([0, 8, *[0, 4] * 32, 0], unit_grid(0, 8))  # 32 · 4^5 = 8^5
    for edit in (editing.omit_below(count, 5), editing.omit_keeping_damage(count, 0.499, CURVE)):
        (said,) = edit.count.warnings
        assert "only 50% of the damage" in said
        assert said in damage(edit.count, CURVE).warnings
    assert editing.omit_keeping_damage(count, 0.95, CURVE).count.warnings == ()


def test_a_markov_count_that_is_off_says_so_in_its_damage_and_its_drive():
    spectrum = Spectrum([0, 10, 10.01, 100], [1, 1, 0.002, 0.002], "linear")
    expected = count_from_spectrum(spectrum, Grid(-22, 22, 96), duration=600, method="markov")
    (said,) = expected.warnings
    joined = editing.join([expected.count, expected.count]).count
    assert damage(joined, CURVE).warnings.count(said) == 1
    assert said in Drive(expected.count).report.warnings


def test_a_bare_matrix_widens_the_extremes_of_what_it_is_added_to():
    measured, loops = counted([4, 5.2, 4], unit_grid(0, 9)), np.zeros((10, 10))
    loops[1, 9] = 1
    both = editing.superpose([measured, Count(measured.grid, loops, [])]).count
    assert (both.min, both.max) == (1, 9)
    assert (
        "peak of 9" in damage(both, CURVE, mean_stress=MeanStress("goodman", ultimate_strength=8)).warnings[0]
    )
