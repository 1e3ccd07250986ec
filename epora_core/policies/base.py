"""The interface that every policy stands behind."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from epora_core.lottery import Seed
from epora_core.model import Floats, Ints
from epora_core.planning.plan import Plan

TURNED_AWAY = -1


class ArrivalBlock(NamedTuple):
    """People in order of arrival: their type, the clock (0 to 1), and a lottery number (0 to 1) each."""

    types: Ints
    times: Floats
    draws: Floats


# Gives each person's site, or TURNED_AWAY. It keeps its own stock, and must not look ahead in the block.
Decide = Callable[[ArrivalBlock], Ints]


@dataclass(frozen=True, eq=False)
class Means:
    """Mean people who came in a period, by type, and mean people served."""

    arrived: Floats
    by_type: Floats
    by_site: Floats
    away: float

    @property
    def total(self) -> float:
        return float(self.by_type.sum())


class NotApplicable(Exception):
    """Raised by a policy's constructor, with the reason in the user's words."""


class Policy(ABC):
    """Built once from the plan, then shared by all threads: a run's state belongs in `start`."""

    name: ClassVar[str]
    # What it is, in a few plain words that can follow or stand for the name.
    title: ClassVar[str]
    summary: ClassVar[str]
    # Whether staff can run it from a printed sheet: no lottery, clock, computer or live count of other sites' stock.
    on_paper: ClassVar[bool] = False

    def __init__(self, plan: Plan, travel: float = 1) -> None:
        """`travel` is the share who go on when their own location can't serve them. Only rules on paper heed it."""
        self.plan, self.travel = plan, travel

    @abstractmethod
    def start(self, seed: Seed) -> Decide:
        """Begin a period with full stock. `seed` is for any lottery held before people arrive."""

    def exact_means(self, arrival_rates: Floats) -> Means | None:
        """The means under steady Poisson arrivals, where a formula gives them."""
        return None

    def steady_means(self, arrival_rates: Floats) -> Means | None:
        """The means with no runs, good to a fraction of 1% when very many people come."""
        return self.exact_means(arrival_rates)

    def steady_refused(self, arrival_rates: Floats) -> float | None:
        """Roughly, with no runs, the people turned away while one of their home sites has stock."""
        return None

    def guarantee(self) -> float | None:
        """The competitive ratio proved for a correct forecast, if any."""
        return None
