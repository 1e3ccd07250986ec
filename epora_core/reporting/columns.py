"""What each table and column means, and how it is headed and written for a reader."""

import math
from typing import Any

import pandas as pd

from epora_core.policies import POLICIES, policy_label
from epora_core.reporting.audit import tables as record_tables
from epora_core.reporting.column_styles import PEOPLE, RATIO, SHARE, WHOLE, Column
from epora_core.reporting.sheets import tables as sheet_tables
from epora_core.reporting.shipments import tables as shipment_tables

# Each has TABLES, COLUMNS, and `builders` for those of its tables that a result has.
PARTS = (record_tables, shipment_tables, sheet_tables)
TABLES = {
    "groups": "Each group's target, arrivals, plan and results.",
    "watched": "The same for watched groups, which bear on no decision.",
    "policies": "Each policy's results for its worst-off group, and overall.",
    "locations": "Supply, demand and unserved demand in each location.",
    "location_groups": "People expected, planned and served, for each group in each location.",
    "location_watched": "The same for each watched group.",
    "sites": "Each site's capacity and use.",
    "flows": "People planned from each location and group to each site.",
    "operating_rules": "SAMP's lottery: in each location and group, the share to admit and where to send them.",
    "decisions": "What each policy decided for each row of the arrival log, in the first run.",
    "reading_choices": "The filters, sums and differences with which each file was read.",
    "reconciliation": "For each file, what was read = what was used + what was set aside.",
}
_LOW, _HIGH = "The lower end of the 95% interval for ", "The upper end of the 95% interval for "
COLUMNS = {
    "group": Column("Group", "The group. Where there are several attributes, their values are joined by ×."),
    "attribute": Column("Attribute", "The column of the demand file that the group is a value of."),
    "target": Column("Target share", "The share of people served that the group should make up.", SHARE),
    "served_before": Column("Served before", "People served in earlier rounds.", PEOPLE),
    "demand": Column("Expected arrivals", "People forecast to come in the period.", PEOPLE),
    "share_of_arrivals": Column("Share of arrivals", "The group's expected arrivals ÷ everyone's.", SHARE),
    "kappa": Column(
        "Turnout against target (κ)", "Share of arrivals ÷ target share, counting any served before.", RATIO
    ),
    "planned": Column("Planned", "People that the plan serves. It is an average, so not always whole.", PEOPLE),
    "planned_share": Column("Planned share", "The group's planned people ÷ everyone planned.", SHARE),
    "planned_asr": Column("Planned coverage", "Planned ÷ (all arrivals × target), counting any served before.", RATIO),
    "policy": Column("Policy", "The rule for serving or turning away each person."),
    "worst_group": Column("Worst-off group", "The group with the lowest ASR."),
    "served": Column("Served", "Mean people served: exact where a formula exists, else simulated.", PEOPLE),
    "asr": Column("Coverage (ASR)", "Served ÷ (all arrivals × target). For a policy, its lowest.", RATIO),
    "asr_low": Column("ASR from", _LOW + "ASR.", RATIO),
    "asr_high": Column("ASR to", _HIGH + "ASR.", RATIO),
    "rsr": Column("Fairness (RSR)", "Share of those served ÷ target. For a policy, its lowest.", RATIO),
    "rsr_low": Column("RSR from", _LOW + "RSR.", RATIO),
    "rsr_high": Column("RSR to", _HIGH + "RSR.", RATIO),
    "competitive_ratio": Column("Competitive ratio", "The worst-off group's ASR ÷ s*.", RATIO),
    "guarantee": Column("Guarantee", "The competitive ratio proved for the policy, if any.", RATIO),
    "utilization": Column("Supply used", "People served ÷ total capacity.", SHARE),
    "share_served_away": Column("Served away", "The share served outside their own location.", SHARE),
    "basis": Column("Basis", "Whether the means come from a formula or from simulated runs."),
    "location": Column("Code", "The location's key: a US county's 5-digit FIPS code. It joins to the GeoJSON."),
    "name": Column("Location", "The location's name."),
    "capacity": Column("Capacity", "People that the supply can serve.", WHOLE),
    "nothing_in_reach": Column("Nothing in reach", "Expected arrivals with no supply in reach.", PEOPLE),
    "rationed": Column("Rationed", "Expected arrivals who can reach supply but aren't in the plan.", PEOPLE),
    "site": Column("Site", "The site's name, if the supply file gives one."),
    "resource": Column("Resource", "The product, if the supply file gives one."),
    "quota": Column("Quota", "The plan in whole people. Quotas add up, and never exceed a capacity.", WHOLE),
    "change": Column("Change", "Supply to add, or to take away if negative.", WHOLE),
    "to_location": Column("To code", "The key of the location that people are sent to."),
    "to_name": Column("Send to", "The name of the location that people are sent to."),
    "to_site": Column("To site", "The site that people are sent to."),
    "to_resource": Column("To resource", "The product that they get."),
    "share_to_admit": Column("Share to admit", "Of this location's arrivals in this group, the share to serve.", SHARE),
    "share_sent_here": Column("Share sent here", "Of those admitted, the share to send to this site.", SHARE),
    "row": Column("Row", "The row's number in the arrival log.", WHOLE),
    "time": Column("Time", "The time as the arrival log gives it."),
    "decision": Column("Decision", "Whether the person was served or turned away."),
    "table": Column("Table", "Which input the file is."),
    "file": Column("File", "The file's name."),
    "part": Column("Part", "Read, used, or set aside with the reason."),
    "choice": Column("Choice", "How the file was read, in words."),
    "rows": Column("Rows", "How many rows.", WHOLE),
    "amount": Column("Amount", "Their total, in the file's own units.", "z,.2f"),
    "examples": Column("Examples", "Some of the rows' labels."),
}
for _part in PARTS:
    TABLES |= _part.TABLES
    COLUMNS = _part.COLUMNS | COLUMNS


def describe(name: str) -> Column:
    """A column such as "paced_served" is the column "served" under one policy."""
    policy, _, rest = name.partition("_")
    if name in COLUMNS or policy not in POLICIES:
        return COLUMNS[name]
    title, meaning, style = COLUMNS[rest]
    return Column(f"{title}: {policy.upper()}", f"Under {policy.upper()}. {meaning}", style)


def written(value: Any, style: str) -> str:
    if not style:
        return str(value)
    return "n/a" if value is None or math.isnan(value) else format(value, style)


def for_screens(frame: pd.DataFrame) -> pd.DataFrame:
    """The table still as numbers, so that it sorts. They are rounded, since a screen reader says every digit."""
    styles = {name: style for name in frame if (style := describe(name).style)}
    shown = {name: frame[name] * (100 if style == SHARE else 1) for name, style in styles.items()}
    return _policies_by_name(frame).assign(**shown).round({name: int(style[-2]) for name, style in styles.items()})


def for_readers(frame: pd.DataFrame) -> pd.DataFrame:
    """The table as text, with headings in words."""
    frame = _policies_by_name(frame)
    columns = {name: describe(name) for name in frame}
    return pd.DataFrame({c.title: [written(v, c.style) for v in frame[name]] for name, c in columns.items()})


def _policies_by_name(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.assign(policy=frame["policy"].map(policy_label)) if "policy" in frame else frame
