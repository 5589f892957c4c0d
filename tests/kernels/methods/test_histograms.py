import numpy as np
import pytest
from hypothesis import given

from rainstream_kernels import Grid
from rainstream_kernels.methods import (
    level_crossings,
    load_spectrum,
    peaks,
    range_mean,
    range_pairs,
    three_point_loops,
)
from tests import reference
from tests.kernels.methods.loads import count_of, tied_loads


@given(tied_loads)
def test_each_count_is_that_of_the_signal(load):
    count = count_of(load, Grid(-4.5, 4.5, 9))
    loops, points = three_point_loops(load), np.array(reference.turning(load))
    for form in (count, count.to_symmetric()):
        both = range_mean(form, "repeat")
        assert both.matrix.tolist() == [
            [((loops.ranges == size) & (loops.means == mean)).sum() for mean in both.means]
            for size in both.ranges
        ]
        assert range_pairs(form).cycles.tolist() == [(loops.ranges == size).sum() for size in range(1, 9)]
        spectrum = load_spectrum(form)
        assert spectrum.ranges.tolist() == sorted(set(loops.ranges), reverse=True)
        assert spectrum.cumulative_cycles.tolist() == [
            (loops.ranges >= size).sum() for size in spectrum.ranges
        ]

        crossings = level_crossings(form)
        steps = [np.diff((points > level).astype(int)) for level in crossings.levels]
        assert crossings.rising.tolist() == [(step > 0).sum() for step in steps]
        assert crossings.falling.tolist() == [(step < 0).sum() for step in steps]

        turns, inner, before = peaks(form), points[1:-1], points[:-2]
        assert turns.peaks.tolist() == [((inner == x) & (inner > before)).sum() for x in turns.loads]
        assert turns.valleys.tolist() == [((inner == x) & (inner < before)).sum() for x in turns.loads]


@pytest.mark.parametrize("view", [range_mean, range_pairs, load_spectrum, level_crossings, peaks])
def test_every_view_says_that_the_count_clipped(view):
    count = count_of([0, 5, 1, 6])
    assert "clipped" not in " ".join(view(count).assumptions)
    assert "clipped" in " ".join(view(count.replace(clipped=1)).assumptions)


def test_fractional_weights_on_the_largest_grid():
    count = count_of([0, 1023, 0, 1023], Grid(-0.5, 1023.5, 1024))
    count = count.replace(matrix=count.matrix * 0.25)
    both = range_mean(count)
    assert (both.ranges[-1], both.means[1022], both.matrix[-1, 1022]) == (1023, 511.5, 0.25)
    assert set(level_crossings(count).rising) == {1.25}
