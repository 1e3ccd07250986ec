"""Shipments as JSON values. docs/shipping.md describes every key."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from epora_core.reporting.formats.json_values import number, records
from epora_core.reporting.shipments.sentences import robustness, shipments_of, summary
from epora_core.reporting.shipments.tables import group_rows, has_sites, locations, shipping_list, sites
from epora_core.result import Review

if TYPE_CHECKING:
    from epora_core.shipping import Shipments


def with_shipments(document: dict[str, Any], result: Review) -> dict[str, Any]:
    """Adds `shipments`, `held_back`, `options` and `shipping`."""
    if not (shipments := shipments_of(result)):
        return document
    choice, options, keys = shipments.choice, shipments.options, shipments.instance.places.keys
    about = {
        "summary": " ".join([*summary(result), *robustness(result)]),
        "terms": shipments.shipping.model_dump(mode="json")
        | {"set_aside_for": shipments.instance.groups.names[shipments.set_aside_for]},
        "floor": shipments.instance.floor,
        "asr": choice.worst,
        "bound": choice.bound,
        "gap": choice.gap,
        "runs": options.runs,
        "against_pro_rata": options.standing(shipments.shipping.door),
        "pins": {keys[place]: units for place, units in shipments.pins.items()},
        "asr_without_pins": shipments.without_pins().worst,
        "stock": {resource: account._asdict() for resource, account in shipments.accounts.items()},
        "locations": _records(locations(shipments)),
        "sites": _records(sites(shipments)) if has_sites(shipments) else [],
        "refused_with_stock": options.refused_with_stock,
        "turnout": [
            {"turnout": turnout, "asr": number(own.asr.worst), "served": own.means.total}
            | {"pro_rata_asr": number(usual.asr.worst), "pro_rata_served": usual.means.total}
            for turnout, (usual, own) in options.by_turnout.items()
        ],
    }
    return document | {
        "shipments": _records(shipping_list(shipments)),
        "held_back": shipments.held_back,
        "options": {name: _option(shipments, name) for name in options.by_name},
        "shipping": about,
    }


def _records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    return records(**{name: frame[name].to_numpy() for name in frame})


def _option(shipments: "Shipments", name: str) -> dict[str, Any]:
    option = shipments.options.by_name[name]
    outcome = option.outcome
    return {
        "groups": group_rows(shipments, outcome),
        "watched": group_rows(shipments, outcome, watched=True),
        "asr": number(outcome.asr.worst),
        "rsr": number(outcome.rsr.worst),
        "expected_asr": number(option.expected.asr.worst),
        "served": outcome.means.total,
        "utilization": number(outcome.utilization),
        "share_served_away": number(outcome.share_away),
        "stay_home": {"asr": number(option.stay_home.asr.worst), "served": option.stay_home.means.total},
        "unused_if_people_stay_home": option.unused,
    }
