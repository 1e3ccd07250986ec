"""PACED: follow the plan, review the pace as the period goes, and fall back to stock in reach.

Its results are measured, not proved. docs/policies.md describes it in plain words.
"""

import numpy as np

from epora_core.compiling import compiled
from epora_core.lottery import Seed
from epora_core.model import Floats, Ints
from epora_core.planning.plan import Plan
from epora_core.policies.base import TURNED_AWAY, ArrivalBlock, Decide, Policy
from epora_core.policies.paced.dials import review
from epora_core.policies.paced.state import TIE, Forecast, Ledger, blank_ledger, forecast_of
from epora_core.policies.pools import Pools, pooled, stock_keys, take_from_fullest

# Each review comes when this share of the time left at the last one remains.
REVIEW_RATIO = 0.84
REVIEWS = 30
ROUNDS = 1
OPENING_ROUNDS = 60


class Paced(Policy):
    name = "paced"
    title = "Paced booking"
    summary = "Follows the plan, adjusts admissions as the period goes, and falls back to stock nearby."

    def __init__(self, plan: Plan, travel: float = 1) -> None:
        super().__init__(plan, travel)
        network = plan.network
        self.forecast = forecast_of(plan)
        self.review_times = np.append(1 - REVIEW_RATIO ** np.arange(REVIEWS + 1), np.inf)
        self._pools = pooled(network)
        self._keys, self._best = stock_keys(self._pools, plan.instance.sites.capacity)
        self._opening = blank_ledger(plan, self.forecast)
        review(self.forecast, self._opening, 0.0, 0.0, OPENING_ROUNDS)

    def start(self, seed: Seed) -> Decide:
        ledger = Ledger(*(array.copy() for array in self._opening))
        keys, best, reviews_held = self._keys.copy(), self._best.copy(), np.zeros(1, np.int64)
        fixed = self.forecast, self._pools, self.review_times
        return lambda block: _decide(block, *fixed, ledger, keys, best, reviews_held)


@compiled
def _decide(
    block: ArrivalBlock,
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
        serve(block, first, end, last_review, forecast, pools, ledger, keys, best, chosen)
        if end == len(chosen):
            return chosen
        review(forecast, ledger, next_review, next_review - last_review, ROUNDS)
        held[0] += 1
        first = end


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
def serve(
    block: ArrivalBlock,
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
    # Fields are read once, here: Numba counts references each time that one is read in a loop.
    types, times, draws = block.types, block.times, block.draws
    zone_of_type, link_start, link_pool = pools.zone_of_type, pools.link_start, pools.link_pool
    site_start, slot_of_site = pools.site_start, pools.slot_of_site
    cell_of_type, cell_cohort, least_risk = forecast.cell_of_type, forecast.cell_cohort, forecast.cohort_least_risk
    planned_start, planned_pool, link_is_away = forecast.link_start, forecast.link_pool, forecast.reach_is_away
    floor = forecast.cell_floor
    stock, seen, served = ledger.stock, ledger.seen, ledger.served
    value, admit, threshold = ledger.value, ledger.admit, ledger.link_threshold
    load, spare, rival_value, rival_count = ledger.load, ledger.spare, ledger.rival_value, ledger.rival_count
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
        # No unit is held back from someone whom the floor lets in.
        claim = np.inf if draws[person] < floor[cell] else value[cohort]
        found = False
        if admitted and planned_start[zone] < planned_start[zone + one]:
            link = planned_start[zone]
            for passed in range(planned_start[zone], planned_start[zone + one] - one):
                link += np.uint32(draws[person] >= threshold[passed] * admit[cell])
            pool = planned_pool[link]
            found = not _is_held(stock[pool], claim, least_risk[cohort], rival_value[pool], rival_count[pool] * left)
        if not found:
            top, any_spare = -np.inf, False
            for link in range(link_start[zone], link_start[zone + one]):
                other = link_pool[link]
                any_spare |= spare[other] > 0
                if admitted or spare[other] > 0:
                    slack = stock[other] - load[other] * left if link_is_away[link] else np.inf
                    if slack > top + TIE and not _is_held(
                        stock[other], claim, least_risk[cohort], rival_value[other], rival_count[other] * left
                    ):
                        pool, top, found = other, slack, True
            nothing_spare[zone] = not any_spare
            if not found:
                continue
            spare[pool] -= 1
        stock[pool] -= 1
        served[cohort] += 1
        chosen[person] = take_from_fullest(pool, site_start, slot_of_site, keys, best)
