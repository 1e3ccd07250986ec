"""LP (1) as the paper writes it, one variable an edge. LP (12) is its case of one type a group."""

import numpy as np
from scipy.sparse import block_array, csr_array

from epora_core.model import Floats, Instance, Ints
from epora_core.planning.solver import linear_program, optimum


def incidence(owner: Ints, owners: int) -> csr_array:
    """The matrix that sums a vector's entries by their owner."""
    return csr_array((np.ones(len(owner)), (owner, np.arange(len(owner)))), shape=(owners, len(owner)))


def solve_paper_lp(instance: Instance) -> tuple[float, Floats]:
    """s* and the first optimal flows that the solver finds."""
    edges, groups = instance.reach.nnz, len(instance.groups)
    by_type = incidence(instance.edge_type, len(instance.types))
    by_site = incidence(instance.edge_site, len(instance.sites))
    # Flows are counted in mean demands, so that the solver's tolerances suit any size of input.
    unit = instance.demand_total / len(instance.types)
    need = csr_array(instance.group_need[:, None] / unit)
    matrix = block_array([[by_type, None], [-(instance.groups.members @ by_type), need], [by_site, None]])
    upper = np.concatenate([instance.types.demand / unit, np.zeros(groups), instance.sites.capacity / unit])
    cost = np.append(np.zeros(edges), -float(len(instance.types)))
    highs = linear_program(
        cost, matrix, (np.full(len(upper), -np.inf), upper), (np.zeros(edges + 1), np.full(edges + 1, np.inf))
    )
    if edges > 50_000:
        highs.setOptionValue("solver", "ipm")
    solution = optimum(highs)
    return max(0.0, float(solution[-1])), solution[:-1] * unit
