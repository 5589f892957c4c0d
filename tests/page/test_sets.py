"""A set's damage as a polar plot."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.loads import band
from tests.rest import ok

pytestmark = pytest.mark.long


def test_a_load_along_one_direction_is_critical_there(tab, service, client, name):
    inputs, pull = [f"{name}.f{axis}" for axis in "xyz"], np.radians(30)
    for id in inputs:
        client.create_channel(id, unit="kN")
    ok(service.http.put(f"/v1/sets/{name}", json={"kind": "rose", "inputs": inputs[:2], "step": 30}))
    ok(service.http.put(f"/v1/sets/{name}-3", json={"kind": "projections", "inputs": inputs, "step": 30}))
    page = tab.open(service, f"/#set={name}")
    expect(page.locator("#polar-plot")).to_contain_text("No damage in any direction")
    with client.logger(inputs) as logger:
        logger.send(np.outer(band(4000), [np.cos(pull), np.sin(pull), 0]))
    tab.button("Refresh").click()
    expect(tab.figure("Critical direction")).to_have_text("30°")
    angles = np.array(tab.plotted("polar", "theta"))
    assert angles.tolist() == [*range(0, 360, 30), 0]
    assert tab.plotted("polar", "r") == pytest.approx(abs(np.cos(np.radians(angles) - pull)) ** 5, abs=0.02)

    page.goto(f"{service.url}/#set={name}-3")
    expect(page.locator("#polar-plot .colorbar")).to_be_visible()
    assert page.locator("#polar-plot").evaluate("({data}) => [data[1].theta, data[1].r]") == [[30], [90]]
    page.locator("#compared a").first.click()
    expect(page.locator("#count-view .about")).to_contain_text(f"0.86603 × {inputs[0]} + 0.5 × {inputs[1]}")
