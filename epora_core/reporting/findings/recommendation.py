"""Which rule to follow, what it gains and who pays."""

from typing import TYPE_CHECKING

from epora_core.model import Instance
from epora_core.phrases import counted, joined, people, percent, persons, rounded
from epora_core.planning.plan import Plan
from epora_core.reporting.findings.fairness import the_groups
from epora_core.reporting.findings.lawfulness import LAWFULNESS, personal_attributes

if TYPE_CHECKING:
    from epora_core.advice.gains import Gain
    from epora_core.advice.sides import Shift, Sides
    from epora_core.advice.verdict import Verdict
    from epora_core.simulation.estimates import Outcome


def headline(verdict: "Verdict") -> str:
    today = verdict.shares[0]
    if verdict.decision == "change":
        return f"Recommended: {_named(verdict.recommended)} in place of first come, first served."
    if verdict.decision == "untried":
        return "Only first come, first served was tried. Add other policies to see whether one does better."
    if verdict.decision == "unsettled":
        return (
            f"Keep first come, first served for now: it can't be told apart from {joined(map(_named, verdict.level))}, "
            f"even in {counted(verdict.runs, 'simulated period')}."
        )
    if today.under_served or (verdict.booked and verdict.booked[1].is_found):
        rule = "rule that staff can run from paper" if verdict.booked else "rule tried"
        return f"Keep first come, first served: no {rule} does much better for the worst-off group."
    return "No change is needed in whom sites serve: keep first come, first served."


def what_it_is(verdict: "Verdict") -> list[str]:
    from epora_core.policies import POLICIES

    if not verdict.gain:
        return []
    level = [f"It can't be told apart from {joined(map(_named, verdict.level))}."] * bool(verdict.level)
    return [POLICIES[verdict.recommended].summary, *first_gain(verdict.sides, verdict.gain), *level]


def first_gain(sides: "Sides", gain: "Gain | None" = None) -> list[str]:
    """Of the groups that surely gain, and on which the change was judged, the one that is worst off without it."""
    names, asr = sides.instance.groups.names, sides.outcomes[0].asr.by_group
    rank = {name: (bool(gain and not gain.among[at]), asr[at]) for at, name in enumerate(names)}
    gainers = sorted((each for each in sides.shifts(1) if each.group), key=lambda each: rank[each.group or ""])
    return [
        f"This would serve {persons(each.after)} {_who(each)} instead of {people(rounded(each.before))}."
        for each in gainers[:1]
    ]


def cost(sides: "Sides") -> list[str]:
    """Who loses by the change, and what it does to waste and travel."""
    assert sides.direction is not None
    usual, advised = sides.outcomes
    sentences = [_losses(sides)]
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


def unused(outcome: "Outcome", instance: Instance) -> float:
    """Of the outcome's own supply: two shipping lists may not place the same amount."""
    supply = round(outcome.means.total / outcome.utilization) if outcome.means.total else instance.supply_total
    return supply - rounded(outcome.means.total)


def beyond_shipments(verdict: "Verdict", plan: Plan) -> list[str]:
    """What a rule at the door would add to a list that assumes none."""
    if not verdict.gain:
        return []
    sides, start = verdict.sides, f"To go further, sites could also use {_named(verdict.recommended)}."
    return [start, *first_gain(sides, verdict.gain), _losses(sides), *lawfulness(plan, verdict.recommended)]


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
        f"If one system decided every booking, {_named(name)} {adds or 'might or might not do better for'} the "
        f"worst-off group{in_all}."
    ]


def lawfulness(plan: Plan, policy: str) -> list[str]:
    from epora_core.policies import STEERING, Allowance
    from epora_core.reporting.sheets.content import sheets_of

    asks = policy in STEERING and personal_attributes(plan.instance)
    # Sheets whose lines are all open to anyone ask nothing.
    return [LAWFULNESS] if asks and (policy != Allowance.name or sheets_of(plan).asked) else []


def door_steps(verdict: "Verdict", plan: Plan) -> list[str]:
    from epora_core.policies import POLICIES

    today, steps = verdict.shares[0], lawfulness(plan, verdict.recommended)
    if verdict.gain and POLICIES[verdict.recommended].on_paper:
        steps.append("Print the site sheets, and have each site follow its own.")
    elif verdict.gain:
        steps.append(f"Have your booking system decide each arrival by {_named(verdict.recommended)}.")
    if today.under_represented:
        steps.append(f"Find out why few come from {the_groups(today, today.under_represented)}.")
    if verdict.decision == "unsettled":
        steps.append("Simulate more runs, to see whether another rule does better.")
    return steps


def _losses(sides: "Sides") -> str:
    if not (listed := sides.shifts(-1)):
        return "No group would clearly lose."
    parts = [
        f"{persons(rounded(each.before) - rounded(each.after) or each.before - each.after, 'fewer')} {_who(each)} "
        f"({percent(1 - each.after / each.before)} fewer)"
        for each in listed[:3]
    ]
    parts += [f"fewer in {counted(len(listed) - 3, 'other group')}"] * (len(listed) > 3)
    return f"{joined(parts)} would be served."


def _who(shift: "Shift") -> str:
    return f"in the {shift.group} group" if shift.group else "with no target"


def _named(policy: str) -> str:
    from epora_core.policies import policy_label

    label = policy_label(policy)
    return label[0].lower() + label[1:]
