"""Shipments for Texas and for the whole country against plain commands, and ten rounds in a row."""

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
from epora_core import Scenario, Source, example, pipeline
from epora_core.model import Floats
from epora_core.policies.nearest import Nearest
from epora_core.result import Result
from epora_core.scenario import Shipping
from epora_core.simulation.arrivals import PoissonArrivals
from epora_core.simulation.replications import Experiment
from epora_core.studies.rounds import next_round

PUBLISHED = Path(__file__).resolve().parents[2] / "shared" / "data" / "published"
TEXAS = (
    *("--demand", PUBLISHED / "tx_dshs_vaccine_by_county_2022-03-17.xlsx", "--demand-sheet", "By County, Race"),
    *("--demand-column", "demand=People Vaccinated with at least One Dose"),
    *("--places", PUBLISHED / "us_cdc_svi2022_county.csv", "--band", "RPL_THEMES=0.25,0.5,0.75"),
    *("--targets-from", "census", "--watch", "race", "--stock", 333_650, "--pack", 100),
)
ROUNDS = 10


def measure() -> Tables:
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
