"""Demand estimated from the bundled Census population."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from epora_core.geography.counties import adults, counties
from epora_core.geography.states import FIPS_OF_STATE, STATES
from epora_core.scenario import Source


def as_csv(rows: Iterable[Iterable[Any]]) -> bytes:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue().encode()


def state_counties(state: str) -> list[str]:
    return [code for code in adults() if code.startswith(FIPS_OF_STATE[state])]


def state_of(codes: Sequence[str]) -> str | None:
    """The state whose counties these are, if they are all of them."""
    state = counties()[codes[0]].state
    return state if sorted(codes) == sorted(state_counties(state)) else None


def adults_by_group(codes: Sequence[str]) -> dict[str, int]:
    return {group: sum(adults()[code][group] for code in codes) for group in adults()[codes[0]]}


def expected(codes: Sequence[str], percent: Mapping[str, float]) -> float:
    return sum(percent[group] / 100 * count for group, count in adults_by_group(codes).items())


def census_demand(codes: Sequence[str], percent: Mapping[str, float]) -> Source:
    """Each county's adults of each group, times the percentage of that group who come."""
    rows = [
        (counties()[code].title, group, round(adults()[code][group] * share / 100, 6))
        for code in codes
        for group, share in percent.items()
    ]
    states = sorted({STATES[counties()[code].state] for code in codes})
    where = f"{len(codes):,} {'county' if len(codes) == 1 else 'counties'} in {', '.join(states)}"
    return Source(
        name="demand (estimate).csv",
        data=as_csv([("location", "group", "demand"), *rows]),
        estimate=turnout_sentence(where, percent),
    )


def turnout_sentence(where: str, percent: Mapping[str, float]) -> str:
    turnout = ", ".join(f"{group} {share:.10g}%" for group, share in percent.items())
    return f"Demand is an estimate: the adults of {where} in the 2020 Census, with a turnout of {turnout}."
