"""The files and settings that a programme plans from, and the lookups that its figures need."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from epora_core import pipeline
from epora_core.geography.distance import distance_km
from epora_core.instances.balance import type_keys
from epora_core.model import Floats, Instance, Ints, Labels
from epora_core.model.dataset import Dataset
from epora_core.programme.ledger import People, Site
from epora_core.scenario import Scenario, Shipping


@dataclass(frozen=True, eq=False)
class Inputs:
    scenario: Scenario

    @cached_property
    def dataset(self) -> Dataset:
        return pipeline.read(self.scenario)

    @cached_property
    def instance(self) -> Instance:
        """One whole round with nothing shipped. Its demand isn't scaled by a scarcity yet."""
        return pipeline.on_hand(self.scenario.changed(scarcity=None, period_left=1), self.dataset)[0]

    @property
    def terms(self) -> Shipping:
        return self.scenario.shipping or Shipping.checked(stock=0)

    def prior(self, supply: float) -> Floats:
        """The demand file by type. A scarcity scales it to `supply`, once there is any."""
        demand, settings = self.instance.types.demand, self.scenario.settings
        if not (settings.scarcity and supply):
            return demand
        return demand * settings.scarcity * supply / (self.dataset.types.demand.sum() * settings.demand_factor)

    @cached_property
    def people(self) -> list[People]:
        """By type. The parts of a type that is spread over its area are the same people."""
        return [People(*key) for key in type_keys(self.dataset)]

    @cached_property
    def personal(self) -> Labels:
        """The attributes that tell one location's people apart, and that a plan may depend on."""
        dataset = self.dataset
        varied = (name for name in sorted(dataset.types.attributes) if len(dataset.labels[name]) > 1)
        return tuple(name for name in varied if name not in dataset.place_attributes)

    @cached_property
    def nearest_place(self) -> Ints:
        """By type, the location whose sites it uses: its own, or if that has none, the nearest in reach."""
        types, sites, reach = self.instance.types, self.instance.sites, self.instance.reach
        place = types.place.copy()
        for at in np.flatnonzero(~np.isin(place, sites.place) & (np.diff(reach.indptr) > 0)):
            own = reach.indices[reach.indptr[at] : reach.indptr[at + 1]]
            distance = distance_km(types.lon[at], types.lat[at], sites.lon[own], sites.lat[own])
            place[at] = sites.place[own[np.nan_to_num(distance, nan=np.inf).argmin()]]
        return place

    def place_of(self, locations: Iterable[str]) -> Ints:
        """-1 for a key that isn't one of the locations."""
        index = self.dataset.places.index
        return np.array([index.get(location, -1) for location in locations], np.int64)

    def name(self, location: str) -> str:
        places = self.dataset.places
        return places.names[places.index[location]] if location in places.index else location

    def title(self, site: Site) -> str:
        """Such as "Mercy Clinic, Cook County, MN (Pfizer)"."""
        place = self.name(site.location)
        title = f"{site.site}, {place}" if site.site and site.site != place else place
        return f"{title} ({site.resource})" if site.resource else title


def sites_of(instance: Instance) -> list[Site]:
    sites, keys = instance.sites, instance.places.keys
    rows = zip(sites.place.tolist(), sites.names, sites.resources, strict=True)
    return [Site(keys[place], name, resource) for place, name, resource in rows]
