"""Whether the groups of a column count each person once: against the file's total rows, and by their labels."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from epora_core.intake.cells import headers
from epora_core.intake.cells.age_codes import covering_bands
from epora_core.intake.cells.labels import age_band, overlap, usual_attribute
from epora_core.intake.cells.numbers import unwrapped
from epora_core.intake.records.columns.kinds import column, is_dated
from epora_core.intake.records.framing.table import Kind
from epora_core.intake.records.rows.cumulative import is_cumulative
from epora_core.intake.records.rows.records import Records
from epora_core.intake.records.rows.subtotals import totals_among
from epora_core.intake.records.rows.sums import is_sum
from epora_core.model import Floats
from epora_core.model.folding import fold
from epora_core.model.markers import is_unknown
from epora_core.phrases import figure, listed, quoted
from epora_core.problems import Answer, Question

_NOT_HISPANIC = {f"{no}hispanic{more}" for no in ("non", "not") for more in ("", "orlatino", "/latino")}
_PREFIXES = {"race": "race", "sex": "sex", "gender": "sex", "age": "age", "ages": "age"}
_MOST_LABELS = 60
# Publishers round, and update their totals and their parts at different times.
_CLOSE = 0.01


def check_breakdowns(records: Records) -> bool:
    """False if a question must be answered first."""
    layout = records.layout
    if records.is_of_people or not records.amounts:
        return True
    if layout.wide and layout.schema.by_group:
        amounts = {label: math.fsum(records.amounts[name]) for name, label in layout.wide.items()}
        *others, largest = sorted(amounts, key=amounts.__getitem__)
        if not layout.hints.names(largest) and is_sum(amounts[largest], [amounts[other] for other in others]):
            records.doubt(f"{quoted(largest)} is the sum of the other groups, so it may be their total.")
        if sign := _overlap_by_name([*amounts]) or _overlap_of_races([*amounts], layout.free):
            records.doubt(sign)
    return _check_unnamed_rows(records) and all(_check(records, header) for header in list(layout.attributes))


def _check_unnamed_rows(records: Records) -> bool:
    """Where nearly every row has a name of its own, the few with none may be subtotals: they then hold half or more."""
    table, live = records.table, records.live
    for header in (*records.layout.free, *filter(None, map(records.layout.columns.get, ("site", "name")))):
        cells, own = table.columns[header], column(table, header)
        if own.kind is not Kind.LABEL or len(own.values) < 10 or headers.is_note(header) or _is_cut(records, header):
            continue
        blank = [row for row in live if not cells[row]]
        unnamed, named = records.total(blank), records.total(live) - records.total(blank)
        if 0 < 3 * len(blank) < len(live) and unnamed > 0.95 * named > 0:
            found = (
                f"The rows with no {quoted(header)} add up to {figure(unnamed)}, and all the others to {figure(named)}."
            )
            ways = [(Answer("exclusions", "", records.role, header),), (Answer("filters", "*", records.role, header),)]
            question = Question(f"Are the rows with no {header} to be added?", "filters", ("*",), records.role, header)
            remedy = f"If they are totals, leave them out ({ways[0][0].flags()}). If not, add them ({question.flag()})."
            records.ask("groups_overlap", found, remedy, question, header, ways)
            return False
    return True


def _check(records: Records, header: str) -> bool:
    cells = records.table.columns[header]
    labels = list(dict.fromkeys(cells[row] for row in records.live))
    totals = totals_among(column(records.table, header).values, records)
    if len(labels) > _MOST_LABELS or totals.intersection(labels):
        return True
    wholes, parts, hidden = _against_totals(records, header, labels, totals)
    whole, counted, sign = wholes.sum(), parts.sum(), _overlap_by_name(labels)
    found = f"The groups in {quoted(header)} add up to {figure(counted)}, but its {listed(sorted(totals))} rows to "
    found += f"{figure(whole)}."
    if whole and counted > whole * (1 + _CLOSE) + len(wholes):
        sets = [own for own in _likely_sets(labels) if _misfit(wholes, parts, labels, own) <= _CLOSE]
        ways = [*sets[:2], *_sets_by_name(labels)[: bool(sign) and not sets], sorted(totals)[:1]]
        return _ask(records, header, f"{found} Some people are counted twice.", labels, ways, totals)
    if (
        counted < whole * (1 - _CLOSE) - len(wholes)
        and not is_sum(whole, [counted], hidden)
        and not _is_cut(records, header)
    ):
        records.doubt(found, "The rest are in no group, and were left out.", 0.5 if counted > 0.8 * whole else 2)
    if sign:
        return _ask(records, header, sign, labels, _sets_by_name(labels), totals)
    if not whole and (sign := _overlap_of_races(labels, [])):
        records.doubt(sign, f"Leave out what repeats with --{records.role}-filter, as HEADER!=VALUE.")
    return True


def _against_totals(records: Records, header: str, labels: list[str], totals: set[str]) -> tuple[Floats, Floats, int]:
    """For each block of rows that has a total row: that total, and each label's amount. Also their hidden cells."""
    table, cells, live = records.table, records.table.columns[header], set(records.live)
    rows = [row for row in range(len(records.as_written)) if row in live or cells[row] in totals] if totals else []
    dated = [other for other in table.columns if is_dated(table, other)]
    filtered = [other for other in (*records.kept, *map(table.find, records.source.exclusions)) if other]
    key = [other for other in dict.fromkeys([*records.identity, *dated, *filtered]) if other != header]
    if (date := records.layout.columns.get("date")) and is_cumulative(records.layout, records.source):
        position = table.dates(date).position
        last = max((position.get(table.columns[date][row], 0) for row in live), default=0)
        rows = [row for row in rows if position.get(table.columns[date][row], 0) == last]
    wholes, parts, hidden, index = [], [], 0, {label: at for at, label in enumerate(labels)}
    for block in records.alike(key, rows).values():
        sums, own = defaultdict[str, float](float), np.zeros(len(labels))
        for row in block:
            sums[cells[row]] += records.as_written[row]
        if (whole := max(sums.pop(label, 0) for label in totals)) and sums:
            own[[index[label] for label in sums]] = list(sums.values())
            wholes.append(whole)
            parts.append(own)
            hidden += sum(map(records.was_hidden.__contains__, block))
    return np.array(wholes), np.array(parts), hidden


def _misfit(wholes: Floats, parts: Floats, labels: list[str], kept: Sequence[str]) -> float:
    return float(abs(parts[:, np.isin(labels, kept)].sum(axis=1) - wholes).sum() / wholes.sum())


def _likely_sets(labels: list[str]) -> Iterator[list[str]]:
    """Labels that may make one breakdown: those of a kind, all but one, or a run as the file lists them."""
    found = [*_sets_by_name(labels), *([other for other in labels if other != label] for label in labels)]
    found += [labels[at : at + size] for size in range(len(labels) - 2, 1, -1) for at in range(len(labels) - size + 1)]
    return map(list, dict.fromkeys(map(tuple, found)))


def _sets_by_name(labels: list[str]) -> list[list[str]]:
    """The races, the sexes, or age bands that cover each age once, each with and without the unknown."""
    kinds = _kinds(labels)
    others = [label for label in labels if not any(label in own for own in kinds.values())]
    unknown = [label for label in others if is_unknown(label)]
    bands = {label: band for label in kinds["age"] if (band := age_band(unwrapped(label)))}
    kinds["age"] = [*covering_bands(bands), *(label for label in kinds["age"] if label not in bands)]
    own = [kinds[kind] for kind in ("race", "age", "sex", "area") if len(kinds[kind]) > 1]
    is_one_kind = len(own) < 2
    found = [[*each, *rest] for rest in ([others] if is_one_kind else [unknown, []]) for each in own]
    return [each for each in map(list, dict.fromkeys(map(tuple, found))) if len(each) < len(labels)]


def _kinds(labels: Sequence[str]) -> dict[str, list[str]]:
    kinds = defaultdict(list)
    for label in labels:
        # Some files put the kind in front, as in Sex_Female, and then give "Sex_known" as a subtotal.
        first, *rest = headers.words(label) or [""]
        kinds["" if rest[-1:] == ["known"] else (rest and _PREFIXES.get(first)) or usual_attribute(label) or ""].append(
            label
        )
    kinds.pop("", None)
    return kinds


def _overlap_by_name(labels: list[str]) -> str | None:
    if len(whole := sorted(kind for kind, own in _kinds(labels).items() if len(own) > 1)) > 1:
        return f"One column holds separate breakdowns by {' and '.join(whole)}, so people are counted again in each."
    bands = sorted({band: label for label in labels if (band := age_band(label))}.items())
    nested = [(a, b) for (first, a), (second, b) in pairwise(bands) if overlap(first, second)]
    return f"The age bands {listed(nested[0])} overlap, so some people are counted twice." if nested else None


def _overlap_of_races(labels: list[str], unused_columns: list[str]) -> str | None:
    combined = [label for label in labels if "in combination" in label.lower()]
    if len(combined) > 1 or (combined and any(label.lower().endswith("alone") for label in labels)):
        return f"People of several races may be under {quoted(combined[0])} and another group too."
    negated = [label for label in labels + unused_columns if fold(label).replace("-", "") in _NOT_HISPANIC]
    if negated and len(_kinds(labels)["race"]) > 2:
        return f"It has both races and {quoted(negated[0])}, so Hispanic people may be under a race as well."
    return None


def _is_cut(records: Records, header: str) -> bool:
    return header in records.kept or header in map(records.table.find, records.source.exclusions)


def _ask(records: Records, header: str, found: str, labels: list[str], sets: list[list[str]], totals: set[str]) -> bool:
    """Whoever has already chosen among the column's rows is told, and not asked again."""
    is_difference = any(sign < 0 for terms in records.layout.sums.values() for sign, _ in terms)
    if _is_cut(records, header) or is_difference or not sets:
        records.doubt(found, weight=3)
        return True
    ways = []
    for own in sets:
        rest = tuple(label for label in labels if label not in own)
        # A filter on a column with an unknown header would stop it from being read as groups.
        is_left_out = rest and len(own) > 1 and (len(rest) < len(own) or not headers.is_attribute(header))
        answer = ("exclusions", rest) if is_left_out else ("filters", tuple(own))
        ways.append((Answer(*answer, records.role, header),))
    keep_all = Answer("filters", tuple(labels), records.role, header)
    keep_all = Answer("exclusions", min(totals), records.role, header) if totals else keep_all
    question = Question(f"Which {header} should be used?", "filters", (*sorted(totals), *labels), records.role, header)
    remedy = f"Keep the groups that count each person once ({ways[0][0].flags()}), or all ({keep_all.flags()})."
    records.ask("groups_overlap", found, remedy, question, header, [*ways, (keep_all,)])
    return False
