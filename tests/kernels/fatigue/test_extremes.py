"""Finite but absurd parameters give numbers or a named error: never NaN, and never a warning."""

import contextlib
import dataclasses

import numpy as np
import pytest

from rainstream_kernels import Grid, ParameterError
from rainstream_kernels.fatigue import (
    Material,
    MeanStress,
    SNCurve,
    damage,
    damage_equivalent_load,
    local_strain_damage,
)
from rainstream_kernels.hysteresis import PrandtlIshlinskii, dissipated_energy, stress_strain_response
from rainstream_kernels.spectral import Spectrum, count_from_spectrum, spectral_damage
from tests.kernels.methods.loads import count_of, wandering

COUNT = count_of(wandering(60), Grid(-3, 3, 8))
SIZES = [5e-324, 1e-300, 1e-100, 1e-9, 0.001, 0.3, 0.9, 1.0, 1.5, 7.0, 1000.0, 1e9, 1e100, 1e300, 1.7e308]


def curve(pick):
    rule = pick([{}, {"miner": "original"}, {"miner": "haibach"}, {"slope_below_knee": pick()}])
    knee = {"knee_cycles": pick(), "cutoff_amplitude": pick()} if rule and pick([0, 1]) else {}
    return SNCurve(pick(), pick(), pick(), **rule, **knee)


def correction(pick):
    strong = MeanStress(pick(["goodman", "gerber"]), ultimate_strength=pick())
    return pick([None, strong, MeanStress("swt"), MeanStress("fkm", sensitivity=0.5)])


def count(pick):
    grid = Grid(pick([-1, 0, 0.5]) * (size := pick()), size, 8)
    return COUNT.replace(grid=grid, matrix=COUNT.matrix * pick([1, 5e-324, 1e-200, 0.5, 1e16]))


def material(pick):
    return Material(
        pick(), pick(), pick([0.001, 0.2, 1]), pick(), pick(), -pick([0.001, 10]), -pick([0.001, 10])
    )


def law(pick, **more):
    return PrandtlIshlinskii(pick(), pick([1 + 1e-12, 2, 1000]), pick([0, pick()]), E=pick(), **more)


def spectrum(pick):
    return Spectrum(np.unique([0, pick(), pick(), pick()]), [pick([0, pick()]) for _ in range(4)])


CALLS = {
    "damage": lambda pick: damage(count(pick), curve(pick), mean_stress=correction(pick)),
    "equivalent": lambda pick: damage_equivalent_load(
        count(pick), slope=pick(), cycles=pick(), mean_stress=correction(pick)
    ),
    "local strain": lambda pick: local_strain_damage(
        count(pick), material(pick), notch_factor=pick(), samples=50, threads=1
    ),
    "energy": lambda pick: dissipated_energy(count(pick), law(pick), stress_factor=pick()),
    "response": lambda pick: stress_strain_response(
        [pick(), 0, -pick(), pick()], law(pick, softening_stress=pick(), softening_exponent=pick())
    ),
    "markov": lambda pick: count_from_spectrum(spectrum(pick), count(pick).grid, duration=pick()),
    "dirlik": lambda pick: spectral_damage(spectrum(pick), curve(pick), duration=pick()),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.long] * (name == "markov")) for name in CALLS]
)
def test_no_nan(name):
    generator, results = np.random.default_rng(1), []

    def pick(choices=SIZES):
        return choices[generator.integers(len(choices))]

    for _ in range(150):
        with contextlib.suppress(ParameterError):
            results.append(CALLS[name](pick))
    assert len(results) > 10
    for result in results:
        for field in dataclasses.fields(result):
            if field.name not in ("assumptions", "count", "method", "warnings"):
                assert not np.isnan(0 if (value := getattr(result, field.name)) is None else value).any(), (
                    result
                )
