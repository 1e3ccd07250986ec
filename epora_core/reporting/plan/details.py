"""The figures behind the overview, as the terminal prints them: s*, and each group and policy with intervals."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from epora_core.advice.bottleneck import SAME
from epora_core.model import Groups
from epora_core.phrases import counted, decimal, people, percent
from epora_core.reporting.blocks import MOST_ROWS
from epora_core.reporting.findings import overview
from epora_core.reporting.formats.blocks import Block, text_table
from epora_core.reporting.plan import limits
from epora_core.reporting.plan.sentences import planned_coverage_and_fairness, reading_notes, s_star_in_words
from epora_core.result import Result, Review

if TYPE_CHECKING:
    from epora_core.simulation.estimates import Standing


def in_full(result: Review) -> list[Block]:
    if not isinstance(result, Result):
        return overview.overview(result)
    # With no simulation, the overview's table would only repeat the plan's.
    table = overview.comparison(result) if result.sides else []
    blocks = [
        *overview.groundwork(result),
        *overview.glance(result),
        *overview.findings(result),
        *table,
        *overview.next_steps(result),
    ]
    if result.shipping:
        from epora_core.reporting.shipments import blocks as shipments

        blocks += [Block("heading", shipments.TITLE), *shipments.blocks(result, figures=False)]
    if result.audit:
        from epora_core.reporting.audit import blocks as record

        blocks += [Block("heading", record.TITLE), *record.blocks(result, figures=False)]
    return blocks + (_details(result) if result.trial or not result.shipping else [])


def _details(result: Result) -> list[Block]:
    said = f" {s_star_in_words(result)}" * bool(result.verdict or result.shipping)
    blocks = [Block("heading", "Details"), Block("text", f"s* = {result.s_star:.5f}.{said}"), *limit_blocks(result)]
    return [*blocks, _planned(result), *(_simulated(result) if result.trial else [])]


def limit_summary(result: Result) -> list[Block]:
    """The limit in a sentence, s* with the two shares that it is made of, and the reason."""
    instance, (served, fair) = result.instance, planned_coverage_and_fairness(result)
    title = limits.limit_title(result)
    whom = "expected or served already" if instance.history else f"expected ({people(instance.demand_total)})"
    tiles = [
        ["Best possible equity (s*)", decimal(result.s_star), "the next two figures, multiplied"],
        ["Served by the plan", percent(served), f"of the people {whom}, with supply for {instance.supply_total:,}"],
        ["Fairness (RSR) to the worst off", percent(fair), "of its target share of those served"],
        ["Sent to another location", percent(result.plan.share_away), "of those served"],
    ]
    texts = limits.limit_sentences(result), limits.travel_sentences(result)
    lead = f"The best possible equity (s*) is {decimal(result.s_star)}"
    lead += f": {title.lower()}." if result.s_star >= 1 - SAME else f", and what limits it is {title.lower()}."
    return [Block("lead", lead), Block("tiles", rows=tiles), *(Block("text", " ".join(each)) for each in texts if each)]


def limit_blocks(result: Result) -> list[Block]:
    """What limits equity, what evenness costs, and what would help."""
    texts = limits.limit_sentences(result), limits.travel_sentences(result)
    blocks = [Block("text", " ".join(sentences)) for sentences in texts if sentences]
    if remedies := [limits.remedy_sentence(result, remedy) for remedy in result.remedies]:
        blocks += [Block("text", "What would help, each checked by solving again:"), Block("bullets", items=remedies)]
    return blocks + [Block("text", sentence) for sentence in limits.why_no_remedy(result)]


def _planned(result: Result) -> Block:
    instance, groups = result.instance, result.instance.groups
    rows = [
        [
            groups.names[at],
            percent(groups.target[at], 2),
            people(instance.group_demand[at]),
            decimal(instance.kappa[at]),
            people(result.plan.by_group[at]),
        ]
        for at in instance.kappa.argsort(kind="stable")[:MOST_ROWS]
    ]
    caption = "The plan, by group."
    if len(rows) < len(groups):
        caption += f" These are the {len(rows)} least represented of {len(groups):,} groups; --json has them all."
    return text_table(caption, ["Group", "Target share", "Arrivals", "Turnout against target", "Planned"], rows)


def _simulated(result: Result) -> list[Block]:
    from epora_core.policies import policy_label

    trial, verdict = result.trial, result.verdict
    assert trial and verdict
    outcomes = trial.with_baseline
    chosen = result.scenario.simulation.policies
    shown = {name: outcomes[name] for name in (outcomes if chosen else verdict.opening)}
    blocks = [_by_group(result.instance.groups, shown, "Group")]
    if result.instance.watched:
        watched = {name: each.watched for name, each in shown.items() if each.watched}
        blocks.append(_by_group(result.instance.watched, watched, "Watched group"))
    header = ["Policy", "Worst ASR", "Worst RSR", "Competitive ratio", "Guarantee", "Supply used", "Sent elsewhere"]
    rows = [
        [
            policy_label(name),
            *(_within(ratios.worst, ratios.worst_low, ratios.worst_high) for ratios in (each.asr, each.rsr)),
            decimal(each.competitive_ratio),
            decimal(each.guarantee),
            percent(each.utilization),
            percent(each.share_away),
        ]
        for name, each in outcomes.items()
    ]
    simulation = result.scenario.simulation
    runs = f"{'at least ' * bool(simulation.precision)}{counted(simulation.runs, 'run')}"
    return [
        *blocks,
        text_table(f"Each policy's worst-off group, from {runs} with seed {simulation.seed}.", header, rows),
        *(Block("note", note) for note in reading_notes(result)),
        *(Block("note", f"{policy_label(name)} was left out: {why}.") for name, why in trial.skipped.items()),
    ]


def _by_group(groups: Groups, standings: "Mapping[str, Standing]", title: str) -> Block:
    from epora_core.policies import POLICIES

    order = np.argsort(next(iter(standings.values())).asr.by_group, kind="stable")
    rows = [
        [
            groups.names[at] if not row else "",
            POLICIES[name].title,
            *(_within(ratios.by_group[at], ratios.low[at], ratios.high[at]) for ratios in (each.asr, each.rsr)),
        ]
        for at in order[: max(MOST_ROWS // len(standings), 8)]
        for row, (name, each) in enumerate(standings.items())
    ]
    caption = "Coverage and fairness, with 95% intervals."
    if (count := len(rows) // len(standings)) < len(groups):
        caption += f" These are the {count} lowest today of {len(groups):,} groups; --json has them all."
    return text_table(caption, [title, "Policy", "Coverage (ASR)", "Fairness (RSR)"], rows)


def _within(value: float, low: float, high: float) -> str:
    return f"{decimal(value)} ({decimal(low)} to {decimal(high)})" if low < high else decimal(value)
