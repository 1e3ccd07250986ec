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
from epora_core.policies.paced.serving import serve
from epora_core.policies.paced.state import Forecast, Ledger, blank_ledger, forecast_of
from epora_core.policies.pools import Pools, pooled, stock_keys

# Each review comes when this share of the time left at the last one remains.
REVIEW_RATIO = 0.84
REVIEWS = 30
ROUNDS = 1
OPENING_ROUNDS = 60


class Paced(Policy):
    name = "paced"
    title = "Paced booking"
    summary = "Follows the plan, adjusts admissions as the period goes, and falls back to stock nearby."

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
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
