"""A join of stretches equals the count of the uncut load, in any grouping."""

import numpy as np
import pytest

from rainstream_kernels import Grid, ParameterError, RainflowCounter, check_reconstructible
from rainstream_kernels.counting.packed_count import pack_count, unpack_count
from rainstream_kernels.editing import extrapolate, join, omit_below, regrid, repeat, scale, superpose
from tests.loads import band, counted, in_loads, unit_grid

GRIDS = {
    "fixed": {"grid": Grid(-6, 6, 6)},
    "clipping": {"grid": Grid(-3, 2, 5)},
    "afnor": {"grid": Grid(-6, 6, 12, edge_rule="afnor")},
    "extend": {"grid": Grid(-0.1, 1.3, 2), "out_of_range": "extend"},
    "automatic": {"classes": 8},
}


def count_of(load, gate=0, **options):
    counter = RainflowCounter(gate=gate, **options)
    counter.push(load)
    return counter.count().replace(duration=len(load) / 4)


def all_of(count):
    return pack_count(count.to_symmetric().replace(swallowed_range=round(count.swallowed_range, 12)))


def joined_in_any_grouping(rng, counts):
    while len(counts) > 1:
        start = rng.integers(len(counts) - 1)
        end = rng.integers(start + 2, len(counts) + 1)
        counts[start:end] = [unpack_count(pack_count(join(counts[start:end]).count))]
    return counts[0]


@pytest.mark.parametrize("kind", GRIDS)
def test_a_join_is_the_count_of_the_uncut_load(kind):
    rng = np.random.default_rng(0)
    for _ in range(150):
        size, gate = rng.integers(1, 40), rng.choice([0, 0.5, 1, 2.5, 5])
        load = (
            rng.integers(-20, 21, size) / 4 if rng.random() < 0.5 else rng.integers(-2, 3, size).cumsum() / 2
        )
        load[rng.random(size) < 0.05] = np.nan
        pieces = np.split(load, np.sort(rng.integers(0, size + 1, rng.integers(1, 9))))
        joined = joined_in_any_grouping(rng, [count_of(piece, gate, **GRIDS[kind]) for piece in pieces])
        whole = count_of(load, gate, **GRIDS[kind])
        assert (joined.to_symmetric(), joined.ends, joined.swallowed) == (
            whole.to_symmetric(),
            whole.ends,
            whole.swallowed,
        )
        assert all_of(joined) == all_of(whole)
        check_reconstructible(joined)


def test_counts_with_no_ends_are_joined_by_class():
    first, second = (counted(load, unit_grid(0, 9), 2) for load in ([0, 5], [4, 9]))
    assert in_loads(join([first, second]).count) == ([], [0, 9])
    old = join([first, second.replace(ends=None, swallowed=None)]).count
    assert (in_loads(old), old.swallowed, old.ends.first, old.ends.last) == (
        ([(5, 4)], [0, 9]),
        None,
        0,
        None,
    )
    idle = counted([7, 7], unit_grid(0, 9)).replace(ends=None)
    assert in_loads(join([first.replace(ends=None), idle, first]).count) == (
        [],
        [0, 7, 0, 5],
    )


def test_extended_grids_clip_once_they_need_too_many_classes():
    low, high = (
        count_of([0.5, end, 0.5], grid=Grid(0, 2, 2), out_of_range="extend") for end in (-899.5, 900)
    )
    edit = join([low, high])
    assert (edit.count.grid, edit.count.clipped) == (Grid(-900, 124, 1024), 1)
    assert "clipped" in edit.notes[0]


@pytest.mark.parametrize("other", [Grid(0, 4, 8), Grid(0.5, 4.5, 4), Grid(0, 4, 4, edge_rule="afnor")])
def test_grids_that_do_not_nest_are_refused(other):
    with pytest.raises(ParameterError, match="regrid"):
        join([counted([1, 3], Grid(0, 4, 4)), counted([1, 3], other)])


def test_automatic_grids_are_superposed_as_they_are():
    small, large = np.round(band(900, 1) * 64) / 64, np.round(band(900, 2) * 64) / 8 + 3
    edit = superpose([count_of(small), repeat(count_of(large), 2).count, count_of([2.0])], [3, 1, 0])
    whole = count_of(np.concatenate([small] * 3 + [large] * 2))
    assert (edit.count.to_symmetric(), edit.count.duration) == (whole.to_symmetric(), whole.duration)
    assert edit.count.grid.automatic
    assert edit.count.swallowed >= edit.dropped > 0


def test_other_grids_are_brought_to_a_common_one_on_request():
    counts = [counted([0, 9, 2, 7, 0], unit_grid(0, 9)), counted([3, 19, 9, 15, 3], Grid(2, 20, 9))]
    with pytest.raises(ParameterError, match="common_grid"):
        superpose(counts)
    edit = superpose(counts, common_grid=True)
    assert edit.count.grid == Grid(-2, 20, 11)
    assert in_loads(edit.count) == ([(3, 7), (9, 1), (9, 15)], [1, 19, 3])
    assert "moved by up to 1," in edit.notes[0]


def test_edits_carry_the_duration_and_the_swallowed_loops():
    def carried(edit):
        return edit.count.duration, edit.count.swallowed, edit.count.swallowed_range

    count = count_of([0, 9, 8.5, 9, 2, 3.6, 0, 7], 0.5, grid=unit_grid(0, 9))
    assert carried(join([count])) == carried(omit_below(count, 3)) == (2, 1, 1)
    assert carried(repeat(count, 10)) == carried(extrapolate(count, 10, load_limits=(-9, 20))) == (20, 10, 1)
    assert carried(superpose([count, count], [2, 0.5])) == (5, 3, 1)
    assert carried(scale(count, -3)) == (2, 1, 3)
    assert carried(regrid(count, Grid(-0.5, 9.5, 2))) == (2, 2, 5)
    assert carried(regrid(count, Grid(-0.75, 9.25, 2))) == (2, 2, 5.5)
    assert carried(superpose([count, count.replace(duration=None, swallowed=None)]))[:2] == (None, None)
    assert scale(count, -2, bias=1).count.ends == count_of([1, -17, -16, -17, -3, -6.2, 1, -13], 1).ends
