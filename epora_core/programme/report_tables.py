"""Finds the tables of figures in a site's report: a CSV, a workbook or a zip of either, with any title rows."""

import csv
import io
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from epora_core.intake.cells import headers
from epora_core.intake.cells.labels import closeness
from epora_core.intake.grids import Sheet, open_archive, read_grids
from epora_core.intake.grids.archives import ZIP
from epora_core.intake.tables.ethnicity import hispanic_label, two_questions
from epora_core.model import Labels, Types
from epora_core.model.dataset import Dataset
from epora_core.model.folding import fold
from epora_core.phrases import listed, quoted
from epora_core.problems import InputError, Question, bad_input
from epora_core.programme.ledger import Measure
from epora_core.scenario import Source

FIGURES = {
    "shipped": Measure.SHIPPED,
    "served": Measure.SERVED,
    "turned_away": Measure.TURNED_AWAY,
    "wasted": Measure.WASTED,
    "left": Measure.LEFT,
}
# The words by which a header names each figure. The first that fits wins.
_WORDS = {
    "turned_away": r"turned ?away|turn ?aways?|refused|refusals|not served|unserved",
    "wasted": r"wasted?|wastage|spoil(ed|t)|discarded",
    "left": r"left|left ?over|remaining|on hand|closing",
    "served": r"served|administered|vaccinated|handed out",
    "shipped": r"shipped|shipments?|sent(?! on)|delivered|received|allocated|allocation",
}
# The other fields: their own headers, run together, and then the kinds of header that intake knows them by.
_FIELDS = {
    "home": (r"home|livesin|residence|home(location|county)|(location|county)ofresidence|res(idence)?county", ()),
    "location": (r"location", ("code", "place", "area")),
    "site": (r"site", ("site",)),
    "resource": (r"resource", ("resource",)),
    "expires": (r"expir(es|y|ation)(date|on)?|useby", ()),
    "date": (r"date|round|(round|report|week|ship(ment)?)date|week(of|start(ing)?|end(ing)?|beginning)?|day", ()),
    "lat": (r"lat", ("lat",)),
    "lon": (r"lon", ("lon",)),
    "set": (r"set", ()),
    "start": (r"atthestart", ()),
}
_DATE_IN_HEADER = re.compile(r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}")
_NUMBER_IN_HEADER = re.compile(r"(?i)(?<![a-z])(?:w|wk|week|round)[ _]?(\d{1,3})(?!\d)")
_IN_ARCHIVE = re.compile(r"(?i)(?!__MACOSX/)(.*/)?[^./~][^/]*\.(csv|tsv|xlsx|xls|ods)")
_MOST_FILES, _TITLE_ROWS = 10_000, 20
# How the workbook of release 1.1 named a line, and the rows that repeated the record.
_OLD_LINE, _OLD_RECORD = re.compile(r"(.*): line \d+", re.DOTALL), "Earlier rounds"
_OLD_SET = "Site sheets, set"


class Amounts(NamedTuple):
    """A column of figures. `when` is the date or the round's number in its header, and `labels` the group."""

    column: int
    measure: Measure
    when: str = ""
    labels: tuple[tuple[str, str], ...] = ()


@dataclass(frozen=True)
class ReportTable:
    source: Source
    headers: list[str]
    # Each row with its number in the file.
    rows: list[tuple[int, list[str]]]
    # Field -> column, and attribute -> column.
    fields: dict[str, int]
    attributes: dict[str, int]
    amounts: list[Amounts]
    sheet: str | None = None
    notes: list[str] = field(default_factory=list)
    # The set of a workbook from release 1.1, which named it once, and not on every row.
    old_set: str = ""

    @property
    def is_form(self) -> bool:
        """Whether Epora wrote it, as part of the sheets' workbook."""
        return "set" in self.fields or "title" in self.fields or "start" in self.fields

    def cells(self, name: str) -> list[str]:
        return [row[self.fields[name]] if name in self.fields else "" for _, row in self.rows]


def typed(rows: Iterable[Mapping[str, object]], name: str = "typed figures") -> Source:
    """Figures that come from a page or a program, as a file like any other. None is a blank."""
    rows, text = list(rows), io.StringIO()
    writer = csv.DictWriter(text, list(dict.fromkeys(header for row in rows for header in row)))
    writer.writeheader()
    writer.writerows(rows)
    return Source(name=name, data=text.getvalue().encode(), typed=True, encoding="utf-8")


def unpacked(sources: Iterable[Source]) -> Iterator[Source]:
    """A zip stands for the files in it, in order of name."""
    for source in sources:
        source.check_size()
        if not source.data.startswith(ZIP):
            yield source
            continue
        with open_archive(source.data, source.name) as archive:
            names = sorted(filter(_IN_ARCHIVE.fullmatch, archive.namelist()))
            is_archive = {"xl/workbook.xml", "content.xml"}.isdisjoint(archive.namelist())
            members = {name: archive.read(name) for name in names[: _MOST_FILES + 1]} if is_archive else {}
        if len(members) > _MOST_FILES:
            message = f"It holds more than {_MOST_FILES:,} files."
            raise bad_input("too_many_reports", message, "Split it into several.", source.name)
        yield from [source.but(name=f"{source.name}: {name}", data=data) for name, data in members.items()] or [source]


def tables_in(source: Source, dataset: Dataset) -> list[ReportTable]:
    sheets = read_grids(source, "served")
    if source.sheet is not None:
        sheets = tuple(sheet for sheet in sheets if fold(sheet.name or "") == fold(source.sheet))
    found = {sheet.name: table for sheet in sheets if (table := _table(source, sheet, dataset))}
    if forms := [table for table in found.values() if table.is_form]:
        named = (row[1] for sheet in sheets for row in sheet.rows[:_TITLE_ROWS] if row[1:] and row[0] == _OLD_SET)
        code = next(named, "")
        return [replace(table, old_set=code * ("set" not in table.fields)) for table in _without_untouched(forms)]
    if not found:
        raise _no_table(source, sheets)
    tables = list(found.values())
    if passed := [sheet.name or "" for sheet in sheets if sheet.name not in found]:
        tables[0].notes.append(f"{source.name}: no figures were found on {listed(passed)}.")
    return tables


def _no_table(source: Source, sheets: Sequence[Sheet]) -> InputError:
    """Says which of the two things that a report needs is missing."""
    for names in (row for sheet in sheets for row in sheet.rows[:_TITLE_ROWS]):
        _find_fields(table := ReportTable(source, names, [], {}, {}, []))
        if {"location", "site"} & table.fields.keys() and (others := [header for _, header in _free(table)]):
            likely = next(filter(headers.is_amount, reversed(others)), others[-1])
            message = f"None of its columns {listed(others, 8)} is one round's {', '.join(FIGURES)}."
            figure = "shipped" if fold(likely) == "units" else "served"
            remedy = f"Rename the column, or say which holds a figure (--column '{figure}={likely}')."
            options = tuple(dict.fromkeys([likely, *others]))
            question = Question(f"Which column holds '{figure}'?", "columns", options, "report", figure)
            return bad_input("no_report_figures", message, remedy, source.name, question=question)
    remedy = "Head one column 'location' or 'site', or say which it is (--column location=HEADER)."
    where = f" on a worksheet {quoted(source.sheet)}" if source.sheet else ""
    return bad_input("no_report_table", f"It has no table with locations or sites{where}.", remedy, source.name)


def _table(source: Source, sheet: Sheet, dataset: Dataset) -> ReportTable | None:
    numbered = [(number, [_trimmed(cell) for cell in row]) for number, row in enumerate(sheet.rows, 1) if any(row)]
    for at, (_, names) in enumerate(numbered[:_TITLE_ROWS]):
        rows = [(number, row + [""] * (len(names) - len(row))) for number, row in numbered[at + 1 :] if row != names]
        table = ReportTable(source, names, rows, {}, {}, [], sheet.name, list(sheet.notices))
        _find_fields(table)
        if {"location", "site", "home"}.isdisjoint(table.fields):
            continue
        if not _is_written_by_epora(table, dataset):
            _find_amounts(table, dataset)
        if table.amounts:
            _find_attributes(table, dataset)
            return table
    return None


def _trimmed(cell: str) -> str:
    """A cell's class says what a workbook knows of it, so it is kept where there is nothing to trim."""
    return cell if cell == cell.strip() else cell.strip()


def _chosen(table: ReportTable, name: str) -> int | None:
    """The column that the user chose for a field. It is -1 if they chose none, or one that this row doesn't have."""
    if (header := table.source.columns.get(name)) is None:
        return None
    return next((at for at, own in enumerate(table.headers) if header and fold(own) == fold(header)), -1)


def _free(table: ReportTable) -> list[tuple[int, str]]:
    taken = {*table.fields.values(), *table.attributes.values(), *(each.column for each in table.amounts)}
    return [(at, header) for at, header in enumerate(table.headers) if header and at not in taken]


def _find_fields(table: ReportTable) -> None:
    asked = {fold(header) for header in table.source.columns.values()}
    for name, (pattern, kinds) in _FIELDS.items():
        if (column := _chosen(table, name)) is None:
            free = [(at, header) for at, header in _free(table) if fold(header) not in asked]
            ranked = [(0, 0, at) for at, header in free if re.fullmatch(pattern, headers.compact(header))]
            for order, kind in enumerate(kinds, 1):
                ranked += [(order, rank, at) for at, header in free if (rank := headers.rank(header, kind)) is not None]
            column = min(ranked)[2] if ranked else -1
        if column >= 0:
            table.fields[name] = column


def _is_written_by_epora(table: ReportTable, dataset: Dataset) -> bool:
    """Finds the figures of the worksheets that a plain report's rules would misread."""
    fields, column = table.fields, {fold(header): at for at, header in enumerate(table.headers)}
    if (watched := column.get("ofthoseserved")) is not None and {"attribute", "group"} <= column.keys():
        fields |= {"attribute": column["attribute"], "group": column["group"]}
        table.amounts.append(Amounts(watched, Measure.WATCHED))
    elif "start" in fields and "capacity" in column:
        # Release 1.1 filled these cells in beforehand, so only those that were changed are counts.
        for _, row in table.rows:
            if row[column["capacity"]] == row[fields["start"]]:
                row[column["capacity"]] = ""
        table.amounts.append(Amounts(column["capacity"], Measure.LEFT))
    elif {"site", "location"} <= fields.keys() and "served" in column and any(map(_is_old_row, table.cells("site"))):
        fields["title"], fields["home"] = fields.pop("site"), fields.pop("location")
        table.rows[:] = [(number, row) for number, row in table.rows if row[fields["title"]] != _OLD_RECORD]
        for _, row in table.rows:
            row[fields["title"]] = _OLD_LINE.sub(r"\1", row[fields["title"]])
        table.amounts.append(Amounts(column["served"], Measure.SERVED))
    return bool(table.amounts)


def _is_old_row(cell: str) -> bool:
    return cell == _OLD_RECORD or _OLD_LINE.fullmatch(cell) is not None


def _without_untouched(tables: list[ReportTable]) -> list[ReportTable]:
    """Release 1.1 wrote a zero in every box. A site with nothing but those zeros, and no count, hasn't reported."""
    counted = {
        row[[fold(header) for header in table.headers].index("sheetof")]
        for table in tables
        if "start" in table.fields and "sheetof" in map(fold, table.headers)
        for _, row in table.rows
        if row[table.amounts[0].column]
    }
    for at, table in enumerate(tables):
        if (title := table.fields.get("title")) is not None:
            served = table.amounts[0].column
            touched = counted | {row[title] for _, row in table.rows if row[served] not in ("", "0", "0.0")}
            tables[at] = replace(table, rows=[(number, row) for number, row in table.rows if row[title] in touched])
    return tables


def _find_amounts(table: ReportTable, dataset: Dataset) -> None:
    source = table.source
    for name, measure in FIGURES.items():
        if (column := _chosen(table, name)) is not None and column >= 0:
            table.amounts.append(Amounts(column, measure))
    groups = {fold(label): (name, label) for name, labels in dataset.labels.items() for label in labels}
    candidates, by_round, by_group = defaultdict(list), defaultdict(list), []
    for at, header in _free(table):
        text = " ".join(headers.words(header))
        name = next((name for name, words in _WORDS.items() if re.search(rf"\b({words})\b", text)), "")
        dated, numbered = _DATE_IN_HEADER.search(header), _NUMBER_IN_HEADER.search(header)
        if name in source.columns or headers.is_rate(header) or headers.is_cumulative(header):
            continue
        if when := dated[0] if dated else numbered[1] if numbered else "":
            by_round[name].append((at, when))
        elif name:
            candidates[name].append(at)
        elif fold(header) in groups:
            by_group.append(Amounts(at, Measure.SERVED, labels=(groups[fold(header)],)))
    for name, columns in by_round.items():
        name = name or _figure_of_rounds(table, [table.headers[at] for at, _ in columns])
        table.amounts.extend(Amounts(at, FIGURES[name], when) for at, when in columns if name)
        # Beside a column for each round, one with no round is their total.
        candidates.pop(name, None)
    if by_group and not any(each.measure == Measure.SERVED for each in table.amounts):
        table.amounts.extend(by_group)
        candidates.pop("served", None)
    for name, own in candidates.items():
        exact = [at for at in own if headers.compact(table.headers[at]) == name.replace("_", "")]
        if len(own := exact or own) > 1:
            options = tuple(table.headers[at] for at in own)
            question = Question(f"Which column holds '{name}'?", "columns", options, "report", name)
            message = f"{listed(options)} could each be '{name}'."
            remedy = f"Choose one (--column '{name}={options[0]}')."
            raise bad_input("which_report_column", message, remedy, source.name, question=question)
        table.amounts.append(Amounts(own[0], FIGURES[name]))


def _figure_of_rounds(table: ReportTable, names: list[str]) -> str:
    """What the columns such as "Doses W1" hold, where their headers don't name a figure."""
    if (given := table.source.columns.get("rounds")) in FIGURES:
        return str(given)
    if table.amounts:
        return ""
    if given is None and all({"doses", "units", "stock"}.intersection(headers.words(name)) for name in names):
        table.notes.append(
            f"{table.source.name}: {quoted(names[0])} and the columns like it were read as units shipped. If they "
            "count people served, say so (--column rounds=served)."
        )
        return "shipped"
    question = Question("What do the columns for each round hold?", "columns", tuple(FIGURES), "report", "rounds")
    message = f"It isn't clear what {quoted(names[0])} and the columns like it count."
    remedy = "Say which figure it is (--column rounds=served)."
    raise bad_input("which_report_figure", message, remedy, table.source.name, question=question)


def _find_attributes(table: ReportTable, dataset: Dataset) -> None:
    counts_people = any(each.measure in (Measure.SERVED, Measure.TURNED_AWAY) for each in table.amounts)
    asked = {name: labels for name, labels in dataset.labels.items() if counts_people}
    for name in asked:
        named = (at for at, header in _free(table) if fold(header) == fold(name))
        if (column := next(named, -1) if (chosen := _chosen(table, name)) is None else chosen) >= 0:
            table.attributes[name] = column
    for name, labels in asked.items():
        if name not in table.attributes and name not in table.source.columns and not table.is_form:
            alike = (at for at, header in _free(table) if _holds(labels, header, {row[at] for _, row in table.rows}))
            if (column := next(alike, -1)) >= 0:
                table.attributes[name] = column
    unused = [header for at, header in _free(table) if not _is_joined_to_race(table, at, dataset)]
    # These follow from where people live.
    for name in dataset.place_attributes:
        table.attributes.pop(name, None)
    if unused and not table.is_form:
        table.notes.append(f"{table.source.name}: these columns were not read: {listed(unused, 8)}.")


def _is_joined_to_race(table: ReportTable, column: int, dataset: Dataset) -> bool:
    """Where Hispanic is one of the programme's races, a column of ethnicity moves people into it, as in the Census."""
    for name, own in table.attributes.items():
        cells = {name: tuple(row[own] for _, row in table.rows)}
        cells[table.headers[column]] = tuple(row[column] for _, row in table.rows)
        if (
            (label := hispanic_label(set(dataset.labels[name])))
            and (asked := two_questions(cells))
            and asked.race == name
        ):
            nobody = np.zeros(0)
            people = replace(asked, label=label).combined(Types(np.zeros(0, int), cells, nobody, nobody, nobody))
            for (_, row), race in zip(table.rows, people.attributes[name], strict=True):
                row[own] = race
            table.notes.append(f"{table.source.name}: Hispanic people of any race were counted as {quoted(label)}.")
            return True
    return False


def _holds(labels: Labels, header: str, cells: set[str]) -> bool:
    if not {fold(label) for label in labels}.difference({"other", "unknown"}).isdisjoint(map(fold, cells)):
        return True
    some = sorted(cells)[:20]
    return headers.is_attribute(header) and any(closeness(cell, label) for cell in some for label in labels[:50])
