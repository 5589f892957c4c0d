import numpy as np
import pytest

from rainstream_kernels import ParameterError
from rainstream_kernels.combining import combine, damage_by_direction, load_rose, projections, rosette
from rainstream_kernels.fatigue import SNCurve
from tests.gauges import MODULUS, POISSON, along, cycles, microstrains, tension, torsion

CURVE = SNCurve(amplitude=100, cycles=1e6, slope=5)
ANGLES = np.arange(0, 180, 10)


def planes(layout=45, **options):
    return rosette(MODULUS, POISSON, layout=layout, strain_factor=1e-6, **options)


def damages(rated):
    return [each.damage for each in rated.damages]


def test_a_sum_has_the_bits_of_plain_arithmetic_however_it_is_cut():
    random = np.random.default_rng(1)
    rows, factors = random.normal(size=(700, 5)).astype("f4"), random.normal(size=(3, 5))
    loads, expected = rows.astype(float), np.zeros((700, 3))
    for channel in range(5):
        expected += loads[:, [channel]] * factors[:, channel]
    assert np.array_equal(combine(rows, factors), expected)
    pieces = [combine(piece, factors[1]) for piece in np.split(rows, [0, 1, 4, 133, 400])]
    assert np.array_equal(np.concatenate(pieces), expected[:, 1])


def test_a_sum_is_missing_wherever_an_input_is():
    rows = np.ma.masked_equal([[1, 2], [np.nan, 2], [1, np.inf], [7, 2], [1e308, 0]], 7)
    assert np.array_equal(combine(rows, [2, 0]), [2, *[np.nan] * 4], equal_nan=True)


@pytest.mark.parametrize("layout", [45, 60])
def test_planes_carry_the_normal_stress_of_any_state(layout):
    stresses = np.random.default_rng(2).normal(0, 100, (50, 2, 2))
    stresses += stresses.transpose(0, 2, 1)
    expected = np.column_stack([along(stresses, angle) for angle in ANGLES])
    assert planes(layout).loads(microstrains(stresses, layout)) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("layout", [45, 60])
@pytest.mark.parametrize("angle", [0, 30, 110])
def test_pure_tension_is_critical_along_itself(layout, angle):
    gauges = microstrains(tension(cycles(200, 50), angle), layout)
    rated = damage_by_direction(gauges, planes(layout), CURVE)
    assert (rated.critical.angle, rated.ties) == (angle, [])
    assert damages(rated) == pytest.approx(50 * 2**5 / 1e6 * np.cos(np.radians(ANGLES - angle)) ** 10)


def test_pure_torsion_is_critical_on_both_diagonals():
    rated = damage_by_direction(microstrains(torsion(cycles(100, 50))), planes(step=15), CURVE)
    assert {rated.critical.angle, *(each.angle for each in rated.ties)} == {45, 135}
    assert damages(rated) == pytest.approx(50e-6 * np.abs(np.sin(np.radians(range(0, 360, 30)))) ** 5)


def test_a_rotating_load_damages_every_direction_alike():
    turn = np.radians(np.arange(0, 20 * 360, 5))
    rated = damage_by_direction(100 * np.column_stack([np.cos(turn), np.sin(turn)]), load_rose(), CURVE)
    assert damages(rated) == pytest.approx([20e-6] * 18)
    assert len(rated.ties) == 17


@pytest.mark.parametrize("both_signs", [False, True])
def test_projections_leave_no_direction_far_from_one_of_them(both_signs):
    spread = projections(both_signs=both_signs)
    vectors = np.array([each.factors for each in spread.items])
    assert len({each.label for each in spread.items}) == len(vectors) == 92 * (1 + both_signs)
    others = np.random.default_rng(3).normal(size=(3000, 3))
    cosines = others / np.linalg.norm(others, axis=1, keepdims=True) @ vectors.T
    assert np.degrees(np.arccos((cosines if both_signs else abs(cosines)).max(axis=1))).max() < 11
    for each in spread.items:
        angle, elevation = np.radians([each.angle, each.elevation])
        flat = np.cos(elevation)
        assert each.factors == pytest.approx([flat * np.cos(angle), flat * np.sin(angle), np.sin(elevation)])


def test_a_load_along_one_line_is_found_among_the_projections():
    rows = np.outer(cycles(100, 5), [0, np.cos(np.pi / 3) / 1000, np.sin(np.pi / 3)])
    rated = damage_by_direction(rows, projections(factors=[1, 1000, 1]), CURVE)
    assert (rated.critical.label, max(damages(rated))) == ("090e60", pytest.approx(5e-6))


def test_no_damage_has_no_critical_direction():
    assert damage_by_direction(np.ones((9, 2)), load_rose(), CURVE).critical is None


@pytest.mark.parametrize(
    ("call", "field"),
    [
        (lambda: combine([[1, 2]], [1, 2, 3]), "rows"),
        (lambda: combine([[1, 2]], [1, np.nan]), "factors"),
        (lambda: combine([[1, 2]], "ab"), "factors"),
        (lambda: rosette(0, 0.3), "modulus"),
        (lambda: rosette(1, 1), "poisson"),
        (lambda: rosette(1, 0.3, layout=90), "layout"),
        (lambda: load_rose(step=7), "step"),
        (lambda: load_rose(factors=[1, 0]), "factors"),
        (lambda: projections(step=20), "step"),
        (lambda: damage_by_direction([[1, 2]], projections(), CURVE), "rows"),
    ],
)
def test_bad_input_names_its_parameter(call, field):
    with pytest.raises(ParameterError) as refusal:
        call()
    assert refusal.value.field == field
