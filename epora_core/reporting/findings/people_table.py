"""Today beside the recommendation, in people: the table of the overview and of the brief's first page."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from epora_core.model import Floats, Groups, Instance, Ints, ratio
from epora_core.model.membership import is_untargeted
from epora_core.phrases import people, rounded
from epora_core.reporting.findings.fairness import share_of
from epora_core.reporting.findings.recommendation import unused
from epora_core.reporting.formats.blocks import Block, text_table
from epora_core.result import Result

if TYPE_CHECKING:
    from epora_core.advice.shares import Shares
    from epora_core.advice.sides import Sides
    from epora_core.simulation.estimates import Outcome

MOST_GROUPS = 8
WATCHED = " (watched)"


def worst_first(groups: Groups, share: Floats, most: int = MOST_GROUPS) -> Ints:
    return np.argsort(ratio(share, groups.target), kind="stable")[:most]


def shown(shares: "Shares") -> Ints:
    """With too many groups, the worst off and the best off, who will bear the cost."""
    order = worst_first(shares.groups, shares.share, len(shares.groups))
    order = order[~np.isnan(shares.share[order])] if np.isfinite(shares.share).any() else order
    return order if len(order) <= MOST_GROUPS else np.append(order[: MOST_GROUPS - 2], order[-2:])


def before_and_after(sides: "Sides", titles: Sequence[str]) -> Block:
    instance, outcomes, rows, left_out = sides.instance, sides.outcomes, [], 0
    for kind, each_outcome in enumerate(filter(None, (sides.shares, sides.watched))):
        groups, chosen = each_outcome[0].groups, shown(each_outcome[0])
        served = [(each.watched if kind and each.watched else each).group_means for each in outcomes]
        left_out += max(len(groups) - MOST_GROUPS, 0)
        for at in chosen:
            cells = [f"{_whole(s[at])} ({share_of(o.share[at])})" for s, o in zip(served, each_outcome, strict=True)]
            label = groups.names[at] + WATCHED * kind
            rows.append([label, share_of(groups.target[at]), *cells, *_change([s[at] for s in served])])
    outside = is_untargeted(instance.types, instance.groups)
    for label, amounts in {
        **({"No target": [each.means.by_type[outside].sum() for each in outcomes]} if outside.any() else {}),
        "Everyone served": [each.means.total for each in outcomes],
        "Turned away": [_turned_away(each, instance.demand_total) for each in outcomes],
        "Supply unused": [unused(each, instance) for each in outcomes],
    }.items():
        rows.append([label, "", *map(_whole, amounts), *_change(amounts)])
    header = ["Group", "Target share", *titles[: len(outcomes)], *["Change"] * sides.is_change]
    when = " this round" * bool(instance.history)
    caption = f"People served{when} on average, and in brackets each group's share of {_whom(instance)}"
    untargeted = any(each.untargeted for each in sides.apart.values())
    among = "who are in a group with a target" if untargeted else "whose group is known"
    caption += f" {among}." if sides.apart else "."
    caption += f" The worst and best off are shown, and {left_out:,} more are left out." if left_out else ""
    return text_table(caption, header, rows)


def as_planned(result: Result) -> Block:
    instance, planned = result.instance, result.plan.by_group
    groups, total = instance.groups, result.plan.by_type.sum()
    share = ratio(instance.group_before + planned, instance.total_before + total)
    rows = [
        [
            groups.names[at],
            share_of(groups.target[at]),
            _whole(instance.group_demand[at]),
            f"{_whole(planned[at])} ({share_of(share[at])})",
        ]
        for at in worst_first(groups, share)
    ]
    rows.append(["Everyone", "", _whole(instance.demand_total), _whole(total)])
    caption = f"People in the best possible plan, with each group's share of {_whom(instance)}."
    caption += f" These are the {MOST_GROUPS} worst off of {len(groups):,}." * (len(groups) > MOST_GROUPS)
    return text_table(caption, ["Group", "Target share", "Expected", "Planned"], rows)


def _whom(instance: Instance) -> str:
    return "everyone served this round or before" if instance.history else "the people served"


def _turned_away(outcome: "Outcome", expected: float) -> float:
    """Where nobody is refused, chance in the number who came mustn't show as people turned away."""
    came, served = float(outcome.means.arrived.sum()), outcome.means.total
    return expected - rounded(served) if came - served > 10 * abs(came - expected) else max(came - served, 0)


def _whole(count: float) -> str:
    return people(rounded(count))


def _change(amounts: Sequence[float]) -> list[str]:
    if len(amounts) < 2:
        return []
    change = rounded(amounts[1]) - rounded(amounts[0])
    return [f"{'+' if change > 0 else '−' if change < 0 else ''}{people(abs(change))}"]
