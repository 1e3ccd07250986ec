"""PACED against SAMP: on the Minnesota example, and on generated instances with right and wrong forecasts."""

import numpy as np

from benchmarks.instances import FAMILIES, generated
from benchmarks.measuring import Row, Tables, verdict
from epora_core import example, run, solve
from epora_core.model import ratio
from epora_core.planning.plan import Plan, balanced_plan
from epora_core.progress import SILENT
from epora_core.scenario import Simulation
from epora_core.simulation.executors import Threads
from epora_core.simulation.trial import run_trial
from epora_core.studies.paper import KAPPAS, appendix_c

# PACED's constants were chosen on lower seeds than these.
SEEDS = range(2000, 2006)
ERRORS = {"right forecast": 0.0, "30% fewer": -0.3, "30% more": 0.3}


def measure() -> Tables:
    yield "PACED on the Minnesota example (1,000 runs)", [_minnesota(scarcity) for scarcity in (1, 1.5, 2, 3)]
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
