"""Headless Chromium, and a server for it to open."""

import shutil

import pytest
from playwright.sync_api import expect, sync_playwright

from tests.web.serving import Stage

FLAGS = ("--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update")

expect.set_options(timeout=60_000)


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not path:
        pytest.skip("Chromium is not on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=FLAGS)


@pytest.fixture
def page(browser):
    """A tab that fails the test on a script error or a breach of the content security policy."""
    tab, errors = browser.new_page(viewport={"width": 1100, "height": 620}), []
    tab.set_default_timeout(60_000)
    tab.on("pageerror", lambda error: errors.append(error))
    tab.on("console", lambda line: "Content Security Policy" in line.text and errors.append(line.text))
    yield tab
    tab.close()
    assert not errors


@pytest.fixture
def stage():
    with Stage().running() as running:
        yield running
