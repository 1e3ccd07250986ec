"""LP (1) as the paper writes it, one variable an edge. LP (12) is its case of one type a group.

Variables: x[i, j] ≥ 0 for each edge, and s ≥ 0.
Objective: maximise s.
Constraints: a type is served between its floor and its demand; a site serves at most its capacity; and each group,
    with those served before, gets at least s × its need.
"""

import numpy as np
from scipy.sparse import block_array, csr_array, sparray

from epora_core.model import Floats, Instance
from epora_core.planning.linear.solver import incidence, linear_program, optimum


def paper_lp(instance: Instance) -> tuple[Floats, sparray, Floats]:
    """Minimise cost·x with matrix·x ≤ upper and x ≥ 0. The last variable is s, and the rest are flows."""
    by_type = incidence(instance.edge_type, len(instance.types))
    by_site = incidence(instance.edge_site, len(instance.sites))
    unit = _flow_unit(instance)
    need = csr_array(instance.group_need[:, None] / unit)
    matrix = block_array([[by_type, None], [-(instance.groups.members @ by_type), need], [by_site, None]])
    upper = np.concatenate([instance.types.demand, instance.group_before, instance.sites.capacity]) / unit
    return np.append(np.zeros(instance.reach.nnz), -float(len(instance.types))), matrix, upper.astype(float)


def solve_paper_lp(instance: Instance, type_floors: Floats) -> tuple[float, Floats]:
    """s* and the first optimal flows that the solver finds."""
    cost, matrix, upper = paper_lp(instance)
    rows, columns = (np.full(len(upper), -np.inf), upper), (np.zeros(len(cost)), np.full(len(cost), np.inf))
    rows[0][np.flatnonzero(type_floors)] = type_floors[type_floors > 0] / _flow_unit(instance)
    highs = linear_program(cost, matrix, rows, columns)
    if instance.reach.nnz > 50_000:
        highs.setOptionValue("solver", "ipm")
    solution = optimum(highs)
    return max(0.0, float(solution[-1])), solution[:-1] * _flow_unit(instance)


def _flow_unit(instance: Instance) -> float:
    """Flows are counted in mean demands. Counted in people, a national s* comes out 2% low with no error."""
    return instance.demand_total / len(instance.types)
