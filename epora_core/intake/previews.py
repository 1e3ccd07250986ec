"""How one file is being read, for the user to check and change."""

from dataclasses import dataclass, field, replace
from itertools import islice

from epora_core.diagnostics import Diagnostics
from epora_core.intake.cells.expressions import Terms
from epora_core.intake.places import Located
from epora_core.intake.records.columns.amount import count_options
from epora_core.intake.records.columns.kinds import is_dated
from epora_core.intake.records.columns.layout import Layout
from epora_core.intake.records.framing.sheets import sheet_names
from epora_core.intake.records.framing.table import read_table
from epora_core.intake.records.opening import lay_out, open_records, rows_in_use
from epora_core.intake.records.rows.cumulative import is_cumulative
from epora_core.intake.records.rows.filters import filterable
from epora_core.intake.tables import open_targets
from epora_core.model import Labels
from epora_core.problems import InputError, Problem
from epora_core.scenario import Scenario, Source
from epora_core.schema import TABLES, Role

_ROWS = 8


@dataclass(frozen=True)
class Preview:
    """As much as could be worked out; `problems` says what stopped the rest."""

    fields: Labels
    sheets: Labels = ()
    sheet: str | None = None
    headers: Labels = ()
    rows: tuple[Labels, ...] = ()
    columns: dict[str, str] = field(default_factory=dict)
    attributes: Labels = ()
    wide: dict[str, str] = field(default_factory=dict)
    filterable: dict[str, Labels] = field(default_factory=dict)
    problems: tuple[Problem, ...] = ()
    # The columns that could be added to an amount, and a few values of every column.
    amounts: Labels = ()
    samples: dict[str, Labels] = field(default_factory=dict)
    # The amount's field, "group:<label>" or "resource:<label>" -> the signs and headers of its columns.
    terms: dict[str, Terms] = field(default_factory=dict)
    # The filterable columns whose values have an order, and so take a range.
    ranged: Labels = ()
    dated: Labels = ()
    cumulative: bool = False


def preview(role: Role, scenario: Scenario) -> Preview:
    diagnostics, shown = Diagnostics(), Preview(TABLES[role].field_names)
    if (source := scenario.files.get(role)) is None:
        return shown
    with diagnostics.collecting():
        source.check_size()
        if TABLES[role].is_map:
            shown = _boundaries(shown, scenario, diagnostics)
        else:
            shown = replace(shown, sheets=sheet_names(role, source))
            _, hints = open_targets(scenario, Diagnostics())
            hints = hints.given(scenario.reading)
            table = read_table(role, source, hints, diagnostics)
            written = dict(table.columns)
            layout = lay_out(role, table, scenario, hints, diagnostics)
            shown = replace(
                shown,
                sheet=table.sheet,
                headers=tuple(written),
                rows=tuple(zip(*(map(str, cells[:_ROWS]) for cells in written.values()), strict=True)),
                columns=layout.columns,
                attributes=tuple(layout.attributes),
                wide=layout.wide,
                samples={h: tuple(islice(dict.fromkeys(map(str, c[:500])), 4)) for h, c in table.columns.items()},
            )
            shown = _with_choices(shown, layout, source)
            rows_in_use(layout, scenario)
    return replace(shown, problems=diagnostics.problems)


def _with_choices(shown: Preview, layout: Layout, source: Source) -> Preview:
    options = filterable(layout.table, layout.measured)
    shown = replace(shown, filterable=options, ranged=tuple(filter(layout.table.dates, options)))
    shown = replace(shown, dated=tuple(header for header in options if is_dated(layout.table, header)))
    if not layout.schema.amount:
        return shown
    terms: dict[str, Terms] = {}
    for name in layout.amounts:
        key = f"{layout.schema.across}:{layout.wide[name]}" if layout.wide else layout.schema.amount
        terms[key] = terms.get(key, ()) + layout.terms(name)
    usable = {*layout.measured, *count_options(layout)}
    amounts = tuple(header for header in layout.table.columns if header in usable)
    return replace(shown, amounts=amounts, terms=terms, cumulative=is_cumulative(layout, source))


def _boundaries(shown: Preview, scenario: Scenario, diagnostics: Diagnostics) -> Preview:
    from epora_core.intake.places.boundary_files import read_layer
    from epora_core.intake.places.features import choose_key, name_property

    source = scenario.files["boundaries"]
    try:
        layer = read_layer(source)
    except InputError as error:
        question = error.problems[0].question
        diagnostics.problem(error.problems[0])
        return replace(shown, sheets=question.options if question and question.setting == "sheet" else ())
    _, hints = open_targets(scenario, Diagnostics())
    tables = (open_records(role, scenario, hints, Diagnostics()) for role in ("supply", "demand"))
    mentions = [mention for records in tables if records for mention in Located(records).distinct]
    key = None
    if mentions or source.columns.get("location"):
        with diagnostics.collecting():
            key = choose_key(layer, source, mentions)
    columns = {"location": key, "name": name_property(layer, source, key)}
    return replace(
        shown,
        sheets=layer.names,
        sheet=layer.name,
        headers=tuple(layer.properties),
        rows=tuple(zip(*(values[:_ROWS] for values in layer.properties.values()), strict=True)),
        columns={name: header for name, header in columns.items() if header},
    )
