"""ALLOWANCE: a few lines a site, each with whom it is for and the most that it may serve or send on.

`desks` finds who keeps a sheet and who walks in there, `routes` where they are served, and `drafting` pools them into
lines with a first set of limits. `tuning` improves the limits on the made-up periods of `rehearsal`. `lines` has the
rule itself.
"""

from weakref import WeakKeyDictionary

import numpy as np

from epora_core.lottery import Seed
from epora_core.model import Floats, Ints, ratio, totals
from epora_core.planning.plan import Plan
from epora_core.policies.allowance.desks import layout_of, sum_within
from epora_core.policies.allowance.drafting import draft_lines
from epora_core.policies.allowance.lines import Lines, follow, follow_steadily, walk_in
from epora_core.policies.allowance.tuning import tuned
from epora_core.policies.base import ArrivalBlock, Decide, Means, Policy
from epora_core.policies.homes import stays_home

_known: WeakKeyDictionary[Plan, Lines] = WeakKeyDictionary()


def allowance_lines(plan: Plan) -> Lines:
    """The lines for a plan. The simulator and the sheets both get them here."""
    if plan not in _known:
        _known[plan] = tuned(*draft_lines(layout_of(plan))).tidied()
    return _known[plan]


class Allowance(Policy):
    name = "allowance"
    title = "Site sheets"
    on_paper = True
    summary = "Each site follows a one-page sheet: serve up to a set number on each line, in order of arrival."

    def __init__(self, plan: Plan, travel: float = 1) -> None:
        super().__init__(plan, travel)
        self.lines = lines = allowance_lines(plan)
        streams = lines.layout.streams
        self._part = np.repeat(np.arange(len(streams.start) - 1), np.diff(streams.start))
        part = streams.part_of_type
        self._walk_ins = streams.start[part], streams.start[part + 1], sum_within(self._part, streams.share)
        self.routes = lines.routes_with_stay_homes if travel < 1 else lines.routes

    def streams(self, block: ArrivalBlock) -> Ints:
        """Each person's stream in `routes`, or -1 for someone with no site in reach."""
        streams = walk_in(block.types, block.draws, *self._walk_ins)
        if self.travel < 1:
            streams += (stays_home(block.draws, self.travel) & (streams >= 0)) * np.int32(len(self._part))
        return streams

    def start(self, seed: Seed) -> Decide:
        layout, routes = self.lines.layout, self.routes
        state = routes.start[:-1].copy(), self.lines.limit.copy(), self.plan.instance.sites.capacity.copy()
        return lambda block: follow(self.streams(block), routes, layout.site_start, layout.sites, *state)

    def steady_means(self, arrival_rates: Floats) -> Means:
        instance, layout, routes = self.plan.instance, self.lines.layout, self.routes
        served, of_type = self._steady_flow(arrival_rates)[0], layout.streams.part_of_type
        part = self._part[np.repeat(np.arange(len(routes.start) - 1), np.diff(routes.start)) % max(len(self._part), 1)]
        coming, shelf = np.bincount(of_type, arrival_rates), routes.shelf[routes.line]
        by_type = arrival_rates * ratio(totals(part, served, len(coming)), coming, 0)[of_type]
        # A shelf's sites are used up in turn.
        own, stock = np.repeat(np.arange(len(layout.stock)), np.diff(layout.site_start)), instance.sites.capacity
        ahead = sum_within(own, stock[layout.sites].astype(float)) - stock[layout.sites]
        by_site = np.clip((totals(shelf, served, len(layout.stock))[own] - ahead)[np.argsort(layout.sites)], 0, stock)
        home = instance.types.place[np.unique(of_type, return_index=True)[1]]
        away = served[home[part] != instance.sites.place[layout.sites[layout.site_start[shelf]]]].sum()
        return Means(arrival_rates, by_type, by_site, float(away))

    def steady_refused(self, arrival_rates: Floats) -> float:
        layout, links = self.lines.layout, self.lines.layout.links
        # By zone, how long one of its home sites has stock.
        until = np.zeros(self.plan.network.zones)
        np.maximum.at(until, links.zone, self._steady_flow(arrival_rates)[2][links.shelf] * links.is_home)
        until = np.resize(until[layout.streams.zone], len(self.routes.start) - 1)
        return max(float(self._rates(arrival_rates) @ until - self._steady_flow(arrival_rates, until)[1].sum()), 0)

    def _rates(self, arrival_rates: Floats) -> Floats:
        """By stream of `routes`."""
        streams = self.lines.layout.streams
        rates = totals(streams.part_of_type, arrival_rates, 0)[self._part] * streams.share
        return np.outer([self.travel, 1 - self.travel], rates).ravel()[: len(self.routes.start) - 1]

    def _steady_flow(self, arrival_rates: Floats, until: Floats | None = None) -> tuple[Floats, ...]:
        rates, stock = self._rates(arrival_rates), self.lines.layout.stock.astype(float)
        return follow_steadily(rates, self.routes, self.lines.limit, stock, 0 * rates if until is None else until)
