"""The verdict as JSON values."""

from typing import TYPE_CHECKING, Any

from epora_core.reporting.json_values import interval, number

if TYPE_CHECKING:
    from epora_core.advice.gains import Gain
    from epora_core.advice.verdict import Shift, Verdict


def verdict_json(verdict: "Verdict") -> dict[str, Any]:
    names, today = verdict.instance.groups.names, verdict.shares[0]
    watched = verdict.watched[0] if verdict.watched else None
    return {
        "baseline": verdict.baseline,
        "recommended": verdict.recommended,
        "under_served": list(verdict.under_served),
        "decision": verdict.decision,
        "under_represented": [names[at] for at in today.under_represented],
        "in_doubt": [names[at] for at in today.in_doubt],
        "watched_under_served": [watched.groups.names[at] for at in watched.under_served] if watched else [],
        "unknown_share": {attribute: sum(apart) for attribute, apart in verdict.apart.items()},
        "gain": _gain(verdict.gain) if verdict.gain else None,
        "gainers": list(map(_shift, verdict.gainers)),
        "losers": list(map(_shift, verdict.losers)),
        "level_with": list(verdict.level),
        "worse": list(verdict.worse),
        "with_central_booking": {"policy": verdict.booked[0], **_gain(verdict.booked[1])} if verdict.booked else None,
        "runs": verdict.runs,
    }


def _gain(gain: "Gain") -> dict[str, Any]:
    return {"asr": number(gain.estimate), "asr_interval": interval(gain.low, gain.high)}


def _shift(shift: "Shift") -> dict[str, Any]:
    return {"group": shift.group, "before": float(shift.before), "after": float(shift.after)}
