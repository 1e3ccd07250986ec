"""Targets that are labelled by ranges of a number, such as 0-0.5, and the bands that they mean."""

import re
from collections.abc import Iterable, Mapping
from itertools import pairwise

from epora_core.intake.tables.bands import band_count, band_name
from epora_core.model.folding import DASHES

_RANGE = re.compile(r"(\d*\.?\d+) ?(?:-|to|\.\.) ?(\d*\.?\d+)", re.ASCII)


def cuts_between(labels: Iterable[str]) -> str | None:
    """The cuts, as a band is given, if the labels are ranges that each start where the last one ends."""
    spans = [_span(label) for label in labels]
    ordered = sorted(filter(None, spans))
    if len(spans) < 2 or None in spans or any(a[1] != b[0] for a, b in pairwise(ordered)):
        return None
    return ",".join(repr(high) for _, high in ordered[:-1])


def band_meant(label: str, bands: Mapping[str, str]) -> str | None:
    """The band whose cuts are the ends of this range. The lowest and the highest have only one."""
    low, high = _span(label) or (None, None)
    for text in bands.values() if low is not None else ():
        cuts = [] if band_count(text) else [float(cut) for cut in re.findall(r"\d*\.?\d+", text, re.ASCII)]
        for at in range(len(cuts) + 1) if cuts else ():
            if (at == 0 or cuts[at - 1] == low) and (at == len(cuts) or cuts[at] == high):
                return band_name(at)
    return None


def _span(label: str) -> tuple[float, float] | None:
    match = _RANGE.fullmatch(label.translate(DASHES)[:60])
    return (float(match[1]), float(match[2])) if match else None
