"""Who gets less than their share."""

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from epora_core.phrases import counted, joined, percent, persons

if TYPE_CHECKING:
    from epora_core.advice.shares import Shares
    from epora_core.advice.sides import Sides


def share_of(share: float) -> str:
    return percent(share, 1 if share >= 0.00995 or not share else 2)


def unknown_groups(sides: "Sides") -> list[str]:
    several, sentences = len(set(sides.instance.groups.attributes)) > 1, []
    for attribute, apart in sides.many_apart.items():
        whom = "the people served already or expected" if sides.instance.history else "people"
        lacks = f"{percent(sum(apart))} of {whom} have no recorded {attribute if several else 'group'}"
        if apart.untargeted:
            lacks += " among those with a target"
            lacks += f" ({percent(apart.unknown)} unknown, and the others in groups with none)" * (apart.unknown > 0)
        sentences.append(
            f"{lacks}. Shares here are of the rest, and could be far off if those people belong mostly to some groups."
        )
    return sentences


def who_is_short(sides: "Sides", rule: str = "first come, first served") -> list[str]:
    """Under the usual way of doing things, which `rule` names."""
    shares = sides.shares[0]
    if not sides.outcomes[0].means.total:
        return [f"Under {rule}, nobody is served."]
    opening = f"Under {rule}, and counting those served already," if sides.instance.history else f"Under {rule},"
    clearly = "clearly " * bool(shares.in_doubt)
    if shares.under_served:
        sentences = [f"{opening} {_under_served(shares)}"]
        if (refused := shares.refused[worst := shares.under_served[0]]) < 0.9 * shares.missing[worst]:
            sentences.append(f"Serving all of it who are turned away, {persons(refused)}, wouldn't close that gap.")
    elif shares.under_represented:
        sentences = [f"{opening} no group {clearly}falls short because its people are turned away."]
    else:
        sentences = [f"{opening} no group is {clearly}under-served."]
    if few := shares.under_represented:
        sentences.append(
            f"Although nearly all who come are served, {the_groups(shares, few)} {'get' if few[1:] else 'gets'} less "
            "than the target share."
        )
    if doubt := shares.in_doubt:
        who = _names(shares, doubt) if len(doubt) <= 3 else counted(len(doubt), "group")
        sentences.append(f"The simulation is too noisy to tell for {who}.")
    return sentences + _watched(sides)


def _watched(sides: "Sides") -> list[str]:
    if not sides.watched:
        return []
    short = [[*each.under_served, *each.under_represented] for each in sides.watched]
    before, *after = (f"{_names(sides.watched[0], each) or 'none'} {'are' if each[1:] else 'is'}" for each in short)
    sentence = f"Of the watched groups, which bear on no decision, {before} clearly below the target share"
    if after:
        sentence += (
            ", with the change or without" if set(short[0]) == set(short[1]) else f"; with the change, {after[0]}"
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


def the_groups(shares: "Shares", groups: Sequence[int]) -> str:
    return f"the {_names(shares, groups)} group{'s' * (len(groups) > 1)}"


def _names(shares: "Shares", groups: Iterable[int]) -> str:
    return joined((shares.groups.names[at] for at in groups), 3)
