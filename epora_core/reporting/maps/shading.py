"""Any number by place, ready to draw: its scale, its worst places, and the same in words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pandas as pd

from epora_core.model import Bools, Floats, Ints, Places
from epora_core.phrases import counted
from epora_core.reporting.palette import DIVERGING, SEQUENTIAL, shades

Worst = Literal["low", "high"] | None
NUMBERED = 3
# A place stands out if it is this share of the scale from the best, beyond both their margins.
_APART = 0.1


@dataclass(frozen=True, eq=False)
class Shading:
    """Panels of values by place, NaN where there is no data, with the one scale that they share."""

    title: str
    style: str
    panels: dict[str, Floats]
    low: float
    high: float
    ramp: Sequence[str]
    # Which end is bad. With neither, the largest come first.
    worst: Worst = None
    # By panel, for estimates: the 95% margins, and where they are too wide to read.
    margins: Mapping[str, Floats] = field(default_factory=dict)
    unsure: Mapping[str, Bools] = field(default_factory=dict)

    def colours(self, panel: str) -> Ints:
        """An unsure place is white under its hatching, so that noise never has the strongest colour."""
        colours = shades(self.panels[panel], self.low, self.high, self.ramp)
        return np.where(self.is_unsure(panel)[:, None], 255, colours)

    def text(self, value: float) -> str:
        text = "No data" if np.isnan(value) else format(value, "z" + self.style.lstrip("+"))
        return f"+{text}" if self.style[0] == "+" and value > 0 and text.strip("0.,%") else text

    def tip(self, panel: str, at: int) -> str:
        text = self.text(self.panels[panel][at])
        if panel in self.margins and self.margins[panel][at] > 0:
            text += f" ± {self.text(self.margins[panel][at]).lstrip('+')}"
        return text + (", too few people to be sure" if self.is_unsure(panel)[at] else "")

    @property
    def ticks(self) -> list[str]:
        low, middle, high = (self.text(value) for value in np.linspace(self.low, self.high, 3))
        is_passed = any((each[~self.is_unsure(name)] > self.high + 1e-9).any() for name, each in self.panels.items())
        return [low, middle, high + " or more" * is_passed]

    @property
    def has_unsure(self) -> bool:
        return any(each.any() for each in self.unsure.values())

    def is_unsure(self, panel: str) -> Bools:
        return self.unsure.get(panel, np.zeros(len(self.panels[panel]), bool))

    def order(self, panel: str) -> Ints:
        """The worst places first; then the unsure ones, and last those with no data."""
        values = self.panels[panel]
        return np.lexsort((values if self.worst == "low" else -values, self.is_unsure(panel), np.isnan(values)))

    def leaders(self, panel: str) -> list[int]:
        """The first few places, if they are sure and stand out."""
        values, margins = self.panels[panel], self.margins.get(panel, 0 * self.panels[panel])
        if not (sure := self._sure(panel)):
            return []
        least = margins[sure[-1]] + _APART * (self.high - self.low)
        return [at for at in sure[:NUMBERED] if abs(values[at] - values[sure[-1]]) > margins[at] + least]

    def finding(self, panel: str, places: Places) -> str:
        """What one panel shows, in a sentence or two."""
        values, sure, unsure = self.panels[panel], self._sure(panel), int(self.is_unsure(panel).sum())
        if not sure:
            return "No location has enough people to be sure of." if unsure else "No location has a value."
        least, most = self.text(values[sure].min()), self.text(values[sure].max())
        if leaders := self.leaders(panel):
            named = (f"({n}) {places.names[at]}, at {self.text(values[at])}" for n, at in enumerate(leaders, 1))
            last, rest = leaders[-1], sure[len(leaders) :]
            tied = sum(self.text(values[at]) == self.text(values[last]) for at in rest)
            margins = self.margins.get(panel, 0 * values)
            close = int((np.abs(values[rest] - values[last]) < np.hypot(margins[rest], margins[last])).sum())
            text = f"From {least} to {most}. {'Lowest' if self.worst == 'low' else 'Highest'}: {'; '.join(named)}"
            if close > tied:
                text += f". Within the margin of error, {counted(close, 'other')} could be among them."
            else:
                text += f", as {'is 1 other' if tied == 1 else f'are {tied:,} others'}." if tied else "."
        else:
            text = f"{least} throughout." if least == most else f"From {least} to {most}, and none stands out."
        count = len(sure) + unsure
        return text + (f" Too few people to be sure in {unsure:,} of {count:,} locations." if unsure else "")

    def description(self, places: Places, panel: str | None = None) -> str:
        """The alt text of one panel, or of them all."""
        parts = (
            ("" if name == self.title else f"{name}: ") + self.finding(name, places)
            for name in ([panel] if panel else self.panels)
        )
        return f"Map. {self.title}. {' '.join(parts)}"

    def table(self, places: Places) -> pd.DataFrame:
        """The first panel's worst first. Rounded as on the map, with shares as percentages."""
        scale = 100 if "%" in self.style else 1
        columns: dict[str, object] = {"Location": places.names}
        for panel, values in self.panels.items():
            columns[panel] = (scale * values).round(self.decimals) + 0.0
            if np.nansum(self.margins.get(panel, 0)):
                columns[f"± {panel}"] = (scale * self.margins[panel]).round(self.decimals)
        if self.has_unsure:
            columns["Note"] = np.where(np.any(list(self.unsure.values()), axis=0), "Unsure", "")
        if places.keys != places.names:
            columns["Code"] = places.keys
        return pd.DataFrame(columns).iloc[self.order(next(iter(self.panels)))]

    @property
    def decimals(self) -> int:
        return int(self.style.partition(".")[2][:1] or 0)

    def _sure(self, panel: str) -> list[int]:
        order = self.order(panel)
        return order[~(np.isnan(self.panels[panel]) | self.is_unsure(panel))[order]].tolist()


def shade(
    title: str,
    values: Floats | Mapping[str, Floats],
    style: str = ",.0f",
    centre: float | None = None,
    worst: Worst = None,
    least: float | None = None,
    margins: Mapping[str, Floats] | None = None,
    unsure: Mapping[str, Bools] | None = None,
) -> Shading:
    """A scale from zero, or both ways from `centre`, that runs at least `least` so that trifles stay pale."""
    named = values if isinstance(values, Mapping) else {title: values}
    panels = {name: np.asarray(each, float) for name, each in named.items()}
    sure = np.concatenate([each[~unsure[name]] if unsure else each for name, each in panels.items()])
    sure = sure[np.isfinite(sure)]
    least = least or (0.01 if "%" in style else 1)
    span = max(float(np.abs(sure - (centre or 0)).max(initial=0)), least)
    if centre is None:
        low, high, ramp = float(sure.min(initial=0)), span, SEQUENTIAL
    else:
        # A ratio stops at zero, so its scale does too.
        span = min(span, centre) if centre > 0 else span
        low, high, ramp = centre - span, centre + span, DIVERGING
    return Shading(title, style, panels, low, high, ramp, worst, margins or {}, unsure or {})
