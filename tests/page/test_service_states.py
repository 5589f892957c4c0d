"""The page on a service of its own, which has tokens, starts empty, and loses its store."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.parts import program
from tests.services import RedisServer, Service, clean_environment, eventually

ADMIN, READER, LOGGER = "admin-secret", "reader-secret", "logger-secret"

pytestmark = pytest.mark.long


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("store")) as running:
        yield running


@pytest.fixture(scope="module")
def guarded(store, tmp_path_factory):
    tokens = ("--scoped-token", f"read:{READER}", "--scoped-token", f"ingest:{LOGGER}")
    with Service(tmp_path_factory.mktemp("page"), "--redis-url", store.url, *tokens, token=ADMIN) as running:
        yield running


def log_in(tab, token):
    tab.page.get_by_label("Token").fill(token)
    tab.page.keyboard.press("Enter")


def test_an_empty_service_shows_commands_that_work(tab, store, guarded, tmp_path):
    program("curl")
    tab.expected_failures = ["401"]
    store.client.delete("rs:channels")
    page = tab.open(guarded)
    log_in(tab, ADMIN)
    expect(page.get_by_role("heading", name="Send the first samples")).to_be_visible()
    curl, push, python = page.locator("#welcome pre").all_text_contents()
    (tmp_path / "recording.csv").write_text("strain\n1.5\n4\n2\n5\n0\n")
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    environment = clean_environment(RAINSTREAM_TOKEN=LOGGER, PATH=path, no_proxy="127.0.0.1")
    commands = (["sh", "-ec", curl], ["sh", "-ec", push], [sys.executable, "-c", python])
    running = [subprocess.Popen(command, cwd=tmp_path, env=environment) for command in commands]
    assert [process.wait(120) for process in running] == [0, 0, 0]
    counted = {item["id"]: item["samples"] for item in guarded.http.get("/v1/channels").json()["items"]}
    assert counted == {"first": 11, "noise": 100_000, "strain": 5}
    expect(page.locator("#count-view")).to_be_visible()
    expect(page.locator("#welcome")).to_be_hidden()


def test_login_keeps_no_token_and_offers_only_what_the_scopes_allow(tab, guarded, name):
    tab.expected_failures = ["401", "403"]
    guarded.http.put(f"/v1/channels/{name}", json={"lower": 0, "upper": 1}).raise_for_status()
    page = tab.open(guarded, f"/#channel={name}")
    for token, refusal in (("mistyped", "does not know"), (LOGGER, "lacks the scope read")):
        log_in(tab, token)
        expect(page.locator("#login-problem")).to_contain_text(refusal)
    log_in(tab, READER)
    expect(tab.button("Export")).to_be_enabled()
    for label in ("S-N curve", "Rate and window", "Freeze", "Edit", "Make drive"):
        expect(tab.button(label)).to_be_disabled()
    kept = [
        page.context.storage_state(),
        page.evaluate("({...sessionStorage})"),
        page.content(),
        tab.requests,
    ]
    assert READER not in str([*kept, page.get_by_label("Token").input_value()])
    tab.button("Export").click()
    assert b"lower" in tab.download("csv")
    tab.button("Log out").click()
    expect(page.get_by_label("Token")).to_be_visible()
    assert page.context.cookies() == []


def test_an_outage_is_plain_and_the_page_recovers(tab, store, guarded, name):
    tab.expected_failures = ["401", "503", "net::ERR_"]
    guarded.http.put(f"/v1/channels/{name}", json={"lower": 0, "upper": 1}).raise_for_status()
    page = tab.open(guarded, f"/#channel={name}")
    log_in(tab, ADMIN)
    outage = page.locator("#outage")
    expect(tab.figure("Age")).to_be_visible()

    store.kill()
    expect(outage).to_contain_text("Store unavailable")
    expect(tab.figure("Age")).to_be_hidden()
    page.context.set_offline(True)
    store.start()
    expect(outage).to_contain_text("Connection lost")
    expect(page).to_have_title("Connection lost · Rainstream")
    expect(page.locator("main")).to_have_css("filter", "grayscale(1)")

    eventually(guarded.is_ready)
    guarded.http.post(f"/v1/channels/{name}/samples", json=[0, 1, 0]).raise_for_status()
    page.context.set_offline(False)
    expect(tab.figure("Samples")).to_have_text("3")
    expect(tab.figure("Age")).to_be_visible()
    expect(outage).to_be_hidden()
