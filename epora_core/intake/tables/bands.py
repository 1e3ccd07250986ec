"""A number that describes places, cut into bands, and the targets that name a band by its range, such as 0-0.5."""

import re
from collections.abc import Iterable
from itertools import pairwise

import numpy as np

from epora_core.model import Floats, Ints
from epora_core.model.folding import DASHES, fold
from epora_core.model.markers import is_unknown
from epora_core.phrases import counted, quoted
from epora_core.problems import as_flag, bad_input
from epora_core.scenario import Reading

MOST_BANDS = 20
_RANGE = re.compile(r"(\d*\.?\d+) ?(?:-|to|\.\.) ?(\d*\.?\d+)", re.ASCII)


def band_names(column: str, count: int, reading: Reading) -> list[str]:
    """From the lowest up: the user's own, or else Band 1, Band 2 and so on."""
    text = next((names for name, names in reading.band_names.items() if fold(name) == fold(column)), None)
    if text is None:
        return [f"Band {at + 1}" for at in range(count)]
    names = [name.strip() for name in text.split(",")]
    if len(names) != count or len(set(map(fold, names))) < count or any(map(is_unknown, names)):
        message = f"{quoted(column)} is cut into {counted(count, 'band')}, and {quoted(text)} doesn't name them."
        remedy = f"Give {count} different names from the lowest band up, with commas between them (--band-names)."
        raise bad_input("bad_band_names", message, remedy, values={"bands": count})
    return names


def band_count(text: str) -> int | None:
    """A lone whole number asks for that many bands. A lone cut is written with a point, as in 4.0."""
    return int(text) if re.fullmatch(r"\s*\d{1,9}\s*", text, re.ASCII) else None


def find_cuts(column: str, text: str, values: Floats, weights: Floats) -> Floats:
    """The rising cuts that `text` lists or asks for. `values` has no NaN."""
    count = band_count(text)
    if count is not None and 2 <= count <= MOST_BANDS:
        return _equal_cuts(values, weights, count)
    try:
        cuts = np.array([float(part) for part in re.split(r"[,;\s]+", text.strip(" ,"))])
    except ValueError:
        cuts = np.array([np.nan])
    if count is not None or len(cuts) >= MOST_BANDS or not np.isfinite(cuts).all() or (np.diff(cuts) <= 0).any():
        raise bad_input(
            "bad_bands",
            f"{quoted(text)} doesn't say how to cut {quoted(column)} into bands.",
            (
                f"Give a number of bands from 2 to {MOST_BANDS} ({as_flag('bands', '4', key=column)}), "
                "or cuts that rise, such as 0.25,0.5,0.75. Write a single cut with a decimal point, such as 50.0."
            ),
        )
    return cuts


def band_of(values: Floats, cuts: Floats) -> Ints:
    """A value on a cut goes below it."""
    return np.searchsorted(cuts, values, side="left")


def band_ranges(cuts: Floats) -> list[str]:
    shown = [f"{cut:,.10g}" for cut in cuts]
    middle = [f"over {low} to {high}" for low, high in pairwise(shown)]
    return [f"up to {shown[0]}", *middle, f"over {shown[-1]}"] if shown else ["every value"]


def _equal_cuts(values: Floats, weights: Floats, count: int) -> Floats:
    """Places with one value stay together, and each band has some weight, so there may be fewer than asked."""
    levels, level = np.unique(values[weights > 0], return_inverse=True)
    running = np.cumsum(np.bincount(level, weights[weights > 0]))
    count, chosen = min(count, len(levels)), [-1]
    for band in range(1, count):
        # What is left is shared afresh, so that one large place doesn't leave the next band empty.
        before = running[chosen[-1]] if band > 1 else 0
        room = running[chosen[-1] + 1 : len(levels) - (count - band)]
        gaps = np.abs(room - before - (running[-1] - before) / (count - band + 1)) / running[-1]
        chosen.append(chosen[-1] + 1 + int(gaps.round(12).argmin()))
    return levels[chosen[1:]]


def cuts_between(labels: Iterable[str]) -> str | None:
    """The cuts, as a band is given, if the labels are ranges that each start where the last one ends."""
    spans = [_span(label) for label in labels]
    ordered = sorted(filter(None, spans))
    if len(spans) < 2 or None in spans or any(a[1] != b[0] for a, b in pairwise(ordered)):
        return None
    return ",".join(repr(high) for _, high in ordered[:-1])


def band_meant(label: str, reading: Reading) -> str | None:
    """The band that has this number, or whose cuts are the ends of this range. The outer bands have only one."""
    low, high = _span(label) or (None, None)
    for column, text in reading.bands.items():
        cuts = [] if band_count(text) else [float(cut) for cut in re.findall(r"\d*\.?\d+", text, re.ASCII)]
        own = next((names for name, names in reading.band_names.items() if fold(name) == fold(column)), "")
        for at, name in enumerate(
            band_names(column, own.count(",") + 1 if own and not cuts else len(cuts) + 1, reading)
        ):
            fits = (
                cuts and low is not None and (at == 0 or cuts[at - 1] == low) and (at == len(cuts) or cuts[at] == high)
            )
            if fits or fold(label) == fold(f"Band {at + 1}"):
                return name
    return None


def _span(label: str) -> tuple[float, float] | None:
    match = _RANGE.fullmatch(label.translate(DASHES)[:60])
    return (float(match[1]), float(match[2])) if match else None
