import numpy as np
import pytest
from hypothesis import given

from rainstream_kernels import ImpossibleCountError
from rainstream_kernels.methods import (
    RESIDUE_METHODS,
    astm_loops,
    cycles,
    four_point_loops,
    three_point_loops,
)
from tests.kernels.methods.loads import count_of, listed, refused_field, tied_loads


def binned(loops, grid):
    matrix = np.zeros((grid.classes, grid.classes))
    np.add.at(matrix, (grid.class_of(loops.start), grid.class_of(loops.turn)), loops.cycles)
    return matrix


@given(tied_loads)
def test_every_method_matches_the_unbinned_loops(load):
    count = count_of(load)
    for residue in RESIDUE_METHODS:
        matrix = cycles(count, residue)
        assert np.array_equal(matrix, binned(four_point_loops(load, residue=residue), count.grid))
        assert np.array_equal(cycles(count.to_symmetric(), residue), np.triu(matrix + matrix.T))


@given(tied_loads)
def test_half_is_astm_and_repeat_is_the_three_point_rule(load):
    count = count_of(load).to_symmetric()
    for residue, rule in (("half", astm_loops), ("repeat", three_point_loops)):
        matrix = binned(rule(load), count.grid)
        assert np.array_equal(cycles(count, residue), np.triu(matrix + matrix.T))


def test_repeat_closes_nested_loops_across_the_join():
    count = count_of([1, 7, 2, 6, 3, 8]).to_symmetric()
    assert listed(cycles(count, "repeat"), count.grid) == [[1, 8], [2, 7], [3, 6]]


def test_whole_cycles_are_integers_and_weights_survive():
    count = count_of([0, 5, 2, 3, 0])
    assert cycles(count, "half").dtype == np.float64
    assert cycles(count.to_symmetric(), "half").dtype == cycles(count, "repeat").dtype == np.int64
    assert cycles(count.replace(matrix=count.matrix * 0.25), "full").sum() == 2.25


def test_bad_input_is_refused():
    assert refused_field(lambda: cycles(count_of([]), "drop")) == "residue"
    with pytest.raises(ImpossibleCountError, match="residue point 1"):
        cycles(count_of([]).replace(residue=[3, 3]), "half")
