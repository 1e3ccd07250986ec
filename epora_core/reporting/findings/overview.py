"""The decision on one page. The overview, the brief's first page and the terminal all show these blocks."""

from typing import TYPE_CHECKING

from epora_core.reporting.audit import sentences as record
from epora_core.reporting.findings import fairness, recommendation, situation
from epora_core.reporting.findings.people_table import as_planned, before_and_after
from epora_core.reporting.formats.blocks import Block, Kind
from epora_core.reporting.plan import limits
from epora_core.reporting.plan.sentences import s_star_in_words
from epora_core.reporting.shipments import sentences as shipping
from epora_core.result import Result, Review

if TYPE_CHECKING:
    from epora_core.advice.sides import Sides


def overview(result: Review) -> list[Block]:
    return [*opening(result), *comparison(result), *costs(result), *next_steps(result)]


def first_look(result: Result) -> list[Block]:
    """Who is under-served today and what could be done, from the plan alone."""
    from epora_core.advice.first_look import steady_sides

    sides = steady_sides(result.plan, result.dataset)
    return [
        *_groundwork(result, sides),
        *_paragraph(fairness.who_is_short(sides)),
        *_paragraph([situation.coverage(result), s_star_in_words(result)]),
        Block("heading", "Today beside the best that any rule could do"),
        before_and_after(sides, ("Today", "Best possible")),
    ]


def sides_of(result: Review) -> "Sides | None":
    """With a stock to ship the decision is the list, and otherwise the rule at the door."""
    if not isinstance(result, Result):
        return None
    if result.shipping:
        from epora_core.advice.sides import shipping_sides

        return shipping_sides(result.shipping, result.actual, result.dataset.record)
    return result.verdict.sides if result.verdict else None


def side_titles(result: Review) -> tuple[str, str]:
    return "Pro rata" if shipping.shipments_of(result) else "Today", "Recommended"


def opening(result: Review) -> list[Block]:
    """What the figures rest on, the recommendation, and the situation."""
    sides = sides_of(result)
    blocks = _groundwork(result, sides)
    if not isinstance(result, Result):
        return blocks + _paragraph(record.summary(result), "lead")
    decision, who = [], [s_star_in_words(result), limits.limit_sentences(result)[0]]
    if sides and result.shipping:
        decision = [*shipping.summary(result)[:2], *recommendation.first_gain(sides)]
        who = fairness.who_is_short(sides, "pro rata")
    elif sides and result.verdict:
        decision = [recommendation.headline(result.verdict), *recommendation.what_it_is(result.verdict)]
        who = fairness.who_is_short(sides)
    blocks += [*_paragraph(decision[:1], "lead"), *_paragraph(decision[1:]), Block("heading", "The situation")]
    paragraphs = record.summary(result), [situation.coverage(result)], who
    return blocks + [block for sentences in paragraphs for block in _paragraph(sentences)]


def comparison(result: Review) -> list[Block]:
    """A heading and a table."""
    if sides := sides_of(result):
        usual, _ = titles = side_titles(result)
        heading = f"{usual} beside the recommendation" if sides.is_change else "Who is served"
        return [Block("heading", heading), before_and_after(sides, titles)]
    if isinstance(result, Result):
        return [Block("heading", "The best that any rule could do"), as_planned(result)]
    from epora_core.reporting.audit.blocks import blocks as record_blocks

    tables = [block for block in record_blocks(result, figures=False) if block.kind == "table"]
    return [Block("heading", "Who has been served"), *tables[:1]]


def costs(result: Review) -> list[Block]:
    sides = sides_of(result)
    if not (sides and sides.is_change):
        return []
    return [Block("heading", "Who bears the cost"), *_paragraph(recommendation.cost(sides))]


def next_steps(result: Review) -> list[Block]:
    """The remedies among them are found when first asked for, which can take a while."""
    further: list[str] = []
    if not isinstance(result, Result):
        steps = ["Add the people still expected and a stock or supply, to see how the next round can close any gap."]
    elif result.shipping:
        uses_sheets = result.shipping.shipping.door == "allowance"
        steps = recommendation.lawfulness(result.plan, "allowance") if uses_sheets else []
        steps += shipping.next_steps(result)
        if result.verdict and not uses_sheets:
            further = recommendation.beyond_shipments(result.verdict, result.plan)
    elif result.verdict:
        steps = recommendation.door_steps(result.verdict, result.plan) + limits.next_steps(result)
        further = recommendation.with_central_booking(result.verdict)
    else:
        steps = ["Simulate the policies, to see whether first come, first served falls short."]
        steps += limits.next_steps(result)
    if isinstance(result, Result):
        then = "add it to the record" if result.audit else "check it against the target shares"
        steps.append(f"Keep a count of who is served, by location and group, and {then}.")
    return [Block("heading", "What to do next"), Block("steps", items=steps), *_paragraph(further)]


def _groundwork(result: Review, sides: "Sides | None") -> list[Block]:
    alerts = situation.what_if(result) + (fairness.unknown_groups(sides) if sides else [])
    notes = situation.basis(result) + shipping.band_meanings(result)
    return [Block("alert", alert) for alert in alerts] + _paragraph(notes, "note")


def _paragraph(sentences: list[str], kind: Kind = "text") -> list[Block]:
    return [Block(kind, " ".join(sentences))] if sentences else []
