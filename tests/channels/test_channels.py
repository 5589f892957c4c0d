"""Channels over REST."""

import pytest

from rainstream_kernels import Grid, fatigue
from tests.loads import band, counted
from tests.rest import CURVE, GRID, channel, ok, refused

LOAD = band(8000)
COUNT = counted(LOAD, Grid(**GRID), None)


def test_a_channel_is_made_once(service, name):
    url = f"/v1/channels/{name}"
    assert service.http.put(url, json={"lower": 0, "upper": 64}).status_code == 201
    assert (
        service.http.put(url, json={"lower": 0.0, "upper": 64, "classes": 64, "gate": 1}).status_code == 200
    )
    assert (
        "classes is 64, not 8"
        in refused(
            service.http.put(url, json={"lower": 0, "upper": 64, "classes": 8}), 409, "channel_exists"
        )["detail"]
    )
    ok(service.http.delete(url))
    refused(service.http.get(url), 404, "unknown_channel")


@pytest.mark.parametrize(
    ("body", "field"),
    [
        ('{"lower": 1, "upper": 1}', "lower"),
        ('{"lower": NaN, "upper": 1}', "lower"),
        ('{"lower": 0, "upper": 1e999}', "upper"),
        ('{"lower": 0, "upper": 1, "classes": 1025}', "classes"),
        ('{"lower": 0, "upper": 1, "gate": -1}', "gate"),
        ('{"lower": 0, "upper": 1, "scale": 0}', "scale"),
        ('{"lower": 0, "upper": 1, "gaet": 0}', "gaet"),
        ('{"lower": 0, "upper": 1, "unit": "\\ud800"}', "unit"),
    ],
)
def test_bad_settings_name_their_field_and_store_nothing(service, name, body, field):
    assert refused(service.http.put(f"/v1/channels/{name}", content=body), 422, "invalid")["field"] == field
    refused(service.http.get(f"/v1/channels/{name}"), 404, "unknown_channel")


def test_lists_are_paged(service, name):
    ids = [channel(service, f"{name}.{number}") for number in range(5)]
    first = ok(service.http.get("/v1/channels", params={"after": name, "limit": 3}))
    second = ok(service.http.get("/v1/channels", params={"after": first["next"], "limit": 2}))
    assert [item["id"] for item in first["items"] + second["items"]] == ids


def test_status_shows_the_damage_of_its_curve(service, name):
    url = f"/v1/channels/{channel(service, name, LOAD)}"
    status = ok(service.http.put(url + "/curve", json={"curve": CURVE}))
    assert (status["damage"], status["loops"]) == (
        fatigue.damage(COUNT, fatigue.SNCurve(**CURVE)).damage,
        COUNT.loops,
    )
    weak = {"curve": CURVE, "mean_stress": {"method": "goodman", "ultimate_strength": 0.1}}
    assert "ultimate_strength" in ok(service.http.put(url + "/curve", json=weak))["damage_error"]
    ok(service.http.delete(url + "/curve"))
    assert ok(service.http.get(url))["damage"] is None
