"""Headless Chromium for tests of pages.

    from tests.browser import browser, tab  # noqa: F401

    def test_the_page_draws(tab):
        tab.page.goto(path.as_uri())

A test fails if its page logs an error or asks for anything but loopback and files. Playwright's blocking interface
owns the thread's event loop while it is open, so keep `async` tests and `asyncio.run` out of a module that uses it.
"""

import re
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.support import program

PATIENCE_MS = 60_000
_LOCAL = r"(file|data|blob|about):|(http|ws)s?://(127\.0\.0\.1|localhost|\[::1\])(:\d+)?/"
_OUTSIDE = re.compile(f"^(?!{_LOCAL})")


class Tab:
    """`errors` holds console errors and uncaught exceptions, and `outside` the addresses that were refused."""

    def __init__(self, context):
        self.errors, self.outside = [], []
        context.set_default_timeout(PATIENCE_MS)
        context.route(_OUTSIDE, self._refuse)
        self.page = context.new_page()
        self.page.on("console", lambda message: message.type == "error" and self.errors.append(message.text))
        self.page.on("pageerror", lambda error: self.errors.append(str(error)))

    def _refuse(self, route):
        self.outside.append(route.request.url)
        route.abort()


@contextmanager
def chromium():
    path = program("chromium")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        # No name resolves, so the browser's own background traffic stays at home too.
        rules = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1, EXCLUDE ::1"
        launched = playwright.chromium.launch(executable_path=path, args=[rules, "--disable-gpu"])
        try:
            yield launched
        finally:
            launched.close()


@contextmanager
def open_tab(browser, width=1600, height=1000, **options):
    with browser.new_context(viewport={"width": width, "height": height}, **options) as context:
        yield Tab(context)


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture
def tab(browser):
    with open_tab(browser) as opened:
        yield opened
        assert not opened.errors
        assert not opened.outside
