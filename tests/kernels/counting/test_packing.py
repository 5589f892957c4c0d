"""Counts and counters in format 2: whole, small, and refused if damaged."""

import dataclasses

import numpy as np
import pytest

from rainstream_kernels import Count, Grid, ParameterError, RainflowCounter
from rainstream_kernels.counting.packed_count import pack_count, unpack_count
from tests.loads import band, counted, unit_grid

ROAD = band(1_000_000)


@pytest.mark.parametrize(
    "count",
    [
        counted(ROAD[:900], None).replace(duration=0.9),
        counted([], Grid(0, 1, 1024, edge_rule="afnor")),
        Count(Grid(0, 3, 3), [[0, 2**60, 0], [64, 0, 65], [0, 2**32, 0]], [2, 0], samples=2**63 - 1),
        Count(Grid(0, 3, 3), [[0, 0.1, 1e-300], [0, 0, 7], [0, 0, 0]], [], True, swallowed=0),
    ],
)
def test_a_packed_count_keeps_every_field(count):
    again = unpack_count(pack_count(count))
    assert (again, again.grid.automatic, again.matrix.dtype) == (
        count,
        count.grid.automatic,
        count.matrix.dtype,
    )
    for field in dataclasses.fields(Count)[3:]:
        assert getattr(again, field.name) == getattr(count, field.name)


def test_a_road_count_is_small():
    counter = RainflowCounter(Grid.around(ROAD.min(), ROAD.max()))
    counter.push(ROAD)
    assert len(pack_count(counter.count())) < len(counter.save()) < 2800


def test_every_changed_or_missing_byte_is_noticed():
    counter = RainflowCounter(unit_grid(0, 7))
    counter.push([0, 7, 2, 5, 0])
    for saved, read in (
        (counter.save(), RainflowCounter.restore),
        (pack_count(counter.count()), unpack_count),
    ):
        for at in range(len(saved)):
            for damaged in (saved[:at], saved[:at] + bytes([saved[at] ^ 3]) + saved[at + 1 :]):
                with pytest.raises(ParameterError):
                    read(damaged)


def test_what_thinning_left_out_is_added_to_the_tallies():
    whole, thinned = RainflowCounter(unit_grid(0, 7)), RainflowCounter(unit_grid(0, 7))
    whole.push([0, 3, 2.5, np.nan, 8, 9, 1])
    thinned.push([0, 9, 1])
    thinned._tally(4, 1, 1, 1)
    assert thinned.save() == whole.save()
