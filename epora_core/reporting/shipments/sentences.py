"""Shipments in words."""

from typing import TYPE_CHECKING

import numpy as np

from epora_core.model import Floats
from epora_core.phrases import counted, joined, people, percent, rounded
from epora_core.result import Result, Review

if TYPE_CHECKING:
    from epora_core.shipping import Shipments
    from epora_core.shipping.best_list import Choice

OPTIONS = {
    "own_supply": "On hand only",
    "pro_rata": "Pro rata",
    "set_aside": "Set-aside",
    "open": "Epora, open door",
    "allowance": "Epora, allowances",
}


def shipments_of(result: Review) -> "Shipments | None":
    return result.shipping if isinstance(result, Result) else None


def summary(result: Review) -> list[str]:
    if not (shipments := shipments_of(result)):
        return []
    return [_what_goes(shipments), *(_against_pro_rata(shipments) if shipments.packs.any() else ())]


def next_steps(result: Review) -> list[str]:
    if not (shipments := shipments_of(result)) or not shipments.packs.any():
        return []
    steps = [f"Send the shipping list: {_sent(shipments)}."]
    if shipments.shipping.door == "allowance":
        steps.append("Give each site its sheet: the list assumes that sites follow them.")
    return steps


def option_meanings(shipments: "Shipments") -> list[str]:
    share, group = percent(shipments.shipping.set_aside, 0), shipments.options.set_aside_for
    meanings = {
        "own_supply": "the supply that you gave, with nothing shipped",
        "pro_rata": "the stock in proportion to each location's demand",
        "set_aside": f"{share} of the stock in proportion to the demand of the {group} group, and the rest pro rata",
        "open": "Epora's list for sites that serve whoever comes",
        "allowance": "Epora's list for sites that follow their sheets. In the other options, sites serve whoever comes",
    }
    return [f"{OPTIONS[name]}: {meanings[name]}." for name in shipments.options.by_name]


def band_meanings(result: Review) -> list[str]:
    return [
        f"Bands group the locations by {column}, from Band 1 for the lowest values upwards."
        for column in result.scenario.reading.bands
    ]


def basis(shipments: "Shipments") -> str:
    if runs := shipments.options.runs:
        return f"The figures are means of {counted(runs, 'simulated period')}, with the same arrivals for every option."
    return "The figures are for the forecast arrivals, with no randomness."


def nearness(shipments: "Shipments") -> str:
    choice, region = shipments.choice, shipments.door.region
    gets, most = apart(choice.worst, choice.bound, 2)
    start = f"With no randomness, the worst-off group's coverage is {gets}"
    if choice.gap < 5e-5:
        return f"{start}. No list with the same floor, pins and storage can give it more."
    ignored = "whole packs" if region.is_closed else "whole packs and where people really go"
    return (
        f"{start}. No list with the same floor, pins and storage can give it more than {most}, so this one is within "
        f"{percent(np.ceil(choice.gap * 1e4) / 1e4, 2)} of the best. That bound may be out of reach, given {ignored}."
    )


def passed_over(shipments: "Shipments") -> list[str]:
    region, turns = shipments.door.region, int(shipments.terms.has_turn.sum())
    found = []
    if count := int(((shipments.units == 0) & (region.place_demand > 0)).sum()):
        instance = shipments.instance
        cut_off = float(instance.types.demand[~instance.has_supply_in_reach].sum())
        reach = f"No supply is in reach of {counted(max(round(cut_off), 1), 'expected arrival')}."
        found.append(f"Nothing goes to {counted(count, 'location')} this round.")
        found.append(reach if cut_off else "Everyone expected still has some supply in reach.")
        if not instance.history and ((shipments.units == 0) & (shipments.terms.due > 0)).any():
            found.append("Add the people served so far in later rounds, and small locations will take turns.")
    if turns:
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
    return f"Ship {_sent(shipments)}{f', and keep {kept}' * bool(shipments.held_back)}."


def _against_pro_rata(shipments: "Shipments") -> list[str]:
    door, names = shipments.shipping.door, shipments.instance.groups.names
    same_list = np.array_equal(shipments.packs, shipments.usual.packs)
    if same_list and door == "open":
        return ["That is the same as pro rata: Epora found no list that does better for the worst-off group."]
    standing, own, usual = shipments.options.standing(door), shipments.chosen.outcome, shipments.usual.outcome
    if standing in ("level", "seems worse"):
        # Pins, turns, the record and stock on hand are reasons for the list that fairness to groups doesn't show.
        could_keep = np.array_equal(shipments.terms.even, shipments.usual.packs)
        return [f"Pro rata is already about as fair to the groups{', so you could keep to it' * could_keep}."]
    how = "With sites serving whoever comes" if door == "open" else "With sites following their sheets"
    if standing == "better for the next":
        first = f"{how}, the worst-off group does about as well as under pro rata, and the next do better."
    elif (own.rsr.worst - usual.rsr.worst) * (1 if standing == "better" else -1) >= 0.005:
        after, before = apart(own.rsr.worst, usual.rsr.worst, 0)
        first = f"{how}, the worst-off group gets {after} of its target share, against {before} under pro rata."
    else:
        # The difference lies in how many are served, which fairness doesn't show.
        after, before = apart(own.asr.worst, usual.asr.worst)
        first = f"{how}, the worst-off group's coverage is {after}, against {before} under pro rata."
    change = np.array([rounded(a) - rounded(b) for a, b in zip(own.group_means, usual.group_means, strict=True)])
    more = np.where(shipments.options.more_served(door), change, 0)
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
