"""Finding channels by a part of their id, and rating those that are found."""

import pytest

from tests.rest import ok, refused


def test_channels_are_found_by_any_part_in_either_case_and_paged(service, name):
    ids = [f"A.{name}", f"{name.upper()}-x", f"{name}_y", f"z{name}.0"]
    before = ok(service.http.get("/v1/channels?limit=1"))["total"]
    for id in [*ids, name[:-1]]:
        service.http.put(f"/v1/channels/{id}", json={}).raise_for_status()

    def found(**query):
        page = ok(service.http.get("/v1/channels", params=query))
        return [item["id"] for item in page["items"]], page["next"], page["total"]

    assert found(contains=name, limit=3) == (ids[:3], ids[2], 4)
    assert found(contains=name, limit=3, after=ids[2]) == (ids[3:], None, 4)
    assert found(contains=f"{name}.".upper()) == (ids[3:], None, 1)
    assert found(contains=f"{name}-none") == ([], None, 0)
    assert found(limit=1)[2] == before + 5
    refused(service.http.get("/v1/channels?contains=*"), 422, "invalid")


def test_many_channels_are_rated_by_one_curve_and_one_failure_spoils_no_other(service, name):
    for number, loads in enumerate(([-1, 1] * 10, [-2, 2] * 10, [8, 10] * 10)):
        grid = {"lower": -10.5, "upper": 10.5, "classes": 21, "gate": 0, "unit": "kN"}
        ok(service.http.put(f"/v1/channels/{name}.{number}", json=grid))
        ok(service.http.post(f"/v1/channels/{name}.{number}/samples", json=loads))
    body = {"curve": {"range": 1, "cycles": 1e6, "slope": 3}}
    body["mean_stress"] = {"method": "goodman", "ultimate_strength": 5}
    first = ok(service.http.post(f"/v1/damage?contains={name}&limit=2", json=body))
    assert [item["damage"] for item in first["items"]] == pytest.approx([80e-6, 640e-6])
    alone = ok(service.http.post(f"/v1/channels/{name}.1/damage", json=body | {"by_cell": False}))
    assert first["items"][1] == alone | {"id": f"{name}.1", "damage_error": None}
    (last,) = ok(service.http.post(f"/v1/damage?contains={name}&after={first['next']}", json=body))["items"]
    assert (last["id"], last["damage"], first["total"]) == (f"{name}.2", None, 3)
    assert "ultimate" in last["damage_error"]
    refused(service.http.post("/v1/damage", json={"curve": {"slope": 3}}), 422, "invalid")
