"""What tests do on a page."""

from playwright.sync_api import expect


def expect_state(page, state):
    expect(page.locator("body")).to_have_attribute("data-state", state)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()
