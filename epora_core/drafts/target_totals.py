"""Targets and typed figures as they add up, for checking them before they are used."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import Any

from epora_core.model import ratio
from epora_core.model.dataset import Dataset


def percent_total(percentages: Iterable[float | None], prefix: str = "") -> str:
    total = round(math.fsum(filter(None, percentages)), 2)
    gap = (
        ""
        if abs(total - 100) < 0.05
        else f", which is {abs(100 - total):g} {'short of' if total < 100 else 'over'} 100%"
    )
    return f"{prefix}{'they' if prefix else 'They'} add up to {total:g}%{gap}."


def target_rows(dataset: Dataset) -> list[dict[str, Any]]:
    """Percentages. The running total starts again with each attribute."""
    record = None if len(dataset.types) else dataset.record
    people = dataset.types.demand if record is None else record.served
    rows, running = [], Counter[str]()
    for groups in filter(None, (dataset.groups, dataset.watched)):
        is_watched = groups is dataset.watched
        members = groups.members if record is None else record.watched_members if is_watched else record.members
        assert members is not None
        shares = ratio(members @ people, people.sum(), 0)
        for attribute, name, target, share in zip(groups.attributes, groups.names, groups.target, shares, strict=True):
            running[attribute] += 100 * target
            rows.append(
                {
                    "Attribute": attribute + " (watched)" * is_watched,
                    "Group": name,
                    "Target": round(100 * target, 2),
                    "Running total": round(running[attribute], 2),
                    "Share of demand" if record is None else "Share of those served": round(100 * share, 2),
                }
            )
    return rows


def attribute_totals(rows: list[dict[str, Any]]) -> str:
    last = {row["Attribute"]: row["Running total"] for row in rows}
    return " ".join(percent_total([total], f"By {attribute}, ") for attribute, total in last.items())
