"""Real Chromium, for the tests of the explorer."""

import os
import shutil
from contextlib import ExitStack

import pytest
from playwright.sync_api import expect, sync_playwright

from app.service.context import open_context
from app.settings import Settings
from tests.calls import load_genres
from tests.running import serving_in_a_thread

expect.set_options(timeout=30_000)


@pytest.fixture(scope="module")
def browser():
    names = [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        assert not os.environ.get("CI"), "CI must run the browser tests"
        pytest.skip("the browser tests need Chromium on the PATH, or named in CHROMIUM")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-quic"])


@pytest.fixture(scope="module")
def tab(browser):
    """One for all tests, since opening it takes seconds. Each test's server is another origin."""
    return browser.new_page()


@pytest.fixture
def page(tab):
    """Fails the test on a script error or a breach of the Content-Security-Policy."""
    errors = []
    listeners = {
        "pageerror": lambda error: errors.append(str(error)),
        "console": lambda line: "Security Policy" in line.text and errors.append(line.text),
    }
    tab.set_viewport_size({"width": 1280, "height": 900})
    tab.emulate_media(color_scheme="light")
    for event, listener in listeners.items():
        tab.on(event, listener)
    yield tab
    tab.goto("about:blank")
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert errors == []


@pytest.fixture
def start_server(tmp_path):
    """A function that serves a new database, once `load` has filled it."""

    def start(load=load_genres):
        settings = Settings(database_url=f"sqlite:///{tmp_path}/explorer.db")
        server = stack.enter_context(serving_in_a_thread(settings))
        with open_context(settings) as context:
            load(server, context)
        return server

    with ExitStack() as stack:
        yield start
