"""The plan in whole people."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

from epora_core.model import Ints, totals
from epora_core.planning.plan import Plan


def whole_quotas(plan: Plan) -> Ints:
    """Each edge's flow, rounded so that every site's, type's and cohort's total, and the whole, is rounded too.

    The plan is a circulation: start → cohort → type → site → end → start. Round each arc to the nearest whole
    number, and a maximum flow then rebalances the nodes by rounding some arcs the other way. A site's planned
    total is at most its whole capacity, so rounding up never exceeds it.
    """
    instance, network = plan.instance, plan.network
    edges = np.flatnonzero(plan.flow)
    start, end = np.array([1]), np.array([2])
    cohort = 3 + np.arange(network.cohorts)
    kind = cohort[-1] + 1 + np.arange(len(instance.types))
    site = kind[-1] + 1 + np.arange(len(instance.sites))
    sink = site[-1] + 1
    arcs = [
        (kind[instance.edge_type[edges]], site[instance.edge_site[edges]], plan.flow[edges]),
        (cohort[network.cohort_of_type], kind, plan.by_type),
        (start.repeat(len(cohort)), cohort, totals(network.cohort_of_type, plan.by_type, len(cohort))),
        (site, end.repeat(len(site)), np.minimum(plan.by_site, instance.sites.capacity)),
        (end, start, plan.flow.sum(keepdims=True)),
    ]
    tails, heads, exact = (np.concatenate(column) for column in zip(*arcs, strict=True))
    nearest = np.round(exact)
    other_way = np.sign(exact - nearest) * (np.abs(exact - nearest) > 1e-7)
    excess = totals(heads, nearest, sink) - totals(tails, nearest, sink)
    over, under = np.flatnonzero(excess > 0), np.flatnonzero(excess < 0)
    starts = np.concatenate([np.where(other_way > 0, tails, heads), 0 * over, under])
    ends = np.concatenate([np.where(other_way > 0, heads, tails), over, np.full(len(under), sink)])
    room = np.concatenate([np.abs(other_way), excess[over], -excess[under]]).astype(np.int32)
    graph = csr_array((room, (starts.astype(np.int32), ends.astype(np.int32))), shape=(sink + 1, sink + 1))
    turned = maximum_flow(graph, 0, int(sink)).flow[starts, ends]
    quotas = np.zeros(len(plan.flow), np.int64)
    quotas[edges] = (nearest + other_way * turned[: len(exact)])[: len(edges)]
    return quotas
