"""The pages run without a browser, counting the work that they ask for."""

from collections import Counter
from pathlib import Path

import pytest
import streamlit as st
from streamlit.testing.v1 import AppTest

from epora_core import pipeline
from pages.components.results import maps
from pages.components.shell.navigation import PAGES

APP = Path(__file__).parents[1] / "app.py"


@pytest.fixture
def calls(monkeypatch):
    counts = Counter()

    def counting(name, work):
        return lambda *arguments, **options: counts.update([name]) or work(*arguments, **options)

    for name in "solve", "run":
        monkeypatch.setattr(pipeline, name, counting(name, getattr(pipeline, name)))
    return counts


@pytest.fixture
def app(monkeypatch):
    usual = st.get_option
    monkeypatch.setattr(st, "get_option", lambda key: "127.0.0.1" if key == "server.address" else usual(key))
    monkeypatch.setattr(maps, "page_width", lambda *_: 1000)
    return AppTest.from_file(str(APP), default_timeout=300).run()


def labelled(widgets, label):
    return next(widget for widget in widgets if widget.label == label)


def visit(app, page):
    # AppTest runs a page without app.py, as a server that has just started does. The page then finds its own place.
    del app.session_state["routed"]
    app.switch_page(f"pages/{page}.py").run()
    assert not app.exception
    assert not app.error
    return app


@pytest.mark.slow
def test_a_change_of_display_never_solves_or_simulates(app, calls):
    labelled(app.button, "Run the Minnesota example").click().run()
    visit(app, "plan")
    assert calls["run"] == 1
    calls.clear()
    for page in PAGES:
        visit(app, page)
    visit(app, "map")
    for label, value in ("Show", "unserved"), ("Group", "White"), ("Policy", "samp"), ("Compare with", "plan"):
        labelled(app.selectbox, label).set_value(value).run()
    labelled(app.toggle, "Difference").set_value(True).run()
    assert any(text.value.startswith("**The plan − ") for text in app.markdown)
    labelled(visit(app, "policies").selectbox, "Group").set_value("White").run()
    labelled(visit(app, "export").text_input, "Title of the reports").set_value("For the board").run()
    assert not visit(app, "policies").warning
    assert not calls

    labelled(app.number_input, "Seed").set_value(1).run()
    assert calls["run"] == 1


def test_a_fault_in_epora_shows_no_traceback(app, monkeypatch):
    monkeypatch.setattr(pipeline, "solve", lambda *_, **__: 1 / 0)
    labelled(app.button, "Run the Minnesota example").click().run()
    assert not app.exception
    assert app.error[0].value.startswith("Something went wrong")


def test_the_scheduler_setting_reaches_the_simulation(app, monkeypatch):
    asked, local = [], pipeline.run
    monkeypatch.setenv("EPORA_SCHEDULER", "the cluster")
    monkeypatch.setattr(pipeline, "run", lambda scenario, scheduler, **_: asked.append(scheduler) or local(scenario))
    labelled(app.button, "Run the Minnesota example").click().run()
    assert asked == ["the cluster"]
