"""The answer at a glance: one sentence, a few large figures, and the options that the bars and the map can show."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from epora_core.model import Sites, ratio
from epora_core.phrases import decimal, people, percent, rounded
from epora_core.reporting.findings.recommendation import first_gainer, option_title, unused, with_option
from epora_core.reporting.formats.blocks import Block
from epora_core.reporting.plan.sentences import planned_coverage_and_fairness
from epora_core.result import Result
from epora_core.scenario.differences import what_if_changes

if TYPE_CHECKING:
    from epora_core.advice.levers import Lever
    from epora_core.advice.sides import Sides
    from epora_core.simulation.estimates import Outcome

TODAY = "Today (simulated)"


class Option(NamedTuple):
    """One way of doing things, beside the usual way. `name` is a policy's, or a way of placing the supply."""

    name: str
    titles: tuple[str, ...]
    sides: "Sides"
    # With the supply placed this way, if that isn't as in the result.
    sites: Sites | None = None

    @property
    def outcome(self) -> "Outcome":
        return self.sides.outcomes[-1]

    @property
    def is_first_come(self) -> bool:
        from epora_core.policies import STEERING

        return self.name not in STEERING


def options(result: Result) -> dict[str, Option]:
    """The usual way first, and then the levers."""
    if result.shipping:
        from epora_core.advice.sides import Sides, shipping_sides

        usual, record = result.shipping.usual.outcome, result.dataset.record
        found = {"pro_rata": Sides(result.actual, record, [usual])}
        others = (name for name in result.shipping.options.by_name if name not in found)
        found |= {name: shipping_sides(result.shipping, result.actual, record, name) for name in others}
    else:
        assert result.evidence and result.verdict
        found = {name: result.evidence.sides(name) for name in (result.verdict.baseline, result.verdict.best_rule)}
        found |= {result.levers.places.name: result.levers.places.sides} if result.levers else {}
        found |= {name: result.evidence.sides(name) for name in result.evidence.outcomes if name not in found}
    placed = {result.levers.places.name: result.levers.places.sites} if result.levers else {}
    if result.shipping:
        placed = {name: option.instance.sites for name, option in result.shipping.options.by_name.items()}
    usual_title = side_titles(result)[0]
    return {
        name: Option(name, (usual_title, option_title(result, name))[: len(sides.outcomes)], sides, placed.get(name))
        for name, sides in found.items()
    }


def side_titles(result: Result) -> tuple[str, str]:
    return ("Pro rata", "The list") if result.shipping else (TODAY, "Recommended")


def helpful(result: Result) -> "list[Lever]":
    """The levers worth pulling, with the recommended one first."""
    if not result.levers:
        return []
    places, door = result.levers
    if result.shipping:
        chosen = places if result.shipping.shipping.door == places.name else door
        return [chosen] if chosen and not result.shipping.is_worse and chosen.sides.is_change else []
    return [lever for lever in (door, places) if lever and lever.helps]


def first_option(result: Result) -> Option:
    every = options(result)
    return every[levers[0].name] if (levers := helpful(result)) else next(iter(every.values()))


def first_group(result: Result) -> str | None:
    """The worst-off group, if any is short. One that lives in few places would leave most of a map empty."""
    instance, sides = result.instance, result.sides
    if not (sides and (sides.shares[0].under_served or sides.shares[0].under_represented)):
        return None
    at, demand = worst_off(sides), instance.types.demand
    has_group = instance.by_place(instance.groups.members[[at]].toarray()[0] * demand) > 0
    return instance.groups.names[at] if has_group.sum() > 0.75 * (instance.by_place(demand) > 0).sum() else None


def worst_off(sides: "Sides") -> int:
    shares = sides.shares[0]
    short = shares.under_served or shares.under_represented
    return short[0] if short else int(np.nan_to_num(shares.fairness, nan=np.inf).argmin())


def finding(result: Result) -> str:
    if not (sides := result.sides):
        covered, fair = planned_coverage_and_fairness(result)
        if not covered:
            return _nobody(result)
        return (
            f"The best plan serves {percent(covered, 0)} of the people expected, and gives every group at least "
            f"{percent(fair, 0)} of its target share."
        )
    shares, served, worst = sides.shares[0], sides.outcomes[0].means.total, worst_off(sides)
    if not served and not sides.outcomes[-1].means.total:
        return _nobody(result)
    usual = "Under pro rata" if result.shipping else "In this what-if" if what_if_changes(result.scenario) else TODAY
    usual += ", and counting the record" * bool(result.instance.history)
    if not (shares.under_served or shares.under_represented):
        return (
            f"{usual}, no group is {'clearly ' * bool(shares.in_doubt)}under-served, and "
            f"{percent(served / sides.outcomes[0].means.arrived.sum(), 0)} of those who come are served."
        )
    gets = f"{usual}, {_group(result, worst)} gets {percent(shares.fairness[worst], 0)} of its target share"
    if not shares.under_served:
        return f"{gets}, because too few of its people come: nearly all who do are served."
    if not (levers := helpful(result)):
        return f"{gets}, and nothing tried would clearly help it."
    helped = first_gainer(levers[0].sides)
    helped = worst if helped is None else helped
    before = shares.fairness[helped]
    if not _is_fairer(levers[0].sides, helped):
        way, (more, in_all) = with_option(result, levers[0].name), _more_served(levers[0].sides, helped)
        if more <= 0:
            after = levers[0].sides.shares[1].fairness[worst]
            return f"{gets}, and would get {percent(after, 0)} {way}."
        whom = "it" if helped == worst else _group(result, helped)
        total = f", and {people(in_all)} more in all" * (in_all > 0)
        return f"{gets}; {way}, {people(more)} more of {whom} would be served{total}."
    who = "it would get" if helped == worst else f"{_group(result, helped)} would go from {percent(before, 0)} to"
    ways = (
        f"{_beside(lever.sides.shares[1].fairness[helped], before)} {with_option(result, lever.name)}"
        for lever in levers
        if lever is levers[0] or lever.sides.shares[1].fairness[helped] >= before + 0.01
    )
    return f"{gets}; {who} {', or '.join(ways)}."


def tiles(result: Result) -> Block:
    instance = result.actual
    expected = f"of {people(rounded(instance.demand_total))} expected"
    s_star = result.trial.s_star if result.trial else result.s_star
    best = ["Best possible equity (s*)", decimal(s_star), "the coverage that every group can have"]
    if not (sides := result.sides):
        served = ["People in the best plan", people(rounded(result.plan.by_type.sum())), expected]
        fair = percent(planned_coverage_and_fairness(result)[1], 0)
        return Block("tiles", rows=[served, best, ["Worst-off group in the plan", fair, "of its target share"]])
    usual, worst, lever = sides.outcomes[0], worst_off(sides), next(iter(helpful(result)), None)
    when, before = "under pro rata" if result.shipping else "today", sides.shares[0].fairness[worst]
    if rounded(usual.means.total) > rounded(instance.demand_total):
        expected = f"all who came in the runs, against {people(rounded(instance.demand_total))} expected"
    known = ", among people of known group" * bool(sides.many_apart)
    if lever and lever.sides.direction is not None and lever.sides.direction[-1]:
        change = rounded(lever.sides.outcomes[1].means.total) - rounded(lever.sides.outcomes[0].means.total)
        if abs(change) > 0.001 * usual.means.total:
            way = with_option(result, lever.name, short=True)
            expected += f"; {people(abs(change))} {'more' if change > 0 else 'fewer'} {way}"
    rows = [[f"People served {when}", people(rounded(usual.means.total)), expected], best]
    if np.isnan(before):
        return Block("tiles", rows=rows)
    # Where no group is short, which is lowest is a matter of chance.
    name = f": {instance.groups.names[worst]}" * bool(sides.shares[0].under_served or sides.shares[0].under_represented)
    rows.append([f"Worst off {when}", percent(before, 0), f"of its target share{known}{name}"])
    if not lever:
        left = people(rounded(unused(usual, instance)))
        return Block("tiles", rows=[*rows, [f"Supply unused {when}", left, f"of {instance.supply_total:,}"]])
    home, after = lever.sides.at_home, lever.sides.shares[1].fairness[worst]
    title = f"That group {with_option(result, lever.name, short=True)}"
    if not _is_fairer(lever.sides, worst) and (more := _more_served(lever.sides, worst)[0]) > 0:
        note = f"; {_more_served(home, worst)[0]:+z,.0f} if nobody travels" if home else ""
        return Block(
            "tiles",
            rows=[
                *rows,
                [title, f"+{people(more)}", f"people served, at {percent(after, 0)} of its target share{note}"],
            ],
        )
    away = f"{percent(lever.sides.outcomes[1].share_away, 0)} of those served must travel"
    note = f"{_beside(home.shares[1].fairness[worst], before)} if nobody travels" if home else away
    # A group's share also rises when the others go unserved.
    if home and (fall := 1 - float(ratio(home.outcomes[1].means.total, home.outcomes[0].means.total))) > 0.02:
        note += f", but {percent(fall, 0)} fewer served in all"
    return Block(
        "tiles",
        rows=[*rows, [title, _beside(after, before), note]],
    )


def _is_fairer(sides: "Sides", group: int) -> bool:
    """A list that wastes less can serve more of a group without raising its share."""
    return bool(sides.shares[1].fairness[group] > sides.shares[0].fairness[group] + 5e-4)


def _more_served(sides: "Sides", group: int) -> tuple[float, float]:
    """Of the group, and in all."""
    usual, advised = sides.outcomes
    own = rounded(advised.group_means[group]) - rounded(usual.group_means[group])
    return own, rounded(advised.means.total) - rounded(usual.means.total)


def _nobody(result: Result) -> str:
    why = "no supply is in reach of anyone" if result.instance.supply_total else "there is no supply"
    return f"Nobody can be served, because {why}."


def _group(result: Result, at: int) -> str:
    name = result.instance.groups.names[at]
    return f"the {name} group" + (f" ({meaning})" if (meaning := result.dataset.meanings.get(name)) else "")


def _beside(share: float, other: float) -> str:
    """After a long record one round moves a share very little, and that must still show."""
    return percent(share, int(percent(share, 0) == percent(other, 0) and abs(share - other) >= 5e-4))
