"""A programme with a few weeks behind it, played out on a synthetic example."""

from datetime import date, timedelta
from pathlib import Path

import numpy as np

from epora_core.model import apportion
from epora_core.programme.documents import LIST
from epora_core.programme.report_tables import typed
from epora_core.programme.running import Programme
from epora_core.studies.examples import example

NAME = "North Carolina, week by week (synthetic)"
WEEKS, FIRST, _LATE = 4, date(2026, 3, 2), 3


def example_programme(path: Path) -> Programme:
    """Turnout differs from the demand file in every county, and a few counties are late with their last report."""
    scenario = example("by-place")
    assert scenario.shipping
    note = f"{scenario.note} The weekly reports are invented too."
    programme = Programme.start(path, scenario.but(title=NAME, note=note), shelf_life=21)
    inputs = programme.state().inputs
    instance, watched = inputs.instance, inputs.dataset.watched
    assert watched
    # The legacy generator's stream is frozen, so the example is the same under every NumPy.
    random = np.random.RandomState(2026)
    demand = instance.by_place(instance.types.demand) * random.lognormal(-0.1, 0.45, len(instance.places))
    mix = np.array([instance.by_place(row * instance.types.demand) for row in watched.members.toarray()]).T
    for week in range(WEEKS):
        day, is_last = FIRST + timedelta(weeks=week), week == WEEKS - 1
        sites = programme.issue(day, scenario.shipping.stock, documents=is_last or [LIST]).instance.sites
        came, rows = random.poisson(demand), list[dict[str, object]]()
        stocked = [(place, units) for place, units in zip(sites.place, sites.capacity.tolist(), strict=True) if units]
        for place, units in stocked[_LATE * is_last :]:
            served, location = min(units, int(came[place])), instance.places.keys[place]
            rows.append({"location": location, "turned_away": came[place] - served})
            people = zip(watched.names, apportion(mix[place], served), strict=True)
            rows += [{"location": location, watched.attributes[0]: name, "served": count} for name, count in people]
        programme.record([typed(rows, f"week {week + 1}.csv")], day)
    return programme
