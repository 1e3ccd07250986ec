"""The record as tables."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from epora_core.auditing import AgainstPlan, Audit
from epora_core.auditing.standing import Standing
from epora_core.reporting.audit.as_json import standing_columns
from epora_core.reporting.audit.sentences import as_date
from epora_core.reporting.formats.columns import SHARE, WHOLE, Column
from epora_core.result import Review

TABLES = {
    "record": "Each group's share of the people served so far, against its target.",
    "record_watched": "The same for watched groups.",
    "record_locations": "Where each group's gap lies.",
    "record_trend": "Each group's share of everyone served up to each date.",
    "record_planned": "People served against the plan, for each group and location.",
}
COLUMNS = {
    "so_far": Column("Served so far", "People in the record.", WHOLE),
    "share": Column("Share served", "The group's people ÷ all served whose group is known.", SHARE),
    "gap": Column("Gap (people)", "People short of the target share. Below zero is ahead.", WHOLE),
    "gap_points": Column("Gap (points)", "Target share − share served, in percentage points.", "z.1f"),
    "share_low": Column("Lowest share", "Its share of everyone served, if nobody of unknown group is in it.", SHARE),
    "share_high": Column("Highest share", "Its share of everyone served, if all of unknown group are in it.", SHARE),
    "unknown": Column("Group unknown", "People served whose group isn't recorded, for this attribute.", WHOLE),
    "due": Column("Due by target", "The location's part of the group's target share of those served.", WHOLE),
    "date": Column("Date", "The last day counted."),
    "subject": Column("Group or location", "Who is counted."),
    "subject_kind": Column("Kind", "Whether the row is for a group or a location."),
    "actual": Column("Actual", "People served.", WHOLE),
    "by_plan": Column("By the plan", "The plan's share for them × the people actually served.", WHOLE),
    "difference": Column("Difference", "Actual − by the plan.", "+z,.0f"),
    "beyond_chance": Column("Beyond chance", "Whether it is more than chance explains, allowing for all the rows."),
}


def builders(result: Review) -> dict[str, Callable[[], pd.DataFrame]]:
    """The tables that this result has."""
    if not (audit := result.audit):
        return {}
    found: dict[str, Callable[[], pd.DataFrame]] = {"record": lambda: pd.DataFrame(standing_columns(audit.standing))}
    if watched := audit.watched:
        found["record_watched"] = lambda: pd.DataFrame(standing_columns(watched))
    both = [audit, *filter(None, [audit.watching])]
    if audit.has_places:
        found["record_locations"] = lambda: pd.concat(map(_locations, both), ignore_index=True)
    if audit.trend:
        found["record_trend"] = lambda: pd.concat(map(_trend, both), ignore_index=True)
    if audit.dataset.can_plan and "served" in result.scenario.files:
        found["record_planned"] = lambda: planned_table(audit, result.against_plan)
    return found


def shown_table(standing: Standing) -> pd.DataFrame:
    """For a page or the brief: the furthest behind first, and bounds only where some people's group is unknown."""
    frame = (
        pd.DataFrame(standing_columns(standing))
        .sort_values("rsr", kind="stable")
        .drop(columns=["attribute", "rsr", "unknown"])
    )
    return frame if (standing.unknown >= 1).any() else frame.drop(columns=["share_low", "share_high"])


def planned_table(audit: Audit, found: AgainstPlan | None) -> pd.DataFrame:
    assert found
    parts = [
        pd.DataFrame(
            {
                "subject_kind": kind,
                "subject": [names.get(key, key) for key in rows.keys],
                "actual": rows.served,
                "by_plan": rows.planned,
                "difference": rows.served - rows.planned,
                "beyond_chance": np.where(rows.is_flagged, "yes", "no"),
            }
        ).iloc[np.lexsort((-np.abs(rows.served - rows.planned), ~rows.is_flagged))]
        for kind, rows, names in (("group", found.groups, {}), ("location", found.places, audit.place_names))
    ]
    return pd.concat(parts, ignore_index=True)


def _locations(audit: Audit) -> pd.DataFrame:
    places, parts = audit.dataset.places, []
    for at, name in enumerate(audit.standing.groups.names):
        gaps = audit.place_gaps(at)
        columns = {"so_far": gaps.served, "due": gaps.due, "gap": gaps.gap}
        frame = pd.DataFrame({"location": places.keys, "name": places.names, "group": name} | columns)
        parts.append(frame[(gaps.served != 0) | (gaps.due != 0)])
    return pd.concat(parts, ignore_index=True)


def _trend(audit: Audit) -> pd.DataFrame:
    assert audit.trend
    parts = [
        pd.DataFrame(standing_columns(standing)).assign(date=as_date(day).isoformat())
        for day, standing in zip(audit.trend.days, audit.trend.standings, strict=True)
    ]
    return pd.concat(parts, ignore_index=True)[["date", "group", "so_far", "share", "target", "gap", "rsr"]]
