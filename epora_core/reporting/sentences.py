"""The result in words. Every sentence is plain text, with the user's labels in it as they gave them."""

import numpy as np

from epora_core.model import ratio
from epora_core.phrases import decimal, joined, people, percent
from epora_core.result import Result
from epora_core.scenario import Scenario

FIRST_COME = "greedy"
MEANINGS = {
    "s*": "Best possible equity (s*) is the highest share of its target that every group can be given at once, "
    "even by someone who knew in advance who would come. 1 means every target is met in full.",
    "ASR": "Share of target met (ASR, the absolute serving ratio) is the people served from a group, divided by "
    "its target share of everyone who comes. 1 means the target is met in full.",
    "RSR": "Fair share (RSR, the relative serving ratio) is a group's share of the people served, divided by its "
    "target share. Below 1, the group gets less than its share of what is handed out.",
    "competitive ratio": "The competitive ratio is the worst-off group's ASR divided by s*. At 1, no policy "
    "could do better.",
}


def s_star_in_words(result: Result) -> str:
    if result.s_star < 1e-9:
        return "Best possible equity (s*) is 0: at least one targeted group can't be served at all."
    return (
        f"Best possible equity (s*) is {decimal(result.s_star)}: at best, every group can be given "
        f"{percent(result.s_star)} of its target at once, and no policy can do more for the worst-off group."
    )


def best_policy(result: Result) -> str:
    """The highest worst-group ASR, and in a tie the most people served."""
    outcomes = result.outcomes
    return max(outcomes, key=lambda name: (round(outcomes[name].asr.worst, 9), outcomes[name].means.total))


def findings(result: Result) -> list[str]:
    """The answer first: who is under-served today, what the best policy changes, and what that costs."""
    if not result.trial:
        return [s_star_in_words(result), *result.bottleneck.sentences]
    best, has_today = best_policy(result), FIRST_COME in result.outcomes
    sentences = [_today(result)] if has_today else []
    if result.trial.s_star < 1e-9:
        sentences.append("No policy can raise the worst-off group above 0.")
        sentences += result.bottleneck.sentences[:1] if result.s_star < 1e-9 else ()
    elif has_today and best != FIRST_COME:
        sentences += _change(result, best)
    else:
        outcome = result.outcomes[best]
        lead = "does best of the policies tried. It gives" if len(result.outcomes) > 1 else "gives"
        sentences.append(
            f"{best.upper()} {lead} every group at least {percent(outcome.asr.worst)} of its target, against a "
            f"best possible {percent(result.trial.s_star)}. It serves {people(outcome.means.total)} people and "
            f"leaves supply for {people(_unused(result, best))} unused."
        )
    if not has_today:
        sentences.append("Add GREEDY to compare this with first come, first served.")
    if not result.trial.as_forecast:
        sentences.append(
            "The plan was made on the forecast, but the arrivals simulated differ from it. Ratios are measured "
            f"against those arrivals, for which s* is {decimal(result.trial.s_star)}."
        )
    return sentences


def arithmetic(result: Result, group: str, policy: str | None = None) -> list[str]:
    """How one group's figures are worked out, with the user's own numbers. No policy means the plan."""
    instance = result.actual if policy else result.instance
    at, everyone = instance.groups.names.index(group), instance.demand_total
    target, need, comes = instance.groups.target[at], instance.group_need[at], instance.group_demand[at]
    steps = [
        f"Target in people = {everyone:,.2f} arrivals in all × a target share of {target:.6g} = {need:,.2f}.",
        f"Turnout against target (κ) = {comes:,.2f} arrivals in the {group} group ÷ {need:,.2f} = "
        f"{decimal(instance.kappa[at])}.",
    ]
    if not (policy and result.trial):
        planned = result.plan.by_group[at]
        return [
            *steps,
            f"Share of target planned = {planned:,.2f} planned ÷ {need:,.2f} = {decimal(planned / need)}.",
            f"Best possible equity (s*) = the lowest of these shares over all groups = {decimal(result.s_star)}.",
        ]
    outcome = result.outcomes[policy]
    served, total = outcome.group_means[at], outcome.means.total
    source = "the exact mean, by formula" if outcome.is_exact else f"the mean of {outcome.runs:,} simulated runs"
    return [
        *steps,
        f"{policy.upper()} serves {served:,.2f} in the {group} group, and {total:,.2f} in all ({source}).",
        f"Share of target met (ASR) = {served:,.2f} ÷ {need:,.2f} = {decimal(outcome.asr.by_group[at])}.",
        f"Fair share (RSR) = ({served:,.2f} ÷ {total:,.2f}) ÷ {target:.6g} = {decimal(outcome.rsr.by_group[at])}.",
        f"Competitive ratio = the lowest ASR of any group ÷ s* = {decimal(outcome.asr.worst, 4)} ÷ "
        f"{decimal(result.trial.s_star, 4)} = {decimal(outcome.competitive_ratio)}.",
        f"Supply used = {total:,.2f} served ÷ {instance.supply_total:,} = {percent(outcome.utilization)}.",
        f"Served away from home = {outcome.means.away:,.2f} ÷ {total:,.2f} = {percent(outcome.share_away)}.",
    ]


def assumptions(result: Result) -> list[str]:
    scenario, instance = result.scenario, result.instance
    settings, simulation = scenario.settings, scenario.simulation
    reach = {
        "same": "in their own location only",
        "adjacent": "in their own or a neighbouring location",
        "all": "anywhere",
    }.get(settings.reach, f"within {settings.reach}")
    lines = [
        f"There is supply for {instance.supply_total:,} people at {len(instance.sites):,} sites, and "
        f"{people(instance.demand_total)} people are expected in {len(instance.places):,} locations.",
        f"People can use sites {'as the edges file lists' if 'edges' in scenario.files else reach}.",
    ]
    if settings.scarcity:
        lines.append(f"Demand was scaled to {settings.scarcity:g} × supply, keeping its proportions.")
    lines += edits_in_words(scenario)
    if "arrivals" in scenario.files:
        return [*lines, f"The arrivals in {scenario.files['arrivals'].name} are replayed in order."]
    for name, error in simulation.forecast_error.items():
        lines.append(f"Arrivals in the {name} group differ from the forecast by {error:+.0%}.")
    pace = "at a steady rate" if not simulation.early else f"over-represented groups early ({simulation.early:g})"
    return [*lines, f"People arrive independently and at random, {pace}. Those turned away don't come back."]


def edits_in_words(scenario: Scenario) -> list[str]:
    settings = scenario.settings
    lines = [f"The target of {name} was changed to {share:.2%}." for name, share in settings.targets.items()]
    lines += [
        f"Arrivals in the {name} group were multiplied by {times:.4g}." for name, times in settings.turnout.items()
    ]
    if changes := [change.change for change in settings.supply_changes]:
        added, taken = sum(c for c in changes if c > 0), -sum(c for c in changes if c < 0)
        lines.append(f"Supply was edited: {added:,} added and {taken:,} taken away.")
    return lines


def what_changed(before: Result, after: Result) -> str:
    old, new = decimal(before.s_star), decimal(after.s_star)
    verb = "rises" if after.s_star > before.s_star else "falls"
    change = f"stays at {new}" if old == new else f"{verb} from {old} to {new}"
    return f"Best possible equity (s*) {change}. {after.bottleneck.sentences[0]}"


def before_simulating(result: Result) -> str:
    """SAMP's means have a formula, so they needn't wait for a simulation."""
    from epora_core.policies.samp import Samp
    from epora_core.simulation.estimates import exact_outcome

    means = Samp(result.plan).exact_means(result.instance.types.demand)
    outcome = exact_outcome(result.instance, means, result.s_star, None)
    return (
        f"By formula, if the forecast holds, SAMP gives every group at least {percent(outcome.asr.worst)} of its "
        f"target, against a best possible {percent(result.s_star)}, and uses {percent(outcome.utilization)} of "
        "the supply. The other policies need a run."
    )


def _today(result: Result) -> str:
    outcome, names = result.outcomes[FIRST_COME], result.instance.groups.names
    if not outcome.means.total:
        return "First come, first served (GREEDY) serves nobody."
    rsr = outcome.rsr
    short = [at for at in np.argsort(rsr.by_group) if rsr.by_group[at] < 0.99 and not rsr.high[at] >= 1]
    if not short:
        return "Under first come, first served (GREEDY), no group is clearly below its target share."
    worst, target = short[0], result.instance.groups.target
    others = f" Also under-served: {joined((names[at] for at in short[1:]), 3)}." if short[1:] else ""
    if short[1:] and rsr.low[short[1]] <= rsr.high[worst]:
        others += f" More runs may put {names[short[1]]} last."
    return (
        f"Under first come, first served (GREEDY), {names[worst]} is the most under-served group, with "
        f"{percent(outcome.group_means[worst] / outcome.means.total, 2)} of the people served against a target "
        f"of {percent(target[worst], 2)}.{others}"
    )


def _change(result: Result, best: str) -> list[str]:
    assert result.trial
    before, after = result.outcomes[FIRST_COME], result.outcomes[best]
    names = result.instance.groups.names
    worst = before.asr.worst_group or 0
    gains = (
        f"{best.upper()} does best of the policies tried. It serves {people(after.group_means[worst])} people "
        f"in the {names[worst]} group instead of {people(before.group_means[worst])}, and lifts the worst-off group "
        f"from {percent(before.asr.worst)} to {percent(after.asr.worst)} of its target; the best possible is "
        f"{percent(result.trial.s_star)}."
    )
    if not after.asr.worst_low > before.asr.worst_high:
        gains += " That difference is within the simulation's noise."
    # People in no targeted group often bear most of the cost.
    untargeted = result.instance.groups.members.sum(axis=0) == 0
    had, has = (np.append(each.group_means, each.means.by_type[untargeted].sum()) for each in (before, after))
    who = [*(f"in the {name} group" for name in names), "among those with no target"]
    share = ratio(had - has, had, 0)
    losses = [
        f"{people(had[at] - has[at])} fewer people served {who[at]} ({percent(share[at])} fewer)"
        for at in np.argsort(has - had)
        if share[at] >= 0.0005
    ]
    cost = f"The cost is {joined(losses, 2)}." if losses else "No other group loses."
    unused = f"It leaves supply for {people(_unused(result, best))} people unused, against "
    return [gains, f"{cost} {unused}{people(_unused(result, FIRST_COME))} under GREEDY."]


def _unused(result: Result, policy: str) -> int:
    return round(result.instance.supply_total - result.outcomes[policy].means.total)
