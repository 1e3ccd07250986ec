"""Shipments in words."""

from typing import TYPE_CHECKING

import numpy as np

from epora_core.model import Floats
from epora_core.phrases import counted, joined, people, percent, persons, rounded
from epora_core.result import Result, Review

if TYPE_CHECKING:
    from epora_core.shipping import Shipments
    from epora_core.shipping.best_list import Choice
    from epora_core.simulation.estimates import Outcome

OPTIONS = {
    "own_supply": "On hand only",
    "pro_rata": "Pro rata",
    "by_population": "Pro rata by population",
    "set_aside": "Set-aside",
    "own_list": "Your own list",
    "open": "Fair shipments, first come, first served",
    "allowance": "Fair shipments, site sheets",
}


def shipments_of(result: Review) -> "Shipments | None":
    return result.shipping if isinstance(result, Result) else None


def summary(result: Review) -> list[str]:
    if not (shipments := shipments_of(result)):
        return []
    return [_what_goes(shipments), *(_against_pro_rata(shipments) if shipments.packs.any() else ())]


def robustness(result: Review) -> list[str]:
    """What becomes of the list if people stay home or turnout is off, and how the other usual rules would do."""
    if not (shipments := shipments_of(result)) or not shipments.packs.any():
        return []
    return [*staying_home(shipments), *if_things_differ(result, shipments)]


def if_things_differ(result: Review, shipments: "Shipments") -> list[str]:
    return [*_turnout(shipments), *_other_rules(shipments, result.dataset.population_source)]


def next_steps(result: Review) -> list[str]:
    if not (shipments := shipments_of(result)) or not shipments.packs.any():
        return []
    if shipments.is_worse:
        change = "Remove or change the pins" if shipments.pins else "Change the floor or the forecast"
        return [f"{change}, or ship pro rata, which does better for the worst-off group than this list."]
    if _could_keep_to_pro_rata(shipments) and np.array_equal(shipments.packs, shipments.usual.packs):
        return [f"Ship pro rata: {_sent(shipments)}. Site sheets would make no clear difference."]
    if _could_keep_to_pro_rata(shipments):
        return ["Ship pro rata or send this list: neither is clearly fairer both with travel and without."]
    steps = [f"Send the shipping list: {_sent(shipments)}."]
    if shipments.shipping.door == "allowance":
        steps.append("Give each site its sheet: the list assumes that sites follow them.")
    return steps


def expected_arrivals(result: Result) -> str:
    """What the list is for, and whether that moves with the stock."""
    assert result.shipping
    settings, on_hand = result.scenario.settings, int(result.shipping.receivers.on_hand.sum())
    said = f"The list is for {persons(result.instance.demand_total)} expected"
    said += f", with {counted(on_hand, 'unit')} on hand already." if on_hand else "."
    if settings.scarcity:
        return f"{said} Scarcity sets that at {settings.scarcity:g} for each unit of supply and stock."
    held = f" That is {settings.demand_factor:.3g} times the demand table, and stays the same whatever the stock."
    return said + held * (settings.demand_factor != 1)


def with_sheets(shipments: "Shipments") -> list[str]:
    """What site sheets would add, where they surely help and reach much further than shipments alone."""
    sheets, own = shipments.options.by_name["allowance"].outcome.rsr.worst, shipments.chosen.outcome.rsr.worst
    if shipments.options.standing("allowance") != "better" or sheets < own + 0.05:
        return []
    return [f"If sites followed sheets, the worst-off group would get {percent(sheets, 0)} of its target share."]


def option_meanings(shipments: "Shipments") -> list[str]:
    share, group = percent(shipments.shipping.set_aside, 0), shipments.instance.groups.names[shipments.set_aside_for]
    meanings = {
        "own_supply": "the supply that you gave, with nothing shipped",
        "pro_rata": "the stock in proportion to each location's demand",
        "by_population": "the stock in proportion to each location's population",
        "set_aside": f"{share} of the stock in proportion to the demand of the {group} group, and the rest pro rata",
        "own_list": "the draft that you gave, as it is",
        "open": "Epora's list for sites that serve whoever comes",
        "allowance": "Epora's list for sites that follow their sheets. In the other options, sites serve whoever comes",
    }
    return [f"{OPTIONS[name]}: {meanings[name]}." for name in shipments.options.by_name]


def basis(shipments: "Shipments") -> str:
    runs, travel = shipments.options.runs, shipments.options.travel
    figures = "The figures are for the forecast arrivals, with no randomness."
    if runs:
        figures = (
            f"The figures are means of {counted(runs, 'simulated round')}, with the same arrivals for every option."
        )
    if not shipments.chooser.can_travel or not travel:
        return f"{figures} Nobody goes on to another location."
    who = "everyone" if travel == 1 else f"{percent(travel, 0)} of those"
    return f"{figures} Unless people stay home, {who} whom their own location can't serve will try another."


def nearness(shipments: "Shipments") -> str:
    choice = shipments.choice
    gets, most = apart(choice.worst, choice.bound, 2)
    start = f"If people stay home, and with no randomness, the worst-off group's coverage is {gets}."
    # Elsewhere the bound rests on a guess at how people divide between the supplies that they may use.
    if not shipments.receivers.catchments.are_apart:
        return start
    if choice.gap < 5e-5:
        return f"{start} No list on the same terms can give it more."
    why = "Whole packs cost a little, and Epora gives up a little more for a list that moves little with the forecast."
    if choice.is_guarded:
        why = "Epora found none nearer that would also do as well as pro rata if people travel."
    elif choice.gap > 0.03:
        why = "Whole packs, sites' minimums or the floor on their sheets may put that out of reach."
    start += f" Even with split packs, no list on the same terms gives it over {most}."
    within = percent(np.floor((1 - choice.gap) * 1e4) / 1e4, 2)
    return f"{start} This reaches {within} of that. {why}"


def passed_over(shipments: "Shipments") -> list[str]:
    """The locations that get nothing, the largest first, and those whose turn it is."""
    instance, receivers, found = shipments.instance, shipments.receivers, []
    demand, home = receivers.catchments.place_demand, receivers.catchments.home
    order = np.argsort(-demand, kind="stable")
    if len(none := order[((shipments.units == 0) & (demand > 0))[order]]):
        names, usually = joined(instance.places.names[at] for at in none), int((shipments.usual_units[none] > 0).sum())
        found.append(f"Nothing goes to {counted(len(none), 'location')} this round: {names}.")
        if stocked := int((receivers.by_place(receivers.on_hand)[none] > 0).sum()):
            found.append(f"There is stock on hand in {_some(stocked, len(none))}.")
        found.append(
            f"Pro rata would ship to {_some(usually, len(none))}."
            if usually
            else "Pro rata would send nothing there either."
        )
        if usually and shipments.terms.floor:
            found.append("The floor allows this: it counts stock on hand, and is rounded down to whole packs.")
        # People with no site in reach are left out, since no list could serve them.
        own, usual = (
            instance.by_place(
                instance.types.demand * ((home.sum(axis=1) > 0) & ~(home @ (each.instance.sites.capacity > 0)))
            )
            for each in (shipments.chosen, shipments.usual)
        )
        if own.sum() >= 0.5:
            beside = "as" if rounded(own.sum()) == rounded(usual.sum()) else f"against {people(rounded(usual.sum()))}"
            others = [instance.places.names[at] for at in np.flatnonzero(own) if at not in none]
            where = f" there and in {joined(others, 3)}" * bool(others)
            found.append(
                f"Unless they travel, {persons(own.sum())}{where} will find no supply, {beside} under pro rata."
            )
        if not instance.history and (shipments.terms.due[none] > 0).any():
            found.append("Add the people served so far in later rounds, and small locations will take turns.")
    if turns := int(shipments.terms.has_turn.sum()):
        found.append(f"It is the turn of {counted(turns, 'small location')} that had fallen behind.")
    return found


def pin_cost(shipments: "Shipments", free: "Choice") -> str:
    """Against the list found without the pin or pins."""
    pinned, instance = shipments.choice, shipments.instance
    worst = int(pinned.levels.argmin())
    fewer = (free.levels - pinned.levels)[worst] * instance.group_need[worst]
    if abs(free.worst - pinned.worst) * instance.group_need[worst] < 0.05:
        return "No cost to the worst-off group."
    after, before = apart(pinned.worst, free.worst)
    if free.worst < pinned.worst:
        return f"No cost: the worst-off group's coverage is {after}, against {before} unpinned."
    return (
        f"The worst-off group's coverage is {after}, against {before} unpinned: "
        f"{people(fewer)} fewer served in the {instance.groups.names[worst]} group."
    )


def floor_finding(curve: "dict[float, Choice]") -> str:
    (low, first), *_, (high, last) = curve.items()
    if np.ptp([each.worst for each in curve.values()]) <= 1e-3 * first.worst:
        return f"The floor makes no difference to the worst-off group, whose coverage is {percent(first.worst)}."
    start, end = apart(first.worst, last.worst)
    return f"The worst-off group's coverage is {start} at a floor of {low:.0%}, and {end} at {high:.0%}."


def _some(count: int, among: int) -> str:
    return "that location" if among == 1 else f"{'all' if count == among else f'{count:,}'} of those locations"


def _sent(shipments: "Shipments") -> str:
    where = f"to {counted(int((shipments.units > 0).sum()), 'location')}"
    parts, packs = [], shipments.receivers.pack.tolist()
    for (resource, account), pack in zip(shipments.accounts.items(), packs, strict=True):
        what = f"{account.shipped:,} of {resource}" if resource else counted(account.shipped, "unit")
        parts.append(what + f" (in packs of {pack:,})" * (pack > 1 and len(packs) > 1))
    return f"{joined(parts)} {where}" + f", in packs of {packs[0]:,}" * (len(packs) == 1 and packs[0] > 1)


def _what_goes(shipments: "Shipments") -> str:
    kept = f"{shipments.held_back:,}"
    if not shipments.packs.any():
        stays = f"Nothing is shipped, and all {kept} of the stock stays."
        return stays if shipments.held_back else "There is no stock to ship."
    if shipments.is_worse:
        return f"Epora doesn't recommend this list of {_sent(shipments)}: pro rata does better for the worst-off group."
    committed = int(shipments.receivers.committed.sum())
    owed = f" Of those sent, {committed:,} are committed to people already booked." * bool(committed)
    return f"Ship {_sent(shipments)}{f', and keep {kept}' * bool(shipments.held_back)}.{owed}"


def _could_keep_to_pro_rata(shipments: "Shipments") -> bool:
    """Pins, turns, the record and stock on hand are reasons for a list that fairness to groups doesn't show."""
    is_level = shipments.compared.standing(shipments.shipping.door) in ("level", "seems worse")
    plain = shipments.receivers.on_hand.any() or shipments.instance.history or shipments.pins
    return (
        is_level
        and not shipments.is_pro_rata
        and (not plain or np.array_equal(shipments.terms.even, shipments.usual.packs))
    )


def _worst_off(own: "Outcome", usual: "Outcome") -> str:
    """The worst-off group's fairness or, where the difference lies in how many are served, its coverage."""
    rise = own.asr.worst - usual.asr.worst
    if (own.rsr.worst - usual.rsr.worst) * (1 if rise >= 0 else -1) >= 0.005:
        after, before = apart(own.rsr.worst, usual.rsr.worst, 0)
        return f"the worst-off group gets {after} of its target share, against {before}"
    after, before = apart(own.asr.worst, usual.asr.worst)
    return f"the worst-off group's coverage is {after}, against {before}"


def staying_home(shipments: "Shipments") -> list[str]:
    own, found = shipments.chosen, []
    if shipments.chooser.can_travel and shipments.compared.travel:
        beside = f"{_worst_off(own.stay_home, shipments.usual.stay_home)} under pro rata"
        if shipments.is_pro_rata:
            beside = f"the worst-off group gets {percent(own.stay_home.rsr.worst, 0)} of its target share"
        found.append(f"If nobody goes on to another location, {beside}.")
    else:
        found.append("These figures count on nobody going on to another location.")
    if min(own.unused, own.refused) >= 0.5:
        found.append(
            f"{counted(round(own.unused), 'unit').capitalize()} would then stay on shelves, "
            f"with {persons(own.refused)} turned away."
        )
    if (refused := shipments.compared.refused_with_stock) >= 0.5:
        found.append(f"Under the sheets, about {persons(refused)} would be refused while their own site has stock.")
    return found


def _turnout(shipments: "Shipments") -> list[str]:
    if not shipments.compared.by_turnout:
        return []
    parts = []
    for word, (usual, own) in zip(("fewer", "more"), shipments.compared.by_turnout.values(), strict=True):
        share, unused = percent(own.rsr.worst, 0), round(shipments.instance.supply_total - own.means.total)
        before = percent(usual.rsr.worst, 0)
        beside = f", {'as' if before == share else f'against {before}'} under pro rata" * (not shipments.is_pro_rata)
        left = f", and {counted(unused, 'unit')} would go unused" * (unused > 0)
        parts.append(
            f"If a quarter {word} people come, the worst-off group gets {share} of its target share{beside}{left}."
        )
    return parts


def _other_rules(shipments: "Shipments", population: str) -> list[str]:
    rules, found = {"by_population": f"pro rata by population ({population})", "own_list": "your own list"}, []
    for name, rule in rules.items():
        if other := shipments.options.by_name.get(name):
            units, own = round((other.packs @ shipments.receivers.pack).sum()), round(shipments.units.sum())
            sends = f", which sends {units:,} units where Epora's sends {own:,}" * (units != own)
            found.append(
                f"Under {rule}{sends}, the worst-off group would get {percent(other.outcome.rsr.worst, 0)} of its "
                f"target share. It would serve {persons(other.outcome.means.total)}, and Epora's list "
                f"{people(shipments.chosen.outcome.means.total)}."
            )
    return found


def _against_pro_rata(shipments: "Shipments") -> list[str]:
    door, names = shipments.shipping.door, shipments.instance.groups.names
    if shipments.is_pro_rata:
        ways = " both with travel and without" * shipments.choice.is_guarded
        return [f"That is the same as pro rata: Epora found no list that does better for the worst-off group{ways}."]
    standing, own, usual = shipments.compared.standing(door), shipments.chosen.outcome, shipments.usual.outcome
    helps = [each.startswith("better") for each in shipments.compared.standings(door)]
    if standing in ("level", "seems worse"):
        keep = ", so you could keep to it" * _could_keep_to_pro_rata(shipments)
        way = "" if not any(helps) else " if people stay home" if helps[0] else " if people travel"
        terms = {"stock on hand": shipments.receivers.on_hand.any(), "the record": shipments.instance.history}
        counts = joined(name for name, has in (terms | {"your pins": shipments.pins}).items() if has)
        unlike = f" Unlike it, the list allows for {counts}." * bool(counts and not keep)
        return [f"Pro rata is already about as fair to the groups{way}{keep}.{unlike}"]
    how = "With sites serving whoever comes" if door == "open" else "With sites following their sheets"
    if standing != "worse" and shipments.compared.standings(door)[0] == "better for the next":
        first = f"{how}, the worst-off group does about as well as under pro rata, and the next do better."
    elif standing == "worse" and shipments.compared.standings(door)[0] != "worse":
        first = (
            f"If people stay home, {_worst_off(shipments.chosen.stay_home, shipments.usual.stay_home)} under pro rata."
        )
    else:
        first = f"{how}, {_worst_off(own, usual)} under pro rata."
    change = np.array([rounded(a) - rounded(b) for a, b in zip(own.group_means, usual.group_means, strict=True)])
    more = np.where(shipments.compared.more_served(door), change, 0)
    sides = [side for side in (_served(names, more, "more"), _served(names, -more, "fewer")) if side]
    return [first, f"Beside pro rata, that serves {'; and '.join(sides)}."] if sides else [first]


def _served(names: tuple[str, ...], change: Floats, word: str) -> str:
    order = np.argsort(-change, kind="stable")[: int((change >= 0.5).sum())]
    parts = [f"{people(change[at])} {word} in {names[at]}" for at in order[:4]]
    return joined(parts + [f"{word} in {counted(len(order) - 4, 'other group')}"] * (len(order) > 4), 5)


def apart(first: float, second: float, digits: int = 1) -> tuple[str, str]:
    """With a digit or two more, if that is what tells them apart."""
    for more in range(3):
        if (pair := (percent(first, digits + more), percent(second, digits + more)))[0] != pair[1]:
            return pair
    return percent(first, digits), percent(second, digits)
