"""Loads and counts that the tests of the methods share."""

import numpy as np
import pytest
from hypothesis import strategies as st

from rainstream_kernels import Count, Grid, ParameterError
from tests import reference

# Few values, so that ties and plateaus are common.
# Drawn as bytes, which is several times quicker than as a list.
tied_loads = st.binary(max_size=30).map(lambda drawn: [byte % 9 - 4 for byte in drawn])


def count_of(samples, grid=None):
    """The count with no gate. By default classes are one wide and centred on the integers from -12 to 12."""
    grid = grid or Grid(-12.5, 12.5, 25)
    return Count(grid, *reference.count(samples, grid.lower, grid.upper, grid.classes, gate=0))


def wandering(size, seed=1):
    """A load with loops of all sizes about a drifting mean. It stays within about ±4."""
    noise = np.random.default_rng(seed).normal(size=size)
    return 0.8 * noise + np.sin(np.arange(size) / 17)


def listed(matrix, grid):
    """Whole loops as sorted [from, to] loads."""
    return [grid.centres[cell].tolist() for cell in np.argwhere(matrix) for _ in range(matrix[tuple(cell)])]


def refused_field(call):
    with pytest.raises(ParameterError) as refusal:
        call()
    return refusal.value.field
