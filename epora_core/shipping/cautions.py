"""What a list can't do, as warnings."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from epora_core.model import Ints
from epora_core.phrases import figure, listed, percent, quoted
from epora_core.shipping.options import USUAL, Options
from epora_core.shipping.region import Region
from epora_core.shipping.terms import Terms

if TYPE_CHECKING:
    from epora_core.shipping.shipments import Account


def cautions(region: Region, terms: Terms, packs: Ints, accounts: "Mapping[str, Account]") -> tuple[str, ...]:
    receivers, found = region.receivers, []
    instance, names = receivers.instance, receivers.instance.places.names
    for (resource, account), pack in zip(accounts.items(), receivers.pack, strict=True):
        stock = f"Of the stock of {quoted(resource)}" if resource else "Of the stock"
        if account.loose:
            found.append(f"{stock}, {account.loose:,} can't be shipped, being less than a pack of {pack:,}.")
        if account.unplaced:
            found.append(
                f"{stock}, {account.unplaced:,} can't be shipped: every site that people can reach is pinned "
                "or has no room for another pack."
            )
    if (cut_off := (np.diff(instance.reach.indptr) == 0) & (instance.types.demand > 0)).any():
        where = listed(names[at] for at in np.unique(instance.types.place[cut_off]))
        found.append(
            f"No site is in reach of {where} ({figure(instance.types.demand[cut_off].sum())} expected arrivals), "
            "so no shipment can serve them. List a site there in the supply file, or widen the reach."
        )
    if (short := receivers.units_by_place(packs) <= terms.due - receivers.pack[0]).any():
        where = listed(names[at] for at in np.flatnonzero(short))
        found.append(f"The floor isn't met in {where}: the pins leave too little, or there is no room to store it.")
    supply, demand = region.supply(packs).sum(), region.zone_demand.sum()
    if packs.any() and supply > 1.25 * demand + 3 * np.sqrt(demand):
        found.append(
            f"With these shipments there is supply for {supply:,.0f} people, and only {figure(demand)} are expected. "
            "You could keep more in reserve (--hold-back)."
        )
    return tuple(found)


def shortfall(options: Options, door: str, terms: Terms) -> tuple[str, ...]:
    """A list that does worse than pro rata says so."""
    if not (standing := options.standing(door)).endswith("worse"):
        return ()
    own, usual = (options.by_name[name] for name in (door, USUAL))
    how = "In the simulation" if options.runs else "With no randomness"
    if standing == "seems worse":
        why = "The difference is small, and may be chance."
    elif own.expected.asr.worst >= usual.expected.asr.worst:
        why = "The list is chosen for the forecast arrivals with no randomness, where it does at least as well."
    elif terms.is_pinned.any() or terms.has_turn.any():
        why = "Pro rata is held to neither your pins nor small places' turns."
    else:
        why = "Pro rata isn't held to the floor."
    return (
        f"{how}, the worst-off group does worse under Epora's list than under pro rata: its coverage is "
        f"{percent(own.outcome.asr.worst, 2)} against {percent(usual.outcome.asr.worst, 2)}. {why}",
    )
