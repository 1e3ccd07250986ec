"""Each location's reason and each site's, in one line."""

from typing import TYPE_CHECKING

import numpy as np

from epora_core.model import Instance
from epora_core.phrases import people, percent
from epora_core.reporting.shipments.sentences import apart

if TYPE_CHECKING:
    from epora_core.shipping import Shipments
    from epora_core.shipping.reasons import Reason

_WHOLE_LINES = {
    "pinned": "Pinned by you.",
    "turn": "Its turn for a pack: it has fallen behind, and its floor is less than a pack.",
    "none": "The same as pro rata.",
    "full": "The same as pro rata, and all that its sites will take.",
}
# Each is for a cut, and then for an extra.
_FIXED = {
    "pins": ("pinned locations take more than pro rata", "pinned locations take less than pro rata"),
    "others full": ("", "it takes what other locations have too few people to use"),
    "others behind": ("locations that have had less for their size catch up first", ""),
    "others emptier": ("locations with less stock on hand for their size are filled first", ""),
    "others' turns": ("it is the turn of small locations that have fallen behind", ""),
    "packs": ("the stock doesn't divide evenly into whole packs",) * 2,
    "terms": ("this is what the other locations' floors, limits and stock on hand leave for it",) * 2,
    "balance": ("one of the moves that together even out the groups; no one group accounts for it",) * 2,
}
_WHY = {
    "behind": "which pro rata leaves behind",
    "ahead": "which pro rata puts ahead",
    "spared": "which pro rata leaves behind",
    "balance": "and the move evens out the groups",
}
_SITE_LINES = {
    "no order": "It ordered nothing.",
    "unused": "Nobody is expected to use it.",
    "whole order": "It gets its whole order.",
    "order in packs": "Its order leaves no room for a further whole pack.",
    "minimum too high": "Its minimum is more than it ordered or can store.",
    "full": "It can store no more.",
    "none here": "{place} gets no share this round.",
    "under a pack": "{shared}. Its part is less than a pack, and was rounded down.",
    "under its minimum": "{shared}. Its part is less than its minimum.",
    "minimum": "{shared}. Its part is raised to its minimum.",
    "share": "{shared}.",
}


def reasons(shipments: "Shipments") -> list[str]:
    """By place."""
    changes = (shipments.units - shipments.usual_units).tolist()
    return [_line(*pair, shipments.instance) for pair in zip(shipments.reasons, changes, strict=True)]


def site_lines(shipments: "Shipments") -> list[str]:
    """By provider."""
    from epora_core.shipping.reasons import site_reasons

    receivers, names = shipments.receivers, shipments.instance.places.names
    units = shipments.units - receivers.by_place(receivers.committed.sum(axis=1))
    orders, sites = receivers.by_place(receivers.order), np.bincount(receivers.place)
    has_storage = receivers.by_place(np.isfinite(receivers.storage) * 1.0) > 0

    def shared(place: int, is_by_order: bool) -> str:
        if sites[place] == 1:
            return f"It is the only site in {names[place]}, which gets {units[place]:,.0f}"
        how = "by their orders" if is_by_order else "by their storage" if has_storage[place] else "equally"
        if not is_by_order and receivers.on_hand[receivers.place == place].any():
            how += ", counting stock on hand"
        part = f", which is {percent(units[place] / orders[place], 0)} of them" if 0 < orders[place] < np.inf else ""
        return f"The {sites[place]:,} sites in {names[place]} share {units[place]:,.0f} {how}{part}"

    by_place = {
        place: shared(place, own)
        for place, own in dict(zip(receivers.place, receivers.is_by_order, strict=True)).items()
    }
    return [
        f"Its {owed:,.0f} committed units go first. " * bool(owed)
        + _SITE_LINES[cause].format(place=names[at], shared=by_place[at])
        for cause, at, owed in zip(
            site_reasons(receivers, shipments.packs), receivers.place, receivers.committed.sum(axis=1), strict=True
        )
    ]


def _line(reason: "Reason", change: float, instance: Instance) -> str:
    if reason.cause in _WHOLE_LINES:
        return _WHOLE_LINES[reason.cause]
    more = change > 0
    why = _of_group(reason, instance) if reason.group >= 0 else _of_place(reason, more)
    limit = ", down to its floor" * reason.at_floor + ", up to what its sites will take" * reason.is_full
    return f"{'More' if more else 'Less' if change else 'No share, as under pro rata'}{limit}: {why}."


def _of_group(reason: "Reason", instance: Instance) -> str:
    here, overall = apart(reason.here, reason.overall, int(reason.overall < 0.02 or 0 < reason.here < 0.02))
    fact = f"its people are in the {instance.groups.names[reason.group]} group"
    if reason.here < 1e-6:
        fact = f"none of {fact}"
    elif reason.here <= 0.9995:
        fact = f"{'only ' * (reason.cause == 'spared')}{here} of {fact} ({overall} overall)"
    return f"{fact}, {_WHY[reason.cause]}"


def _of_place(reason: "Reason", more: bool) -> str:
    match reason.cause:
        case "on hand" | "record":
            here, overall = apart(reason.here, reason.overall, 1)
            what = "its stock on hand is" if reason.cause == "on hand" else "those served so far are"
            return f"{what} {here} of its demand, against {overall} overall"
        case "rounded":
            return f"its share by demand, {reason.here:,.1f}, is rounded {'up' if more else 'down'} to whole packs"
        case "under a pack":
            return f"its share by demand, {reason.here:,.1f}, is less than a pack"
        case "minimum":
            how = "is raised to" if more else "is less than"
            return f"its share by demand, {reason.here:,.1f}, {how} its sites' smallest minimum, {reason.overall:,.0f}"
        case "too few":
            return f"its expected arrivals ({people(reason.here)}) are too few to use much more"
    return _FIXED[reason.cause][more]
