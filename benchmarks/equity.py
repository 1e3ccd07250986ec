"""The policies side by side: on Minnesota, on real calendars, and on generated instances with wrong forecasts."""

from collections.abc import Iterator, Mapping

import numpy as np

from benchmarks.instances import FAMILIES, generated
from benchmarks.measuring import Row, Tables, verdict
from epora_core import example, run, solve
from epora_core.model import ratio
from epora_core.planning.plan import Plan, balanced_plan
from epora_core.progress import SILENT
from epora_core.scenario import Simulation, Source
from epora_core.simulation.estimates import Outcome
from epora_core.simulation.executors import Threads
from epora_core.simulation.trial import run_trial
from epora_core.studies.paper import KAPPAS, appendix_c

# PACED's constants were chosen on lower seeds than these.
SEEDS = range(2000, 2006)
ERRORS = {"right forecast": 0.0, "30% fewer": -0.3, "30% more": 0.3}
SHOWN = "nearest", "allowance", "samp", "paced"
Outcomes = Mapping[str, Outcome]


def measure() -> Tables:
    rows = [_minnesota(scarcity) for scarcity in (1, 1.5, 2, 3)] + [_minnesota(1, early=1)]
    yield "Competitive ratios on the Minnesota example (1,000 runs)", rows
    yield "Minnesota's people on real calendars (one log, 30 runs)", list(_calendars())
    plans = {f"{family} {seed}": balanced_plan(generated(family, seed)) for family in FAMILIES for seed in SEEDS}
    yield f"Competitive ratios on {len(plans)} generated instances", [_summary(plans, case) for case in ERRORS]
    rows = []
    for kappa in KAPPAS:
        outcomes = _outcomes(solve(appendix_c(kappa, SEEDS[0])).plan, 0, ("paced", "samp"))
        words = {1: "above", 0: "within noise", -1: "below"}[_against_samp(outcomes)]
        rows.append({"lowest κ": f"{kappa:g}"} | _ratios(outcomes) | {"PACED against SAMP": words})
    yield "The paper's Appendix C (500 groups of about five people served)", rows


def _minnesota(scarcity: float, early: float = 0) -> Row:
    result = run(example("minnesota").changed(scarcity=scarcity, early=early, runs=1000, policies=[*SHOWN, "greedy"]))
    instance, paced = result.instance, result.outcomes["paced"]
    group_rate = (paced.group_means / instance.group_demand) @ instance.groups.members
    evenness = ratio(paced.means.by_type, group_rate * instance.types.demand)[instance.types.demand > 5].min()
    costs = {"supply used": f"{paced.utilization:.1%}", "served away": f"{paced.share_away:.1%}"}
    costs["lowest type ÷ its group's rate"] = f"{evenness:.2f}"
    return (
        {"scarcity": f"{scarcity:g}" + f", with `--early {early:g}`" * bool(early)} | _ratios(result.outcomes) | costs
    )


def _calendars() -> Iterator[Row]:
    scenario = example("minnesota").changed(runs=30, policies=SHOWN)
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
        cells = _ratios(without) | {"PACED with the traffic": f"{told:.3f}"}
        yield {"arrivals": name} | cells | {"target": verdict("0.97", told >= 0.97)}


def _summary(plans: Mapping[str, Plan], case: str) -> Row:
    """Each policy's median and range. Any instance where PACED isn't above SAMP is named."""
    outcomes = {name: _outcomes(plan, ERRORS[case], SHOWN) for name, plan in plans.items()}
    row = {"arrivals": case}
    for policy in SHOWN:
        low, middle, high = np.quantile([each[policy].competitive_ratio for each in outcomes.values()], [0, 0.5, 1])
        row[policy.upper()] = f"{middle:.2f} ({low:.2f} to {high:.2f})"
    signs = {name: _against_samp(each) for name, each in outcomes.items()}
    others = [f"; {name} is {'below' if sign else 'within noise'}" for name, sign in signs.items() if sign < 1]
    target = verdict("all above", not others) if ERRORS[case] else verdict("none below", min(signs.values()) >= 0)
    return row | {"PACED above SAMP": f"{len(plans) - len(others)} of {len(plans)}{''.join(others)}", "target": target}


def _outcomes(plan: Plan, error: float, policies: tuple[str, ...]) -> Outcomes:
    """The error falls on the largest group."""
    instance = plan.instance
    largest = instance.groups.names[int(instance.group_demand.argmax())]
    # Enough runs for about 20,000 people of the smallest group, since a minimum of noisy means is biased low.
    runs = int(np.clip(20_000 / max(plan.by_group.min(), 0.01), 500, 20_000))
    simulation = Simulation(policies=policies, runs=runs, forecast_error={largest: error})
    return run_trial(plan, simulation, None, Threads(), SILENT).outcomes


def _against_samp(outcomes: Outcomes) -> int:
    """1 if PACED is surely above, and −1 if surely below. SAMP's ratio is exact, so only PACED's has an interval."""
    paced, samp = outcomes["paced"].asr, outcomes["samp"].asr
    return int(paced.worst_low > samp.worst) - int(paced.worst_high < samp.worst)


def _ratios(outcomes: Outcomes) -> Row:
    return {name.upper(): f"{outcome.competitive_ratio:.3f}" for name, outcome in outcomes.items()}
