"""The measures in words: what they mean, how they are worked out, and what they assume."""

from epora_core.geography.reach_choices import reach_words
from epora_core.model import ratio
from epora_core.phrases import counted, decimal, joined, percent, persons
from epora_core.reporting.findings import fairness, recommendation, robustness
from epora_core.reporting.findings.situation import forecast_errors, stocked_sites
from epora_core.result import Result
from epora_core.scenario.differences import what_if_changes

MEANINGS = {
    "s*": "Best possible equity (s*) is the highest coverage that every group can be given at once, on average, if "
    "people come as forecast. It falls with scarce supply as well as with unfairness.",
    "ASR": "Coverage (ASR, the absolute serving ratio) is the people served from a group, divided by its target "
    "share of everyone who comes. When supply is scarce it is low for every group, however fair the rule.",
    "RSR": "Fairness (RSR, the relative serving ratio) is a group's share of the people served, divided by its "
    "target share. Below 100% the group gets less than its share of what is handed out.",
    "competitive ratio": "The competitive ratio is the worst-off group's coverage divided by s*. At 1 the policy "
    "does as well as the plan.",
}


def planned_coverage_and_fairness(result: Result) -> tuple[float, float]:
    """The two factors of s*: the share of everyone that the plan serves, and its lowest RSR."""
    instance = result.instance
    served = instance.total_before + result.plan.by_type.sum()
    covered = float(served / (instance.total_before + instance.demand_total))
    return covered, float(ratio(result.s_star, covered))


def s_star_in_words(result: Result) -> str:
    if result.s_star < 1e-9:
        return "Best possible equity (s*) is 0: at least one targeted group can't be served at all."
    covered, fair = planned_coverage_and_fairness(result)
    who = "the people expected or served already" if result.instance.history else "the people expected"
    above = " It is above 1 because every group comes in more than its target share." * (result.s_star > 1.0005)
    return (
        f"Best possible equity (s*) is {decimal(result.s_star)}, which is two shares multiplied: the plan serves "
        f"{percent(covered)} of {who}, and gives every group at least {percent(fair)} of its target share of "
        f"them.{above}"
    )


def best_policy(result: Result) -> str:
    """The recommended policy or, if that is a baseline which wasn't chosen, the first that was."""
    recommended = result.verdict.recommended if result.verdict else ""
    return recommended if recommended in result.outcomes else next(iter(result.outcomes))


def findings(result: Result) -> list[str]:
    """Who is under-served today, and then which rule to follow: a paragraph each."""
    verdict = result.verdict
    assert verdict
    sides, shipped = verdict.sides, ["These findings take the shipping list as sent."] * bool(result.shipping)
    advice = [recommendation.headline(verdict), *recommendation.first_gain(sides), *robustness.stay_home(sides)]
    advice += recommendation.lawfulness(result.plan, verdict.recommended)
    return [" ".join([*fairness.unknown_groups(sides), *shipped, *fairness.who_is_short(sides)]), " ".join(advice)]


def reading_notes(result: Result) -> list[str]:
    """What would mislead in the policies' own figures, unless it were explained."""
    trial, verdict, notes = result.trial, result.verdict, []
    assert trial and verdict
    if trial.is_steady:
        notes.append("So many people come that chance hardly matters, so a policy with a formula wasn't simulated.")
    outcomes, count = trial.outcomes, len(result.instance.groups)
    if not trial.as_forecast:
        notes.append(
            "The plan was made on the forecast, but the arrivals simulated differ from it. Ratios are measured "
            f"against those arrivals, for which s* is {decimal(trial.s_star)}."
        )
    if any(each.asr.worst_high - each.asr.worst > 0.05 * trial.s_star for each in outcomes.values()) and count > 1:
        notes.append(
            f"A simulated figure for the worst-off group is the lowest of {count:,} noisy means, so it runs low. "
            "Don't rank policies by it: the findings compare them group by group, on the same arrivals."
        )
    if verdict.today.runs > trial.baseline.runs:
        notes.append(
            f"The findings rest on {verdict.today.runs:,} runs, because the {trial.baseline.runs:,} behind the "
            "policies' own figures left a question open. The two may differ a little."
        )
    if above := [recommendation.named(name) for name, each in outcomes.items() if each.competitive_ratio > 1.0005]:
        floor = ", or because s* keeps a floor for everyone that the policy doesn't" * bool(result.instance.floor)
        notes.append(
            f"The competitive ratio of {joined(above)} is above 1 because, by chance, more people came in these "
            f"runs than are expected on average{floor}."
        )
    if any((each.asr.by_group > 1.0005).any() for each in outcomes.values()):
        notes.append("Coverage above 1 means that more of a group are served than its target share of all who come.")
    if unknown := joined(percent(sum(apart)) for apart in verdict.sides.many_apart.values()):
        notes.append(f"ASR and RSR count the {unknown} with no recorded group among everyone, unlike the findings.")
    return notes


def arithmetic(result: Result, group: str, policy: str | None = None) -> list[str]:
    """How one group's figures are worked out, with the user's own numbers. No policy means the plan."""
    instance = result.actual if policy else result.instance
    at, everyone = instance.groups.names.index(group), instance.demand_total
    target, need, comes = instance.groups.target[at], instance.group_need[at], instance.group_demand[at]

    def so_far(now: float, before: float = instance.group_before[at]) -> str:
        return f"({before:,.2f} served before + {now:,.2f})" if instance.history else f"{now:,.2f}"

    steps = [
        f"People for full coverage = {so_far(everyone, instance.total_before)} arrivals in all × a target share of "
        f"{target:.6g} = {need:,.2f}.",
        f"Turnout against target (κ) = {so_far(comes)} arrivals in the {group} group ÷ {need:,.2f} = "
        f"{decimal(instance.kappa[at])}.",
    ]
    if not (policy and result.trial):
        planned = result.plan.by_group[at]
        covered = (instance.group_before[at] + planned) / need
        return [
            *steps,
            f"Planned coverage = {so_far(planned)} planned ÷ {need:,.2f} = {decimal(covered)}.",
            f"Best possible equity (s*) = the lowest planned coverage of any group = {decimal(result.s_star)}.",
        ]
    from epora_core.policies import policy_label

    outcome = result.trial.with_baseline[policy]
    served, total = outcome.group_means[at], outcome.means.total
    source = "the exact mean, by formula" if outcome.is_exact else f"the mean of {counted(outcome.runs, 'run')}"
    return [
        *steps,
        f"{policy_label(policy)} serves {served:,.2f} in the {group} group, and {total:,.2f} in all ({source}).",
        f"Coverage (ASR) = {so_far(served)} ÷ {need:,.2f} = {decimal(outcome.asr.by_group[at])}.",
        f"Fairness (RSR) = ({so_far(served)} ÷ {so_far(total, instance.total_before)}) ÷ {target:.6g} = "
        f"{decimal(outcome.rsr.by_group[at])}.",
        f"Competitive ratio = the lowest ASR of any group ÷ s* = {decimal(outcome.asr.worst, 4)} ÷ "
        f"{decimal(result.trial.s_star, 4)} = {decimal(outcome.competitive_ratio)}.",
        f"Supply used = {total:,.2f} served ÷ {instance.supply_total:,} = {percent(outcome.utilization)}.",
        f"Sent to another location = {outcome.means.away:,.2f} ÷ {total:,.2f} = {percent(outcome.share_away)}.",
    ]


def assumptions(result: Result) -> list[str]:
    scenario, instance = result.scenario, result.instance
    settings = scenario.settings
    listed = "edges" in scenario.files and not settings.reach.endswith("min")
    lines = [
        f"There is supply for {persons(instance.supply_total)} at {stocked_sites(instance)}, and "
        f"demand from {persons(instance.demand_total)} in {counted(len(instance.places), 'location')}.",
        f"People can use sites {'as the edges file lists' if listed else reach_words(settings.reach)}.",
    ]
    if settings.scarcity:
        lines.append(f"Demand was scaled to {settings.scarcity:g} × supply, keeping its proportions.")
    if settings.period_left < 1:
        lines.append(f"{percent(settings.period_left, 0)} of the forecast is still to come.")
    if instance.history:
        lines.append(f"Coverage and fairness count the {persons(instance.total_before)} served already.")
    if instance.floor:
        lines.append(f"Everyone is planned at least {percent(instance.floor, 0)} of an equal chance, as reach allows.")
    lines += what_if_changes(scenario)
    if result.trial and (travel := scenario.simulation.travel) < 1:
        lines.append(f"{percent(travel, 0)} of people go on to another location when their own can't serve them.")
    if "arrivals" in scenario.files:
        return [*lines, f"The arrivals in {scenario.files['arrivals'].name} are replayed in order."]
    pace = "" if scenario.simulation.early else ", at a steady rate"
    pace = ", at the times that the traffic gives" if result.dataset.traffic else pace
    at_random = f"People arrive independently and at random{pace}. Those turned away don't come back."
    return [*lines, *forecast_errors(scenario), at_random]


def what_changed(before: Result, after: Result) -> str:
    def moves(old: str, new: str, rises: bool) -> str:
        return f"stays at {new}" if old == new else f"{'rises' if rises else 'falls'} from {old} to {new}"

    covered, fair = (
        moves(percent(old), percent(new), new > old)
        for old, new in zip(*map(planned_coverage_and_fairness, (before, after)), strict=True)
    )
    equity = moves(decimal(before.s_star), decimal(after.s_star), after.s_star > before.s_star)
    diluted = " That group is covered no less: its share falls because more are served from other groups." * (
        fair.startswith("falls") and after.s_star >= before.s_star - 1e-7
    )
    return (
        f"Best possible equity (s*) {equity}. The share of people that the plan serves {covered}, and its fairness to "
        f"the worst-off group {fair}.{diluted}"
    )
