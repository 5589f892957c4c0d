import fatpack
import numpy as np
import pytest

from rainstream_kernels.fatigue import STANDARD_CURVES, damage, damage_of_signal, standard_curve
from tests.kernels.methods.loads import count_of, refused_field

RANGES = np.geomspace(5, 900, 200)


@pytest.mark.parametrize("name", [name for name in STANDARD_CURVES if name.startswith("EN")])
def test_eurocode_is_that_of_fatpack(name):
    theirs = fatpack.TriLinearEnduranceCurve(float(name.partition("/")[2]))
    ours = standard_curve(name).damage_per_cycle(RANGES / 2)
    np.testing.assert_allclose(ours, 1 / theirs.get_endurance(RANGES), rtol=1e-12, atol=1e-30)


@pytest.mark.parametrize(
    ("name", "slope", "log_a", "knee"),
    [
        ("D/air", 3, 12.164, 1e7),
        ("B1/air", 4, 15.117, 1e7),
        ("W3/cathodic", 3, 10.570, 1e6),
        ("F/corrosion", 3, 11.378, 1e30),
    ],
)
def test_dnv_is_that_of_fatpack(name, slope, log_a, knee):
    theirs = fatpack.BiLinearEnduranceCurve(1.0)
    theirs.Nc, theirs.Nd, theirs.m1, theirs.m2 = 10**log_a, knee, slope, 5
    ours = standard_curve(f"DNV-RP-C203:2016/{name}").damage_per_cycle(RANGES / 2)
    np.testing.assert_allclose(ours, 1 / theirs.get_endurance(RANGES), rtol=5e-3)  # The table is rounded.


def test_the_lines_of_each_dnv_curve_meet_at_its_knee():
    for environment, knee in (("air", 1e7), ("cathodic", 1e6)):
        knees = [standard_curve(name).knee_cycles for name in STANDARD_CURVES if name.endswith(environment)]
        assert knees == pytest.approx([knee] * 14, rel=0.01)


def test_eurocode_gives_no_damage_until_a_range_reaches_the_knee():
    curve, small = standard_curve("en1993-1-9:2005/71"), [0, 4] * 50
    for rate in (damage_of_signal, lambda load, *rest, **more: damage(count_of(load), *rest, **more)):
        below = rate(small, curve, stress_factor=10)
        assert below.damage == below.by_cell.sum() == 0
        assert "fatigue limit of 52.31" in below.warnings[0]
        theirs = fatpack.TriLinearEnduranceCurve(71).find_miner_sum(np.array([40.0] * 50 + [60.0]))
        assert rate([*small, 0, 6], curve, stress_factor=10).damage == pytest.approx(theirs)
        assert rate([*small, 0, 6], curve, stress_factor=10, residue="keep").damage > 0
        assert "ranges and MPa" in below.assumptions[1]


def test_a_name_needs_its_edition():
    assert refused_field(lambda: standard_curve("EN1993-1-9/71")) == "standard"
