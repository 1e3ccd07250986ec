"""The people served against a plan, with only the differences that chance doesn't explain flagged."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from epora_core.auditing.audit import Audit
from epora_core.auditing.standing import GroupCounter, is_beyond_chance
from epora_core.model import Bools, Floats, Instance, Labels, ratio, totals
from epora_core.planning.plan import Plan, balanced_plan
from epora_core.scenario import Scenario
from epora_core.scenario.last_round import LastRound, Tally


@dataclass(frozen=True, eq=False)
class Comparison:
    """`planned` is the plan's share of those actually served, so a round that is half done can be judged."""

    keys: Labels
    served: Floats
    planned: Floats
    is_flagged: Bools

    @classmethod
    def of(cls, tallies: dict[str, Tally], tests: int) -> Self:
        served, out_of, share = np.array(list(tallies.values()), float).reshape(-1, 3).T
        differs = np.abs(served - share * out_of) >= 1
        return cls(tuple(tallies), served, share * out_of, differs & is_beyond_chance(served, out_of, share, tests))


@dataclass(frozen=True, eq=False)
class AgainstPlan:
    # Whether this is the last round against its own plan, or else the whole record against a plan made without it.
    is_last_round: bool
    served: float
    planned: float
    groups: Comparison
    places: Comparison


def against_plan(audit: Audit, plan: Plan, scenario: Scenario) -> AgainstPlan:
    last = scenario.last_round
    is_last_round = last is not None and last.record == scenario.files["served"].sha256
    if last is None or not is_last_round:
        last = tallied(audit, balanced_plan(_opening(plan.instance, scenario)))
    tests = max(len(last.groups) + len(last.places), 1)
    groups, places = Comparison.of(last.groups, tests), Comparison.of(last.places, tests)
    return AgainstPlan(is_last_round, last.served, last.planned, groups, places)


def tallied(audit: Audit, plan: Plan, record: str = "") -> LastRound:
    instance, served = plan.instance, audit.standing
    planned = GroupCounter(served.groups, audit.dataset.groups.members, instance.types).standing(plan.by_type)
    here, planned_here = audit.by_place(audit.record.served), instance.by_place(plan.by_type)
    groups = _tallies(served.groups.names, served.served, served.known, planned.share)
    places = _tallies(instance.places.keys, here, np.full(len(here), here.sum()), ratio(planned_here, planned.total))
    return LastRound(record=record, served=served.total, planned=planned.total, groups=groups, places=places)


def _tallies(keys: Labels, served: Floats, out_of: Floats, share: Floats) -> dict[str, Tally]:
    """Leaves out whatever there is nothing to compare with."""
    rows = zip(keys, served.tolist(), out_of.tolist(), np.minimum(share, 1).tolist(), strict=True)
    return {key: Tally(*row) for key, *row in rows if row[1] > 0 and not np.isnan(row[2])}


def _opening(instance: Instance, scenario: Scenario) -> Instance:
    """The whole period with no record. Part-way through, what has been handed out is put back where it was used."""
    sites, history, left = instance.sites, instance.history, scenario.settings.period_left
    if history and left < 1:
        sites_here = totals(sites.place, np.ones(len(sites)), len(instance.places))
        is_housed = sites_here > 0
        used = ratio(history.by_place, sites_here, 0)[sites.place]
        # Those of no known place, or of one with no site, are spread like the rest.
        held = sites.capacity + used
        held *= 1 + ratio(history.total - history.by_place[is_housed].sum(), held.sum(), 0)
        sites = replace(sites, capacity=np.maximum(held, 0).round().astype(np.int64))
    floor = instance.floor if scenario.shipping else scenario.settings.floor or 0.0
    return replace(instance.with_demand(instance.types.demand / left), sites=sites, history=None, floor=floor)
