"""Shipments as tables."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from epora_core.advice.confidence import SLIGHT
from epora_core.reporting.formats.columns import SHARE, WHOLE, Column
from epora_core.reporting.formats.json_values import interval, records
from epora_core.reporting.shipments.reasons import reasons, site_lines
from epora_core.reporting.shipments.sentences import OPTIONS, pin_cost, shipments_of
from epora_core.result import Review

if TYPE_CHECKING:
    from epora_core.shipping import Shipments
    from epora_core.simulation.estimates import Outcome, Ratios

# Each pin's own cost takes another solve.
MOST_PINS_COSTED = 8
TABLES = {
    "shipments": "The shipping list.",
    "shipment_locations": "Each location's shipment beside pro rata, with the reason for the difference.",
    "shipment_sites": "Each site's order beside what it gets, with the reason.",
    "shipment_stock": "Where each resource's stock went, to the unit.",
    "shipment_pins": "What each pin costs.",
    "shipment_options": "Epora's lists beside pro rata and the other rules, with travel and without.",
    "shipment_groups": "Each group under each option.",
    "shipment_floors": "The worst-off group's ASR at each floor, with no randomness.",
}
COLUMNS = {
    "units": Column("Ship", "People's worth to send.", WHOLE),
    "packs": Column("Packs", "Whole packs to send.", WHOLE),
    "on_hand": Column("On hand", "Stock that is there already.", WHOLE),
    "pro_rata": Column("Pro rata", "Its part of the stock by demand, in whole packs.", WHOLE),
    "over_pro_rata": Column("Difference", "Ship − pro rata.", "+z,.0f"),
    "reason": Column("Reason", "Why a location's shipment differs from pro rata, or why a site gets what it does."),
    "order": Column("Order", "The most that the site asked for.", WHOLE),
    "minimum": Column("Minimum", "The smallest shipment that the site takes.", WHOLE),
    "committed": Column("Committed", "Units for people already booked. They are part of what is shipped.", WHOLE),
    "stay_home_asr": Column(
        "Coverage if people stay home", "The lowest ASR if nobody goes on to another location.", SHARE
    ),
    "stay_home_served": Column(
        "Served if people stay home", "People served if nobody goes on to another location.", WHOLE
    ),
    "stock": Column("Stock", "People's worth that there was to send.", WHOLE),
    "reserve": Column("Reserve", "The share held back, rounded up.", WHOLE),
    "loose": Column("Not a whole pack", "What is left over after whole packs.", WHOLE),
    "unplaced": Column("No room", "Whole packs that no site could take.", WHOLE),
    "cost": Column("What it costs", "Against the list without it, with no randomness."),
    "option": Column("Option", "A way of sharing out the stock."),
    "steered": Column("Steered by", "Whether the group bears on the list, or is only watched."),
    "floor": Column("Floor", "The part of its pro rata share that every location keeps.", "z.2f"),
    "bound": Column("Bound", "No list can give the worst-off group a higher ASR.", SHARE),
} | {f"under_{name}": Column(title, f"People served this round: {title}.", WHOLE) for name, title in OPTIONS.items()}


def builders(result: Review) -> dict[str, Callable[[], pd.DataFrame]]:
    """The tables that this result has."""
    if not (shipments := shipments_of(result)):
        return {}
    found = zip(TABLES, (shipping_list, locations, sites, stock, pins, options, _groups, floors), strict=True)
    has = {pins: bool(shipments.pins), sites: has_sites(shipments)}
    return {name: partial(build, shipments) for name, build in found if has.get(build, True)}


def shown_locations(shipments: "Shipments") -> pd.DataFrame:
    """For a page or the brief: the largest shipments first."""
    frame = locations(shipments).sort_values(["units", "demand"], ascending=False, kind="stable")
    return frame[["name", "units", "pro_rata", *["on_hand"] * bool(frame["on_hand"].any()), "reason"]]


def has_sites(shipments: "Shipments") -> bool:
    """Whether a table by site says more than that by location."""
    receivers = shipments.receivers
    has_terms = receivers.has_orders or receivers.minimum.any() or receivers.committed.any()
    return bool(has_terms or any(shipments.instance.sites.names))


def sites(shipments: "Shipments") -> pd.DataFrame:
    """Every site, whether or not it gets anything. A blank order is no limit."""
    receivers, own, places = shipments.receivers, shipments.instance.sites, shipments.instance.places
    amounts = {
        "minimum": receivers.minimum.max(axis=1),
        "committed": receivers.committed.sum(axis=1),
        "on_hand": receivers.on_hand,
        "units": shipments.packs @ receivers.pack,
        "pro_rata": shipments.usual.packs @ receivers.pack,
    }
    columns = {
        "location": [places.keys[at] for at in receivers.place],
        "name": [places.names[at] for at in receivers.place],
        "site": [own.names[at] for at in receivers.site[:, 0]],
        "order": np.where(np.isinf(receivers.order), np.nan, receivers.order),
        **{name: each.astype(np.int64) for name, each in amounts.items()},
    }
    return pd.DataFrame(columns | {"reason": site_lines(shipments)})


def shown_sites(shipments: "Shipments") -> pd.DataFrame:
    """For a page or the brief: the largest shipments first, without the columns that are empty."""
    frame = sites(shipments).sort_values(["units", "order"], ascending=False, kind="stable")
    said = [name for name in ("order", "minimum", "committed") if frame[name].fillna(0).astype(bool).any()]
    first, *rest = ["site", "name"] if frame["site"].astype(bool).any() else ["name"]
    return frame[[first, "units", *said, *rest, "reason"]]


def shown_resources(shipments: "Shipments") -> pd.DataFrame:
    frame = shipping_list(shipments)
    return frame[["name", *["site"] * bool((frame["site"] != "").any()), "resource", "packs", "units"]]


def stock(shipments: "Shipments") -> pd.DataFrame:
    rows = [{"resource": resource} | account._asdict() for resource, account in shipments.accounts.items()]
    return pd.DataFrame(rows).rename(columns={"shipped": "units"})


def pins(shipments: "Shipments") -> pd.DataFrame:
    names, pinned = shipments.instance.places.names, shipments.pins
    rows = [
        (names[place], units, pin_cost(shipments, shipments.without_pins(place)))
        for place, units in (pinned.items() if len(pinned) <= MOST_PINS_COSTED else ())
    ]
    if len(pinned) > 1:
        rows.append((f"All {len(pinned):,} pins", sum(pinned.values()), pin_cost(shipments, shipments.without_pins())))
    return pd.DataFrame(rows, columns=["name", "units", "cost"])


def options(shipments: "Shipments") -> pd.DataFrame:
    names = shipments.instance.groups.names
    rows = [
        {
            "option": OPTIONS[name],
            "worst_group": names[each.asr.worst_group or 0] if _stands_out(each.rsr) else "None stands out",
        }
        | {"asr": each.asr.worst, "rsr": each.rsr.worst, "served": each.means.total}
        | {"utilization": each.utilization, "share_served_away": each.share_away}
        | {"stay_home_asr": option.stay_home.asr.worst, "stay_home_served": option.stay_home.means.total}
        for name, option in shipments.options.by_name.items()
        for each in [option.outcome]
    ]
    return pd.DataFrame(rows)


def shown_options(shipments: "Shipments") -> pd.DataFrame:
    """Where nobody travels, the columns about travel would only repeat the others."""
    frame, is_travel = options(shipments), shipments.chooser.can_travel and shipments.options.travel
    return frame if is_travel else frame.drop(columns=["share_served_away", "stay_home_asr", "stay_home_served"])


def people_by_option(shipments: "Shipments", watched: bool = False) -> pd.DataFrame:
    """A row a group, and a column an option."""
    rows = {name: group_rows(shipments, option.outcome, watched) for name, option in shipments.options.by_name.items()}
    served = {f"under_{name}": [row["served"] for row in each.values()] for name, each in rows.items()}
    return pd.DataFrame({"group": list(rows["pro_rata"])} | served)


def floors(shipments: "Shipments") -> pd.DataFrame:
    rows = [(floor, choice.worst, choice.bound) for floor, choice in shipments.floor_curve().items()]
    return pd.DataFrame(rows, columns=["floor", "asr", "bound"])


def _stands_out(fairness: "Ratios") -> bool:
    return bool(fairness.worst_high < (1 - SLIGHT) * fairness.low.max())


def _groups(shipments: "Shipments") -> pd.DataFrame:
    rows = [
        {"option": OPTIONS[name], "group": group, "steered": "no" if watched else "yes"}
        | {key: row[key] for key in ("served", "asr", "rsr")}
        for name, option in shipments.options.by_name.items()
        for watched in (False, True)
        for group, row in group_rows(shipments, option.outcome, watched).items()
    ]
    return pd.DataFrame(rows).astype({"asr": float, "rsr": float})


def shipping_list(shipments: "Shipments") -> pd.DataFrame:
    receivers, sites, places = shipments.receivers, shipments.instance.sites, shipments.instance.places
    sent = shipments.packs > 0
    rows = receivers.site[sent]
    columns = {
        "location": [places.keys[at] for at in sites.place[rows]],
        "name": [places.names[at] for at in sites.place[rows]],
        "site": [sites.names[at] for at in rows],
        "resource": [receivers.resources[at] for at in np.nonzero(sent)[1]],
        "packs": shipments.packs[sent],
        "units": (shipments.packs * receivers.pack)[sent],
    }
    return pd.DataFrame(columns)


def locations(shipments: "Shipments") -> pd.DataFrame:
    """For each place that has a site."""
    receivers, places, lines = shipments.receivers, shipments.instance.places, reasons(shipments)
    shown = np.unique(receivers.place)
    amounts = {
        "on_hand": receivers.by_place(receivers.on_hand),
        "units": shipments.units,
        "pro_rata": shipments.usual_units,
        "over_pro_rata": shipments.units - shipments.usual_units,
    }
    columns = {
        "location": [places.keys[at] for at in shown],
        "name": [places.names[at] for at in shown],
        "demand": receivers.catchments.place_demand[shown].round(6),
        **{name: each[shown].astype(np.int64) for name, each in amounts.items()},
        "reason": [lines[at] for at in shown],
    }
    return pd.DataFrame(columns)


def group_rows(shipments: "Shipments", outcome: "Outcome", watched: bool = False) -> dict[str, dict[str, Any]]:
    groups = shipments.instance.watched if watched else shipments.instance.groups
    if not groups or not (standing := outcome.watched if watched else outcome):
        return {}
    asr, rsr = standing.asr, standing.rsr
    rows = records(
        served=standing.group_means,
        asr=asr.by_group,
        rsr=rsr.by_group,
        asr_interval=map(interval, asr.low, asr.high),
        rsr_interval=map(interval, rsr.low, rsr.high),
    )
    return dict(zip(groups.names, rows, strict=True))
