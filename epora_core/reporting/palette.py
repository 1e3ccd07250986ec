"""One colour for each policy and each group, everywhere. The hues are Okabe and Ito's and Paul Tol's."""

from collections.abc import Sequence

import numpy as np

from epora_core.model import Floats, Ints
from epora_core.policies import POLICIES

NEUTRAL = "#8a8f98"
NO_DATA = "#b9bcc2"
_POLICY_HUES = "#0072B2", "#56B4E9", "#D55E00", "#E69F00", "#CC79A7", "#009E73", "#7f6bbf", "#999933"
_GROUP_HUES = "#6f63c4", "#44AA99", "#AA4499", "#bfa93d", "#6699CC", "#CC6677", "#2e8b4a", "#a8693d"
# ColorBrewer's YlGnBu and PuOr, by Cynthia Brewer. Neither has a grey that could pass for "no data".
SEQUENTIAL = "#ffffcc", "#a1dab4", "#41b6c4", "#2c7fb8", "#253494"
DIVERGING = "#b35806", "#fdb863", "#fffdf5", "#b2abd2", "#542788"


def policy_colours(names: Sequence[str]) -> list[str]:
    hue = {name: _POLICY_HUES[at % len(_POLICY_HUES)] for at, name in enumerate(POLICIES)}
    return [hue.get(name.lower(), NEUTRAL) for name in names]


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
