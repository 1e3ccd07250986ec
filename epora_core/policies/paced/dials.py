"""PACED's reviews: from what has happened so far to the admission rates for the next stretch.

A cell's rate is the plan's rate × its cohort's dial × its zone's dial, kept between the floor and 1. Group dials rise
for groups heading for a low ASR, counting those served before. Pool dials move until each pool's expected takers
match its stock.
The constants were tuned by simulation; docs/policies.md says on what.
"""

import numpy as np

from epora_core.compiling import compiled
from epora_core.model import Floats
from epora_core.policies.paced.state import TIE, Forecast, Ledger

# A group heading for an ASR `gap` above the worst-off gets the dial (1 + STIFFNESS·gap)^-2.
STIFFNESS = 50.0
# Pools admit this many standard deviations more than their stock, since stock left over helps nobody.
OVERBOOKING = 0.25
# An empty pool overbooks as if it had this much, so that its people still get a try at their neighbours' stock.
EMPTY_POOL = 2.0
# Groups count on this many standard deviations fewer arrivals than expected, so they are served early.
CAUTION = 0.5
# A group that needs all its arrivals can never make up a refusal: its caution doubles, and its dial gains this.
PRIORITY = 10.0
# A group with this many people planned has half of its surprises taken as real.
SMALL_GROUP = 5.0
GROUP_STEP = 1.3
POOL_STEP = 4.0
DIAL_RANGE = 1e9
# People in no group count for this much of the lowest group dial.
NO_GROUP_VALUE = 0.1

# Sums over a pool's takers: all who would ask, those admitted, and those whom its dial can move (their rate is below
# 1, or they have other pools). Then the admitted weighted by their dial and its square, and by how near their rate
# is to falling and its square.
ASKING, PEOPLE, MOVABLE, WORTH, WORTH_SQUARED, EASE, EASE_SQUARED = range(7)


# The forecast counts for as much as this many observed arrivals.
FORECAST_WEIGHT = 30.0
# The weight that the recent turnout keeps from one review to the next.
MEMORY = 0.8
# A fall in turnout is expected to go on once it is this many standard deviations clear of chance.
TREND_EVIDENCE = 3.0
LEAST_TURNOUT = 0.02


@compiled
def update_turnout(forecast: Forecast, ledger: Ledger, clock: float, elapsed: float) -> Floats:
    """Each cohort's arrivals over its forecast: recent ones, steadied by the whole period's and by 1."""
    seen, seen_at_review, time_sum = ledger.seen, ledger.seen_at_review, ledger.arrival_time_sum
    recent, due, demand = ledger.recently_seen, ledger.recently_due, forecast.cohort_demand
    turnout = np.empty(len(seen))
    for cohort in range(len(seen)):
        time_sum[cohort] += (seen[cohort] - seen_at_review[cohort]) * (clock - elapsed / 2)
        recent[cohort] = recent[cohort] * MEMORY + seen[cohort] - seen_at_review[cohort]
        due[cohort] = due[cohort] * MEMORY + elapsed * demand[cohort]
        seen_at_review[cohort] = seen[cohort]
        overall = (FORECAST_WEIGHT + seen[cohort]) / (FORECAST_WEIGHT + clock * demand[cohort])
        turnout[cohort] = (FORECAST_WEIGHT * overall + recent[cohort]) / (FORECAST_WEIGHT + due[cohort])
        if seen[cohort] > 0:
            # Steady arrivals have a mean time of half the clock. An earlier one means a falling rate.
            noise = clock / np.sqrt(12 * seen[cohort])
            drift = clock / 2 - time_sum[cohort] / seen[cohort] - TREND_EVIDENCE * noise
            if drift > 0:
                turnout[cohort] = min(turnout[cohort], overall * max(1 - 6 * drift / clock**2, LEAST_TURNOUT))
    return turnout


@compiled
def review(forecast: Forecast, ledger: Ledger, clock: float, elapsed: float, rounds: int) -> None:
    to_come = update_turnout(forecast, ledger, clock, elapsed) * (1 - clock)
    for _ in range(rounds):
        future, flexible, takers = _project(forecast, ledger, to_come)
        _turn_pool_dials(ledger, takers)
        _turn_group_dials(forecast, ledger, clock, future, flexible)
        _turn_pool_dials(ledger, _project(forecast, ledger, to_come)[2])
    _settle(ledger, _project(forecast, ledger, to_come)[2])


@compiled
def _project(forecast: Forecast, ledger: Ledger, to_come: Floats) -> tuple[Floats, Floats, Floats]:
    """Set the rates from the dials, and add up who would then be served in the rest of the period.

    Gives those people by cohort, the ones among them whose rate is below 1, and each pool's takers.
    """
    cell_start, cell_cohort = forecast.cell_start, forecast.cell_cohort
    cell_demand, cell_rate, cell_floor = forecast.cell_demand, forecast.cell_rate, forecast.cell_floor
    link_start, link_pool, link_share = forecast.link_start, forecast.link_pool, forecast.link_share
    value, admit, pool_dial, threshold = ledger.value, ledger.admit, ledger.pool_dial, ledger.link_threshold
    future, flexible, takers = np.zeros(len(value)), np.zeros(len(value)), np.zeros((len(pool_dial), 7))
    for zone in range(len(cell_start) - 1):
        zone_dial = 0.0
        for link in range(link_start[zone], link_start[zone + 1]):
            zone_dial += link_share[link] * pool_dial[link_pool[link]]
        asking = people = movable = worth = worth_squared = ease = ease_squared = 0.0
        for cell in range(cell_start[zone], cell_start[zone + 1]):
            cohort = cell_cohort[cell]
            uncapped = cell_rate[cell] * value[cohort] * zone_dial
            admit[cell] = max(min(uncapped, 1.0), cell_floor[cell])
            coming = cell_demand[cell] * to_come[cohort]
            count, nearness = admit[cell] * coming, 1 / max(uncapped, 1.0)
            # The dials have no hold on those whom only the floor lets in.
            dialled = min(uncapped, 1.0) * coming
            future[cohort] += count
            flexible[cohort] += dialled * (uncapped < 1 - TIE)
            asking += coming
            people += count
            movable += dialled * (uncapped < 1 - TIE)
            worth += count * value[cohort]
            worth_squared += count * value[cohort] * value[cohort]
            ease += dialled * nearness
            ease_squared += dialled * nearness * nearness
        running = 0.0
        for link in range(link_start[zone], link_start[zone + 1]):
            pool = link_pool[link]
            share = link_share[link] * pool_dial[pool] / zone_dial
            running += share
            threshold[link] = running
            takers[pool, ASKING] += share * asking
            takers[pool, PEOPLE] += share * people
            takers[pool, MOVABLE] += share * (share * movable + (1 - share) * people * (movable > 0))
            takers[pool, WORTH] += share * worth
            takers[pool, WORTH_SQUARED] += share * worth_squared
            takers[pool, EASE] += share * ease
            takers[pool, EASE_SQUARED] += share * ease_squared
    return future, flexible, takers


@compiled
def _turn_group_dials(forecast: Forecast, ledger: Ledger, clock: float, future: Floats, flexible: Floats) -> None:
    start, member, need, dial = (forecast.cohort_start, forecast.cohort_group, forecast.group_need, ledger.group_dial)
    value = ledger.value
    served, seen, ahead, movable = np.zeros((4, len(need)))
    for cohort in range(len(future)):
        for group in member[start[cohort] : start[cohort + 1]]:
            served[group] += ledger.served[cohort]
            seen[group] += ledger.seen[cohort]
            ahead[group] += future[cohort]
            movable[group] += flexible[cohort]
    heading = np.empty(len(need))
    mark = np.inf
    for group in range(len(need)):
        planned, due = forecast.group_planned[group], clock * forecast.group_demand[group]
        # A group that needs nearly all its arrivals must keep its lucky runs to make up for its unlucky ones.
        chance = 3 * np.sqrt(due) + 3
        luck = forecast.group_luck[group] * min(max(seen[group] - due, -chance), chance)
        # One person more or less says little about a very small group.
        surprise = (served[group] - luck - clock * planned) * planned / (planned + SMALL_GROUP)
        sure = ahead[group] * (1 - CAUTION * (1 + forecast.group_luck[group]) / np.sqrt(ahead[group] + SMALL_GROUP))
        heading[group] = (forecast.group_before[group] + clock * planned + surprise + sure) / need[group]
        if planned > 0:
            mark = min(mark, heading[group] + np.sqrt(planned) / need[group])
    if not 0 < mark < np.inf:
        return
    stiffness = STIFFNESS * forecast.magnifier
    for group in range(len(need)):
        gap = heading[group] / mark - 1
        lead = 1 + stiffness * abs(gap)
        wanted = 1 / (lead * lead) if gap > 0 else lead * lead
        wanted *= 1 + PRIORITY * forecast.group_luck[group] ** 2
        # A Newton step: the dial moves the group's ASR, which in turn moves the dial it should have.
        feedback = (
            2 * stiffness / lead * (movable[group] if wanted > dial[group] else ahead[group]) / (need[group] * mark)
        )
        step = (wanted / dial[group]) ** (1 / (1 + feedback))
        dial[group] *= min(max(step, 1 / GROUP_STEP), GROUP_STEP)
    before = after = 0.0
    least = dial.min()
    for cohort in range(len(future)):
        before += flexible[cohort]
        total = 0.0
        for group in member[start[cohort] : start[cohort + 1]]:
            total += dial[group]
        total = max(total, NO_GROUP_VALUE * least)
        after += flexible[cohort] * total / value[cohort]
        value[cohort] = total
    # Only the dials' proportions matter here. The pools keep the total admitted as it was.
    if after > 0:
        ledger.pool_dial[:] *= before / after


@compiled
def _turn_pool_dials(ledger: Ledger, takers: Floats) -> None:
    stock, dial = ledger.stock, ledger.pool_dial
    for pool in range(len(stock)):
        excess = stock[pool] + OVERBOOKING * np.sqrt(stock[pool] + EMPTY_POOL) - takers[pool, PEOPLE]
        step = 1.0
        if excess > 0 and takers[pool, MOVABLE] > 0:
            step = min(1 + excess / takers[pool, MOVABLE], POOL_STEP)
        elif excess < 0:
            # Come down to where the nearest capped rates start to fall, and then by the share to cut.
            nearness = takers[pool, EASE_SQUARED] / takers[pool, EASE]
            step = nearness * max(1 + excess * nearness / takers[pool, EASE], 1 / POOL_STEP)
            if takers[pool, MOVABLE] > 0:
                # Those whom the dial moves at once may be enough for a small cut.
                step = max(step, 1 + excess / takers[pool, MOVABLE])
        dial[pool] = min(max(dial[pool] * step, 1 / DIAL_RANGE), DIAL_RANGE)


@compiled
def _settle(ledger: Ledger, takers: Floats) -> None:
    """Note each pool's spare stock, and sum up its takers as one class of rivals for its last units."""
    stock, load, spare = ledger.stock, ledger.load, ledger.spare
    rival_value, rival_count = ledger.rival_value, ledger.rival_count
    for pool in range(len(stock)):
        load[pool] = takers[pool, PEOPLE]
        spare[pool] = stock[pool] * (1 - TIE) - takers[pool, ASKING]
        worth = takers[pool, WORTH]
        rival_value[pool] = takers[pool, WORTH_SQUARED] / worth if worth > 0 else 0
        rival_count[pool] = worth / rival_value[pool] if rival_value[pool] > 0 else 0
