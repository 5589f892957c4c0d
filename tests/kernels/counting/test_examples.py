"""Worked examples from standards and textbooks, and inputs that break other counters."""

import json

import numpy as np
import pytest

from rainstream_kernels import (
    Count,
    CounterBank,
    Grid,
    ImpossibleCountError,
    OutOfRangeError,
    ParameterError,
    RainflowCounter,
)
from rainstream_kernels._envelope import seal
from rainstream_kernels.reconstruction.slots import check_residue
from tests.loads import counted, in_loads, unit_grid

NAN = float("nan")


@pytest.mark.parametrize(
    ("pushes", "gate", "loops", "residue"),
    [
        ([], 0, [], []),
        ([[0, 0, 0]], 0, [], []),
        ([[0, 0.2, 0, 0.3]], 0, [], []),
        ([[1, 2, 3, 4, 5]], 0, [], [1, 5]),
        ([[0, 8, 8, 0, 0, 8, 8, 0, 0]], 0, [(8, 0)], [0, 8, 0]),
        ([[0, 5, 1], [], [4, -2, 6]], 0, [(1, 4)], [0, 5, -2, 6]),
        ([[0, 5, NAN, 1, 4, -2, 6]], 0, [(1, 4)], [0, 5, -2, 6]),
        ([[NAN, 0, 5, 1, 4, -2, 6]], 0, [(1, 4)], [0, 5, -2, 6]),
        ([[0, 10, 4], [6, 0]], 0, [(4, 6)], [0, 10, 0]),
        ([[0, 5, 1, 6]], 0, [(5, 1)], [0, 6]),
        ([[0, 10, 8, 12, 0]], 2, [], [0, 12, 0]),
        # ASTM E1049-85, figure 6
        ([[-2, 1, -3, 5, -1, 3, -4, 4, -2]], 0, [(-1, 3)], [-2, 1, -3, 5, -4, 4, -2]),
        # Lee, Barkey and Kang, "Metal Fatigue Analysis Handbook"
        ([[2, -1, 3, -5, 1, -3, 4, -4, 2]], 0, [(1, -3)], [2, -1, 3, -5, 4, -4, 2]),
        # Siemens, "Rainflow Counting"
        (
            [[2, 5, 3, 6, 2, 4, 1, 6, 1, 4, 1, 5, 3, 6, 3, 6, 1, 5, 2]],
            0.99,
            [(1, 4), (1, 6), (1, 6), (2, 4), (5, 3), (5, 3), (6, 3)],
            [2, 6, 1, 5, 2],
        ),
    ],
)
def test_worked_examples(pushes, gate, loops, residue):
    counter = RainflowCounter(unit_grid(-5, 12), gate)
    for samples in pushes:
        counter.push(samples)
    assert in_loads(counter.count()) == (loops, residue)
    assert counter.count().missing == sum(x != x for samples in pushes for x in samples)


def test_example_with_half_classes_a_tie_and_samples_that_do_not_turn():
    load = [-1.5, 1, -3, 10, -1, 3, -8, 4, -2, 6, -1, -4, -8, 2, 1, -5, 0, 2.5, -4, 1, 0, 2, -0.5]
    loops, residue = in_loads(counted(load, Grid(-8.25, 10.25, 37)))
    assert loops == [(-8, 6), (-1, 3), (1, 0), (2, -5), (4, -2)]
    assert residue == [-1.5, 1, -3, 10, -8, 2.5, -4, 2, -0.5]


def test_afnor_example():
    load = [4.2, 7.3, 2.0, 9.8, 9.6, 10.3, 5.2, 8.5, 3.0, 4.4, 2.2, 2.4, 2.2, 12.0]
    load += [5.5, 11.1, 1.0, 4.3, 3.5, 9.5, 6.0, 12.0, 3.9, 8.3, 1.2, 8.6, 3.9, 6.2]
    loops, residue = in_loads(counted(load, unit_grid(1, 12, edge_rule="afnor")))
    assert loops == [(1, 12), (3, 4), (4, 3), (4, 8), (5, 9), (5, 11), (10, 2), (10, 6)]
    assert residue == [4, 7, 2, 12, 1, 9, 4, 6]
    assert in_loads(counted(load, unit_grid(1, 12)))[0] != loops


def test_long_series(data):
    answer = json.loads((data / "known_answers/rfcnt_long_series.json").read_text())
    grid = Grid(-2025, 2975, 100)
    count = counted(np.loadtxt(data / "rfcnt_long_series.csv"), grid, 50)
    cells = [[f, t, count.matrix[f, t]] for f, t in np.argwhere(count.matrix).tolist()]
    assert cells == answer["derived_not_from_source"]["matrix_fromclass_toclass_count_0based"]
    assert count.loops == 640
    assert count.residue.tolist() == grid.class_of(answer["expected"]["residue"]).tolist()


def test_int16_does_not_overflow():
    count = counted(np.array([-20000, 20000, -20000], dtype=np.int16), Grid(-25000, 25000, 5), 39999)
    assert in_loads(count) == ([], [-20000, 20000, -20000])


def test_edges():
    assert counted([0, 0.3, 0, 1.0], Grid(0, 1, 10)).matrix[3, 0] == 1
    count = counted([0, 1.0], Grid(0, 1, 10))
    assert (count.residue.tolist(), count.clipped) == ([0, 9], 0)


def test_clipping_is_tallied_and_counting_goes_on():
    count = counted([0, 1e308, -1e308, 3, 1, 4], unit_grid(0, 5))
    assert in_loads(count) == ([(3, 1)], [0, 5, 0, 4])
    assert (count.clipped, count.min, count.max) == (2, -1e308, 1e308)


@pytest.mark.parametrize(
    ("sentinel", "dtype"), [(-9999, "i2"), (-7999, "f4"), (-9999.9, "f4"), (-1e6, "f8"), (-(2**31), "i4")]
)
def test_a_dropout_is_no_load(sentinel, dtype):
    samples = np.array([0, 4, sentinel, 2, 6], dtype=dtype)
    count = counted(samples, unit_grid(0, 12), scale=2, missing_values=[sentinel], out_of_range="reject")
    assert (in_loads(count), count.missing, count.min) == (([(8, 4)], [0, 12]), 1, 0)


def test_masked_samples_and_none_are_missing():
    for samples in (np.ma.array([0, 5, 9, 1], mask=[0, 0, 1, 0]), [0, 5, None, 1]):
        count = counted(samples, unit_grid(0, 9))
        assert (count.residue.tolist(), count.missing) == ([0, 5, 1], 1)


def test_reject_changes_nothing_in_any_channel():
    bank = CounterBank(
        [RainflowCounter(unit_grid(0, 5), out_of_range=policy) for policy in ("clip", "reject")]
    )
    with pytest.raises(OutOfRangeError, match="sample 2 is the load 7") as caught:
        bank.push([[0, 0], [9, 5], [0, 7]])
    assert caught.value.column == 1
    assert [count.samples for count in bank.counts()] == [0, 0]


def test_cells_count_past_32_bits():
    counter = RainflowCounter(unit_grid(0, 1), 0)
    counter._memory.cells[2] = 2**40
    counter = RainflowCounter.restore(counter.save())
    counter.push([0, 1, 0, 1, 0])
    assert counter.count().matrix[1, 0] == 2**40 + 1


@pytest.mark.parametrize(
    ("make", "field"),
    [
        (lambda: Grid(1, 1), "lower"),
        (lambda: Grid(NAN, 1), "lower"),
        (lambda: Grid(0, float("inf")), "upper"),
        (lambda: Grid(0, 1, 1), "classes"),
        (lambda: Grid(0, 1, 1025), "classes"),
        (lambda: Grid(0, 1, 8.5), "classes"),
        (lambda: Grid(1e16, 1e16 + 2), "upper"),
        (lambda: RainflowCounter(Grid(0, 1), -1), "gate"),
        (lambda: RainflowCounter(Grid(0, 1), scale=0), "scale"),
        (lambda: RainflowCounter(Grid(0, 1), valid_range=(2, 1)), "valid_range"),
        (lambda: RainflowCounter(Grid(0, 1), out_of_range="wrap"), "out_of_range"),
        (lambda: counted([1j], Grid(0, 1)), "samples"),
        (lambda: counted(["1"], Grid(0, 1)), "samples"),
        (lambda: counted([[1, 2], [3, 4]], Grid(0, 1)), "samples"),
        (lambda: RainflowCounter.restore(b"nonsense" * 4), "saved"),
        (lambda: RainflowCounter.restore(RainflowCounter(Grid(0, 1)).save()[:-1]), "saved"),
        (lambda: Count(Grid(0, 1, 2), [[0, 1]], []), "matrix"),
    ],
)
def test_bad_input_names_its_field(make, field):
    with pytest.raises(ParameterError) as caught:
        make()
    assert caught.value.field == field


@pytest.mark.parametrize("matrix", [[[0, -1], [0, 0]], [[0, NAN], [0, 0]]])
def test_a_bad_cell_is_named(matrix):
    with pytest.raises(ImpossibleCountError, match=r"cell \(0, 1\)"):
        Count(Grid(0, 1, 2), matrix, [])


@pytest.mark.parametrize("grid", [unit_grid(0, 7), None])
def test_damaged_stored_state_is_refused_or_harmless(grid):
    counter = RainflowCounter(grid, 0, classes=8)
    counter.push([3, 4, 2, 5, 1, 7, 0, 6, 2, 4, 1, 5])
    saved, rng, refused = counter.save(), np.random.default_rng(0), 0
    for _ in range(500):
        body = bytearray(saved[12:])
        body[rng.integers(len(body))] = rng.integers(256)
        try:
            counter = RainflowCounter.restore(seal(saved[:4], bytes(body)))
        except ParameterError:
            refused += 1
        else:
            counter.push(rng.integers(-9, 18, 200).astype(float))
            check_residue(counter.count().replace().residue)
    assert refused > 100
