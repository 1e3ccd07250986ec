"""Which rule to follow, what it gains and who pays."""

from typing import TYPE_CHECKING

import numpy as np

from epora_core.model import Floats, Instance
from epora_core.phrases import counted, joined, people, percent, persons, rounded
from epora_core.planning.plan import Plan
from epora_core.reporting.findings.fairness import the_groups
from epora_core.reporting.findings.lawfulness import LAWFULNESS, personal_attributes
from epora_core.reporting.maps.local import local
from epora_core.reporting.plan.limits import place_names
from epora_core.result import Result

if TYPE_CHECKING:
    from epora_core.advice.sides import Shift, Sides
    from epora_core.advice.verdict import Verdict
    from epora_core.simulation.estimates import Outcome

# Working out what more locations' sheets ask takes seconds. They are taken to ask about every attribute with a target.
_MOST_READ = 1000


def headline(verdict: "Verdict") -> str:
    today = verdict.shares[0]
    if verdict.decision == "change":
        return f"Recommended: {named(verdict.recommended)} in place of first come, first served."
    if not any(each.means.total for each in verdict.outcomes.values()):
        return "No rule at the door makes any difference while nobody can be served."
    if verdict.needs_travel:
        return (
            f"Keep first come, first served: {named(verdict.best_rule)} helps an under-served group only if people "
            "go on to other locations."
        )
    if verdict.decision == "untried":
        return "Only first come, first served was tried. Add other policies to see whether one does better."
    if verdict.decision == "unsettled":
        return (
            f"Keep first come, first served for now: it can't be told apart from {joined(map(named, verdict.level))}, "
            f"even in {counted(verdict.runs, 'simulated period')}."
        )
    if today.under_served:
        rule = "rule that staff can run from paper" if verdict.booked else "rule tried"
        return f"Keep first come, first served: no {rule} does much better for the worst-off group."
    return "No change is needed in whom sites serve: keep first come, first served."


def what_it_is(verdict: "Verdict") -> list[str]:
    from epora_core.policies import POLICIES

    if not verdict.gain:
        return []
    level = [f"It can't be told apart from {joined(map(named, verdict.level))}."] * bool(verdict.level)
    return [POLICIES[verdict.recommended].summary, *first_gain(verdict.sides), *level]


def first_gainer(sides: "Sides") -> int | None:
    """The worst off of the under-served groups that surely gain or, failing those, of any that do."""
    if sides.direction is None:
        return None
    usual, advised = sides.outcomes
    by_need = *sides.shares[0].under_served, *usual.asr.by_group.argsort(kind="stable").tolist()
    return next(
        (at for at in by_need if sides.direction[at] > 0 and advised.group_means[at] > usual.group_means[at]), None
    )


def first_gain(sides: "Sides") -> list[str]:
    if (group := first_gainer(sides)) is None:
        return []
    name, (had, has) = sides.instance.groups.names[group], (each.group_means[group] for each in sides.outcomes)
    return [f"This would serve {persons(has)} in the {name} group instead of {people(rounded(had))}."]


def cost(result: Result, sides: "Sides", moved: Floats | None = None) -> list[str]:
    """Who loses by the change and where, and what it does to waste and travel."""
    assert sides.direction is not None
    usual, advised = sides.outcomes
    places = places_that_lose(result, sides, moved)
    sentences = [losses(sides), *places]
    if places and not sides.shifts(-1):
        sentences[0] = "No group as a whole would clearly lose, but some places would."
    before, after = rounded(usual.means.total), rounded(advised.means.total)
    if sides.direction[-1] * (after - before) > 0.001 * before:
        was, now = (people(rounded(unused(each, sides.instance))) for each in sides.outcomes)
        change = persons(abs(after - before), "more" if after > before else "fewer")
        sentences.append(f"In all, {change} would be served: supply for {now} would go unused, against {was}.")
    else:
        sentences.append("About as many would be served in all.")
    if usual.means.total and (usual.means.away or advised.means.away):
        sentences.append(
            f"Of those served, {percent(advised.share_away)} would travel to another location, against "
            f"{percent(usual.share_away)}."
        )
    return sentences


def places_that_lose(result: Result, sides: "Sides", moved: Floats | None = None) -> list[str]:
    """For everyone, and for the group that the change is meant to help. `moved` is the supply that each place gains."""
    instance, names, sentences = sides.instance, place_names(result), []
    ways = [local(result, "", each, first_come=not at) for at, each in enumerate(sides.outcomes)]

    def falls(members: Floats, least: float) -> tuple[Floats, Floats, list[int]]:
        (before, before_margin), (after, after_margin) = (way.chance(members) for way in ways)
        return before, after, np.flatnonzero(before - after > np.maximum(before_margin + after_margin, least)).tolist()

    before, after, lost = falls(np.ones(len(instance.types)), 0.01)
    count = (before - after) * instance.by_place(instance.types.demand)
    if lost := sorted((at for at in lost if count[at] >= 0.5), key=lambda at: -count[at]):
        most = joined(f"{names[at]} ({people(rounded(count[at]))} fewer)" for at in lost[:3])
        sentences.append(
            f"Fewer would be served from {f'{len(lost):,} locations, most of all ' * (len(lost) > 3)}{most}."
        )
    if richer := [names[at] for at in lost[:3] if moved is not None and moved[at] > 0]:
        sentences.append(
            f"That counts people where they live, and sites serve their neighbours too: it holds although more supply "
            f"goes to {joined(richer)}."
        )
    if shut_out := [names[at] for at in lost if after[at] < 0.005]:
        sentences.append(f"Nobody would be served from {joined(shut_out, 3)}.")
    if (group := first_gainer(sides)) is not None:
        before, after, lost = falls(instance.groups.members[[group]].toarray()[0], 0.05)
        if (worst := max(lost, key=(before - after).__getitem__, default=None)) is not None:
            sentences.append(
                f"The {instance.groups.names[group]} group's own chance of service would fall in "
                f"{counted(len(lost), 'location')}: in {names[worst]}, from {percent(before[worst], 0)} to "
                f"{percent(after[worst], 0)}."
            )
    return sentences


def unused(outcome: "Outcome", instance: Instance) -> float:
    """Of the outcome's own supply: two shipping lists may not place the same amount."""
    supply = round(outcome.means.total / outcome.utilization) if outcome.means.total else instance.supply_total
    return supply - rounded(outcome.means.total)


def beyond_shipments(verdict: "Verdict", plan: Plan) -> list[str]:
    """What a rule at the door would add to a list that assumes none."""
    if not verdict.gain:
        return []
    sides, start = verdict.sides, f"To go further, sites could also use {named(verdict.recommended)}."
    return [start, *first_gain(sides), losses(sides), *lawfulness(plan, verdict.recommended)]


def with_central_booking(verdict: "Verdict") -> list[str]:
    """What a policy that can't be run from paper would add."""
    if not verdict.booked:
        return []
    name, gain = verdict.booked
    if 0 < gain.high < 0.001 * gain.scale:
        adds = "would add next to nothing for"
    elif gain.low > 0:
        adds = f"would serve about {percent(gain.estimate / gain.scale, 0 if gain.is_found else 1)} more of"
    elif gain.high <= 0:
        adds = "would do no better for"
    else:
        adds = f"would add little, at most {percent(gain.high / gain.scale)}, for" if not gain.is_open else ""
    more = rounded(verdict.outcomes[name].means.total) - rounded(verdict.advised.means.total)
    in_all = f", and would serve {persons(more, 'more')} in all" if gain.direction[-1] > 0 and more > 0 else ""
    return [
        f"If one system decided every booking, {named(name)} {adds or 'might or might not do better for'} the "
        f"worst-off group{in_all}."
    ]


def asked(plan: Plan, policy: str, is_drafted: bool = True) -> list[str]:
    """The personal attributes that a policy goes by, beyond those that settle who may use a resource."""
    from epora_core.policies import STEERING, Allowance
    from epora_core.policies.allowance.kinds import kinds_of
    from epora_core.reporting.sheets.content import sheets_of

    attributes = personal_attributes(plan.instance) if policy in STEERING else []
    if not attributes or policy != Allowance.name:
        return attributes
    if not is_drafted or len(plan.instance.places) > _MOST_READ:
        return [name for name in attributes if name in plan.instance.groups.attributes]
    # Sheets whose lines are all open to anyone ask nothing.
    return [name for name in sheets_of(plan).asked if name not in kinds_of(plan.instance).required]


def lawfulness(plan: Plan, policy: str) -> list[str]:
    return [LAWFULNESS] * bool(asked(plan, policy))


def door_steps(verdict: "Verdict", plan: Plan) -> list[str]:
    from epora_core.policies import POLICIES

    today, steps = verdict.shares[0], lawfulness(plan, verdict.recommended)
    if verdict.gain and POLICIES[verdict.recommended].on_paper:
        steps.append("Print the site sheets, and have each site follow its own.")
    elif verdict.gain:
        steps.append(f"Have your booking system decide each arrival by {named(verdict.recommended)}.")
    if today.under_represented:
        steps.append(f"Find out why few come from {the_groups(today, today.under_represented)}.")
    if verdict.decision == "unsettled":
        steps.append("Simulate more runs, to see whether another rule does better.")
    return steps


def losses(sides: "Sides") -> str:
    if not (listed := sides.shifts(-1)):
        return "No group would clearly lose."
    parts = [f"{fewer(each)} ({percent(1 - each.after / each.before)} fewer)" for each in listed[:3]]
    parts += [f"fewer in {counted(len(listed) - 3, 'other group')}"] * (len(listed) > 3)
    return f"{joined(parts)} would be served."


def fewer(shift: "Shift") -> str:
    count = rounded(shift.before) - rounded(shift.after) or shift.before - shift.after
    return f"{persons(count, 'fewer')} " + (f"in the {shift.group} group" if shift.group else "with no target")


def option_title(result: Result, name: str) -> str:
    """Of a policy, or of a way of placing the supply."""
    from epora_core.policies import POLICIES
    from epora_core.reporting.shipments.sentences import OPTIONS

    return OPTIONS[name] if result.shipping else POLICIES[name].title if name in POLICIES else "Supply moved"


def with_option(result: Result, name: str, short: bool = False) -> str:
    if result.shipping:
        return "with fair shipments" + " and site sheets" * (name == "allowance")
    if result.levers and name == result.levers.places.name and not short:
        return "with supply moved between places"
    return f"with {option_title(result, name).lower()}"


def named(policy: str) -> str:
    from epora_core.policies import policy_label

    label = policy_label(policy)
    return label[0].lower() + label[1:]
