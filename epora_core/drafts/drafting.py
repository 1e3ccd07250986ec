"""Filling a scenario's tables one at a time: uploaded, typed, pasted or estimated, in any mix."""

import codecs
import csv
import io
from collections.abc import Mapping
from itertools import islice, product
from typing import Any

from epora_core.drafts.census_drafts import as_csv
from epora_core.drafts.editing import NO_EDITS
from epora_core.intake import TEMPLATES, Outline
from epora_core.phrases import listed
from epora_core.problems import Role, bad_input
from epora_core.scenario import Scenario, Shipping, Source

UNTITLED = "Equity of allocation"
# The settings that stand in for a file, or only make sense beside one.
_BELONGING: dict[Role, dict[str, Any]] = {
    "supply": {"supply_total": None, "supply_each": None},
    "demand": {},
    "targets": {"targets_from": None, "target_unit": None},
}
_TARGET_SOURCES = {"census": "the Census's shares", "demand": "shares of demand", "equal": "equal shares"}
_MOST_ROWS = 100_000
Rows = list[list[Any]]


def with_table(scenario: Scenario, role: Role, source: Source | None) -> Scenario:
    """This table in place of the role's file or estimate, or None to remove it. The other tables stay."""
    files = {name: file for name, file in (scenario.files | {role: source}).items() if file}
    if role == "places":
        return scenario.but(files=files).changed(bands={})
    if role not in _BELONGING:
        return scenario.but(files=files)
    # What an earlier round scaled the demand file by lasts as long as that file does.
    kept = {} if role == "demand" else {"demand_factor": scenario.settings.demand_factor}
    changed = scenario.but(files=files).changed(**NO_EDITS | kept | _BELONGING[role])
    if role == "supply" and not source and "supply" not in scenario.files:
        changed = changed.but(shipping=None)
    if not scenario.note:
        return changed
    # An example's note passes to the tables that remain of it, and its scarcity mustn't rescale the user's figures.
    for name in _BELONGING.keys() & files.keys() - {role}:
        if not files[name].estimate:
            files[name] = files[name].but(estimate=f"The {name} table is from “{scenario.title}”. {scenario.note}")
    return changed.but(files=files, note="", title=UNTITLED).changed(scarcity=None)


def lists_sites(scenario: Scenario) -> bool:
    """Whether the supply file is the user's own, and not one that Epora drafted."""
    return "supply" in scenario.files and not (scenario.files["supply"].estimate or scenario.note)


def with_supply_estimate(scenario: Scenario, how: str, amount: int | None, pack: int = 1) -> Scenario:
    """`how` is supply_total, supply_each or stock. The user's own supply file stays, as the list of sites."""
    if amount is None:
        raise bad_input("no_figure", "The supply has no figure yet.", "Type how many people it can serve.")
    changed = with_table(scenario, "supply", scenario.files["supply"] if lists_sites(scenario) else None)
    if how != "stock":
        return changed.but(shipping=None).changed(**{how: amount})
    terms = scenario.shipping
    return changed.but(
        shipping=terms.but(stock=amount, pack=pack) if terms else Shipping.checked(stock=amount, pack=pack)
    )


def with_targets_estimate(scenario: Scenario, source: str) -> Scenario:
    """A targets file stays if some attribute is watched, since it then gives the watched groups' targets."""
    own = scenario.files.get("targets") if scenario.reading.watch else None
    return with_table(scenario, "targets", own).changed(targets_from=source)


def typed_table(role: Role, rows: Rows) -> Source:
    """`rows` starts with the header. A row whose last cell is empty wasn't filled in, and is left out."""
    if len(filled := [row for row in rows if row[-1] not in (None, "")]) < 2:
        raise bad_input("no_figure", "The table has no figures yet.", f"Type a number under {rows[0][-1]}.")
    return Source(name=f"{role} (typed).csv", data=as_csv(filled), typed=True)


def typed_targets(percentages: Mapping[tuple[str, str], float | None]) -> Source:
    """From (attribute, group) -> its percentage, or None for no target."""
    rows = [[*group, "" if value is None else f"{value:.10g}%"] for group, value in percentages.items()]
    return typed_table("targets", [["attribute", "group", "target"], *rows])


def pasted_table(role: Role, text: str) -> Source:
    if not text.strip():
        raise bad_input(
            "nothing_pasted", "Nothing has been pasted.", "Copy the cells with their header row, and paste them."
        )
    return Source(name=f"{role} (pasted).txt", data=text.encode(), typed=True)


def own_rows(source: Source | None) -> Rows | None:
    """The cells of a table that Epora wrote, which is plain CSV and so can be edited. None for any other."""
    if source and (source.typed or source.estimate) and source.name.endswith(".csv"):
        return list(csv.reader(io.StringIO(source.data.decode())))
    return None


def retyped(role: Role, source: Source | None, rows: Rows) -> Source:
    """`rows` as a table. Where they correct a few figures of an estimate, it stays one, and names them."""
    table, before = typed_table(role, rows), own_rows(source)
    if not (source and source.estimate and before):
        return table
    old, new = ({tuple(row[:-1]): row[-1] for row in own[1:]} for own in (before, own_rows(table) or []))
    changes = [f"{', '.join(key)}: {new.get(key, 'removed')}" for key in old | new if old.get(key) != new.get(key)]
    by_hand = f" Changed by hand: {listed(changes, 50)}." if changes else ""
    return source.but(data=table.data, estimate=source.estimate + by_hand)


def with_figures(role: Role, source: Source, figures: Mapping[int, float]) -> Source:
    """One of Epora's own tables, with the last cell of some rows replaced."""
    header, *rows = own_rows(source) or []
    edited = [[*row[:-1], f"{figures[at]:.12g}"] if at in figures else row for at, row in enumerate(rows)]
    return retyped(role, source, [header, *edited]) if figures else source


def blank_rows(role: Role, outline: Outline) -> Rows:
    """A table to fill in, with the user's own places and groups. Until some are known, a header and an empty row."""
    places, groups = outline.place_names, outline.groups
    personal = {attribute: own for attribute, own in groups.items() if attribute not in outline.place_attributes}
    kinds = list(islice(product(*personal.values()), _MOST_ROWS // max(len(places), 1) + 1))
    header, keys = {
        "supply": (["location", "capacity"], [[place] for place in places]),
        "targets": (["attribute", "group", "target"], [[name, label] for name in groups for label in groups[name]]),
        "places": (["location", "region"], [[place] for place in places]),
        "edges": (["supply_location", "demand_location"], []),
    }.get(role) or (
        ["location", *(personal or ["group"]), role],
        [[place, *(kind or ["Everyone"])] for place in places for kind in kinds],
    )
    rows = [[place, place] for place in places] if role == "edges" else [[*key, ""] for key in keys]
    return [header, *(rows or [[""] * len(header)])]


def template_file(role: Role, outline: Outline) -> bytes:
    """With no places of the user's to list, a small example."""
    rows = [] if role in ("arrivals", "traffic") else blank_rows(role, outline)
    # A spreadsheet would run a label that starts like a formula, and misread accents without the mark.
    safe = ([f"'{cell}" if cell.startswith(tuple("=+-@")) else cell for cell in row] for row in rows)
    return codecs.BOM_UTF8 + as_csv(safe) if rows and any(rows[1]) else TEMPLATES[role]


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
