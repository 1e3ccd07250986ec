"""The balanced plan's aims as plain dense programs, one variable an edge, solved by SciPy."""

import numpy as np
from scipy.optimize import linprog

TIGHT = {"presolve": False, "primal_feasibility_tolerance": 1e-10}


class Program:
    def __init__(self, instance):
        self.by_type = np.eye(len(instance.types))[:, instance.edge_type]
        self.by_site = np.eye(len(instance.sites))[:, instance.edge_site]
        self.by_group = instance.groups.members.toarray() @ self.by_type
        self.rows = [*self.by_type, *self.by_site]
        self.bounds = [*instance.types.demand, *instance.sites.capacity]
        self.group_levels = self.by_group / instance.group_need[:, None], instance.group_before / instance.group_need
        if instance.floor:
            self._keep_floor(instance)

    def _keep_floor(self, instance):
        """Leximin on the chance of service, up to the floor."""
        demand = instance.types.demand
        chances, rate = (self.by_type / np.maximum(demand, 1e-300)[:, None])[demand > 0], instance.floor
        rate *= min(1, instance.sites.capacity.sum() / demand.sum())
        self.leximin(chances, most=rate)

    def require(self, rows, least):
        self.rows += list(-np.asarray(rows))
        self.bounds += list(1e-8 - np.asarray(least))

    def maximum(self, row, rows=(), least=()):
        matrix = np.array([*self.rows, *(-each for each in rows)])
        bounds = [*self.bounds, *(1e-8 - value for value in least)]
        solved = linprog(-np.append(row, 0), np.column_stack([matrix, np.zeros(len(matrix))]), bounds, options=TIGHT)
        assert solved.status == 0
        return -solved.fun

    def highest_common_level(self, goals, before=0):
        """The level, and each goal's price. A goal with a price can rise no further in any optimum."""
        matrix = np.column_stack([np.array([*self.rows, *-goals]), [0] * len(self.rows) + [1] * len(goals)])
        bounds = [*self.bounds, *np.broadcast_to(before, len(goals))]
        solved = linprog(np.append(np.zeros(goals.shape[1]), -1), matrix, bounds, options=TIGHT)
        assert solved.status == 0
        return -solved.fun, -solved.ineqlin.marginals[-len(goals) :]

    def leximin(self, goals, before=0, most=np.inf):
        levels, before = np.full(len(goals), np.nan), np.broadcast_to(before, len(goals))
        while (waiting := np.flatnonzero(np.isnan(levels))).size:
            level, prices = self.highest_common_level(goals[waiting], before[waiting])
            stuck = waiting if level >= most else waiting[prices > 1e-4 * prices.max()]
            levels[stuck] = min(level, most)
            self.require(goals[stuck], levels[stuck] - before[stuck])
        return levels


def s_star(instance):
    program = Program(instance)
    return program.highest_common_level(*program.group_levels)[0]
