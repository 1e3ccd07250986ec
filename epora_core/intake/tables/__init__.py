"""One reader for each table."""

from collections.abc import Callable

from epora_core.intake.records import Records
from epora_core.intake.tables.eligibility import read_eligibility
from epora_core.intake.tables.own_list import read_own_list
from epora_core.intake.tables.targets import open_targets
from epora_core.model.dataset import Dataset
from epora_core.scenario import Scenario
from epora_core.schema import Role

# `gathering` reads the tables that make up the dataset, which depend on one another. Any further table is listed
# here. Its reader is given the finished dataset, and what it returns is kept in `Dataset.further`.
READERS: dict[Role, Callable[[Records, Dataset, Scenario], object]] = {
    "eligibility": read_eligibility,
    "own_list": read_own_list,
}

__all__ = ["READERS", "open_targets"]
