"""The two levers side by side: the share of the gap that each closes, what it asks of people, and what it costs."""

from typing import TYPE_CHECKING

import numpy as np

from epora_core.phrases import counted, joined, people, percent, persons, rounded
from epora_core.reporting.findings import recommendation
from epora_core.reporting.formats.blocks import Block
from epora_core.reporting.plan.limits import place_names
from epora_core.result import Result

if TYPE_CHECKING:
    from epora_core.advice.levers import Lever


def blocks(result: Result) -> list[Block]:
    if not (result.levers and result.sides and result.sides.outcomes[0].means.total):
        return []
    places, door = result.levers
    where = "Fair shipments" if result.shipping else "Move the same supply between places"
    cards = [[where, *_closes(result, places), "It asks nobody anything.", _cost(result, places)]]
    if door and result.shipping and not door.sides.gap_closed > places.sides.gap_closed + 0.005:
        cards.append(["Rules at the door: site sheets too", "Would add nothing", "The list alone closes as much."])
    elif door:
        rule = "site sheets too" if result.shipping else recommendation.named(door.name)
        cards.append([f"Rules at the door: {rule}", *_closes(result, door), _asks(result, door), _cost(result, door)])
    else:
        cards.append(["Rules at the door", "Not tried", "Add another policy to see what one could do."])
    usual = "under pro rata" if result.shipping else "today"
    count = persons(result.sides.shares[0].gap)
    gap = f"The gap {usual} is {count}: how far the groups fall short of their target shares, added up."
    return [Block("heading", "The two levers"), Block("note", gap), Block("cards", rows=cards)]


def _closes(result: Result, lever: "Lever") -> list[str]:
    def effect(closed: float) -> str:
        if not abs(closed) >= 0.005:
            return "closes none of the gap"
        return f"closes {percent(closed, 0)} of the gap" if closed > 0 else f"widens the gap by {percent(-closed, 0)}"

    sides, home = lever.sides, lever.sides.at_home
    if not home:
        travel = f"It books {percent(sides.outcomes[-1].share_away, 0)} of those it serves into another location."
    else:
        travel = f"If nobody travels, it {effect(home.gap_closed)}."
    if sides.gap_closed < 0.005 and sides.direction is not None and sides.direction[-1] > 0:
        before, after = (rounded(each.means.total) for each in sides.outcomes)
        travel = f"But it serves {persons(after - before, 'more')} in all. " * (after > before) + travel
    if result.shipping:
        travel += " Your list is made for this." * (lever.name == result.shipping.shipping.door)
    elif not lever.helps and sides.gap_closed >= 0.005:
        travel += (
            " It isn't recommended, since no under-served group clearly gains enough both with travel and without."
        )
    return [effect(sides.gap_closed).capitalize(), travel]


def _asks(result: Result, lever: "Lever") -> str:
    is_drafted = not result.shipping or result.shipping.shipping.door == lever.name
    if not (asked := recommendation.asked(result.plan, lever.name, is_drafted)):
        return "It asks people where they live" + (
            " and what they may use." if result.instance.eligible else ", no more."
        )
    what = "which group each person is in" if asked == ["group"] else f"each person's {joined(asked)}"
    return f"It asks {what}, which your agency may not be allowed to use."


def _cost(result: Result, lever: "Lever") -> str:
    sides, parts = lever.sides, []
    if not sides.is_change or not (lever.moved.any() or sides.shifts(1) or sides.shifts(-1)):
        return "It would change next to nothing."
    if givers := [at for at in np.argsort(lever.moved, kind="stable") if lever.moved[at] < 0]:
        most = f"{place_names(result)[givers[0]]} ({people(-lever.moved[givers[0]])})"
        source = f"{counted(len(givers), 'location')}, most of all {most}" if givers[1:] else most
        parts.append(f"{counted(round(-lever.moved[givers].sum()), 'unit')} taken from {source}")
    short = {sides.instance.groups.names[at] for at in sides.shares[0].under_served}
    # A group that is under-served already is named, however small its loss.
    losers = sides.shifts(-1)
    named = losers[:1] + [each for each in losers[1:] if each.group in short][:2]
    parts += [
        f"{recommendation.fewer(each)} served{', though it is under-served' * (each.group in short)}" for each in named
    ]
    parts += [f"fewer in {counted(len(losers) - len(named), 'other group')}"] * (len(losers) > len(named))
    before, after = (rounded(each.means.total) for each in sides.outcomes)
    if sides.direction is not None and sides.direction[-1] < 0 and before - after > 0.001 * before:
        parts.append(f"{people(before - after)} fewer served in all")
    return f"Cost: {'; '.join(parts)}." if parts else "No group would clearly lose, though some places may."
