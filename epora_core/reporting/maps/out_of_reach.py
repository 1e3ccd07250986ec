"""Who has no site in reach: by group as a table, as JSON and in words, and by location on a map."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from epora_core.model import Floats, Instance, ratio
from epora_core.phrases import counted, joined
from epora_core.reporting.formats.columns import SHARE, WHOLE, Column
from epora_core.result import Result, Review

TABLES = {"out_of_reach": "The people in each group who have no site with supply in reach."}
COLUMNS = {
    "out_of_reach": Column("No site in reach", "Expected arrivals who can reach no site that has supply.", WHOLE),
    "share_out_of_reach": Column("Share with no site", "No site in reach ÷ the group's expected arrivals.", SHARE),
    "is_watched": Column("Watched", "Whether the group is only reported, and bears on no decision."),
}
# For a table that is shown on its own.
OWN_COLUMNS = COLUMNS | {"demand": Column("Expected arrivals", "People forecast to come in the round.", WHOLE)}
# A group is named if its share is this many times everyone's.
_STANDS_OUT = 1.1


def cut_off(instance: Instance) -> Floats:
    """The demand of each type that can reach no site with supply for it."""
    return instance.types.demand * ~instance.has_supply_in_reach


def builders(result: Review) -> dict[str, Callable[[], pd.DataFrame]]:
    if isinstance(result, Result) and cut_off(result.instance).any():
        return {"out_of_reach": lambda: table(result)}
    return {}


def table(result: Result) -> pd.DataFrame:
    instance, frames = result.instance, []
    for groups in filter(None, (instance.groups, instance.watched)):
        demand, people = groups.members @ instance.types.demand, groups.members @ cut_off(instance)
        columns = {"group": groups.names, "demand": demand, "out_of_reach": people}
        watched = {"is_watched": groups is instance.watched} if instance.watched else {}
        frames.append(pd.DataFrame(columns | {"share_out_of_reach": ratio(people, demand)} | watched))
    return pd.concat(frames, ignore_index=True)


def as_json(result: Result) -> dict[str, Any]:
    instance, people = result.instance, cut_off(result.instance)
    found: dict[str, Any] = {"people": float(people.sum()), "share": float(people.sum() / instance.demand_total)}
    for key, groups in ("groups", instance.groups), ("watched", instance.watched):
        if groups:
            rows = zip(
                groups.names, (groups.members @ people).tolist(), groups.members @ instance.types.demand, strict=True
            )
            found[key] = {name: {"people": own, "share": own / float(of) if of else None} for name, own, of in rows}
    return found


def sentence(result: Result) -> str | None:
    """How many have no site in reach, which group most often, and where most of them live. None if nobody."""
    instance, groups = result.instance, table(result)
    by_place = instance.by_place(cut_off(instance))
    if not (people := by_place.sum()):
        return None
    share = people / instance.demand_total
    count = "Under 1" if people < 0.5 else f"{people:,.0f}"
    text = (
        f"{count} of the {instance.demand_total:,.0f} people expected ({_percent(share)}) "
        f"{'has' if people < 1.5 else 'have'} no site with supply in reach."
    )
    worst = groups.loc[groups["share_out_of_reach"].fillna(0).idxmax()]
    if worst["share_out_of_reach"] > _STANDS_OUT * share and _percent(worst["share_out_of_reach"]) != _percent(share):
        text += f" The share is highest in the {worst['group']} group, at {_percent(worst['share_out_of_reach'])}."
    homes = np.argsort(-by_place, kind="stable")[: np.count_nonzero(by_place)]
    names = joined(instance.places.names[at] for at in homes[:3])
    if len(homes) > 3:
        return f"{text} They live in {counted(len(homes), 'location')}, with the largest numbers in {names}."
    return f"{text} They live in {names}."


def _percent(share: float) -> str:
    return "under 0.1%" if share < 0.0005 else f"{share:.1%}".replace(".0%", "%")
