"""Which rule to follow, what it gains and who pays."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from epora_core.phrases import counted, joined, people, percent, persons, rounded
from epora_core.reporting.wording.lawfulness import LAWFULNESS, personal_attributes

if TYPE_CHECKING:
    from epora_core.advice.verdict import Shift, Verdict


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
    sentences = [POLICIES[verdict.recommended].summary]
    if gainers := [each for each in verdict.gainers if each.group]:
        names = verdict.instance.groups.names
        first = min(gainers, key=lambda each: verdict.today.asr.by_group[names.index(each.group)])
        sentences.append(
            f"This would serve {persons(first.after)} {_who(first)} instead of {people(rounded(first.before))}."
        )
    if verdict.level:
        sentences.append(f"It can't be told apart from {joined(map(_named, verdict.level))}.")
    return sentences


def cost(verdict: "Verdict") -> list[str]:
    """Who loses by the change, and what it does to waste and travel."""
    assert verdict.gain
    today, advised, supply = verdict.today, verdict.advised, verdict.instance.supply_total
    sentences = [f"{_shifts(verdict.losers)} would be served." if verdict.losers else "No group would clearly lose."]
    before, after = rounded(today.means.total), rounded(advised.means.total)
    if verdict.gain.direction[-1] * (after - before) > 0.001 * before:
        unused = f"{people(rounded(supply - after))} would go unused, against {people(rounded(supply - before))}"
        change = persons(abs(after - before), "more" if after > before else "fewer")
        sentences.append(f"In all, {change} would be served: supply for {unused}.")
    else:
        sentences.append("About as many would be served in all.")
    if today.means.away or advised.means.away:
        sentences.append(
            f"Of those served, {percent(advised.share_away)} would travel to another location, against "
            f"{percent(today.share_away)}."
        )
    return sentences


def with_central_booking(verdict: "Verdict") -> list[str]:
    """What a policy that can't be run from paper would add."""
    if not verdict.booked:
        return []
    name, gain = verdict.booked
    if gain.low > 0:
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


def lawfulness(verdict: "Verdict", policies: Iterable[str]) -> list[str]:
    from epora_core.policies import STEERING

    return [LAWFULNESS] if set(policies) & STEERING and personal_attributes(verdict.instance) else []


def door_steps(verdict: "Verdict") -> list[str]:
    from epora_core.policies import POLICIES

    names, today = verdict.instance.groups.names, verdict.shares[0]
    steps = lawfulness(verdict, [verdict.recommended])
    if verdict.gain and POLICIES[verdict.recommended].on_paper:
        steps.append("Print the site sheets, and have each site serve by its own and tally whom it serves.")
    elif verdict.gain:
        steps.append(f"Have your booking system decide each arrival by {_named(verdict.recommended)}.")
    if today.under_represented:
        steps.append(f"Find out why few come from {joined((names[at] for at in today.under_represented), 3)}.")
    if verdict.decision == "unsettled":
        steps.append("Simulate more runs, to see whether another rule does better.")
    return steps


def _shifts(shifts: "Iterable[Shift]") -> str:
    listed = list(shifts)
    parts = [
        f"{persons(rounded(each.before) - rounded(each.after) or each.before - each.after, 'fewer')} {_who(each)} "
        f"({percent(1 - each.after / each.before)} fewer)"
        for each in listed[:3]
    ]
    return joined(parts + [f"fewer in {counted(len(listed) - 3, 'other group')}"] * (len(listed) > 3))


def _who(shift: "Shift") -> str:
    return f"in the {shift.group} group" if shift.group else "with no target"


def _named(policy: str) -> str:
    from epora_core.policies import policy_label

    label = policy_label(policy)
    return label[0].lower() + label[1:]
