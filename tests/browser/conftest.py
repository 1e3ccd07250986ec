import sys

import pytest
from playwright.sync_api import sync_playwright

from epora_core.paths import ROOT
from tests.browser.driving import Visitor, launch, server


def pytest_configure(config):
    config.addinivalue_line("markers", "canvas: clicks on a canvas, and so gets one more try")


def pytest_collection_modifyitems(items):
    # Clicks on a canvas depend on timing. Such a test gets one more try, and the summary lists each that needed it.
    for item in items:
        if item.get_closest_marker("canvas"):
            item.add_marker(pytest.mark.flaky(reruns=1))


@pytest.fixture(scope="package")
def browser():
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture(scope="package")
def url(tmp_path_factory):
    command = [sys.executable, ROOT / "tests" / "browser" / "slow_server.py", "run", ROOT / "app.py"]
    with server(tmp_path_factory.mktemp("server"), "--server.headless=true", command=command) as address:
        yield address


@pytest.fixture
def visitors(browser):
    """Opens browsers. Each must end with no console errors and no outside requests."""
    opened = []

    def visitor(address, **options):
        opened.append(Visitor(browser, address, **options))
        return opened[-1]

    yield visitor
    faults = [fault for each in opened for fault in each.faults]
    for each in opened:
        each.context.close()
    assert faults == []


@pytest.fixture
def analyst(visitors, url):
    return visitors(url)
