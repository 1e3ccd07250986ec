"""Serving one person after another at the rates that the last review set."""

import numpy as np

from epora_core.compiling import compiled
from epora_core.model import Ints
from epora_core.policies.base import ArrivalBlock
from epora_core.policies.paced.state import TIE, Forecast, Ledger
from epora_core.policies.pools import Pools, take_from_fullest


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
