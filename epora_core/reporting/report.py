"""The brief as data. `documents.py` lays it out as HTML and as PDF."""

from dataclasses import dataclass

import pandas as pd

from epora_core.phrases import without_flags
from epora_core.policies import POLICIES
from epora_core.reporting import charts
from epora_core.reporting.blocks import Block
from epora_core.reporting.columns import describe, for_readers
from epora_core.reporting.map_frame import map_frame
from epora_core.reporting.map_marks import map_chart
from epora_core.reporting.map_values import TOO_FEW, opening_view, shading
from epora_core.reporting.provenance import provenance
from epora_core.reporting.sentences import MEANINGS, arithmetic, assumptions, best_policy, findings, s_star_in_words
from epora_core.reporting.tables import most_unserved, table
from epora_core.result import Result

MOST_ROWS = 40
PLAN_COLUMNS = ["group", "target", "share_of_arrivals", "planned_share", "demand", "planned", "planned_asr"]
POLICY_COLUMNS = [
    "policy",
    "worst_group",
    "asr",
    "rsr",
    "competitive_ratio",
    "served",
    "utilization",
    "share_served_away",
]
UNSERVED_COLUMNS = ["name", "demand", "planned", "nothing_in_reach", "rationed"]


@dataclass(frozen=True)
class Report:
    title: str
    stamp: str
    # The first page, which stands alone.
    summary: list[Block]
    sections: dict[str, list[Block]]


def build_report(result: Result) -> Report:
    facts = provenance(result)
    sections = {
        "What limits equity, and what would help": _bottleneck(result),
        "Policies compared": _policies(result),
        "Assumptions": [Block("bullets", items=[*assumptions(result), *map(without_flags, result.warnings)])],
        "Rows set aside": _set_aside(result),
        "Method": _method(result),
        "Record of inputs": [Block("facts", rows=[list(pair) for pair in facts.items()])],
    }
    stamp = f"Epora {facts['Epora version']} · {facts['Date']} · seed {facts['Seed']}"
    return Report(result.scenario.title, stamp, _summary(result), {k: v for k, v in sections.items() if v})


def _summary(result: Result) -> list[Block]:
    blocks = [Block("text", sentence) for sentence in findings(result)]
    if result.scenario.note:
        blocks.append(Block("note", result.scenario.note))
    if result.warnings:
        blocks.append(Block("note", f"Warnings about the data: {len(result.warnings)}. See Assumptions."))
    best, today, group = opening_view(result)
    sources = [today, best] if today else [best]
    if result.trial:
        chart = charts.group_bars(result, "asr", sources)
        caption = f"{MEANINGS['ASR']} s* is the best possible for the worst-off group."
    else:
        chart, caption = charts.plan_shares(result), "Groups against their targets."
    blocks.append(_figure(chart, caption + _only_some(result), 170))
    if frame := map_frame(result.instance.places):
        shaded = shading(result, "served", sources, group)
        chart = map_chart(frame, result.instance.places, shaded, (620 // len(sources), 240))
        who = f"people in the {group} group" if group else "people"
        blocks.append(
            Block(
                "figure",
                f"Of the {who} who come from each location, the share served. {TOO_FEW}",
                png=charts.as_png(chart),
            )
        )
    return blocks


def _bottleneck(result: Result) -> list[Block]:
    blocks = [Block("text", s_star_in_words(result)), Block("text", " ".join(result.bottleneck.sentences))]
    if result.remedies:
        blocks.append(Block("text", f"Ways to raise s* towards {result.goal:g}, each checked by solving again:"))
        blocks.append(Block("bullets", items=[remedy.sentence for remedy in result.remedies]))
    groups, places = table(result, "groups"), most_unserved(result).head(10)
    if len(groups) > MOST_ROWS:
        groups = groups.sort_values("planned_asr")
    return [
        *blocks,
        _table(groups[PLAN_COLUMNS], "The plan, by group."),
        _table(places[UNSERVED_COLUMNS], "The locations with the most unserved demand in the plan."),
    ]


def _policies(result: Result) -> list[Block]:
    if not result.trial:
        return []
    names = list(result.outcomes)
    return [
        Block("bullets", items=[f"{name.upper()}: {POLICIES[name].summary}" for name in names]),
        _table(table(result, "policies")[POLICY_COLUMNS], "ASR and RSR are the worst-off group's."),
        _figure(charts.competitive_ratios(result), MEANINGS["competitive ratio"]),
        *(
            _figure(charts.group_bars(result, measure, names), MEANINGS[measure.upper()] + _only_some(result), 215)
            for measure in charts.MEASURES
        ),
    ]


def _set_aside(result: Result) -> list[Block]:
    accounts = table(result, "reconciliation").drop(columns="file")
    if not accounts["part"].str.startswith("set aside").any():
        return [Block("text", "None: every row of every file was used.")]
    return [_table(accounts, "For each file, read = used + set aside.")]


def _method(result: Result) -> list[Block]:
    policy = best_policy(result) if result.trial else None
    worst = (result.outcomes[policy].asr.worst_group or 0) if policy else int(result.instance.kappa.argmin())
    group = result.instance.groups.names[worst]
    plan = {
        "balanced": "Of the plans that reach s*, this one does best for the next worst-off groups, then evens out "
        "each group's chances across locations, then asks for the least travel.",
        "paper": "The plan is the first that the solver found to reach s*, and may be uneven across locations.",
    }[result.scenario.settings.plan]
    simulated = (
        "Every policy meets the same simulated arrivals and sees only the past. SAMP's figures are exact where "
        "arrivals are steady; the others are means over runs, drawn with 95% intervals. PACED's results are "
        "measured, not proved."
    )
    source = "The model is from Xu and Xu, “Equity Promotion in Online Resource Allocation” (AAAI 2022)."
    return [
        Block("text", f"{source} {MEANINGS['s*']} It is the optimum of a linear program. {plan}"),
        *([Block("text", simulated)] if policy else []),
        Block("text", f"The arithmetic for {group}:"),
        Block("bullets", items=arithmetic(result, group, policy)),
    ]


def _only_some(result: Result) -> str:
    count = len(result.instance.groups)
    return f" These are the {charts.MOST_GROUPS} worst off of {count:,} groups." if count > charts.MOST_GROUPS else ""


def _table(frame: pd.DataFrame, caption: str) -> Block:
    if len(frame) > MOST_ROWS:
        caption += f" The first {MOST_ROWS} of {len(frame):,} rows; the workbook has them all."
    text = for_readers(frame.head(MOST_ROWS))
    numeric = [bool(describe(name).style) for name in frame]
    return Block("table", caption, rows=[list(text.columns), *text.to_numpy().tolist()], numeric=numeric)


def _figure(chart: charts.Chart, caption: str, most_height: int = 400) -> Block:
    return Block(
        "figure",
        caption,
        png=charts.as_png(chart.properties(width=500, height=min(chart.height, most_height))),
    )
