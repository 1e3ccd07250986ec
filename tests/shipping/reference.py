"""Plain versions of both doors, and the best list by trying every one."""

from itertools import product
from math import ceil, floor, inf

import numpy as np
from scipy.optimize import linprog


def open_door(case, supply, travel=False):
    """Each place's chance. People use their own place's stock and, with `travel`, then draw lots among the others."""
    left, chance, now = dict(supply), dict.fromkeys(case.demand, 0.0), 0.0
    while now < 1:
        rates, served = dict.fromkeys(left, 0.0), []
        for home, people in case.demand.items():
            others = [other for start, other in case.near if travel and start == home and left[other] > 1e-9]
            choices = [home] if left[home] > 1e-9 else others
            served += [home] * bool(choices)
            for place in choices:
                rates[place] += sum(people.values()) / len(choices)
        step = min([1 - now, *(left[place] / rate for place, rate in rates.items() if rate)])
        left = {place: left[place] - step * rates[place] for place in left}
        chance |= {home: chance[home] + step for home in served}
        now = 1 if step == 1 - now else now + step
    return chance


def _before_and_need(case):
    before = np.array([sum(own.get(group, 0) for own in case.served.values()) for group in case.targets])
    everyone = sum(sum(own.values()) for people in (case.demand, case.served) for own in people.values())
    return before, everyone * np.array(list(case.targets.values()))


def open_levels(case, supply, travel=False):
    chance, (before, need) = open_door(case, supply, travel), _before_and_need(case)
    served = [sum(chance[place] * own[group] for place, own in case.demand.items()) for group in case.targets]
    return sorted((before + served) / need)


def allowance_levels(case, supply):
    """The worst-off group's alone: LP (1), with no floor and no travel."""
    places, groups, (before, need) = list(case.demand), list(case.targets), _before_and_need(case)
    edges = [(home, group, site) for home, site in zip(places, places, strict=True) for group in groups]
    rows = [[edge[:2] == kind for edge in edges] + [0] for kind in product(places, groups)]
    rows += [[edge[2] == place for edge in edges] + [0] for place in places]
    rows += [[-(edge[1] == group) for edge in edges] + [need[at]] for at, group in enumerate(groups)]
    upper = [case.demand[place][group] for place, group in product(places, groups)]
    return [-linprog([0] * len(edges) + [-1], rows, [*upper, *map(supply.get, places), *before]).fun]


def least_packs(case, place):
    pack, everyone = case.terms["pack"], sum(sum(own.values()) for own in case.demand.values())
    due = case.floor * sum(case.demand[place].values()) / everyone * (case.terms["stock"] // pack * pack)
    return min(max(floor((due - case.on_hand.get(place, 0)) / pack + 1e-9), 0), most_packs(case, place))


def most_packs(case, place):
    room = case.storage.get(place, inf) - case.on_hand.get(place, 0)
    return int(min(max(room, 0), case.terms["stock"]) // case.terms["pack"])


def with_list(case, units):
    return {place: case.on_hand.get(place, 0) + units[place] for place in case.demand}


def best_levels(case, levels):
    pack, pins = case.terms["pack"], case.terms.get("pins", {})
    choices = [
        [ceil(pins[place] / pack)] if place in pins else range(least_packs(case, place), most_packs(case, place) + 1)
        for place in case.demand
    ]
    lists = [packs for packs in product(*choices) if sum(packs) == case.terms["stock"] // pack]
    found = [
        levels(case, with_list(case, dict(zip(case.demand, pack * np.array(each), strict=True)))) for each in lists
    ]
    return max(found, key=lambda each: np.round(each, 9).tolist())
