"""A year of weekly rounds for 2,500 sites, against one round: the time to open the programme and plan the next."""

import shutil
import tempfile
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path

import numpy as np

from benchmarks.measuring import Row, Tables, command, medians, verdict
from epora_core import Scenario, pipeline
from epora_core.model import apportion
from epora_core.programme.report_tables import typed
from epora_core.programme.running import Programme
from epora_core.studies.examples import from_census, state_groups

SITES, WEEKS, STOCK, FIRST = 2500, 52, 330_000, date(2026, 1, 5)
MOST = 3


def measure() -> Tables:
    with tempfile.TemporaryDirectory() as folder:
        one, year = Path(folder, "one"), Path(folder, "year")
        programme = Programme.start(year, _texas(), shelf_life=28)
        for week in _played(programme):
            if week == 0:
                shutil.copy(year, one)
        rows = [_in_memory({1: one, WEEKS: year}), _as_command({1: one, WEEKS: year})]
        size = year.stat().st_size / 2**20
    yield (
        f"Opening a programme of {SITES:,} sites and planning its next round (the year's ledger is {size:.0f} MB)",
        rows,
    )


def _texas() -> Scenario:
    """Census adults by county and race, with a site in each county and the rest placed by population."""
    scenario = from_census("TX", STOCK, dict.fromkeys(state_groups("TX"), 0.025))
    dataset = pipeline.read(scenario)
    counts = 1 + apportion(dataset.sites.capacity.astype(float), SITES - len(dataset.sites))
    rows = [
        {"location": dataset.places.keys[place], "site": f"Clinic {number + 1}", "capacity": 0}
        for place, count in zip(dataset.sites.place, counts, strict=True)
        for number in range(count)
    ]
    return scenario.but(
        files=scenario.files | {"supply": typed(rows, "sites.csv")}, shipping={"stock": STOCK, "pack": 10}
    )


def _played(programme: Programme) -> Iterator[int]:
    """Each week is issued, and every site then reports its people by group, and those that it turned away."""
    random, inputs = np.random.default_rng(0), programme.state().inputs
    types, keys = inputs.instance.types, inputs.instance.places.keys
    demand = types.demand * random.lognormal(0, 0.5, len(keys))[types.place]
    for week in range(WEEKS):
        day, rows = FIRST + timedelta(weeks=week), list[dict[str, object]]()
        sites = programme.issue(day, STOCK, documents=False).instance.sites
        for place, name, units in zip(sites.place, sites.names, sites.capacity.tolist(), strict=True):
            own = np.flatnonzero(types.place == place)
            came = random.poisson(demand[own] / np.count_nonzero(sites.place == place))
            served = apportion(came.astype(float), min(units, int(came.sum())))
            rows += [
                {
                    "location": keys[place],
                    "site": name,
                    "group": types.attributes["group"][at],
                    "served": n,
                    "turned_away": m,
                }
                for at, n, m in zip(own, served, came - served, strict=True)
            ]
        programme.record([typed(rows)], day)
        yield week


def _in_memory(files: dict[int, Path]) -> Row:
    stocks = iter(range(STOCK, 2 * STOCK, 10))

    def plan(rounds: int) -> None:
        # Another stock each time, so that no list comes from the cache.
        pipeline.solve(Programme(files[rounds]).plan(FIRST + timedelta(weeks=rounds), next(stocks)).scenario)

    times = medians({"one": lambda: plan(1), "year": lambda: plan(WEEKS)}, 5)
    return _row("in a running process, with the input files read", times["one"], times["year"])


def _as_command(files: dict[int, Path]) -> Row:
    one, year = (
        command("programme", "issue", path, "--round", FIRST + timedelta(weeks=rounds), "--stock", STOCK, "--preview")[
            0
        ]
        for rounds, path in files.items()
    )
    return _row("`epora programme issue --preview`", one, year)


def _row(how: str, one: float, year: float) -> Row:
    times = {"after one round": f"{one:.2f} s", f"after {WEEKS}": f"{year:.2f} s", "ratio": f"{year / one:.2f}"}
    return {"how": how, **times, "target": verdict(f"at most {MOST}", year <= MOST * one)}
