"""From a changed setting to redrawn results, in Chromium, against a redraw that computes nothing."""

import statistics
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from playwright.sync_api import sync_playwright

from benchmarks.measuring import Tables
from tests.browser.driving import Visitor, launch, server

SCARCITIES = 1.6, 1.8, 2.2, 2.4, 2.6


def measure() -> Tables:
    with tempfile.TemporaryDirectory() as folder, server(Path(folder)) as url, sync_playwright() as playwright:
        visitor = Visitor(launch(playwright), url).run_example()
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

        def rerun(seed: int) -> float:
            visitor.fill("Seed", seed)
            button = page.get_by_role("button", name="Run again")
            return until_new(button.click)

        def replan(scarcity: float) -> float:
            box = page.locator('input[aria-label="Scarcity"]')
            box.fill(str(scarcity))
            return until_new(lambda: box.press("Enter"))

        took = {"Policies: a new seed, 100 runs of five policies": [rerun(seed) for seed in range(1, 6)]}
        took["Policies: a seed already run"] = [rerun(seed) for seed in range(1, 6)]
        visitor.go("Plan")
        took["Plan: a new scarcity, with remedies"] = [replan(scarcity) for scarcity in SCARCITIES]
        took["Plan: a scarcity already solved"] = [replan(scarcity) for scarcity in SCARCITIES]
    rows = [{"change": change, "seconds": f"{statistics.median(times):.2f}"} for change, times in took.items()]
    yield "Redrawing the dashboard on Minnesota (aim: about one second)", rows
