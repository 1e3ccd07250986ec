"""Which column of a table holds which field."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from epora_core.findings import Findings, listed, quoted
from epora_core.intake.cells import headers
from epora_core.intake.cells.headers import AMOUNT_FIELD, FIELDS
from epora_core.intake.cells.numbers import looks_numeric
from epora_core.intake.records.column_kinds import is_dated, is_numeric, sample
from epora_core.intake.records.table import Table
from epora_core.problems import Problem, Question, Role
from epora_core.scenario import Source

_ALIASES = {"fips": "location", "county": "location", "latitude": "lat", "longitude": "lon"}
_ALL_FIELDS = {"capacity", "demand", "target", "resource", "site", "units_per_person", "time"}


@dataclass
class Layout:
    role: Role
    table: Table
    findings: Findings
    # Field -> header.
    columns: dict[str, str] = field(default_factory=dict)
    # The headers of attribute columns, and any other name the user gave each.
    attributes: dict[str, str] = field(default_factory=dict)
    # In a table with one column a group: header -> group.
    wide: dict[str, str] = field(default_factory=dict)
    # Fields, "attribute:<header>" and "group:<label>" that the user turned off.
    off: set[str] = field(default_factory=set)
    # The fields that the user chose a column for.
    chosen: set[str] = field(default_factory=set)
    # The user's choice among the measures of a wide table, such as "* vaccinated".
    pattern: str = ""
    is_complete: bool = True

    @property
    def free(self) -> list[str]:
        taken = {*self.columns.values(), *self.attributes, *self.wide}
        return [header for header in self.table.columns if header not in taken]

    def wants(self, name: str) -> bool:
        return name in FIELDS[self.role] and name not in self.columns and name not in self.off

    def fail(self, message: str, remedy: str, question: Question | None = None) -> None:
        self.is_complete = False
        self.findings.problem(Problem(message, remedy, self.table.file, question=question))

    def ask(self, name: str, message: str, options: list[str]) -> None:
        example = options[0] if options else "Header"
        remedy = f"Choose it (--{self.role}-column '{name}={example}')" + (
            f" from {listed(options, 8)}." if options else ", or add it."
        )
        prompt = f"Which column holds the {name.replace('_', ' ')}?"
        self.fail(message, remedy, Question(prompt, "columns", tuple(options), self.role, name) if options else None)


def find_columns(role: Role, table: Table, source: Source, findings: Findings) -> Layout:
    """The user's choices, then exact headers, then usual ones. The amount is left to `find_amount`."""
    layout = Layout(role, table, findings)
    for name, header in source.columns.items():
        _take_choice(layout, name.strip(), header)
    for name in FIELDS[role]:
        exact = [h for h in layout.free if headers.compact(table.written[h]) == name.replace("_", "")]
        if exact and layout.wants(name) and name != "name":
            _take_one(layout, name, exact)
    for name in ("state", "lat", "lon", "units_per_person", "resource", "time", "attribute"):
        if layout.wants(name) and (found := _best(layout, name)):
            _take_one(layout, name, found[:1] if name == "state" else found)
    if layout.wants("lat") and layout.wants("lon"):
        _find_x_and_y(layout)
    if role == "edges":
        for name in FIELDS[role]:
            if layout.wants(name) and (found := _best(layout, name)):
                _take_one(layout, name, found)
    elif role == "targets":
        _find_group(layout)
    else:
        _find_location(layout)
    if ("lat" in layout.columns) != ("lon" in layout.columns):
        missing = "lon" if "lat" in layout.columns else "lat"
        if missing in layout.off:
            layout.columns.pop("lat" if missing == "lon" else "lon")
        else:
            layout.ask(
                missing,
                f"It has only one coordinate: the {missing} column is missing.",
                amount_options(layout),
            )
    for name in {"edges": FIELDS["edges"], "targets": ("group",), "arrivals": ("time",)}.get(role, ()):
        if name not in layout.columns and layout.is_complete:
            layout.ask(name, f"No column is recognised as the {name.replace('_', ' ')}.", layout.free)
    return layout


def _take_choice(layout: Layout, name: str, wanted: str) -> None:
    kind, _, label = name.partition(":")
    kind = kind.strip().lower().replace(" ", "_")
    kind = _ALIASES.get(kind, kind)
    fields, has_attributes = FIELDS[layout.role], layout.role in ("demand", "arrivals")
    is_attribute = has_attributes and kind not in fields and kind not in _ALL_FIELDS
    if not wanted.strip():
        layout.off.add(f"{kind}:{label}" if label else kind)
    elif kind == layout.role == "demand" and "*" in wanted and not layout.table.find(wanted):
        layout.pattern = wanted
    elif (header := layout.table.find(wanted)) is None:
        options = tuple(layout.table.columns)
        layout.fail(
            f"It has no column {quoted(wanted)}.",
            f"Choose one of {listed(options, 12)} (--{layout.role}-column '{name}=Header').",
            Question(f"Which column is '{name}'?", "columns", options, layout.role, name),
        )
    elif kind in fields and not label:
        if header in layout.columns.values() and {kind, *layout.columns} >= set(FIELDS["edges"]):
            layout.fail(f"The column {quoted(header)} is chosen for both ends.", "Choose two different columns.")
        layout.columns[kind] = header
        layout.chosen.add(kind)
    elif kind == "group" and label.strip() and layout.role == "demand":
        layout.wide[header] = label.strip()
    elif is_attribute and (label or headers.is_attribute(kind) or not is_numeric(layout.table, header)):
        layout.attributes[header] = "" if label else name
    else:
        layout.fail(
            f"{quoted(name)} isn't a field of the {layout.role} table.",
            f"Use one of {', '.join(fields)}" + (", or 'attribute:Header=Header'." if has_attributes else "."),
        )


def _best(layout: Layout, kind: str) -> list[str]:
    """The free columns that fit a kind best."""
    written = layout.table.written
    ranks = {
        h: rank
        for h in layout.free
        if (rank := headers.rank(written[h], kind)) is not None and any(layout.table.columns[h])
    }
    return [header for header, rank in ranks.items() if rank == min(ranks.values())]


def _take_one(layout: Layout, name: str, found: list[str]) -> None:
    if len({tuple(layout.table.columns[header]) for header in found}) > 1:
        layout.ask(name, f"Several columns could be the {name.replace('_', ' ')}.", found)
    layout.columns[name] = found[0]


def _find_x_and_y(layout: Layout) -> None:
    """Mapping programs export coordinates as X and Y, though not always in degrees."""
    found = {}
    for name, axis, limit in (("lon", "x", 180), ("lat", "y", 90)):
        if (header := layout.table.find(axis)) and header in layout.free:
            cells = sample(layout.table.columns[header])
            if cells and all(re.fullmatch(r"-?\d+\.\d{2,}", c) and abs(float(c)) <= limit for c in cells):
                found[name] = header
    if len(found) == 2:
        layout.columns |= found


def _find_group(layout: Layout) -> None:
    if layout.wants("group"):
        text = [
            header for header in layout.free if not is_numeric(layout.table, header) and not headers.is_note(header)
        ]
        named = [header for header in layout.free if headers.is_attribute(header)]
        if found := named or text:
            _take_one(layout, "group", found)


def _find_location(layout: Layout) -> None:
    table = layout.table
    # Three-digit county codes need a state, so full codes come first; tract codes are no county at all.
    codes = sorted(_best(layout, "code"), key=lambda h: abs(max(map(len, sample(table.columns[h])), default=0) - 5))
    places, sites = _best(layout, "place"), _best(layout, "site")
    chosen = layout.columns.get("location")
    if layout.wants("location"):
        has_points = "lat" in layout.columns
        found = codes[:1] or places or (sites if has_points else []) or _best(layout, "area") or sites
        # The Census heads codes "Geography" or "COUNTY", beside a column of names.
        coded = [header for header in found if _holds_codes(table.columns[header])]
        found = coded if len(coded) == 1 else found
        if found:
            _take_one(layout, "location", found)
        elif not has_points:
            text = [
                h
                for h in layout.free
                if not headers.is_attribute(h) and not is_numeric(table, h) and not is_dated(table, h)
            ]
            layout.ask(
                "location",
                "No column is recognised as the location.",
                text + [h for h in layout.free if h not in text],
            )
    elif chosen is None and "lat" not in layout.columns and layout.is_complete:
        layout.ask("location", "It needs a location column.", layout.free)
    if layout.wants("name") and "location" in layout.columns:
        location = layout.columns["location"]
        is_code = location in codes or _holds_codes(table.columns[location])
        names = _best(layout, "place") or [h for h in layout.free if headers.compact(h) == "name"]
        if is_code and names:
            layout.columns["name"] = names[0]
    if layout.wants("site") and (sites := _best(layout, "site")):
        layout.columns["site"] = sites[0]


def _holds_codes(cells: Sequence[str]) -> bool:
    return all(looks_numeric(cell) or re.fullmatch(r"\d{7}US\d*", cell) for cell in sample(cells))


def other_locations(layout: Layout) -> list[str]:
    """The unused columns that could be the location."""
    return _best(layout, "code") + _best(layout, "place")


def amount_options(layout: Layout) -> list[str]:
    table = layout.table
    return [
        header
        for header in layout.free
        if is_numeric(table, header)
        and not is_dated(table, header)
        and not headers.is_known(header)
        and not headers.is_identifier(header)
    ]


def find_amount(layout: Layout) -> None:
    name = AMOUNT_FIELD[layout.role]
    if name in layout.columns or layout.wide or not layout.is_complete:
        return
    numeric = amount_options(layout)
    counts = numeric if name == "target" else [header for header in numeric if not headers.is_rate(header)]
    own = [h for h in counts if headers.OWN_WORDS[name].intersection(headers.words(h))]
    usual = [header for header in counts if headers.is_amount(header)]
    outright = [header for header in counts if name in headers.words(header)]
    plausible = outright or usual or counts
    if len(plausible) == 1 and name not in layout.off:
        layout.columns[name] = plausible[0]
        if len(numeric) > 1 or not own:
            layout.findings.warn(f"{layout.table.file}: the column {quoted(plausible[0])} was read as the {name}.")
        return
    options = list(dict.fromkeys(own + usual + numeric)) or layout.free
    several = len(plausible) > 1
    layout.ask(
        name,
        f"Several columns could be the {name}." if several else f"No column is recognised as the {name}.",
        options,
    )
