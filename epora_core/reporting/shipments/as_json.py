"""Shipments as JSON values. docs/shipping.md describes every key."""

from typing import TYPE_CHECKING, Any

from epora_core.reporting.formats.json_values import number
from epora_core.reporting.shipments.sentences import shipments_of, summary
from epora_core.reporting.shipments.tables import group_rows, locations, shipping_list
from epora_core.result import Review

if TYPE_CHECKING:
    from epora_core.shipping import Shipments


def with_shipments(document: dict[str, Any], result: Review) -> dict[str, Any]:
    """Adds `shipments`, `held_back`, `options` and `shipping`."""
    if not (shipments := shipments_of(result)):
        return document
    choice, options, keys = shipments.choice, shipments.options, shipments.instance.places.keys
    about = {
        "summary": " ".join(summary(result)),
        "terms": shipments.shipping.model_dump(mode="json") | {"set_aside_for": options.set_aside_for},
        "floor": shipments.instance.floor,
        "asr": choice.worst,
        "bound": choice.bound,
        "gap": choice.gap,
        "runs": options.runs,
        "against_pro_rata": options.standing(shipments.shipping.door),
        "pins": {keys[place]: units for place, units in shipments.pins.items()},
        "asr_without_pins": shipments.without_pins().worst,
        "stock": {resource: account._asdict() for resource, account in shipments.accounts.items()},
        "locations": locations(shipments).to_dict("records"),
    }
    return document | {
        "shipments": shipping_list(shipments).to_dict("records"),
        "held_back": shipments.held_back,
        "options": {name: _option(shipments, name) for name in options.by_name},
        "shipping": about,
    }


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
    }
