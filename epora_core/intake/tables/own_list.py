"""The agency's own draft of a shipping list."""

from collections import Counter, defaultdict

import numpy as np

from epora_core.intake.cells import headers
from epora_core.intake.cells.labels import TOTAL
from epora_core.intake.places import Located, chosen_state, rows_by_place
from epora_core.intake.records import Records, set_aside_totals, totals_among
from epora_core.model.dataset import Dataset, OwnList
from epora_core.model.folding import fold
from epora_core.phrases import listed, quoted
from epora_core.problems import bad_input
from epora_core.scenario import Scenario


def read_own_list(records: Records, dataset: Dataset, scenario: Scenario) -> OwnList:
    columns, sites = records.layout.columns, dataset.sites
    # With no column of areas, a column of sites was taken for the location.
    if any(sites.names) and "site" not in columns and headers.rank(columns.get("location", ""), "site") is not None:
        columns["site"] = columns.pop("location")
    if not columns.keys() & {"location", "site"}:
        message, remedy = "No column says where the units go.", "Add a column headed location or site."
        raise bad_input("no_location_column", message, remedy, records.file)
    where = records.cells("location" if "location" in columns else "site")
    totals = {label for label in totals_among(set(where), records) if fold(label) not in map(fold, sites.names)}
    records.set_aside({row: where[row] for row in records.live if where[row] in totals}, TOTAL)
    set_aside_totals(records, list(where))
    place = _places(records, dataset, scenario) if "location" in columns else {}
    records.settle_amounts(records.cells("resource"))

    # The folded name of a site -> its places, and its name at each.
    known: dict[str, dict[int, str]] = defaultdict(dict)
    for at, name in zip(sites.place.tolist(), sites.names, strict=True):
        known[fold(name)][at] = name
    names, resources = records.cells("site"), records.cells("resource")
    units: dict[tuple[int, str, str], float] = defaultdict(float)
    for row in records.live:
        if row in place and not (names[row] and any(sites.names)):
            found = {place[row]: ""}
        else:
            found = {at: name for at, name in known[fold(names[row])].items() if place.get(row, at) == at}
        if len(found) != 1:
            message = f"The supply file has {'several sites' if found else 'no site'} called {quoted(names[row])}"
            remedy = "Give its location too." if found else "Name it as that file does, or give only its location."
            message += f" in {dataset.places.names[place[row]]}." if row in place else "."
            records.problem(row, columns.get("site"), message, remedy, "unmatched sites", code="unmatched_site")
            continue
        for header, amounts in records.amounts.items():
            units[*found.copy().popitem(), " ".join(records.layout.wide.get(header, resources[row]).split())] += (
                amounts[row]
            )
    keys = sorted(units)
    return OwnList(
        np.array([key[0] for key in keys], np.int64),
        tuple(key[1] for key in keys),
        tuple(key[2] for key in keys),
        np.array([units[key] for key in keys]),
        records.file,
    )


def _places(records: Records, dataset: Dataset, scenario: Scenario) -> dict[int, int]:
    """Row -> its place. Rows about anywhere else are set aside."""
    before, cells = set(records.live), records.cells("location")
    rows = rows_by_place(Located(records), dataset.places, chosen_state(scenario))
    if lost := sorted({cells[row] for row in before.difference(records.live) if records.total([row])}):
        records.diagnostics.warn(f"{records.file}: {listed(lost)} are no locations of this scenario, and are left out.")
    for row, count in Counter(row for own in rows for row in own).items():
        if count > 1:
            message = f"{quoted(cells[row])} covers {count:,} of the locations."
            remedy, header = "Give a row for each location.", records.layout.columns["location"]
            records.problem(row, header, message, remedy, "larger areas", code="area_of_several_locations")
    return {row: at for at, own in enumerate(rows) for row in own}
