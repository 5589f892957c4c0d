"""Edits with no service, and the names that they give."""

import pytest

from rainstream.counts.edits import OneEdit, joined, superposed
from rainstream.documents.count import count_from_summary, count_summary
from tests.loads import counted, unit_grid
from tests.rest import CURVE

COUNT = counted([0, 9, 2, 7, 0], unit_grid(0, 9))


def named(name):
    return COUNT, {"name": name, "unit": "kN", "gate": 0, "notes": []}


@pytest.mark.parametrize(
    ("edit", "name"),
    [
        ({}, "good laps"),
        ({"repeat": 1000}, "good laps × 1,000"),
        ({"repeat": 2, "name": "mine"}, "mine"),
        ({"scale": {"factor": 0.21, "bias": -5}}, "good laps scaled by 0.21 and shifted by -5"),
        ({"regrid": {"lower": -1, "upper": 11, "classes": 6}}, "good laps in 6 classes"),
        ({"omit": {"below_range": 2.5}}, "good laps without ranges below 2.5"),
        ({"omit": {"keep_damage": 0.99, "curve": CURVE}}, "good laps with 99% of its damage"),
        ({"extrapolate": {"factor": 50, "load_limits": [-9, 20]}}, "good laps extrapolated × 50"),
    ],
)
def test_an_edit_says_what_it_is(edit, name):
    assert OneEdit(**edit).apply(*named("good laps"))[1]["name"] == name


def test_combinations_list_their_parts_within_the_limit_of_a_name():
    life = superposed([named("road"), named("idle"), named("track")], [900, 0, 0.5])
    assert life[1]["name"] == "road × 900 + track × 0.5"
    assert OneEdit(repeat=3).apply(*life)[1]["name"] == "(road × 900 + track × 0.5) × 3"
    assert joined([named(name) for name in "abcdef"])[1]["name"] == "a, then b, then c, then 3 more"
    long = [named("x" * 256)] * 4
    for _, about in (joined(long), superposed(long, [1e14] * 4), OneEdit(repeat=7).apply(*long[0])):
        assert 150 < len(about["name"]) <= 256


def test_a_summary_of_format_1_opens_with_its_new_fields_unknown():
    added = ("duration", "swallowed", "swallowed_range", "automatic", "ends")
    old = {name: value for name, value in count_summary(COUNT, {}).items() if name not in added}
    count = count_from_summary(old, COUNT.matrix)
    assert (count, count.duration, count.swallowed, count.ends) == (COUNT, None, None, None)
