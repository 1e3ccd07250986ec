from functools import partial
from typing import Any

import streamlit as st

from epora_core import pipeline
from epora_core.auditing import Audit
from epora_core.progress import Progress
from epora_core.reporting.audit import charts, sentences
from epora_core.reporting.audit.blocks import gap_shading, group_blocks, place_and_time_blocks, plan_blocks
from epora_core.result import Result, Review
from epora_core.scenario import Scenario
from pages.components.results.blocks import block_styles, show_blocks
from pages.components.results.current import need_data, solved
from pages.components.results.figures import draw
from pages.components.results.maps import show_map
from pages.components.rounds import next_round_form
from pages.components.settings.controls import Controls
from pages.components.shell.jobs import computed
from pages.components.shell.navigation import page
from pages.components.shell.text import plain, say, show_warnings


def audited(scenario: Scenario) -> Review:
    def work(progress: Progress) -> Review:
        result = pipeline.audit(scenario, progress=progress)
        progress.stage("Comparing with the plan")
        _ = result.catch_up, result.against_plan
        return result

    return computed("audit", scenario.fingerprint("reading", "settings", "last_round"), work)


def show_standing(result: Review, audit: Audit) -> None:
    standing, headline = audit.standing, " ".join(sentences.headline(audit))
    st.container(key="findings").markdown(f"**{plain(headline)}**")
    show_warnings(result.warnings)
    st.subheader("Each group against its target", anchor=False)
    show_blocks(group_blocks(audit))
    if standing.known.any():
        draw(charts.shares(standing), headline)
        st.caption(charts.SHARES_CAPTION)


def show_where_and_when(audit: Audit) -> None:
    names = audit.standing.groups.names
    st.subheader("Where the gap lies" if audit.has_places else "Over time", anchor=False)
    group = names.index(st.selectbox("Group", names, audit.standing.focus, width=320))
    gaps = audit.place_gaps(group)
    show_blocks(place_and_time_blocks(audit, group, gaps))
    if audit.has_places:
        show_map(audit.dataset.places, gap_shading(audit, group, gaps), key="record")
    if audit.trend:
        draw(charts.trend(audit, audit.trend, group), sentences.over_time(audit, group) or charts.TREND_CAPTION)
        st.caption(charts.TREND_CAPTION)


def show_plan(result: Result, controls: Controls) -> None:
    st.subheader("Actual against planned", anchor=False)
    show_blocks(plan_blocks(result))
    st.subheader("Catching up", anchor=False)
    say([sentences.this_round(result)])
    instance, settings = result.instance, result.scenario.settings
    st.caption(
        f"This round has stock for {instance.supply_total:,} and expects {instance.demand_total:,.0f}. With a record, "
        "the supply is taken to be the stock on hand."
    )
    with st.container(horizontal=True):
        for label, name, value, least, about in (
            ("Still to come (% of forecast)", "period_left", settings.period_left, 1, "100 for a whole new period."),
            ("Floor (% of an equal chance)", "floor", instance.floor, 0, "Groups that are ahead keep this too."),
        ):
            change = partial(with_percent, name)
            limits: dict[str, Any] = {"min_value": least, "max_value": 100, "step": 5}
            controls.widget(
                st.number_input, label, max(round(100 * value), least), change, help=about, width=250, **limits
            )


def with_percent(name: str, scenario: Scenario, percent: int) -> Scenario:
    return scenario.changed(**{name: percent / 100})


with page("What has happened") as workspace:
    block_styles()
    scenario = need_data(workspace, "This page sets the people served so far against your targets.")
    if "served" not in scenario.files:
        st.info("There is no record of people served yet. Add one to your data, or enter this round's counts below.")
        st.page_link("pages/data.py", label="Add a file of people served", icon=":material/upload:")
        next_round_form(workspace, solved(scenario))
    else:
        result = audited(scenario)
        assert result.audit
        show_standing(result, result.audit)
        if result.audit.standing.known.any() and (result.audit.has_places or result.audit.trend):
            show_where_and_when(result.audit)
        if isinstance(result, Result):
            show_plan(result, Controls(workspace, "scenario", scenario))
            next_round_form(workspace, result.under(scenario))
        else:
            st.subheader("Catching up", anchor=False)
            st.write("Add the stock on hand and the people expected, and Epora plans a round that narrows the gap.")
            st.page_link("pages/data.py", label="Add supply and demand", icon=":material/upload:")
