"""The paper's g(s, b) and the competitive ratios that Theorems 1 and 2 promise."""

from typing import Any

from scipy.special import pdtr, pdtrc

from epora_core.model import Floats, Instance


def expected_served(rate: Any, capacity: Any) -> Floats:
    """E[min(Poisson(rate), capacity)], for capacities of 1 or more."""
    return rate * pdtr(capacity - 1, rate) + capacity * pdtrc(capacity, rate)


def g(s: float, b: int) -> float:
    return float(expected_served(b / s, b) / b)


def smallest_capacity(instance: Instance) -> int | None:
    stocked = instance.sites.capacity[instance.sites.capacity > 0]
    return int(stocked.min()) if len(stocked) else None


def theorem_1(instance: Instance) -> float | None:
    smallest = smallest_capacity(instance)
    return None if smallest is None else g(1, smallest)


def theorem_2(instance: Instance, s_star: float) -> float | None:
    """None where the theorem's assumptions fail: it needs targets that sum to 1 or more."""
    smallest = smallest_capacity(instance)
    if smallest is None or not 0 < s_star <= 1 + 1e-9 or instance.groups.target.sum() < 1 - 1e-9:
        return None
    return float(instance.kappa.min()) * g(s_star, smallest)
