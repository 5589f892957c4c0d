import numpy as np
import pytest

from rainstream_kernels import hysteresis
from tests.loads import counted, unit_grid

MODEL = hysteresis.PrandtlIshlinskii(1e-3, 3, r0=2)


@pytest.mark.parametrize("seed", range(10))
def test_a_count_leaves_the_memory_and_strain_that_its_signal_leaves(seed):
    load = np.random.default_rng(seed).integers(-20, 21, 200)
    count = counted(load, unit_grid(-20, 20))
    curve = hysteresis.residue_memory(count)
    for radius in (0.5, 3, 7.25, 15, 30):
        assert np.interp(radius, curve.radii, curve.values) == pytest.approx(
            hysteresis.play(load, radius)[-1]
        )
    way, whole = (
        hysteresis.residue_response(count, MODEL, stress_factor=2),
        hysteresis.stress_strain_response(2 * load, MODEL),
    )
    assert [way.strain[-1], way.strain.max()] == pytest.approx([whole.strain[-1], whole.strain.max()])


def test_an_empty_count_leaves_the_material_unloaded():
    count = counted([], unit_grid(0, 1))
    assert hysteresis.residue_response(count, MODEL).strain.tolist() == [0]
    assert not hysteresis.residue_memory(count).values.any()
