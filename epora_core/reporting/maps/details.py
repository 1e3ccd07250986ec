"""One location's figures, written for a reader. They are the numbers that the maps are shaded by."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from epora_core.reporting.maps.local import Local
from epora_core.reporting.maps.values import MEASURES, WIDEST_MARGIN, group_names, local_values, map_group
from epora_core.result import Result

_MOST_GROUPS = 40


def whole_people(count: float) -> str:
    """A mean number of people, without the fraction of a person that an average leaves."""
    return "under 1" if 0.005 < count < 0.5 else f"{count:z,.0f}"


def group_figures(result: Result, place: int, found: Local) -> pd.DataFrame:
    """A row for each group that lives in the location, and one for everyone."""
    instance, rows = found.instance, []
    here = instance.types.demand * (instance.types.place == place)
    demands = np.concatenate([groups.members @ here for groups in filter(None, (instance.groups, instance.watched))])
    names = [name for name, demand in zip(group_names(instance), demands, strict=True) if demand][:_MOST_GROUPS]
    for name in [*names, None] if here.any() else ():
        members = map_group(result, name).members * (instance.types.place == place)
        row = {"Group": name or "Everyone", "Expected": whole_people(members @ instance.types.demand)}
        row["Served"] = whole_people(members @ found.served)
        for measure in ("served", "asr", "rsr"):
            value, _, doubt = (each[place] for each in local_values(result, measure, found, name))
            text = "No data" if np.isnan(value) else format(value, MEASURES[measure].style)
            row[MEASURES[measure].title] = text + " (unsure)" * bool(doubt > WIDEST_MARGIN)
        cut_off = (members * ~instance.has_supply_in_reach) @ instance.types.demand
        rows.append(row | {"No site in reach": whole_people(cut_off)})
    return _without_blanks(pd.DataFrame(rows), {"No site in reach": "0"})


def site_figures(place: int, found: Local) -> pd.DataFrame:
    sites = found.instance.sites
    rows = [
        {"Site": sites.names[at], "Resource": sites.resources[at], "Capacity": f"{sites.capacity[at]:,}"}
        | {"Served there": whole_people(found.by_site[at])}
        for at in np.flatnonzero(sites.place == place)
    ]
    return _without_blanks(pd.DataFrame(rows), {"Site": "", "Resource": ""})


def _without_blanks(frame: pd.DataFrame, blanks: Mapping[str, str]) -> pd.DataFrame:
    return frame.drop(
        columns=[name for name, blank in blanks.items() if name in frame and (frame[name] == blank).all()]
    )
