import re

import pytest
from playwright.sync_api import expect

from tests.browser import chromium, find_chromium
from tests.pages import expect_state

expect.set_options(timeout=20_000)


@pytest.fixture(scope="module")
def browser():
    if find_chromium() is None:
        pytest.skip("Chromium is not installed")
    with chromium() as browser:
        yield browser


@pytest.fixture
def visit(browser, plant):
    """Opens a page. None may raise an error, break the content policy or ask another host for anything."""
    context, faults = browser.new_context(viewport={"width": 1280, "height": 800}, locale="en-GB"), []

    def visit(path, state="live", prepare=lambda page: None):
        url, page = plant.daemon.board.url, context.new_page()
        page.on("pageerror", lambda error: faults.append(error.stack))
        page.on("console", lambda it: re.search("Security Policy|TypeError", it.text) and faults.append(it.text))
        page.on("request", lambda it: it.url.startswith(url) or faults.append(it.url))
        prepare(page)
        page.goto(url + path)
        if state:
            expect_state(page, state)
        return page

    yield visit
    context.close()
    assert not faults
