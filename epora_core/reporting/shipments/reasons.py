"""Each place's reason, in one line."""

from typing import TYPE_CHECKING

from epora_core.model import Instance
from epora_core.phrases import people
from epora_core.reporting.shipments.sentences import apart

if TYPE_CHECKING:
    from epora_core.shipping import Shipments
    from epora_core.shipping.reasons import Reason

_WHOLE_LINES = {
    "pinned": "Pinned by you.",
    "turn": "Its turn for a pack: it has fallen behind, and its floor is less than a pack.",
    "none": "The same as pro rata.",
}
# Each is for a cut, and then for an extra.
_FIXED = {
    "pins": ("pinned locations take more than pro rata", "pinned locations take less than pro rata"),
    "others full": ("", "it takes what other locations have too few people to use"),
    "others behind": ("locations that have had less for their size catch up first", ""),
    "others' turns": ("it is the turn of small locations that have fallen behind", ""),
    "packs": ("the stock doesn't divide evenly into whole packs",) * 2,
    "terms": ("this is what the other locations' floors, storage and stock on hand leave for it",) * 2,
    "balance": ("one of the moves that together even out the groups; no one group accounts for it",) * 2,
}
_WHO = {
    "difference": ("the cut falls on", "the extra serves"),
    "sheets": ("those that its sheets serve are in",) * 2,
    "demand": ("its people are in",) * 2,
    "reach": ("the people in reach of it are in",) * 2,
}
_WHY = {
    "behind": ("", "which pro rata leaves behind"),
    "ahead": ("which pro rata puts ahead", ""),
    "spared": ("which pro rata leaves behind", ""),
    "offset": ("which gains more than that elsewhere", "to make up for part of its cuts elsewhere"),
    "balance": ("to even out the groups",) * 2,
}


def reasons(shipments: "Shipments") -> list[str]:
    """By place."""
    are_more = (shipments.units > shipments.usual_units).tolist()
    return [_line(reason, more, shipments.instance) for reason, more in zip(shipments.reasons, are_more, strict=True)]


def _line(reason: "Reason", more: bool, instance: Instance) -> str:
    if reason.cause in _WHOLE_LINES:
        return _WHOLE_LINES[reason.cause]
    if reason.cause == "under a pack":
        return f"Nothing, as under pro rata: its share by demand, {reason.here:,.1f}, is less than a pack."
    if reason.cause == "next door":
        why = f"its people also use {instance.places.names[reason.other]}, which gets more, so they are no worse off"
    elif reason.group >= 0:
        why = _of_group(reason, more, instance)
    else:
        why = _of_place(reason, more)
    return f"{'More' if more else 'Less'}{', down to its floor' * reason.at_floor}: {why}."


def _of_group(reason: "Reason", more: bool, instance: Instance) -> str:
    here, overall = apart(reason.here, reason.overall, int(reason.overall < 0.02 or 0 < reason.here < 0.02))
    who, group = _WHO[reason.basis][more], f"the {instance.groups.names[reason.group]} group"
    if reason.other >= 0:
        other = instance.places.names[reason.other]
        fact = f"the extra also serves {other}, and so" if more else f"the cut also falls on {other}, and so on"
        fact += f" {group}"
    elif reason.here > 0.9995:
        fact = f"{who} {group}"
    elif reason.here < 1e-6:
        fact = f"none of {who} {group}"
    else:
        fact = f"{'only ' * (reason.cause == 'spared')}{here} of {who} {group} ({overall} overall)"
    return f"{fact}, {_WHY[reason.cause][more]}"


def _of_place(reason: "Reason", more: bool) -> str:
    match reason.cause:
        case "on hand" | "record":
            here, overall = apart(reason.here, reason.overall, 0)
            what = "its stock on hand is" if reason.cause == "on hand" else "those served so far are"
            return f"{what} {here} of its demand, against {overall} overall"
        case "rounded":
            return f"its share by demand, {reason.here:,.1f}, is rounded {'up' if more else 'down'} to whole packs"
        case "too few":
            return f"its expected arrivals ({people(reason.here)}) are too few to use much more"
    return _FIXED[reason.cause][more]
