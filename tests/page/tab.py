"""A browser tab, used as a person would use it."""

import re
from pathlib import Path

from playwright.sync_api import expect

from tests.services import eventually


class Tab:
    def __init__(self, page):
        self.page, self.origin, self.requests, self.errors = page, None, [], []
        # Chromium logs every failed request. A test names the failures that it causes.
        self.expected_failures = []
        page.on("request", lambda request: self.requests.append(request.url))
        page.on("pageerror", lambda error: self.errors.append(str(error)))
        page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))

    def open(self, service, path="/"):
        self.origin = service.url
        self.page.goto(service.url + path)
        return self.page

    def check(self):
        own = (f"{self.origin}/", f"blob:{self.origin}/", "data:")
        assert self.requests
        assert [url for url in self.requests if not url.startswith(own)] == []
        allowed = [f"Failed to load resource.*{failure}" for failure in self.expected_failures]
        assert [text for text in self.errors if not any(re.match(one, text) for one in allowed)] == []

    def button(self, label):
        return self.page.get_by_role("button", name=label, exact=True)

    def figure(self, label):
        return self.page.locator(f".figures:visible dt:text-is('{label}') + dd")

    def field(self, label):
        return self.page.locator("dialog .field:visible").get_by_label(re.compile(re.escape(label)))

    def expect_column(self, panel, title, texts):
        titles = self.page.locator(f"#{panel} th").all_text_contents()
        expect(self.page.locator(f"#{panel} td:nth-child({titles.index(title) + 1})")).to_have_text(texts)

    def submit(self, fields=None):
        """Fill in the open dialog and press its first button."""
        for label, text in (fields or {}).items():
            self.field(label).fill(text)
        self.page.locator("dialog button").first.click()

    def expect_problem(self, label, words):
        expect(self.field(label)).to_have_accessible_description(re.compile(words))
        expect(self.field(label)).to_be_focused()

    def download(self, format):
        self.field("Format").select_option(format)
        with self.page.expect_download() as started:
            self.submit()
        return Path(started.value.path()).read_bytes()

    def plotted(self, plot, part):
        """A part of a plot's first trace, once it has one."""
        script = f"node => Array.from(node.data?.[0]?.{part} ?? [])"
        return eventually(lambda: self.page.locator(f"#{plot}-plot").evaluate(script))

    def hover_text(self, plot, x, y):
        """The label under the pointer at a place given in the plot's units."""
        script = """(node, [x, y]) => {
            const {xaxis, yaxis} = node._fullLayout;
            const box = node.querySelector('.nsewdrag').getBoundingClientRect();
            return [box.x + xaxis.d2p(x), box.y + yaxis.d2p(y)];
        }"""
        label = self.page.locator(f"#{plot}-plot .hovertext .line")
        self.page.locator(f"#{plot}-plot").scroll_into_view_if_needed()

        def point():
            self.page.mouse.move(*self.page.locator(f"#{plot}-plot").evaluate(script, [x, y]))
            return label.all_text_contents()

        return eventually(point)
