"""PACED: follow the plan, review the pace as the period goes, and fall back to stock in reach.

Its results are measured, not proved. docs/policies.md describes it in plain words.
"""

import numpy as np
from scipy.sparse import csr_array

from epora_core.compiling import compiled
from epora_core.lottery import Seed
from epora_core.model import Floats, Ints, ratio, totals
from epora_core.planning.plan import Plan
from epora_core.policies.base import TURNED_AWAY, Block, Decide, Policy
from epora_core.policies.paced_review import TIE, Forecast, Ledger, review
from epora_core.policies.pools import Pools, pooled, stock_keys, take_from_fullest

# Each review comes when this share of the time left at the last one remains.
REVIEW_RATIO = 0.84
REVIEWS = 30
ROUNDS = 1
OPENING_ROUNDS = 60
# A cell that the plan leaves out starts from this rate, so that dials can let it in when stock is spare.
LEAST_RATE = 0.02
# A unit is never held for rivals who are less likely than this to come for it.
LEAST_RISK = 0.2


class Paced(Policy):
    name = "paced"
    title = "Self-correcting central booking"
    summary = "Follows the plan, adjusts admissions as the period goes, and falls back to stock nearby."

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        network = plan.network
        self.forecast = _forecast(plan)
        self.review_times = np.append(1 - REVIEW_RATIO ** np.arange(REVIEWS + 1), np.inf)
        self._pools = pooled(network)
        self._keys, self._best = stock_keys(self._pools, plan.instance.sites.capacity)
        self._opening = _blank_ledger(plan, self.forecast)
        review(self.forecast, self._opening, 0.0, 0.0, OPENING_ROUNDS)

    def start(self, seed: Seed) -> Decide:
        ledger = Ledger(*(array.copy() for array in self._opening))
        keys, best, reviews_held = self._keys.copy(), self._best.copy(), np.zeros(1, np.int64)
        fixed = self.forecast, self._pools, self.review_times
        return lambda block: _decide(block, *fixed, ledger, keys, best, reviews_held)


def _forecast(plan: Plan) -> Forecast:
    instance, network = plan.instance, plan.network
    cell_planned = totals(network.cell_of_type, plan.by_type, len(network.cell_zone))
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
        cell_rate=np.maximum(ratio(cell_planned, network.cell_demand, 1), LEAST_RATE),
        link_start=np.searchsorted(network.link_zone[used], zones).astype(np.uint32),
        link_pool=network.link_pool[used].astype(np.uint32),
        link_share=link_share[used],
        cell_of_type=network.cell_of_type.astype(np.uint32),
        reach_is_away=network.link_is_away,
        cohort_least_risk=np.maximum(smallness.max(axis=1).toarray(), LEAST_RISK),
        cohort_demand=network.cohort_demand,
        cohort_start=cohort_groups.indptr.astype(np.uint32),
        cohort_group=cohort_groups.indices.astype(np.uint32),
        group_need=instance.group_need,
        group_demand=instance.group_demand,
        group_planned=plan.by_group,
        group_luck=group_rate * np.maximum(1 - cushion / 3, 0),
    )


def _blank_ledger(plan: Plan, forecast: Forecast) -> Ledger:
    network = plan.network
    return Ledger(
        stock=network.capacity.copy(),
        seen=np.zeros(network.cohorts),
        served=np.zeros(network.cohorts),
        history=np.zeros((network.cohorts, 4)),
        group_dial=np.ones(len(forecast.group_need)),
        pool_dial=np.ones(network.pools),
        value=np.ones(network.cohorts),
        admit=np.zeros(len(forecast.cell_rate)),
        link_threshold=np.zeros(len(forecast.link_pool)),
        load=np.zeros(network.pools),
        spare=np.zeros(network.pools),
        rival_value=np.zeros(network.pools),
        rival_count=np.zeros(network.pools),
    )


@compiled
def _is_held(stock: float, value: float, least_risk: float, rival_value: float, rival_count: float) -> bool:
    """Littlewood's rule: keep a unit when the chance that rivals need it outweighs this person's claim."""
    if stock < 1:
        return True
    if value >= rival_value * (1 - TIE) or stock > 2 * rival_count + 3:
        return False
    if rival_count > 10:
        # A logistic curve stands in for the Poisson tail.
        risk = 1 / (1 + np.exp(1.7 * (stock - 0.5 - rival_count) / np.sqrt(rival_count)))
    else:
        risk, term = 1.0, np.exp(-rival_count)
        for count in range(int(stock)):
            risk -= term
            term *= rival_count / (count + 1)
    return risk > max(value / rival_value, least_risk)


@compiled
def _decide(
    block: Block,
    forecast: Forecast,
    pools: Pools,
    review_times: Floats,
    ledger: Ledger,
    keys: Ints,
    best: Ints,
    held: Ints,
) -> Ints:
    chosen = np.full(len(block.types), TURNED_AWAY, np.int32)
    first = 0
    while True:
        last_review, next_review = review_times[held[0]], review_times[held[0] + 1]
        end = np.searchsorted(block.times, next_review)
        _serve(block, first, end, last_review, forecast, pools, ledger, keys, best, chosen)
        if end == len(chosen):
            return chosen
        review(forecast, ledger, next_review, next_review - last_review, ROUNDS)
        held[0] += 1
        first = end


@compiled
def _serve(
    block: Block,
    first: int,
    end: int,
    last_review: float,
    forecast: Forecast,
    pools: Pools,
    ledger: Ledger,
    keys: Ints,
    best: Ints,
    chosen: Ints,
) -> None:
    types, times, draws = block
    zone_of_type, link_start, link_pool, _, site_start, slot_of_site = pools
    _, cell_cohort, _, _, planned_start, planned_pool, _, cell_of_type, link_is_away, least_risk = forecast[:10]
    stock, seen, served, _, _, _, value, admit, threshold, load, spare, rival_value, rival_count = ledger
    # Most people who lose the lottery have no spare stock in reach, and this remembers so.
    nothing_spare = np.zeros(len(link_start), np.bool_)
    one, per_time_left = np.uint32(1), 1 / (1 - last_review)
    for person in range(np.uint32(first), np.uint32(end)):
        kind = np.uint32(types[person])
        cell, zone = cell_of_type[kind], zone_of_type[kind]
        cohort = cell_cohort[cell]
        seen[cohort] += 1
        admitted = draws[person] < admit[cell]
        if not admitted and nothing_spare[zone]:
            continue
        left = (1 - times[person]) * per_time_left
        found = False
        if admitted and planned_start[zone] < planned_start[zone + one]:
            link = planned_start[zone]
            for passed in range(planned_start[zone], planned_start[zone + one] - one):
                link += np.uint32(draws[person] >= threshold[passed] * admit[cell])
            pool = planned_pool[link]
            found = not _is_held(
                stock[pool], value[cohort], least_risk[cohort], rival_value[pool], rival_count[pool] * left
            )
        if not found:
            top, any_spare = -np.inf, False
            for link in range(link_start[zone], link_start[zone + one]):
                other = link_pool[link]
                any_spare |= spare[other] > 0
                if admitted or spare[other] > 0:
                    slack = stock[other] - load[other] * left if link_is_away[link] else np.inf
                    if slack > top + TIE and not _is_held(
                        stock[other], value[cohort], least_risk[cohort], rival_value[other], rival_count[other] * left
                    ):
                        pool, top, found = other, slack, True
            nothing_spare[zone] = not any_spare
            if not found:
                continue
            spare[pool] -= 1
        stock[pool] -= 1
        served[cohort] += 1
        chosen[person] = take_from_fullest(pool, site_start, slot_of_site, keys, best)
