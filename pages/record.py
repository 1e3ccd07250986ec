import streamlit as st

from epora_core import pipeline
from epora_core.auditing import Audit
from epora_core.progress import Progress
from epora_core.reporting.audit import charts, sentences
from epora_core.reporting.audit.blocks import gap_shading, group_blocks, place_and_time_blocks, plan_blocks
from epora_core.result import Result, Review
from epora_core.scenario import Scenario
from pages.components.inputs.uploads import take_tables
from pages.components.results.blocks import block_styles, show_blocks
from pages.components.results.current import need_data
from pages.components.results.figures import draw
from pages.components.results.maps import show_map
from pages.components.settings.controls import Controls
from pages.components.shell.jobs import computed
from pages.components.shell.navigation import page
from pages.components.shell.text import plain, say, show_warnings


def audited(scenario: Scenario) -> Review:
    def work(progress: Progress) -> Review:
        result = pipeline.audit(scenario, progress=progress)
        progress.stage("Working out how to catch up")
        _ = result.catch_up, scenario.last_round and result.against_plan
        return result

    return computed("audit", scenario.fingerprint("reading", "settings", "last_round"), work)


def show_groups(audit: Audit, is_first: bool) -> None:
    headline = " ".join(sentences.headline(audit))
    st.subheader("Each group against its target" if is_first else "Watched groups", anchor=False)
    say([] if is_first else [headline])
    if audit.standing.known.any():
        draw(charts.shares(audit.standing), headline)
        st.caption(charts.SHARES_CAPTION)
    show_blocks(group_blocks(audit))


def show_where_and_when(parts: list[Audit]) -> None:
    groups = {name: (part, at) for part in parts for at, name in enumerate(part.standing.groups.names)}
    st.subheader("Where the gap lies" if parts[0].has_places else "Over time", anchor=False)
    audit, group = groups[st.selectbox("Group", list(groups), parts[0].standing.focus, width=320)]
    gaps = audit.place_gaps(group)
    show_blocks(place_and_time_blocks(audit, group, gaps))
    if audit.has_places:
        show_map(audit.dataset.places, gap_shading(audit, group, gaps), key="record")
    if audit.trend:
        draw(charts.trend(audit, audit.trend, group), sentences.over_time(audit, group) or charts.TREND_CAPTION)
        st.caption(charts.TREND_CAPTION)


def show_catching_up(result: Result, controls: Controls) -> None:
    instance = result.instance
    say([sentences.this_round(result)])
    st.caption(
        f"This round has stock for {instance.supply_total:,} and expects {instance.demand_total:,.0f}. With a record, "
        "the supply is taken to be the stock on hand."
    )
    with st.container(horizontal=True):
        controls.percent(
            "Still to come (% of forecast)",
            result.scenario.settings.period_left,
            lambda old, share: old.changed(period_left=share),
            min_value=1,
            help="100 for a whole new period.",
            width=250,
        )
        controls.percent(
            "Floor (% of an equal chance)",
            instance.floor,
            lambda old, share: old.changed(floor=share),
            help="Groups that are ahead keep this too.",
            width=250,
        )


with page("What has happened") as workspace:
    block_styles()
    balance = workspace.current.balance
    needed = ("targets",) if balance and balance.served else ("served", "targets")
    scenario = need_data(workspace, "This page sets the people served so far against your targets.", tables=needed)
    result = audited(scenario)
    assert result.audit
    parts = result.audit.parts
    st.container(key="findings").markdown(f"**{plain(' '.join(sentences.headline(parts[0])))}**")
    for doubt in result.dataset.doubts:
        st.warning(plain(doubt), icon=":material/warning:")
    show_warnings([warning for warning in result.warnings if warning not in result.dataset.doubts])
    for part in parts:
        show_groups(part, part is parts[0])
    if parts[0].standing.known.any() and (parts[0].has_places or parts[0].trend):
        show_where_and_when(parts)
    if compared := plan_blocks(result):
        st.subheader("Actual against planned", anchor=False)
        show_blocks(compared)
    st.subheader("Catching up", anchor=False)
    if isinstance(result, Result):
        show_catching_up(result, Controls(workspace, scenario))
    else:
        st.write("Add the people expected and a stock, and Epora plans a round that narrows the gap.")
        st.page_link("pages/ship.py", label="Where to ship", icon=":material/local_shipping:")
    st.page_link(
        "pages/programme.py", label="Round by round: keep this record week after week", icon=":material/event:"
    )
    if st.toggle("Change the people served or the targets"):
        take_tables(workspace, "served", "targets")
