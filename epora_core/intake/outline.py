"""What the files given so far say of the places and the groups, before all are there or all read cleanly."""

from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array

from epora_core.diagnostics import Diagnostics
from epora_core.geography.areas import census_counties
from epora_core.geography.reach_choices import has_borders, working_reach
from epora_core.intake.gathering import gather
from epora_core.intake.tables.rules import amounts_by_label
from epora_core.intake.tables.supply_estimates import empty_sites
from epora_core.model import Groups, Labels, Types
from epora_core.model.dataset import Dataset
from epora_core.scenario import Scenario


@dataclass(frozen=True)
class Outline:
    # As another table would have to write them.
    place_names: Labels = ()
    # The Census counties that hold them.
    counties: Labels = ()
    # Attribute -> label -> its share of the people.
    groups: dict[str, dict[str, float]] = field(default_factory=dict)
    place_attributes: Labels = ()
    # A reach under which nearly everyone has a site to go to.
    reach: str = "all"


def read_outline(scenario: Scenario) -> Outline:
    tables = gather(scenario.changed(reach="all"), Diagnostics())
    if (places := tables.places) is None:
        return Outline()
    people, reach = tables.people, "all"
    groups = {attribute: _shares(people, attribute) for attribute in people.attributes} if people else {}
    if people and "demand" in scenario.files:
        nobody = Groups((), (), np.zeros(0), csr_array((0, len(people))))
        sites = tables.sites or empty_sites(places, people)
        reach = working_reach(Dataset(places, sites, people, nobody, pairs=tables.pairs, minutes=tables.minutes))
        if not has_borders(places) and any(places.codes) and _has_misspelt_places(scenario):
            reach = "adjacent"
    names = places.names if places.kind in ("counties", "states") else places.keys
    return Outline(names, tuple(census_counties(places)), groups, tables.place_attributes, reach)


def _has_misspelt_places(scenario: Scenario) -> bool:
    """A reach that takes any label would pass over them, where adjacent reach asks."""
    gather(scenario.changed(reach="adjacent"), diagnostics := Diagnostics())
    return any(problem.question and problem.question.setting == "place_matches" for problem in diagnostics.problems)


def _shares(people: Types, attribute: str) -> dict[str, float]:
    total = people.demand.sum() or 1
    return {label: float(amount / total) for label, amount in amounts_by_label(people, attribute).items()}
