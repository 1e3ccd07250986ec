"""Who gets less than their share."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from epora_core.phrases import counted, joined, percent, persons

if TYPE_CHECKING:
    from epora_core.advice.shares import Shares
    from epora_core.advice.verdict import Verdict


def share_of(share: float) -> str:
    return percent(share, 1 if share >= 0.01 or not share else 2)


def unknown_groups(verdict: "Verdict") -> list[str]:
    several, sentences = len(set(verdict.instance.groups.attributes)) > 1, []
    for attribute, apart in verdict.unknown.items():
        lacks = f"{percent(sum(apart))} of people have no recorded {attribute if several else 'group'}"
        if apart.untargeted:
            lacks += " among those with a target"
            lacks += f" ({percent(apart.unknown)} are unknown, and the others have no target)" * (apart.unknown > 0)
        sentences.append(
            f"{lacks}. Shares here are of the rest, and could be far off if those people belong mostly to some groups."
        )
    return sentences


def fairness_today(verdict: "Verdict") -> list[str]:
    shares, today = verdict.shares[0], verdict.today
    if not today.means.total:
        return ["Under first come, first served, nobody is served."]
    opening = "Under first come, first served"
    opening += ", and counting those served already," if verdict.instance.history else ","
    if shares.under_served:
        sentences = [f"{opening} {_under_served(shares)}"]
        if (refused := shares.refused[worst := shares.under_served[0]]) < 0.9 * shares.missing[worst]:
            sentences.append(f"Serving all of it who are turned away ({persons(refused)}) wouldn't close that gap.")
    elif shares.under_represented:
        sentences = [f"{opening} no group is {'clearly ' * bool(shares.in_doubt)}short for being turned away."]
    else:
        sentences = [f"{opening} no group is {'clearly ' * bool(shares.in_doubt)}under-served."]
    if few := shares.under_represented:
        sentences.append(
            f"{_names(shares, few)} {'get' if few[1:] else 'gets'} less than the target share although nearly all "
            "who come are served, which no rule at the door can mend."
        )
    if doubt := shares.in_doubt:
        who = _names(shares, doubt) if len(doubt) <= 3 else counted(len(doubt), "group")
        sentences.append(f"The simulation is too noisy to tell for {who}.")
    return sentences


def watched_groups(verdict: "Verdict") -> list[str]:
    if not verdict.watched:
        return []
    before, after = ([*each.under_served, *each.under_represented] for each in verdict.watched)

    def short(groups: list[int]) -> str:
        assert verdict.watched
        names = _names(verdict.watched[0], groups) or "none"
        return f"{names} {'are' if groups[1:] else 'is'} clearly below the target share"

    sentence = f"Of the watched groups, which bear on no decision, {short(before)}"
    if verdict.gain:
        sentence += (
            ", with the change or without" if set(before) == set(after) else f"; with the change, {short(after)}"
        )
    return [f"{sentence}."]


def _under_served(shares: "Shares") -> str:
    worst, *others = shares.under_served
    name = shares.groups.names[worst]
    figures = (
        f"{share_of(shares.share[worst])} of the people served against a target share of "
        f"{share_of(shares.groups.target[worst])}, which is {persons(shares.missing[worst])} short"
    )
    if not others:
        return f"the {name} group is under-served, with {figures}."
    every = f"{len(others) + 1:,} groups are under-served: {_names(shares, shares.under_served)}."
    verb = "is the most under-served, with" if shares.has_clear_worst else "has"
    return f"{every} The {name} group {verb} {figures}."


def _names(shares: "Shares", groups: Iterable[int]) -> str:
    return joined((shares.groups.names[at] for at in groups), 3)
