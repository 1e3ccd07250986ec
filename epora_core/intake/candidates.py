"""The best few ways to read a file that raises questions, each tried in full and scored on the file's own evidence.

Starting from the first question, each likely answer is tried, which may raise the next. A reading is complete when
none is left. Its score adds up how far down the list each answer stood and the weight of each check that it fails
(`Layout.doubt`). It is lowered if another column gives the same total, and if its groups are races, which most
audits are about. The lowest score is the best.
"""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

from epora_core.diagnostics import Diagnostics
from epora_core.intake.cells.labels import usual_attribute
from epora_core.intake.gathering import Tables, gather
from epora_core.intake.records.framing.table import remembering_tables
from epora_core.model.folding import fold
from epora_core.phrases import counted, figure, joined, listed, quoted
from epora_core.problems import Answer, Candidate, Problem
from epora_core.progress import checkpoint
from epora_core.scenario import Scenario
from epora_core.scenario.source import LATEST, values_of
from epora_core.schema import TABLES, Role

SHOWN, _MOST_ANSWERS = 4, 7
_MOST_TRIALS, _LEAST_TRIALS, _MOST_BYTES = 30, 6, 15_000_000
# The questions that an answer about the whole file settles.
_SETTLED = {
    *(
        "which_sheet",
        "which_column",
        "groups_leave_people_out",
        "tables_side_by_side",
        "groups_overlap",
        "columns_overlap",
    ),
    *(
        "several_dates",
        "several_measures",
        "several_levels",
        "several_breakdowns",
        "separate_breakdowns",
        "maybe_running_total",
    ),
    *("maybe_total", "maybe_summary", "repeated_block", "which_decimal_mark", "blank_amount"),
}
_UNREAD, _NOBODY, _AGREEMENT, _BY_RACE = 6, 20, 1.5, 1.2


class _Scored(NamedTuple):
    score: float
    candidate: Candidate
    sheet: str | None
    measured: frozenset[str]
    # Whether it takes one column, and not a column a group.
    is_plain: bool


def with_candidates(scenario: Scenario, problems: Sequence[Problem]) -> tuple[Problem, ...]:
    """The problems, with the questions about each table of counts made into one that lists its best readings."""
    found = list(problems)
    for role in (role for role in scenario.files if TABLES[role].is_counted and TABLES[role].across):
        asked = [problem for problem in found if problem.code in _SETTLED and _role(problem) == role]
        if asked and (best := best_readings(scenario, role, asked[0])):
            found = [_listing(each, best) if each is asked[0] else each for each in found if each not in asked[1:]]
    return tuple(each if each.candidates[:1] and each.candidates[0].description else _bare(each) for each in found)


def best_readings(scenario: Scenario, role: Role, first: Problem) -> list[Candidate]:
    # Alone, and with any label as a place, so that nothing but this file is in question.
    files = {own: source for own, source in scenario.files.items() if own in (role, "targets", "places")}
    alone, order, complete = scenario.but(files=files).changed(reach="all"), count(), list[_Scored]()
    queue: list[tuple[float, int, int, tuple[Answer, ...]]] = []

    def branch(score: float, answers: tuple[Answer, ...], ways: Iterable[tuple[Answer, ...]]) -> None:
        settled = {(answer.setting, answer.key) for answer in answers}
        for at, more in enumerate(ways):
            if len(answers) < _MOST_ANSWERS and settled.isdisjoint((answer.setting, answer.key) for answer in more):
                heappush(queue, (score + math.log2(1 + at), -len(answers), next(order), (*answers, *more)))

    branch(0, (), _ways(first))
    with remembering_tables():
        for trial in range(_MOST_TRIALS):
            is_spent = trial >= _LEAST_TRIALS and trial * len(files[role].data) > _MOST_BYTES
            scores = sorted(each.score for each in complete)
            if not queue or (is_spent and complete) or (scores[SHOWN:] and queue[0][0] >= scores[SHOWN - 1] + 1):
                break
            checkpoint()
            score, _, _, answers = heappop(queue)
            tables = gather(alone.read_as(Candidate(answers)), diagnostics := Diagnostics())
            own = [problem for problem in diagnostics.problems if problem.file == files[role].name]
            if asked := [
                each for each in own if each.code in _SETTLED and each.question and _role(each) in (role, None)
            ]:
                branch(score, answers, _ways(asked[0]))
            elif role in tables.opened and tables.places is not None:
                complete.append(_scored(score, answers, role, tables, own))
                branch(score, answers, _remedies(tables, role, own))
    return _best(complete)


def _role(problem: Problem) -> Role | None:
    if problem.question:
        return problem.question.role
    return problem.candidates[0].answers[0].role if problem.candidates else ""


def _ways(problem: Problem) -> Iterator[tuple[Answer, ...]]:
    if problem.candidates:
        yield from (candidate.answers for candidate in problem.candidates)
    elif question := problem.question:
        options = question.options[: 1 if question.setting == "suppressed" else SHOWN + 1]
        # Of sheets that differ only in their dates, the newest stands for all.
        undated = [re.sub(r"\d{4}", "", option) for option in options]
        for option in (option for at, option in enumerate(options) if undated[at] not in undated[:at]):
            yield (Answer(question.setting, option, question.role, question.key),)


def _remedies(tables: Tables, role: Role, left: list[Problem]) -> list[tuple[Answer, ...]]:
    """What might mend a reading that raises no question, but has faults or fails a check."""
    records, places = tables.opened[role], tables.places
    header = records.layout.columns.get("location")
    if any(problem.code == "blank_location" and problem.column for problem in left):
        return [(Answer("exclusions", "", role, header),)]
    # Among states, the rows of federal agencies may count the same doses again.
    strangers = {fold(key) for key, code in zip(places.keys, places.codes, strict=False) if not code} if places else ()
    labels = tuple(sorted(cell for cell in set(records.cells("location")) if fold(cell) in strangers))
    is_worth_trying = records.layout.doubts and 0 < len(labels) <= 10
    return [*records.layout.remedies, *([(Answer("exclusions", labels, role, header),)] if is_worth_trying else [])]


def _scored(score: float, answers: tuple[Answer, ...], role: Role, tables: Tables, left: list[Problem]) -> _Scored:
    records = tables.opened[role]
    layout, total = records.layout, records.total(records.live)
    people = tables.record or tables.people
    labels = people.attributes.values() if people else [tables.sites.resources] if tables.sites else []
    by_race = sorted(labels, key=lambda own: "race" not in map(usual_attribute, set(own)))
    groups = [label for own in by_race for label in sorted(set(own)) if label]
    places = {*tables.record.place.tolist()} - {-1} if tables.record else tables.places or ()
    hidden = records.suppressed.total() / max(len(records.live) * len(layout.measured), 1)
    score += sum(layout.doubts.values()) + _UNREAD * bool(left) + _NOBODY * (total <= 0) + 2 * hidden
    score -= _BY_RACE * (not layout.doubts) * (sum(usual_attribute(group) == "race" for group in groups) > 1)
    score += 2 * (Answer("cumulative", "no", role) in answers)  # It was asked because the figures only rise.
    is_named = layout.lists_people or any(answer.key == layout.schema.amount for answer in answers)
    steps = [] if is_named else [f"a column a {layout.schema.across}"] if layout.wide else map(quoted, layout.amounts)
    description = "; ".join([*(_in_words(answer, layout.pattern) for answer in answers), *steps])
    candidate = Candidate(
        answers,
        description[:1].upper() + description[1:],
        total,
        len(places),
        tuple(groups),
        (*layout.doubts, *(problem.message for problem in left[:1])),
    )
    return _Scored(score, candidate, records.table.sheet, frozenset(layout.measured), not layout.wide)


def _best(complete: list[_Scored]) -> list[Candidate]:
    def score(own: _Scored) -> float:
        others = (other for other in complete if other.sheet == own.sheet and other.measured.isdisjoint(own.measured))
        sound = (other.candidate.total for other in others if not other.candidate.doubts)
        agrees = any(math.isclose(total, own.candidate.total, rel_tol=1e-3) for total in sound)
        return own.score - _AGREEMENT * agrees

    distinct: dict[object, _Scored] = {}
    for own in sorted(complete, key=score):
        distinct.setdefault((own.candidate.total, own.candidate.places, own.candidate.groups), own)
    best = [own for own in distinct.values() if own.candidate.total > 0]
    # A reader can check a plain total against what its publisher announced, so one is always shown.
    plain = [own for own in best[SHOWN:] if own.is_plain and not any(each.is_plain for each in best[:SHOWN])]
    return [own.candidate for own in [*best[: SHOWN - bool(plain)], *plain[:1]]]


def _in_words(answer: Answer, pattern: str) -> str:
    key, values = answer.key or "", values_of(answer.value)
    value = quoted(values[0])
    match answer.setting, key, values[0]:
        case "columns", "location", "":
            return "the whole file as one place"
        case "columns", "person", _:
            return f"one row for each {value}"
        case "columns", "household", _:
            return f"weighted by {value}"
        case "columns", _, header if answer.role and key == TABLES[answer.role].amount:
            return f"the columns {value}, where * is the group" if header == pattern else value
        case "columns", _, _:
            return f"{key.replace('_', ' ')} in {value}"
        case "filters", _, "*":
            return f"every {key} added up"
        case "filters", _, kept:
            return f"the latest {key} for each place" if kept == LATEST else f"{key} {listed(values)}"
        case "exclusions", _, "" if not values[1:]:
            return f"without the rows that have no {key}"
        case "exclusions", _, _:
            return f"without {listed(values)}"
        case "subtracted", _, _:
            return f"{listed(values)} subtracted"
        case "is_total", _, said:
            return f"{quoted(key)} {'left out as a total' if said == 'yes' else 'counted too'}"
    return _WORDS.get(f"{answer.setting} {values[0]}") or _WORDS[answer.setting].format(value)


_WORDS = {
    "sheet": "sheet {}",
    "decimal": "{} as the decimal mark",
    "suppressed": "blank cells as 0",
    "count_rows": "rows counted",
    "cumulative yes": "as a running total",
    "cumulative no": "its dates added up",
    "repeats once": "repeated rows once",
    "repeats add": "repeated rows added",
    "day_first yes": "the day before the month",
    "day_first no": "the month before the day",
}


def outcome(candidate: Candidate) -> str:
    """What a reading gives, such as "1,400 in 2 places; groups Black and White"."""
    where = f" in {counted(candidate.places, 'place')}" if candidate.places else ""
    groups = f"groups {joined(candidate.groups, 5)}" if len(candidate.groups) > 1 else "no groups"
    return f"{figure(round(candidate.total, 1))}{where}; {groups}"


def _listing(problem: Problem, best: list[Candidate]) -> Problem:
    lines = [
        f"  {number}. {each.description}: {outcome(each)}. {' '.join(each.doubts[:2])}".rstrip()
        + f"\n     ({' '.join(answer.flags() for answer in each.answers)})"
        for number, each in enumerate(best, 1)
    ]
    lead = "These readings fit it best:" if best[1:] else "This reading fits it:"
    if question := problem.question:
        asked = (question.setting, question.key)
        likely = [a.value for each in best for a in each.answers if (a.setting, a.key) == asked]
        options = [*(option for option in likely[:1] if option in question.options), *question.options]
        question = replace(question, options=tuple(dict.fromkeys(map(str, options))))
    remedy = "\n".join([lead, *lines, f"  Or: {problem.remedy}"])
    return replace(problem, remedy=remedy, question=question, candidates=tuple(best))


def _bare(problem: Problem) -> Problem:
    """Without the answers that were only there to be tried."""
    return replace(problem, candidates=())
