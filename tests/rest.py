"""Short ways to say common things to a service's REST API."""

import numpy as np

from tests import reference

GRID = {"lower": -6, "upper": 6, "classes": 32}
CURVE = {"amplitude": 2, "cycles": 1e6, "slope": 5}
STEEL = {"E": 210e3, "K": 1100, "n": 0.15, "sigma_f": 900, "epsilon_f": 0.4, "b": -0.09, "c": -0.55}


def ok(response):
    assert response.is_success, response.text
    return response.json() if "json" in response.headers.get("content-type", "") else response.content


def refused(response, status, code):
    assert (response.status_code, response.headers["content-type"]) == (status, "application/problem+json"), (
        response.text
    )
    assert response.json()["code"] == code, response.text
    return response.json()


def channel(service, id, samples=None, **settings):
    ok(service.http.put(f"/v1/channels/{id}", json=GRID | settings))
    if samples is not None:
        ok(
            service.http.post(
                f"/v1/channels/{id}/samples?dtype=f64", content=np.asarray(samples, "<f8").tobytes()
            )
        )
    return id


def matrix(service, id, kind="channel", **query):
    return ok(service.http.get(f"/v1/{kind}s/{id}/matrix", params=query))


def new_count(service, **body):
    return ok(service.http.post("/v1/counts", json=body))


def drive(service, **body):
    return ok(service.http.post("/v1/drives", json=body))


def signal(service, id, **query):
    return np.frombuffer(ok(service.http.get(f"/v1/drives/{id}/signal", params=query)), "<f4")


def assert_counted(document, loads):
    """The document is the reference count of these loads."""
    counts, residue = reference.count(
        loads, document["lower"], document["upper"], document["classes"], document["gate"]
    )
    assert (document["samples"], document["residue"]) == (len(loads), residue)
    assert np.array_equal(document["counts"], counts)
