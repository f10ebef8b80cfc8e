"""The page's server, and a real browser."""

import os
import re
import shutil
import subprocess
import sys
from contextlib import contextmanager

import pytest

_OFFLINE = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
_PATIENCE = 120_000  # milliseconds, for a loaded machine


@contextmanager
def running_app(folder, **environment):
    """Its temporary files go into `folder`."""
    pytest.importorskip("shiny", reason="the page needs the extra 'app'")
    command = [sys.executable, "-m", "estimation", "app", "--no-browser"]
    env = os.environ | {"TMPDIR": str(folder)} | environment
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=env, cwd=folder) as app:
        try:
            app.address = re.search(r"http://\S+", app.stdout.readline())[0]
            yield app
        finally:
            app.terminate()


@pytest.fixture
def start_app():
    return running_app


@pytest.fixture(scope="session")
def app(tmp_path_factory):
    with running_app(tmp_path_factory.mktemp("app")) as app:
        yield app


@pytest.fixture(scope="module")
def browser():
    api = pytest.importorskip("playwright.sync_api", reason="these tests need Playwright")
    names = (os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("no browser was found: install Chromium, or give its path as CHROMIUM")
    api.expect.set_options(timeout=_PATIENCE)
    with api.sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=path, args=_OFFLINE)
        yield browser
        browser.close()


@pytest.fixture
def open_tab(browser, request):
    """Every tab is watched for script errors, and for requests to any other place."""
    context, faults = browser.new_context(viewport={"width": 1280, "height": 900}), []
    context.set_default_timeout(_PATIENCE)

    def open_(address=None):
        address = address or request.getfixturevalue("app").address
        tab, own = context.new_page(), (address, "data:", "blob:")
        tab.on("pageerror", lambda error: faults.append(error))
        tab.on("request", lambda sent: sent.url.startswith(own) or faults.append(sent.url))
        tab.goto(address)
        tab.wait_for_selector("body[data-ready] .field")
        return tab

    yield open_
    context.close()
    assert faults == []
