"""ALLOWANCE: on Minnesota and Chicago, against SAMP, with a wrong forecast and updates, and its speed and memory."""

import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.instances import FAMILIES, generated
from benchmarks.large_files import example_tables
from benchmarks.measuring import PUBLISHED, Row, Tables, command, medians, verdict
from epora_core import example, load, next_round, run, solve
from epora_core.model import Floats, Ints, ratio
from epora_core.planning.plan import Plan, balanced_plan
from epora_core.policies.allowance import Allowance, allowance_lines
from epora_core.policies.allowance.lines import follow
from epora_core.policies.base import ArrivalBlock
from epora_core.programme.carried_files import Entries, Entry, served_file, supply_file
from epora_core.progress import SILENT
from epora_core.reporting.sheets.content import sheets_of
from epora_core.result import Result
from epora_core.scenario import Scenario, Simulation, Source
from epora_core.simulation.estimates import Outcome
from epora_core.simulation.executors import Threads
from epora_core.simulation.trial import run_trial

SCARCITIES = 1, 1.5, 2, 3
SEEDS = range(2000, 2006)
UPDATES, PERIODS = 5, 8
# A loss of less than this share of s* is too small for so few periods to measure.
NO_LOSS = 0.02
_CUT_SHORT = {
    "NACOGDOCHE": "Nacogdoches",
    "SAN AUGUSTIN": "San Augustine",
    "COLLINGSWOR": "Collingsworth",
    "THROCKMORTO": "Throckmorton",
}


def measure() -> Tables:
    yield (
        "ALLOWANCE on the Minnesota example (1,000 runs)",
        [_minnesota(example("minnesota"), each) for each in SCARCITIES],
    )
    if (shared := PUBLISHED.parent).is_dir():
        real = load(*(shared / "minnesota" / f"{role}.csv" for role in ("supply", "demand", "targets")))
        yield "ALLOWANCE on Minnesota's real counts (1,000 runs)", [_minnesota(real, each) for each in SCARCITIES]
        yield (
            "ALLOWANCE in Chicago (5 runs)",
            [_chicago(chicago(shared).changed(reach=each)) for each in ("2mi", "1mi")],
        )
        yield "Exporting a sheet for each of Texas's providers", [_texas(shared)]
    yield f"Competitive ratios on generated instances, {len(SEEDS)} of each family", [_family(f) for f in FAMILIES]
    result = solve(example("minnesota").changed(scarcity=2))
    instance = result.instance
    groups = int(instance.group_demand.argmax()), int(instance.kappa.argmin())
    rows = [_wrong_forecast(result, group, error) for group in groups for error in (-0.3, 0.3)]
    yield f"Minnesota at scarcity 2 with a wrong forecast: competitive ratios over the same {PERIODS} periods", rows
    yield "The national example's lines against its plan", [_national()]


def chicago(shared: Path) -> Scenario:
    files = (shared / "chicago" / f"{role}.csv" for role in ("supply", "demand", "targets"))
    return load(*files, boundaries=shared / "chicago" / "zcta.zip")


def _outcome(plan: Plan, runs: int, travel: float) -> Outcome:
    simulation = Simulation(policies=("allowance",), runs=runs, travel=travel)
    return run_trial(plan, simulation, None, Threads(), SILENT).outcomes["allowance"]


def _notes_honoured(plan: Plan, periods: int) -> str:
    """Of those who take a note, the share who are served."""
    lines, rng = allowance_lines(plan), np.random.default_rng(SEEDS[0])
    rate, stock = lines.layout.streams.rate, lines.layout.stock
    starts = np.append(0, rng.poisson(rate.sum(), periods).cumsum())
    people = rng.choice(len(rate), starts[-1], p=rate / rate.sum()).astype(np.int32)
    given, vain = np.zeros(2)
    for period in np.split(people, starts[1:-1]):
        room = lines.limit.copy()
        shelves = np.arange(len(stock) + 1)
        chosen = follow(period, lines.routes, shelves, shelves, lines.routes.start[:-1].copy(), room, stock.copy())
        given += (lines.limit - room)[lines.is_note].sum()
        vain += (lines.limit - room).sum() - (chosen >= 0).sum()
    return f"{1 - vain / given:.0%} of {given / periods:,.0f}" if given else "none given"


def _chicago(scenario: Scenario) -> Row:
    plan = solve(scenario).plan
    lines, sheets = allowance_lines(plan), sheets_of(plan).sheets
    everyone, half, nobody = (_outcome(plan, 5, travel) for travel in (1, 0.5, 0))
    lost, notes = 1 - half.means.total / everyone.means.total, lines.limit[lines.is_note].sum() / everyone.means.total
    closed = sum(all(line.senders for line in sheet.lines) for sheet in sheets)
    return {
        "reach": scenario.settings.reach,
        "ALLOWANCE": f"{everyone.competitive_ratio:.3f}",
        "if nobody goes on": f"{nobody.competitive_ratio:.3f}",
        "notes ÷ people served": f"{notes:.1%}",
        "notes that find stock": _notes_honoured(plan, 3),
        "lost if half don't go on": f"{lost:z.1%}",
        "clinics with no line for walk-ins": str(closed),
        "target": verdict(
            "under 5% lost, even if half the notes go unused; none closed", max(lost, notes / 2) < 0.05 and not closed
        ),
    }


def _texas(shared: Path) -> Row:
    """Each provider holds its largest real week, and twice as many people come."""
    weeks = pd.read_csv(shared / "weeks" / "tx_doses_by_provider_and_week.csv")
    # The file cuts some counties' names short.
    counties = weeks["County"].replace(_CUT_SHORT) + " County, TX"
    supply = pd.DataFrame({"location": counties, "site": weeks["Provider_Name"] + " " + weeks.index.astype(str)})
    supply["capacity"] = weeks.filter(like="Doses_W").max(axis=1).fillna(0).astype(int)
    demand = example_tables("national")["demand"].query("'48' < location < '49'")
    with tempfile.TemporaryDirectory() as folder:
        supply.to_csv(f"{folder}/supply.csv", index=False)
        demand.to_csv(f"{folder}/demand.csv", index=False)
        example_tables("national")["targets"].to_csv(f"{folder}/targets.csv", index=False)
        files = [each for role in ("supply", "demand", "targets") for each in (f"--{role}", f"{folder}/{role}.csv")]
        took, peak = command("solve", *files, "--scarcity", 2, "--formats", "sheets", "--out", f"{folder}/out")
        size = Path(folder, "out", "site-sheets.pdf").stat().st_size
    return {
        "sheets": f"{len(supply):,}",
        "seconds": f"{took:.0f}",
        "PDF, MB": f"{size / 1e6:.0f}",
        "peak memory, MB": f"{peak:.0f}",
        "target": verdict("under 1 GB", peak < 1000),
    }


def _minnesota(scenario: Scenario, scarcity: float) -> Row:
    result = run(scenario.changed(scarcity=scarcity, runs=1000, policies=["allowance", "samp"]))
    instance, sheets = result.instance, result.outcomes["allowance"]
    group_rate = (sheets.group_means / instance.group_demand) @ instance.groups.members
    evenness = ratio(sheets.means.by_type, group_rate * instance.types.demand)[instance.types.demand > 5].min()
    lines, at_home = [len(sheet.lines) for sheet in sheets_of(result.plan).sheets], _outcome(result.plan, 1000, 0)
    return {
        "scarcity": f"{scarcity:g}",
        **{name.upper(): f"{outcome.competitive_ratio:.3f}" for name, outcome in result.outcomes.items()},
        "supply used": f"{sheets.utilization:.1%}",
        "lowest type ÷ its group's rate": f"{evenness:.2f}",
        "lines a sheet, median and most": f"{np.median(lines):g}, {max(lines)}",
        "notes that find stock": _notes_honoured(result.plan, 100),
        "if nobody goes on": f"{at_home.competitive_ratio:.3f}",
        "target": verdict("0.97 either way", min(sheets.competitive_ratio, at_home.competitive_ratio) >= 0.97),
    }


def _family(family: str) -> Row:
    ratios, signs = [], []
    for seed in SEEDS:
        plan = balanced_plan(generated(family, seed))
        # Enough runs for about 20,000 people of the smallest group, since a minimum of noisy means is biased low.
        runs = int(np.clip(20_000 / max(plan.by_group.min(), 0.01), 500, 20_000))
        simulation = Simulation(policies=("allowance", "samp"), runs=runs)
        outcomes = run_trial(plan, simulation, None, Threads(), SILENT).outcomes
        sheets, samp = outcomes["allowance"], outcomes["samp"]
        ratios.append((sheets.competitive_ratio, samp.competitive_ratio))
        # SAMP's ratio is exact, so only ALLOWANCE's has an interval.
        signs.append(int(sheets.asr.worst_low > samp.asr.worst) - int(sheets.asr.worst_high < samp.asr.worst))
    own, other = np.array(ratios).T
    below = [f"seed {SEEDS[at]}: {own[at]:.3f} against {other[at]:.3f}" for at, sign in enumerate(signs) if sign < 0]
    return {
        "family": family,
        "ALLOWANCE": f"{own.min():.3f} to {own.max():.3f}",
        "SAMP": f"{other.min():.3f} to {other.max():.3f}",
        "above": str(signs.count(1)),
        "within noise": str(signs.count(0)),
        "below": "; ".join(below) or "0",
        "target": verdict("none below", not below),
    }


def _wrong_forecast(result: Result, group: int, error: float) -> Row:
    """The loss is against sheets made for those who really come. An update changes no forecast."""
    instance = result.instance
    factors = 1 + error * (np.arange(len(instance.groups)) == group)
    truth = balanced_plan(real := instance.with_demand(instance.scaled_demand(factors)))
    rng, types = np.random.default_rng(SEEDS[0]), np.arange(len(real.types), dtype=np.int32)
    # Each type's total over the periods is its due, so that few periods are enough.
    everyone = np.repeat(types, np.diff(np.round(real.types.demand.cumsum() * PERIODS), prepend=0).astype(int))
    periods = np.array_split(rng.permutation(everyone), PERIODS)

    def reached(serve: Callable[[Ints], Floats]) -> float:
        served = real.groups.members @ np.mean([serve(people) for people in periods], axis=0)
        return float((served / real.group_need).min() / truth.s_star)

    right = reached(lambda people: _followed(truth, people)[0])
    fixed = reached(lambda people: _followed(result.plan, people)[0])
    updated = reached(lambda people: _with_updates(result, people))
    lost, gained = right - fixed, updated - fixed
    has_loss = lost > NO_LOSS
    return {
        "who comes": f"{abs(error):.0%} {'more' if error > 0 else 'fewer'} {instance.groups.names[group]}",
        "right forecast": f"{right:.3f}",
        "one set of sheets": f"{fixed:.3f}",
        f"{UPDATES} updates": f"{updated:.3f}",
        "recovered": f"{gained / lost:.0%}" if has_loss else "little was lost",
        "target": verdict("most", gained > lost / 2) if has_loss else verdict(f"within {NO_LOSS}", gained > -NO_LOSS),
    }


def _followed(plan: Plan, people: Ints) -> tuple[Floats, Ints]:
    """People served by type, and the stock left by site."""
    instance, unused = plan.instance, np.zeros(len(people))
    sites = Allowance(plan).start((0,))(ArrivalBlock(people, unused, unused))
    served = np.bincount(people[sites >= 0], minlength=len(instance.types)).astype(float)
    return served, instance.sites.capacity - np.bincount(sites[sites >= 0], minlength=len(instance.sites))


def _with_updates(result: Result, people: Ints) -> Floats:
    total = np.zeros(len(result.instance.types))
    for done, part in enumerate(np.array_split(people, UPDATES + 1), 1):
        served, left = _followed(result.plan, part)
        total += served
        if done <= UPDATES and served.any():
            stock, to_come = supply_file(result.instance, left), 1 - done / (UPDATES + 1)
            result = solve(next_round(result, _as_file(result, served), stock_left=stock, period_left=to_come).scenario)
    return total


def _as_file(result: Result, served: Floats) -> Source:
    types, keys = result.instance.types, result.instance.places.keys
    labels = [tuple((name, own[at]) for name, own in types.attributes.items()) for at in range(len(types))]
    entries = [Entry(keys[place], own, None) for place, own in zip(types.place, labels, strict=True)]
    return served_file(Entries.of(zip(entries, served.tolist(), strict=True)))


def _national() -> Row:
    plan = solve(example("national")).plan
    # A copy of the plan has no lines yet.
    works = {"plan": lambda: balanced_plan(plan.instance), "lines": lambda: allowance_lines(replace(plan))}
    took = medians(works, 3)
    return {
        "plan, seconds": f"{took['plan']:.2f}",
        "lines, seconds": f"{took['lines']:.2f}",
        "lines": f"{len(allowance_lines(plan)):,}",
        "target": verdict("no longer than the plan", took["lines"] <= took["plan"]),
    }
