import numpy as np
import pytest

from rainstream.client import Client, ServiceError
from tests.gauges import MODULUS, POISSON, cycles, microstrains, tension, torsion
from tests.rest import ok

CURVE = {"amplitude": 100, "cycles": 1e6, "slope": 5}
STEEL = {"modulus": MODULUS, "poisson": POISSON}


@pytest.fixture
def client(service):
    with Client(service.url) as connected:
        yield connected


def inputs(client, name, *units):
    return [client.create_channel(f"{name}-{n}", unit=unit)["id"] for n, unit in enumerate(units)]


def log(client, ids, stream, rows):
    with client.logger(ids, stream=stream, sample_rate=10) as logger:
        logger.send(rows)


def test_a_rosette_names_the_critical_plane_of_each_run(client, name):
    gauges = inputs(client, name, "µm/m", "µε", "microstrain")
    made = client.create_set(name, "rosette", gauges, layout=60, channel={"window": 60}, **STEEL)
    assert (made["unit"], len(made["directions"]), made["warnings"]) == ("MPa", 18, [])
    assert made == client.channel_set(name)
    assert made in client.sets()
    assert client.set_damage(name, curve=CURVE)["critical"] is None
    log(client, gauges, "pull", microstrains(tension(cycles(200, 500), 30), 60))
    log(client, gauges, "twist", microstrains(torsion(cycles(100, 500)), 60))

    pulled = client.set_damage(name, curve=CURVE, run="pull")
    critical = pulled["critical"]
    assert (critical["channel"], critical["angle"], critical["duration"]) == (f"{name}.030", 30, 100)
    assert critical["damage"] == pytest.approx(500 * 2**5 / 1e6, rel=0.06)
    expected = np.cos(np.radians(np.arange(0, 180, 10) - 30)) ** 10
    assert [item["share"] for item in pulled["items"]] == pytest.approx(expected, abs=0.05)
    twisted = client.set_damage(name, curve=CURVE, run="twist")
    assert {twisted["critical"]["label"], *twisted["ties"]} == {"040", "050", "130", "140"}
    whole = client.set_damage(name, curve=CURVE)["critical"]
    assert whole["damage"] == client.damage(f"{name}.030", curve=CURVE)["damage"]
    assert client.channel(f"{name}.030")["window"] == 60


def test_a_lost_direction_is_reported_and_made_again_and_a_deleted_set_leaves_its_inputs(client, name):
    loads = inputs(client, name, "kN", "kN")
    assert client.create_set(name, "rose", loads, step=45)["unit"] == "kN"
    log(client, loads, "a", np.outer(cycles(100, 9), [1, -1]))
    rated = client.set_damage(name, curve=CURVE, mean_stress={"method": "swt"})
    assert rated["critical"]["angle"] == 135
    assert "both_signs" in rated["warnings"][-1]
    client.delete_channel(f"{name}.135")
    with pytest.raises(ServiceError, match="make the set again"):
        client.set_damage(name, curve=CURVE)
    client.create_set(name, "rose", loads, step=45)
    assert "from 0 to 18 samples" in client.set_damage(name, curve=CURVE)["warnings"][-1]
    with pytest.raises(ServiceError, match="exists with other settings"):
        client.create_set(name, "rose", loads, step=15)
    client.delete_set(name)
    assert [each["id"] for each in client.channels() if each["id"].startswith(name)] == loads
    with pytest.raises(ServiceError, match="no set"):
        client.channel_set(name)


@pytest.mark.long
def test_projections_are_plotted(service, client, name):
    loads = inputs(client, name, "", "", "")
    client.create_set(name, "projections", loads)
    log(client, loads, "a", np.outer(cycles(100, 9), [0, 0, 1]))
    assert client.set_damage(name, curve=CURVE)["critical"]["elevation"] == 90
    assert ok(service.http.post(f"/v1/sets/{name}/damage?format=png", json={"curve": CURVE}))[1:4] == b"PNG"


@pytest.mark.parametrize(
    ("kind", "units", "fields", "field"),
    [
        ("rosette", ["", "", ""], STEEL, "strain_unit"),
        ("rosette", ["um/m", "mm/m", "um/m"], STEEL, "strain_unit"),
        ("rosette", ["%"] * 3, {"poisson": 0.3}, "modulus"),
        ("rosette", ["%"] * 3, STEEL | {"modulus": 2.1e11}, "modulus"),
        ("rosette", ["%"] * 2, STEEL, "inputs"),
        ("rose", ["kN", "kNm"], {}, "factors"),
        ("rose", ["kN"] * 2, {"poisson": 0.3}, "poisson"),
        ("rose", ["kN"] * 2, {"channel": {"lower": 1, "upper": 0}}, "channel.lower"),
        ("rose", ["kN"] * 2, {"channel": {"lower": 0, "upper": 1, "out_of_range": "reject"}}, "body"),
    ],
)
def test_a_refused_set_leaves_nothing_behind(service, client, name, kind, units, fields, field):
    with pytest.raises(ServiceError) as refusal:
        client.create_set(name, kind, inputs(client, name, *units), **fields)
    assert refusal.value.extra["field"] == field
    assert {
        service.http.get(path).status_code for path in (f"/v1/sets/{name}", f"/v1/channels/{name}.000")
    } == {404}
