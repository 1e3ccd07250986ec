"""Choosing a file's rows: values to keep or leave out, a range, and the change between two dates."""

from functools import partial

import streamlit as st

from epora_core.drafts.column_choices import row_choice, with_row_choice
from epora_core.intake import Preview
from epora_core.schema import TABLES, Role
from pages.components.settings.controls import Controls, choice
from pages.components.shell.text import plain

_RUNNING = {True: "A running total", False: "Each date's own count"}


def filter_pickers(controls: Controls, role: Role, shown: Preview) -> None:
    source = controls.scenario.files[role]
    active = list(dict.fromkeys([*source.filters, *source.exclusions, *source.subtracted]))
    others = [header for header in dict.fromkeys([*shown.filterable, *shown.headers]) if header not in active]
    picked = st.selectbox(
        "Use only some rows, by", others, None, key=f"filter {role}", placeholder="Choose a column", width=420
    )
    for header in [*active, picked] if picked else active:
        with st.container(horizontal=True, border=True, vertical_alignment="bottom"):
            _pickers(controls, role, shown, header)
    if source.cumulative is not None or shown.cumulative or set(shown.ranged).intersection(active):
        controls.file_choice(
            role,
            st.selectbox,
            "Over dates, the amount is",
            source.cumulative,
            lambda new: {"cumulative": new},
            index=None,
            placeholder=f"{_RUNNING[shown.cumulative]} (from its header)",
            help="A range of dates gives the change in a running total, and all dates give its last value.",
            width=420,
            **choice(_RUNNING),
        )


def _pickers(controls: Controls, role: Role, shown: Preview, header: str) -> None:
    source, choose, name = controls.scenario.files[role], partial(controls.file_choice, role), plain(header)
    now, known = row_choice(source, header), shown.filterable.get(header, ())

    def setting(field: str) -> partial[dict[str, object]]:
        return partial(with_row_choice, source, header, field)

    def options(*chosen: str | None) -> dict[str, object]:
        return {"options": list(dict.fromkeys([*known, *filter(None, chosen)])), "accept_new_options": True}

    many = {"select_all": False, "width": 260}
    choose(
        st.multiselect, f"Keep {name}", list(now.kept), setting("kept"), placeholder="Any", **options(*now.kept), **many
    )
    left = options(*now.left_out)
    choose(
        st.multiselect, f"Leave out {name}", list(now.left_out), setting("left_out"), placeholder="None", **left, **many
    )
    if header in shown.ranged or now.first or now.last:
        for field, word, end in (("first", "from", now.first), ("last", "to", now.last)):
            one = {"index": None, "placeholder": f"The {field}", "width": 170, **options(end)}
            choose(st.selectbox, f"{name} {word}", end, setting(field), **one)
    if header in shown.dated or now.is_latest:
        choose(st.checkbox, f"The latest {name} for each place", now.is_latest, setting("is_latest"))
    elif TABLES[role].is_counted:
        less = {"placeholder": "None", **options(*now.subtracted), **many}
        choose(st.multiselect, f"Subtract {name}", list(now.subtracted), setting("subtracted"), **less)
    choose(st.checkbox, f"Add up every {name}", now.adds_all, setting("adds_all"))
