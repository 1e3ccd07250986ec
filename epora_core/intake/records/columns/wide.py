"""Demand tables with one column a group."""

import re
from collections import Counter, defaultdict

from epora_core.findings import listed
from epora_core.intake.cells import headers
from epora_core.intake.cells.headers import AMOUNT_FIELD
from epora_core.intake.cells.labels import is_total, usual_attribute, without_count_words
from epora_core.intake.records.columns.amount import amount_options
from epora_core.intake.records.columns.attributes import Hints
from epora_core.intake.records.columns.kinds import is_numeric
from epora_core.intake.records.columns.layout import Layout
from epora_core.model.folding import fold

_NAME_THEM = "--demand-column 'group:Label=Header'"
_WORD = re.compile(r"[^\s_,:;!()]+")
_LONGEST = 14


def find_wide(layout: Layout, hints: Hints) -> None:
    """Treat columns as groups when their headers hold target labels or usual group names."""
    if layout.wide:
        layout.columns.pop(AMOUNT_FIELD[layout.role], None)
        return
    is_long = AMOUNT_FIELD[layout.role] in layout.columns and bool(layout.attributes)
    if AMOUNT_FIELD[layout.role] in layout.chosen or is_long:
        return
    labels = _labels(layout, hints)
    targeted = [header for header, label in labels.items() if fold(label) in hints.labels]
    kinds = {header: usual_attribute(label) for header, label in labels.items()}
    wanted = {kinds[header] for header in targeted} - {None}
    if not wanted and (common := Counter(filter(None, kinds.values())).most_common(1)):
        is_alone = not targeted or (common[0][0] == "race" and len(targeted) == 1)
        wanted = {common[0][0]} if is_alone else set()
    chosen = {
        header: label
        for header, label in labels.items()
        if fold(label) in hints.labels or kinds[header] in wanted or (_is_remainder(label) and (targeted or wanted))
    }
    others = [header for header in amount_options(layout) if header not in chosen]
    # Beside a column that holds the targeted groups, "Population 65+" is only background.
    is_background = bool(layout.attributes and not targeted and not layout.pattern) and any(
        not headers.is_rate(header) and not is_total(header) for header in others
    )
    if is_background or (
        len(chosen) < 2 and not (targeted and not others and AMOUNT_FIELD[layout.role] not in layout.columns)
    ):
        return
    layout.wide = chosen
    layout.columns.pop(AMOUNT_FIELD[layout.role], None)
    if len(wanted) > 1 or len(set(map(fold, chosen.values()))) < len(chosen):
        layout.fail(
            f"The columns {listed(chosen, 8)} may count the same people twice.",
            f"Choose the columns that split people into separate groups ({_NAME_THEM}).",
        )
    if unused := [header for header in others if not is_total(header)]:
        layout.findings.warn(
            f"{layout.table.file} was read as one column a group: {listed(chosen, 8)}. The columns "
            f"{listed(unused)} were not used; you can choose the groups yourself ({_NAME_THEM})."
        )


def _is_remainder(label: str) -> bool:
    return re.fullmatch(r"(race )?(other|unknown|missing|not reported)( race)?", label.casefold()) is not None


def _labels(layout: Layout, hints: Hints) -> dict[str, str]:
    """Header -> the group that it would count."""
    numeric = [header for header in layout.free if is_numeric(layout.table, header)]
    labels = {h: h if fold(h) in hints.labels or usual_attribute(h) else without_count_words(h) for h in numeric}
    measures = _measures(numeric, hints)
    picked = [own for pattern, own in measures.items() if fold(pattern) == fold(layout.pattern)]
    if picked:
        labels = picked[0]
    elif layout.pattern:
        layout.ask(
            AMOUNT_FIELD[layout.role], f"No columns fit '{layout.pattern}'.", list(measures) or amount_options(layout)
        )
        return {}
    elif "*" not in measures and len(measures) > 1 and not layout.attributes:
        layout.ask(
            AMOUNT_FIELD[layout.role], "It has several measures for each group (* stands for the group).", [*measures]
        )
        return {}
    elif "*" not in measures and len(measures) == 1:
        labels |= next(iter(measures.values()))
    return {
        header: label
        for header, label in labels.items()
        if label and not is_total(label) and f"group:{label}" not in layout.off
    }


def _measures(numeric: list[str], hints: Hints) -> dict[str, dict[str, str]]:
    """Each pattern such as "* vaccinated" that counts several groups -> header -> group."""
    found: dict[str, dict[str, str]] = defaultdict(dict)
    spelling: dict[str, str] = {}
    for header in numeric:
        if span := _group_span(header, hints):
            pattern = f"{header[: span.start]}*{header[span.stop :]}"
            found[spelling.setdefault(fold(pattern), pattern)][header] = header[span].replace("_", " ")
    return {
        pattern: own
        for pattern, own in found.items()
        # Prefixes such as M_ and EP_ mark margins and percentages without saying so.
        if len(own) > 1 and not headers.is_rate(pattern) and not re.fullmatch(r"[A-Z]{1,3}_\*", pattern)
    }


def _group_span(header: str, hints: Hints) -> slice | None:
    """The longest run of a header's words that names a group."""
    if fold(header) in hints.labels:
        return slice(0, len(header))
    words = list(_WORD.finditer(header))[:_LONGEST]
    for size in range(len(words), 0, -1):
        for first, last in zip(words, words[size - 1 :], strict=False):
            label = header[first.start() : last.end()].replace("_", " ")
            if fold(label) in hints.labels or usual_attribute(label) or _is_remainder(label):
                return slice(first.start(), last.end())
    return None
