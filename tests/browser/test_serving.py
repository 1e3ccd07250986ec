"""Servers: deep links, work that lasts, and sign-in."""

import subprocess
import sys
from pathlib import Path

import pytest
from playwright.sync_api import expect

from pages.components.shell.navigation import PAGES
from tests.browser.driving import free_port, running, server, wait_until_up
from tests.browser.test_files import SCARCITY

ROOT = Path(__file__).parents[2]
SECRETS = """
[auth]
redirect_uri = "http://127.0.0.1:{port}/oauth2callback"
cookie_secret = "for-this-test-only-0123456789abcdef"
client_id = "epora"
client_secret = "test"
server_metadata_url = "{provider}/.well-known/openid-configuration"

[epora]
allow = ["first@example.org", "@team.example"]
"""


SAVE = "Save the current scenario as"
RELEASED = (
    "data",
    "plan",
    "policies",
    "map",
    "what_if",
    "sweeps",
    "export",
    "scenarios",
    "paper",
    "record",
    "ship",
    "sheets",
)


@pytest.mark.parametrize("first", ["map", "sweeps"])
def test_deep_links_work_on_a_server_that_has_just_started(visitors, tmp_path, first):
    with server(tmp_path) as url:
        visitor = visitors(url)
        for path in [first] if first == "map" else dict.fromkeys([first, *RELEASED, *PAGES.keys() - {"start"}]):
            visitor.visit(path).sees("Try alternatives").misses("Something went wrong")
            expect(visitor.page.locator("h1")).to_contain_text(PAGES[path], ignore_case=True)
            assert visitor.page.url.partition("?")[0] == f"{url}/{path}"
        visitor.leave()


def test_work_survives_a_refresh_and_a_restart_under_streamlit_run(visitors, tmp_path):
    options = {"port": free_port(), "command": [sys.executable, "-m", "streamlit", "run", ROOT / "app.py"]}
    with server(tmp_path, "--server.headless=true", **options) as url:
        visitor = visitors(url).run_example().go("Data").fill(SCARCITY, 4)
        visitor.visit("what_if").sees("is 0.250").leave()
    with server(tmp_path, "--server.headless=true", **options):
        visitor.visit("what_if").sees("is 0.250").click("Undo: Scarcity is 4, where it was 2").sees("is 0.500").leave()
        visitors(url).visit("plan").sees("It needs “Demand”").leave()


def test_the_library(visitors, tmp_path):
    with server(tmp_path) as url:
        visitor = visitors(url).run_example().go("Scenarios").fill(SAVE, "Two")
        visitor.go("Data").fill(SCARCITY, 4).go("Scenarios").fill(SAVE, "Four")
        visitor.choose("Scenarios to compare", "Two").choose("Scenarios to compare", "Four")
        assert visitor.row("People expected") == visitor.refresh().row("People expected") == ["20,000", "40,000"]
        visitor.click("Copy or rename").click("Save a copy").sees("Four (copy)")
        visitor.click("Delete").click("Keep it").sees("Four (copy)")
        visitor.click("Delete").click("Delete for good").misses("Four (copy)")
        visitor.click("Open", visitor.page.locator(".st-key-open-Two")).on("overview").sees("Undo: Open “Two”").leave()


@pytest.fixture
def team(tmp_path):
    port, provider_port = free_port(), free_port()
    provider = f"http://127.0.0.1:{provider_port}"
    (tmp_path / "team.toml").write_text(SECRETS.format(port=port, provider=provider))
    command = [sys.executable, "-m", "oidc_provider_mock", "--host", "127.0.0.1", "--port", provider_port]
    with running(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        wait_until_up(f"{provider}/.well-known/openid-configuration", process)
        with server(tmp_path, "--secrets", tmp_path / "team.toml", port=port) as url:
            yield url


def sign_in(visitor, email):
    # The provider's own page asks for a style sheet from the web, which is no request of Epora's.
    visitor.context.route("**/*pico*", lambda route: route.fulfill(body="", content_type="text/css"))
    visitor.visit().page.get_by_role("button", name="Sign in").click()
    visitor.page.locator("input[name=sub]").fill(email)
    visitor.page.get_by_role("button", name="Authorize").click()
    return visitor.sees("Sign out").settle()


def test_two_users_are_kept_apart_and_a_third_is_refused(visitors, team):
    first, second, third = (visitors(team) for _ in range(3))
    sign_in(first, "first@example.org").run_example().go("Scenarios").fill(SAVE, "Private")
    first.sees("Saved “Private”")
    sign_in(second, "second@team.example").go("Scenarios").sees("Nothing is saved yet")
    second.go("Policies").sees("It needs “Demand”")
    sign_in(visitors(team), "first@example.org").go("Policies").sees("Private").on("policies").leave()

    paths = [name for name in PAGES if name != "start"]
    for path in paths:
        third.visit(path).sees("Sign in with your organisation")
        expect(third.page.locator("h1")).to_have_text(["Epora"])
    sign_in(third, "third@example.org")
    for path in paths:
        third.visit(path).sees("isn't allowed to use this server")
        expect(third.page.locator("h1")).to_have_count(0)
    for visitor in first, second, third:
        visitor.leave()
