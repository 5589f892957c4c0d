import pytest
from playwright.sync_api import expect, sync_playwright

from rainstream.client import Client
from tests.page.tab import Tab
from tests.parts import program

expect.set_options(timeout=30_000)


# Not for the session: while Playwright runs, its thread has an event loop, and `asyncio.run` fails.
@pytest.fixture(scope="module")
def browser():
    executable = program("chromium")
    with sync_playwright() as playwright:
        # The page needs no GPU, and emulating one is slow.
        options = ["--no-proxy-server", "--disable-gpu", "--disable-software-rasterizer"]
        yield playwright.chromium.launch(executable_path=executable, args=options)


@pytest.fixture
def tab(browser):
    """Every test ends by checking that no request left the origin and that the console has no surprise."""
    with browser.new_context(viewport={"width": 1400, "height": 900}) as context:
        opened = Tab(context.new_page())
        yield opened
        opened.check()


@pytest.fixture
def client(service):
    with Client(service.url) as connected:
        yield connected
