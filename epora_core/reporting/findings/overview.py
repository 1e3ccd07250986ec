"""The decision on one page. The overview, the brief's first page and the terminal all show these blocks."""

from epora_core.phrases import counted, without_flags
from epora_core.reporting.audit import sentences as record
from epora_core.reporting.findings import fairness, first_screen, levers, recommendation, robustness, situation
from epora_core.reporting.findings.people_table import as_planned, before_and_after
from epora_core.reporting.formats.blocks import Block, Kind
from epora_core.reporting.plan import limits
from epora_core.reporting.plan.sentences import s_star_in_words
from epora_core.reporting.shipments import sentences as shipping
from epora_core.result import Result, Review


def overview(result: Review) -> list[Block]:
    return [*groundwork(result), *glance(result), *findings(result), *comparison(result), *next_steps(result)]


def groundwork(result: Review, with_what_if: bool = True) -> list[Block]:
    """What the figures rest on."""
    sides = result.sides if isinstance(result, Result) else None
    alerts = (
        situation.what_if(result) * with_what_if
        + [*map(without_flags, result.dataset.doubts)]
        + (fairness.unknown_groups(sides) if sides else [])
        + situation.unusable_supply(result)
    )
    return [Block("alert", alert) for alert in alerts] + _paragraph(situation.basis(result), "note")


def glance(result: Review) -> list[Block]:
    if isinstance(result, Result):
        return [Block("lead", first_screen.finding(result)), first_screen.tiles(result)]
    return _paragraph(record.summary(result), "lead")


def findings(result: Review) -> list[Block]:
    if not isinstance(result, Result):
        return []
    return [*advice(result), *levers.blocks(result), *the_situation(result), *costs(result), *if_things_differ(result)]


def advice(result: Result) -> list[Block]:
    """The recommendation, never without what it comes to if nobody travels."""
    if result.shipping:
        said = shipping.summary(result)[:2]
        at_home = shipping.staying_home(result.shipping) if result.shipping.packs.any() else []
        # The finding above has given the shares, so a list's gain is given here in people.
        if result.sides and not result.shipping.is_worse and (gain := recommendation.first_gain(result.sides)):
            said, at_home = [said[0], *gain], [*robustness.stay_home(result.sides), *at_home[1:]]
        return _section("The recommendation", said + at_home)
    if not (verdict := result.verdict):
        return []
    rule = [recommendation.headline(verdict), *recommendation.what_it_is(verdict)]
    if verdict.gain or not (levers := first_screen.helpful(result)):
        return _section("The recommendation", rule + robustness.stay_home(verdict.sides))
    move = levers[0].sides
    moving = ["Recommended: move supply between places.", *recommendation.first_gain(move)]
    return _section("The recommendation", moving + robustness.stay_home(move) + rule)


def the_situation(result: Result) -> list[Block]:
    if result.sides:
        who = fairness.who_is_short(result.sides, "pro rata" if result.shipping else "first come, first served")
    else:
        who = [s_star_in_words(result), limits.limit_sentences(result)[0]]
    # The record's last line is about the plan, whose gap isn't that of the list.
    so_far = record.summary(result)[: -1 if result.shipping and result.levers else None]
    return _section("The situation", so_far, [*situation.coverage(result), *who])


def costs(result: Result) -> list[Block]:
    levers = first_screen.helpful(result)
    sides = levers[0].sides if levers else result.sides
    nothing = shipping.passed_over(result.shipping) if result.shipping and result.shipping.packs.any() else []
    moved = (
        result.shipping.units - result.shipping.usual_units if result.shipping else levers[0].moved if levers else None
    )
    lost = recommendation.cost(result, sides, moved) if sides and sides.is_change else []
    return _section("Who bears the cost", lost + nothing)


def if_things_differ(result: Result) -> list[Block]:
    if not result.shipping:
        return _section("If turnout differs", robustness.if_things_differ(result))
    sentences = shipping.if_things_differ(result, result.shipping) if result.shipping.packs.any() else []
    if sentences and result.sides and result.sides.many_apart:
        sentences.append("These shares count people with no recorded group among everyone, so they are lower.")
    return _section("If turnout differs, or under other rules", sentences)


def comparison(result: Review) -> list[Block]:
    """A heading and a table."""
    if not isinstance(result, Result):
        from epora_core.reporting.audit.blocks import blocks as record_blocks

        tables = [block for block in record_blocks(result, figures=False) if block.kind == "table"]
        return [Block("heading", "Who has been served"), *tables[:1]]
    if not result.sides:
        return [Block("heading", "The best that any rule could do"), as_planned(result)]
    levers = first_screen.helpful(result)
    sides = levers[0].sides if levers else result.sides
    return [Block("heading", "Who is served"), before_and_after(sides, first_screen.side_titles(result))]


def next_steps(result: Review) -> list[Block]:
    """The remedies among them are found when first asked for, which can take a while."""
    further: list[str] = []
    if not isinstance(result, Result):
        steps = ["Add the people still expected and a stock or supply, to see how the next round can close any gap."]
    elif result.shipping:
        uses_sheets = result.shipping.shipping.door == "allowance"
        steps = recommendation.lawfulness(result.plan, "allowance") if uses_sheets else []
        steps += shipping.next_steps(result)
        if (idle := result.shipping.chosen.unused) > 0.1 * result.instance.supply_total and result.shipping.packs.any():
            steps.append(
                f"Consider holding some of the stock back: about {counted(round(idle), 'unit')} would go unused."
            )
        if result.verdict and not uses_sheets:
            further = recommendation.beyond_shipments(result.verdict, result.plan)
    elif result.verdict:
        steps = recommendation.door_steps(result.verdict, result.plan)
        if result.levers and result.levers.places.helps:
            instead = "If that rule can't be used, move" if result.verdict.gain else "Move"
            steps.append(f"{instead} {limits.moves_in_words(result, result.levers.places.supply_changes)}.")
        steps += limits.next_steps(result, with_moves=not (result.levers and result.levers.places.helps))
        further = recommendation.with_central_booking(result.verdict)
    else:
        steps = ["Simulate the policies, to see whether first come, first served falls short."]
        steps += limits.next_steps(result)
    if isinstance(result, Result):
        then = "add it to the record" if result.audit else "check it against the target shares"
        steps.append(f"Keep a count of who is served, by location and group, and {then}.")
    return [Block("heading", "What to do next"), Block("steps", items=steps), *_paragraph(further)]


def _section(heading: str, *paragraphs: list[str]) -> list[Block]:
    blocks = [block for sentences in paragraphs for block in _paragraph(sentences)]
    return [Block("heading", heading), *blocks] if blocks else []


def _paragraph(sentences: list[str], kind: Kind = "text") -> list[Block]:
    return [Block(kind, " ".join(sentences))] if sentences else []
