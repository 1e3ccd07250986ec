"""Stock kept by pool, so that a policy looks at a few pools for each person and not at every site.

A site's *key* is its stock, with its number (inverted) in the low bits. The largest key is then the fullest
site, and the first listed in a tie. Indices are unsigned, which spares Numba a check for negative ones.
"""

from typing import NamedTuple

import numpy as np

from epora_core.compiling import inlined
from epora_core.model import Ints
from epora_core.planning.network import Network

SITE_BITS = 22
_LAST_SITE = (1 << SITE_BITS) - 1
_MOST_STOCK = (1 << 63 - SITE_BITS) - 1


class Pools(NamedTuple):
    zone_of_type: Ints
    link_start: Ints
    link_pool: Ints
    pool_of_site: Ints
    # Sites are kept in slots, pool by pool.
    site_start: Ints
    slot_of_site: Ints


def pooled(network: Network) -> Pools:
    order = np.argsort(network.pool_of_site, kind="stable")
    site_start = np.searchsorted(network.pool_of_site[order], np.arange(network.pools + 1))
    arrays = network.zone_of_type, network.link_start, network.link_pool, network.pool_of_site, site_start
    return Pools(*(array.astype(np.uint32) for array in (*arrays, np.argsort(order))))


def stock_keys(pools: Pools, capacity: Ints) -> tuple[Ints, Ints]:
    """The key in each slot, and each pool's largest."""
    keys = np.empty(len(capacity), np.int64)
    keys[pools.slot_of_site] = np.minimum(capacity, _MOST_STOCK) << SITE_BITS | _LAST_SITE - np.arange(len(keys))
    return keys, np.maximum.reduceat(keys, pools.site_start[:-1].astype(np.int64))


@inlined
def site_of(key: int) -> np.uint32:
    return np.uint32(_LAST_SITE - (key & _LAST_SITE))


@inlined
def take_from_fullest(pool: int, site_start: Ints, slot_of_site: Ints, keys: Ints, best: Ints) -> np.uint32:
    site = site_of(best[pool])
    keys[slot_of_site[site]] -= 1 << SITE_BITS
    top = 0
    for slot in range(site_start[pool], site_start[pool + np.uint32(1)]):
        top = max(top, keys[slot])
    best[pool] = top
    return site
