import bisect
import itertools

import numpy as np
import pytest

from rainstream_kernels import Grid, RainflowCounter
from rainstream_kernels.methods import cycles
from rainstream_kernels.spectral import count_from_trough_peak
from tests.kernels.methods.loads import refused_field


def test_matrix_is_that_of_a_simulated_chain():
    generator, grid, pairs = np.random.default_rng(1), Grid(-0.5, 7.5, 8), 200_000
    rises = np.triu(generator.random((8, 8)) ** 2)
    rises *= pairs / rises.sum()
    tables = [(rows.cumsum(axis=1) / rows.sum(axis=1, keepdims=True)).tolist() for rows in (rises, rises.T)]
    chain = [0]
    for step, chance in enumerate(generator.random(2 * pairs).tolist()):
        chain.append(bisect.bisect(tables[step % 2][chain[-1]], chance))
    counter = RainflowCounter(grid, gate=0)
    counter.push(chain)
    simulated = cycles(counter.count().to_symmetric(), "repeat")
    expected = count_from_trough_peak(rises, grid).count.matrix
    assert (np.abs(simulated - expected) <= 4 * np.sqrt(expected)).all()
    assert np.abs(simulated - expected).sum() < 0.015 * expected.sum()


@pytest.mark.parametrize("classes", [2, 3, 14, 31, 55])
def test_blocks_give_what_one_linear_system_for_each_cell_gives(classes):
    generator = np.random.default_rng(classes)
    rises = np.triu(generator.random((classes, classes)) * (generator.random((classes, classes)) < 0.7))
    rises[0, 1:] += 0.1
    rises[:-1, -1] += 0.1
    up, down = (rows / np.maximum(rows.sum(axis=1, keepdims=True), 1e-99) for rows in (rises, rises.T))
    loops = count_from_trough_peak(rises, Grid(0, 1, classes)).count.matrix
    for i, j in itertools.combinations(range(classes), 2):
        inner = slice(i + 1, j)
        system = np.eye(j - i - 1) - down[inner, inner] @ up[inner, inner]
        escape = np.linalg.solve(system, down[inner, inner] @ up[inner, j:].sum(axis=1))
        rate = rises[: i + 1, j:].sum() + rises[: i + 1, inner].sum(axis=0) @ escape
        assert loops[: i + 1, j:].sum() == pytest.approx(rate, rel=1e-9)


def test_parts_that_never_meet_keep_their_own_loops():
    rises = np.zeros((6, 6), dtype=int)
    rises[0, 5], rises[2, 3], rises[1, 1] = 4, 8, 2
    result = count_from_trough_peak(rises, Grid(0, 12, 6))
    assert np.array_equal(result.count.matrix, np.triu(rises, 1))
    assert result.ranges.tolist() == [2, 4, 6, 8, 10]
    assert result.range_density == pytest.approx([1 / 3, 0, 0, 0, 1 / 6])


@pytest.mark.parametrize("matrix", [[[0, 1]], [[0, -1], [0, 0]], [[0, 1], [1, 0]], [[0, np.nan], [0, 0]]])
def test_impossible_matrices_are_named(matrix):
    assert refused_field(lambda: count_from_trough_peak(matrix, Grid(0, 1, 2))) == "matrix"
