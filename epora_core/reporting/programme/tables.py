"""A programme's tables. The JSON and the exported files have the same rows."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date
from functools import partial

import numpy as np
import pandas as pd

from epora_core.model import totals
from epora_core.model.markers import UNKNOWN_GROUP, is_unknown
from epora_core.phrases import counted, joined
from epora_core.programme.books import Round
from epora_core.programme.ledger import Entry, Measure
from epora_core.programme.queries import Preview, queries_of
from epora_core.programme.replay import Replay
from epora_core.programme.state import State
from epora_core.reporting.formats.columns import SHARE, WHOLE, Column
from epora_core.reporting.formats.spreadsheets import as_csv
from epora_core.reporting.tables import table
from epora_core.result import Result

_MOST_BOXES = 16
COLUMNS = {
    "date": Column("Round", "The day on which the round began."),
    "state": Column("Status", "Whether its list was issued here or withdrawn, and whether its sites have reported."),
    "received": Column("Received", "New stock at the depot.", WHOLE),
    "shipped": Column("Shipped", "Units sent to the sites: as reported, or else as listed.", WHOLE),
    "served": Column("Served", "People served, at the sites that have reported.", WHOLE),
    "turned_away": Column("Turned away", "People turned away, at the sites that counted them.", WHOLE),
    "wasted": Column("Wasted", "Units reported as wasted, and those that had expired when the round began.", WHOLE),
    "expired": Column("Of which expired", "Units that went out of date before the round began.", WHOLE),
    "adjustment": Column("Adjustment", "Units that a count found missing. Below zero, more than the books had.", WHOLE),
    "on_hand": Column("On hand", "Units at the sites at the end of the round.", WHOLE),
    "name": Column("Location", "The location's name."),
    "site": Column("Site", "The site's name."),
    "resource": Column("Resource", "The resource's name."),
    "units": Column("Units", "Units on the books.", WHOLE),
    "group": Column("Group", "A targeted or a watched group."),
    "demand_file": Column("Demand file", "People expected in a round before anything was learned.", WHOLE),
    "demand": Column("Forecast", "People expected in the next round.", WHOLE),
    "low": Column("Low", "The lower end of a range that holds the true rate nine times in ten.", WHOLE),
    "high": Column("High", "The upper end of that range.", WHOLE),
    "so_far": Column("Served so far", "People of this group served up to the end of the round.", WHOLE),
    "share": Column("Share", "Its share of the people served whose group is known.", SHARE),
    "target": Column("Target", "The share that it should have.", SHARE),
    "gap": Column("Gap (people short)", "People short of the target share. Below zero, the group is ahead.", WHOLE),
    "floor_owed": Column(
        "Floor owed", "People whom the floor promised in the latest round, and aren't served yet.", WHOLE
    ),
    "entry": Column("Entry", "The entry's number in the ledger.", "d"),
    "entered_at": Column("Entered (UTC)", "When the entry was made."),
    "author": Column("By", "Who made it, where the dashboard has sign-in."),
    "what": Column("What", "What the entry did."),
    "figure": Column("Figure", "Which of the site's figures changes."),
    "before": Column("Before", "The figure in the ledger now.", WHOLE),
    "after": Column("After", "The figure once these reports are accepted.", WHOLE),
    "agency_sent": Column("Sent", "Units that were really shipped.", WHOLE),
    "epora_sent": Column("Epora would have sent", "Units on Epora's lists.", WHOLE),
    "difference": Column("Difference", "Epora's figure less the real one.", "+z,.0f"),
    "agency_locations": Column("Locations sent any", "Locations that were really shipped anything.", WHOLE),
    "epora_locations": Column("Under Epora", "Locations on Epora's list.", WHOLE),
    "moved": Column("Units moved", "Units that Epora would have sent to other locations.", WHOLE),
    "agency_served": Column("Served by what was sent", "People served, under the replay's assumptions.", WHOLE),
    "epora_served": Column("Served by Epora's lists", "People served, under the same assumptions.", WHOLE),
    "agency_share": Column("Share, as sent", "The group's share of the people served by what was sent.", SHARE),
    "epora_share": Column("Share, under Epora", "The group's share of the people served by Epora's lists.", SHARE),
}


def files(state: State) -> dict[str, Callable[[], bytes]]:
    builders = {
        "rounds": rounds,
        "on_hand": on_hand,
        "not_reported": not_reported,
        "forecast": forecast,
        "gaps": gaps,
        "queries": queries,
        "entries": entries,
        "figures": figures,
    }
    return {f"{name}.csv": partial(lambda build: as_csv(build(state)), build) for name, build in builders.items()}


def rounds(state: State) -> pd.DataFrame:
    rows = [
        (
            str(each.date),
            _state_of(state, each),
            each.received,
            int(each.shipped.sum()),
            int(each.served.sum()),
            int(each.of(Measure.TURNED_AWAY)["amount"].sum()),
            each.wasted,
            int(each.expired.sum()) + each.expired_in_reserve,
            int(each.adjustment.sum()),
            int(each.closing.sum()),
        )
        for each in state.rounds
    ]
    names = "date state received shipped served turned_away wasted expired adjustment on_hand"
    return pd.DataFrame(rows, columns=names.split())


def shown_rounds(state: State) -> pd.DataFrame:
    """The latest first. A figure that no site reported is blank, and a column with nothing in it is left out."""
    frame = rounds(state)
    for name, measure in ("served", Measure.SERVED), ("turned_away", Measure.TURNED_AWAY):
        frame[name] = frame[name].where(np.array([len(each.of(measure)) > 0 for each in state.rounds], bool))
    idle = [name for name in ("wasted", "expired", "adjustment") if not frame[name].any()]
    return frame.drop(columns=idle + ["turned_away"] * frame["turned_away"].isna().all().item())[::-1]


def _state_of(state: State, round: Round) -> str:
    desk = state.books.shelves.desk
    waiting, heard = len(set(desk[round.is_awaited])), round.has_reported.any()
    reports = "no reports" if not heard else f"{counted(waiting, 'site')} to report" if waiting else "all reported"
    was_issued = state.ledger.was_issued(round.date)
    return f"{'Issued' if round.issue else 'Withdrawn' if was_issued else 'Imported'}, {reports}"


def on_hand(state: State) -> pd.DataFrame:
    held = zip(state.books.shelves.sites, state.books.on_hand.tolist(), strict=True)
    rows = [(site.location, state.inputs.name(site.location), *site[1:], units) for site, units in held]
    return pd.DataFrame(sorted(rows), columns=["location", "name", "site", "resource", "units"])


def not_reported(state: State) -> pd.DataFrame:
    sites, rows = state.books.shelves.sites, dict[tuple[str, str, str, str | None], int]()
    for each in state.rounds:
        stock = each.stock
        for at in np.flatnonzero(each.is_awaited).tolist():
            key = str(each.date), sites[at].location, state.inputs.name(sites[at].location), sites[at].site
            rows[key] = rows.get(key, 0) + int(stock[at])
    return pd.DataFrame(
        sorted((*key, n) for key, n in rows.items()), columns=["date", "location", "name", "site", "units"]
    )


def forecast(state: State) -> pd.DataFrame:
    """A row for each location and its attributes' values, which come in columns of their own."""
    found, people = state.forecast, state.inputs.people
    numbers = {each: number for number, each in enumerate(dict.fromkeys(people))}
    whole = np.array([numbers[each] for each in people])
    amounts = {"demand_file": state.prior, "demand": found.demand, "low": found.low, "high": found.high}
    labels = pd.DataFrame([dict(each.labels) for each in numbers])
    places = {"location": [each.home for each in numbers], "name": [state.inputs.name(each.home) for each in numbers]}
    labels = labels.rename(columns=lambda name: f"{name} (attribute)" if name in (*places, *amounts) else name)
    sums = {name: totals(whole, own, len(numbers)) for name, own in amounts.items()}
    return pd.concat([pd.DataFrame(places), labels, pd.DataFrame(sums)], axis=1)


def forecast_by_location(state: State) -> pd.DataFrame:
    """Those that moved furthest from the demand file come first."""
    frame = (
        forecast(state).groupby(["location", "name"], as_index=False)[["demand_file", "demand", "low", "high"]].sum()
    )
    return frame.iloc[np.argsort(-(frame["demand"] - frame["demand_file"]).abs(), kind="stable"), 1:]


def forecast_by_group(state: State) -> pd.DataFrame:
    groups = state.inputs.instance.groups
    amounts = {"demand_file": groups.members @ state.prior, "demand": groups.members @ state.forecast.demand}
    return pd.DataFrame({"group": groups.names, **amounts})


def gaps(state: State) -> pd.DataFrame:
    rows = [
        (str(each.date), *row, watched)
        for watched in (False, True)
        for each, own in zip(state.rounds, state.standings(watched), strict=False)
        for row in zip(own.groups.names, own.served, own.share, own.groups.target, own.gap, strict=True)
    ]
    return pd.DataFrame(rows, columns=["date", "group", "so_far", "share", "target", "gap", "watched"])


def queries(state: State) -> pd.DataFrame:
    rows = [(str(query.round), *query[1:]) for each in state.rounds for query in queries_of(state, each)]
    return pd.DataFrame(rows, columns=["date", "site", "code", "text"])


def entries(state: State) -> pd.DataFrame:
    rows = [
        (e.number, f"{e.entered_at:%Y-%m-%d %H:%M}", e.author, described(state, e), e.number in state.ledger.undone)
        for e in state.ledger.entries
    ]
    return pd.DataFrame(rows, columns=["entry", "entered_at", "author", "what", "undone"])


def described(state: State, entry: Entry) -> str:
    detail = entry.detail
    match entry.kind:
        case "start":
            return f"Started from {joined(entry.sources)}"
        case "change":
            return f"Changed the files or settings, and went on with {joined(entry.sources)}"
        case "issue":
            return f"Issued the round of {entry.round}, with {sum(detail['stock'].values()):,} new units"
        case "report":
            days = sorted(map(date.fromordinal, set(entry.figures["round"].tolist())))
            when = str(days[0]) if len(days) == 1 else f"{len(days)} rounds from {days[0]}"
            return f"Recorded {joined(entry.sources, 2)} for {when}"
        case "overrule":
            who = " in ".join(
                filter(None, (detail["group"], detail["location"] and state.inputs.name(detail["location"])))
            )
            figure = (
                "the demand file's figure" if detail["demand"] is None else f"{detail['demand']:,.10g} people a round"
            )
            return f"Set the forecast for {who or 'everyone'} to {figure}"
    other = state.ledger.entries[detail["entry"] - 1]
    return f"Withdrew the round of {other.round}" if other.kind == "issue" else f"Undid entry {other.number}"


def figures(state: State) -> pd.DataFrame:
    """Every figure that was ever reported or listed, with its entry, so that any number can be traced."""
    ledger, rows = state.ledger, []
    who = [(each.home, "; ".join(f"{name}: {label}" for name, label in each.labels)) for each in ledger.people]
    for entry in ledger.entries:
        own = entry.figures[
            (entry.figures["measure"] <= Measure.LISTED) & (entry.figures["measure"] != Measure.EXPIRES)
        ]
        about = entry.entered_at.isoformat(), entry.author, entry.number in ledger.undone
        for day, measure, site, people, amount, part in own.tolist():
            when, source = date.fromordinal(day) if day else "", entry.sources[part] if entry.kind == "report" else ""
            what = *ledger.sites[site], *(who[people] if people >= 0 else ("", "")), Measure(measure).words, int(amount)
            rows.append((entry.number, str(when), *what, source, *about))
    names = "entry date location site resource lives_in people figure amount source entered_at author undone"
    return pd.DataFrame(rows, columns=names.split())


def proposed_list(result: Result) -> pd.DataFrame:
    return _filled_columns(table(result, "shipments"))


def issued_list(state: State, day: date) -> pd.DataFrame:
    listed = state.ledger.issues[day].of(Measure.LISTED)
    sites = (state.ledger.sites[number] for number in listed["site"].tolist())
    rows = [
        (state.inputs.name(site.location), *site[1:], units)
        for site, units in zip(sites, listed["amount"], strict=True)
    ]
    return _filled_columns(pd.DataFrame(rows, columns=["name", "site", "resource", "units"]))


def _filled_columns(frame: pd.DataFrame) -> pd.DataFrame:
    return frame[[name for name in ("name", "site", "resource", "units") if name in frame and frame[name].any()]]


def boxes(state: State) -> list[dict[str, str]]:
    """The groups by which a site's people are typed in: as many attributes as fit a form, and then the unknown."""
    dataset, found = state.inputs.dataset, [dict[str, str]()]
    watched = dict.fromkeys(dataset.watched.attributes if dataset.watched else ())
    for name in (*state.inputs.personal, *(name for name in watched if name not in dataset.place_attributes)):
        labels = [label for label in dataset.labels[name] if not is_unknown(label)]
        if 0 < len(found) * len(labels) <= _MOST_BOXES:
            found = [own | {name: label} for own in found for label in labels]
    return [*found, dict.fromkeys(found[0], UNKNOWN_GROUP)] if found[0] else found


def changes(preview: Preview) -> pd.DataFrame:
    """Corrections come before first reports."""
    rows = [(str(each.round), *each[1:]) for each in sorted(preview.changes, key=lambda each: each.before is None)]
    return pd.DataFrame(rows, columns=["date", "site", "figure", "before", "after"]).astype(
        {"before": float, "after": float}
    )


def replay_rounds(replay: Replay) -> pd.DataFrame:
    rows = [
        (
            str(each.date),
            *(int(side.sent.sum()) for side in (each.agency, each.epora)),
            *(np.count_nonzero(side.sent) for side in (each.agency, each.epora)),
            int(np.maximum(each.epora.sent - each.agency.sent, 0).sum()),
        )
        for each in replay.rounds
    ]
    return pd.DataFrame(
        rows, columns=["date", "agency_sent", "epora_sent", "agency_locations", "epora_locations", "moved"]
    )


def replay_groups(replay: Replay) -> pd.DataFrame:
    agency, epora = (replay.standing(replay.total(side)) for side in ("agency", "epora"))
    columns = {"group": agency.groups.names, "agency_served": agency.served, "epora_served": epora.served}
    shares = {"agency_share": agency.share, "epora_share": epora.share, "target": agency.groups.target}
    return pd.DataFrame(columns | {"difference": epora.served - agency.served} | shares)


def replay_groups_by_round(replay: Replay) -> pd.DataFrame:
    parts = (replay_groups(replace(replay, rounds=[each])).assign(date=str(each.date)) for each in replay.rounds)
    return pd.concat(parts)[["date", "group", "agency_served", "epora_served", "difference"]]


def replay_locations(replay: Replay) -> pd.DataFrame:
    """A row for each round and location that either side sent anything to."""
    places = replay.state.inputs.dataset.places
    rows = [
        (str(each.date), places.keys[at], places.names[at], int(each.agency.sent[at]), int(each.epora.sent[at]))
        for each in replay.rounds
        for at in np.flatnonzero(each.agency.sent + each.epora.sent)
    ]
    frame = pd.DataFrame(rows, columns=["date", "location", "name", "agency_sent", "epora_sent"])
    return frame.assign(difference=frame["epora_sent"] - frame["agency_sent"])


def replay_totals(replay: Replay) -> pd.DataFrame:
    """By location over all rounds, the largest difference first."""
    frame = replay_locations(replay).drop(columns="date").groupby(["location", "name"], as_index=False).sum()
    return frame.iloc[np.argsort(-frame["difference"].abs(), kind="stable"), 1:]


REPLAY_TABLES = {
    "rounds": replay_rounds,
    "groups": replay_groups,
    "groups_by_round": replay_groups_by_round,
    "locations": replay_locations,
}


def replay_files(replay: Replay) -> dict[str, Callable[[], bytes]]:
    return {
        f"replay_{name}.csv": partial(lambda build: as_csv(build(replay)), build)
        for name, build in REPLAY_TABLES.items()
    }
