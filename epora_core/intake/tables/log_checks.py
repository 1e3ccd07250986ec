"""Signs that an arrival log's times or order would mislead a comparison of policies."""

from collections.abc import Mapping, Sequence

import numpy as np

from epora_core.model import Floats, Ints
from epora_core.model.traffic import Traffic
from epora_core.phrases import counted, quoted

_STATE_TRAFFIC = "state when people are expected (--traffic)"
_MISLEADS = "which misleads a policy that reads the clock, such as PACED"
# A smaller departure from the expected share of arrivals costs PACED next to nothing.
FAR = 0.05
# Families come together, so neighbours in a log are often alike. Sorted rows differ far more rarely than that.
SORTED = 0.25


def sorted_by(codes: Mapping[str, Ints], order: Ints) -> str | None:
    """The column whose value changes from one arrival to the next far less often than in a random order."""
    for name, code in codes.items():
        share = np.bincount(code) / len(code)
        by_chance, changes = len(code) * (1 - share @ share), np.count_nonzero(np.diff(code[order]))
        if changes < min(SORTED * by_chance, by_chance - 4 * np.sqrt(by_chance)):
            return name
    return None


def order_warning(name: str, only_within_times: bool, was_shuffled: bool) -> str:
    if was_shuffled:
        return f"rows that share a time were sorted by {name}, so they were replayed in a random order."
    effect = "so whoever is listed first gets the stock"
    if only_within_times:
        return (
            f"rows that share a time are sorted by {name}, {effect}. To replay them in a random order, "
            f"{_STATE_TRAFFIC}; or list them in order of arrival."
        )
    return (
        f"in order of time, its arrivals are sorted by {name}, {effect}. Unless people really came that way, give "
        "their true times of arrival, or remove the log to simulate them in a random order."
    )


def timing_warning(
    clock: Floats, texts: Sequence[str], rows: Ints, traffic: Traffic | None, dates_only: bool, scaled: bool
) -> str | None:
    """The likeliest cause of a clock that is out of step with the arrivals, which are in order of time."""
    if scaled and (stray := _stragglers(clock)):
        kept = np.delete(np.arange(len(clock)), stray)
        return (
            f"the period is stretched by {counted(len(stray), 'arrival')} apart from the rest (row {rows[stray[0]]} is "
            f"at {quoted(texts[stray[0]])}). All the others came in {np.ptp(clock[kept]):.0%} of it, {_MISLEADS}. "
            f"Correct or remove any stray row, or {_STATE_TRAFFIC}."
        )
    if dates_only and not traffic:
        return (
            f"it has dates with no times, so each day's people come in one instant, {_MISLEADS}. To spread them "
            f"over their day, {_STATE_TRAFFIC}."
        )
    before, by = (np.searchsorted(clock, clock, side) / len(clock) for side in ("left", "right"))
    at = int(np.maximum(clock - before, by - clock).argmax())
    came, word = (by[at], "By") if by[at] - clock[at] >= clock[at] - before[at] else (before[at], "Before")
    # Kolmogorov's bound: chance passes it once in a thousand logs.
    if abs(came - clock[at]) <= max(FAR, 1.95 / np.sqrt(len(clock))):
        return None
    remedy = "If that was foreseeable, correct the traffic" if traffic else f"If that was foreseeable, {_STATE_TRAFFIC}"
    return (
        f"its arrivals are far from {'the expected' if traffic else 'steady'} traffic, {_MISLEADS}. {word} "
        f"{quoted(texts[at])}, {came:.0%} of them had come, where {clock[at]:.0%} were expected. {remedy}."
    )


def outside_warning(start: Floats, end: Floats, texts: Sequence[str], rows: Ints, traffic: Traffic) -> str | None:
    """Each arrival came between its `start` and its `end`."""
    # Someone who comes on the stroke of opening or closing isn't outside the hours.
    margin = 1e-6 * np.diff(traffic.times).min() * np.where(start == end, 1, -1)
    due = [np.interp(times, traffic.times, traffic.due) for times in (start - margin, end + margin)]
    if not (outside := np.flatnonzero(due[0] == due[1])).size:
        return None
    return (
        f"{counted(len(outside), 'arrival')} came when the traffic expects nobody (row {rows[outside[0]]} is at "
        f"{quoted(texts[outside[0]])}). Nobody was left out: the clock stands still at such times. If the service "
        "was open then, add those hours to the traffic."
    )


def _stragglers(clock: Floats) -> list[int]:
    """At most one in a hundred at either end, beyond a long wait that chance doesn't explain."""
    waits, few = np.diff(clock), max(len(clock) // 100, 1)
    long = np.flatnonzero(waits > 2 * FAR + 10 / len(clock))
    first, last = long[long < few].max(initial=-1), long[long >= len(waits) - few].min(initial=len(waits))
    return [*range(first + 1), *range(last + 1, len(clock))]
