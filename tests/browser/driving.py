"""A real server on loopback, and Chromium on it. The benchmarks use these too."""

import copy
import io
import os
import re
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager, suppress

import numpy as np
from PIL import Image
from playwright.sync_api import expect
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from pages.components.shell.navigation import SECTIONS

# The seconds that any one wait may take.
PATIENCE = 120
expect.set_options(timeout=1000 * PATIENCE)
_COUNT_CLICKS = "addEventListener('pointerdown', () => (window.clicks = (window.clicks ?? 0) + 1), true)"
_TWO_FRAMES = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(() => setTimeout(done))))"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until_up(url, process):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    while process.poll() is None:
        try:
            return opener.open(url, timeout=5).read()
        except OSError:
            time.sleep(0.1)
    raise RuntimeError(f"the server for {url} stopped")


@contextmanager
def running(command, **options):
    process = subprocess.Popen([str(part) for part in command], **options)
    try:
        yield process
    finally:
        process.kill()
        process.wait()


@contextmanager
def server(folder, *flags, port=None, command=(sys.executable, "-m", "epora_core", "app", "--no-browser")):
    """Yields the address. The server's log must hold no traceback when it stops."""
    port = port or free_port()
    environment = os.environ | {"EPORA_DATA_DIR": str(folder / "library"), "STREAMLIT_SERVER_PORT": str(port)}
    arguments = [*command, *flags, *(["--port", port] if "app" in command else [])]
    log = folder / "server.log"
    with (
        log.open("w") as out,
        running(arguments, cwd=folder, env=environment, stdout=out, stderr=out) as process,
    ):
        wait_until_up(f"http://127.0.0.1:{port}/_stcore/health", process)
        yield f"http://127.0.0.1:{port}"
    assert "Traceback" not in log.read_text(), log.read_text()


def launch(playwright):
    """The system's Chromium if there is one, or else Playwright's own."""
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    flags = ["--use-angle=swiftshader", "--enable-unsafe-swiftshader", "--disable-quic", "--disable-sync"]
    # Only the maps need the emulated graphics card, and pages draw faster without it.
    return playwright.chromium.launch(executable_path=path, args=[*flags, "--disable-gpu-compositing"])


def pixels(element):
    return np.asarray(Image.open(io.BytesIO(element.screenshot())).convert("RGB"), int)


class Runs:
    """Follows a page's messages to its server, to know whether a run that it asked for is still to finish."""

    def __init__(self, page):
        self.asked, self.is_waiting = 0, False
        page.on("websocket", self._follow)

    def _follow(self, connection):
        connection.on("framesent", self._sent)
        connection.on("framereceived", self._received)

    def _sent(self, frame):
        if BackMsg.FromString(frame).HasField("rerun_script"):
            self.asked, self.is_waiting = self.asked + 1, True

    def _received(self, frame):
        message = ForwardMsg.FromString(frame)
        if message.HasField("script_finished") and message.script_finished != ForwardMsg.FINISHED_EARLY_FOR_RERUN:
            self.is_waiting = False


class Visitor:
    """One person's browser. It notes console errors, and blocks and notes any request off this machine."""

    def __init__(self, browser, url, width=1366, height=900, scheme="light"):
        self.url, self.faults = url, []
        self.context = browser.new_context(viewport={"width": width, "height": height}, color_scheme=scheme)
        self.context.route(re.compile(r"^https?://(?!127\.0\.0\.1[:/])"), self._refuse)
        self.page = self._new_page()

    def _new_page(self):
        page = self.context.new_page()
        page.set_default_timeout(1000 * PATIENCE)
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("console", self._note)
        page.add_init_script(_COUNT_CLICKS)
        self.runs = Runs(page)
        return page

    def _refuse(self, route):
        self.faults.append(f"outside request: {route.request.url}")
        route.abort()

    def _note(self, message):
        # On a deep link Streamlit first looks for its server under the page's own path.
        is_probe = re.search(r"/\w+/_stcore/(health|host-config)$", message.location["url"])
        if message.type == "error" and not is_probe:
            self.faults.append(f"{message.text} {message.location['url']}")

    def visit(self, path=""):
        self.page.goto(f"{self.url}/{path}")
        self.page.locator("h1, [data-testid=stAlert]").first.wait_for()
        return self.settle()

    @property
    def clicks(self):
        """Since the page was loaded."""
        return self.page.evaluate("window.clicks ?? 0")

    def leave(self):
        """Close the page before its server stops, or it would log errors as it tried to reconnect."""
        self.page.goto("about:blank")

    def until(self, condition, what="the condition"):
        """Look again each time the page has been drawn, until `condition` gives something true."""
        deadline = time.monotonic() + PATIENCE
        while time.monotonic() < deadline:
            self.page.evaluate(_TWO_FRAMES)
            if found := condition():
                return found
        raise AssertionError(f"gave up waiting for {what}")

    def settle(self):
        """Wait until every run that the page has asked for has finished, and is drawn."""
        self.until(lambda: not self.runs.is_waiting, "the run to finish")
        self.page.locator("[data-test-script-state=notRunning]").wait_for()
        return self

    def drawn(self):
        """Wait until charts and tables have taken their placeholders' places, and colours have faded in."""
        self.settle().page.wait_for_function(
            """() => !document.querySelector("[data-testid=stSkeleton], [data-stale=true]")
              && [...document.querySelectorAll("[data-testid=stVegaLiteChart]")].every(chart => chart.children.length)
              && document.getAnimations().every(each => each.effect.getTiming().iterations === Infinity
                || each.playState !== "running")"""
        )
        return self

    def go(self, name):
        """Follow the links to the page whose address is this name, such as "What if" for /what_if."""
        name = name.lower().replace(" ", "_")
        at = next(at for at, pages in enumerate(SECTIONS.values()) if name in pages)
        link = self.page.locator(f'[class*="st-key-page-{name}"] a')
        if not link.count():
            self.page.locator(f'[class*="st-key-section-{at}"] a').first.click()
            self.page.locator(f".st-key-section-{at}-current").wait_for()
        if len(list(SECTIONS.values())[at]) > 1:
            link.first.click()
            self.page.locator(f".st-key-page-{name}-current").wait_for()
        return self.settle()

    def on(self, name):
        """Wait until a click has led to the page at this address, and that page has its results."""
        self.page.wait_for_url(re.compile(rf"/{name}\b"))
        self.settle()
        expect(self.page.locator(".st-key-needs").get_by_test_id("stAlert")).to_have_count(0)
        return self.misses("Something went wrong")

    def warned(self, text):
        """Open the list of warnings, and find this in it."""
        self.settle().page.get_by_text(re.compile(r"Warnings about the data \(")).first.click()
        return self.sees(text)

    def tab(self, name):
        self.page.get_by_role("tab", name=name).first.click()
        return self.settle()

    def set_runs(self, runs):
        return self.set_detail("Runs", runs)

    def set_detail(self, label, value):
        self.go("Policies").page.get_by_test_id("stPopoverButton").filter(has_text="Details").first.click()
        self.fill(label, value).page.keyboard.press("Escape")
        return self

    def copy_of_the_tab(self):
        other = copy.copy(self)
        other.page = self._new_page()
        other.page.goto(self.page.url)
        return other

    def click(self, name, within=None):
        button = (within or self.page).get_by_role("button", name=re.compile(rf"(^|\s){re.escape(name)}$"))
        button.locator("visible=true").first.click()
        return self.settle()

    def fill(self, label, value):
        box = self.page.locator(f'input[aria-label="{label}"]').locator("visible=true").first
        box.click()
        box.fill(str(value))
        box.press("Enter")
        return self.settle()

    def choose(self, label, option):
        box = self.page.get_by_role("combobox", name=label).locator("visible=true").first
        if box.input_value() == option:
            return self
        box.click()
        box.fill(option)
        self.page.get_by_role("option", name=option, exact=True).click()
        self.page.evaluate("document.activeElement.blur()")
        return self.settle()

    def upload(self, role, file):
        card = self.page.locator(f".st-key-card_{role}")
        asked = self.runs.asked
        if not card.is_visible() and (more := self.page.locator("summary", has_text="Optional tables")).count():
            more.click()
        with self.page.expect_file_chooser() as chooser:
            card.locator("[data-testid=stFileUploaderDropzone] button").first.click()
        chooser.value.set_files(file)
        self.until(lambda: self.runs.asked > asked, "the file to be sent")
        return self.settle()

    def download(self, name):
        with self.page.expect_download() as started:
            self.page.get_by_role("button", name=name).first.click()
        self.settle()
        return started.value.path().read_bytes()

    def refresh(self):
        self.page.reload()
        self.page.locator("h1").wait_for()
        return self.settle()

    def sees(self, text):
        expect(self.page.get_by_text(text).locator("visible=true").first).to_be_visible()
        return self

    def misses(self, text):
        expect(self.page.get_by_text(text)).to_have_count(0)
        return self

    def grid(self, heading):
        """The rows on show in the table that has this heading."""
        grid = self.drawn()._table(heading)
        grid.locator("td").first.wait_for(state="attached")
        read = "rows => rows.map(row => [...row.children].map(cell => cell.textContent))"
        rows = grid.locator("tr").evaluate_all(read)
        return [dict(zip(rows[0], row, strict=True)) for row in rows[1:]]

    def row(self, heading):
        """The cells of a plain table's row."""
        row = self.page.locator("tr").filter(has=self.page.get_by_role("rowheader", name=heading, exact=True)).first
        row.wait_for()
        return row.locator("td").all_inner_texts()

    def run_example(self):
        return self.visit().click("Run the Minnesota example").on("overview")

    def select_cell(self, heading, column=-1):
        """Click the first or the last cell in the first row of an editable table. Mark the test `canvas`."""
        grid = self.drawn()._table(heading)
        grid.scroll_into_view_if_needed()
        cell = grid.locator("tbody tr").first.locator("td").nth(column)

        def selected():
            # The columns move until the table has finished sizing them, so a click can miss.
            grid.click(position={"x": grid.bounding_box()["width"] - 40 if column else 80, "y": 52}, delay=50)
            with suppress(AssertionError):
                expect(cell).to_have_attribute("aria-selected", "true", timeout=3000)
                return True

        self.until(selected, "the cell to be selected")
        return self

    def type_in_cell(self, value):
        """Type into the selected cell, which leaves the one below it selected."""
        asked, box = self.runs.asked, self.page.locator(".gdg-input")
        self.page.keyboard.press("Enter")
        box.fill(str(value))
        self.until(lambda: box.input_value() == str(value))
        self.page.keyboard.press("Enter")
        self.until(lambda: self.runs.asked > asked, "the edit to be sent")
        return self.settle()

    def paste(self, text):
        asked = self.runs.asked
        self.page.evaluate("text => navigator.clipboard.writeText(text)", text)
        self.page.keyboard.press("ControlOrMeta+v")
        self.until(lambda: self.runs.asked > asked, "the pasted cells to be sent")
        return self.settle()

    def edit_last_column(self, heading, value):
        return self.select_cell(heading).type_in_cell(value)

    def _table(self, heading):
        return self.page.get_by_test_id("stDataFrame").filter(has=self.page.locator("th", has_text=heading)).first

    def bars(self):
        """What each bar of the first chart says to a screen reader."""
        bars = self.page.get_by_test_id("stVegaLiteChart").first.locator(".mark-rect").first.locator("path")
        bars.first.wait_for(state="attached")
        return bars.evaluate_all("bars => bars.map(bar => bar.getAttribute('aria-label'))")

    def drawn_map(self, share=0.1):
        """The first map, once this share of it is covered in colours that aren't greys."""
        chart = self.page.get_by_test_id("stDeckGlJsonChart").first
        self.until(lambda: (np.ptp(pixels(chart), axis=2) > 30).mean() > share, "the map to be drawn")
        return chart
