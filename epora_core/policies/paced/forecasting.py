"""Who is really coming: the forecast, corrected by the turnout so far."""

import numpy as np

from epora_core.compiling import compiled
from epora_core.model import Floats
from epora_core.policies.paced.state import Forecast, Ledger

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
