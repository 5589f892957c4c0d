"""The counter equals the plain reference, however the samples are typed, laid out, cut up and saved."""

import copy
import math
import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rainstream_kernels import CounterBank, Grid, RainflowCounter
from rainstream_kernels.counting.packed_count import pack_count
from tests import reference
from tests.loads import band, counted, unit_grid

DTYPES = ["f2", "f4", "f8", "g", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8", ">f4", ">i2"]


def assert_equals_reference(count, loads, gate, grid=None):
    grid = grid or count.grid
    matrix, residue = reference.count(
        loads, grid.lower, grid.upper, grid.classes, gate, grid.edge_rule == "afnor"
    )
    assert np.array_equal(count.matrix, matrix)
    assert count.residue.tolist() == residue
    present = [x for x in np.asarray(loads, dtype=float).tolist() if np.isfinite(x)]
    assert (count.samples, count.missing) == (len(loads), len(loads) - len(present))
    assert count.clipped == sum(not grid.lower <= x <= grid.upper for x in present)
    assert (count.min, count.max) == (min(present, default=None), max(present, default=None))
    steps = np.sign(np.diff(present))
    branches = np.count_nonzero(np.diff(steps[steps != 0], prepend=0))
    assert count.swallowed == math.ceil((branches - max(len(residue) - 1, 0)) / 2) - count.loops


def rough_load(rng, samples):
    """Loads from 0 to 100 of many textures: smooth, white, stepped, flat and constant in amplitude."""
    kind = rng.integers(5)
    if kind == 4:
        return np.resize(rng.integers(0, 101, rng.integers(2, 9)), samples).astype(float)
    load = np.clip(50 + 18 * band(samples, rng.integers(1000), rng.choice([0.03, 0.3, 0.95])), 0, 100)
    if kind == 1:
        load = np.clip(load + rng.normal(0, 2, samples), 0, 100)
    if kind == 2:
        load = np.round(load / 10) * 10
    return np.repeat(load, rng.integers(1, 4, samples))[:samples] if kind == 3 else load


def pushed_in_pieces(rng, counter, samples):
    for piece in np.split(samples, np.sort(rng.integers(0, len(samples) + 1, rng.integers(0, 8)))):
        counter.push(piece)
        if rng.random() < 0.5:
            counter.count()
            counter = RainflowCounter.restore(counter.save())
    return counter


@given(st.lists(st.integers(0, 5) | st.just(float("nan")), max_size=24), st.sampled_from([0, 1, 2.5]))
def test_every_split_with_a_save_between(samples, gate):
    for cut in range(len(samples) + 1):
        counter = RainflowCounter(unit_grid(0, 5), gate)
        counter.push(np.array(samples[:cut], dtype=float))
        counter = RainflowCounter.restore(counter.save())
        counter.push(np.array(samples[cut:], dtype=float))
        assert_equals_reference(counter.count(), samples, gate)


@pytest.mark.parametrize("dtype", DTYPES)
def test_any_dtype_settings_and_cuts(dtype):
    rng = np.random.default_rng(DTYPES.index(dtype))
    for _ in range(40):
        samples = rough_load(rng, rng.choice([5, 70, 700, 3000, 40_000], p=[0.1, 0.3, 0.3, 0.2, 0.1])).astype(
            dtype
        )
        scale, bias = [(1, 0), (0.1, 3), (-2.5, 1e3)][rng.integers(3)]
        if samples.dtype.kind == "f" and rng.random() < 0.4:
            samples[rng.integers(0, len(samples), 5)] = rng.choice([np.nan, np.inf, -np.inf], 5)
        loads = samples.astype(float) * scale + bias
        lower, upper = sorted(np.array([[0, 100], [20, 70]][rng.integers(2)]) * scale + bias)
        classes = int(rng.choice([2, 5, 10, 64, 100, 1024], p=[0.1, 0.2, 0.3, 0.2, 0.18, 0.02]))
        grid = Grid(lower, upper, classes, edge_rule=["up", "afnor"][rng.integers(2)])
        gate = [None, 0, abs(scale), 10 * abs(scale), 60 * abs(scale)][rng.integers(5)]
        options = {}
        if rng.random() < 0.3:
            options["missing_values"] = [50, -9999]
            loads[samples == 50] = np.nan
        if rng.random() < 0.3:
            options["valid_range"] = low, high = sorted(np.array([10, 90]) * scale + bias)
            loads[(loads < low) | (loads > high)] = np.nan
        counter = pushed_in_pieces(
            rng, RainflowCounter(grid, gate, scale=scale, bias=bias, **options), samples
        )
        assert_equals_reference(counter.count(), loads, gate)
        whole = RainflowCounter(grid, gate, scale=scale, bias=bias, **options)
        whole.push(samples)
        assert whole.save() == counter.save()


@pytest.mark.parametrize("dtype", ["f4", "f8", "i2", "i4"])
def test_interleaved_channels(dtype):
    rng = np.random.default_rng(5)
    for columns, rows in [(2, 9000), (3, 77), (7, 8), (8, 600), (9, 1), (19, 1000), (8, 9000), (67, 130)]:
        samples = np.column_stack([rough_load(rng, rows) for _ in range(columns)]).astype(dtype)
        bank = CounterBank([RainflowCounter(Grid(0, 100, 5 + column)) for column in range(columns)])
        bank.push(samples[: rows // 9])
        bank.push(samples[rows // 9 :])
        for column, count in enumerate(bank.counts()):
            assert_equals_reference(count, samples[:, column], None)


def test_strided_unaligned_and_read_only_input():
    load = band(150_000).astype(np.float32)
    unaligned = np.frombuffer(b"x" + load.tobytes(), dtype=np.float32, offset=1)
    for view in (load[::2], load[::-1], unaligned, load.reshape(-1, 3)[:, 1], np.broadcast_to(load[0], 9)):
        assert counted(view, Grid(-5, 5)) == counted(view.tolist(), Grid(-5, 5))


@pytest.mark.parametrize("dtype", ["f4", "f8"])
@pytest.mark.parametrize("step", [1, 2])
def test_floats_are_not_copied(dtype, step):
    load = np.resize(band(1000), 16_000_000).astype(dtype)[::step]
    counter, peaks = RainflowCounter(Grid(-5, 5)), []
    counter.push(load[:100])
    for part in (load[: load.size // 4], load):
        tracemalloc.start()
        counter.push(part)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < min(1.1 * peaks[0], load.nbytes / 8)


def test_no_cell_ever_falls():
    counter, before = RainflowCounter(Grid(-4, 4, 12)), 0
    for sample in band(1500):
        counter.push(sample)
        assert (counter.count().matrix >= before).all()
        before = counter.count().matrix


def test_the_longest_residue_fits():
    growing = [point for step in range(512) for point in (511 - step, 512 + step)]
    points = growing + growing[::-1][1:]
    assert counted(points, unit_grid(0, 1023)).residue.tolist() == points


@pytest.mark.parametrize("edge_rule", ["up", "afnor"])
def test_extend_equals_counting_on_the_final_grid(edge_rule):
    rng = np.random.default_rng(3)
    for trial in range(30):
        # Whole numbers lie on class edges. Every third load needs more than 1,024 classes.
        samples = np.round((rough_load(rng, 400) - 50) * (1, 3, 17)[trial % 3])
        make = lambda: RainflowCounter(Grid(-2, 2, 4, edge_rule=edge_rule), 0, out_of_range="extend")  # noqa: E731
        whole, pieces = make(), pushed_in_pieces(rng, make(), samples)
        whole.push(samples)
        assert whole.save() == pieces.save()
        assert whole.grid.width == 1
        assert whole.count().clipped == 0 or whole.grid.classes == 1024
        assert_equals_reference(whole.count(), samples, 0)


def test_extending_one_channel_leaves_its_neighbours_alone():
    samples = np.column_stack([band(500, 1), band(500, 2) * np.linspace(0, 9, 500), band(500, 3)])
    counters = [
        RainflowCounter(Grid(-4, 4, 8), 0, out_of_range=policy) for policy in ("clip", "extend", "clip")
    ]
    bank = CounterBank(counters)
    for rows in np.array_split(samples, 9):
        bank.push(rows)
    assert [count.grid.classes > 8 for count in bank.counts()] == [False, True, False]
    for column, count in enumerate(bank.counts()):
        assert_equals_reference(count, samples[:, column], 0)


@pytest.mark.parametrize("dtype", ["f4", "f8", "i2"])
def test_a_bank_equals_single_counters_whatever_its_channels_hold(dtype):
    rng = np.random.default_rng(8)
    kinds = [
        {"grid": Grid(0, 100), "scale": -1, "bias": 100},
        {"grid": Grid(20, 70, 9)},
        {"grid": Grid(0, 100), "missing_values": [50, 0.1]},
        {"grid": Grid(40, 60, 4), "out_of_range": "extend", "missing_values": [0.1]},
        {"grid": Grid(0, 100), "out_of_range": "reject"},
        {"classes": 16},
    ]
    for columns, rows, odd in [(5, 300, 1), (9, 40_000, 0.1), (17, 7000, 0.8), (70, 700, 0.05), (24, 193, 0)]:
        samples = np.column_stack([rough_load(rng, rows) for _ in range(columns)]).astype(dtype)
        if samples.dtype.kind == "f":
            places = rng.integers(0, rows, 9), rng.integers(0, columns, 9)
            samples[places] = rng.choice([np.nan, np.inf, 0.1], 9)
            samples[[0, 64, -1], [1, 2, 3]] = np.nan
        counters = [RainflowCounter(**kinds[rng.integers(6) * (rng.random() < odd)]) for _ in range(columns)]
        bank = CounterBank(counters)
        for piece in np.split(samples, [1, 1, rows // 3]):
            bank.push(piece)
        for column, (counter, count) in enumerate(zip(counters, bank.counts(), strict=True)):
            counter.push(samples[:, column])
            assert pack_count(count) == pack_count(counter.count())


def test_a_counter_can_be_copied_and_sent_to_another_process():
    rows = band(800).reshape(-1, 8)
    bank = CounterBank([RainflowCounter(Grid(-4, 4))] * 8)
    bank.push(rows[:50])
    for twin in (pickle.loads(pickle.dumps(bank)), copy.deepcopy(bank)):
        twin.push(rows[50:])
        assert twin.counts() == [counted(column, Grid(-4, 4), None) for column in rows.T]
