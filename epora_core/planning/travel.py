"""The least travel that serves given numbers of people in each zone."""

import numpy as np
from scipy.sparse import vstack

from epora_core.geography.distance import distance_km
from epora_core.model import Floats, Instance
from epora_core.planning.network import Network
from epora_core.planning.solver import incidence, linear_program, optimum


def link_distance(instance: Instance, network: Network) -> Floats:
    """Kilometres where both ends have coordinates. Otherwise any trip away counts as the longest known."""
    zone, pool = network.zone_example[network.link_zone], network.pool_example[network.link_pool]
    types, sites = instance.types, instance.sites
    km = distance_km(types.lon[zone], types.lat[zone], sites.lon[pool], sites.lat[pool])
    longest = np.nanmax(km, initial=1.0)
    # The extra metre keeps people at home when two places share a spot.
    return np.where(np.isnan(km), longest * network.link_is_away, km) + 0.001 * network.link_is_away


def least_travel(network: Network, distance: Floats, zone_served: Floats) -> Floats:
    """Flows on the links. `zone_served` must be routable."""
    zone_served = network.graph.without_cells().route(zone_served).zone_base
    if not zone_served.any():
        return np.zeros(len(distance))
    unit = zone_served.mean()
    matrix = vstack([incidence(network.link_zone, network.zones), incidence(network.link_pool, network.pools)])
    lower = np.append(zone_served / unit, np.full(network.pools, -np.inf))
    upper = np.append(zone_served, network.capacity) / unit
    bounds = np.zeros(len(distance)), np.full(len(distance), np.inf)
    return optimum(linear_program(distance, matrix, (lower, upper), bounds)) * unit
