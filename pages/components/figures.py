"""Charts, and the explanations that go with the figures."""

from collections.abc import Mapping, Sequence

import streamlit as st

from epora_core.reporting import charts, comparisons
from epora_core.reporting.sentences import MEANINGS, arithmetic, best_policy
from epora_core.result import Result
from pages.components.text import bullets, plain


def draw(chart: charts.Chart) -> None:
    # Streamlit's height includes the axes and legend, where a chart's own is for its plot alone.
    st.vega_lite_chart(chart.properties(height=chart.height + 95).to_dict(validate=False), width="stretch")


def explain(term: str) -> None:
    st.caption(plain(MEANINGS[term]))


def note_if_many(result: Result) -> None:
    if (count := len(result.instance.groups)) > charts.MOST_GROUPS:
        st.caption(f"The bars show the {charts.MOST_GROUPS} worst off of {count:,} groups. The table has them all.")


def pick_policy(label: str, names: Sequence[str], default: str, key: str) -> str:
    return st.selectbox(
        label,
        names,
        list(names).index(default),
        format_func=str.upper,
        key=f"{key} {names}",
        persist_state="session",
        width=240,
    )


def show_arithmetic(result: Result) -> None:
    with st.expander("Show the arithmetic", icon=":material/calculate:"):
        with st.container(horizontal=True):
            group = st.selectbox("Group", result.instance.groups.names, int(result.instance.kappa.argmin()), width=320)
            policy = (
                pick_policy("Policy", list(result.outcomes), best_policy(result), "traced") if result.trial else None
            )
        bullets(arithmetic(result, group, policy))


def show_comparison(results: Mapping[str, Result]) -> None:
    if not (shared := comparisons.shared_policies(results)):
        st.info("These scenarios have no policy in common. Choose the same policies for each.")
        return
    best = best_policy(next(iter(results.values())))
    policy = pick_policy("Policy to compare under", shared, best if best in shared else shared[0], "compared")
    st.dataframe(comparisons.side_by_side(results, policy))
    draw(comparisons.groups_compared(results, policy))
    explain("ASR")
    explain("s*")
