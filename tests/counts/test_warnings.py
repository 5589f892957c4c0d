"""What makes a count doubtful reaches whoever later edits, exports, rates or plays it."""

import numpy as np
import pytest

from rainstream.documents.count import count_from_summary, count_summary
from tests.loads import band, counted, unit_grid
from tests.rest import CURVE, STEEL, channel, drive, new_count, ok


def damage(service, count):
    return ok(service.http.post(f"/v1/counts/{count['id']}/damage", json={"curve": CURVE}))


@pytest.mark.parametrize("operation", ["superpose", "join"])
def test_mixed_units_are_named_in_all_that_comes_of_the_count(service, name, operation):
    parts = [
        {"channel": channel(service, name + unit, band(2000), unit=unit, classes=128)} for unit in ("N", "kN")
    ]
    mixed = new_count(service, **{operation: parts})
    (said,) = mixed["warnings"]
    assert "different units: N, kN" in said
    longer = new_count(service, count=mixed["id"], repeat=3)
    exported = ok(service.http.get(f"/v1/counts/{longer['id']}/matrix?format=csv"))
    again = ok(service.http.post("/v1/counts", content=exported, headers={"content-type": "text/csv"}))
    path, strain = f"/v1/counts/{again['id']}", {"material": STEEL, "nestings": 10}
    for result in (
        damage(service, again),
        ok(service.http.get(f"{path}/load-spectrum")),
        ok(service.http.post(f"{path}/local-strain", json=strain)),
        drive(service, count=again["id"]),
    ):
        assert result["warnings"] == [said]


@pytest.mark.parametrize(("units", "weight"), [(("MPa", "N/mm²"), 1), (("MPa", ""), 1), (("MPa", "kN"), 0)])
def test_one_unit_in_two_spellings_or_beside_an_unplayed_run_is_sound(service, name, units, weight):
    first, second = (channel(service, f"{name}{at}", band(500), unit=unit) for at, unit in enumerate(units))
    made = new_count(service, superpose=[{"channel": first}, {"channel": second, "weight": weight}])
    assert (made["warnings"], made["unit"] in ("MPa", "N/mm²")) == ([], True)


@pytest.mark.parametrize(
    ("about", "words"),
    [
        ({"notes": ["The runs have different units: N, kN."]}, "different units"),
        ({"origin": {"operation": "spectral"}}, "no simulation has checked"),
    ],
)
def test_a_count_that_was_stored_with_no_warnings_gets_them(about, words):
    count = counted([0, 9, 2, 7, 0], unit_grid(0, 9))
    summary = count_summary(count, about)
    del summary["warnings"]
    (said,) = count_from_summary(summary, count.matrix).warnings
    assert words in said


@pytest.mark.parametrize(
    "edit",
    [
        {"omit": {"keep_damage": 0.99, "curve": CURVE}},
        {"extrapolate": {"factor": 2, "load_limits": [-500, 500]}},
    ],
)
@pytest.mark.parametrize("peak", [0, 200])
def test_an_edit_that_a_spike_would_rule_says_so_and_its_damage_too(service, name, edit, peak):
    ok(service.http.put(f"/v1/channels/{name}", json={}))
    ok(service.http.post(f"/v1/channels/{name}/samples", json=np.insert(band(5000), 2500, peak).tolist()))
    made = new_count(service, channel=name, **edit)
    for sentences in (made["notes"], made["warnings"], damage(service, made)["warnings"]):
        assert sum("spike" in said for said in sentences) == bool(peak)


def test_an_import_does_not_keep_a_warning_that_its_numbers_give(service, name):
    exported = ok(service.http.get(f"/v1/channels/{channel(service, name, [0, 9, -9, 0])}/matrix"))
    assert ["clipped" in said for said in exported["warnings"]] == [True]
    scaled = new_count(service, count=new_count(service, **exported)["id"], scale=2)
    assert ["-12 to 12" in said for said in damage(service, scaled)["warnings"] if "clipped" in said] == [
        True
    ]


def test_a_spectrum_in_another_unit_than_its_standard_curve_warns(service):
    body = {"frequency": [49, 51], "psd": [2, 2], "duration": 60, "lower": -14, "upper": 14, "unit": "g"}
    made = ok(service.http.post("/v1/spectral", json=body | {"curve": {"standard": "EN1993-1-9:2005/71"}}))
    assert ["is in 'g'" in said for said in made["warnings"]] == [True]
