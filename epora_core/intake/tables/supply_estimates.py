"""Sites and capacities for a user who has no supply figures by place."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from epora_core.model import Places, Sites, Types, apportion, totals
from epora_core.phrases import counted
from epora_core.problems import bad_input
from epora_core.scenario import Reading


def is_estimated(reading: Reading) -> bool:
    return reading.supply_total is not None or reading.supply_each is not None


def empty_sites(places: Places, types: Types) -> Sites:
    """One site at each location that has demand, with nothing on hand."""
    return Sites.at(places, np.flatnonzero(totals(types.place, types.demand, len(places)) > 0))


def estimated_sites(listed: Sites | None, places: Places, types: Types, reading: Reading) -> tuple[Sites, str]:
    """The sites with their share of the figure given, and a sentence that says how it was shared."""
    total, each = reading.supply_total, reading.supply_each
    if total is not None and each is not None:
        message = "There is both a total supply and a capacity for each site."
        raise bad_input("two_supply_estimates", message, "Keep one (--supply-total or --supply-each).")
    if (given := float(total or each or 0)) != int(given):
        raise bad_input("supply_not_whole", f"The supply can't be {given:g}.", "Give a whole number of people.")
    sites = empty_sites(places, types) if listed is None else listed
    resources = defaultdict(list)
    for at, site in enumerate(zip(sites.place.tolist(), sites.names, strict=True)):
        resources[site].append(at)
    where = counted(len(resources), "location" if listed is None else "listed site")
    if each is not None:
        shares, how = np.full(len(resources), int(given)), f"enough for {given:,.0f} at each of {where}"
    else:
        by_demand = totals(types.place, types.demand, len(places))[sites.place]
        shares = apportion(by_demand if listed is None else np.ones(len(resources)), int(given))
        how = f"a total of {given:,.0f}, shared {'by demand' if listed is None else 'equally'} among {where}"
    capacity = np.zeros(len(sites), np.int64)
    for own, share in zip(resources.values(), shares.tolist(), strict=True):
        capacity[own] = share if len(own) == 1 else apportion(np.ones(len(own)), share)
    return replace(sites, capacity=capacity), f"Supply is an estimate: {how}."
