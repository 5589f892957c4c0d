"""Results over REST."""

import numpy as np
import pytest

from rainstream_kernels import Grid, fatigue, hysteresis, methods, spectral
from tests.loads import band, counted
from tests.rest import (
    CURVE,
    GRID,
    STEEL,
    assert_counted,
    channel,
    drive,
    matrix,
    new_count,
    ok,
    refused,
)

LOAD = band(8000)
COUNT = counted(LOAD, Grid(**GRID), None)


@pytest.mark.parametrize("kind", ["channel", "count"])
def test_results_equal_the_librarys(service, name, kind):
    channel(service, name, LOAD)
    id = name if kind == "channel" else new_count(service, channel=name)["id"]
    url = f"/v1/{kind}s/{id}"
    assert_counted(matrix(service, id, kind), LOAD)
    assert (
        matrix(service, id, kind, residue="half", form="symmetric")["counts"]
        == methods.cycles(COUNT.to_symmetric(), "half").tolist()
    )
    assert matrix(service, id, kind, form="range_mean")["counts"] == methods.range_mean(COUNT).matrix.tolist()
    assert ok(service.http.get(url + "/matrix?format=png")).startswith(b"\x89PNG")
    model, material = {"gamma": 1e-4, "kappa": 3}, fatigue.Material(**STEEL)
    for route, body, field, expected in [
        ("damage", {"curve": CURVE}, "damage_upper", fatigue.damage(COUNT, fatigue.SNCurve(**CURVE))),
        (
            "equivalent-load",
            {"slope": 4, "cycles": 10},
            "range",
            fatigue.damage_equivalent_load(COUNT, slope=4, cycles=10),
        ),
        (
            "energy",
            {"model": model},
            "energy",
            hysteresis.dissipated_energy(COUNT, hysteresis.PrandtlIshlinskii(**model)),
        ),
        (
            "local-strain",
            {"material": STEEL, "notch_factor": 150, "seed": 3},
            "damage",
            fatigue.local_strain_damage(COUNT, material, notch_factor=150, seed=3),
        ),
        (
            "stress-strain",
            {"model": model},
            "strain",
            hysteresis.residue_response(COUNT, hysteresis.PrandtlIshlinskii(**model)),
        ),
        (
            "local-strain",
            {"material": STEEL, "notch_factor": 150, "method": "reconstruction"},
            "damage",
            fatigue.local_strain_damage_of_reconstruction(COUNT, material, notch_factor=150),
        ),
        ("memory-curve", None, "values", hysteresis.residue_memory(COUNT)),
        ("load-spectrum", None, "cumulative_cycles", methods.load_spectrum(COUNT)),
        ("range-pairs", None, "cycles", methods.range_pairs(COUNT)),
        ("level-crossings", None, "rising", methods.level_crossings(COUNT)),
        ("peaks", None, "valleys", methods.peaks(COUNT)),
    ]:
        result = ok(service.http.request("POST" if body else "GET", f"{url}/{route}", json=body))
        assert np.array_equal(result[field], getattr(expected, field)), route
        assert result["assumptions"] == list(expected.assumptions)


def test_impossible_parameters_name_their_field(service, name):
    url = f"/v1/channels/{channel(service, name, LOAD)}"
    for route, body, field in [
        ("damage", {"curve": CURVE | {"slope": -5}}, "curve.slope"),
        ("damage", {"curve": CURVE, "mean_stress": {"method": "fkm"}}, "mean_stress.sensitivity"),
        ("local-strain", {"material": STEEL | {"b": 0.1}}, "material.b"),
        ("energy", {"model": {"gamma": -1, "kappa": 2}}, "model.gamma"),
    ]:
        assert refused(service.http.post(f"{url}/{route}", json=body), 422, "invalid")["field"] == field


def test_a_spectrum_becomes_a_count_with_a_damage_and_a_drive(service):
    body = {"frequency": [5, 10, 15], "psd": [0, 0.2, 0], "duration": 600, **GRID}
    made = ok(service.http.post("/v1/spectral", json=body | {"curve": CURVE}))
    expected = spectral.count_from_spectrum(
        spectral.Spectrum(body["frequency"], body["psd"]), Grid(**GRID), duration=600
    )
    assert np.allclose(matrix(service, made["id"], "count")["counts"], expected.count.matrix)
    rated = ok(service.http.post(f"/v1/counts/{made['id']}/damage", json={"curve": CURVE}))["damage"]
    assert made["damage"]["markov"] == rated == pytest.approx(made["damage"]["dirlik"], rel=0.15)
    assert drive(service, count=made["id"], allow_clipped=True)["loops"] == pytest.approx(
        made["loops"], abs=2
    )
    from_csv = ok(
        service.http.post(
            "/v1/spectral", params={"duration": 600, **GRID}, content="Hz;PSD\n5;0\n10;0,2\n15;0\n"
        )
    )
    assert from_csv["loops"] == made["loops"]
    assert (made["method"], made["warnings"], made["damage"]["count"]) == ("markov", [], rated)
    refused(service.http.post("/v1/spectral?method=simulation", json=body), 422, "invalid")
    chain = ok(
        service.http.post(
            "/v1/spectral", json={"trough_peak": [[0, 0, 9], [0, 0, 0], [0, 0, 0]], "lower": 0, "upper": 3}
        )
    )
    assert chain["loops"] == pytest.approx(9)
