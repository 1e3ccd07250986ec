"""The pages that give the advice, run without a browser."""

import pytest

from epora_core import solve
from epora_core.policies import POLICIES, policy_label
from epora_core.reporting.brief import build_report
from tests.advice.test_levers import two_towns
from tests.test_pages import app, labelled, visit

__all__ = ["app"]


def opened(app, scenario, page):
    app.session_state["workspace"].start(scenario)
    return visit(app, page)


@pytest.mark.slow
def test_a_wider_reach_from_what_limits_equity_is_called_a_what_if(app):
    opened(app, two_towns(runs=5), "plan")
    at = next(at for at, remedy in enumerate(solve(two_towns()).remedies) if remedy.kind == "reach")
    app.button(key=f"remedy {at}").click().run()
    assert any("Reach is anywhere" in text.value for text in visit(app, "overview").markdown)
    report = build_report(solve(app.session_state["workspace"].scenario))
    assert report.title.endswith("(what-if)")
    assert "Reach is anywhere" in report.summary[0].text


@pytest.mark.slow
def test_there_is_one_policy_picker_and_its_choice_outlasts_a_change_of_page(app):
    opened(app, two_towns(runs=5), "policies")
    (picker,) = [box for box in (*app.multiselect, *app.selectbox) if "olic" in box.label]
    assert picker.options[0] == policy_label("nearest")
    assert set(picker.options) <= set(map(policy_label, POLICIES))
    picker.set_value(["greedy", "paced"]).run()
    visit(app, "plan")
    assert labelled(visit(app, "policies").multiselect, "Policies").value == ["greedy", "paced"]
    assert app.session_state["workspace"].entries["policies shown"] == ["greedy", "paced"]
