"""What would raise s*. Each remedy is a change of settings, checked by solving again with it."""

from epora_core.advice.bottleneck import Bottleneck
from epora_core.instances import build_instance
from epora_core.model.dataset import Dataset
from epora_core.planning import remedies
from epora_core.planning.plan import Plan
from epora_core.planning.remedies import Remedy, default_goal
from epora_core.scenario import Settings

__all__ = ["Remedy", "default_goal", "find_remedies"]


def find_remedies(
    dataset: Dataset, settings: Settings, plan: Plan, bottleneck: Bottleneck, goal: float
) -> tuple[Remedy, ...]:
    return remedies.find_remedies(plan, bottleneck, settings, goal, lambda each: build_instance(dataset, each)[0])
