"""Lists for every state against the best possible, Texas's providers, speed against plain commands, and ten rounds."""

import csv
import io
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.measuring import Row, Tables, command, medians, verdict
from benchmarks.shipping_cases import best_possible, moved, state_case, texas_week_6
from epora_core import Scenario, Source, example, pipeline
from epora_core.model import Floats
from epora_core.policies.nearest import Nearest
from epora_core.programme.next_round import next_round
from epora_core.result import Result
from epora_core.scenario import Shipping
from epora_core.shipping.best_list import Chooser, quick_list
from epora_core.shipping.receivers import Receivers
from epora_core.shipping.terms import set_terms
from epora_core.simulation.arrivals import PoissonArrivals
from epora_core.simulation.replications import Experiment

PUBLISHED = Path(__file__).resolve().parents[2] / "shared" / "data" / "published"
TEXAS = (
    *("--demand", PUBLISHED / "tx_dshs_vaccine_by_county_2022-03-17.xlsx", "--demand-sheet", "By County, Race"),
    *("--demand-column", "demand=People Vaccinated with at least One Dose"),
    *("--places", PUBLISHED / "us_cdc_svi2022_county.csv", "--band", "RPL_THEMES=0.25,0.5,0.75"),
    *("--targets-from", "census", "--watch", "race", "--stock", 333_650, "--pack", 100),
)
ROUNDS = 10
STATES = 51
WEEKS = PUBLISHED.parent / "weeks" / "tx_doses_by_provider_and_week.csv"


def measure() -> Tables:
    yield (
        "Each state by race, with default flags and nobody travelling",
        [_states(door) for door in ("open", "allowance")],
    )
    if WEEKS.exists():
        yield "Texas's week 6, with each provider's largest real week as its order", [_providers()]
    rows = []
    if PUBLISHED.is_dir():
        rows.append(_timed("Texas by SVI band", TEXAS, ("solve", "--example", "minnesota"), most_gap=0.01))
    else:
        print("Texas is left out: the real data files are not in ../shared/data.")
    with tempfile.TemporaryDirectory() as folder:
        flags: list[object] = ["--stock", 50_000_000, "--pack", 100]
        for role in "demand", "targets":
            (file := Path(folder) / f"{role}.csv").write_bytes(example("national").files[role].data)
            flags += [f"--{role}", file]
        rows.append(_timed("the country by race", tuple(flags), ("solve", "--example", "national")))
    yield "`epora ship --json`, start to finish, with adjacent reach", rows

    minnesota = example("minnesota")
    by_race = minnesota.but(files={role: minnesota.files[role] for role in ("demand", "targets")})
    programmes = {
        "by-place": example("by-place"),
        "Minnesota by race": by_race.but(shipping=Shipping.checked(stock=5000, pack=50)).changed(reach="same"),
    }
    yield f"{ROUNDS} rounds, after a first of pro rata", [_rounds(*pair) for pair in programmes.items()]


def _states(door: str) -> Row:
    """Stock for half of the demand, in packs of 100. Each row of demand is then changed by up to 1% either way."""
    of_best, of_usual, by_demand, by_pack = [], [], [], []
    for seed in range(STATES):
        instance, terms = state_case(seed, door)
        chooser = Chooser(Receivers(instance, terms))
        choice = chooser.choose(set_terms(chooser.receivers, {}, instance.floor), door)
        of_best.append(choice.worst / best_possible(instance, terms))
        of_usual.append(choice.worst / chooser.judged(chooser.pro_rata, "open", 0).worst)
        sent, demand = chooser.receivers.supplied(choice.packs), instance.types.demand
        noise = np.random.default_rng(seed).uniform(0.99, 1.01, len(demand))
        by_demand += [
            moved(sent, quick_list(instance.with_demand(demand * each), terms)) for each in (noise, 0.99, 1.01)
        ]
        by_pack.append(moved(sent, quick_list(instance, terms.but(stock=terms.to_send + 100))))
    most_moved = max(*by_demand, *by_pack)
    return {
        "door": door,
        "of the best possible, least (median)": f"{min(of_best):.3f} ({np.median(of_best):.3f})",
        "of pro rata, least (median)": f"{min(of_usual):.3f} ({np.median(of_usual):.3f})",
        "moved by ±1% demand, most (median)": f"{max(by_demand):.1%} ({np.median(by_demand):.1%})",
        "moved by one more pack, most": f"{max(by_pack):.1%}",
        "target": "; ".join(
            [
                verdict("0.97", min(of_best) >= 0.97),
                verdict("pro rata", min(of_usual) >= 1 - 1e-9),
                verdict("2%", most_moved <= 0.02),
            ]
        ),
    }


def _providers() -> Row:
    shipments = pipeline.solve(texas_week_6(WEEKS, PUBLISHED / "us_cdc_svi2022_county.csv")).shipping
    assert shipments
    receivers, units = shipments.receivers, shipments.packs @ shipments.receivers.pack
    largest = receivers.place == shipments.units.argmax()
    is_within = bool((units <= receivers.order).all())
    follows = np.corrcoef(receivers.order[largest], units[largest])[0, 1]
    return {
        "providers sent to": f"{(units > 0).sum():,} of {len(units):,}",
        "the largest order, and what it gets": f"{receivers.order.max():,.0f}, {units[receivers.order.argmax()]:,}",
        "correlation with orders in the largest county": f"{follows:.3f}",
        "target": f"{verdict('0.95', follows >= 0.95)}; {verdict('within orders', is_within)}",
    }


def _timed(name: str, flags: tuple[object, ...], plain: tuple[str, ...], most_gap: float = 0) -> Row:
    line = ("ship", *flags, "--json")
    printed = subprocess.run([sys.executable, "-m", "epora_core", *map(str, line)], capture_output=True, check=True)
    gap = json.loads(printed.stdout)["shipping"]["gap"]
    command(*plain)
    took = medians({"ship": _later(line), "plain": _later((*plain, "--json"))}, 5)
    times = took["ship"] / took["plain"]
    targets = [verdict("3×", times <= 3), *[verdict("1% of the bound", gap <= most_gap)] * bool(most_gap)]
    return {
        "shipments": name,
        "seconds": f"{took['ship']:.2f}",
        "against": f"{times:.1f}× `epora {' '.join(plain)}`",
        "below the bound": f"{gap:.2%}",
        "target": "; ".join(targets),
    }


def _later(line: tuple[object, ...]) -> Callable[[], object]:
    return lambda: command(*line)


def _rounds(name: str, scenario: Scenario) -> Row:
    """Each round is fed the last one's simulated counts and stock left. The first leaves a gap to narrow."""
    terms, gaps = scenario.shipping, []
    assert terms
    result = pipeline.solve(scenario.changed(floor=1))
    demand = result.instance.by_place(result.instance.types.demand)
    served = np.zeros(len(demand))
    for turn in range(ROUNDS + 1):
        counts = _one_period(result, turn)
        served += result.instance.by_place(counts) * (turn > 0)
        scenario = next_round(result, _as_file(result, counts)).scenario.but(shipping=terms).changed(floor=None)
        result = pipeline.solve(scenario)
        instance = result.instance
        gaps.append(1 - (instance.group_before / (instance.total_before * instance.groups.target)).min())
    unserved = int(((served == 0) & (demand > 0)).sum())
    return {
        "programme": name,
        "worst group's shortfall from its share, after 0, 1, 5 and 10": ", ".join(
            f"{gaps[at]:.1%}" for at in (0, 1, 5, 10)
        ),
        "places never served": f"{unserved} of {int((demand > 0).sum())}",
        "target": f"{verdict('narrower', gaps[-1] < gaps[0])}; {verdict('none unserved', not unserved)}",
    }


def _one_period(result: Result, seed: int) -> Floats:
    instance = result.instance
    experiment = Experiment(instance, {"open": Nearest(result.plan)}, PoissonArrivals(instance.types.demand), seed)
    served = [block.types[sites["open"] >= 0] for block, sites in experiment.decisions(0)]
    return np.bincount(np.concatenate(served), minlength=len(instance.types)).astype(float)


def _as_file(result: Result, counts: Floats) -> Source:
    types, keys, text = result.instance.types, result.instance.places.keys, io.StringIO()
    rows = zip([keys[at] for at in types.place], *types.attributes.values(), counts.tolist(), strict=True)
    csv.writer(text).writerows([["location", *types.attributes, "served"], *rows])
    return Source(name="served.csv", data=text.getvalue().encode())
