"""A scenario too small to take any time, which makes Numba compile all that a real one will use."""

from epora_core.pipeline import run, ship
from epora_core.scenario import Scenario, Source

_TABLES = {
    "supply": b"location,capacity\nNorth,30\nSouth,10\n",
    "demand": b"location,group,demand\nNorth,Young,30\nNorth,Old,10\nSouth,Young,10\nSouth,Old,30\n",
    "targets": b"group,target\nYoung,0.4\nOld,0.6\n",
}


def warm_up() -> None:
    files = {role: Source(name=f"{role}.csv", data=data) for role, data in _TABLES.items()}
    scenario = Scenario.checked(files=files).changed(reach="all", runs=2)
    run(scenario, threads=1)
    ship(scenario.changed(shipping={"stock": 10}), threads=1)
