"""Signs that a demand file counts some people twice, where no label says "Total"."""

from collections import defaultdict
from itertools import pairwise

import numpy as np

from epora_core.intake.cells import headers, numbers
from epora_core.intake.cells.labels import age_band, is_total, overlap, usual_attribute
from epora_core.intake.records import Records, is_sum
from epora_core.model import Types, totals
from epora_core.model.folding import fold
from epora_core.phrases import figure, listed, quoted

_NOT_HISPANIC = {f"{no}hispanic{more}" for no in ("non", "not") for more in ("", "orlatino", "/latino")}


def warn_of_overlaps(records: Records, types: Types, targeted: frozenset[str]) -> None:
    """`targeted` holds folded labels."""
    signs = [_over_total_column(records)]
    unused = records.layout.free if records.layout.wide else []
    for values in types.attributes.values():
        index = {label: at for at, label in enumerate(sorted(set(values)))}
        codes = np.array([index[value] for value in values], np.int64)
        amounts = dict(zip(index, totals(codes, types.demand, len(index)).tolist(), strict=True))
        signs += [
            _nested_ages(amounts),
            _mixed_breakdowns([*amounts], unused),
            _hidden_total(amounts, targeted) if amounts.keys() == set(records.layout.wide.values()) else None,
            _combined(amounts),
        ]
    for sign in filter(None, signs):
        records.diagnostics.warn(
            f"{records.file}: {sign}. Each person must be counted once: leave out what repeats "
            f"with --{records.role}-filter, as HEADER!=VALUE."
        )


def _nested_ages(amounts: dict[str, float]) -> str | None:
    bands = sorted((band, label) for label in amounts if (band := age_band(label)))
    nested = [(a, b) for (first, a), (second, b) in pairwise(bands) if overlap(first, second)]
    return f"the age bands {listed(nested[0])} overlap" if nested else None


def _combined(amounts: dict[str, float]) -> str | None:
    combined = [label for label in amounts if "in combination" in label.lower()]
    is_mixed = len(combined) > 1 or (combined and any(label.lower().endswith("alone") for label in amounts))
    return f"people of several races may be under {quoted(combined[0])} and another group too" if is_mixed else None


def _mixed_breakdowns(groups: list[str], unused_columns: list[str]) -> str | None:
    kinds: dict[str, list[str]] = defaultdict(list)
    for label in groups:
        if kind := usual_attribute(label):
            kinds[kind].append(label)
    whole = sorted(kind for kind, labels in kinds.items() if len(labels) > 1)
    if len(whole) > 1:
        return f"one column holds separate breakdowns by {' and '.join(whole)}"
    negated = [label for label in groups + unused_columns if fold(label).replace("-", "") in _NOT_HISPANIC]
    if negated and len(kinds["race"]) > 2:
        return f"it has both races and {quoted(negated[0])}, so Hispanic people may be under a race as well"
    return None


def _hidden_total(amounts: dict[str, float], targeted: frozenset[str]) -> str | None:
    *others, label = sorted(amounts, key=amounts.__getitem__)
    if fold(label) not in targeted and is_sum(amounts[label], [amounts[other] for other in others]):
        return f"{quoted(label)} is the sum of the other groups, so it may be their total"
    return None


def _over_total_column(records: Records) -> str | None:
    named = [h for h in records.layout.free if is_total(h) and not headers.is_rate(h)]
    if not records.layout.wide or len(named) != 1:
        return None
    cells = [numbers.amount(records.table.columns[named[0]][row], records.decimal) for row in records.live]
    whole = [cell for cell in cells if isinstance(cell, float)]
    parts = records.total(records.live)
    if len(whole) == len(cells) and parts > 1.005 * sum(whole):
        return f"the groups add up to {figure(parts)}, but {quoted(named[0])} to {figure(sum(whole))}"
    return None
