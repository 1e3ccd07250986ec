"""Typing figures into a table. Typing starts from the table in use, and changes only the cells that were typed."""

import csv
import io
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from epora_core import pipeline
from epora_core.drafts.census_drafts import as_csv, census_demand, state_counties
from epora_core.drafts.drafting import BELONGING, Rows, blank_rows, change_table, with_table
from epora_core.drafts.workspace import Workspace
from epora_core.geography.counties import adults, counties
from epora_core.geography.county_names import county_code, find_counties
from epora_core.intake import Outline, missing_roles, preview
from epora_core.intake.cells.numbers import signed_number
from epora_core.model import apportion
from epora_core.model.dataset import Dataset
from epora_core.model.folding import fold
from epora_core.phrases import listed, quoted
from epora_core.problems import InputError, bad_input
from epora_core.scenario import Scenario, Source
from epora_core.schema import TABLES, Role

_BY_HAND = " Changed by hand: "
# A row's labels, joined by this, name it in the memo of what was typed.
_BETWEEN = "\t"


class Grid(NamedTuple):
    header: list[str]
    rows: Rows
    # Which column holds the figures.
    amount: int
    # Whether these are the file's own cells. If not, they are its figures as read, and typing makes a new table.
    is_the_file: bool = False

    def figures(self) -> dict[str, str]:
        """By each row's labels. Rows with the same labels, which the reader adds up, are listed together."""
        found: dict[str, list[str]] = {}
        for row in self.rows:
            if row[self.amount]:
                found.setdefault(self.labels(row), []).append(row[self.amount])
        return {labels: " + ".join(figures) for labels, figures in found.items()}

    def labels(self, row: Sequence[str]) -> str:
        return _BETWEEN.join(cell for at, cell in enumerate(row) if at != self.amount)

    def figure(self, row: Sequence[str]) -> float | None:
        return _number(row[self.amount])

    def total(self) -> float:
        return sum(self.figure(row) or 0 for row in self.rows)


def grid_of(scenario: Scenario, role: Role, outline: Outline) -> Grid | None:
    """The table in use, and a blank row for each place or group that it lacks. None while it can't be read."""
    source, (header, *blank) = scenario.files.get(role), blank_rows(role, outline)
    # Targets are always typed as percentages, which their file may not hold.
    grid = _own_cells(scenario, role) if source and (role != "targets" or source.name == _name(role)) else None
    with suppress(InputError):
        if not grid and (source or (TABLES[role].needed and role not in missing_roles(scenario))):
            grid = _as_read(scenario, role)
    if not grid:
        return None if source else Grid(header, blank, len(header) - 1)
    if grid.header != header:
        return grid
    known = {fold(grid.labels(row)) for row in grid.rows}
    lacking = [row for row in blank if fold(grid.labels(row)) not in known]
    # Places that are written in two ways would be listed twice.
    return grid._replace(rows=grid.rows + lacking) if len(grid.rows) + len(lacking) <= len(blank) else grid


def matched_by_name(grid: Grid, shown: Rows) -> Rows:
    """The rows after an edit. Names that are pasted with their figures go to their own rows, wherever they landed."""
    if len(shown) < len(grid.rows):
        return shown
    before = grid.rows + [[""] * len(grid.header)] * (len(shown) - len(grid.rows))
    rows, moved = [list(row) for row in shown], []
    for at, (old, new) in enumerate(zip(before, shown, strict=True)):
        changed = [column for column in range(len(new)) if old[column] != new[column]]
        if grid.amount in changed and new[grid.amount] and _number(new[grid.amount]) is None:
            remedy = "Type a number. To paste names with their figures, start in the first column."
            message = f"{quoted(new[grid.amount])} isn't a number."
            raise bad_input("not_a_number", message, remedy, None, at + 1, grid.header[grid.amount])
        if not (named := [column for column in changed if column != grid.amount]):
            continue
        if len(named) > 1 and grid.amount not in changed and _number(new[named[-1]]) and not _number(old[named[-1]]):
            remedy = f"Paste these columns: {', '.join(grid.header)}."
            raise bad_input("misplaced", "The pasted figures aren't in the figures' column.", remedy)
        match = _row_named(grid, new, named) if new[grid.amount] else None
        if match is not None or (grid.amount in changed and any(old)):
            rows[at] = list(old)
            moved.append((match, new))
    for match, new in moved:
        if match is None:
            rows.append(list(new))
        else:
            rows[match][grid.amount] = new[grid.amount]
    return rows


def type_rows(workspace: Workspace, role: Role, grid: Grid, rows: Rows) -> None:
    """Put these rows in place of the grid's. A row with no figure is left out, and no setting changes."""
    if role == "targets":
        rows = [[*row[:-1], row[-1] and f"{row[-1].rstrip('% ')}%"] for row in rows]
    old, new = grid.figures(), grid._replace(rows=rows).figures()
    if not (changes := {labels: new.get(labels, "") for labels in old | new if old.get(labels) != new.get(labels)}):
        return
    typed = workspace.memo.get(f"typed {role}", {}) | changes
    data = as_csv([grid.header, *(row for row in rows if row[grid.amount])])

    def edit(scenario: Scenario) -> Scenario:
        source = scenario.files.get(role)
        table = Source(name=_name(role), data=data, estimate=source.estimate if source else "")
        if source and grid.is_the_file:
            is_marked = source.typed or source.estimate
            name = source.name if is_marked else f"{source.name.rpartition('.')[0]} (edited).csv"
            table = source.but(name=name, data=data, encoding=None)
        files = scenario.files | {role: _marked(table, typed)}
        files = files if new else {name: file for name, file in files.items() if name != role}
        return scenario.but(files=files).changed(**{} if grid.is_the_file else BELONGING.get(role, {}))

    name = f"Type {_cell(*next(iter(changes.items())))}" if len(changes) == 1 else f"Type {len(changes):,} figures"
    workspace.change(edit, f"{name} in “{TABLES[role].title}”", memo=_kept(workspace, role) | {f"typed {role}": typed})


def draft_demand(workspace: Workspace, codes: Sequence[str], turnout: Mapping[str, float]) -> bool:
    """Estimate the demand from the Census. If only the turnout is new, the figures typed into it stay."""
    draft, before = census_demand(codes, turnout), workspace.memo.get("drafted demand")
    memo = {"drafted demand": {"counties": codes, "turnout": turnout}}
    if not before or before["counties"] != list(codes):
        name = "Estimate the demand from the Census"
        return change_table(workspace, "demand", lambda old: with_table(old, "demand", draft), name, memo=memo)
    typed, grid = workspace.memo.get("typed demand", {}), _grid(draft)
    rows = [[*labels.split(_BETWEEN), figure] for labels, figure in (grid.figures() | typed).items() if figure]
    source = _marked(draft.but(data=as_csv([grid.header, *rows])), typed)
    name = "; ".join(
        f"{group} turnout is {new:g}%" for group, new in turnout.items() if new != before["turnout"][group]
    )
    return workspace.change(
        lambda old: old.but(files=old.files | {"demand": source}), name, memo=_kept(workspace, "demand") | memo
    )


def start_from_census(workspace: Workspace, state: str, drafted: Scenario, turnout: Mapping[str, float]) -> None:
    demand = {"counties": state_counties(state), "turnout": turnout}
    memo = {"drafted supply": state, "drafted demand": demand, "runs unchecked": True}
    workspace.start(drafted, f"Draft “{drafted.title}”", memo)


def drafted_total(scenario: Scenario, role: Role) -> float:
    return _grid(scenario.files[role]).total()


def share_drafted_supply(workspace: Workspace, total: int) -> None:
    """The figures that were typed stay, and the other counties share the rest by their adults."""
    typed, state = workspace.memo.get("typed supply", {}), workspace.memo["drafted supply"]
    size = {counties()[code].title: sum(adults()[code].values()) for code in state_counties(state)}

    def edit(scenario: Scenario) -> Scenario:
        grid = _grid(source := scenario.files["supply"])
        free = [row for row in grid.rows if row[0] in size and row[0] not in typed]
        left = round(total - grid.total() + grid._replace(rows=free).total())
        if left < 0 or (left and not free):
            message = f"The figures that you typed add up to {total - left:,}."
            remedy = "Type at least that, or lower them." if free else "Change them to change the total."
            raise bad_input("total_below_typed", message, remedy, values={"typed": total - left})
        weights = np.array([size[row[0]] for row in free], float)
        for row, share in zip(free, apportion(weights, left).tolist() if free else [], strict=True):
            row[-1] = str(share)
        how = f"Supply is an estimate: a total of {total:,}, shared among the counties by their adults."
        source = _marked(source.but(data=as_csv([grid.header, *grid.rows]), estimate=how), typed)
        return scenario.but(files=scenario.files | {"supply": source})

    workspace.change(edit(workspace.current), f"The total supply is {total:,}", memo=_kept(workspace, "supply"))


def _kept(workspace: Workspace, role: Role) -> dict[str, Any]:
    """How the table was drafted and what was typed into it, which an edit made here leaves true."""
    return {key: workspace.memo[key] for key in (f"drafted {role}", f"typed {role}") if key in workspace.memo}


def _name(role: Role) -> str:
    return f"{role} (typed).csv"


def _number(cell: str) -> float | None:
    return signed_number(cell.rstrip("% "), "point")


def _cell(labels: str, figure: str) -> str:
    return f"{', '.join(filter(None, labels.split(_BETWEEN)))}: {figure or 'removed'}"


def _marked(source: Source, typed: Mapping[str, str]) -> Source:
    """An estimate stays one, and names the figures that were typed into it."""
    if not source.estimate:
        return source.but(typed=True)
    by_hand = f"{_BY_HAND}{listed((_cell(*cell) for cell in typed.items()), 50)}." if typed else ""
    return source.but(estimate=source.estimate.partition(_BY_HAND)[0] + by_hand)


def _grid(source: Source) -> Grid:
    header, *rows = filter(None, csv.reader(io.StringIO(source.data.decode("utf-8-sig"), newline="")))
    return Grid(header, rows, len(header) - 1, True)


def _own_cells(scenario: Scenario, role: Role) -> Grid | None:
    """Of a plain CSV file with one column of figures, so that its other columns outlast the typing."""
    source, shown = scenario.files[role], preview(role, scenario)
    try:
        grid = _grid(source)
        amount = grid.header.index(shown.columns.get(TABLES[role].amount, ""))
    except (ValueError, csv.Error):
        return None
    is_plain = grid.header == list(shown.headers) and all(len(row) == len(grid.header) for row in grid.rows)
    is_in_use = role != "supply" or (scenario.reading.supply_total is None and scenario.reading.supply_each is None)
    return grid._replace(amount=amount) if is_plain and is_in_use and all(row[amount] for row in grid.rows) else None


def _as_read(scenario: Scenario, role: Role) -> Grid | None:
    stand_ins: dict[Role, dict[str, Any]] = {"supply": {"supply_total": 1}, "targets": {"targets_from": "equal"}}
    for missing in missing_roles(scenario) if "demand" in scenario.files or role != "targets" else ():
        scenario = scenario.changed(**stand_ins.get(missing, {}))
    columns = _columns(pipeline.read(scenario.changed(reach="all")), role)
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return Grid(list(columns), rows, len(columns) - 1) if rows else None


def _columns(dataset: Dataset, role: Role) -> dict[str, Sequence[str]]:
    places, sites = dataset.places, dataset.sites
    if role == "targets":
        groups = [each for each in (dataset.groups, dataset.watched) if each]
        return {
            "attribute": [attribute for each in groups for attribute in each.attributes],
            "group": [
                name.removeprefix(f"{a}: ")
                for each in groups
                for a, name in zip(each.attributes, each.names, strict=True)
            ],
            "target": [f"{100 * share:.10g}%" for each in groups for share in each.target],
        }
    # The types of a dataset have lost the attributes that are only watched.
    rows: Any = {"supply": sites, "demand": None if dataset.watched else dataset.types, "served": dataset.record}.get(
        role
    )
    if rows is None:
        return {}
    names = (*(places.names if places.kind in ("counties", "states") else places.keys), "Unknown")
    columns: dict[str, Sequence[str]] = {"location": [names[at] for at in rows.place]}
    if role == "supply":
        columns |= {name: own for name, own in (("site", sites.names), ("resource", sites.resources)) if any(own)}
        optional = (field.name for field in TABLES[role].fields if field.type == "count" and not field.required)
        columns |= {name: _texts(own) for name in optional if (own := getattr(sites, name, None)) is not None}
    else:
        columns |= {name: own for name, own in rows.attributes.items() if name not in dataset.place_attributes}
    if role == "served" and rows.day is not None:
        columns["date"] = ["" if np.isnan(day) else str(np.datetime64(int(day), "D")) for day in rows.day]
    if role != "served" and (
        places.kind == "points" or not np.allclose(rows.lon, places.lon[rows.place], 0, 1e-6, True)
    ):
        columns |= {"lat": _texts(rows.lat), "lon": _texts(rows.lon)}
    return columns | {TABLES[role].amount: _texts(getattr(rows, TABLES[role].amount))}


def _texts(numbers: Sequence[float]) -> list[str]:
    return [f"{number:.12g}" if np.isfinite(number) else "" for number in numbers]


def _meanings(label: str) -> set[str]:
    return {fold(label), *filter(None, [county_code(label)]), *find_counties(label)}


def _row_named(grid: Grid, new: Sequence[str], named: list[int]) -> int | None:
    """The one row that has these labels, however its county is written."""
    wanted = {column: _meanings(new[column]) for column in named}
    found = [at for at, row in enumerate(grid.rows) if all(wanted[c] & _meanings(row[c]) for c in named)]
    others = [column for column in range(len(new)) if column != grid.amount and column not in named]
    words = [column for column in others if _number(new[column]) is None]
    found = [at for at in found if all(fold(grid.rows[at][column]) == fold(new[column]) for column in words)]
    return found[0] if len(found) == 1 else None
