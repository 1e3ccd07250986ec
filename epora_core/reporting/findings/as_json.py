"""The verdict as JSON values."""

from typing import TYPE_CHECKING, Any

from epora_core.reporting.formats.json_values import interval, number

if TYPE_CHECKING:
    from epora_core.advice.gains import Gain
    from epora_core.advice.sides import Shift
    from epora_core.advice.verdict import Verdict


def verdict_json(verdict: "Verdict") -> dict[str, Any]:
    sides = verdict.sides
    names, today, watched = sides.instance.groups.names, sides.shares[0], next(iter(sides.watched), None)
    return {
        "baseline": verdict.baseline,
        "recommended": verdict.recommended,
        "under_served": list(verdict.under_served),
        "decision": verdict.decision,
        "under_represented": [names[at] for at in today.under_represented],
        "in_doubt": [names[at] for at in today.in_doubt],
        "watched_under_served": [watched.groups.names[at] for at in watched.under_served] if watched else [],
        "unknown_share": {attribute: sum(apart) for attribute, apart in sides.apart.items()},
        "gain": _gain(verdict.gain) if verdict.gain else None,
        "gainers": list(map(_shift, sides.shifts(1))),
        "losers": list(map(_shift, sides.shifts(-1))),
        "level_with": list(verdict.level),
        "worse": list(verdict.worse),
        "with_central_booking": {"policy": verdict.booked[0], **_gain(verdict.booked[1])} if verdict.booked else None,
        "runs": verdict.runs,
    }


def _gain(gain: "Gain") -> dict[str, Any]:
    return {"asr": number(gain.estimate), "asr_interval": interval(gain.low, gain.high)}


def _shift(shift: "Shift") -> dict[str, Any]:
    return {"group": shift.group, "before": float(shift.before), "after": float(shift.after)}
