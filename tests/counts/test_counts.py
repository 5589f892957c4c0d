"""Counts over REST: frozen, edited, exported and imported."""

import numpy as np
import orjson
import pytest

from rainstream.documents.count import count_document
from rainstream.files.tables.count_csv import write_count_csv
from rainstream.web.routing import encode
from rainstream_kernels import Grid, editing, fatigue
from tests.loads import band, counted
from tests.rest import (
    CURVE,
    GRID,
    assert_counted,
    channel,
    drive,
    matrix,
    new_count,
    ok,
    refused,
    signal,
)

LOAD = band(8000)
COUNT = counted(LOAD, Grid(**GRID), None)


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


def test_counts_are_joined_exactly_after_an_export_and_import(service):
    ids = []
    for part, format in zip(np.split(LOAD * np.linspace(1, 9, 8000), 2), ("json", "csv"), strict=True):
        document = count_document(counted(part, None, 0.5).replace(duration=40.0), {"name": format})
        body = write_count_csv(document) if format == "csv" else encode(document)
        ids.append({"count": ok(service.http.post("/v1/counts", content=body))["id"]})
    whole = counted(LOAD * np.linspace(1, 9, 8000), None, 0.5).replace(duration=80.0)
    joined = matrix(service, new_count(service, join=ids)["id"], "count", form="symmetric")
    assert joined.items() >= orjson.loads(encode(count_document(whole, {}, "symmetric"))).items()
    assert (joined["name"], joined["origin"]["join"]) == ("json, then csv", ids)


def test_counts_on_different_grids_are_superposed_on_request(service, name):
    runs = [{"channel": channel(service, f"{name}{n}", LOAD, classes=n)} for n in (30, 20)]
    assert (
        "common_grid"
        in refused(service.http.post("/v1/counts", json={"superpose": runs}), 422, "invalid")["detail"]
    )
    made = new_count(service, superpose=runs, common_grid=True)
    assert (made["classes"], "moved by up to" in made["notes"][0]) == (20, True)


@pytest.mark.parametrize(
    ("extra", "field"),
    [
        ({"duration": -1}, "duration"),
        ({"swallowed": 3}, "swallowed_range"),
        ({"automatic": True}, "automatic"),
        ({"ends": {"gate": 0, "first": 1}}, "ends"),
        ({"min": 2, "max": 1}, "min"),
    ],
)
def test_an_import_with_impossible_tallies_is_refused(service, extra, field):
    document = {"lower": 0, "upper": 3, "counts": [[0, 1], [0, 0]], **extra}
    assert refused(service.http.post("/v1/counts", json=document), 422, "invalid")["field"] == field
