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
    "terms": (
        "other locations' floors or minimums take more than their pro rata shares",
        "it takes a part of what other locations' limits or stock on hand keep them from taking",
    ),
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
    "minimum over order": "Its minimum is more than it ordered.",
    "minimum too high": "It has no room for its minimum in whole packs.",
    "full": "It can store no more.",
    "none here": "{place} gets no share this round.",
    "under a pack": "{shared}. Its part is less than a pack, and was rounded down.",
    "under its minimum": "{shared}. Its part is less than its minimum.",
    "minimum": "{shared}. Its part is raised to its minimum.",
    "share": "{shared}.{own}",
}


def reasons(shipments: "Shipments") -> list[str]:
    """By place."""
    changes = (shipments.units - shipments.usual_units).tolist()
    return [_line(*pair, shipments.instance) for pair in zip(shipments.reasons, changes, strict=True)]


def site_lines(shipments: "Shipments") -> list[str]:
    """By provider."""
    from epora_core.shipping.reasons import site_reasons

    receivers, names = shipments.receivers, shipments.instance.places.names
    owed = receivers.committed.sum(axis=1)
    sent = shipments.packs @ receivers.pack - owed
    units, sites = receivers.by_place(sent), np.bincount(receivers.place)
    has_storage, has_minimum, has_stock = (
        receivers.by_place(each) > 0
        for each in (np.isfinite(receivers.storage) * 1.0, receivers.minimum.sum(axis=1), receivers.on_hand)
    )

    def shared(provider: int, place: int) -> str:
        if sites[place] == 1:
            return f"It is the only site in {names[place]}, which gets {units[place]:,.0f}"
        how = ("by their storage" if has_storage[place] else "equally") + ", counting stock on hand" * bool(
            has_stock[place]
        )
        if receivers.is_by_order[provider]:
            how = "by their orders" + ", as far as minimums and storage allow" * bool(
                (has_minimum | has_storage)[place]
            )
        return f"The {sites[place]:,} sites in {names[place]} share {units[place]:,.0f} {how}"

    def own(provider: int) -> str:
        if np.isinf(order := receivers.order[provider]):
            return " It gave no order, so it counts as their average." * bool(receivers.is_by_order[provider])
        return f" It gets {percent(sent[provider] / max(order, 1), 0)} of its order."

    return [
        f"Its {owed[at]:,.0f} committed units go first. " * bool(owed[at])
        + _SITE_LINES[cause].format(place=names[place], shared=shared(at, place), own=own(at))
        for at, (cause, place) in enumerate(zip(site_reasons(receivers, shipments.packs), receivers.place, strict=True))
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
            own, other = ("up", "down") if more else ("down", "up")
            return f"its share by demand, {reason.here:,.1f}, is rounded {own} to whole packs, and by pro rata {other}"
        case "under a pack":
            return f"its share by demand, {reason.here:,.1f}, is less than a pack"
        case "minimum":
            how = "is raised to" if more else "is less than"
            return (
                f"its share by demand, {reason.here:,.1f}, {how} its sites' smallest minimum, {reason.overall:,.0f}"
                + ", which a pin would send" * (not more)
            )
        case "too few":
            return f"its expected arrivals ({people(reason.here)}) are too few to use much more"
    return _FIXED[reason.cause][more]
