"""Channels, counts and results over REST."""

import numpy as np
import pytest

from rainstream_kernels import Grid, editing, fatigue, hysteresis, methods, spectral
from tests.loads import band, counted
from tests.rest import CURVE, GRID, STEEL, assert_counted, channel, drive, matrix, ok, refused, signal

LOAD = band(8000)
COUNT = counted(LOAD, Grid(**GRID), None)


def new_count(service, **body):
    return ok(service.http.post("/v1/counts", json=body))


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


def test_everything_made_from_a_clipped_count_says_so(service, name):
    channel(service, name, [0, 9, -1, 2, 0])
    derived = new_count(service, count=new_count(service, channel=name)["id"], repeat=3)
    assert (derived["clipped"], derived["max"]) == (3, 9)
    rated = ok(service.http.post(f"/v1/counts/{derived['id']}/damage", json={"curve": CURVE}))
    assert rated["clipped"] == 3
    assert any("clipped" in sentence for sentence in rated["assumptions"])
    assert (
        refused(service.http.post("/v1/drives", json={"count": derived["id"]}), 422, "invalid")["field"]
        == "allow_clipped"
    )
    assert drive(service, count=derived["id"], allow_clipped=True)["clipped"] == 3


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        ({"repeat": 1e6}, lambda: editing.repeat(COUNT, 10**6)),
        ({"scale": -2}, lambda: editing.scale(COUNT, -2)),
        ({"scale": {"factor": 3, "bias": 1, "unit": "MPa"}}, lambda: editing.scale(COUNT, 3, bias=1)),
        (
            {"regrid": {"lower": -7, "upper": 7, "classes": 10}},
            lambda: editing.regrid(COUNT, Grid(-7, 7, 10)),
        ),
        ({"omit": {"below_range": 2}}, lambda: editing.omit_below(COUNT, 2)),
        (
            {"omit": {"keep_damage": 0.9, "curve": CURVE}},
            lambda: editing.omit_keeping_damage(COUNT, 0.9, fatigue.SNCurve(**CURVE)),
        ),
        (
            {"extrapolate": {"factor": 50, "load_limits": [-8, 8], "seed": 2}},
            lambda: editing.extrapolate(COUNT, 50, load_limits=(-8, 8), seed=2),
        ),
    ],
)
def test_an_edit_makes_a_new_count_that_a_drive_plays(service, name, edit, expected):
    source, expected = new_count(service, channel=channel(service, name, LOAD))["id"], expected()
    made = matrix(service, new_count(service, count=source, **edit)["id"], "count")
    assert (made["counts"], made["residue"]) == (
        expected.count.matrix.tolist(),
        expected.count.residue.tolist(),
    )
    assert (made["origin"]["operation"], made["origin"]["count"], made["notes"]) == (
        *edit,
        source,
        list(expected.notes),
    )
    assert drive(service, count=made["id"])["loops"] == expected.count.loops
    assert_counted(matrix(service, source, "count"), LOAD)


@pytest.mark.parametrize("format", ["json", "csv"])
@pytest.mark.parametrize("weights", [(1, 10, 10**13), (1.5, 0.1, 100)])
def test_export_then_import_loses_nothing(service, name, format, weights):
    runs = [
        {
            "channel": channel(
                service, f"{name}{n}", band(900, n) * (3 - n / 2), unit="=µε", upper=20, lower=-20
            ),
            "weight": w,
        }
        for n, w in enumerate(weights)
    ]
    id = new_count(service, superpose=runs, name='=cmd|"x";1')["id"]
    for form, residue in [
        ("from_to", "keep"),
        ("symmetric", "keep"),
        ("from_to", "half"),
        ("symmetric", "repeat"),
    ]:
        exported = service.http.get(
            f"/v1/counts/{id}/matrix", params={"format": format, "form": form, "residue": residue}
        )
        imported = ok(service.http.post("/v1/counts", content=exported.content))
        before, after = matrix(service, id, "count", form=form), matrix(service, imported["id"], "count")
        assert after["origin"]["origin"] == before["origin"]
        assert np.allclose(after["counts"], before["counts"], rtol=0, atol=0 if residue == "keep" else 1e-12)
        for key in before.keys() - {"id", "created", "origin", "counts", "loops"}:
            assert after[key] == before[key], key


def test_a_bare_matrix_is_kept_as_it_is_and_its_drive_reports_added_load(service):
    imported = ok(service.http.post("/v1/counts?lower=0&upper=3", content="0;4;0\n0;0;0\n0;2,5;0\n"))
    assert matrix(service, imported["id"], "count")["counts"] == [[0, 4, 0], [0, 0, 0], [0, 2.5, 0]]
    made = drive(service, count=imported["id"])
    assert ["rounded to 7" in made["notes"][0], "added load" in made["notes"][1]] == [True, True]
    assert signal(service, made["id"]).size == 16


def test_an_impossible_import_names_its_cell(service):
    document = {"lower": 0, "upper": 3, "counts": [[0, 0, 1], [0, 0, 0], [0, 0, 0]], "residue": [0, 1]}
    assert refused(service.http.post("/v1/counts", json=document), 422, "impossible_count")["cell"] == [0, 2]
    refused(service.http.post("/v1/counts", json={"count": "a", "repeat": 2, "scale": 2}), 422, "invalid")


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
    chain = ok(
        service.http.post(
            "/v1/spectral", json={"trough_peak": [[0, 0, 9], [0, 0, 0], [0, 0, 0]], "lower": 0, "upper": 3}
        )
    )
    assert chain["loops"] == pytest.approx(9)
