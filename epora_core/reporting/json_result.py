"""The result as strict JSON values. docs/cli.md describes every key."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from epora_core.advice.bottleneck import unserved_by_place
from epora_core.model import Floats, Groups, Instance
from epora_core.planning.guarantees import smallest_capacity, theorem_1
from epora_core.reporting.audit.as_json import with_record
from epora_core.reporting.formats.json_values import interval, number, records
from epora_core.reporting.plan.limits import limit_sentences, remedy_sentence, why_no_remedy
from epora_core.result import Result, Review
from epora_core.version import __version__

if TYPE_CHECKING:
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
    edges = np.flatnonzero(plan.flow)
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
        "groups": _groups(instance, instance.groups, instance.kappa, plan.by_type),
        "watched": _groups(instance, instance.watched, instance.watched_kappa, plan.by_type)
        if instance.watched
        else {},
        "locations": _locations(result),
        "sites": records(
            location=_keys(instance, instance.sites.place),
            site=instance.sites.names,
            resource=instance.sites.resources,
            capacity=instance.sites.capacity,
        ),
        "types": _types(result),
        "flows": records(site=instance.edge_site[edges], type=instance.edge_type[edges], planned=plan.flow[edges]),
    }
    if trial:
        document |= {
            "s_star_actual": trial.s_star,
            "demand_total_actual": trial.actual.demand_total,
            "skipped_policies": dict(trial.skipped),
            "policies": {
                name: _policy(instance, outcome) | _lines(trial.experiment.policies[name])
                for name, outcome in trial.outcomes.items()
            },
        }
    if result.verdict:
        from epora_core.reporting.findings.as_json import verdict_json

        document["verdict"] = verdict_json(result.verdict)
    if result.shipping:
        from epora_core.reporting.shipments.as_json import with_shipments

        return with_shipments(document, result)
    return document


def _groups(instance: Instance, groups: Groups, kappa: Floats, planned: Floats) -> dict[str, Any]:
    rows = records(
        attribute=groups.attributes,
        target=groups.target,
        demand=groups.members @ instance.types.demand,
        kappa=kappa,
        planned=groups.members @ planned,
    )
    return dict(zip(groups.names, rows, strict=True))


def _types(result: Result) -> list[dict[str, Any]]:
    types = result.instance.types
    served = {name: outcome.simulated.by_type for name, outcome in result.outcomes.items()}
    return records(
        location=_keys(result.instance, types.place),
        attributes=records(**types.attributes),
        demand=types.demand,
        planned=result.plan.by_type,
        **({"served": records(**served)} if served else {}),
    )


def _locations(result: Result) -> list[dict[str, Any]]:
    instance = result.instance
    nothing_in_reach, rationed = unserved_by_place(instance, result.plan.by_type)
    return records(
        location=instance.places.keys,
        name=instance.places.names,
        demand=instance.by_place(instance.types.demand),
        planned=instance.by_place(result.plan.by_type),
        nothing_in_reach=nothing_in_reach,
        rationed=rationed,
    )


def _bottleneck(result: Result) -> dict[str, Any]:
    found, instance = result.bottleneck, result.instance
    return {
        "limit": found.limit,
        "explanation": " ".join(limit_sentences(result)),
        "groups": [instance.groups.names[at] for at in found.groups],
        "short_locations": _keys(instance, found.short_places),
        "spare_locations": _keys(instance, found.spare_places),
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


def _policy(instance: Instance, outcome: "Outcome") -> dict[str, Any]:
    names, asr, rsr = instance.groups.names, outcome.asr, outcome.rsr
    groups = records(
        served=outcome.group_simulated,
        served_se=outcome.group_se,
        served_exact=outcome.group_means if outcome.is_exact else [None] * len(names),
        **_ratios(outcome),
    )
    watched = {}
    if instance.watched and outcome.watched:
        rows = records(served=outcome.watched.group_means, **_ratios(outcome.watched))
        watched = dict(zip(instance.watched.names, rows, strict=True))
    return {
        "asr": number(asr.worst),
        "asr_interval": interval(asr.worst_low, asr.worst_high),
        "rsr": number(rsr.worst),
        "rsr_interval": interval(rsr.worst_low, rsr.worst_high),
        "worst_group": None if asr.worst_group is None else names[asr.worst_group],
        "competitive_ratio": number(outcome.competitive_ratio),
        "guarantee": outcome.guarantee,
        "exact": outcome.is_exact,
        "runs": outcome.runs,
        "served": outcome.simulated.total,
        "served_exact": outcome.means.total if outcome.is_exact else None,
        "utilization": number(outcome.utilization),
        "share_served_away": number(outcome.share_away),
        "groups": dict(zip(names, groups, strict=True)),
        "watched": watched,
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


def _keys(instance: Instance, places: Iterable[int]) -> list[str]:
    return [instance.places.keys[at] for at in places]
