"""Charts, and the explanations that go with the figures."""

from collections.abc import Sequence

import streamlit as st

from epora_core.policies import policy_label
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


def pick_policy(label: str, names: Sequence[str], default: str, key: str) -> str:
    return st.selectbox(
        label,
        names,
        list(names).index(default),
        format_func=policy_label,
        key=f"{key} {names}",
        persist_state="session",
        width=320,
    )


def show_arithmetic(result: Result) -> None:
    with st.expander("Show the arithmetic", icon=":material/calculate:"):
        with st.container(horizontal=True):
            group = st.selectbox("Group", result.instance.groups.names, int(result.instance.kappa.argmin()), width=320)
            policy = None
            if result.trial and result.verdict:
                policy = pick_policy("Policy", list(result.trial.with_baseline), result.verdict.recommended, "traced")
        bullets(arithmetic(result, group, policy))
