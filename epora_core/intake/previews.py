"""How one file is being read, for the user to check and change."""

from dataclasses import dataclass, field, replace

from epora_core.intake.filters import apply_filters, filterable
from epora_core.intake.findings import Findings
from epora_core.intake.headers import FIELDS
from epora_core.intake.opening import lay_out, open_targets
from epora_core.intake.records import Records
from epora_core.intake.table import check_upload, read_table, sheet_names
from epora_core.model import Labels
from epora_core.problems import Problem, Role
from epora_core.scenario import Scenario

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


def preview(role: Role, scenario: Scenario) -> Preview:
    findings, shown = Findings(), Preview(FIELDS[role])
    if (source := scenario.files.get(role)) is None:
        return shown
    with findings.collecting():
        check_upload(source)
        if role == "boundaries":
            from epora_core.intake.features import preview_features

            shown = replace(shown, **preview_features(scenario, _ROWS))
        else:
            shown = replace(shown, sheets=sheet_names(source))
            table = read_table(role, source, findings)
            layout = lay_out(role, table, source, open_targets(scenario, Findings())[1], findings)
            shown = replace(
                shown,
                sheet=table.sheet,
                headers=tuple(table.columns),
                rows=tuple(zip(*(map(str, cells[:_ROWS]) for cells in table.columns.values()), strict=True)),
                columns=layout.columns,
                attributes=tuple(layout.attributes),
                wide=layout.wide,
                filterable=filterable(table),
            )
            if layout.is_complete:
                apply_filters(Records(layout, source, scenario.reading))
    return replace(shown, problems=findings.problems)
