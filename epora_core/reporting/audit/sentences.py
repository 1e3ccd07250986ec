"""The record in words. Shares are of the people whose group is known."""

from datetime import date, timedelta

import numpy as np

from epora_core.auditing import AgainstPlan, Audit, CatchUp
from epora_core.auditing.audit import PlaceGaps, Untargeted
from epora_core.auditing.catch_up import MOST_ROUNDS
from epora_core.auditing.planned import Comparison
from epora_core.auditing.standing import Standing
from epora_core.phrases import counted, joined, percent
from epora_core.result import Result, Review

# From this share of people in no known group, or in one with no target, the headline says so.
MANY_UNKNOWN = 0.05
WATCHED = "Watched groups. They are reported, and bear on no decision."
PLANNED = (
    "The plan's shares are applied to the people actually served. A difference is beyond chance if drawing that many "
    "people at the plan's shares would give one as large, in any row, less than one time in twenty."
)
_WHY = "The plan leaves no stock idle to even out shares, so who comes, reach and the floor all limit it."
_BASES = {
    "demand": "The group's target is split among locations by its expected arrivals in each.",
    "residents": "The group's target is split among locations by its adults in each, from the 2020 Census.",
    "served": "Each location is held against the overall target, so one where few of the group live shows a gap too. "
    "Add a demand file to allow for that.",
}


def summary(result: Review) -> list[str]:
    """The first sentence stands alone."""
    if not result.audit:
        return []
    first, *watched = (" ".join(headline(part)) for part in result.audit.parts)
    lines = [
        " ".join([first, *result.dataset.doubts]),
        *(f"Watched groups bear on no decision. {own}" for own in watched),
    ]
    return lines + ([this_round(result)] if isinstance(result, Result) else [])


def this_round(result: Result) -> str:
    assert result.audit and result.catch_up
    if result.audit.parts[0].is_watched:
        return "Every group is only watched, so this round's plan doesn't aim to close any gap."
    text, shipments = catching_up(result.catch_up), result.shipping
    if shipments and shipments.shipping.door == "open":
        gap = result.catch_up.gap_if(shipments.chosen.expected.means.by_type)
        if abs(gap - result.catch_up.after.total_gap) >= 1:
            text += (
                f" That takes site sheets: if sites serve whoever comes, the shipments leave a gap of {_people(gap)}."
            )
    return text


def headline(audit: Audit) -> list[str]:
    standing = audit.standing
    if standing.total <= 0:
        return ["Nobody has been served so far."]
    if not standing.known.any():
        return [f"None of the {_people(standing.total)} served so far has a recorded group, so no share is known."]
    at, unknown = standing.focus, standing.unknown[standing.focus]
    whom, lines = f"the {_people(standing.total)} served so far", []
    if unknown >= MANY_UNKNOWN * standing.total:
        lines.append(
            f"Of {whom}, {percent(unknown / standing.total)} have no recorded {standing.groups.attributes[at]}."
        )
        whom = "the rest"
    elif unknown >= 1:
        whom = f"the {_people(standing.known[at])} of known group served so far"
    closing = []
    if _is_crowded_out(others := audit.untargeted(at)):
        closing.append(f"{_no_target(others)} That lowers every other share, so the gaps may be overstated.")
    if not others.labels and others.room >= MANY_UNKNOWN:
        closing.append(
            f"The targets add up to {percent(1 - others.room)}, yet the file puts everyone of known group in one of "
            "their groups. That raises every share, so the gaps may be understated."
        )
    if not len(standing.behind):
        return [*lines, f"Among {whom}, no group is short of its target share.", *closing]
    share, target = _told_apart(standing.share[at], standing.groups.target[at])
    lines.append(
        f"The {standing.groups.names[at]} group is {_people(standing.gap[at])} short of its target: it makes up "
        f"{share} of {whom}, against {target}."
    )
    if not standing.is_beyond_chance[at]:
        lines.append("A gap of that size could be chance.")
    if len(audit.unlisted):
        unlisted = joined(standing.groups.names[each] for each in audit.unlisted)
        lines.append(f"The served file has no row for {unlisted}: check that it records them before relying on this.")
    return lines + closing


def _is_crowded_out(others: Untargeted) -> bool:
    return others.share - others.room >= MANY_UNKNOWN


def _no_target(others: Untargeted) -> str:
    return (
        f"People recorded as {joined(others.labels)} have no target, and are {percent(others.share)} of those of known "
        f"group, where the targets leave {percent(others.room)}."
    )


def details(audit: Audit) -> list[str]:
    standing, lines = audit.standing, []
    groups, at = standing.groups, standing.focus
    if len(standing.behind) > 1:
        short = (f"{groups.names[each]} ({standing.gap[each]:,.0f})" for each in standing.behind[1:])
        lines.append(f"Besides {groups.names[at]}, these are short of their targets, in people: {joined(short)}.")
    if (others := audit.untargeted(at)).labels and not _is_crowded_out(others):
        lines.append(f"{_no_target(others)} They count in the total.")
    if standing.known.any() and (blind := sorted({groups.attributes[g] for g in np.flatnonzero(standing.known == 0)})):
        lines.append(f"The served file gives nobody's {joined(blind)}, so those targets can't be checked.")
    return lines


def table_caption(standing: Standing) -> str:
    text = (
        "A group's gap is how many more of the people served would have had to be in it to meet its target share. "
        "Below zero, it is ahead."
    )
    if (standing.unknown >= 1).any():
        text += (
            " Shares are of the people whose group is known. The lowest and highest are of everyone, if none or all "
            "of the others are in the group."
        )
    return text


def unknown_group(standing: Standing) -> str | None:
    at = standing.focus
    if standing.unknown[at] < 1 or not standing.known[at]:
        return None
    name, target = standing.groups.names[at], standing.groups.target[at]
    text = (
        f"No {standing.groups.attributes[at]} is recorded for {_people(standing.unknown[at])}. Counting them, the "
        f"{name} group's share lies between {percent(standing.share_low[at])} and {percent(standing.share_high[at])}."
    )
    if standing.is_surely_behind[at]:
        return f"{text} It is short of its target whoever they are."
    if (needed := target * standing.total - standing.served[at]) <= 0:
        return f"{text} It meets its target whoever they are."
    return f"{text} It meets its target if at least {percent(min(needed / standing.unknown[at], 1))} of them are in it."


def where(audit: Audit, group: int, gaps: PlaceGaps) -> str:
    name, places = audit.standing.groups.names[group], audit.dataset.places.names
    widest = [at for at in np.argsort(-gaps.gap, kind="stable")[:3] if gaps.gap[at] >= 1]
    if not widest:
        return f"The {name} group isn't a whole person short in any location."
    text = f"The {name} group's gap is widest in {joined(f'{places[at]} ({gaps.gap[at]:,.0f})' for at in widest)}."
    if absent := [places[at] for at in widest if at not in audit.record.place]:
        text += f" The record has no rows for {joined(absent)}, so check that none are missing."
    return text


def map_method(audit: Audit, gaps: PlaceGaps) -> str:
    left_out = f" It leaves out {_people(audit.unplaced)} of no known location." if audit.unplaced >= 1 else ""
    return _BASES[gaps.basis] + left_out


def over_time(audit: Audit, group: int) -> str | None:
    """From the date by which half had been served, so that the first few people don't set the story."""
    if not (trend := audit.trend):
        return None
    last = trend.standings[-1]
    at = next(at for at, each in enumerate(trend.standings) if 2 * each.total >= last.total)
    at = min(at, len(trend.days) - 2)
    if np.isnan([then := trend.standings[at].share[group], now := last.share[group]]).any():
        return None
    first, final = (f"{day.day} {day:%B %Y}" for day in map(as_date, trend.days[[at, -1]]))
    subject = f"The {last.groups.names[group]} group's share of everyone served"
    if percent(then) == percent(now):
        return f"{subject} was {percent(now)} both by {first} and by {final}."
    return f"{subject} {'rose' if now > then else 'fell'} from {percent(then)} by {first} to {percent(now)} by {final}."


def as_date(day: float) -> date:
    return date(1970, 1, 1) + timedelta(days=int(day))


def catching_up(found: CatchUp) -> str:
    before, after = found.before.total_gap, found.after.total_gap
    if before < 1:
        if after < 1:
            return "There is no gap to close, and this round's plan opens none."
        return f"There is no gap to close, but this round's plan opens one of {_people(after)}. {_WHY}"
    gap = f"the groups' combined gap of {_people(before)}"
    if after < 1:
        return f"This round's plan closes {gap}."
    if found.closed <= -1:
        text = f"This round's plan widens {gap} to {after:,.0f}."
    elif found.closed < 1:
        text = f"This round's plan leaves {gap} as it is."
    else:
        text = f"This round's plan narrows {gap} to {after:,.0f}, closing {percent(found.closed / before)} of it."
    if found.more_rounds is None:
        if found.is_slow:
            return f"{text} Closing it would take more than {MOST_ROUNDS} rounds like this one."
        return f"{text} More rounds with this much stock and demand wouldn't close it. {_WHY}"
    rounds = counted(found.more_rounds, "more round")
    if found.more_rounds and found.is_shipped:
        return (
            f"{text} With a new list for the same stock each time, {rounds} could close it, if packs and storage allow."
        )
    return f"{text} {rounds} like this one would close it." if found.more_rounds else text


def against_the_plan(found: AgainstPlan, place_names: dict[str, str]) -> list[str]:
    if found.is_last_round:
        lines = [f"The last round served {_people(found.served)}, where its plan had {found.planned:,.0f}."]
    else:
        lines = [
            f"The record has {_people(found.served)}. A plan for this supply and demand, made as if nobody had been "
            f"served yet, has {found.planned:,.0f}."
        ]
    for kind, rows, names in ("group", found.groups, {}), ("location", found.places, place_names):
        if rows.is_flagged.any():
            lines.append(f"By {kind}, the difference from the plan is beyond chance for {_differences(rows, names)}.")
        elif rows.keys:
            lines.append(f"No {kind}'s share differs from the plan's by more than chance explains.")
    return lines


def _differences(rows: Comparison, names: dict[str, str]) -> str:
    difference = rows.served - rows.planned
    return joined(
        f"{names.get(rows.keys[at], rows.keys[at])} "
        f"({abs(difference[at]):,.0f} {'over' if difference[at] > 0 else 'under'})"
        for at in np.argsort(-np.abs(difference), kind="stable")
        if rows.is_flagged[at]
    )


def _people(count: float) -> str:
    return "1 person" if round(count) == 1 else f"{count:,.0f} people"


def _told_apart(first: float, second: float) -> tuple[str, str]:
    digits = next((digits for digits in range(1, 4) if percent(first, digits) != percent(second, digits)), 1)
    return percent(first, digits), percent(second, digits)
