"""A programme in words: where it stands, what a report would change, and the replay."""

import numpy as np
import pandas as pd

from epora_core.model import ratio
from epora_core.phrases import counted, joined, percent, persons
from epora_core.programme.books import Round
from epora_core.programme.expiry import expiring
from epora_core.programme.hindsight import against_issue, forecast_score
from epora_core.programme.ledger import Measure, Site
from epora_core.programme.queries import Preview, Query, queries_of
from epora_core.programme.replay import Replay
from epora_core.programme.state import State
from epora_core.reporting.blocks import table_block
from epora_core.reporting.formats.blocks import Block
from epora_core.reporting.programme import tables
from epora_core.reporting.shipments.sentences import summary
from epora_core.result import Result

_MOST_LINES, _MOST_ROWS = 10, 10
GROUPS = "Groups"
BY_SITE = (
    "Each location was taken to be where its people were served. If it is where they live, say so (--by residence)."
)
REPLAY_ASSUMES = (
    "Epora had the units that were shipped in each round, in the programme's packs, with nothing held back or pinned. "
    "What didn't fill a pack wasn't sent.",
    "Its forecast came from the demand file and the real reports of earlier rounds only. Its record of who had been "
    "served came from its own earlier lists.",
    "The people served are estimates on both sides. People use their own location's sites, or the nearest if it has "
    "none, and are served first come, first served. Unused stock is kept for the next round until it expires.",
    "The same people would have come under either list: those whom the forecast expects, given that round's reports.",
    "Any site could have taken its shipment, within the supply file's limits. The agency may have had reasons that "
    "these files don't show, such as cold storage or who was eligible at the time.",
)


def in_full(state: State) -> list[Block]:
    headed = (block for title, own in sections(state).items() for block in (Block("heading", title), *own))
    return [*overview(state), *attention(state), *headed]


def sections(state: State) -> dict[str, list[Block]]:
    parts = {
        "Rounds": rounds(state),
        GROUPS: groups(state),
        "Against the plan": against_plan(state),
        "The forecast": forecast(state),
    }
    return {title: own for title, own in parts.items() if own}


def overview(state: State) -> list[Block]:
    return [Block("lead", next_step(state)), Block("text", balance(state))]


def silent_sites(state: State, round: Round) -> list[str]:
    sites = (state.books.shelves.sites[at]._replace(resource=None) for at in np.flatnonzero(round.is_awaited))
    return sorted(set(map(state.inputs.title, sites)))


def sites_to_ask(state: State) -> dict[str, Site]:
    """Every site by its title, starting with those that the latest round is waiting for."""
    sites = {
        state.inputs.title(site): site for site in (own._replace(resource=None) for own in state.books.shelves.sites)
    }
    late = set(silent_sites(state, state.rounds[-1])) if state.rounds else set()
    return {title: sites[title] for title in sorted(sites, key=lambda title: (title not in late, title))}


def awaits_reports(state: State) -> bool:
    """Whether the latest round was issued, and no site has reported on it yet."""
    return any(each.issue and each.is_awaited.any() and not each.has_reported.any() for each in state.rounds[-1:])


def next_step(state: State) -> str:
    if not state.rounds:
        return "Next: issue the first round, or record the rounds that have already happened."
    latest = state.rounds[-1]
    if awaits_reports(state):
        return f"Next: record the sites' reports for the round of {latest.date}."
    if latest.has_reported.any() and (silent := silent_sites(state, latest)):
        late = f"the reports for {latest.date} from {counted(len(silent), 'site')}"
        return f"Next: get {late}, or issue the round of {state.next_date} without them."
    return f"Next: issue the round of {state.next_date}."


def account(state: State) -> dict[str, int]:
    """The first is the sum of the others."""
    books = state.books
    return {
        "received": books.received,
        "reserve": sum(books.reserve.values()),
        "on_hand": int(books.on_hand.sum()),
        "served": sum(int(each.served.sum()) for each in state.rounds),
        "wasted": sum(each.wasted for each in state.rounds) + books.expired_since,
        "committed": sum(int(each.committed.sum()) for each in state.rounds),
        "adjustment": sum(int(each.adjustment.sum()) for each in state.rounds),
    }


def balance(state: State) -> str:
    sums = account(state)
    if not any(sums.values()):
        return "No stock has been received yet."
    parts = [f"{sums['served']:,} were handed out", f"{sums['on_hand']:,} are on hand at the sites"]
    parts += [f"{sums['reserve']:,} are in reserve", *[f"{sums['wasted']:,} were wasted"] * bool(sums["wasted"])]
    parts += [f"{sums['committed']:,} went to people already booked"] * bool(sums["committed"])
    text = f"Of the {counted(sums['received'], 'unit')} received, {joined(parts)}."
    adjustments = np.concatenate([[0], *(each.adjustment for each in state.rounds)])
    if missing := adjustments[adjustments > 0].sum():
        text += f" Counts of stock found {missing:,} missing."
    if extra := -adjustments[adjustments < 0].sum():
        text += f" Some sites' figures add up to {extra:,} more than they had, which is an adjustment below zero."
    if state.rounds and state.rounds[-1].is_awaited.any():
        text += " A site's stock stays on the books until it reports."
    return text


def attention(state: State) -> list[Block]:
    """Who hasn't reported, figures to query, and stock that will expire."""
    late = [
        f"{each.date}: {joined(silent, 8)}."
        for each in reversed(state.rounds)
        if each.has_reported.any() and (silent := silent_sites(state, each))
    ]
    queries = [query for each in reversed(state.rounds) for query in queries_of(state, each)]
    lists = {
        "These sites haven't reported:": late,
        "Ask these sites about their figures:": _worded(queries),
        "At the forecast's rate, this stock will expire unused:": expiry(state),
    }
    return [block for text, lines in lists.items() if lines for block in (Block("text", text), _bullets(lines))]


def expiry(state: State) -> list[str]:
    lines = []
    for each in sorted(expiring(state), key=lambda each: (each.last_day, -each.units)):
        where = "in the reserve" if each.location is None else f"in {state.inputs.name(each.location)}"
        moves = joined(f"{units:,} to {state.inputs.name(location)}" for location, units in each.moves)
        remedy = f"Move {moves}." if moves else "No other location is expected to need it in time."
        lines.append(f"{counted(each.units, 'unit')} {where}, good until {each.last_day}. {remedy}")
    return lines


def rounds(state: State) -> list[Block]:
    caption = "The rounds, the latest first. n/a means not reported."
    return [_table(tables.shown_rounds(state), caption, 40)] if state.rounds else []


def groups(state: State) -> list[Block]:
    frame, blocks = tables.gaps(state), []
    if frame.empty or not frame["so_far"].any():
        return []
    frame = frame[frame["date"] == frame["date"].max()]
    for watched, caption in (False, "Everyone served so far."), (True, "Watched groups. They bear on no decision."):
        own = frame[frame["watched"] == watched].drop(columns=["date", "watched"])
        if not watched and state.rounds[-1].has_reported.any() and (state.floor_owed >= 1).any():
            own = own.assign(floor_owed=state.floor_owed)
            caption += " The floor promises every group some service in each round, even a group that is ahead."
        if len(own) and (unknown := state.standings(watched)[-1].unknown.max()) >= 1:
            caption += f" The shares leave out {persons(unknown)} whose group wasn't recorded."
        if own["so_far"].any():
            blocks.append(_table(own.sort_values("gap", ascending=False), caption, 40))
    return blocks


def latest_reported(state: State) -> Round | None:
    return next((each for each in reversed(state.rounds) if each.issue and each.has_reported.any()), None)


def against_plan(state: State) -> list[Block]:
    if not (round := latest_reported(state)):
        return []
    if not (found := against_issue(state, round)):
        return [Block("text", f"Too few sites have reported to compare the round of {round.date} with its plan.")]
    lines, groups, places = [], found.groups, found.places
    if groups.is_flagged.any():
        own = zip(groups.keys, groups.served, groups.planned, groups.is_flagged, strict=True)
        who = joined(f"{key} ({served:,.0f}, against {share:,.0f})" for key, served, share, is_off in own if is_off)
        lines.append(
            f"Among those served, these groups are further from the plan's shares than chance explains: {who}."
        )
    elif groups.keys:
        lines.append("No group's share differs from the plan's by more than chance explains.")
    whole = places.planned * ratio(found.planned, places.served.sum(), 0)
    for side, is_on_it in ("behind", places.served < places.planned), ("ahead of", places.served > places.planned):
        order = [
            at for at in np.argsort(-np.abs(places.served - places.planned)) if places.is_flagged[at] & is_on_it[at]
        ]
        names = (f"{state.inputs.name(places.keys[at])} ({places.served[at]:,.0f} of {whole[at]:,.0f})" for at in order)
        lines += [f"In serving their plan, these locations are {side} the rest: {joined(names)}."] * bool(order)
    if places.keys and not places.is_flagged.any():
        lines.append("No location's share differs from the plan's by more than chance explains.")
    where = "the locations that have reported" if round.is_awaited.any() else "the sites"
    first = f"In the round of {round.date}, {where} served {persons(found.served)}. The plan had {found.planned:,.0f}."
    return [Block("text", " ".join([first, *lines]))]


def forecast(state: State) -> list[Block]:
    if not (text := state.forecast_note):
        return [
            Block(
                "text", f"No site has reported yet, so the forecast is the demand file's {persons(state.prior.sum())}."
            )
        ]
    if state.once:
        text += " Each person is served once, so those already served have left the forecast."
    blocks = [Block("text", text), *(Block("text", line) for line in _score(state))]
    if own := [
        tables.described(state, entry) + f" (entry {entry.number})." for entry in state.ledger.in_force("overrule")
    ]:
        blocks += [
            Block(
                "text",
                "Your own figures stand in place of what was learned, whose ranges are widened to hold them:",
            ),
            _bullets(own),
        ]
    caption = "The forecast by location, those furthest from the demand file first."
    return [
        *blocks,
        _table(tables.forecast_by_group(state), "The forecast by group.", 40),
        _table(tables.forecast_by_location(state), caption),
    ]


def _score(state: State) -> list[str]:
    if not (round := latest_reported(state)) or not (score := forecast_score(state, round)):
        return []
    lines = []
    if score.locations:
        lines.append(
            f"In the round of {round.date}, everyone who came was counted in {counted(score.locations, 'location')}. "
            f"{score.came:,.0f} came there, and the forecast had {score.forecast:,.0f}. Location by location, it was "
            f"off by {persons(score.error)} in all."
        )
        if abs(score.error - score.demand_file_error) >= 0.5:
            lines[0] += f" The demand file was off by {score.demand_file_error:,.0f}."
    if score.sold_out:
        lines.append(
            f"In {counted(score.sold_out, 'location')}, stock or a line ran out in the round of {round.date}, so more "
            f"may have come than were served. Of those, {score.above_forecast:,} served more than was forecast. Counts "
            "of the people turned away, from every site that ran out, would show how many came."
        )
    return lines


def proposal(result: Result) -> list[Block]:
    """The list's own summary, and only the warnings that are new in this round."""
    warnings = [warning for warning in result.warnings if warning not in result.dataset.warnings]
    return [Block("text", " ".join(summary(result))), *(Block("alert", warning) for warning in warnings)]


def entries(state: State) -> list[Block]:
    return [Block("bullets", items=entry_lines(state))]


def entry_lines(state: State) -> list[str]:
    frame = tables.entries(state)
    return [
        f"Entry {number}, {when} UTC{f', by {author}' * bool(author)}: {what}.{' Undone.' * undone}"
        for number, when, author, what, undone in frame.itertuples(index=False)
    ]


def preview(found: Preview) -> list[Block]:
    if not found.changes:
        said = "These figures are in the ledger already" if found.reports.figures else "No figure is filled in"
        return [Block("text", f"{said}, so nothing changes.")]
    old = {each.date: each for each in found.before.rounds}
    days = {change.round for change in found.changes}
    lines = [_difference(found.after, old.get(each.date), each) for each in found.after.rounds if each.date in days]
    corrected = sum(change.before is not None for change in found.changes)
    kinds = {"new figure": len(found.changes) - corrected, "correction": corrected}
    what = joined(counted(count, kind) for kind, count in kinds.items() if count)
    blocks = [Block("text", f"{what}, for {counted(len(days), 'round')}."), _bullets(lines)]
    blocks += queried(found.queries)
    if corrected:
        blocks.append(_table(tables.changes(found).head(corrected), "The figures that are replaced."))
    return blocks


def _difference(state: State, old: Round | None, new: Round) -> str:
    def figures(round: Round) -> dict[str, float | None]:
        served, refused = round.of(Measure.SERVED), round.of(Measure.TURNED_AWAY)
        return {
            "shipped": round.shipped.sum(),
            "served": served["amount"].sum() if len(served) else None,
            "turned away": refused["amount"].sum() if len(refused) else None,
            "wasted": round.wasted or None,
            "on hand": round.closing.sum(),
        }

    before, parts = figures(old) if old else {}, []
    for name, amount in figures(new).items():
        if amount is not None and amount != (was := before.get(name)):
            parts.append(f"{amount:,.0f} {name}" + (f" (was {was:,.0f})" if was is not None else ""))
    text = f"{new.date}{'' if old else ', a new round'}: {', '.join(parts) or 'the totals stay the same'}."
    if new.has_reported.any() and (silent := silent_sites(state, new)):
        text += f" Still to report: {joined(silent)}."
    return text


def replay(found: Replay) -> list[Block]:
    by_round, by_group = tables.replay_rounds(found), tables.replay_groups(found)
    by_place, moved, sent = tables.replay_totals(found), by_round["moved"].sum(), by_round["agency_sent"].sum()
    if by_round["epora_sent"].sum() == sent and not moved:
        lines = ["Epora would have sent every location what it was sent, in every round."]
    else:
        lines = [
            f"Over {counted(len(by_round), 'round')}, Epora would have sent {moved:,} of the {sent:,} units "
            f"({percent(moved / sent, 0)}) to other locations."
        ]
    for sign, verb in (1, "gained"), (-1, "lost"):
        for frame, name, unit in (by_group, "group", "people served"), (by_place, "name", "units"):
            own = frame[sign * frame["difference"] >= 1].sort_values("difference", ascending=sign < 0)
            if len(own):
                who = joined(
                    (f"{label} ({abs(n):,.0f})" for label, n in zip(own[name], own["difference"], strict=True)), 3
                )
                lines.append(f"By {'location' if name == 'name' else name}, these would have {verb}, in {unit}: {who}.")
    reported = sum(int(each.served.sum()) for each in found.state.rounds)
    estimates = "The people served are estimates." + f" The sites reported {reported:,} in all." * bool(reported)
    return [
        Block("text", lines[0]),
        *([Block("bullets", items=lines[1:])] if lines[1:] else []),
        _table(by_round, "Round by round.", 60),
        _table(by_group, f"By group, over all rounds. {estimates}", 40),
        _table(by_place, "By location, over all rounds, the largest differences first."),
        Block("text", "The replay assumes that:"),
        Block("bullets", items=list(REPLAY_ASSUMES)),
    ]


def queried(queries: list[Query]) -> list[Block]:
    return [Block("alert", line) for line in _shortened([f"Query for {line}" for line in _worded(queries)])]


def _worded(queries: list[Query]) -> list[str]:
    return [f"{query.round}: {query.text}" for query in queries]


def _shortened(lines: list[str]) -> list[str]:
    return lines if len(lines) <= _MOST_LINES + 1 else [*lines[:_MOST_LINES], f"And {len(lines) - _MOST_LINES:,} more."]


def _bullets(lines: list[str]) -> Block:
    return Block("bullets", items=_shortened(lines))


def _table(frame: pd.DataFrame, caption: str, most: int = _MOST_ROWS) -> Block:
    more = f" The first {most} of {len(frame):,} rows." * (len(frame) > most)
    return table_block(frame.head(most), caption + more, tables.COLUMNS)
