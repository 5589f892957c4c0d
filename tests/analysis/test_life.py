"""Standard curves, time and warnings over REST."""

import numpy as np
import pytest

from rainstream.rating.damage import DamageRequest
from rainstream_kernels import Grid, fatigue
from tests.loads import band, counted
from tests.rest import CURVE, GRID, channel, ok

LOAD, STANDARD = band(4000), {"standard": "DNV-RP-C203:2016/D/air"}


def test_a_standard_curve_by_name_or_by_its_ranges(service, name):
    channel(service, name, LOAD, unit="kN")

    def rated(**body):
        return ok(service.http.post(f"/v1/channels/{name}/damage", json=body))

    curves = {curve.pop("standard"): curve for curve in ok(service.http.get("/v1/curves"))["items"]}
    assert len(curves) == 14 * 4
    own = {
        key: value for key, value in curves[STANDARD["standard"]].items() if key not in ("unit", "knee_range")
    }
    curve = fatigue.standard_curve(STANDARD["standard"])
    expected = fatigue.damage(
        counted(30 * LOAD, Grid(30 * GRID["lower"], 30 * GRID["upper"], GRID["classes"]), None), curve
    )
    result = rated(curve=STANDARD, stress_factor=30, by_cell=False)
    assert result["damage"] == rated(curve=own, stress_factor=30)["damage"] == pytest.approx(expected.damage)
    assert "by_cell" not in result
    assert result["duration"] is result["remaining_seconds"] is None
    assert "'kN'" not in str(result["warnings"])
    assert "'kN'" in rated(curve=STANDARD)["warnings"][0]
    status = ok(service.http.put(f"/v1/channels/{name}/curve", json={"curve": STANDARD, "stress_factor": 30}))
    assert (status["curve"]["curve"], status["damage"]) == (STANDARD, result["damage"])


@pytest.mark.parametrize(
    ("route", "body", "field"),
    [
        ("damage", {"curve": STANDARD | {"slope": 3}}, "curve.slope"),
        ("damage", {"curve": {"standard": "D"}}, "curve.standard"),
        ("damage", {"curve": CURVE | {"range": 3}}, "curve.range"),
        ("damage", {"curve": {"range": 3, "slope": 3}}, "curve.cycles"),
        ("damage", {"curve": CURVE, "stress_factor": 0}, "stress_factor"),
        ("equivalent-load", {"slope": 3, "frequency": 1}, "frequency"),
        ("equivalent-load", {"slope": 3}, "cycles"),
    ],
)
def test_a_mistake_names_its_field(service, name, route, body, field):
    channel(service, name, LOAD[:99])
    answer = service.http.post(f"/v1/channels/{name}/{route}", json=body)
    assert (answer.status_code, answer.json()["field"]) == (422, field)


def test_every_result_warns_of_clipping(service, name):
    channel(service, name, np.append(LOAD, GRID["upper"] + 1))
    for answer in (
        service.http.post(f"/v1/channels/{name}/equivalent-load", json={"slope": 3, "cycles": 1}),
        service.http.get(f"/v1/channels/{name}/load-spectrum"),
    ):
        assert "beyond the grid" in ok(answer)["warnings"][0]


def test_a_curve_of_the_first_format_is_read_and_written_as_it_was():
    stored = (
        '{"residue":"half","mean_stress":{"method":"goodman","ultimate_strength":9.0,"sensitivity":null},'
        '"curve":{"amplitude":2.0,"cycles":1000.0,"slope":5.0,"miner":null,"knee_cycles":null,'
        '"slope_below_knee":null,"cutoff_amplitude":0.0}}'
    )
    request = DamageRequest.model_validate_json(stored)
    assert (request.curve.build(), request.model_dump_json()) == (fatigue.SNCurve(2, 1000, 5), stored)
