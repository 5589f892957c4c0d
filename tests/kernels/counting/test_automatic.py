"""The automatic grid equals counting on its final grid, however the samples are cut or thinned."""

import math
from fractions import Fraction

import numpy as np
import pytest

from rainstream_kernels import CounterBank, Grid, ParameterError, RainflowCounter, check_reconstructible
from rainstream_kernels.counting.automatic import mirror_homeless
from rainstream_kernels.reconstruction.slots import slots
from tests import reference
from tests.kernels.counting.test_properties import pushed_in_pieces, rough_load
from tests.loads import counted, unit_grid


def automatic(samples, gate=None, **options):
    counter = RainflowCounter(gate=gate, **options)
    counter.push(samples)
    return counter


def growing_load(rng, samples):
    """Loads whose range grows by a few powers of two, in eighths, so that many lie on class edges."""
    growth = np.geomspace(1, rng.choice([1, 10, 1000]), samples)
    return np.round((rough_load(rng, samples) - 50) * growth) / 8 + rng.choice([0, 3, -1000])


def classes_spanned(load, width):
    return Fraction(max(load)) // Fraction(width) - Fraction(min(load)) // Fraction(width) + 1


def test_it_equals_counting_on_the_final_grid_however_it_is_cut():
    rng = np.random.default_rng(1)
    for trial in range(150):
        load = growing_load(rng, 70_000 if trial == 0 else rng.choice([6, 40, 600]))
        classes, gate = int(rng.choice([2, 3, 8, 13, 128])), rng.choice([0, 0, 1, 9])
        whole = automatic(load, gate, classes=classes)
        count, grid = whole.count(), whole.grid
        assert pushed_in_pieces(rng, RainflowCounter(gate=gate, classes=classes), load).save() == whole.save()
        if np.ptp(load):
            assert math.frexp(grid.width)[0] == 0.5
            assert classes_spanned(load, grid.width) <= classes < classes_spanned(load, grid.width / 2)
        matrix, residue = reference.count(load, grid.lower, grid.upper, classes, gate, False)
        assert np.array_equal(count.matrix + count.matrix.T, np.add(matrix, np.transpose(matrix)))
        assert (count.residue.tolist(), count.clipped) == (residue, 0)
        assert count.swallowed == counted(load, grid, gate).swallowed
        check_reconstructible(count)


def test_only_the_turning_points_and_their_classes_matter():
    rng = np.random.default_rng(2)
    for _ in range(60):
        load = growing_load(rng, 200)
        slow, others = RainflowCounter(classes=8), []
        for index, sample in enumerate(load):
            slow.push(sample)
            inside = load[: index + 1].min() < sample < load[: index + 1].max()
            moved = (sample // slow._width + rng.random()) * slow._width if inside else sample
            others.append(np.clip(moved, load[: index + 1].min(), load[: index + 1].max()))
        filled = np.interp(np.arange(0, 199.1, 0.25), np.arange(200), load)
        assert automatic(others, classes=8).count() == automatic(filled, classes=8).count() == slow.count()


def test_exactly_the_loops_with_no_slot_are_mirrored():
    rng = np.random.default_rng(3)
    for _ in range(300):
        count = counted(rng.integers(0, 6, rng.integers(4, 30)), unit_grid(0, 5), 0)
        turned = count.replace(matrix=count.matrix.T)
        homeless, matrix = np.where(slots(turned) == 0, turned.matrix, 0), turned.matrix.copy()
        mirror_homeless(matrix, count.residue.copy())
        assert np.array_equal(matrix, turned.matrix - homeless + homeless.T)


@pytest.mark.parametrize(
    ("size", "offset"), [(1e-300, 0), (1e299, 0), (1, 1e12), (1e-9, -5), (1e290, -9e299)]
)
@pytest.mark.parametrize("classes", [32, 128, 1024])
def test_any_magnitude(size, offset, classes):
    load = np.array([0, 5, -10, 4, -3, 10, -1]) * size + offset
    count = RainflowCounter.restore(automatic(load, classes=classes).save()).count()
    assert (count.loops, count.missing, count.swallowed) == (1, 0, 0)
    assert np.abs(count.grid.centres[count.residue] - load[[0, 1, 2, 5, 6]]).max() <= count.grid.width / 2


def test_from_the_least_loads_to_the_largest():
    count = automatic([0, 5e-324, -5e-324, 1e-300, -1e-300, 1e300, -1e300, 1.7e308, -1e-320]).count()
    centres = count.grid.centres[count.residue]
    assert (np.sign(centres).tolist(), count.missing, count.clipped) == ([1, -1, 1, -1, -1], 1, 0)


@pytest.mark.parametrize("load", [[], [np.nan], [0, 0], [7.5] * 3, [-1e300], [1e16, 1e16 + 2, 1e16]])
def test_a_load_with_no_range_to_resolve(load):
    counter = RainflowCounter.restore(automatic(load).save())
    count = counter.count()
    assert (count.loops, count.residue.size, count.grid.classes, counter.gate) == (0, 0, 128, 0)
    assert count.min is None or count.grid.lower <= count.min <= count.max < count.grid.upper
    assert bool(counter._width) == (count.min != count.max) == bool(count.swallowed)


@pytest.mark.parametrize("dtype", ["f4", "i2"])
def test_a_bank_mixes_automatic_and_fixed_grids(dtype):
    rng = np.random.default_rng(4)
    rows = np.column_stack([growing_load(rng, 9000) for _ in range(3)]).astype(dtype)
    counters = [RainflowCounter(), RainflowCounter(Grid(-9, 9)), RainflowCounter(classes=20, scale=-0.3)]
    for column, counter in enumerate(counters):
        counter.push(rows[:50, column])
    bank = CounterBank(counters)
    bank.push(rows[50:])
    for column, (counter, count) in enumerate(zip(counters, bank.counts(), strict=True)):
        counter.push(rows[50:, column])
        assert (count, count.ends, count.swallowed) == ((own := counter.count()), own.ends, own.swallowed)


def test_classes_are_for_an_automatic_grid():
    for make in (lambda: RainflowCounter(Grid(0, 1), classes=8), lambda: RainflowCounter(classes=1)):
        with pytest.raises(ParameterError, match=r"^classes"):
            make()
