"""Charts, and the explanations that go with the figures."""

from collections.abc import Sequence

import streamlit as st

from epora_core.reporting.plan import charts
from epora_core.reporting.plan.sentences import MEANINGS, arithmetic
from epora_core.result import Result
from pages.components.shell.text import bullets, plain


def draw(chart: charts.Chart, alt: str = "") -> None:
    """The alt text is the chart's own `description`, unless one is given."""
    spec = chart.to_dict(validate=False)
    # The height is the plot's alone, so that axes and legends never squeeze it.
    spec |= {"autosize": {"type": "fit-x", "contains": "padding"}, "padding": {"top": 6, "right": 8, "bottom": 8}}
    # Labels leave room for the plot on a phone.
    spec.setdefault("config", {}).setdefault("axisY", {"labelLimit": 170})
    st.vega_lite_chart(spec, width="stretch", alt=alt or spec.pop("description", None))


def explain(term: str) -> None:
    st.caption(plain(MEANINGS[term]))


def show_arithmetic(result: Result, policies: Sequence[str] = ()) -> None:
    """Under each of the policies, or with none, under the plan."""
    with st.expander("Show the arithmetic", icon=":material/calculate:"):
        group = st.selectbox("Group", result.instance.groups.names, int(result.instance.kappa.argmin()), width=320)
        steps = [step for policy in policies or [""] for step in arithmetic(result, group, policy)]
        bullets(steps[:2] + [step for step in steps if step not in steps[:2]])
