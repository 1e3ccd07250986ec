"""How one scenario differs from another, in words. Changes get their names from this, and a what-if its list."""

from collections.abc import Callable, Collection, Iterator
from typing import Any, NamedTuple

from epora_core.phrases import joined
from epora_core.scenario.choices import Choices
from epora_core.scenario.scenario import Scenario
from epora_core.scenario.source import Source
from epora_core.schema import TABLES

# The fields and keys that lead from a scenario to one choice, such as ("settings", "turnout", "Hispanic").
Path = tuple[str, ...]

# The settings that alter the data as given, each with the value that leaves it alone.
NO_EDITS: dict[str, Any] = {
    "targets": {},
    "turnout": {},
    "demand_change": 1,
    "supply_factor": 1,
    "supply_changes": (),
}
# These say how a scenario is shown or measured, and so are no part of a what-if.
_NOT_TRIED = {"title", "note", "goal", "central_booking", "policies", "runs", "seed", "precision"}
_PARTS = {"files", "reading", "settings", "simulation", "shipping"}
# What a group with no entry stands at.
_UNLISTED = {"turnout": 1, "weights": 1, "forecast_error": 0}
_UNTARGETED = {"leftover": "what is left over", "share": "their share of arrivals"}
_REACHES = {"same": "own location only", "adjacent": "own and neighbouring locations", "all": "anywhere"}


class Difference(NamedTuple):
    path: Path
    words: str


def differences(before: Scenario, after: Scenario) -> list[Difference]:
    return [Difference(path, _sentence(path, old, new)) for path, old, new in _unequal((), before, after)]


def what_if(baseline: Scenario, scenario: Scenario) -> list[Difference]:
    """The differences that bear on the results."""
    return [each for each in differences(baseline, scenario) if _split(each.path)[0] not in _NOT_TRIED]


def what_if_changes(scenario: Scenario) -> list[str]:
    """A sentence for each difference from the pinned baseline, and for each other edit to the data as given."""
    edits = (each.words for each in differences(scenario.changed(**NO_EDITS), scenario))
    return [*scenario.what_if, *(edit for edit in edits if not any(s.startswith(edit[:-1]) for s in scenario.what_if))]


def taken_back(now: Any, earlier: Any, paths: Collection[Path]) -> Any:
    """A scenario, or a part of one, with these choices as they were in the earlier one."""
    if () in paths or now is None or earlier is None:
        return earlier
    below = {path[0]: [other[1:] for other in paths if other[0] == path[0]] for path in paths}
    if isinstance(now, Choices):
        return now.but(**{name: taken_back(getattr(now, name), getattr(earlier, name), below[name]) for name in below})
    return {key: now[key] for key in now if key not in below} | {key: earlier[key] for key in below if key in earlier}


def _unequal(path: Path, old: Any, new: Any) -> Iterator[tuple[Path, Any, Any]]:
    if old is new or path == ("what_if",):
        return
    if isinstance(old, dict) and isinstance(new, dict):
        usual = _UNLISTED.get(path[-1])
        for key in old | new:
            yield from _unequal((*path, key), old.get(key, usual), new.get(key, usual))
    elif old and new and (not path or (len(path) == 1 and path[0] in _PARTS)):
        for name in type(new).model_fields:
            yield from _unequal((*path, name), getattr(old, name), getattr(new, name))
    elif old != new:
        yield path, old, new


def _split(path: Path) -> tuple[str, str]:
    """A choice's own name, and the group, location or resource that it is for."""
    name, key, *_ = *(path[1:] if len(path) > 1 and path[0] != "files" else path), ""
    return name, key


def _percent(share: float) -> str:
    return f"{100 * share:,.4g}%" if share < 10 else f"{100 * share:,.0f}%"


def _reach(reach: str) -> str:
    number = reach.rstrip("kmin")
    units = {"mi": "miles", "km": "km", "min": "minutes"}
    return _REACHES.get(reach) or f"{number} {units[reach.removeprefix(number)]}"


def _value(value: Any) -> str:
    match value:
        case bool():
            return "on" if value else "off"
        case int() | float():
            return f"{value:,.10g}"
        case tuple():
            return joined(map(_value, value)) or "none"
    return f"“{value}”"


# A choice's label, with {} for its group, location or resource, and how its value reads.
_WORDS: dict[str, tuple[str, Callable[[Any], str]]] = {
    "reach": ("Reach", _reach),
    "floor": ("The floor", _percent),
    "travel": ("The share who go on to another location", _percent),
    "period_left": ("The share of the forecast still to come", _percent),
    "min_capacity": ("The smallest site kept", _value),
    "untargeted": ("The rule for people with no target", _UNTARGETED.__getitem__),
    "weights": ("The weight of {}", _value),
    "forecast_error": ("The error in the forecast of {}", lambda error: f"{100 * error:+.4g}%"),
    "early": ("How early over-represented groups come", _percent),
    "supply_total": ("The total supply", _value),
    "supply_each": ("The supply at each location", _value),
    "targets_from": ("The source of the targets", _value),
    "place_matches": ("The match for {}", _value),
    "group_matches": ("The match for {}", _value),
    "bands": ("The banding of {}", _value),
    "band_names": ("The naming of the bands of {}", _value),
    "watch": ("What is only watched", _value),
    "suppressed": ("The value of a suppressed cell", _value),
    "skip_unmatched": ("Setting aside unmatched places", _value),
    "stock": ("The stock of {}", _value),
    "pack": ("The pack size of {}", _value),
    "pins": ("The shipment pinned at {}", _value),
    "hold_back": ("The share held back", _percent),
    "set_aside": ("The set-aside", _percent),
    "runs": ("The number of runs", _value),
    "policies": ("The choice of policies", _value),
}


def _sentence(path: Path, old: Any, new: Any) -> str:
    name, key = _split(path)
    if name == "files":
        return _table_sentence(f"The “{TABLES[key].title}” table", old, new)
    if name == "shipping":
        return f"A stock of {sum((new or old).stock.values()):,} to ship was {'added' if new else 'removed'}."
    if isinstance(old, Choices) or isinstance(new, Choices):
        return "What is carried over from earlier rounds has changed."
    if name in NO_EDITS:
        was = f" (before, {_edit(name, key, old)[1]})" if old not in (None, 1, ()) else ""
        return " ".join(_edit(name, key, new)) + f"{was}."
    label, show = _WORDS.get(name) or (name.replace("_", " ").capitalize() + " of {}", _value)
    label = label.format(key) if key else label.removesuffix(" of {}")
    if new in (None, ""):
        return f"{label} is no longer set, where it was {show(old)}."
    return f"{label} is {show(new)}{'' if old in (None, '') else f', where it was {show(old)}'}."


def _edit(name: str, group: str, value: Any) -> tuple[str, str]:
    subject = {
        "supply_factor": "All supply was",
        "demand_change": "All demand was",
        "supply_changes": "Supply at the sites was",
        "turnout": f"Turnout in the {group} group was",
        "targets": f"The target of {group} was",
    }[name]
    if value in (None, ()) or (value == 1 and name != "targets"):
        return subject, "left as given"
    if name == "targets":
        return subject, f"changed to {value:.2%}"
    if name == "supply_changes":
        changes = [each.change for each in value]
        added, taken = sum(c for c in changes if c > 0), -sum(c for c in changes if c < 0)
        return subject, f"edited, with {added:,} added and {taken:,} taken away"
    return subject, f"{'cut' if value < 1 else 'raised'} by {_percent(abs(value - 1))}"


def _table_sentence(table: str, old: Source | None, new: Source | None) -> str:
    if not new:
        return f"{table} was removed."
    if old and old.data == new.data and old.name == new.name:
        return f"{table} is read in another way."
    if old and old.name == new.name:
        return f"{table} has other figures."
    return f"{table} is {new.name}{f', where it was {old.name}' if old else ''}."
