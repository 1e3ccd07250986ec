"""The result as strict JSON values. docs/cli.md describes every key."""

from collections.abc import Iterable
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from epora_core.planning.guarantees import smallest_capacity, theorem_1
from epora_core.reporting.audit.as_json import with_record
from epora_core.reporting.formats.json_values import interval, number, records
from epora_core.reporting.maps import out_of_reach
from epora_core.reporting.plan import rows
from epora_core.reporting.plan.limits import limit_sentences, remedy_sentence, why_no_remedy
from epora_core.result import Result, Review
from epora_core.version import __version__

if TYPE_CHECKING:
    from epora_core.advice.gains import Gain
    from epora_core.advice.levers import Lever
    from epora_core.advice.verdict import Verdict
    from epora_core.policies.base import Policy
    from epora_core.simulation.estimates import Outcome, Standing


def as_json(result: Review) -> dict[str, Any]:
    document = {
        "version": __version__,
        "warnings": list(result.warnings),
        "note": result.scenario.note,
        "estimates": dict(result.dataset.estimates),
        "typed": {role: list(lines) for role, lines in result.dataset.typed.items()},
        "settings": result.scenario.flat_settings(),
        "inputs": {role: {"file": f.name, "sha256": f.sha256} for role, f in result.scenario.files.items()},
        "reconciliation": {role: part.to_dict() for role, part in result.dataset.reconciliation.items()},
    }
    return with_record(document | (_planned(result) if isinstance(result, Result) else {}), result)


def _planned(result: Result) -> dict[str, Any]:
    instance, plan, trial = result.instance, result.plan, result.trial
    kind, site, planned = rows.flows(result)
    document = {
        "s_star": plan.s_star,
        "supply_total": instance.supply_total,
        "demand_total": instance.demand_total,
        "edge_count": int(instance.reach.nnz),
        "smallest_capacity": smallest_capacity(instance),
        "guarantee": theorem_1(instance),
        "planned_share_away": number(plan.share_away),
        "planned_share_away_if_uneven": number(result.bottleneck.uneven_share_away),
        "bottleneck": _bottleneck(result),
        "goal": result.goal,
        "remedies": _remedies(result),
        "no_remedy": " ".join(why_no_remedy(result)) or None,
        "groups": _groups(result),
        "watched": _groups(result, watched=True) if instance.watched else {},
        "locations": _records(rows.locations(result), "location name demand planned nothing_in_reach rationed"),
        "sites": _records(rows.sites(result), "location site resource capacity"),
        "out_of_reach": out_of_reach.as_json(result),
        "types": _types(result),
        "flows": records(site=site, type=kind, planned=planned),
    }
    if trial:
        document |= {
            "s_star_actual": trial.s_star,
            "demand_total_actual": trial.actual.demand_total,
            "skipped_policies": dict(trial.skipped),
            "policies": {
                name: _policy(result, name) | _lines(trial.experiment.policies[name]) | _stay_home(result, name)
                for name in trial.outcomes
            },
        }
    if result.verdict:
        document["verdict"] = _verdict(result.verdict) | _stress(result)
    if result.sides:
        document["levers"] = result.levers and {
            key: each and _lever(each) for key, each in result.levers._asdict().items()
        }
    if result.shipping:
        from epora_core.reporting.shipments.as_json import with_shipments

        return with_shipments(document, result)
    return document


def _groups(result: Result, watched: bool = False) -> dict[str, Any]:
    columns = rows.groups(result, watched)
    return dict(zip(columns["group"], _records(columns, "attribute target demand kappa planned"), strict=True))


def _types(result: Result) -> list[dict[str, Any]]:
    types = result.instance.types
    labels = {attribute: rows.picked(own, types.wholes) for attribute, own in types.attributes.items()}
    columns = rows.types(result) | {"attributes": records(**labels)}
    if result.outcomes:
        columns["served"] = records(
            **{name: types.by_whole(each.simulated.by_type) for name, each in result.outcomes.items()}
        )
    return _records(columns, "location attributes demand planned served")


def _records(columns: rows.Columns, keys: str) -> list[dict[str, Any]]:
    return records(**{key: columns[key] for key in keys.split() if key in columns})


def _bottleneck(result: Result) -> dict[str, Any]:
    found, instance = result.bottleneck, result.instance
    return {
        "limit": found.limit,
        "explanation": " ".join(limit_sentences(result)),
        "groups": [instance.groups.names[at] for at in found.groups],
        "short_locations": [instance.places.keys[at] for at in found.short_places],
        "spare_locations": [instance.places.keys[at] for at in found.spare_places],
        "s_star_with_unlimited_supply": found.arrivals_ceiling,
        "s_star_with_full_reach": found.supply_ceiling,
        "s_star_without_floor": found.without_floor,
        "outreach": found.outreach,
        "idle": found.idle,
        "refused": found.refused,
    }


def _remedies(result: Result) -> list[dict[str, Any]]:
    return [
        {
            "kind": remedy.kind,
            "explanation": remedy_sentence(result, remedy),
            "s_star": remedy.s_star,
            "units": remedy.units,
            "more_served": remedy.more_served,
            "supply_changes": [change.model_dump() for change in remedy.supply_changes],
            "extra_arrivals": remedy.extra_arrivals,
            "reach": remedy.settings.reach,
            "turnout": remedy.settings.turnout,
        }
        for remedy in result.remedies
    ]


def _policy(result: Result, name: str) -> dict[str, Any]:
    instance, outcome = result.instance, result.outcomes[name]
    names, asr, rsr = instance.groups.names, outcome.asr, outcome.rsr
    groups = records(
        served=outcome.group_simulated,
        served_se=outcome.group_se,
        served_exact=outcome.group_means if outcome.is_exact else [None] * len(names),
        **_ratios(outcome),
    )
    watched = {}
    if instance.watched and outcome.watched:
        found = records(served=outcome.watched.group_means, **_ratios(outcome.watched))
        watched = dict(zip(instance.watched.names, found, strict=True))
    row = rows.policy(result, name)
    figures = "asr", "rsr", "competitive_ratio", "guarantee", "utilization", "share_served_away"
    return {key: number(row[key]) for key in figures} | {
        "asr_interval": interval(asr.worst_low, asr.worst_high),
        "rsr_interval": interval(rsr.worst_low, rsr.worst_high),
        "worst_group": None if asr.worst_group is None else row["worst_group"],
        "exact": outcome.is_exact,
        "runs": outcome.runs,
        "served": outcome.simulated.total,
        "served_exact": outcome.means.total if outcome.is_exact else None,
        "groups": dict(zip(names, groups, strict=True)),
        "watched": watched,
    }


def _stay_home(result: Result, name: str) -> dict[str, Any]:
    outcome = result.evidence and result.evidence.stay_home.get(name)
    return {"stay_home": _in_brief(outcome)} if outcome else {}


def _in_brief(outcome: "Outcome") -> dict[str, Any]:
    return {"asr": number(outcome.asr.worst), "served": outcome.means.total}


def _stress(result: Result) -> dict[str, Any]:
    assert result.stress
    return {
        "by_turnout": [
            {"turnout": turnout, "baseline": _in_brief(outcomes[0]), "recommended": _in_brief(outcomes[-1])}
            for turnout, outcomes in result.stress.by_turnout.items()
        ],
        "refused_with_stock": result.stress.refused_with_stock[-1],
    }


def _lever(lever: "Lever") -> dict[str, Any]:
    sides, home = lever.sides, lever.sides.at_home
    return _in_brief(sides.outcomes[-1]) | {
        "name": lever.name,
        "helps": lever.helps,
        "gap": sides.shares[0].gap,
        "gap_closed": number(sides.gap_closed),
        "stay_home": home and _in_brief(home.outcomes[-1]) | {"gap_closed": number(home.gap_closed)},
        "units": int(lever.moved.clip(0).sum()),
        "supply_changes": [change.model_dump() for change in lever.supply_changes],
    }


def _lines(policy: "Policy") -> dict[str, Any]:
    from epora_core.policies.allowance import Allowance

    return {"lines": policy.lines.to_list()} if isinstance(policy, Allowance) else {}


def _ratios(standing: "Standing") -> dict[str, Iterable[Any]]:
    asr, rsr = standing.asr, standing.rsr
    return {
        "asr": asr.by_group,
        "asr_interval": map(interval, asr.low, asr.high),
        "rsr": rsr.by_group,
        "rsr_interval": map(interval, rsr.low, rsr.high),
    }


def _verdict(verdict: "Verdict") -> dict[str, Any]:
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
        "gainers": list(map(asdict, sides.shifts(1))),
        "losers": list(map(asdict, sides.shifts(-1))),
        "level_with": list(verdict.level),
        "worse": list(verdict.worse),
        "with_central_booking": {"policy": verdict.booked[0], **_gain(verdict.booked[1])} if verdict.booked else None,
        "runs": verdict.runs,
    }


def _gain(gain: "Gain") -> dict[str, Any]:
    return {"asr": number(gain.estimate), "asr_interval": interval(gain.low, gain.high)}
