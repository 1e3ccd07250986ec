"""The plan and the policies as tables."""

from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, diags_array

from epora_core.advice.remedies import Remedy
from epora_core.model import Floats, Instance, Ints, ratio, totals
from epora_core.planning.quotas import whole_quotas
from epora_core.reporting.formats.columns import PEOPLE, RATIO, SHARE, WHOLE, Column
from epora_core.reporting.plan import rows
from epora_core.result import Result, Review

TABLES = {
    "groups": "Each group's target, arrivals, plan and results.",
    "watched": "The same for watched groups, which bear on no decision.",
    "policies": "Each policy's results for its worst-off group, and overall.",
    "locations": "Supply, demand and unserved demand in each location.",
    "location_groups": "People expected, planned and served, for each group in each location.",
    "location_watched": "The same for each watched group.",
    "sites": "Each site's capacity and use.",
    "flows": "People planned from each location and group to each site.",
    "operating_rules": "SAMP's lottery: in each location and group, the share to admit and where to send them.",
    "decisions": "What each policy decided for each row of the arrival log, in the first run.",
}
_LOW, _HIGH = "The lower end of the 95% interval for ", "The upper end of the 95% interval for "
COLUMNS = {
    "group": Column("Group", "The group. Where there are several attributes, their values are joined by ×."),
    "attribute": Column("Attribute", "The column of the demand file that the group is a value of."),
    "target": Column("Target share", "The share of people served that the group should make up.", SHARE),
    "served_before": Column("Served before", "People served in earlier rounds.", PEOPLE),
    "demand": Column("Expected arrivals", "People forecast to come in the period.", PEOPLE),
    "share_of_arrivals": Column("Share of arrivals", "The group's expected arrivals ÷ everyone's.", SHARE),
    "kappa": Column(
        "Turnout against target (κ)", "Share of arrivals ÷ target share, counting any served before.", RATIO
    ),
    "planned": Column("Planned", "People that the plan serves. It is an average, so not always whole.", PEOPLE),
    "planned_share": Column("Planned share", "The group's planned people ÷ everyone planned.", SHARE),
    "planned_asr": Column("Planned coverage", "Planned ÷ (all arrivals × target), counting any served before.", SHARE),
    "policy": Column("Policy", "The rule for serving or turning away each person."),
    "worst_group": Column("Worst-off group", "The group with the lowest ASR."),
    "served": Column("Served", "Mean people served: exact where a formula exists, else simulated.", PEOPLE),
    "asr": Column("Coverage (ASR)", "Served ÷ (all arrivals × target). For a policy, its lowest.", SHARE),
    "asr_low": Column("Coverage from", _LOW + "ASR.", SHARE),
    "asr_high": Column("Coverage to", _HIGH + "ASR.", SHARE),
    "rsr": Column("Fairness (RSR)", "Share of those served ÷ target. For a policy, its lowest.", SHARE),
    "rsr_low": Column("Fairness from", _LOW + "RSR.", SHARE),
    "rsr_high": Column("Fairness to", _HIGH + "RSR.", SHARE),
    "competitive_ratio": Column("Competitive ratio", "The worst-off group's ASR ÷ s*.", RATIO),
    "guarantee": Column("Guarantee", "The competitive ratio proved for the policy, if any.", RATIO),
    "utilization": Column("Supply used", "People served ÷ total capacity.", SHARE),
    "share_served_away": Column("Sent to another location", "The share served outside their own location.", SHARE),
    "basis": Column("Basis", "Whether the means come from a formula or from simulated runs."),
    "location": Column("Code", "The location's key: a US county's 5-digit FIPS code. It joins to the GeoJSON."),
    "name": Column("Location", "The location's name."),
    "capacity": Column("Capacity", "People that the supply can serve.", WHOLE),
    "nothing_in_reach": Column("Nothing in reach", "Expected arrivals with no supply in reach.", PEOPLE),
    "rationed": Column("Rationed", "Expected arrivals who can reach supply but aren't in the plan.", PEOPLE),
    "site": Column("Site", "The site's name, if the supply file gives one."),
    "resource": Column("Resource", "The product, if the supply file gives one."),
    "quota": Column("Quota", "The plan in whole people. Quotas add up, and never exceed a capacity.", WHOLE),
    "change": Column("Change", "Supply to add, or to take away if negative.", WHOLE),
    "to_location": Column("To code", "The key of the location that people are sent to."),
    "to_name": Column("Send to", "The name of the location that people are sent to."),
    "to_site": Column("To site", "The site that people are sent to."),
    "to_resource": Column("To resource", "The product that they get."),
    "share_to_admit": Column("Share to admit", "Of this location's arrivals in this group, the share to serve.", SHARE),
    "share_sent_here": Column("Share sent here", "Of those admitted, the share to send to this site.", SHARE),
    "row": Column("Row", "The row's number in the arrival log.", WHOLE),
    "time": Column("Time", "The time as the arrival log gives it."),
    "decision": Column("Decision", "Whether the person was served or turned away."),
}


def builders(result: Review) -> dict[str, Callable[[], pd.DataFrame]]:
    if not isinstance(result, Result):
        return {}
    absent = {"policies", "decisions"} if not result.trial else set() if result.dataset.log else {"decisions"}
    absent |= set() if result.instance.watched else {"watched", "location_watched"}
    return {name: partial(build, result) for name, build in _BUILDERS.items() if name not in absent}


def most_unserved(result: Result) -> pd.DataFrame:
    """The locations where more than rounding error goes unserved, the most first."""
    places = _locations(result)
    places = places[places["planned"] < places["demand"] * (1 - 1e-6)]
    return places.iloc[(places["planned"] - places["demand"]).argsort(kind="stable")]


def remedy_table(result: Result, remedy: Remedy) -> pd.DataFrame:
    names = dict(zip(result.instance.places.keys, result.instance.places.names, strict=True))
    changes = [(names[each.location], each.site, each.resource, each.change) for each in remedy.supply_changes]
    return _without_blanks(pd.DataFrame(changes, columns=["name", "site", "resource", "change"]))


def _without_blanks(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.loc[:, (frame != "").any()]


def _groups(result: Result, watched: bool = False) -> pd.DataFrame:
    columns = rows.groups(result, watched)
    for name, whole in result.outcomes.items():
        outcome = whole.watched if watched and whole.watched else whole
        columns[f"{name}_served"] = outcome.group_means
        for measure, ratios in ("asr", outcome.asr), ("rsr", outcome.rsr):
            prefix = f"{name}_{measure}"
            columns |= {prefix: ratios.by_group, f"{prefix}_low": ratios.low, f"{prefix}_high": ratios.high}
    return pd.DataFrame(columns)


def _locations(result: Result) -> pd.DataFrame:
    served = rows.served(result, result.instance.by_place)
    return pd.DataFrame(rows.locations(result) | served)


def _location_watched(result: Result) -> pd.DataFrame:
    instance, watched = result.instance, result.instance.watched
    assert watched
    count = len(instance.types)
    places = csr_array((np.ones(count), (np.arange(count), instance.types.place)), (count, len(instance.places)))
    place, group = (watched.members @ places).T.tocsr().sorted_indices().nonzero()

    def spread(by_type: Floats) -> Floats:
        return (watched.members @ diags_array(by_type) @ places).toarray()[group, place]

    return pd.DataFrame(
        rows.place_labels(instance, place)
        | {"group": rows.picked(watched.names, group)}
        | {"demand": spread(instance.types.demand), "planned": spread(result.plan.by_type)}
        | rows.served(result, spread)
    )


def _sites(result: Result) -> pd.DataFrame:
    quota = totals(result.instance.edge_site, whole_quotas(result.plan), len(result.instance.sites)).astype(int)
    served = {f"{name}_served": each.means.by_site for name, each in result.outcomes.items()}
    return pd.DataFrame(rows.sites(result) | {"quota": quota} | served)


def _flows(result: Result) -> pd.DataFrame:
    instance, (kind, site, flow, quota) = result.instance, rows.flows(result, whole_quotas(result.plan))
    labels = rows.type_labels(instance, instance.types.wholes[kind]) | _destination(instance, site)
    return pd.DataFrame(labels | {"planned": flow, "quota": quota})


def _operating_rules(result: Result) -> pd.DataFrame:
    """A row for each site that a location's group is sent to, and one with no site if it is sent nowhere."""
    types, (kind, site, flow, quota) = pd.DataFrame(rows.types(result)), rows.flows(result, whole_quotas(result.plan))
    nowhere = np.flatnonzero(types["planned"] == 0)
    kind, site = np.append(kind, nowhere), np.append(site, np.full(len(nowhere), -1))
    flow, quota = (np.pad(amounts, (0, len(nowhere))) for amounts in (flow, quota))
    rules = types.iloc[kind].reset_index(drop=True)
    planned = rules.pop("planned").to_numpy()
    rules = rules.assign(
        share_to_admit=ratio(planned, rules["demand"].to_numpy()), **_destination(result.instance, site)
    )
    rules = rules.assign(share_sent_here=ratio(flow, planned), quota=quota)
    return rules.iloc[np.lexsort((-flow, kind))].reset_index(drop=True)


def _decisions(result: Result) -> pd.DataFrame:
    assert result.trial and result.dataset.log
    log, instance = result.dataset.log, result.instance
    blocks = [choices for _, choices in result.trial.experiment.decisions(0)]
    columns = {"row": log.row, "time": log.time_text} | rows.type_labels(instance, log.type)
    for name in result.outcomes:
        site = np.concatenate([choices[name] for choices in blocks])
        columns[f"{name}_decision"] = np.where(site >= 0, "served", "turned away")
        columns |= {f"{name}_{key}": value for key, value in _destination(instance, site).items()}
    return pd.DataFrame(columns).sort_values("row", kind="stable", ignore_index=True)


def _destination(instance: Instance, site: Ints) -> rows.Columns:
    return {f"to_{key}": value for key, value in rows.site_labels(instance, site).items()}


_BUILDERS: dict[str, Callable[[Result], pd.DataFrame]] = {
    "groups": _groups,
    "watched": lambda result: _groups(result, watched=True),
    "policies": lambda result: pd.DataFrame(rows.policy(result, name) for name in result.outcomes),
    "locations": _locations,
    "location_groups": lambda result: pd.DataFrame(
        rows.types(result) | rows.served(result, result.instance.types.by_whole)
    ),
    "location_watched": _location_watched,
    "sites": _sites,
    "flows": _flows,
    "operating_rules": _operating_rules,
    "decisions": _decisions,
}
