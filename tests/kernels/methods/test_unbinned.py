import numpy as np
import pytest
import rainflow
from hypothesis import given
from hypothesis import strategies as st
from pylife.stress.rainflow import FourPointDetector, FullRecorder

from rainstream_kernels.methods import astm_loops, four_point_loops, three_point_loops
from tests import reference
from tests.kernels.methods.loads import refused_field, tied_loads, wandering


def unordered(loops):
    return sorted(zip(loops.ranges, loops.means, loops.cycles, strict=True))


@given(tied_loads, st.sampled_from([0, 1, 2.5]))
def test_four_point_rule_is_the_definition(load, gate):
    loops = four_point_loops(load, gate=gate)
    closed, residue = reference.four_point(reference.gated(load, gate))
    assert list(zip(loops.start, loops.turn, strict=True)) == closed
    assert loops.residue.tolist() == residue == [load[index] for index in loops.residue_index]
    assert [(load[i], load[j]) for i, j in zip(loops.start_index, loops.turn_index, strict=True)] == closed


@given(tied_loads, st.sampled_from([0, 1]))
def test_four_point_rule_with_repeat_is_the_three_point_rule(load, gate):
    repeated = four_point_loops(load, residue="repeat", gate=gate)
    assert unordered(repeated) == unordered(three_point_loops(load, gate=gate))


@given(tied_loads.filter(lambda load: len(reference.turning(load)) > 2))
def test_astm_is_the_rainflow_package_with_ties(load):
    assert unordered(astm_loops(load)) == sorted(cycle[:3] for cycle in rainflow.extract_cycles(load))


def test_astm_has_the_order_and_indices_of_the_rainflow_package():
    load = wandering(2000)
    loops = astm_loops(load)
    ours = np.column_stack((loops.ranges, loops.means, loops.cycles, loops.start_index, loops.turn_index))
    np.testing.assert_allclose(ours, list(rainflow.extract_cycles(load)), rtol=1e-14)


def test_missing_samples_keep_their_index_and_a_plateau_turns_at_its_first_sample():
    loops = four_point_loops([np.nan, 0, 5, np.inf, 1, 1, 4, -2, 6])
    assert (loops.start_index.tolist(), loops.turn_index.tolist()) == ([4], [6])
    assert "Missing samples (2)" in loops.assumptions[-1]


@pytest.mark.parametrize(("residue", "worth"), [("half", 0.5), ("full", 1)])
def test_int16_does_not_overflow(residue, worth):
    loops = four_point_loops(np.array([-20000, 20000, -20000], dtype=np.int16), residue=residue)
    assert unordered(loops) == [(40000, 0, worth)] * 2


@pytest.mark.parametrize("samples", [[[1, 2]], ["1"], [1j], [[1], [1, 2]], [1e308, -1e308]])
def test_bad_samples_are_named(samples):
    assert refused_field(lambda: astm_loops(samples)) == "samples"


def test_bad_options_are_named():
    assert refused_field(lambda: four_point_loops([1], residue="all")) == "residue"
    assert refused_field(lambda: three_point_loops([1], gate=-1)) == "gate"


@pytest.mark.parametrize("dtype", ["f4", "f8", ">i4"])
def test_a_long_signal_gives_the_loops_of_pylife_in_their_order(dtype):
    load = np.round(1000 * wandering(70_000)).astype(dtype)
    load[16_380:16_390] = 9000  # A plateau across two blocks.
    theirs = FourPointDetector(recorder=FullRecorder()).process(load.astype("f8")).recorder
    loops = four_point_loops(load)
    assert (loops.start.tolist(), loops.turn.tolist()) == (
        theirs.values_from.tolist(),
        theirs.values_to.tolist(),
    )
    assert (loops.start_index.tolist(), loops.turn_index.tolist()) == (
        theirs.index_from.tolist(),
        theirs.index_to.tolist(),
    )
    gaps = four_point_loops(np.insert(load.astype("f8"), [100, 20_000, 40_000], [np.inf, np.nan, -np.inf]))
    assert gaps.turn.tolist() == loops.turn.tolist()
