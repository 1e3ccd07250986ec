"""What PACED knows before the period, and what it keeps during a run. docs/model.md defines the pooled terms."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from epora_core.model import Bools, Floats, Ints, ratio, totals
from epora_core.planning.floors import floor_rate
from epora_core.planning.plan import Plan

# A cell that the plan leaves out starts from this rate, so that dials can let it in when stock is spare.
LEAST_RATE = 0.02
# A unit is never held for rivals who are less likely than this to come for it.
LEAST_RISK = 0.2
# Closer than this is a tie. Rounding error differs between machines, and must not settle a decision.
TIE = 1e-9


class Forecast(NamedTuple):
    """What the plan says, in pooled form. Constant during a run."""

    cell_start: Ints
    cell_cohort: Ints
    cell_demand: Floats
    cell_rate: Floats
    # The chance that the floor promises. No dial takes a cell below it.
    cell_floor: Floats
    link_start: Ints
    link_pool: Ints
    link_share: Floats
    cell_of_type: Ints
    # This one is by link in reach. The links above are only those that the plan uses.
    reach_is_away: Bools
    cohort_least_risk: Floats
    cohort_demand: Floats
    cohort_start: Ints
    cohort_group: Ints
    group_before: Floats
    group_need: Floats
    group_demand: Floats
    group_planned: Floats
    # From 0 to 1: how far a group depends on serving everyone who comes.
    group_luck: Floats
    # All served by the end over those served in this round. A long record makes a round's gaps in ASR look small.
    magnifier: float


class Ledger(NamedTuple):
    """What a run has seen, and what the last review decided."""

    # By pool.
    stock: Floats
    # By cohort.
    seen: Floats
    served: Floats
    seen_at_review: Floats
    recently_seen: Floats
    recently_due: Floats
    arrival_time_sum: Floats
    # A cohort's value is the sum of its groups' dials.
    group_dial: Floats
    pool_dial: Floats
    value: Floats
    # Each cell's chance of admission, and the running shares by which a zone's people are sent along its links.
    admit: Floats
    link_threshold: Floats
    # By pool: people expected, stock that nobody is expected to ask for, and the claim on its last units.
    load: Floats
    spare: Floats
    rival_value: Floats
    rival_count: Floats


def forecast_of(plan: Plan) -> Forecast:
    instance, network = plan.instance, plan.network
    cell_planned = totals(network.cell_of_type, plan.by_type, len(network.cell_zone))
    cell_rate = ratio(cell_planned, network.cell_demand, 1)
    link_flow = totals(network.link_of_edge(instance), plan.flow, len(network.link_pool))
    # A zone that the plan sends nowhere may use any pool in reach.
    unplanned = totals(network.link_zone, link_flow, network.zones)[network.link_zone] == 0
    link_flow[unplanned] = network.capacity[network.link_pool[unplanned]]
    used = link_flow > 0
    link_share = ratio(link_flow, totals(network.link_zone, link_flow, network.zones)[network.link_zone])
    group_rate = np.minimum(ratio(plan.by_group, instance.group_demand, 0), 1)
    # How many standard deviations of arrivals a group can lose and still have enough to meet the plan.
    cushion = (1 - group_rate) * np.sqrt(instance.group_demand)
    cohort_groups = csr_array(network.group_cohorts.T)
    # A very small group's dial can't learn within one period that it is being refused, so it seldom is.
    smallness = cohort_groups.multiply((plan.by_group > 0) / (1 + plan.by_group))
    zones = np.arange(network.zones + 1)
    return Forecast(
        cell_start=np.searchsorted(network.cell_zone, zones).astype(np.uint32),
        cell_cohort=network.cell_cohort.astype(np.uint32),
        cell_demand=network.cell_demand,
        cell_rate=np.maximum(cell_rate, LEAST_RATE),
        cell_floor=np.minimum(cell_rate, floor_rate(instance)),
        link_start=np.searchsorted(network.link_zone[used], zones).astype(np.uint32),
        link_pool=network.link_pool[used].astype(np.uint32),
        link_share=link_share[used],
        cell_of_type=network.cell_of_type.astype(np.uint32),
        reach_is_away=network.link_is_away,
        cohort_least_risk=np.maximum(smallness.max(axis=1).toarray(), LEAST_RISK),
        cohort_demand=network.cohort_demand,
        cohort_start=cohort_groups.indptr.astype(np.uint32),
        cohort_group=cohort_groups.indices.astype(np.uint32),
        group_before=instance.group_before,
        group_need=instance.group_need,
        group_demand=instance.group_demand,
        group_planned=plan.by_group,
        group_luck=group_rate * np.maximum(1 - cushion / 3, 0),
        magnifier=1 + instance.total_before / max(float(cell_planned.sum()), 1),
    )


def blank_ledger(plan: Plan, forecast: Forecast) -> Ledger:
    network = plan.network
    by_cohort = "seen", "served", "seen_at_review", "recently_seen", "recently_due", "arrival_time_sum"
    return Ledger(
        stock=network.capacity.copy(),
        group_dial=np.ones(len(forecast.group_need)),
        pool_dial=np.ones(network.pools),
        value=np.ones(network.cohorts),
        admit=np.zeros(len(forecast.cell_rate)),
        link_threshold=np.zeros(len(forecast.link_pool)),
        **{name: np.zeros(network.cohorts) for name in by_cohort},
        **{name: np.zeros(network.pools) for name in ("load", "spare", "rival_value", "rival_count")},
    )
