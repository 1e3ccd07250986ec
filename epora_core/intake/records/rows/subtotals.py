"""Rows that add up other rows of the same place: by their labels, their age bands or their arithmetic."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence

from epora_core.intake.cells import headers
from epora_core.intake.cells.labels import TOTAL, age_band, is_total, totalled
from epora_core.intake.records.columns.kinds import column, is_dated, is_measure, is_numeric
from epora_core.intake.records.rows.differences import take_totals
from epora_core.intake.records.rows.records import Records
from epora_core.intake.records.rows.unnamed_totals import Alike, Screen, set_aside_sums
from epora_core.model.folding import fold
from epora_core.phrases import listed
from epora_core.problems import Answer, Question

_EVERYONE = re.compile(
    r"(?i)(all|total) (students|pupils|children|individuals|participants|grades|schools|districts|programs|types"
    r"|vaccines|providers|enroll?ment|homeless( persons)?)"
)
_COMBINED = re.compile(r"(?i)(.+?)[ ,(]+alone or in (any )?combination.*")


def totals_among(labels: Iterable[str], records: Records) -> set[str]:
    """The labels that mean a total. "North Total" does if the table has a "North"; else it is a name."""
    found, doubtful = set(), {}
    for label in labels:
        if (said := records.says_total(label)) is not None:
            found |= {label} if said else set()
        elif is_total(label) or _EVERYONE.fullmatch(label):
            found.add(label)
        elif part := totalled(label):
            doubtful[label] = fold(part)
    if doubtful:
        cells = {fold(cell) for column in records.table.columns.values() for cell in set(column)}
        found |= {label for label, part in doubtful.items() if part in cells}
    return found


def set_aside_totals(records: Records, places: Sequence[str]) -> None:
    """`places` gives each row's place. Totals among the places themselves are found with the places."""
    layout, table = records.layout, records.table
    named: dict[int, str] = {}
    for header in list(layout.attributes):
        cells = table.columns[header]
        values = {cells[row] for row in records.live}
        if (labels := totals_among(values, records)) != values and not take_totals(records, header, labels, places):
            named |= {row: cells[row] for row in records.live if cells[row] in labels}
    if len(layout.attributes) > 1 and len(named) == len(records.live) and _ask_if_separate(records):
        return
    records.set_aside({row: named[row] for row in records.live if row in named}, TOTAL)
    if records.is_of_people:
        return
    _set_aside_wholes(records, places)
    sites = [layout.columns[name] for name in ("site", "resource") if name in layout.columns]
    parts, screen = [*layout.attributes, *sites], None
    known = [*records.identity, *filter(None, [layout.columns.get("date")])]
    extra = records.telling_apart(known, records.live)
    dimensions = [*parts, *extra, *filter(None, [layout.columns.get("date")])]
    text = [h for h in layout.free if h in records.kept or not (is_numeric(table, h) or _is_asked_about(records, h))]
    for header in dict.fromkeys([*parts, *extra, *text]):
        if header not in records.kept and _is_asked_about(records, header) and header not in parts:
            continue
        within = [other for other in dimensions if other != header]
        if header not in layout.attributes:
            # A site's total covers all its resources, but a resource's total is one site's.
            alike = [other for other in within if other in parts and header != layout.columns.get("site")]
            _set_aside_labelled(records, header, places, alike)
        if not records.amounts or not (header in parts or header in extra):
            continue
        if header in layout.attributes and _set_aside_nested(records, header, places, within):
            continue
        screen = screen or Screen(records, places)
        if screen.passes(header, within, must_recur=header not in sites):
            set_aside_sums(records, header, _blocks(records, header, places, within))


def _ask_if_separate(records: Records) -> bool:
    """Where each row splits people by one attribute and gives "All" for the rest, only one can be used."""
    table, hints = records.table, records.layout.hints
    totals = {
        h: totals_among({table.columns[h][row] for row in records.live}, records) for h in records.layout.attributes
    }
    split = [h for h, own in totals.items() if own and len({table.columns[h][row] for row in records.live}) > len(own)]
    wanted = [h for h in split if hints.wants(h) or any(map(hints.names, set(table.columns[h])))]
    ways = [
        tuple(Answer("filters", min(totals[other]), records.role, other) for other in split if other != header)
        for header in sorted(split, key=lambda header: (header not in wanted, "race" not in header.lower()))
    ]
    if len(split) > 1:
        first = ways[0][0]
        question = Question(f"Which {first.key} should be used?", "filters", (str(first.value),), first.role, first.key)
        message = f"It splits the same people by {listed(split)} separately, and never by two at once."
        remedy = f"Keep one breakdown ({' '.join(answer.flags() for answer in ways[0])})."
        records.ask("separate_breakdowns", message, remedy, question, ways=ways)
    return len(split) > 1


def _set_aside_wholes(records: Records, places: Sequence[str]) -> None:
    """A place that another column of places calls "Statewide", and that has about as many people as all the rest."""
    for header in filter(headers.has_place_word, records.layout.free):
        cells = records.table.columns[header]
        labels = totals_among(column(records.table, header).values, records)
        if rows := {row: cells[row] for row in records.live if cells[row] in labels}:
            rest = [row for row in records.live if row not in rows]
            is_apart = {places[row] for row in rows}.isdisjoint(places[row] for row in rest)
            if is_apart and records.total(rows) >= 0.7 * records.total(rest) > 0:
                records.set_aside(rows, TOTAL)


def _is_asked_about(records: Records, header: str) -> bool:
    return is_dated(records.table, header) or is_measure(records.table, header)


def _blocks(records: Records, header: str, places: Sequence[str], within: list[str]) -> list[Alike]:
    cells = records.table.columns[header]
    blocks: dict[object, Alike] = defaultdict(lambda: defaultdict(list))
    for key, rows in records.alike(within, records.live).items():
        for row in rows:
            blocks[key, places[row]][fold(cells[row])].append(row)
    return [block for block in blocks.values() if len(block) > 1]


def _set_aside_labelled(records: Records, header: str, places: Sequence[str], within: list[str]) -> None:
    """Only where other rows give the detail: a place with a total alone keeps it."""
    cells = records.table.columns[header]
    if labels := set(map(fold, totals_among({cells[row] for row in records.live}, records))):
        blocks = [block for block in _blocks(records, header, places, within) if block.keys() - labels]
        rows = (row for block in blocks for label in labels & block.keys() for row in block[label])
        records.set_aside({row: cells[row] for row in rows}, TOTAL)


def _set_aside_nested(records: Records, header: str, places: Sequence[str], within: list[str]) -> bool:
    """Of two groups that count the same people by their very names, keep the one that the targets name."""
    cells, names = records.table.columns[header], records.layout.hints.names
    labels = {fold(cell): cell for cell in {cells[row] for row in records.live}}
    rows, wholes = dict[int, str](), _wholes(labels)
    blocks = _blocks(records, header, places, within) if wholes else []
    for whole, parts in wholes.items():
        dropped = [whole] if not names(labels[whole]) else [] if any(names(labels[part]) for part in parts) else parts
        dropped = [label for label in dropped if records.says_total(label) is not False]
        for block in blocks:
            if whole in block and not block.keys().isdisjoint(parts):
                rows |= {row: cells[row] for label in dropped for row in block.get(label, ())}
    records.set_aside(rows, "counted in another group")
    return bool(rows)


def _wholes(labels: dict[str, str]) -> dict[str, list[str]]:
    """Folded labels, such as 18+ or "Asian alone or in combination" -> the other labels that they take in."""
    found = {}
    bands = {key: band for key, label in labels.items() if (band := age_band(label))} if len(labels) < 300 else {}
    for key, label in labels.items():
        if match := _COMBINED.fullmatch(label):
            alone = (fold(match[1] + ending) for ending in ("", " alone", ", alone", " (alone)", " in combination"))
            found[key] = [part for part in alone if part in labels]
        elif band := bands.get(key):
            inside = sorted(
                (own, k) for k, own in bands.items() if own != band and band[0] <= own[0] <= own[1] <= band[1]
            )
            reached = band[0] - 1
            for own, _ in inside:
                reached = max(reached, own[1]) if own[0] <= reached + 1 else reached
            found[key] = [part for _, part in inside] if reached == band[1] else []
    return {whole: parts for whole, parts in found.items() if parts}
