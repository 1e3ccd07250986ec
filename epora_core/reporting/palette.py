"""One colour for each policy and each group, everywhere. The hues are Okabe and Ito's and Paul Tol's."""

from collections.abc import Sequence

import numpy as np

from epora_core.model import Floats, Ints
from epora_core.policies import POLICIES, policy_label

NEUTRAL = "#8a8f98"
PLAN = "#5572b0"
NO_DATA = "#b9bcc2"
# The usual way is grey, the sheets teal and a new placing of the supply orange, whichever lever is in question.
_USUAL, _SHEETS, _PLACING = "#7d848f", "#12909a", "#D9730D"
_OPTION_HUES = {
    **dict.fromkeys(("nearest", "pro_rata"), _USUAL),
    **dict.fromkeys(("moved", "open"), _PLACING),
    "allowance": _SHEETS,
    **dict.fromkeys(("samp", "by_population"), "#2f7fd0"),
    **dict.fromkeys(("samp-s", "own_supply"), "#56B4E9"),
    **dict.fromkeys(("greedy", "set_aside"), "#999933"),
    **dict.fromkeys(("paced", "own_list"), "#8b74d6"),
    "uniform": "#CC6677",
    "ranking": "#a8693d",
}
_GROUP_HUES = "#6f63c4", "#44AA99", "#AA4499", "#bfa93d", "#6699CC", "#CC6677", "#2e8b4a", "#a8693d"
# ColorBrewer's YlGnBu and PuOr, by Cynthia Brewer. Neither has a grey that could pass for "no data".
SEQUENTIAL = "#ffffcc", "#a1dab4", "#41b6c4", "#2c7fb8", "#253494"
DIVERGING = "#b35806", "#fdb863", "#fffdf5", "#b2abd2", "#542788"


def policy_colours(names: Sequence[str]) -> list[str]:
    """By a policy's name, title or label, or by the name of a way of placing the supply. Anything else is neutral."""
    known = {word: name for name, each in POLICIES.items() for word in (each.title, policy_label(name))}
    return [_OPTION_HUES.get(known.get(name, name), NEUTRAL) for name in names]


def group_colours(names: Sequence[str]) -> list[str]:
    """`names` is all of an instance's groups. Too many to tell apart by hue share one."""
    return list(_GROUP_HUES[: len(names)]) if len(names) <= len(_GROUP_HUES) else [_GROUP_HUES[0]] * len(names)


def shades(values: Floats, low: float, high: float, ramp: Sequence[str]) -> Ints:
    """Red, green and blue for each value, with NaN as no data."""
    stops, known = np.array([_rgb(colour) for colour in ramp]), np.nan_to_num(values)
    mixed = np.column_stack([np.interp(known, np.linspace(low, high, len(ramp)), part) for part in stops.T])
    return np.where(np.isnan(values)[:, None], _rgb(NO_DATA), mixed.round()).astype(int)


def _rgb(colour: str) -> list[int]:
    return list(bytes.fromhex(colour[1:]))
