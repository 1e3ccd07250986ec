"""What a map shows: one number a place, on a scale that maps side by side share."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from epora_core.model import Floats, Ints, ratio, totals
from epora_core.reporting.columns import written
from epora_core.reporting.palette import DIVERGING, SEQUENTIAL, shades
from epora_core.reporting.sentences import FIRST_COME, best_policy
from epora_core.result import Result

PLAN = "plan"
MOST_FLOWS = 1500
FEWEST_ARRIVALS = 10
TOO_FEW = f"Grey places have no demand, or fewer than {FEWEST_ARRIVALS} arrivals in all the runs together."


class Measure(NamedTuple):
    title: str
    meaning: str
    style: str


MEASURES = {
    "served": Measure(
        "Share of demand served",
        f"Of the people who come from each location, the share served. {TOO_FEW}",
        ".1%",
    ),
    "unserved": Measure("Unserved people", "People from each location who come and are turned away.", ",.1f"),
    "gap": Measure(
        "Gap to the target rate",
        "The share served in each location, less the share of arrivals that must be served for the group to get "
        f"its target share of the supply. Below zero, the location is behind that rate. {TOO_FEW}",
        "+.1%",
    ),
    "left": Measure("Supply left", "Supply unused at each location's sites when the period ends.", ",.1f"),
    "flows": Measure(
        "Planned flows",
        "Where the plan sends people outside their own location. Shading is people coming in less people going "
        "out, and arrows point to where they are served.",
        "+,.1f",
    ),
}


@dataclass(frozen=True, eq=False)
class Shading:
    """Panels of values by place, NaN where there is no data, with the one scale that they share."""

    title: str
    style: str
    panels: dict[str, Floats]
    low: float
    high: float
    ramp: Sequence[str]

    def colours(self, panel: str) -> Ints:
        return shades(self.panels[panel], self.low, self.high, self.ramp)

    def text(self, value: float) -> str:
        sign, style = ("+", self.style[1:]) if self.style[0] == "+" else ("", self.style)
        return "No data" if np.isnan(value) else written(value, f"{sign}z{style}")

    @property
    def ticks(self) -> list[str]:
        return [self.text(value) for value in np.linspace(self.low, self.high, 3)]


def source_title(source: str) -> str:
    return "The plan" if source == PLAN else source.upper()


def opening_view(result: Result) -> tuple[str, str | None, str | None]:
    """The best policy, first come first served to set beside it, and the group that is worst off today."""
    best = best_policy(result) if result.trial else PLAN
    today = FIRST_COME if FIRST_COME in result.outcomes and best != FIRST_COME else None
    groups = result.instance.groups
    worst = result.outcomes[today or best].asr.worst_group or 0 if result.trial else result.instance.kappa.argmin()
    # A group that lives in one place would leave the rest of the map grey.
    return best, today, groups.names[worst] if groups.members[[worst]].nnz > 1 else None


def shading(
    result: Result, measure: str, sources: Sequence[str], group: str | None = None, difference: bool = False
) -> Shading:
    """`sources` are policies or PLAN. A difference is the first less the second."""
    title, _, style = MEASURES[measure]
    panels = {source_title(source): _values(result, measure, source, group) for source in sources}
    if difference and len(panels) == 2:
        first, second = panels.values()
        panels, style = {" − ".join(panels): first - second}, "+" + style.lstrip("+")
    top = float(np.nanmax(np.abs(list(panels.values())), initial=0))
    title += f": {group}" if group and measure != "left" else ""
    if style[0] == "+":
        top = max(top, 0.01 if "%" in style else 1)
        return Shading(title, style, panels, -top, top, DIVERGING)
    return Shading(title, style, panels, 0, 1 if "%" in style else max(top, 1), SEQUENTIAL)


def shading_table(result: Result, shaded: Shading) -> pd.DataFrame:
    """Rounded as on the map, with shares as percentages and no negative zeros."""
    places, scale = result.instance.places, 100 if "%" in shaded.style else 1
    panels = {panel: (scale * values).round(1) + 0.0 for panel, values in shaded.panels.items()}
    return pd.DataFrame({"location": places.keys, "name": places.names, **panels})


def place_flows(result: Result, group: str | None) -> pd.DataFrame:
    """People planned between places, by index, largest first."""
    instance = result.instance
    flow = result.plan.flow * instance.edge_is_away * _members(result, group)[instance.edge_type]
    edges = np.flatnonzero(flow)
    ends = instance.types.place[instance.edge_type[edges]], instance.sites.place[instance.edge_site[edges]]
    pairs = pd.DataFrame({"home": ends[0], "site": ends[1], "people": flow[edges]})
    return pairs.groupby(["home", "site"], as_index=False).sum().sort_values("people", ascending=False)


def flows_table(result: Result, group: str | None) -> pd.DataFrame:
    flows, names = place_flows(result, group), np.array(result.instance.places.names, object)
    return pd.DataFrame({"name": names[flows["home"]], "to_name": names[flows["site"]], "planned": flows["people"]})


def _values(result: Result, measure: str, source: str, group: str | None) -> Floats:
    instance, count = result.instance if source == PLAN else result.actual, len(result.instance.places)
    means = result.plan if source == PLAN else result.outcomes[source].means
    if measure == "flows":
        flows = place_flows(result, group)
        come, go = (totals(flows[end].to_numpy(), flows["people"].to_numpy(), count) for end in ("site", "home"))
        return come - go
    if measure == "left":
        left = totals(instance.sites.place, np.maximum(instance.sites.capacity - means.by_site, 0), count)
        return np.where(np.isin(np.arange(count), instance.sites.place), left, np.nan)
    members = _members(result, group)
    outcome = result.outcomes.get(source)
    # Dividing by the same runs' arrivals, not the forecast, takes most of the noise out of small places.
    came = instance.by_place((outcome.means.arrived if outcome else instance.types.demand) * members)
    demand, served = (
        instance.by_place(instance.types.demand * members),
        instance.by_place(means.by_type * members),
    )
    if measure == "unserved":
        return np.where(demand > 0, np.maximum(came - served, 0), np.nan)
    share = ratio(served, came)
    if outcome and not outcome.is_exact:
        share[came * outcome.runs < FEWEST_ARRIVALS - 0.5] = np.nan
    if measure == "served":
        return share
    target = instance.groups.target[instance.groups.names.index(group)] if group else 1
    return share - ratio(min(instance.supply_total, instance.demand_total) * target, demand.sum())


def _members(result: Result, group: str | None) -> Floats:
    groups = result.instance.groups
    if group is None:
        return np.ones(len(result.instance.types))
    return groups.members[[groups.names.index(group)]].toarray()[0]
