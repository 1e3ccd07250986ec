"""Plan and test equitable ways to hand out something scarce. docs/api.md describes these names."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from epora_core.version import __version__

if TYPE_CHECKING:
    from epora_core.drafts.stocks import with_list_as_supply
    from epora_core.live import Live
    from epora_core.pipeline import audit, run, ship, solve
    from epora_core.problems import InputError
    from epora_core.programme.next_round import next_round
    from epora_core.programme.running import Programme
    from epora_core.public import Result
    from epora_core.reporting.exporting import export
    from epora_core.reporting.tables import table
    from epora_core.scenario import Scenario, Source
    from epora_core.storage.archive import open_scenario
    from epora_core.storage.loading import load
    from epora_core.studies.examples import example
    from epora_core.studies.sweeps import sweep

# Each is imported on first use, so that a command starts with only what it needs.
_HOMES = {
    "InputError": "problems",
    "Live": "live",
    "Programme": "programme.running",
    "Result": "public",
    "Scenario": "scenario",
    "Source": "scenario",
    "audit": "pipeline",
    "example": "studies.examples",
    "export": "reporting.exporting",
    "load": "storage.loading",
    "next_round": "programme.next_round",
    "open_scenario": "storage.archive",
    "run": "pipeline",
    "ship": "pipeline",
    "solve": "pipeline",
    "sweep": "studies.sweeps",
    "table": "reporting.tables",
    "with_list_as_supply": "drafts.stocks",
}
__all__ = [*_HOMES, "__version__"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
