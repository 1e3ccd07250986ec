"""The shell and the pages that take data and try alternatives, without a browser: nothing typed is lost."""

import pytest
from streamlit.testing.v1 import AppTest

from epora_core import pipeline
from epora_core.progress import Progress
from epora_core.storage.archive import unpack
from epora_core.studies import paper
from pages.components.results import downloads
from pages.components.shell import jobs
from tests.intake.building import DEMAND, SUPPLY, TARGETS, capacities, scenario, shares, source
from tests.test_pages import APP, app, labelled, visit

__all__ = ["app"]
SMALL = scenario(reach="all", runs=5, policies=["nearest", "samp"], title="Small")


def opened(app, page, given=SMALL):
    app.session_state["workspace"].start(given)
    return visit(app, page)


def current(app):
    return app.session_state["workspace"].scenario


def said(app):
    kinds = app.markdown, app.caption, app.info, app.warning, app.success, app.error
    return " ".join(each.value for kind in kinds for each in kind).replace("\\", "").replace("\u2060", "")


def press(app, label):
    return next(each for each in app.button if label in each.label.replace("\\", "")).click().run()


def enter(app, widgets, label, value):
    return next(each for each in widgets if each.label.replace("\\", "") == label).set_value(value).run()


def upload(app, title, name, text):
    return labelled(app.file_uploader, f"{title} file").set_value((name, text.encode(), "text/csv")).run()


def test_a_page_takes_the_tables_that_it_needs(app):
    visit(app, "what_if")
    for title, text in ("Demand", DEMAND), ("Supply", SUPPLY), ("Targets", TARGETS):
        assert f"“{title}”" in app.info[0].value
        upload(app, title, f"{title}.csv", text)
    assert "Best possible equity (s*) is 0.600" in said(app)


def test_a_refused_file_is_explained_in_its_card_and_an_upload_is_undone_by_name(app):
    upload(opened(app, "data"), "Supply", "bad.csv", "location,capacity\n27053,lots\n27123,-5\n")
    assert "bad.csv, row 2, column 'capacity'" in said(app) and "row 3" in said(app)
    assert (current(app), len(app.columns[1].error)) == (SMALL, 2)
    upload(app, "Supply", "good.csv", "location,capacity\n27053,7\n")
    assert (current(app).files["supply"].name, len(app.error)) == ("good.csv", 0)
    assert current(press(app, "Undo: Use good.csv for “Supply”")) == SMALL


def test_a_suggested_spelling_is_asked_about_on_any_page(app):
    opened(app, "export", scenario('location,capacity\n"Henepin, MN",100\n"Ramsey, MN",50\n', runs=2))
    assert "Henepin" in said(app)
    assert capacities(pipeline.read(current(press(app, "Hennepin County")))) == {"27053": 100, "27123": 50}


@pytest.mark.slow
def test_a_weeks_change_in_a_running_total(app, shared_data):
    text = (shared_data / "published" / "ca_cdph_doses_by_county_and_day.csv").read_text()
    opened(app, "data", scenario(None, None, None, supply_total=50_000, targets_from="demand"))
    press(upload(app, "Demand", "doses.csv", text), "cumulative_total_doses")
    enter(app, app.selectbox, "Use only some rows, by", "administered_date")
    enter(app, app.selectbox, "administered_date from", "2021-03-01")
    enter(app, app.selectbox, "administered_date to", "2021-03-07")
    assert "less its value on 2021-02-28" in said(app)
    assert pipeline.read(current(app)).types.demand.sum() == 1_895_309


def test_the_target_boxes_start_from_the_targets_in_use(app):
    app.session_state["way targets Type or edit"] = True
    opened(app, "data")
    assert [box.value for box in app.columns[2].number_input] == [60, 40]
    app.session_state["way targets Type or edit"] = True
    enter(app, app.number_input, "A (%)", 90)
    assert shares(pipeline.read(current(app))) == {"A": 0.9, "B": 0.4}
    assert "130%" in app.warning[0].value.replace("\\", "") and not app.success


def test_a_total_and_ready_made_targets_apply_as_they_are_given(app):
    opened(app, "data", scenario(None, DEMAND, None))
    enter(app, app.number_input, "People the supply can serve", 90)
    enter(app, app.radio, "Take the targets from", "equal")
    assert pipeline.solve(current(visit(visit(app, "start"), "data"))).instance.supply_total == 90
    enter(app, app.radio, "What that figure is", "stock")
    assert (current(app).shipping.stock, current(app).reading.supply_total) == ({"": 90}, None)


def test_a_drafted_state_applies_at_once_and_a_refusal_stands_beside_its_field(app):
    enter(app, app.selectbox, "State", "DE")
    enter(app, app.number_input, "Total supply (people)", 4321)
    enter(app, app.number_input, "White (%)", 20)
    dataset = pipeline.read(current(app))
    assert (dataset.sites.capacity.sum(), shares(dataset)["White"], len(dataset.groups)) == (4321, 0.2, 6)
    enter(opened(app, "data"), app.number_input, "Scarcity (people for each unit of supply)", 1e9)
    assert (current(app), list(app.session_state["workspace"].refusals)) == (
        SMALL,
        ["scenario Scarcity (people for each unit of supply)"],
    )
    assert len(app.error) == 1


def test_weights_band_names_and_travel_have_controls(app):
    places = source("location,svi\n27053,0.1\n27123,0.9\n27003,0.2\n")
    given = SMALL.but(files=SMALL.files | {"places": places}).changed(bands={"svi": "0.5"})
    enter(opened(app, "data", given), app.text_input, "Names of the bands of svi", "Low, High")
    enter(app, app.number_input, "Weight of B", 1.5)
    enter(app, app.number_input, "People who go on to another location (%)", 30)
    chosen = current(app).flat_settings()
    assert (chosen["band_names"], chosen["weights"], chosen["travel"]) == ({"svi": "Low, High"}, {"B": 1.5}, 0.3)


def test_a_refresh_finds_its_own_tab_and_a_new_tab_has_a_copy(app):
    def tab(named=None):
        new = AppTest.from_file(str(APP), default_timeout=300)
        new.session_state["browser"] = app.session_state["browser"]
        new.query_params.update({"tab": named.session_state["workspace"].tab.id} if named else {})
        return new.run()

    enter(opened(app, "what_if"), app.number_input, "Change all supply by (%)", 10)
    second = tab()
    opened(app, "data", SMALL.changed(title="Another"))
    assert current(tab(second)).what_if == ("All supply was raised by 10%.",)
    assert current(tab(app)).title == "Another"


def test_every_page_and_export_follows_the_what_if_and_its_end(app, monkeypatch):
    built = []
    monkeypatch.setattr(downloads.st, "download_button", lambda _, data, *__, **___: built.append(data))
    enter(opened(app, "what_if"), app.number_input, "Change all supply by (%)", -20)
    enter(visit(app, "data"), app.selectbox, "Reach", "same")
    assert "What-if.** Reach is own location only, where it was anywhere. All supply was cut by 20%." in said(app)
    press(visit(app, "export"), "Web page")
    assert b"Reach is own location only" in built[-1]
    press(press(app, "Back to the baseline"), "Web page")
    assert b"what-if" not in built[-1].lower()

    # A title that is typed just before the click is in the file.
    labelled(app.text_input, "Title of the reports").set_value("For the board")
    press(app, "Scenario file")
    assert unpack(built[-1], "").title == "For the board"


def test_a_sweep_is_shown_only_under_the_scenario_that_it_was_run_on(app):
    enter(opened(app, "sweeps"), app.text_input, "Values", "2, many")
    assert "can't be 'many'" in said(press(app, "Run the range"))
    press(enter(app, app.text_input, "Values", "2 to 4"), "Run the range")
    assert list(app.dataframe[0].value.iloc[:, 0]) == [2, 2.5, 3, 3.5, 4]
    assert not opened(app, "sweeps", SMALL.changed(scarcity=3, title="Another")).dataframe
    assert len(press(app, "Undo: Open").dataframe) == 1


def test_saving_twice_at_once_uses_each_name(app):
    opened(app, "scenarios")
    library, box = app.session_state["workspace"].library, labelled(app.text_input, "Save the current scenario as").id
    for name in "Base", "Base two":
        # The box stays the same widget, or the browser would drop what was typed while the page was drawn again.
        assert app.text_input(key="save as").set_value(name).id == box
        app.checkbox(key="replace").check()
        press(app, "Save")
    assert (list(library.names()), current(app).title) == (["Base two", "Base"], "Base two")


def test_the_papers_figures_can_be_computed_after_a_cancel(app, monkeypatch):
    asked = []
    monkeypatch.setattr(paper, "reproduce", lambda *_: asked.append(1) or [])
    visit(app, "paper")
    with monkeypatch.context() as slow:
        usual, button = jobs.wait, jobs.st.button
        slow.setattr(jobs, "wait", lambda futures, limit: usual(futures)._replace(not_done=limit == 0.5))
        slow.setattr(
            jobs.st,
            "button",
            lambda label, **given: given["on_click"]() if label == "Cancel" else button(label, **given),
        )
        press(app, "Compute the figures")
    press(app, "Compute the figures")
    assert (len(asked), "With the balanced plan" in said(app)) == (2, True)


def test_work_that_waits_for_the_compiler_shows_its_progress(monkeypatch):
    monkeypatch.setattr(jobs, "COMPILING", compiling := Progress())
    compiling.stage("Compiling the planner", 4)
    compiling.advance(1)
    fraction, words = jobs._status(Progress())
    assert (fraction, words.startswith("Compiling the planner")) == (0.25, True)
    compiling.advance(3)
    assert jobs._status(Progress()) == (0, "Starting…")
