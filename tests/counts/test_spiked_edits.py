import numpy as np
import pytest

from tests.loads import band
from tests.rest import CURVE, new_count, ok


@pytest.mark.parametrize(
    "edit",
    [
        {"omit": {"keep_damage": 0.99, "curve": CURVE}},
        {"extrapolate": {"factor": 2, "load_limits": [-500, 500]}},
    ],
)
@pytest.mark.parametrize("peak", [0, 200])
def test_an_edit_that_a_spike_would_rule_says_so(service, name, edit, peak):
    ok(service.http.put(f"/v1/channels/{name}", json={}))
    ok(service.http.post(f"/v1/channels/{name}/samples", json=np.insert(band(5000), 2500, peak).tolist()))
    assert any("spike" in note for note in new_count(service, channel=name, **edit)["notes"]) == bool(peak)
