"""How well a programme learns demand that is hidden from it, and how it forecasts California's weekly doses."""

import tempfile
from collections.abc import Iterator
from contextlib import nullcontext
from datetime import date, timedelta
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, eye_array

from benchmarks.measuring import PUBLISHED, Row, Tables, verdict
from epora_core import Scenario, example, pipeline
from epora_core.model import Floats, Instance
from epora_core.programme.forecast import Forecast, Turnout, learn
from epora_core.programme.report_tables import typed
from epora_core.programme.running import Programme

ROUNDS, SEEDS = 8, 4


class Outcome(NamedTuple):
    worst_off: float
    used: float
    in_range: float


def measure() -> Tables:
    rows = [row for name in ("minnesota", "by-place") for row in _hidden_demand(name)]
    yield f"{ROUNDS} rounds on hidden demand, with perishable stock for half of it ({SEEDS} draws)", rows
    if PUBLISHED.is_dir():
        yield "California's weekly doses by county, a week ahead", [_california()]


def _hidden_demand(name: str) -> Iterator[Row]:
    given = example(name)
    files = {role: source for role, source in given.files.items() if role != "supply"}
    scenario = given.but(files=files).changed(scarcity=None, reach="same", shipping={"stock": 1000})
    instance = pipeline.solve(scenario).instance
    ways = {"the true demand": None, "the demand file": None, "learned": (0.92, 0.95), "with turn-aways": (0.95, 0.97)}
    outcomes: dict[str, list[Outcome]] = {way: [] for way in ways}
    for seed in range(SEEDS):
        rng = np.random.default_rng(seed)
        by_group = np.exp(np.log(rng.uniform(0.6, 1.4, len(instance.groups))) @ instance.groups.members)
        true = instance.types.demand * by_group * rng.lognormal(0, 0.5, len(instance.places))[instance.types.place]
        for way, fixed in zip(ways, (true, instance.types.demand, None, None), strict=True):
            pinned = patch("epora_core.programme.state.learn", lambda *_, fixed=fixed, **__: Forecast(*[fixed] * 3))
            with nullcontext() if fixed is None else pinned:
                outcomes[way].append(_rounds(scenario, instance, true, seed, way == "with turn-aways"))
    best = np.array(outcomes["the true demand"])[:, 0]
    for way, targets in ways.items():
        worst_off, used, in_range = np.array(outcomes[way]).T
        share = (worst_off / best).mean()
        row = {"example": name, "forecast": way, "worst-off group": f"{share:.3f}", "stock used": f"{used.mean():.1%}"}
        if targets:
            is_met = share >= targets[0] and used.mean() >= targets[1] and 0.8 <= in_range.mean() <= 0.97
            row["truth in range"] = f"{in_range.mean():.0%}"
            row["target"] = verdict(f"{targets[0]}, {targets[1]:.0%}, 80-97%", is_met)
        yield row


def _rounds(scenario: Scenario, instance: Instance, true: Floats, seed: int, counts_turn_aways: bool) -> Outcome:
    """A real programme, in a world of its own: each location serves its own people in the order that they come."""
    rng, types, stock = np.random.default_rng([seed, 1]), instance.types, int(true.sum() / 2)
    served, in_range = np.zeros(len(true)), []
    with tempfile.TemporaryDirectory() as folder:
        programme = Programme.start(Path(folder, "programme"), scenario, shelf_life=7)
        for week, came in enumerate(rng.poisson(true, (ROUNDS, len(true)))):
            day = date(2030, 1, 7) + timedelta(weeks=week)
            sites, lines = programme.issue(day, stock, documents=False).instance.sites, []
            for place, units in enumerate(np.bincount(sites.place, sites.capacity).astype(int)):
                own, location = np.flatnonzero(types.place == place), instance.places.keys[place]
                got = rng.multivariate_hypergeometric(came[own], min(units, came[own].sum()))
                served[own] += got
                for at, count in zip(own, got, strict=True):
                    labels = {name: labels[at] for name, labels in types.attributes.items()}
                    away = {"turned_away": int(came[at] - count)} if counts_turn_aways else {}
                    lines.append({"location": location, **labels, "served": int(count), **away})
            programme.record([typed(lines)], day)
            forecast = programme.state().forecast
            in_range.append(((forecast.low <= true) & (true <= forecast.high))[true > 0].mean())
    worst_off = (instance.groups.members @ served / instance.groups.target).min()
    return Outcome(worst_off, served.sum() / (ROUNDS * stock), float(np.mean(in_range)))


def _california() -> Row:
    """The demand file is each county's population. The file stops part-way through a week, which is left out."""
    doses = pd.read_csv(PUBLISHED / "ca_cdph_doses_by_county_and_day.csv", parse_dates=["administered_date"])
    weekly = doses.groupby(["county", pd.Grouper(key="administered_date", freq="W")])["total_doses"].sum().unstack()
    people = pd.read_csv(PUBLISHED / "us_cdc_svi2022_county.csv").query("ST_ABBR == 'CA'")
    counts = weekly.loc[people["COUNTY"].str.removesuffix(" County")].fillna(0).to_numpy(float)[:, :-1]
    places, each = np.arange(len(counts)), np.ones(len(counts))
    rounds = [
        Turnout(csr_array(eye_array(len(each))), week, places, each * np.nan, each < 0, each) for week in counts.T
    ]
    prior = people["E_TOTPOP"].to_numpy(float)
    ahead = np.array([learn(prior, places, 0 * places, rounds[:week]).demand for week in range(1, len(rounds))]).T
    own, naive = (np.abs(guess - counts[:, 1:]).mean() for guess in (ahead, counts[:, :-1]))
    return {
        "weeks": str(ahead.shape[1]),
        "mean error, in doses a county": f"{own:,.0f}",
        "the same as last week": f"{naive:,.0f}",
        "ratio": f"{own / naive:.2f}×",
        "target": verdict("1.1×", own <= 1.1 * naive),
    }
