import json

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.services import eventually

# Its residue is 0 6 -4 8.
LOAD = [0, 5, 1, 6, -4, 4, -2, 3, -3, 8]
LOOPS = {(5, 1): 1, (-2, 3): 1, (4, -3): 1}


@pytest.fixture
def feed(service, client):
    def feed(id, samples, unit="kN"):
        client.create_channel(id, -10.5, 10.5, 21, gate=0, unit=unit)
        service.http.post(f"/v1/channels/{id}/samples", json=samples).raise_for_status()

    return feed


def cells(tab):
    x, y, cycles = (tab.plotted("matrix", part) for part in ("x", "y", "customdata"))
    return {(y[row] + 0.5, x[column] + 0.5): cycles[row][column] for row, column in np.argwhere(cycles)}


def test_a_channel_is_shown_in_physical_units_and_updates_leave_zoom_and_focus(tab, service, feed, name):
    feed(name, LOAD)
    page = tab.open(service, f"/#channel={name}")
    assert cells(tab) == LOOPS
    assert tab.plotted("residue", "y") == [0, 6, -4, 8]
    assert (tab.plotted("spectrum", "x"), tab.plotted("spectrum", "y")) == ([1, 2, 3], [7, 5, 4])
    assert page.locator("#spectrum-plot").evaluate("({data}) => [data[1].x[0], data[1].y[0]]") == [1, 12]

    page.locator("#matrix-plot").scroll_into_view_if_needed()
    box, plot = page.locator("#matrix-plot .nsewdrag").bounding_box(), page.locator("#matrix-plot")
    page.mouse.move(box["x"] + 60, box["y"] + 60)
    page.mouse.down()
    page.mouse.move(box["x"] + 260, box["y"] + 260, steps=3)
    page.mouse.up()
    shown = "node => node._fullLayout.xaxis.range"
    eventually(lambda: plot.evaluate(shown) != [-10.5, 10.5])
    zoom = plot.evaluate(shown)
    page.locator("#filter").fill(name)
    link = page.get_by_role("link", name=name)
    link.focus()

    feed(name, [-2, 3, -3, 99])
    eventually(lambda: cells(tab) == LOOPS | {(-2, 3): 2, (8, -3): 1})
    expect(page.locator("#count-view .warning").first).to_contain_text("They were clipped")
    tab.expect_column("channels", "Clipped", ["1"])
    expect(link).to_be_focused()
    assert plot.evaluate(shown) == zoom
    assert np.nanmax(np.array(tab.plotted("matrix", "z"), float)) == pytest.approx(np.log10(2))

    page.get_by_label("Residue method").select_option("half")
    eventually(lambda: cells(tab).get((0, 6)) == 0.5)
    page.get_by_label("Form of the matrix").select_option("range_mean")
    expect(plot.locator(".xtitle")).to_have_text("Mean [kN]")
    assert page.url.endswith(f"#channel={name}&form=range_mean&residue=half")
    for side in (-0.3, 0.3):  # A cell is a whole class wide.
        assert tab.hover_text("matrix", 0.5 + side, 5) == ["Range 5 kN", "Mean 0.5 kN", "Cycles 2"]
    page.go_back()
    expect(page.get_by_label("Form of the matrix")).to_have_value("from_to")


def test_a_lone_loop_shows_where_a_cell_is_smaller_than_a_pixel(tab, service, client, name):
    client.create_channel(name, -512.5, 511.5, 1024)
    service.http.post(f"/v1/channels/{name}/samples", json=[-500, 400, -300, 500]).raise_for_status()
    page = tab.open(service, f"/#channel={name}")
    expect(page.locator("#matrix-plot .point")).to_be_visible()
    assert page.locator("#matrix-plot").evaluate("({data}) => [data[1].y, data[1].x]") == [[400], [-300]]


def test_from_a_curve_and_a_frozen_count_to_a_downloaded_drive(tab, service, client, feed, name):
    tab.expected_failures = ["422"]
    feed(name, [*LOAD, 99])
    page = tab.open(service, f"/#channel={name}")
    tab.button("S-N curve").click()
    tab.field("Residue method").select_option("keep")
    tab.submit({"Amplitude": "1", "Cycles to failure": "1e3", "Slope k": "2"})
    expect(tab.figure("Damage")).to_have_text("2.25e-2")  # (2² + 2.5² + 3.5²) / 1000

    tab.button("Freeze").click()
    tab.submit({"Name": f"{name} lap"})
    expect(page.locator("#count-view h2")).to_have_text(f"{name} lap")
    tab.button("Export").click()
    assert json.loads(tab.download("json"))["counts"] == client.matrix(name)["counts"]

    tab.button("Make drive").click()
    seed = 2**64 - 1
    tab.submit({"Seed": str(seed), "Repeats": "20", "Highest rate": "1,500"})
    tab.expect_problem("Highest rate", "Write a number")
    tab.submit({"Highest rate": "", "Sample rate": "1000", "Cycle frequency": "900"})
    tab.expect_problem("Cycle frequency", "half the sample rate")
    tab.submit({"Cycle frequency": "10", "Lower load limit": "-5", "Upper load limit": "5"})
    tab.expect_problem("although it clipped", "beyond its grid")
    page.keyboard.press("Space")
    tab.submit()
    tab.expect_problem("Lower load limit", "would be passed")
    tab.submit({"Upper load limit": "10"})
    expect(tab.figure("Seed")).to_have_text(str(seed))
    expect(page.locator("#drive-view .notes")).to_contain_text("The count clipped")

    id = page.url.rpartition("=")[2]
    signal = service.http.get(f"/v1/drives/{id}/signal").content
    samples = np.frombuffer(signal, "<f4").tolist()
    assert tab.plotted("signal", "y") == samples[:5000]
    tab.button("Later").click()
    eventually(lambda: tab.plotted("signal", "y") == samples[5000:10000])
    assert tab.plotted("signal", "x")[0] == 5

    saved = []
    page.on("download", lambda download: saved.append(download.suggested_filename))
    tab.button("Download").click()
    tab.field("Format").select_option("rpc3")
    tab.submit({"Full scale": "1"})
    expect(page.locator("dialog .problem:visible")).to_contain_text("scale")
    tab.field("Full scale").fill("")
    assert tab.download("rpc3").startswith(b"FORMAT")
    expect(page.locator("#message")).to_contain_text("not 1000 Hz")
    tab.button("Download").click()
    assert tab.download("f32") == signal
    tab.button("Download").click()
    assert len(tab.download("csv").splitlines()) == 1 + len(samples)
    assert saved == [f"{id}.drv", f"{id}.f32", f"{id}.csv"]

    state = page.locator("#drive-view .state")
    tab.button("Pause").click()
    expect(state).to_have_text("paused")
    tab.button("Resume").click()
    expect(state).to_have_text("ready")
    tab.button("Stop").click()
    page.keyboard.press("Enter")  # The focus starts on Cancel.
    expect(page.locator("dialog")).to_have_count(0)
    assert client.drive(id)["state"] == "ready"
    tab.button("Stop").click()
    tab.submit()
    expect(state).to_have_text("stopped")
    expect(tab.button("Pause")).to_be_disabled()


def test_users_text_stays_text_and_a_drive_shows_its_progress(tab, service, client, feed, name):
    text = '<b>N</b><a href="/">&amp;</a>%{x}<br>$a$'
    feed(name, LOAD, unit=text)
    count = client.import_count(client.matrix(name) | {"name": text, "notes": [text]})
    drive = client.create_drive(count=count["id"])
    page = tab.open(service, f"/#count={count['id']}")
    expect(page.locator("#count-view h2")).to_have_text(text)
    expect(page.locator("#count-view .notes .warn")).to_have_text(text)
    expect(page.locator("#counts [aria-current=true]")).to_have_text(text)
    expect(page.locator("#matrix-plot .xtitle")).to_have_text(f"To [{text}]")
    assert tab.hover_text("matrix", 1, 5) == [f"From 5 {text}", f"To 1 {text}", "Cycles 1"]
    assert tab.hover_text("residue", 2, 6) == ["Turning point 2", f"6 {text}"]

    with client.rig(drive["id"]) as rig:
        assert sum(map(len, rig)) == len(LOAD)
    page.locator(f"#drives a[href$='{drive['id']}']").click()
    expect(page.locator("#signal-plot .ytitle")).to_have_text(f"Load [{text}]")
    expect(page.locator(".played")).to_have_text("100.0 % of loops · 10 samples played")
    tab.button("Download").click()
    expect(page.locator("dialog h2")).to_have_text(f"Download {text}")
    expect(page.locator("b, a[href='/']")).to_have_count(0)


def test_channels_are_paged_and_filtered_without_reading_them_all(tab, service, client, name):
    tab.expected_failures = ["404"]
    ids = [f"{name}.{number:02}" for number in range(30)]
    for id in [f"{name}-zz", *ids, f"{name}0"]:
        client.create_channel(id, 0, 1)
    page = tab.open(service, f"/#channel={ids[0]}")
    links = page.locator("#channels td a")
    page.locator("#filter").fill(f"{name}.")
    expect(links).to_have_text(ids[:25])
    tab.button("Next page of channels").click()
    expect(links).to_have_text(ids[25:])
    expect(page.locator("#channels .total")).to_have_text("26–30 of 30")
    expect(tab.button("Next page of channels")).to_be_disabled()
    links.first.focus()
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(page.locator("#count-view h2")).to_have_text(ids[26])
    client.delete_channel(ids[26])
    for part, found in ((f"{name[2:]}-Z", [f"{name}-zz"]), ("no such/id", []), (ids[7], [ids[7]])):
        page.locator("#filter").fill(part)
        expect(links).to_have_text(found)
    assert all(url.endswith("limit=25") for url in tab.requests if "/v1/channels?" in url)
    expect(page.locator("#detail-problem")).to_contain_text("there is no channel")
    expect(page.locator("#count-view")).to_be_hidden()


def test_the_api_reference_renders_and_can_call_the_service(tab, service):
    page = tab.open(service, "/docs")
    expect(page.locator(".opblock-summary-path[data-path='/v1/drives']")).to_have_count(2)
    page.locator(".opblock-summary-path[data-path='/healthz']").click()
    tab.button("Try it out").click()
    tab.button("Execute").click()
    expect(page.locator(".live-responses-table")).to_contain_text('"alive"')
