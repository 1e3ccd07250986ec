"""Waits in the dashboard, in Chromium: the first click, the national recommendation, and redraws."""

import os
import statistics
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from unittest.mock import patch

from playwright.sync_api import sync_playwright

from benchmarks.measuring import Tables, command, installed_environment, verdict
from tests.browser.driving import Visitor, launch, server

SUPPLY, SUPPLIES = "Change all supply by (%)", (-20, -10, 10, 20, 30)
SCARCITIES = 1.6, 1.8, 2.2, 2.4, 2.6


def measure() -> Tables:
    yield from _first_click()
    solving = statistics.median(command("solve", "--example", "national")[0] for _ in range(3))
    running = statistics.median(command("run", "--example", "national")[0] for _ in range(3))
    with _new_server() as visitor:
        visitor.run_example()
        yield from _redraws(visitor)
    with _new_server() as visitor:
        waited = _click_until(visitor.run_example().visit(), "Run the national example", "Recommended:")
    rows = [{"wait": "`epora solve --example national`", "seconds": f"{solving:.1f}"}]
    rows += [
        {"wait": wait, "seconds": f"{took:.1f}", "against `solve`": f"{took / solving:.1f}×"}
        | {"target": verdict(f"{most}×", took <= most * solving)}
        for wait, took, most in (
            ("the dashboard's recommendation", waited, 4),
            ("`epora run --example national`", running, 8),
        )
    ]
    yield "The national example", rows


@contextmanager
def _new_server(compiled: bool = True) -> Iterator[Visitor]:
    with tempfile.TemporaryDirectory() as folder:
        environment = installed_environment() | ({} if compiled else {"NUMBA_CACHE_DIR": folder})
        with patch.dict(os.environ, environment, clear=True), server(Path(folder)) as url, sync_playwright() as driver:
            yield Visitor(launch(driver), url)


def _click_until(visitor: Visitor, button: str, text: str) -> float:
    started = time.perf_counter()
    visitor.page.get_by_role("button", name=button).click()
    _wait_for(visitor, text)
    return time.perf_counter() - started


def _wait_for(visitor: Visitor, text: str) -> None:
    """With more patience than the tests have: a slow wait is a figure to report, not a failure."""
    visitor.page.wait_for_function(
        "text => document.body.innerText.includes(text)", arg=text, polling=50, timeout=1_800_000
    )


def _first_click() -> Tables:
    cases = {
        "just installed, at once": (False, 0),
        "just installed, after a minute's reading": (False, 60),
        "a later start, at once": (True, 0),
    }
    took = {}
    for case, (compiled, reading) in cases.items():
        with _new_server(compiled) as visitor:
            visitor.visit().page.wait_for_timeout(1000 * reading)
            took[case] = _click_until(visitor, "Run the Minnesota example", "Recommended:")
    most = max(took.values())
    rows = [
        {"first click": case, "seconds": f"{s:.1f}", "of the longest": f"{s / most:.0%}"} for case, s in took.items()
    ]
    yield "From the first click to Minnesota's recommendation", rows


def _redraws(visitor: Visitor) -> Tables:
    page = visitor.page

    def until_new(action: Callable[[], object]) -> float:
        before, started = page.locator(".st-key-findings").inner_text(), time.perf_counter()
        action()
        page.wait_for_function(
            """([selector, before]) => document.querySelector("[data-test-script-state=notRunning]")
            && (document.querySelector(selector)?.innerText ?? before) !== before""",
            arg=[".st-key-findings", before],
        )
        page.evaluate("new Promise(drawn => requestAnimationFrame(() => requestAnimationFrame(drawn)))")
        return time.perf_counter() - started

    def typed(label: str, value: float) -> float:
        box = page.locator(f'input[aria-label="{label}"]')
        box.fill(str(value))
        return until_new(lambda: box.press("Enter"))

    took = {"Overview: a new supply, with 100 runs of seven policies": [typed(SUPPLY, each) for each in SUPPLIES]}
    took["Overview: a supply already run"] = [typed(SUPPLY, each) for each in SUPPLIES]
    visitor.go("Plan")
    took["Plan: a new scarcity, with remedies"] = [
        typed("Scarcity (people for each unit of supply)", scarcity) for scarcity in SCARCITIES
    ]
    took["Plan: a scarcity already solved"] = [
        typed("Scarcity (people for each unit of supply)", scarcity) for scarcity in SCARCITIES
    ]
    rows = [{"change": change, "seconds": f"{statistics.median(times):.2f}"} for change, times in took.items()]
    yield "Redrawing the dashboard on Minnesota (aim: about one second)", rows
