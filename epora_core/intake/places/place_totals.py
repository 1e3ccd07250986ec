"""Locations that add up the others, told by their arithmetic."""

from collections import defaultdict
from collections.abc import Sequence

from epora_core.geography.county_names import find_counties, similar_counties, split_state
from epora_core.geography.states import STATE_OF_FIPS
from epora_core.intake.cells.labels import TOTAL, totalled
from epora_core.intake.places.mentions import MOST, Located, Mention, state_named
from epora_core.intake.records import is_sum
from epora_core.model.folding import fold
from epora_core.phrases import figure, listed, quoted
from epora_core.problems import Question

_MOST_SUSPECTS, _SEVERAL, _STATE_OF_SUM = 60, 5, 0.7


def is_of_areas(located: Located) -> bool:
    """Whether at least half of the rows' places could be counties or states."""
    sample = located.sample
    return 2 * sum(map(_is_area, sample)) >= len(sample)


def set_aside_sums(located: Located, mentions: list[Mention], reasons: dict[str, set[Mention]]) -> None:
    """A state, a blank, or a stranger among counties or states is a total if it holds the sum of the others."""
    records = located.records
    if not located.has_amounts or len(located.distinct) < 3:
        return
    rows = _rows(located, reasons.get(TOTAL, set()))
    amounts = {mention: records.total(own) for mention, own in rows.items()}
    nowhere = set().union(*reasons.values())
    # A total holds about half of the file, or a third beside a second total.
    least = sum(amounts.values()) / 4
    suspects = [
        m
        for m in mentions
        if m in rows
        and m not in nowhere
        and (not m.text or state_named(m) or (amounts[m] >= least and _is_stranger(m, located)))
    ]
    # In a list of states, one may equal a city and a county's namesake by chance: Illinois, Chicago and Washington.
    is_of_states = sum(bool(state_named(mention)) for mention in rows) >= MOST * len(rows)
    if is_of_states or not 0 < len(suspects) <= min(_MOST_SUSPECTS, len(located.distinct) - 2):
        suspects = [mention for mention in suspects if not state_named(mention)][:_MOST_SUSPECTS]
    strangers = {mention for mention in suspects if mention.text and not state_named(mention)}
    states = {mention: _possible_states(mention) for mention in rows} if suspects else {}
    for suspect in suspects:
        state = state_named(suspect) or suspect.state
        # "Washington" among Minnesota's counties adds up none of them.
        rest = [m for m in rows if m != suspect and (not state or not states[m] or state in states[m])]
        if state_named(suspect):
            rest = [m for m in rest if not state_named(m) or find_counties(m.text, state)]
        if suspect in strangers:
            rest = [m for m in rest if m not in strangers]
        ways = [[row for m in rest if m not in left_out for row in rows[m]] for left_out in (set(), nowhere)]
        if len(rest) < (3 if suspect in strangers else 1):
            continue
        for own in (_largest_of_each_kind(located, rows[suspect]), rows[suspect]):
            namesake = sorted(set(rows[suspect]).difference(own))
            if any(_adds_up(located, own, parts, namesake, suspect not in strangers) for parts in ways):
                records.set_aside(dict.fromkeys(own, suspect.label or "(blank)"), TOTAL)
                rows[suspect] = namesake
                break


def question_sums(tables: Sequence[Located], known: set[Mention]) -> None:
    """Among plain labels, a location that equals the rest may be their total or a large place."""
    found = defaultdict(list)
    for located in tables:
        records, rows = located.records, _rows(located, set())
        if doubtful := sorted(m.label for m in rows if totalled(m.label) and fold(m.text) not in located.kept):
            records.diagnostics.warn(
                f"{records.file}: {listed(doubtful)} may be a name or a total, and was read as a place. "
                f"A total can be set aside ({_question(located, doubtful[0]).flag()})."
            )
        if not located.has_amounts or len(rows) < 3:
            continue
        amount, top = max((records.total(own), mention) for mention, own in rows.items())
        parts = [row for mention, own in rows.items() if mention != top for row in own]
        # A state's own row counts once the people whom several of its regions count, so it may be less than their sum.
        least = _STATE_OF_SUM if len(rows) > _SEVERAL else 1
        is_lone_state = [m for m in rows if state_named(m)] == [top] and amount >= least * records.total(parts) > 0
        is_equal = len(rows) > 3 and _adds_up(located, rows[top], parts, [], False)
        if top not in known and fold(top.text) not in located.kept and (is_equal or is_lone_state):
            said = f"{quoted(top.label)} has {figure(amount)}, and all the others {figure(records.total(parts))}."
            found[fold(top.text)].append((located, top, said, len(rows) - 1 if is_equal or least < 1 else 0))
    for label, cases in found.items():
        having = sum(label in {fold(m.text) for m in f.distinct} - f.kept for f in tables if f.records.amounts)
        # A few round numbers may add up by chance, but hardly many, or in two files at once.
        is_likely = len(cases) == having and all(count >= (3 if having > 1 else _SEVERAL) for *_, count in cases)
        for located, top, said, _ in cases:
            records, question = located.records, _question(located, top.text)
            remedy = f"If it is their total, set it aside ({question.flag()})."
            if is_likely:
                remedy += f" If it is a place, keep it ({question.flag('no')})."
                records.problem(located.distinct[top], located.header, said, remedy, "", question, code="maybe_total")
            else:
                records.diagnostics.warn(f"{records.file}: {said} {remedy}")


def _question(located: Located, label: str) -> Question:
    prompt = f"Is {quoted(label)} a total of the other locations?"
    return Question(prompt, "is_total", ("yes", "no"), located.records.role, label)


def _is_stranger(mention: Mention, located: Located) -> bool:
    """Among counties or states, neither one of them nor a misspelling of one."""
    return not _is_area(mention) and is_of_areas(located) and not similar_counties(mention.label)


def _is_area(mention: Mention) -> bool:
    return bool(find_counties(mention.text) or find_counties(mention.name) or state_named(mention))


def _rows(located: Located, left_out: set[Mention]) -> dict[Mention, list[int]]:
    rows = defaultdict(list)
    for row in located.records.live:
        if located.mentions[row] not in left_out:
            rows[located.mentions[row]].append(row)
    return rows


def _adds_up(located: Located, own: list[int], parts: list[int], namesake: list[int], is_named: bool) -> bool:
    records = located.records
    amount, every = records.total(own), parts + namesake
    if len(parts) < 2:
        return False
    if is_sum(amount, [records.total([row]) for row in every], sum(map(records.hidden, every))):
        return True
    # A state's own row may hold people who are in no county; and of two rows with its name, one is the state.
    low, high = (0.9, 1.5) if namesake else (1, 1.02)
    return is_named and len(parts) >= 20 and 0 < records.total(every) * low <= amount <= records.total(every) * high


def _possible_states(mention: Mention) -> set[str]:
    if own := mention.state or split_state(mention.label)[1]:
        return {own}
    return {STATE_OF_FIPS[code[:2]] for code in find_counties(mention.text)}


def _largest_of_each_kind(located: Located, rows: list[int]) -> list[int]:
    """Utah County and the state of Utah may both be "Utah": the larger of each such pair is the state."""
    records = located.records
    columns = [records.cells("resource"), *(records.table.columns[h] for h in records.layout.attributes)]
    ordered = sorted(rows, key=lambda row: records.total([row]))
    return list({tuple(fold(column[row]) for column in columns): row for row in ordered}.values())
