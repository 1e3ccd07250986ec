"""What limits equity, and what would help, in words."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from epora_core.advice.bottleneck import SAME
from epora_core.advice.remedies import Remedy
from epora_core.geography.reach_choices import reach_words
from epora_core.model import Ints
from epora_core.phrases import decimal, joined, people, percent, persons, rounded
from epora_core.result import Result
from epora_core.scenario import SupplyChange

_TITLES = {"arrivals": "Too few arrivals", "supply": "Too little supply", "reach": "Supply out of reach"}
REMEDY_TITLES = {
    "supply": "Add supply",
    "outreach": "Reach out",
    "outreach_and_supply": "Reach out, and add supply",
    "moves": "Move supply to the worst off",
    "transfers": "Put idle supply to use",
    "reach": "Let people go farther",
}
_ALL_MET = "Every target can be met in full."


def limit_title(result: Result) -> str:
    if result.s_star >= 1 - SAME:
        return "Every target can be met"
    if result.bottleneck.outreach == "needs supply":
        return "Too few arrivals, and no supply to spare"
    return _TITLES[result.bottleneck.limit]


def limit_sentences(result: Result) -> list[str]:
    """The first stands alone."""
    found = result.bottleneck
    explain = {"arrivals": _too_few_arrivals, "supply": _too_little_supply, "reach": _out_of_reach}[found.limit]
    sentences = explain(result)
    if found.without_floor > result.s_star + 5e-4:
        sentences.append(
            f"The floor keeps {percent(result.instance.floor, 0)} of an equal chance for everyone, as far as reach "
            f"allows. Without it, s* would be {_apart(found.without_floor, result.s_star)}."
        )
    if min(found.idle, found.refused) >= 1 - 1e-6:
        sentences.append(
            f"At best, supply for {persons(found.idle)} goes unused while {_are(found.refused)} refused, "
            f"since it is out of their reach{' or they may not use it' * bool(result.instance.eligible)}."
        )
    return sentences


def travel_sentences(result: Result) -> list[str]:
    """What evenness across places costs in travel, where that is a point or more."""
    even, uneven = result.plan.share_away, result.bottleneck.uneven_share_away
    if not even - uneven >= 0.01:
        return []
    return [
        f"To even out chances across places, the plan sends {percent(even)} of the people it serves to another "
        f"location. Serving as many from every group, with chances that depend more on where people live, could "
        f"send {percent(uneven)}."
    ]


def remedy_sentence(result: Result, remedy: Remedy) -> str:
    return f"{_action(result, remedy)}: {_effect(result, remedy)}."


def why_no_remedy(result: Result) -> list[str]:
    """Empty if some remedy raises s*."""
    found, instance = result.bottleneck, result.instance
    if any(remedy.s_star > result.s_star + SAME for remedy in result.remedies):
        return []
    if result.goal <= result.s_star + SAME:
        reached = "every target can be met" if result.s_star >= 1 - SAME else f"it meets the goal of {result.goal:g}"
        return [f"Nothing is needed to raise s*: {reached} already."]
    if result.shipping:
        return ["No remedies are sought for shipments. Try another stock, floor or reach to see what would help."]
    if found.outreach == "impossible" and not instance.group_demand[found.groups].all():
        return [f"No remedy raises s*, because nobody is expected from {_groups(result, _absent(result))}."]
    if found.outreach == "impossible":
        return ["No remedy raises s*, because no likely turnout comes closer to every target at once."]
    return ["No remedy was found: the added supply, outreach and wider reach that were tried leave s* where it is."]


def next_steps(result: Result, with_moves: bool = True) -> list[str]:
    """At most two, in people and without s*: the move that serves the most, then what raises the worst-off most."""
    remedies = [remedy for remedy in result.remedies if with_moves or remedy.kind not in ("moves", "transfers")]
    moved = [remedy for remedy in remedies if remedy.supply_changes and (remedy.more_served or 0) >= 0.5]
    first = max(moved, key=lambda remedy: remedy.more_served or 0, default=None)
    steps = (
        [f"{_action(result, first)}: {persons(first.more_served or 0, 'more')} could be served{_travel(result)}."]
        if first
        else []
    )
    raising = [remedy for remedy in remedies if remedy.s_star >= result.s_star + 0.001 and remedy is not first]
    # Of those that do about as well, a move needs nothing new.
    if best := max(raising, key=lambda remedy: (round(remedy.s_star, 2), remedy.kind == "moves"), default=None):
        action = _action(result, best)
        if best.kind == "supply":
            action = f"If more can be had, {action[0].lower()}{action[1:]}"
        group = min(result.bottleneck.groups, key=lambda at: result.instance.kappa[at])
        then, now = rounded(best.assured[group]), rounded(result.plan.by_group[group])
        if then > now:
            name = result.instance.groups.names[group]
            steps.append(f"{action}: the best plan could then serve {persons(then - now, 'more')} in the {name} group.")
    return steps


def _travel(result: Result) -> str:
    """The plan's figures count on people going to any site in their reach."""
    return ", if people go to whichever site in reach has room" * bool(result.instance.edge_is_away.any())


def _too_few_arrivals(result: Result) -> list[str]:
    instance, found = result.instance, result.bottleneck
    if len(absent := _absent(result)) and result.s_star < 1 - SAME:
        return [
            f"The limit is arrivals: nobody is expected from {_groups(result, absent)}, so no plan can serve any of "
            f"them.",
            "More supply won't help. Add their demand to the demand file, or remove their target.",
        ]
    first = found.groups[0]
    name, target, coming = instance.groups.names[first], instance.groups.target[first], instance.group_demand[first]
    everyone = "the 1 who comes" if people(coming) == "1" else f"all {people(coming)} who come"
    if instance.total_before:
        arithmetic = (
            f"{name} has a target of {persons(instance.group_need[first])} in all, so serving {everyone}, after "
            f"{people(instance.group_before[first])} already served, meets {percent(instance.kappa[first])} of it."
        )
    else:
        arithmetic = (
            f"{name} makes up {percent(coming / instance.demand_total, 2)} of arrivals against a target of "
            f"{percent(target, 2)}, so serving {everyone} meets {percent(instance.kappa[first])} of the target."
        )
    if result.s_star >= 1 - SAME:
        return [f"{_ALL_MET} {arithmetic}", "More supply wouldn't raise s*."]
    advice = {
        "helps": "Outreach helps; more supply doesn't raise s*.",
        "needs supply": "Supply binds too, so neither outreach nor more supply raises s* alone. It takes both.",
    }.get(found.outreach or "", "Neither outreach nor more supply raises s* with these targets.")
    limit = f"The limit is too few arrivals from {_groups(result, found.groups)}. {arithmetic}"
    return [limit, *_uncounted(result, first), advice]


def _uncounted(result: Result, group: int) -> list[str]:
    """If the targets describe nearly everyone and many who come are in none of the groups, all look short."""
    instance, groups = result.instance, result.instance.groups
    peers = np.array(groups.attributes) == groups.attributes[group]
    inside, wanted = instance.group_demand[peers].sum(), groups.target[peers].sum()
    if wanted < 0.9 or inside > (min(wanted, 1) - 0.05) * instance.demand_total:
        return []
    kind = f"{groups.attributes[group]} " * (not peers.all())
    return [
        f"That may overstate the gap, since {percent(1 - inside / instance.demand_total)} of arrivals are in no {kind}"
        f"group that has a target. {groups.names[group]} makes up {percent(instance.group_demand[group] / inside, 2)} "
        "of the rest."
    ]


def _too_little_supply(result: Result) -> list[str]:
    instance, found = result.instance, result.bottleneck
    lead = f"{_ALL_MET} Beyond that, the" if result.s_star >= 1 - SAME else "The"
    if instance.eligible:
        whom, usable = (
            _groups(result, found.groups),
            joined(name or "the unnamed resource" for name in found.short_resources),
        )
        which = f"they are short of {usable}" if usable else "some of them may use none of the resources"
        return [
            f"{lead} limit is too little supply that people may use, for {whom}: {which}. s* would be no higher if "
            "everyone could reach every site.",
            "More of a resource helps only those who may use it.",
        ]
    return [
        f"{lead} limit is too little supply: there is enough for {persons(instance.supply_total)}, and "
        f"{_are(instance.demand_total)} expected. s* would be no higher if everyone could reach every site.",
        f"More supply helps until s* reaches {_apart(found.arrivals_ceiling, result.s_star)}, when everyone who comes "
        f"in {_groups(result, _fewest_arrivals(result))} would be served.",
    ]


def _out_of_reach(result: Result) -> list[str]:
    instance, found, names = result.instance, result.bottleneck, place_names(result)
    lead = f"{_ALL_MET} Beyond that, the" if result.s_star >= 1 - SAME else "The"
    nothing = "they have no supply in reach" + " that they may use" * bool(instance.eligible)
    held = f"the sites that they can reach{' and use' * bool(instance.eligible)} hold enough for {found.short_supply:,}"
    sentences = [
        f"{lead} limit is supply out of reach, for {_groups(result, found.groups)}. In "
        f"{_some([names[at] for at in found.short_places])}, {_are(found.short_demand)} expected from "
        f"{'that group' if len(found.groups) == 1 else 'those groups'}, and "
        f"{held if found.short_supply else nothing}."
    ]
    if found.short_supply and len(found.spare_places):
        sentences.append(
            f"The supply for another {people(found.spare_supply)}, in "
            f"{_some([names[at] for at in found.spare_places])}, is out of their reach."
        )
    sentences.append(
        f"If everyone could reach every site, s* would be {_apart(found.supply_ceiling, result.s_star)} and not "
        f"{_apart(result.s_star, found.supply_ceiling)}."
    )
    if found.supply_ceiling < min(result.s_star + 0.005, 1 - SAME):
        arrivals = f"too few arrivals from {_groups(result, _fewest_arrivals(result))}"
        then = arrivals if found.supply_ceiling >= found.arrivals_ceiling * (1 - SAME) else "too little supply"
        sentences.append(f"That is little, since the next limit is close behind: {then}.")
    return sentences


def _effect(result: Result, remedy: Remedy) -> str:
    change = remedy.s_star - result.s_star
    effect = f"s* {'rises' if change > 0 else 'falls'} to {_apart(remedy.s_star, result.s_star)}"
    if abs(change) <= SAME:
        effect = f"s* stays at {decimal(result.s_star)}"
    if abs(more := remedy.more_served or 0) >= 0.5:
        return f"{persons(abs(more), 'more' if more > 0 else 'fewer')} can be served, and {effect}"
    return effect


def _action(result: Result, remedy: Remedy) -> str:
    if remedy.kind == "reach":
        return f"Let people use sites {reach_words(remedy.settings.reach)}"
    parts = []
    if remedy.extra_arrivals:
        counts = {name: max(math.ceil(count - 1e-6), 1) for name, count in remedy.extra_arrivals.items()}
        shown = [f"{persons(count, 'more')} from the {name} group" for name, count in counts.items()]
        if len(shown) > 4:
            shown[3:] = [f"more from {len(shown) - 3:,} other groups"]
        parts.append(f"bring in {joined(shown)}")
    if remedy.supply_changes:
        is_move = any(each.change < 0 for each in remedy.supply_changes)
        parts.append(f"{'move' if is_move else 'add'} {moves_in_words(result, remedy.supply_changes)}")
    action = ", and ".join(parts)
    return action[0].upper() + action[1:]


def moves_in_words(result: Result, changes: Sequence[SupplyChange]) -> str:
    """Such as "supply for 9 people from A to B". Sites and resources are named wherever the location isn't enough."""
    names = dict(zip(result.instance.places.keys, place_names(result), strict=True))
    both_ways = {each.location for each in changes if each.change > 0} & {
        each.location for each in changes if each.change < 0
    }
    sides: dict[bool, Counter[str]] = {True: Counter(), False: Counter()}
    for each in changes:
        label = names[each.location]
        if each.site and each.location in both_ways:
            label = f"{each.site} in {label}"
        if each.resource and (result.instance.eligible or each.location in both_ways):
            label = f"{each.resource} at {label}"
        sides[each.change > 0][label] += abs(each.change)
    gains, losses = +sides[True], +sides[False]

    def where(counts: Counter[str]) -> str:
        return _some([f"{label} ({count:,})" if len(counts) > 1 else label for label, count in counts.most_common()])

    amount = f"supply for {persons(gains.total())}"
    return f"{amount} from {where(losses)} to {where(gains)}" if losses else f"{amount} in {where(gains)}"


def place_names(result: Result) -> list[str]:
    """Without the state, where all are in one."""
    names = result.instance.places.names
    ending = "".join(names[0].rpartition(", ")[1:])
    is_shared = len(names) > 1 and ending.startswith(", ") and all(name.endswith(ending) for name in names)
    return [name.removesuffix(ending) if is_shared else name for name in names]


def _some(shown: list[str]) -> str:
    return joined(shown if len(shown) <= 4 else [*shown[:3], f"{len(shown) - 3:,} other locations"])


def _fewest_arrivals(result: Result) -> Ints:
    return np.flatnonzero(result.instance.kappa <= result.bottleneck.arrivals_ceiling * (1 + SAME))


def _absent(result: Result) -> Ints:
    groups = result.bottleneck.groups
    return groups[result.instance.group_demand[groups] == 0]


def _groups(result: Result, groups: Ints) -> str:
    if len(groups) == len(result.instance.groups) > 2:
        return f"all {len(groups):,} groups"
    return f"the {joined(result.instance.groups.names[at] for at in groups)} group{'s' * (len(groups) > 1)}"


def _are(count: float) -> str:
    return f"{persons(count)} {'is' if persons(count) == '1 person' else 'are'}"


def _apart(value: float, other: float) -> str:
    """With as many digits as it takes to tell the two apart."""
    return decimal(value, next((digits for digits in range(3, 7) if abs(value - other) > 10**-digits), 7))
