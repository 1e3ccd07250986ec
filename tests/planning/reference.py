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

    def require(self, rows, least):
        self.rows += list(-np.asarray(rows))
        self.bounds += list(1e-8 - np.asarray(least))

    def maximum(self, row, rows=(), least=()):
        matrix = np.array([*self.rows, *(-each for each in rows)])
        bounds = [*self.bounds, *(1e-8 - value for value in least)]
        solved = linprog(-np.append(row, 0), np.column_stack([matrix, np.zeros(len(matrix))]), bounds, options=TIGHT)
        assert solved.status == 0
        return -solved.fun

    def highest_common_level(self, goals):
        matrix = np.column_stack([np.array([*self.rows, *-goals]), [0] * len(self.rows) + [1] * len(goals)])
        solved = linprog(
            np.append(np.zeros(goals.shape[1]), -1), matrix, [*self.bounds, *[0] * len(goals)], options=TIGHT
        )
        assert solved.status == 0
        return -solved.fun

    def leximin(self, goals):
        levels = np.full(len(goals), np.nan)
        while (waiting := np.flatnonzero(np.isnan(levels))).size:
            level = self.highest_common_level(goals[waiting])
            best = np.array([self.maximum(goals[at], goals[waiting], [level] * len(waiting)) for at in waiting])
            stuck = waiting[best <= best.min() + 1e-6]
            levels[stuck] = level
            self.require(goals[stuck], levels[stuck])
        return levels


def s_star(instance):
    program = Program(instance)
    return program.highest_common_level(program.by_group / instance.group_need[:, None])
