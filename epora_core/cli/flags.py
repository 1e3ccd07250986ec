"""The flags that describe a scenario, and their help."""

from pathlib import Path
from typing import Any

from epora_core.schema import TABLES

# Flag (with _ for -) -> its type, placeholder and help. A flag left out keeps the scenario's own setting.
Flags = dict[str, tuple[Any, str, str]]
FILES: Flags = {
    **{role: (Path, "FILE", table.description) for role, table in TABLES.items()},
    "example": (str, "NAME", "minnesota, age-rural, by-place or national."),
    "scenario": (Path, "FILE", "A saved scenario.epora."),
    "supply_total": (float, "N", "Shared equally among listed sites, or else among locations by demand."),
    "supply_each": (float, "N", "The same capacity at each listed site, or at each location."),
    "targets_from": (str, "SOURCE", "census, demand or equal, in place of a targets file."),
}
SETTINGS: Flags = {
    "reach": (
        str,
        "REACH",
        "same, adjacent (the default), all, or a limit such as 25mi, 40km or 30min.",
    ),
    "scarcity": (float, "R", "Scale demand to R × supply."),
    "min_capacity": (int, "N", "Drop smaller sites."),
    "plan": (str, "PLAN", "balanced (the default) or paper."),
    "untargeted": (str, "RULE", "leftover (the default) or share."),
    "turnout": (list[str], "GROUP=FACTOR", "Multiply a group's forecast arrivals. Repeatable."),
    "supply_factor": (float, "X", "Multiply all supply: 0.8 is 20% less."),
    "demand_change": (float, "X", "Multiply all demand, after any scarcity: 1.2 is 20% more."),
    "weight": (list[str], "GROUP=FACTOR", "Multiply a group's target, keeping its attribute's sum. Repeatable."),
    "period_left": (float, "P", "The share of the forecast still to come."),
    "floor": (float, "F", "The share of an equal chance that everyone keeps (0.5 with ship or --served, else 0)."),
    "band": (list[str], "COLUMN=CUTS", "Groups of places: cuts such as 0.25,0.5, or a number of bands. Repeatable."),
    "band_names": (list[str], "COLUMN=NAMES", "A column's bands from the lowest up, such as Low,High. Repeatable."),
    "watch": (list[str], "ATTRIBUTE", "Report its groups, and let them bear on no decision. Repeatable."),
    "goal": (float, "S", "The s* that remedies aim for."),
    "title": (str, "TEXT", "The title of the reports."),
    "notice": (str, "TEXT", "Your own notice and appeal wording, printed on every site sheet."),
}
READING: Flags = {
    "state": (str, "STATE", "The state that county names are in; rows of other states are set aside."),
    "suppressed": (float, "N", "What a suppressed cell counts as (0 by default)."),
    "skip_unmatched": (bool, "", "Set aside rows whose place can't be matched."),
    "target_unit": (str, "UNIT", "share, percent or count."),
    "match_place": (list[str], "TYPED=MEANT", "Accept a match for a place. Repeatable."),
    "match_group": (list[str], "TARGET=LABEL", "Match a target to a demand label. Repeatable."),
    "centres": (str, "KIND", "Where a location's people live: population (the default) or geometric."),
    "encoding": (str, "NAME", "The text files' encoding, such as cp1252."),
    "decimal": (str, "MARK", "point or comma."),
}
BY_FILE: Flags = {
    "sheet": (str, "NAME", "The sheet or layer to read."),
    "column": (list[str], "FIELD=HEADER", "The column that holds a field. An amount may be A + B - C. Repeatable."),
    "filter": (
        list[str],
        "HEADER=VALUE",
        "Keep a value, a range A..B or each place's latest; * adds all up; != excludes. Repeatable.",
    ),
    "is_total": (list[str], "LABEL=yes|no", "Whether rows with this label add up other rows. Repeatable."),
    "cumulative": (str, "yes|no", "Whether the amount is a running total over dates. By default, its header says."),
    "day_first": (str, "yes|no", "Whether 03/04/2024 is 3 April."),
}
# For the tables whose amounts are counts.
BY_COUNTED_FILE: Flags = {
    "count_rows": (bool, "", "Each row is one person. A column chosen as person counts once, and household weights."),
    "subtract": (list[str], "HEADER=VALUE", "Subtract the rows of this kind, as in a stock ledger. Repeatable."),
    "repeats": (str, "once|add", "Whether rows that are repeated cell for cell count once, or are added."),
}
SIMULATION: Flags = {
    "policies": (str, "LIST", "From nearest,allowance,paced,samp,samp-s,greedy,uniform,ranking (all by default)."),
    "central_booking": (bool, "", "One system decides every booking, so PACED may be recommended."),
    "runs": (int, "N", "Simulated periods (100 by default)."),
    "seed": (int, "N", "The same seed gives the same numbers (0 by default)."),
    "precision": (float, "P", "Keep running until each worst-group ASR is known to within P."),
    "forecast_error": (list[str], "GROUP=ERROR", "Arrivals above the forecast: 0.3 is 30% more. Repeatable."),
    "travel": (float, "P", "The share who go on to another location when their own can't serve them (1 by default)."),
    "early": (float, "0-1", "How strongly over-represented groups come early."),
}
MAPPINGS = {
    "turnout": "turnout",
    "forecast_error": "forecast_error",
    "band": "bands",
    "band_names": "band_names",
    "weight": "weights",
    "match_place": "place_matches",
    "match_group": "group_matches",
}
