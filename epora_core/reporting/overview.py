"""The decision on one page. The overview, the brief's first page and the terminal all show these blocks."""

from epora_core.reporting.blocks import Block, Kind
from epora_core.reporting.people_table import as_planned, before_and_after
from epora_core.reporting.record import sentences as record
from epora_core.reporting.sentences import s_star_in_words
from epora_core.reporting.wording import fairness, limits, recommendation, situation
from epora_core.result import Result, Review


def overview(result: Review) -> list[Block]:
    return [*opening(result), *comparison(result), *costs(result), *next_steps(result)]


def is_what_if(result: Review) -> bool:
    return bool(situation.what_if(result))


def opening(result: Review) -> list[Block]:
    """What the figures rest on, the recommendation, and the situation."""
    verdict = result.verdict if isinstance(result, Result) else None
    alerts = situation.what_if(result) + (fairness.unknown_groups(verdict) if verdict else [])
    blocks = [Block("alert", alert) for alert in alerts] + _paragraph(situation.basis(result), "note")
    if not isinstance(result, Result):
        return blocks + _paragraph(record.summary(result), "lead")
    if verdict:
        blocks += [Block("lead", recommendation.headline(verdict)), *_paragraph(recommendation.what_it_is(verdict))]
        who = fairness.fairness_today(verdict) + fairness.watched_groups(verdict)
    else:
        who = [s_star_in_words(result), limits.limit_sentences(result)[0]]
    paragraphs = record.summary(result), [situation.coverage(result)], who
    return [*blocks, Block("heading", "The situation"), *(block for each in paragraphs for block in _paragraph(each))]


def comparison(result: Review) -> list[Block]:
    if not isinstance(result, Result):
        from epora_core.reporting.record.blocks import blocks as record_blocks

        tables = [block for block in record_blocks(result, figures=False) if block.kind == "table"]
        return [Block("heading", "Who has been served"), *tables[:1]]
    if not (verdict := result.verdict):
        return [Block("heading", "The best that any rule could do"), as_planned(result)]
    return [
        Block("heading", "Today beside the recommendation" if verdict.gain else "Who is served today"),
        before_and_after(verdict),
    ]


def costs(result: Review) -> list[Block]:
    if not (isinstance(result, Result) and result.verdict and result.verdict.gain):
        return []
    return [Block("heading", "Who bears the cost"), *_paragraph(recommendation.cost(result.verdict))]


def next_steps(result: Review) -> list[Block]:
    """The remedies among them are found when first asked for, which can take a while."""
    if not isinstance(result, Result):
        step = "Add the people still expected and a stock or supply, to see how the next round can close any gap."
        return [Block("heading", "What to do next"), Block("steps", items=[step])]
    verdict = result.verdict
    steps = recommendation.door_steps(verdict) if verdict else []
    steps += [limits.remedy_sentence(result, remedy) for remedy in result.remedies[:1]]
    if not verdict:
        steps.append("Simulate the policies, to see whether first come, first served falls short of this.")
    if not result.dataset.record:
        steps.append("Keep a count of who is served, by location and group, to check against the target shares.")
    booked = recommendation.with_central_booking(verdict) if verdict else []
    return [Block("heading", "What to do next"), Block("steps", items=steps), *_paragraph(booked, "note")]


def _paragraph(sentences: list[str], kind: Kind = "text") -> list[Block]:
    return [Block(kind, " ".join(sentences))] if sentences else []
