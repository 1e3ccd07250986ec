"""PACED against SAMP: on the Minnesota example, and on generated instances with right and wrong forecasts."""

from collections.abc import Iterator

import numpy as np

from benchmarks.instances import FAMILIES, generated
from benchmarks.measuring import Row, Tables, verdict
from epora_core import example, run, solve
from epora_core.model import ratio
from epora_core.planning.plan import Plan, balanced_plan
from epora_core.progress import SILENT
from epora_core.scenario import Simulation, Source
from epora_core.simulation.executors import Threads
from epora_core.simulation.trial import run_trial
from epora_core.studies.paper import KAPPAS, appendix_c

# PACED's constants were chosen on lower seeds than these.
SEEDS = range(2000, 2006)
ERRORS = {"right forecast": 0.0, "30% fewer": -0.3, "30% more": 0.3}


def measure() -> Tables:
    yield "PACED on the Minnesota example (1,000 runs)", [_minnesota(scarcity) for scarcity in (1, 1.5, 2, 3)]
    yield "Minnesota's people on real calendars (one log, 30 runs)", list(_calendars())
    rows, verdicts = [], []
    for family in FAMILIES:
        for seed in SEEDS:
            plan = balanced_plan(generated(family, seed))
            compared = {case: _compare(plan, error) for case, error in ERRORS.items()}
            verdicts.append({case: sign for case, (_, sign) in compared.items()})
            cells = {case: text for case, (text, _) in compared.items()}
            rows.append({"instance": f"{family} {seed}", "s*": f"{plan.s_star:.3f}"} | cells)
    yield "Competitive ratios on generated instances, PACED / SAMP", rows
    summary = []
    for case, error in ERRORS.items():
        above, level, below = (sum(each[case] == sign for each in verdicts) for sign in (1, 0, -1))
        target = verdict("all above", above == len(rows)) if error else verdict("none below", not below)
        counts = {"PACED above": str(above), "within noise": str(level), "below": str(below)}
        summary.append({"arrivals": case} | counts | {"target": target})
    yield f"The {len(rows)} instances together", summary
    plans = {kappa: solve(appendix_c(kappa, SEEDS[0])).plan for kappa in KAPPAS}
    rows = [{"lowest κ": f"{kappa:g}", "PACED / SAMP": _compare(plan, 0)[0]} for kappa, plan in plans.items()]
    yield "The paper's Appendix C (500 groups of about five people served)", rows


def _minnesota(scarcity: float) -> Row:
    result = run(example("minnesota").changed(scarcity=scarcity, runs=1000, policies=["paced", "samp", "greedy"]))
    instance, paced = result.instance, result.outcomes["paced"]
    group_rate = (paced.group_means / instance.group_demand) @ instance.groups.members
    evenness = ratio(paced.means.by_type, group_rate * instance.types.demand)[instance.types.demand > 5].min()
    ratios = {name.upper(): f"{outcome.competitive_ratio:.3f}" for name, outcome in result.outcomes.items()}
    costs = {"supply used": f"{paced.utilization:.1%}", "served away": f"{paced.share_away:.1%}"}
    return {"scarcity": f"{scarcity:g}"} | ratios | costs | {"lowest type ÷ its group's rate": f"{evenness:.2f}"}


def _calendars() -> Iterator[Row]:
    scenario = example("minnesota").changed(runs=30, policies=["paced", "samp"])
    instance, rng = solve(scenario).instance, np.random.default_rng(SEEDS[0])
    types, keys = instance.types, instance.places.keys
    kinds = rng.permutation(np.repeat(np.arange(len(types)), rng.poisson(types.demand)))
    (attribute, labels), due = next(iter(types.attributes.items())), rng.random(len(kinds))
    days, hours = [f"2021-03-0{1 + int(5 * each)}" for each in due], 9 + 8 * (5 * due % 1)
    office = "".join(f"2021-03-0{day} 09:00,2021-03-0{day} 17:00,1\n" for day in range(1, 6))
    calendars = {
        "office hours": ([f"{d} {int(h):02}:{int(h % 1 * 60):02}" for d, h in zip(days, hours, strict=True)], office),
        "dates only": (days, office),
        "half come in the last tenth": (np.interp(due, [0, 0.5, 1], [0, 0.9, 1]).tolist(), "0,0.9,1\n0.9,1,1\n"),
        "one straggler a week late": ([14, *(7 * due[1:]).tolist()], "0,7,1\n"),
    }
    for name, (times, traffic) in calendars.items():
        rows = "".join(f"{time},{keys[types.place[at]]},{labels[at]}\n" for time, at in zip(times, kinds, strict=True))
        files = scenario.files | {
            "arrivals": Source(name="log.csv", data=f"time,location,{attribute}\n{rows}".encode())
        }
        without = run(scenario.but(files=files)).outcomes
        files["traffic"] = Source(name="traffic.csv", data=f"start,end,weight\n{traffic}".encode())
        told = run(scenario.but(files=files)).outcomes["paced"].competitive_ratio
        ratios = {"SAMP": without["samp"].competitive_ratio, "PACED": without["paced"].competitive_ratio}
        cells = {column: f"{value:.3f}" for column, value in (ratios | {"PACED with the traffic": told}).items()}
        yield {"arrivals": name} | cells | {"target": verdict("0.97", told >= 0.97)}


def _compare(plan: Plan, error: float) -> tuple[str, int]:
    """The error falls on the largest group. SAMP's ratio is exact, so only PACED's has an interval."""
    instance = plan.instance
    largest = instance.groups.names[int(instance.group_demand.argmax())]
    # Enough runs for about 20,000 people of the smallest group, since a minimum of noisy means is biased low.
    runs = int(np.clip(20_000 / max(plan.by_group.min(), 0.01), 500, 20_000))
    simulation = Simulation(policies=("paced", "samp"), runs=runs, forecast_error={largest: error})
    paced, samp = run_trial(plan, simulation, None, Threads(), SILENT).outcomes.values()
    sign = int(paced.asr.worst_low > samp.asr.worst) - int(paced.asr.worst_high < samp.asr.worst)
    note = {1: "", 0: " (within noise)", -1: " **loss**"}[sign]
    return f"{paced.competitive_ratio:.3f} / {samp.competitive_ratio:.3f}{note}", sign
