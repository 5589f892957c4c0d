"""Published examples, through the count and through the unbinned rules."""

import json

import numpy as np
import pytest

from rainstream_kernels import Grid, RainflowCounter
from rainstream_kernels.fatigue import SNCurve, damage
from rainstream_kernels.methods import astm_loops, cycles, four_point_loops, range_pairs, three_point_loops
from tests.kernels.methods.loads import count_of, listed

ASTM = [-2, 1, -3, 5, -1, 3, -4, 4, -2]


def pairs(loops):
    return np.column_stack((loops.start, loops.turn)).tolist()


def by_range(count, residue):
    result = range_pairs(count, residue)
    return {size: number for size, number in zip(result.ranges, result.cycles, strict=True) if number}


def test_astm_e1049_figure_6():
    loops = astm_loops(ASTM)
    assert pairs(loops) == [[-2, 1], [1, -3], [-1, 3], [-3, 5], [5, -4], [-4, 4], [4, -2]]
    assert loops.cycles.tolist() == [0.5, 0.5, 1, 0.5, 0.5, 0.5, 0.5]
    assert by_range(count_of(ASTM), "half") == {3: 0.5, 4: 1.5, 6: 0.5, 8: 1, 9: 0.5}
    kept = four_point_loops(ASTM)
    assert (pairs(kept), kept.residue.tolist()) == ([[-1, 3]], [-2, 1, -3, 5, -4, 4, -2])


def test_astm_e1049_figure_7_for_a_repeating_history():
    assert pairs(three_point_loops(ASTM)) == [[-1, 3], [-2, 1], [4, -3], [5, -4]]
    assert by_range(count_of(ASTM), "repeat") == {3: 1, 4: 1, 7: 1, 9: 1}


def test_second_case_of_the_rainflow_package():
    load = np.array([-3, 2, -6, 20, -2, 6, -16, 8, -4, 12, -2, -8, -16, 4, 2, -10, 0, 5, -8, 2, 0, 4, -1]) / 2
    loops = astm_loops(load)
    assert loops.ranges.tolist() == [2.5, 4, 4, 13, 6, 14, 7, 1, 18, 10.5, 6.5, 6, 2.5]
    assert loops.means.tolist() == [-0.25, -1, 1, 3.5, 1, -1, -1.5, 0.5, 1, -2.75, -0.75, -1, 0.75]
    assert loops.cycles.tolist() == [0.5, 0.5, 1, 0.5, 1, 1, 1, 1, 0.5, 0.5, 0.5, 0.5, 0.5]
    assert loops.start_index.tolist() == [0, 1, 4, 2, 7, 6, 13, 19, 3, 12, 17, 18, 21]
    assert loops.turn_index.tolist() == [1, 2, 5, 3, 8, 9, 15, 20, 12, 17, 18, 21, 22]
    kept = four_point_loops(load)
    assert pairs(kept) == [[-1, 3], [4, -2], [-8, 6], [2, -5], [1, 0]]
    assert kept.residue.tolist() == [-1.5, 1, -3, 10, -8, 2.5, -4, 2, -0.5]


def test_lee_barkey_and_kang():
    load = [2, -1, 3, -5, 1, -3, 4, -4, 2]
    kept = four_point_loops(load)
    assert (pairs(kept), kept.start_index.tolist(), kept.turn_index.tolist()) == ([[1, -3]], [4], [5])
    assert kept.residue.tolist() == [2, -1, 3, -5, 4, -4, 2]
    repeated = [[1, -3], [2, -1], [-4, 3], [4, -5]]
    assert pairs(four_point_loops(load, residue="repeat")) == repeated
    assert listed(cycles(count_of(load), "repeat"), count_of(load).grid) == sorted(repeated)


def test_siemens_example():
    load = [2, 5, 3, 6, 2, 4, 1, 6, 1, 4, 1, 5, 3, 6, 3, 6, 1, 5, 2]
    expected = [[5, 3], [2, 4], [1, 6], [1, 4], [5, 3], [6, 3], [1, 6]]
    loops = four_point_loops(load, gate=0.99)
    assert (pairs(loops), loops.residue.tolist()) == (expected, [2, 6, 1, 5, 2])
    counter = RainflowCounter(Grid(0.5, 6.5, 6), gate=0.99)
    counter.push(load)
    assert listed(cycles(counter.count()), counter.count().grid) == sorted(expected)


def test_amzallag_with_the_afnor_edge_rule():
    grid = Grid(0.5, 12.5, 12, edge_rule="afnor")
    counter = RainflowCounter(grid, gate=0)
    counter.push([4.2, 7.3, 2.0, 9.8, 9.6, 10.3, 5.2, 8.5, 3.0, 4.4, 2.2, 2.4, 2.2, 12.0])
    counter.push([5.5, 11.1, 1.0, 4.3, 3.5, 9.5, 6.0, 12.0, 3.9, 8.3, 1.2, 8.6, 3.9, 6.2])
    count = counter.count()
    closed = [[5, 9], [3, 4], [10, 2], [5, 11], [4, 3], [10, 6], [4, 8], [1, 12]]
    assert listed(cycles(count), grid) == sorted(closed)
    assert grid.centres[count.residue].tolist() == [4, 7, 2, 12, 1, 9, 4, 6]
    assert listed(cycles(count, "repeat"), grid) == sorted([*closed, [4, 6], [4, 7], [9, 2], [1, 12]])


def test_long_series_of_rfcnt(data):
    load, grid = np.loadtxt(data / "rfcnt_long_series.csv"), Grid(-2025, 2975, 100)
    counter = RainflowCounter(grid, gate=50)
    counter.push(load)
    count, curve = counter.count(), SNCurve(1000, 1e7, 5)
    assert cycles(count).sum() == 640
    assert (
        count.residue.tolist()
        == grid.class_of([0, 142, -609, 2950, -2000, 2159, 1894, 2101, 1991, 2061]).tolist()
    )
    assert damage(count, curve, residue="keep").damage == pytest.approx(1.14856e-07, rel=1e-5, abs=0)
    assert damage(count, curve).damage == pytest.approx(9.8934e-06, rel=1e-5, abs=0)
    published = json.loads((data / "known_answers" / "rfcnt_long_series.json").read_text())
    cells = [[*cell, count.matrix[tuple(cell)]] for cell in np.argwhere(count.matrix).tolist()]
    assert cells == published["derived_not_from_source"]["matrix_fromclass_toclass_count_0based"]
    unbinned = four_point_loops(load, gate=50)
    assert (unbinned.cycles.size, unbinned.residue.size) == (639, 12)
