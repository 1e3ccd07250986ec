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
        """Part-way through a round, any share between the plan's and that with some lines full is as planned."""
        served, out_of, share, early = np.array(list(tallies.values()), float).reshape(-1, 4).T
        nearest = np.clip(ratio(served, out_of), np.fmin(share, early), np.fmax(share, early))
        differs = np.abs(served - nearest * out_of) >= 1
        return cls(tuple(tallies), served, share * out_of, differs & is_beyond_chance(served, out_of, nearest, tests))


@dataclass(frozen=True, eq=False)
class AgainstPlan:
    # Whether this is the last round against its own plan, or else the whole record against a plan made without it.
    is_last_round: bool
    served: float
    planned: float
    groups: Comparison
    places: Comparison

    @classmethod
    def of(cls, last: LastRound, is_last_round: bool = True) -> Self:
        tests = max(len(last.groups) + len(last.places), 1)
        groups, places = Comparison.of(last.groups, tests), Comparison.of(last.places, tests)
        return cls(is_last_round, last.served, last.planned, groups, places)


def against_plan(audit: Audit, plan: Plan, scenario: Scenario) -> AgainstPlan | None:
    """None for a round of a programme, whose earlier rounds are each compared with their own plans."""
    if scenario.balance:
        return None
    if (last := scenario.last_round) and last.record == scenario.files["served"].sha256:
        return AgainstPlan.of(last)
    whole = balanced_plan(_opening(plan.instance, scenario))
    return AgainstPlan.of(tallied(audit, whole.instance, whole.by_type), is_last_round=False)


def tallied(audit: Audit, instance: Instance, planned: Floats) -> LastRound:
    """`planned` is by type."""
    served, here = audit.standing, audit.by_place(audit.record.served)
    counter = GroupCounter(served.groups, audit.dataset.groups.members, instance.types)
    ways = planned, _filling_early(planned, instance.types.demand, served.total)
    groups = _tallies(served.groups.names, served.served, served.known, *(counter.standing(way).share for way in ways))
    shares = (ratio(instance.by_place(way), way.sum()) for way in ways)
    places = _tallies(instance.places.keys, here, np.full(len(here), here.sum()), *shares)
    return LastRound(record="", served=served.total, planned=planned.sum(), groups=groups, places=places)


def _filling_early(planned: Floats, demand: Floats, served: float) -> Floats:
    """By type, once `served` people have been: everyone who comes is served until their type has had its plan."""
    if not 0 < served < planned.sum():
        return planned
    early, late = 0.0, float(ratio(planned, demand, 0).max())
    for _ in range(50):
        time = (early + late) / 2
        early, late = (time, late) if np.minimum(time * demand, planned).sum() < served else (early, time)
    return np.minimum(late * demand, planned)


def _tallies(keys: Labels, served: Floats, out_of: Floats, *shares: Floats) -> dict[str, Tally]:
    """Leaves out whatever there is nothing to compare with."""
    rows = zip(keys, served.tolist(), out_of.tolist(), *np.minimum(shares, 1).tolist(), strict=True)
    return {key: Tally(*row) for key, *row in rows if row[1] > 0 and not np.isnan(row[2:]).any()}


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
