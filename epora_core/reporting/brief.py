"""The brief as data. `documents.py` lays it out as HTML and as PDF."""

from epora_core.phrases import counted, without_flags
from epora_core.policies import POLICIES, policy_label
from epora_core.reporting.audit import blocks as record
from epora_core.reporting.blocks import MOST_ROWS, Block, figure_block, table_block
from epora_core.reporting.findings import first_screen, overview
from epora_core.reporting.findings.situation import what_if
from epora_core.reporting.formats.blocks import Report
from epora_core.reporting.maps import blocks as maps
from epora_core.reporting.maps import out_of_reach
from epora_core.reporting.maps.chart import map_block, map_chart
from epora_core.reporting.maps.values import MEASURES, PLAN, shading
from epora_core.reporting.plan import charts
from epora_core.reporting.plan.details import limit_blocks
from epora_core.reporting.plan.sentences import MEANINGS, arithmetic, assumptions, reading_notes, s_star_in_words
from epora_core.reporting.plan.tables import most_unserved
from epora_core.reporting.provenance import provenance, reconciliation_table
from epora_core.reporting.shipments import blocks as shipments
from epora_core.reporting.tables import TABLES, table
from epora_core.result import Result, Review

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
ALL_PLANNED = "The plan serves everyone expected, in every location."
UNSERVED_COLUMNS = ["name", "demand", "planned", "nothing_in_reach", "rationed"]
MAP_CREDIT = "Any US town names on maps are from GeoNames (geonames.org), under CC BY 4.0."


def build_report(result: Review) -> Report:
    facts, planned = provenance(result), result if isinstance(result, Result) else None
    assumed = [*(assumptions(planned) if planned else ()), *map(without_flags, result.warnings)]
    choices = [f"{each.file}: {choice}" for each in result.dataset.reconciliation.values() for choice in each.choices]
    summary = [*overview.groundwork(result), *overview.glance(result), *(_picture(planned) if planned else [])]
    compared = overview.comparison(result)
    # With findings to give, the first page has no room for the situation and its table.
    later = [*overview.the_situation(result), *compared] if isinstance(result, Result) and result.sides else []
    summary += [block for block in (*overview.findings(result), *compared) if block not in later]
    summary += overview.next_steps(result)
    sections = {
        shipments.TITLE: shipments.blocks(result),
        record.TITLE: [block for block in record.blocks(result) if block not in summary],
        "Who is served, and where": [*(block for block in later if block.kind != "heading"), *_where(planned)]
        if planned
        else [],
        "What limits equity, and what would help": _bottleneck(planned) if planned else [],
        "Policies compared": _policies(planned) if planned else [],
        "Assumptions": [Block("bullets", items=assumed)] if assumed else [],
        "How the files were read": [Block("bullets", items=choices)] if choices else [],
        "Rows set aside": _set_aside(result),
        "Method": _method(planned) if planned else [],
        "Record of inputs": [Block("facts", rows=[list(pair) for pair in facts.items()])],
    }
    if result.dataset.places.kind != "labels":
        sections["Record of inputs"].append(Block("note", MAP_CREDIT))
    if result.warnings:
        summary.append(Block("note", f"See Assumptions for {counted(len(result.warnings), 'warning')} about the data."))
    stamp, title = f"Epora {facts['Epora version']} · {facts['Date']}", result.scenario.title
    if what_if(result):
        stamp, title = f"{stamp} · What-if", f"{title} (what-if)"
    return Report(title, stamp, summary, {name: blocks for name, blocks in sections.items() if blocks})


def _picture(result: Result) -> list[Block]:
    """The overview's bars and map, as they first appear."""
    if not result.sides:
        return [
            figure_block(
                charts.plan_shares(result),
                "Groups against their target shares." + charts.only_some(result),
                most_height=260,
            )
        ]
    option, group = first_screen.first_option(result), first_screen.first_group(result)
    bars = charts.against_target(option, "rsr", result.s_star, group, height=180)
    caption = "Each group's share of the people served, as a percentage of its target share."
    places = result.instance.places
    shaded = shading(result, "rsr", [option.titles[-1]], group, outcome=option.outcome, first_come=option.is_first_come)
    if len(places) < 2 or not (drawn := map_chart(places, shaded, 170, width=400)):
        return [Block("figure", caption, png=charts.as_png(bars.properties(width=620)), alt=bars.description)]
    whom = f"the {group} group" if group else "everyone"
    caption += f" On the map, 100% means that a location has its fair part of those served, for {whom}."
    caption += f" {shaded.finding(next(iter(shaded.panels)), places)}"
    beside = Block("figure", png=charts.as_png(drawn), alt=shaded.description(places))
    return [
        Block("figure", caption, png=charts.as_png(bars.properties(width=290)), alt=bars.description, beside=beside)
    ]


def _where(result: Result) -> list[Block]:
    blocks = [] if result.shipping else maps.blocks(result)
    if not out_of_reach.builders(result):
        return blocks
    drawn = map_block(result.instance.places, shading(result, "out_of_reach", [PLAN]), MEASURES["out_of_reach"].meaning)
    return [
        *blocks,
        *filter(None, [drawn]),
        table_block(table(result, "out_of_reach"), TABLES["out_of_reach"], out_of_reach.OWN_COLUMNS),
    ]


def _bottleneck(result: Result) -> list[Block]:
    blocks = [Block("text", s_star_in_words(result)), *limit_blocks(result)]
    groups, places = table(result, "groups"), most_unserved(result).head(10)
    if len(groups) > MOST_ROWS:
        groups = groups.sort_values("planned_asr")
    blocks.append(table_block(groups[PLAN_COLUMNS], "The plan, by group."))
    if result.instance.watched:
        blocks.append(table_block(table(result, "watched")[PLAN_COLUMNS], "The plan, by watched group."))
    if places.empty:
        return [*blocks, Block("text", ALL_PLANNED)]
    return [*blocks, table_block(places[UNSERVED_COLUMNS], "The locations with the most unserved demand in the plan.")]


def _policies(result: Result) -> list[Block]:
    if not (result.trial and result.verdict):
        return []
    shown = result.verdict.opening
    return [
        Block("bullets", items=[f"{policy_label(n)}: {POLICIES[n].summary}" for n in result.trial.with_baseline]),
        table_block(table(result, "policies")[POLICY_COLUMNS], "ASR and RSR are the worst-off group's."),
        *(Block("note", note) for note in reading_notes(result)),
        figure_block(charts.competitive_ratios(result), MEANINGS["competitive ratio"]),
        *(
            figure_block(
                charts.group_bars(result, measure, shown), MEANINGS[measure.upper()] + charts.only_some(result)
            )
            for measure in charts.MEASURES
        ),
    ]


def _set_aside(result: Review) -> list[Block]:
    accounts = reconciliation_table(result.dataset).drop(columns="file")
    if not accounts["part"].str.startswith("set aside").any():
        return [Block("text", "None: every row of every file was used.")]
    return [table_block(accounts, "For each file, read = used + set aside.")]


def _method(result: Result) -> list[Block]:
    verdict = result.verdict
    policy = verdict.recommended if verdict else None
    worst = (verdict.today.asr.worst_group or 0) if verdict else int(result.instance.kappa.argmin())
    group = result.instance.groups.names[worst]
    plan = {
        "balanced": "Of the plans that reach s*, this one does best for the next worst-off groups, then evens out "
        "each group's chances across locations, then asks for the least travel.",
        "paper": "The plan is the first that the solver found to reach s*, and may be uneven across locations.",
    }[result.scenario.settings.plan]
    simulated = (
        "Every policy meets the same simulated arrivals and sees only the past. SAMP's figures are exact where "
        "arrivals are steady; the others are means over runs, drawn with 95% intervals, and are measured, not proved. "
        "A group is called under-served, or a policy better, only if the difference is surely more than 2%, allowing "
        "for the number of groups. "
    )
    today = "“Today” is a simulation of first come, first served, not a count."
    simulated += "The policies are simulated with the shipping list sent." if result.shipping else today
    source = "The model is from Xu and Xu, “Equity Promotion in Online Resource Allocation” (AAAI 2022)."
    return [
        Block("text", f"{source} {MEANINGS['s*']} It is the optimum of a linear program. {plan}"),
        *([Block("text", simulated)] if policy else []),
        Block("text", f"The arithmetic for {group}:"),
        Block("bullets", items=arithmetic(result, group, policy)),
    ]
