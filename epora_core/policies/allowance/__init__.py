"""ALLOWANCE: a few lines a site, each with whom it is for and the most that it may serve.

`desks` finds who keeps a sheet, `routes` where each person goes, and `drafting` pools them into lines with a first
set of limits. `tuning` improves the limits on the made-up periods of `rehearsal`. `lines` has the rule itself.
"""

from weakref import WeakKeyDictionary

from epora_core.lottery import Seed
from epora_core.planning.plan import Plan
from epora_core.policies.allowance.desks import layout_of
from epora_core.policies.allowance.drafting import draft_lines
from epora_core.policies.allowance.lines import Lines, follow
from epora_core.policies.allowance.tuning import tuned
from epora_core.policies.base import Decide, Policy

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
        self.lines = allowance_lines(plan)

    def start(self, seed: Seed) -> Decide:
        lines, layout = self.lines, self.lines.layout
        routes, room, stock = lines.routes, lines.limit.copy(), self.plan.instance.sites.capacity.copy()
        step = routes.start[:-1].copy()
        return lambda block: follow(
            block.types, layout.cell_of_type, routes, layout.site_start, layout.sites, step, room, stock
        )
