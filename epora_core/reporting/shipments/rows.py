"""The columns that the tables and the JSON share."""

from typing import TYPE_CHECKING, Any

import numpy as np

from epora_core.reporting.formats.json_values import interval, records
from epora_core.reporting.shipments.reasons import reasons

if TYPE_CHECKING:
    from epora_core.shipping import Shipments
    from epora_core.simulation.estimates import Outcome


def list_columns(shipments: "Shipments") -> dict[str, Any]:
    receivers, sites, places = shipments.receivers, shipments.instance.sites, shipments.instance.places
    sent = shipments.packs > 0
    rows = receivers.site[sent]
    return {
        "location": [places.keys[at] for at in sites.place[rows]],
        "name": [places.names[at] for at in sites.place[rows]],
        "site": [sites.names[at] for at in rows],
        "resource": [receivers.resources[at] for at in np.nonzero(sent)[1]],
        "packs": shipments.packs[sent],
        "units": (shipments.packs * receivers.pack)[sent],
    }


def place_columns(shipments: "Shipments") -> dict[str, Any]:
    """For each place that has a site."""
    receivers, places, lines = shipments.receivers, shipments.instance.places, reasons(shipments)
    shown = np.unique(receivers.place)
    amounts = {
        "on_hand": receivers.by_place(receivers.on_hand),
        "units": shipments.units,
        "pro_rata": shipments.usual_units,
        "over_pro_rata": shipments.units - shipments.usual_units,
    }
    return {
        "location": [places.keys[at] for at in shown],
        "name": [places.names[at] for at in shown],
        "demand": shipments.door.region.place_demand[shown].round(6),
        **{name: each[shown].astype(np.int64) for name, each in amounts.items()},
        "reason": [lines[at] for at in shown],
    }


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
