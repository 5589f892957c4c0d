"""Whole jobs, done on the page. The loads are square waves, so that their damage is known by hand."""

import csv
import io
import re
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.services import eventually

pytestmark = pytest.mark.long

NOON = datetime(2026, 3, 1, 12, tzinfo=UTC)


def square(size, cycles):
    """From 0 to `size` and back. A size of a whole number of classes is counted exactly."""
    return np.tile([0.0, size], cycles)


@pytest.fixture
def laps(client, name):
    """Two channels of four laps of 20 s. The third lap has a spike, and `b` has twice the loads of `a`."""
    ids = [f"{name}.a", f"{name}.b"]
    for id in ids:
        client.create_channel(id, -0.5, 255.5, 256, gate=0, unit="kN")
    for number, cycles in enumerate([(100, 0), (68, 32), (100, 0), (0, 100)], 1):
        load = np.concatenate([square(2, cycles[0]), square(4, cycles[1])])
        load[101] = 100 if number == 3 else load[101]
        with client.logger(ids, stream=f"{name}-{number}", name=f"lap {number}", sample_rate=10) as logger:
            logger.send(np.column_stack([load, 2 * load]))
    return ids


def test_from_laps_to_a_drive(tab, service, client, laps, name):
    tab.expected_failures = ["422", "404"]
    a, b = laps
    page = tab.open(service, f"/#channel={a}")
    page.locator("#filter").fill(name[3:].upper())
    expect(page.locator("#channels .total")).to_have_text("2")
    tab.button("Rank").click()
    expect(tab.figure("Most damage")).to_have_text(b)
    tab.expect_column("compared", "Relative", ["1", "0.0313"])
    page.locator("#compared").get_by_role("link", name=b).click()

    spike = page.locator("#count-view .warning", has_text="spike")
    expect(spike).to_be_visible()
    tab.expect_column("runs", "Share", ["0.0 %", "0.0 %", "100.0 %", "0.0 %"])
    page.get_by_label("Where a switch excludes").select_option("all")
    page.get_by_role("switch", name="Exclude lap 3").check()
    expect(page.locator("#message")).to_contain_text("lap 3 is now excluded in 2 channels")
    # At a slope of 5 the laps do 100, 68 + 32 · 32 and 100 · 32 parts.
    tab.expect_column("runs", "Share", ["2.3 %", "24.9 %", "–", "72.9 %"])
    expect(spike).to_have_count(0)
    expect(tab.figure("Extremes")).to_have_text("0 to 8 kN")
    assert tab.plotted("history", "y") == pytest.approx(np.multiply([100, 1092, 3200], 4**5))
    page.get_by_label("Where a switch excludes").select_option("one")
    page.get_by_role("switch", name="Exclude lap 3").uncheck()
    expect(tab.figure("Extremes")).to_have_text("0 to 200 kN")
    assert [client.channel(id)["excluded_runs"] for id in laps] == [1, 0]

    page.locator("#channels").get_by_role("link", name=a).click()
    expect(page.get_by_role("switch", name="Exclude lap 3")).to_be_checked()
    page.locator("#runs").get_by_role("button", name="Damage").click()
    tab.expect_column("runs", "Run", ["lap 3", "lap 4", "lap 2", "lap 1"])
    tab.button("Tick all").click()
    tab.button("Compare").click()
    tab.expect_column("compared", "Relative", ["1", "10.9", "32"])
    page.get_by_role("radio", name=f"Relative to {a}: lap 4").check()
    tab.expect_column("compared", "Relative", ["0.0313", "0.341", "1"])
    spectra = "node => node.data.map(({name, x, y}) => [name.slice(-5), x.at(-1), y[0]])"
    expected = [["lap 4", 100, 4], ["lap 2", 100, 4], ["lap 1", 100, 2]]
    eventually(lambda: page.locator("#spectra-plot").evaluate(spectra) == expected)

    tab.button("Superpose").click()
    tab.submit({"Name": name, "lap 1": "-1", "lap 4": "0"})
    tab.expect_problem("lap 1", "0")
    tab.submit({"lap 1": "9"})
    expect(page.locator("#count-view h2")).to_have_text(name)
    expect(page.locator("#count-view .origin")).to_contain_text(f"Superposed from {a} ({name}-1) × 9, ")
    expect(tab.figure("Duration")).to_have_text("3 min 20 s")
    tab.button("S-N curve").click()
    tab.field("Curve").select_option("range")
    tab.submit({"Range": "2", "Cycles to failure": "1e6", "Slope k": "5"})
    expect(tab.figure("Damage")).to_have_text("1.99e-3")  # (900 + 68 + 32 · 32) / 1e6

    def edit(kind, fields, origin):
        tab.button("Edit").click()
        tab.field("Edit").select_option(kind)
        tab.submit(fields)
        expect(page.locator("#count-view .origin")).to_contain_text(origin)

    edit("hours", {"Design life": "1"}, f"Repeated 18 times from {name}.")
    expect(tab.figure("Damage")).to_have_text("3.59e-2")
    repeated = page.url
    limits = {"Lowest possible": "-1", "Highest possible": "6"}
    edit("extrapolate", {"Times as long": "10"} | limits, "Extrapolated × 10 within -1 to 6")
    expect(tab.figure("Duration")).to_have_text("10 h")
    page.go_back()
    expect(tab.figure("Duration")).to_have_text("1 h")
    edit("keep", {"Damage to keep": "50"}, "keeping 50 % of the damage")
    page.goto(repeated)
    expect(tab.figure("Damage")).to_have_text("3.59e-2")
    edit("below", {"Smallest range": "3"}, "with ranges below 3")
    expect(tab.figure("Damage")).to_have_text("1.84e-2")  # 18 · 32 · 32 / 1e6
    edit("scale", {"Factor": "2", "New unit": "MPa", "Name": f"{name} rig"}, "Scaled by 2")
    expect(tab.figure("Damage")).to_have_text("5.90e-1")
    expect(page.locator("#counts tr:has([aria-current=true])")).to_contain_text("scaled")

    tab.button("Make drive").click()
    tab.field("Start and end at").select_option("given")
    tab.submit({"Rest load": "-40"})
    expect(page.locator("#drive-view .warning")).to_contain_text(["were omitted", "rests at -40"])
    page.locator("#drive-view .origin").get_by_role("link", name=f"{name} rig").click()
    tab.button("Make drive").click()
    tab.submit()
    expect(tab.figure("Damage played, of that asked for")).to_have_text("100.0 %")
    expect(page.locator("#drive-view .warning")).to_have_text(re.compile("^Loops were omitted"))
    drive = page.url
    page.go_back()
    tab.button("Delete").click()
    tab.submit()
    expect(page.locator("#counts").get_by_role("link", name=f"{name} rig")).to_have_count(0)
    expect(page).to_have_url(re.compile("#channel="))
    page.goto(drive)
    page.reload()
    expect(page.locator("#drive-view .origin")).to_contain_text("a deleted count")


def test_the_trend_and_the_years_left_of_a_structure(tab, service, client, name):
    client.create_channel(name, -0.5, 511.5, 512, gate=0, unit="µm/m")
    page = tab.open(service, f"/#channel={name}")
    tab.button("Rate and window").click()
    tab.submit({"Sample rate": "0.01", "Window": "3600"})
    expect(page.locator("#count-view .about")).to_contain_text("sampled at 0.01 Hz · windows of 1 h")
    for hour, size in ((0, 355), (1, 355), (3, 500)):
        with client.logger(name, stream=f"{name}-{hour}", start_time=NOON + timedelta(hours=hour)) as logger:
            logger.send(square(size, 18))

    tab.button("S-N curve").click()
    tab.field("Curve").select_option("standard")
    tab.field("Standard and detail").select_option("EN1993-1-9:2005/71")
    tab.submit()
    expect(page.locator("#count-view .warning")).to_contain_text("The curve is in MPa")
    expect(page.locator("#history .notes li")).to_have_count(0)
    tab.button("S-N curve").click()
    expect(tab.field("Standard and detail")).to_have_value("EN1993-1-9:2005/71")
    tab.submit({"Stress factor": "0.2", "Prior damage": "0.5"})
    hours = np.array([1, 1, (100 / 71) ** 3]) * 18 / 2e6
    years = (0.5 - hours.sum()) * 3 / hours.sum() / 24 / 365.25
    expect(tab.figure("Remaining life")).to_have_text(f"{years:.3g} years")
    expect(page.locator("#count-view .warning")).to_have_count(0)
    expect(page.locator("#count-view details li").first).to_be_hidden()
    page.get_by_text("Assumptions").locator("visible=true").click()
    expect(page.locator("#count-view details")).to_contain_text("MPa")

    steps = np.repeat([hours[0], hours[1], 0, hours[2]], 2)
    eventually(lambda: tab.plotted("history", "y") == pytest.approx(steps))
    assert np.diff(tab.plotted("history", "x")[::2]).tolist() == [3_600_000] * 3
    page.get_by_label("What the history shows").select_option("sum")
    eventually(lambda: tab.plotted("history", "y")[-1] == pytest.approx(hours.sum()))
    tab.button("Slope 5").click()
    tab.submit({"Slopes": "3,5"})
    tab.expect_problem("Slopes", "numbers above 0")
    tab.submit({"Slopes": "3 5"})
    page.get_by_label("What the history shows").select_option("equivalent")
    eventually(lambda: tab.plotted("history", "y")[0] == pytest.approx(355 * (18 / 3600) ** (1 / 3)))
    with page.expect_download() as started:
        tab.button("CSV").click()
    rows = list(csv.DictReader(io.StringIO(started.value.path().read_text())))
    assert [float(row["damage"]) for row in rows] == pytest.approx(hours)
    assert float(rows[2]["equivalent_range_m5"]) == pytest.approx(500 * (18 / 3600) ** (1 / 5))

    tab.button("S-N curve").click()
    tab.submit({"Prior damage": "1"})
    expect(tab.figure("Remaining life")).to_have_text("used up")
    tab.button("S-N curve").click()
    tab.submit({"Stress factor": "0.01", "Prior damage": ""})
    expect(tab.figure("Remaining life")).to_have_text("unlimited")


def test_a_runs_name_stays_text_and_other_units_are_not_compared(tab, service, client, name):
    text = '<b>N</b><a href="/">&amp;</a>%{x}"]&#'
    for id, unit in ((f"{name}.a", "kN"), (f"{name}.b", "kN"), (f"{name}.c", "Nm")):
        client.create_channel(id, unit=unit)
        with client.logger(id, stream=text, name=text) as logger:
            logger.send(square(9 if unit == "Nm" else 4, 10))
    page = tab.open(service, f"/#rank={name}")
    tab.expect_column("compared", "Relative", ["1", "1", "other unit"])
    for end, cycles in zip("abc", (1e3, 2e3, 4e3), strict=True):
        client.set_curve(f"{name}.{end}", {"range": 9 if end == "c" else 4, "cycles": cycles, "slope": 0.01})
    tab.button("Refresh").click()
    tab.expect_column("compared", "Relative", ["1", "0.5", "0.25"])
    page.get_by_role("link", name=f"{name}.a").last.click()
    tab.expect_column("runs", "Run", [text])
    assert tab.hover_text("history", 1, 0.005)[0] == text
    tab.button("Tick all").click()
    page.locator("#filter").fill(name)
    page.get_by_label(f"Tick {name}.b").check()
    tab.button("Compare").click()
    page.reload()
    tab.expect_column("compared", "Name", [f"{name}.a: {text}", f"{name}.b"])
    expect(page.locator("#spectra-plot .legendtext").first).to_contain_text('%{x}"]&#')
    tab.button("Superpose").click()
    tab.submit()
    expect(page.locator("#count-view .origin")).to_contain_text(f"({text}) × 1")
    expect(page.locator("b, a[href='/']")).to_have_count(0)


def test_a_phone_keeps_ids_apart_and_shows_a_ripple_on_a_preload(tab, service, client, name):
    ids = [f"{name}_north_girder_span_2_bottom_flange_gauge_{number}" for number in (1, 2)]
    for id in ids:
        client.create_channel(id, unit="N")
    service.http.post(f"/v1/channels/{ids[0]}/samples", json=(1e6 + square(0.5, 9)).tolist())
    tab.page.set_viewport_size({"width": 360, "height": 740})
    page = tab.open(service, f"/#channel={ids[0]}&picks=[oops&slopes=3")
    page.locator("#filter").fill(name)
    tab.expect_column("channels", "Channel", ids)
    expect(tab.figure("Extremes")).to_have_text("1,000,000 to 1,000,000.5 N")
    expect(page.locator("#count-view .about")).to_have_text(re.compile("^automatic grid, classes of 0.00"))
    tab.expect_column("runs", "Share", ["100.0 %"])
    low, high = page.locator("#matrix-plot").evaluate("node => node.layout.xaxis.range")
    assert 0.5 < high - low < 0.55
    cut = "nodes => nodes.filter(node => node.scrollWidth > node.clientWidth + 1).length"
    assert page.locator("html, .rows, td").evaluate_all(cut) == 0
