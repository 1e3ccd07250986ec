"""How the advice holds when people stay home, or when more or fewer come than were expected."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from epora_core.phrases import people, percent, persons, rounded
from epora_core.reporting.findings.recommendation import first_gainer, losses
from epora_core.result import Result

if TYPE_CHECKING:
    from epora_core.advice.sides import Sides
    from epora_core.simulation.estimates import Outcome


def stay_home(sides: "Sides") -> list[str]:
    advised = sides.outcomes[-1]
    if not advised.means.total:
        return []
    if not any(each.means.away for each in sides.outcomes):
        return ["The figures are the same if nobody travels, since nobody is served away from home."]
    if not (home := sides.at_home):
        own = rounded(advised.means.total - advised.means.away)
        return [
            f"It books {percent(advised.share_away)} of those it serves into another location. If none of them went, "
            f"it would serve {persons(own)} in all."
        ]
    sentences = [f"If nobody travels, {_served(sides, home.outcomes)}."]
    losers = {shift.group for shift in sides.shifts(-1)}
    return sentences + [f"Then {losses(home)}"] * any(shift.group not in losers for shift in home.shifts(-1))


def if_things_differ(result: Result) -> list[str]:
    if not (result.verdict and result.stress and result.verdict.advised.means.total):
        return []
    sides, stress = result.verdict.sides, result.stress
    sentences = [
        f"If a quarter {'fewer' if turnout < 1 else 'more'} come, {_served(sides, outcomes)}."
        for turnout, outcomes in stress.by_turnout.items()
    ]
    usual, *advised = (rounded(count) for count in stress.refused_with_stock)
    if any(advised):
        sentences.append(
            f"With turnout as expected, {persons(advised[0])} would be turned away while a site of their own still "
            f"had stock kept for others, against {people(usual)} today."
        )
    elif advised:
        sentences.append("With turnout as expected, nobody would be turned away while a site of their own had stock.")
    return sentences


def _served(sides: "Sides", outcomes: "Sequence[Outcome]") -> str:
    """Of the group that the advice is for, and in all."""
    before, *after = (rounded(each.means.total) for each in outcomes)
    if not after:
        return f"first come, first served would serve {persons(before)}"
    in_all = f"{people(after[0])} in all" + (f" instead of {people(before)}" if after[0] != before else " either way")
    if (group := first_gainer(sides)) is None:
        return f"it would serve {in_all}"
    had, has = (rounded(each.group_means[group]) for each in outcomes)
    name = sides.instance.groups.names[group]
    return f"it would serve {persons(has)} in the {name} group instead of {people(had)}, and {in_all}"
