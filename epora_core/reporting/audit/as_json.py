"""The record as JSON values. docs/record.md describes every key."""

from typing import Any

from epora_core.auditing.planned import Comparison
from epora_core.auditing.standing import Standing
from epora_core.reporting.audit.sentences import as_date, summary
from epora_core.reporting.formats.json_values import interval, records
from epora_core.result import Review


def with_record(document: dict[str, Any], result: Review) -> dict[str, Any]:
    """Adds `record`, and the audit's keys to each of `groups` and `watched`."""
    if not (audit := result.audit):
        return document
    for key, standing in ("groups", audit.standing), ("watched", audit.watched):
        rows = document.setdefault(key, {})
        for name, row in _groups(standing).items() if standing else ():
            rows[name] = rows.get(name, {}) | row
    standing, names = audit.standing, audit.standing.groups.names
    record: dict[str, Any] = {
        "summary": " ".join(summary(result)),
        "served": standing.total,
        "unknown": dict(zip(standing.groups.attributes, standing.unknown.tolist(), strict=True)),
        "no_location": audit.unplaced,
        "gap": standing.total_gap,
        "behind": [names[at] for at in standing.behind],
        "trend": [],
    }
    if watched := audit.watched:
        record["watched_behind"] = [watched.groups.names[at] for at in watched.behind]
        record["unknown"] |= dict(zip(watched.groups.attributes, watched.unknown.tolist(), strict=True))
    if trend := audit.trend:
        record["trend"] = records(
            date=[as_date(day).isoformat() for day in trend.days],
            served=[each.total for each in trend.standings],
            groups=[dict(zip(names, records(served=e.served, share=e.share), strict=True)) for e in trend.standings],
        )
    if found := result.catch_up:
        record["catch_up"] = {
            "gap_after": found.after.total_gap,
            "closed": found.closed,
            "more_rounds": found.more_rounds,
        }
    if planned := result.against_plan:
        record["against_plan"] = {
            "last_round": planned.is_last_round,
            "served": planned.served,
            "planned": planned.planned,
            "groups": _compared(planned.groups),
            "locations": _compared(planned.places),
        }
    return document | {"record": record}


def standing_columns(standing: Standing) -> dict[str, Any]:
    """A row a group, for the tables too."""
    groups = standing.groups
    columns = {"group": groups.names, "attribute": groups.attributes, "so_far": standing.served}
    columns |= {"share": standing.share, "target": groups.target}
    return columns | {
        n: getattr(standing, n) for n in ("gap", "gap_points", "rsr", "unknown", "share_low", "share_high")
    }


def _groups(standing: Standing) -> dict[str, dict[str, Any]]:
    columns = standing_columns(standing)
    names, low, high, _ = map(columns.pop, ("group", "share_low", "share_high", "unknown"))
    return dict(
        zip(names, records(served=columns.pop("so_far"), **columns, share_bounds=map(interval, low, high)), strict=True)
    )


def _compared(rows: Comparison) -> dict[str, dict[str, Any]]:
    found = records(served=rows.served, planned=rows.planned, beyond_chance=rows.is_flagged)
    return dict(zip(rows.keys, found, strict=True))
