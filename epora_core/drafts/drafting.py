"""Filling a scenario's tables one at a time: uploaded, pasted or estimated, in any mix."""

import codecs
from collections.abc import Mapping
from itertools import islice, product
from typing import Any

from epora_core import pipeline
from epora_core.diagnostics import Diagnostics
from epora_core.drafts.census_drafts import as_csv
from epora_core.drafts.workspace import Edit, Workspace
from epora_core.intake import Outline
from epora_core.intake.gathering import gather
from epora_core.phrases import UNTITLED
from epora_core.problems import InputError, Problem
from epora_core.scenario import Reading, Scenario, Shipping, Source
from epora_core.scenario.differences import Path
from epora_core.schema import TABLES, Role

# The settings that stand in for a file, or only make sense beside one.
BELONGING: dict[Role, dict[str, Any]] = {
    "supply": {"supply_total": None, "supply_each": None},
    "targets": {"targets_from": None, "target_unit": None},
    "places": {"bands": {}, "band_names": {}},
}
# The settings that name a table's groups or sites, and so lapse when it is replaced.
_BY_GROUP: dict[str, Any] = {"targets": {}, "turnout": {}, "forecast_error": {}, "weights": {}}
_LAPSING: dict[Role, dict[str, Any]] = {
    "supply": {"supply_changes": ()},
    "demand": _BY_GROUP | {"supply_changes": (), "demand_factor": 1},
    "targets": _BY_GROUP,
}
_TARGET_SOURCES = {"census": "the Census's shares", "demand": "shares of demand", "equal": "equal shares"}
_MOST_ROWS = 100_000
Rows = list[list[Any]]


def change_table(
    workspace: Workspace, role: Role, edit: Edit, name: str, field: str = "", memo: Mapping[str, Any] | None = None
) -> bool:
    """An edit that fills, replaces or removes a table. Any other setting that it changes leaves a note."""

    def asked(path: Path) -> bool:
        return path[0] in ("files", "title", "note", "shipping") or path[1] in BELONGING.get(role, {})

    is_new = {"runs unchecked": True} if role == "demand" else {}
    return workspace.change(edit, name, field=field, memo=is_new | dict(memo or {}), asked=asked)


def take_file(workspace: Workspace, role: Role, source: Source, field: str = "", unchecked: bool = False) -> bool:
    """A file that is refused leaves the table that was there."""

    def edit(old: Scenario) -> Scenario:
        new = with_table(old, role, source)
        if not unchecked and (faults := own_faults(new, role)):
            raise InputError(faults)
        return new

    return change_table(workspace, role, edit, f"Use {source.name} for “{TABLES[role].title}”", field)


def own_faults(scenario: Scenario, role: Role) -> list[Problem]:
    """What is wrong with a file itself. A question isn't a fault, nor is a mismatch with a table that may go next."""
    source = scenario.files[role]

    def faults(files: dict[Role, Source], reading: Reading) -> list[Problem]:
        diagnostics = Diagnostics()
        with diagnostics.collecting():
            gather(Scenario(files=files, reading=reading).changed(reach="all"), diagnostics)
        own = [problem for problem in diagnostics.problems if problem.file == source.name]
        return [] if any(problem.question for problem in own) else own

    # The other tables can settle what is unclear in this one, such as which state a county is in.
    alone = faults({role: source}, Reading(state=scenario.reading.state))
    together = alone and {problem.code for problem in faults(scenario.files, scenario.reading)}
    return [problem for problem in alone if problem.code in together]


def with_table(scenario: Scenario, role: Role, source: Source | None) -> Scenario:
    """This table in place of the role's file or estimate, or None to remove it. The other tables stay."""
    old, files = (
        scenario.files.get(role),
        {name: file for name, file in (scenario.files | {role: source}).items() if file},
    )
    changed = scenario.but(files=files).changed(**BELONGING.get(role, {}) | (_LAPSING.get(role, {}) if old else {}))
    if role == "supply" and not (source or old):
        changed = changed.but(shipping=None)
    if not (old and TABLES[role].needed):
        return changed
    if role != "targets" and _is_an_examples(scenario, role):
        # An example's scarcity mustn't rescale the user's own figures.
        changed = changed.changed(scarcity=None)
    if not scenario.note:
        return changed
    # An example's note passes to the tables that remain of it.
    for name in [name for name in files if name != role and TABLES[name].needed and not files[name].estimate]:
        files[name] = files[name].but(estimate=f"The {name} table is from “{scenario.title}”. {scenario.note}")
    return changed.but(files=files, note="", title=scenario.title if old.estimate else UNTITLED)


def _is_an_examples(scenario: Scenario, role: Role) -> bool:
    estimate = scenario.files[role].estimate
    return estimate.startswith(f"The {role} table is from") if estimate else bool(scenario.note)


def renaming_groups(old: Scenario, new: Scenario) -> Scenario:
    """The new scenario, in which the groups have other names, with the weights and edits that they had before."""
    chosen = {setting: own for setting in _BY_GROUP if (own := new.flat_settings()[setting])}
    try:
        names = dict(zip(*(pipeline.read(each).groups.names for each in (old, new)), strict=True)) if chosen else {}
    except ValueError:
        # They can't be read yet, or aren't the same groups.
        return new
    return new.changed(**{setting: {names.get(g, g): own[g] for g in own} for setting, own in chosen.items()})


def lists_sites(scenario: Scenario) -> bool:
    """Whether the supply file is the user's own, and not one that Epora drafted."""
    return "supply" in scenario.files and not (scenario.files["supply"].estimate or scenario.note)


def with_supply_estimate(scenario: Scenario, how: str, amount: float | None) -> Scenario:
    """`how` is supply_total, supply_each or stock. The user's own supply file stays, as the list of sites."""
    if "supply" in scenario.files and not lists_sites(scenario):
        scenario = with_table(scenario, "supply", None)
    changed = scenario.changed(**BELONGING["supply"])
    if how != "stock" or amount is None:
        return changed.but(shipping=None).changed(**{} if amount is None else {how: amount})
    terms = scenario.shipping
    return changed.but(shipping=terms.but(stock=amount) if terms else Shipping.checked(stock=amount))


def supply_estimate(scenario: Scenario) -> tuple[str, int | None]:
    """The `how` and the `amount` that stand in for the supply's figures, if any do."""
    reading, terms = scenario.reading, scenario.shipping
    given = {"supply_total": reading.supply_total, "supply_each": reading.supply_each}
    given["stock"] = sum(terms.stock.values()) if terms else None
    return next(((how, round(amount)) for how, amount in given.items() if amount is not None), ("supply_total", None))


def with_targets_estimate(scenario: Scenario, source: str) -> Scenario:
    """A targets file stays if some attribute is watched, since it then gives the watched groups' targets."""
    own = scenario.files.get("targets") if scenario.reading.watch else None
    return with_table(scenario, "targets", own).changed(targets_from=source)


def pasted_table(role: Role, text: str) -> Source:
    return Source(name=f"{role} (pasted).txt", data=text.encode(), typed=True)


def is_typed_in(role: Role) -> bool:
    """Whether the table is one figure for each location or group, and so can be typed on a page."""
    return TABLES[role].is_counted or role == "targets"


def blank_rows(role: Role, outline: Outline) -> Rows:
    """A table to fill in, with the user's own places and groups. Until some are known, a header and an empty row."""
    places, groups = outline.place_names, outline.groups
    personal = {attribute: own for attribute, own in groups.items() if attribute not in outline.place_attributes}
    kinds = list(islice(product(*personal.values()), _MOST_ROWS // max(len(places), 1) + 1))
    by_place = ["location", TABLES[role].amount], [[place] for place in places]
    by_group = (
        ["location", *(personal or ["group"]), TABLES[role].amount],
        [[place, *(kind or ["Everyone"])] for place in places for kind in kinds],
    )
    header, keys = {
        "targets": (["attribute", "group", "target"], [[name, label] for name in groups for label in groups[name]]),
        "places": (["location", "region"], [[place] for place in places]),
        "edges": (["supply_location", "demand_location"], []),
    }.get(role, by_group if TABLES[role].by_group else by_place)
    rows = [[place, place] for place in places] if role == "edges" else [[*key, ""] for key in keys]
    return [header, *(rows or [[""] * len(header)])]


def template_file(role: Role, outline: Outline) -> bytes:
    """With no places of the user's to list, a small example."""
    rows = blank_rows(role, outline) if is_typed_in(role) or role in ("places", "edges") else []
    # A spreadsheet would run a label that starts like a formula, and misread accents without the mark.
    safe = ([f"'{cell}" if cell.startswith(tuple("=+-@")) else cell for cell in row] for row in rows)
    return codecs.BOM_UTF8 + as_csv(safe) if rows and any(rows[1]) else TABLES[role].template.encode()


def table_status(scenario: Scenario, role: Role) -> str:
    """What stands for a table so far, in a few words. Empty if nothing does."""
    reading, source, terms = scenario.reading, scenario.files.get(role), scenario.shipping
    parts = [f"{source.name}{' (an estimate)' * bool(source.estimate)}"] if source else []
    if role == "supply" and reading.supply_total is not None:
        parts.append(f"a total of {reading.supply_total:,.0f} (an estimate)")
    if role == "supply" and reading.supply_each is not None:
        parts.append(f"{reading.supply_each:,.0f} at each (an estimate)")
    if role == "supply" and terms:
        parts.append(f"a stock of {sum(terms.stock.values()):,} to ship")
    if role == "targets" and reading.targets_from:
        parts.append(f"{_TARGET_SOURCES[reading.targets_from]} (an estimate)")
    status = ", and ".join(parts)
    return status if source else status[:1].upper() + status[1:]
